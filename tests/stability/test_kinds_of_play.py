"""Random jobs against brute force, across classes, errors, delta, environments and notions."""

import itertools
import os
import random
from fractions import Fraction as F

import numpy as np
import pytest

import sweep
from tests.helpers import centres, seeds
from tests.slow_play import SlowPlay
from tests.slow_solver import SlowGame

SEED_FACTOR = int(os.environ.get("SWEEP_TEST_SEEDS", "1"))
"""Raise this to test more random jobs."""

MONOMIALS = [(0, 0), (1, 0), (0, 1)]
SIDE = {"min": "-5/4", "max": "5/4", "points": 5}
POINTS = list(itertools.product(centres(F(-5, 4), F(5, 4), 5), repeat=2))
KINDS = ["unconditional", "reactive", "memory-one", "reactive-two"]


class RandomGame:
    """A random game, both as a config and for the slow solver."""

    def __init__(self, rng, actions, environments, hidden=False):
        pairs = list(itertools.product(actions, repeat=2))
        shows = {(a, b): rng.choice("uv") if hidden else a for a, b in pairs}
        self.game = SlowGame([list(actions)], sorted(set(shows.values())), shows, {})
        states = self.game.states
        # A small pool of payoffs makes ties common.
        pool = [
            {each: rng.randint(-2, 2) for each in MONOMIALS} for _ in range(rng.choice([2, 4, 9]))
        ]
        self.pays = [{state: rng.choice(pool) for state in states} for _ in range(environments)]
        self.moves = [{} for _ in range(environments)]
        for moves, (own, other) in itertools.product(self.moves, states):
            probabilities = [F(0)] * environments
            for share in rng.choice([[1], [1], [F(1, 3), F(2, 3)]]):
                probabilities[rng.randrange(environments)] += share
            moves[own, other] = moves[other, own] = tuple(probabilities)

    def config(self, probability_text=str):
        def nested(table, cell):
            return {a: {b: cell(x) for (own, b), x in table.items() if own == a} for a, _ in table}

        def text(terms):
            return " + ".join(f"({value})*x^{i}*y^{j}" for (i, j), value in terms.items())

        names = [f"e{n}" for n in range(len(self.pays))]
        game = {
            "actions": self.game.actions,
            "signals": self.game.signals,
            "parameters": {"x": {}, "y": {}},
            "shows": nested(self.game.shows, str),
            "payoffs": nested(self.pays[0], text),
        }
        if len(names) > 1:
            game["environments"] = names
            game["payoffs"] = {n: nested(x, text) for n, x in zip(names, self.pays, strict=True)}
            game["transitions"] = {
                n: nested(x, lambda row: dict(zip(names, map(probability_text, row), strict=True)))
                for n, x in zip(names, self.moves, strict=True)
            }
        return game

    def slow(self, kind, epsilon, delta, informed, notion):
        return SlowPlay(
            self.game, kind, epsilon, delta, self.pays, self.moves, informed, notion == "nash"
        )


def random_job(seed, most=128, deltas=(1, "1/2", "9/10", 0), rates=(0, "1/10", "none")):
    """Return a game, its slow solver, a valid config small enough for it, and the generator."""
    rng = random.Random(seed)
    kind, notion = KINDS[seed % 4], ("ess", "nash")[seed // 4 % 2]
    epsilon = rates[seed % len(rates)]
    while True:
        delta, informed = rng.choice(deltas), rng.random() < 0.6
        actions = rng.choice(["CD", "CD", "RPS"])
        case = RandomGame(rng, actions, rng.choice([1, 2, 2, 3]), hidden=rng.random() < 0.3)
        if len(case.game.states) > 4 and kind == "reactive-two":
            continue
        slow = case.slow(kind, epsilon, delta, informed, notion)
        needs_delta = slow.has_several_recurrent_classes or (
            epsilon == "none" and len(slow.nodes) > 1
        )
        largest = 17 if epsilon else 10
        fits = len(actions) ** len(slow.observations) <= most and len(slow.nodes) <= largest
        if kind == "reactive-two" and not epsilon:
            kind = rng.choice(KINDS)
        elif fits and not (needs_delta and delta == 1):
            keys = {"strategies": kind, "epsilon": epsilon, "delta": delta, "informed": informed}
            return case, slow, {"game": case.config(), "stability": notion, **keys}, rng


def labels(result, **point):
    stored = result.at(**point)
    return stored["ess"], stored["efficient"]


@pytest.mark.parametrize("seed", seeds(24 * SEED_FACTOR, quick=3))
def test_a_class_matches_brute_force(seed, monkeypatch):
    _, slow, config, rng = random_job(seed)
    # Small classes are spared the kernels, which must be tested too.
    if seed % 9 == 0 or seed % 16 == 1:
        monkeypatch.setattr("sweep.stability.search.assumptions.FEW_STRATEGIES", 0)
        monkeypatch.setattr("sweep.stability.search.neighbours._NODES_WORTH_CEILINGS", 0)
    config["grid"] = {"x": SIDE, "y": SIDE}
    result = sweep.run(config, "result.h5", quiet=True)
    slow.whole_class()
    for x, y in POINTS:
        assert labels(result, x=x, y=y) == slow.label((x, y)), (x, y)
    x, y = rng.choice(POINTS)
    stable, efficient = slow.label((x, y), go_on=True)
    asked = rng.choice(stable or [slow.spell(slow.strategies[0])])
    report = sweep.explain(config, {"x": x, "y": y}, asked)
    assert (report["ess"], report["efficient"]) == (stable, efficient)
    assert tuple(report["label"].values()) == slow.label((x, y))
    assert (report["status"] not in ("invaded", "neutrally stable")) == bool(stable)


def random_list(rng, slow, count):
    """Give `slow` two unconditional and some random strategies, and return them as typed."""
    actions = len(slow.game.actions)

    def entry():
        weights = [rng.choice([0, 0, 1, 2]) for _ in range(actions - 1)] + [rng.choice([0, 1])]
        fallback = rng.randrange(actions)
        if not any(weights):
            weights[fallback] = 1
        return tuple(F(each, sum(weights)) for each in weights)

    def typed(strategy):
        entries = [dict(zip(slow.game.actions, map(str, each), strict=True)) for each in strategy]
        return {"opening": entries[0], "then": entries[1:]} if slow.has_opening else entries

    pure = [tuple(F(a == b) for a in range(actions)) for b in (0, 1)]
    drawn = [tuple(entry() for _ in slow.observations) for _ in range(count)]
    slow.strategies = list(
        dict.fromkeys([(each,) * len(slow.observations) for each in pure] + drawn)
    )
    return list(map(typed, slow.strategies))


@pytest.mark.parametrize("seed", seeds(12 * SEED_FACTOR, quick=3))
def test_a_list_matches_brute_force(seed):
    _, slow, config, rng = random_job(seed + 1000, most=10**9)
    listed = random_list(rng, slow, 5)
    config |= {"class": config["strategies"], "strategies": listed, "grid": {"x": SIDE, "y": SIDE}}
    config["names"] = {f"s{n}": each for n, each in enumerate(listed)}
    with_kernels = seed % 5 == 0
    result = sweep.run(config | ({"payoffs": {}} if with_kernels else {}), "result.h5", quiet=True)
    for x, y in POINTS:
        expected = tuple([f"s{n}" for n in each] for each in slow.label_indices((x, y)))
        assert labels(result, x=x, y=y) == expected, (x, y)
    if with_kernels:
        assert_payoffs(result.pairs, slow, range(len(listed)))
        assert sweep.verify(result, quiet=True)["faults"] == []


def assert_payoffs(pairs, slow, sample):
    weights = [2**i * 3**j for i, j in slow.monomials]
    some = [slow.strategies[n] for n in sample]
    expected = [[np.dot(slow.coefficients(i, j), weights) for j in some] for i in some]
    found = pairs.at(x=2, y=3)[np.ix_(sample, sample)]
    np.testing.assert_allclose(found, np.array(expected, float), rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", seeds(6 * SEED_FACTOR, quick=2))
def test_the_kernel_matches_the_slow_solver(seed):
    _, slow, config, rng = random_job(seed + 2000, most=1024)
    options = {key: config[key] for key in ("epsilon", "delta", "informed")}
    pairs = sweep.pair_payoffs(config["game"], config["strategies"], **options)
    size = len(slow.whole_class().strategies)
    assert_payoffs(pairs, slow, rng.sample(range(size), min(size, 6)))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6 * SEED_FACTOR))
def test_a_swept_chain_has_the_labels_of_fixed_ones(seed):
    """The values are odd enough to lie on no border, where a fixed job would go on to ties."""
    swept = [("epsilon",), ("delta",), ("epsilon", "delta"), ("p",), ("p", "delta"), ("delta",)][
        seed % 6
    ]
    rates = ("1/10",) if "epsilon" in swept else (0, "none", "1/10", "1/10", 0)
    deltas = ("1/2",) if "delta" in swept else (1, "2/3")
    case, _, config, rng = random_job(seed + 3000, 32, deltas, rates)
    values = {"epsilon": [F(3, 107), F(37, 109)], "delta": [F(29, 113), F(101, 127)]}
    values |= {"p": [F(17, 131), F(89, 137)], "x": [F(-97, 139), F(53, 149), F(211, 151)]}
    config["game"] = case.config(lambda x: {F(1, 3): "p", F(2, 3): "1 - p"}.get(x, str(x)))
    config["game"]["parameters"]["p"] = {}
    axes = [*swept, "x"][:2]
    rng.shuffle(axes)
    fixed = {"x": F(53, 149), "y": F(-71, 157), "p": F(1, 3)}
    job = {key: value for key, value in config.items() if key not in swept}
    job["grid"] = {name: values[name] for name in axes}
    job["grid"] |= {name: value for name, value in fixed.items() if name not in axes}
    result = sweep.run(job, "swept.h5", quiet=True)
    moves = case.moves
    for point in itertools.product(*map(values.get, axes)):
        at = dict(zip(axes, point, strict=True))
        here = config | fixed | at
        probabilities = {F(1, 3): here["p"], F(2, 3): 1 - here["p"]}
        case.moves = [
            {k: [probabilities.get(x, x) for x in row] for k, row in m.items()} for m in moves
        ]
        keys = ("strategies", "epsilon", "delta", "informed", "stability")
        expected = case.slow(*map(here.get, keys)).whole_class().label((here["x"], here["y"]), True)
        assert labels(result, **at) == expected, at
    alone = {key: here[key] for key in config} | {"grid": {name: here[name] for name in fixed}}
    assert labels(sweep.run(alone, "fixed.h5", quiet=True)) == expected
    assert tuple(sweep.explain(job, at)["label"].values()) == expected


def test_endless_play_without_errors_stays_where_only_errors_would_leave_the_start(run):
    game = {
        "actions": ["C", "D"],
        "environments": ["rich", "poor"],
        "payoffs": {"rich": [[3, 0], [4, 1]], "poor": [[0, -1], [1, 0.5]]},
        "transitions": {"rich": [["rich", "poor"], ["poor", "poor"]], "poor": [["poor"] * 2] * 2},
    }
    job = {"game": game, "strategies": "unconditional", "informed": False, "epsilon": "none"}
    assert run(job).at()["ess"] == run(job, delta=0.999).at()["ess"] == ["C", "D"]
    assert run(job, epsilon=0).at()["ess"] == ["D"]
