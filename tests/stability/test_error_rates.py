from fractions import Fraction as F

import numpy as np
import pytest

import sweep
from sweep.algebra.algebraic_numbers import rational_point
from sweep.algebra.formula import holds, read_formula
from tests.helpers import CONFIGS, centres, texts
from tests.paper_facts import CROWDSOURCING, ESSS, actions_of
from tests.slow_solver import SlowSolver

pytestmark = pytest.mark.long

# Points in tiny regions at epsilon = 0.01: d, q, the number of ESSs, and one that the limit lacks.
SLIVERS = [
    ("0.512", "0.446", 10, "CN SA CN CN CN CN"),
    ("0.514", "0.4476", 11, "CN SA SA SA SA CN"),
    ("0.513", "0.5205", 3, "SN CA CA CA CA SA"),
]


@pytest.fixture(scope="module")
def layered(run):
    return run("paper", epsilon=[0.01, 0, 1e-9], grid__d__points=40, grid__q__points=32)


@pytest.mark.parametrize(("d", "q", "count", "newcomer"), SLIVERS)
def test_slivers_are_in_the_catalogue_of_a_coarse_grid(layered, d, q, count, newcomer):
    point = rational_point([F(d), F(q)])
    rows = zip(texts(layered.path, "strategy"), texts(layered.path, "condition")[0], strict=True)
    stable = [actions for actions, text in rows if holds(read_formula(text, "dq"), point)]
    assert len(stable) == count
    assert newcomer in stable
    explained = sweep.explain(CONFIGS / "zoom.toml", at={"d": d, "q": q}, set={"names": {}})
    assert explained["ess"] == stable


def test_a_tiny_rate_gives_the_limit_away_from_borders(layered):
    compared = 0
    for actions in layered.strategies:
        for mask in (layered.ess, layered.efficient):
            np.testing.assert_array_equal(mask(actions, epsilon=1e-9), mask(actions, epsilon=0))
            compared += mask(actions, epsilon=0).sum()
    assert compared > 40 * 32
    assert set(texts(layered.path, "strategy")) > set(actions_of(*ESSS))


def test_named_regions_are_per_layer(layered):
    assert (layered.region("J", epsilon=0.01) != layered.region("J", epsilon=0)).any()
    np.testing.assert_array_equal(layered.region("J"), layered.ess("16", epsilon=0.01))


@pytest.mark.parametrize("seed", [0, 1])
def test_random_points_at_a_random_rate_match_the_slow_solver(run, seed):
    random = np.random.default_rng(seed)
    epsilon = F(int(random.integers(1, 200)), 1000)
    result = run("paper", epsilon=str(epsilon), names={}, regions={})
    slow = SlowSolver(CROWDSOURCING, "reactive", epsilon)
    for i, j in random.integers(1024, size=(2, 2)):
        point = centres(0, 1, 1024)[i], centres(0, 1, 1024)[j]
        stored = result.at(d=point[0], q=point[1])
        assert (stored["ess"], stored["efficient"]) == slow.label(point)


def test_long_conditions_are_stored_whole_and_shown_rounded(layered, cli):
    row = layered.strategies.index("16")
    assert len(texts(layered.path, "condition")[2, row]) > 500
    _, shown, _ = cli("show", layered.path, "--epsilon", "1e-9", "--strategy", "16")
    assert "[rounded]" in shown
    assert max(map(len, shown.splitlines())) <= 100
