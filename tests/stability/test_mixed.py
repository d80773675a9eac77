"""Mixed ESSs against a direct check of the definition, which shares no method with the search."""

import itertools
import random
import warnings
from fractions import Fraction as F

import nashpy
import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import sweep
from sweep.analyses import job_of
from sweep.stability.brute_force_mixed import stable_supports
from sweep.stability.search.mixed import Mixtures
from tests.helpers import centres
from tests.slow_solver import exact
from tests.stability.test_kinds_of_play import SEED_FACTOR, random_job, random_list


def solve(rows, right):
    matrix = fmpq_mat(rows)
    return None if matrix.det() == 0 else matrix.solve(fmpq_mat([[x] for x in right])).entries()


def subsets(items):
    items = list(items)
    return (support for n in range(len(items)) for support in itertools.combinations(items, n + 1))


def equalising_mixture(matrix, support, offsets):
    """Return the mixture on a support at which matrix @ mixture + offsets is equal for members."""
    rows = [[matrix[i][j] for j in support] + [-1] for i in support] + [[1] * len(support) + [0]]
    if (found := solve(rows, [-offsets[i] for i in support] + [1])) is None or min(found[:-1]) <= 0:
        return None
    shares = dict(zip(support, found, strict=False))
    return [shares.get(n, fmpq(0)) for n in range(len(matrix))]


def is_ess(matrix, mix):
    """No reply does better, and each other best reply q earns less against q than `mix` does.

    Among best replies, q's gain (q - mix) A q is greatest, and so 0 or more if it is so anywhere,
    at some q that is the only stationary point of its face. All such q are tried.
    """
    size = len(matrix)
    earns = [sum(matrix[i][j] * mix[j] for j in range(size)) for i in range(size)]
    if max(earns) > sum(x * y for x, y in zip(mix, earns, strict=True)):
        return False
    both = [[matrix[i][j] + matrix[j][i] for j in range(size)] for i in range(size)]
    against = [-sum(mix[i] * matrix[i][j] for i in range(size)) for j in range(size)]
    for support in subsets(n for n in range(size) if earns[n] == max(earns)):
        if (q := equalising_mixture(both, support, against)) and q != mix:
            pairs = itertools.product(range(size), repeat=2)
            if sum((q[i] - mix[i]) * matrix[i][j] * q[j] for i, j in pairs) >= 0:
                return False
    return True


def mixed_esss(matrix, names):
    matrix, found = [list(map(exact, row)) for row in matrix], {}
    for support in subsets(range(len(matrix))):
        if (mix := equalising_mixture(matrix, support, [0] * len(matrix))) and is_ess(matrix, mix):
            shares = {names[n]: pytest.approx(float(mix[n])) for n in support}
            found[" + ".join(shares)] = shares
    return found


def job(payoffs, **keys):
    game = {"actions": list("ABCDE"[: len(payoffs)]), "payoffs": payoffs}
    game["parameters"] = {name: {} for name in keys.get("grid", {})}
    return {
        "game": game,
        "strategies": "unconditional",
        "epsilon": "none",
        "stability": "mixed",
        **keys,
    }


def by_definition(config):
    """Return the mixed ESSs that the oracle of `verify` finds."""
    read = job_of(config, "config")
    supports = stable_supports(read.play(0), read.stage_payoffs)
    return {" + ".join(map(read.name_of, each)) for each in supports}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4 * SEED_FACTOR))
def test_games_with_many_ties_match_the_definition(seed):
    rng, supports = random.Random(seed), set()
    for trial in range(40):
        size, most = 2 + trial % 4, rng.choice([1, 1, 2, 3])
        payoffs = [[rng.randint(0, most) for _ in range(size)] for _ in range(size)]
        for column in range(size if trial % 3 == 0 else 0):  # several strategies tie against one
            payoffs[column][0] = payoffs[0][0]
        found = sweep.explain(job(payoffs))["mix"]
        assert found == mixed_esss(payoffs, "ABCDE"), payoffs
        assert by_definition(job(payoffs)) == set(found), payoffs
        supports |= {len(shares) for shares in found.values()}
    assert supports >= {1, 2}


@pytest.mark.long
def test_a_resident_against_which_all_tie():
    """Its verdict is then wholly one of copositivity."""
    rng, verdicts = random.Random(0), set()
    for trial in range(80):
        size = 4 + trial % 2
        others = [
            [rng.choice([-3, -2, -2, -1, -1, 1]) for _ in range(1, size)] for _ in range(1, size)
        ]
        payoffs = [[0] * size, *([0, *row] for row in others)]
        is_stable = is_ess(
            [list(map(exact, row)) for row in payoffs], [fmpq(int(n == 0)) for n in range(size)]
        )
        assert ("A" in sweep.explain(job(payoffs))["ess"]) == is_stable, payoffs
        assert ("A" in by_definition(job(payoffs))) == is_stable, payoffs
        verdicts.add(is_stable)
    assert verdicts == {True, False}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3 * SEED_FACTOR))
def test_a_map_matches_the_definition_and_nashpy(seed):
    rng, size = random.Random(seed), 3 + seed % 3
    terms = np.array(
        [
            [
                [rng.randint(-2, 2), *rng.choice([(0, 0), (0, 0), (1, 0), (0, -1)])]
                for _ in range(size)
            ]
            for _ in range(size)
        ]
    )
    payoffs = [[f"{a} + ({b})*x + ({c})*y" for a, b, c in row] for row in terms]
    sides = {
        "x": (F(-301, 100), F(3)),
        "y": (F(-3), F(3001, 997)),
    }  # so that no point is on a border
    grid = {name: {"min": low, "max": high, "points": 6} for name, (low, high) in sides.items()}
    result = sweep.run(job(payoffs, grid=grid), "result.h5", quiet=True)
    for x, y in itertools.product(*(centres(*side, 6) for side in sides.values())):
        matrix, stored = terms.astype(object) @ [1, x, y], result.at(x=x, y=y)
        assert stored["mix"] == mixed_esss(matrix, "ABCDE"), (x, y)
        mixes = {
            k: np.array([v.get(a, 0) for a in "ABCDE"[:size]]) for k, v in stored["mix"].items()
        }
        earned = {name: mix @ matrix.astype(float) @ mix for name, mix in mixes.items()}
        assert stored["efficient"] == [
            k for k in earned if earned[k] > max(earned.values()) - 1e-12
        ]
    with warnings.catch_warnings(action="ignore"):
        game = nashpy.Game(matrix.astype(float), matrix.astype(float).T)
        equilibria = [own for own, _ in (*game.support_enumeration(), *game.vertex_enumeration())]
    assert all(any(np.allclose(mix, each) for each in equilibria) for mix in mixes.values())
    assert sweep.verify(result, quiet=True)["faults"] == []


@pytest.mark.parametrize("seed", range(6 * SEED_FACTOR))
def test_mixtures_of_strategies_with_memory(seed):
    """The limit is compared with an error rate far below every other number of the game."""
    case, slow, config, rng = random_job(seed + 4000, most=10**9)
    keys = [config[key] for key in ("strategies", "epsilon", "delta", "informed")]
    slow = case.slow(keys[0], keys[1] or F(1, 10**12), *keys[2:], "ess")
    listed = random_list(rng, slow, 2)
    names, (x, y) = [f"s{n}" for n in range(len(listed))], (F(53, 149), F(-71, 157))
    config |= {"class": keys[0], "strategies": listed, "stability": "mixed"}
    config |= {"names": dict(zip(names, listed, strict=True)), "grid": {"x": [x, 1], "y": y}}
    weights = [x**i * y**j for i, j in slow.monomials]
    matrix = [
        [
            sum(F(str(c)) * w for c, w in zip(slow.coefficients(i, j), weights, strict=True))
            for j in slow.strategies
        ]
        for i in slow.strategies
    ]
    result = sweep.run(config, "result.h5", quiet=True)
    assert sweep.verify(result, quiet=True)["faults"] == []
    found, expected = result.at(x=x)["mix"], mixed_esss(matrix, names)
    assert set(found) == set(expected)
    for support, shares in expected.items():
        assert found[support] == {k: pytest.approx(x.expected, abs=1e-7) for k, x in shares.items()}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3 * SEED_FACTOR))
def test_verify_accepts_points_on_borders(seed):
    rng, size = random.Random(seed), 2 + seed % 3
    terms = ["0", "0", "1", "-1", "x", "y", "-x", "x*y"]
    payoffs = [[rng.choice(terms) for _ in range(size)] for _ in range(size)]
    config = job(payoffs, grid={"x": [-1, 0, 1], "y": [-1, 0, 1]}, epsilon=["none", 0])
    result = sweep.run(config, "result.h5", quiet=True)
    assert sweep.verify(result, samples=40, quiet=True)["faults"] == []


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        ("_copositivity", lambda *_: ()),
        ("_find_definite_region", lambda self, support: () if len(support) == 1 else None),
        ("self_payoff_gap", lambda *_: None),
    ],
)
def test_verify_finds_a_fault_that_stays_in_the_search(monkeypatch, step, fault):
    """B ties against A and invades it. C and D mix, and earn less than B."""
    payoffs = [[0, 0, -9, -9], [0, "x", -9, -9], [-9, -9, 0, 1], [-9, -9, 1, 0]]
    monkeypatch.setattr(Mixtures, step, fault)
    config = job(payoffs, grid={"x": [1, 2]}, names={step: "A"})  # a job that no cache holds
    report = sweep.verify(sweep.run(config, "result.h5", quiet=True), quiet=True)
    assert report["faults"]
    assert all(each.startswith("mismatch at x") for each in report["faults"])
