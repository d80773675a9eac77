"""Seeded random games against the slow solver, on grids that hit borders often."""

import itertools
import random
from fractions import Fraction as F
from pathlib import Path

import pytest
import tomli_w

import sweep
from sweep.algebra.formula import read_formula
from sweep.algebra.polynomial import Box
from sweep.algebra.simplify import implies
from tests.helpers import centres, seeds, texts
from tests.slow_solver import SlowGame, SlowSolver

SHAPES = [
    ([["C", "D"]], "memory-one", False),
    ([["R", "P", "S"]], "reactive", True),
    ([["C", "D"]], "reactive-two", False),
    ([["C", "S"], ["A", "N"]], "unconditional", True),
    ([["R", "P", "S"]], "memory-one", True),
    ([["C", "S"], ["A", "N"]], "reactive", True),
    ([["R", "P", "S"]], "reactive", False),
    ([["R", "P", "S"], ["x", "y"]], "unconditional", False),
]
MONOMIALS = [[(0, 0), (1, 0), (0, 1)], [(0, 0), (2, 0), (0, 2), (1, 1)], [(0, 0), (1, 0), (3, 0)]]


def random_game(rng, choices, kind, hidden):
    actions = ["".join(options) for options in itertools.product(*choices)]
    shows = {(a, b): a for a in actions for b in actions}
    if hidden:
        signals = ["u", "v"] if kind == "memory-one" else ["u", "v", "w"]
        shows = {pair: rng.choice(signals) for pair in shows}
    game = SlowGame(choices, sorted(set(shows.values())), shows, {})
    monomials = rng.choice(MONOMIALS)
    # A small pool of payoffs makes ties common. One of them is constant.
    pool = [{each: rng.randint(-2, 2) for each in monomials} for _ in range(rng.choice([2, 3, 9]))]
    pool.append({(0, 0): rng.randint(0, 1)})
    game.payoffs = {state: rng.choice(pool) for state in game.states}
    return game


def write_game(game, path):
    def nested(table):
        rows = {}
        for (own, other), value in table.items():
            rows.setdefault(own, {})[other] = value
        return rows

    payoffs = {
        state: " + ".join(f"({value})*x^{i}*y^{j}" for (i, j), value in terms.items())
        for state, terms in game.payoffs.items()
    }
    content = {"choices": game.choices, "signals": game.signals, "parameters": {"x": {}, "y": {}}}
    Path(path).write_text(
        tomli_w.dumps(content | {"shows": nested(game.shows), "payoffs": nested(payoffs)})
    )


def run_and_compare(game, kind, epsilons, explained):
    """Compare every label with the slow solver, and `explain` at the points `explained` picks."""
    write_game(game, "game.toml")
    side = {"min": "-7/4", "max": "7/4", "points": 7}
    config = {
        "game": "game.toml",
        "strategies": kind,
        "epsilon": epsilons,
        "grid": {"x": side, "y": side},
    }
    result = sweep.run(config, "result.h5", quiet=True, force=True)
    points = list(itertools.product(centres(F(-7, 4), F(7, 4), 7), repeat=2))
    for epsilon in epsilons:
        slow = SlowSolver(game, kind, epsilon)
        for x, y in points:
            stored = result.at(x=x, y=y, epsilon=epsilon)
            assert (stored["ess"], stored["efficient"]) == slow.label((x, y)), (x, y, epsilon)
        for x, y in explained(points):
            report = sweep.explain(config, at={"x": x, "y": y}, epsilon=epsilon)
            assert (report["ess"], report["efficient"]) == slow.label((x, y), go_on=True)
            assert tuple(report["label"].values()) == slow.label((x, y))
    return result


@pytest.mark.parametrize("seed", seeds(16, quick=4))
def test_labels_match_brute_force(seed):
    rng = random.Random(seed)
    choices, kind, hidden = SHAPES[seed % len(SHAPES)]
    game = random_game(rng, choices, kind, hidden)
    run_and_compare(
        game,
        kind,
        ["0", rng.choice(["1/4", "1/10", "1/1000"])],
        lambda points: rng.sample(points, 3),
    )


@pytest.mark.parametrize("seed", range(3))
def test_finding_the_rivals_first_changes_no_efficient_region(seed, run, monkeypatch):
    rng = random.Random(seed)
    game = two_actions(*({each: rng.randint(-3, 3) for each in MONOMIALS[1]} for _ in range(4)))
    write_game(game, "game.toml")
    side = {"min": "-7/4", "max": "7/4", "points": 2}
    job = {"game": "game.toml", "strategies": "memory-one", "grid": {"x": side, "y": side}}
    regions = []
    for few in (100, 0):
        monkeypatch.setattr("sweep.stability.catalogue.FEW_RIVALS", few)
        result = run(job | {"epsilon": ["0", "1/10"]})
        found = texts(result.path, "efficient_condition").ravel()
        regions.append([read_formula(text, "xy") for text in found])
    assert len(set(regions[0])) > 4
    box = Box.of([(F(-7, 4), F(7, 4))] * 2)
    for plain, quick in zip(*regions, strict=True):
        assert all(implies(plain, clause, box) for clause in quick)
        assert all(implies(quick, clause, box) for clause in plain)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_long_coefficients_match_brute_force(seed):
    rng = random.Random(seed)
    b, c = (F(rng.randrange(10**12), 10**12 + 1) for _ in range(2))
    gain, cost = {(2, 0): b * b}, {(0, 2): -c * c}  # so that conditions factor
    run_and_compare(
        two_actions(gain | cost, cost, gain, {(0, 0): 0}),
        "memory-one",
        ["0", "1/1000"],
        lambda points: points[:2],
    )


def two_actions(*payoffs):
    states = list(itertools.product("CD", repeat=2))
    shows = {(a, b): a for a, b in states}
    return SlowGame([["C", "D"]], ["C", "D"], shows, dict(zip(states, payoffs, strict=True)))


@pytest.mark.parametrize(
    ("kind", "slopes", "resident"),
    [
        ("unconditional", (1, 3, 2, 0), "C"),
        ("reactive", (1, 3, 2, 0), "C C"),
        ("memory-one", (2, 2, 3, 0), "C D C C"),
    ],
)
def test_many_mutants_tie_and_the_second_condition_decides(kind, slopes, resident):
    game = two_actions(*({(1, 0): slope, (0, 1): 1} for slope in slopes))
    result = run_and_compare(game, kind, ["1/4"], lambda points: points[::9])
    report = sweep.explain(result.path, at={"x": 1, "y": 0}, strategy=resident)
    assert report["status"] == "ESS by the second condition"
    assert resident in result.at(x=1, y=0)["ess"]


@pytest.mark.parametrize(
    ("advantage", "condition"),
    [
        ({(0, 0): 2, (2, 0): -1, (0, 2): -1}, "2 - x^2 - y^2 > 0"),
        ({(1, 1): 1}, "x*y > 0"),
        ({(2, 0): 1, (0, 2): 1}, "x^2 + y^2 > 0"),
        ({(0, 0): 1, (1, 0): -2, (2, 0): 1}, "1 + x^2 - 2*x > 0"),
        ({(0, 0): 1, (2, 0): 1}, "true"),
        ({(1, 0): 2, (2, 0): 1}, "x > 0"),
    ],
)
def test_curved_disconnected_and_punctured_regions(cli, advantage, condition):
    result = run_and_compare(
        two_actions(advantage, advantage, {(0, 0): 0}, {(0, 0): 0}),
        "unconditional",
        ["0"],
        lambda _: [],
    )
    assert f",C,C,{condition}," in cli("show", result.path, "--format", "csv")[1]
