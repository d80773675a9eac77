"""Simulations of every kind of strategy and play, against the exact chain."""

import numpy as np
import pytest

import sweep
from tests.helpers import datasets
from tests.population.jobs import FIXED

SMALL = FIXED | {"population": {"size": 10, "selection": 0.5}}
MIXED = {
    "strategies": ["reactive", "TF2T", "Alternator", "generous"],
    "names": {"generous": ["1", "g"]},
    "grid": {"b": [2, 4], "g": [0.1, 0.3, 0.6], "c": 1},
}
KINDS = {
    "a mixed list with a chance on an axis": MIXED,
    "rounds as an axis": {"strategies": "reactive", "grid": {"b": 3, "c": 1, "rounds": [1, 4]}},
    "endless without errors": {"strategies": "reactive", "epsilon": "none"},
    "three rounds": {"strategies": "counting-three"},
}


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_simulation_agrees_with_the_exact_chain(run, kind):
    result = run(SMALL | kind, population__steps=1e5)
    found, exact = datasets(result.path), datasets(run(SMALL | kind).path)
    assert not found["population_mark"].any()
    for name in ("mean_payoff", "mean_action"):
        assert np.all(found[f"{name}_error"] < 0.03)
        assert np.all(np.abs(found[name] - exact[name]) <= 4 * found[f"{name}_error"])
    np.testing.assert_allclose(found["abundance"], exact["abundance"], atol=0.03)


@pytest.mark.long
def test_a_point_of_a_mixed_list_does_not_depend_on_its_block(run):
    result = run(SMALL | MIXED, population__steps=1e4)
    alone = sweep.explain(result, {"b": 4, "g": 0.3})
    assert alone["mean_payoff"] == result.at(b=4, g=0.3)["mean_payoff"]


@pytest.mark.long
def test_the_cooperation_that_glynatsi_and_others_found(run):
    """PNAS 121, e2420125121 (2024). Their figure is from one run, whose error is about 0.01."""
    job = FIXED | {"strategies": "reactive-two", "epsilon": "none", "grid": {"b": 1, "c": 0.3}}
    point = run(job, population__mutants="uniform", population__steps=4e6).at()
    assert point["population_mark"] is None
    error = np.hypot(point["mean_action_error"]["C"], 0.01)
    assert error < 0.02
    assert point["mean_action"]["C"] == pytest.approx(0.664, abs=3 * error)
