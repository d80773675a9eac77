"""Known equilibria with discounting and environments, and closed forms in epsilon and delta."""

import numpy as np
import pytest
from flint import fmpz_mpoly_ctx

import sweep
from sweep.algebra.formula import read_formula
from tests.helpers import datasets, texts

DONATION = {"game": "donation", "strategies": "memory-one", "grid": {"b": 3.1, "c": 1}}
B = {"min": 1, "max": 8, "points": 14}
DELTA = {"min": 0, "max": 1, "points": 10}
EPSILON = {"min": 0, "max": 0.5, "points": 10}


def border(result, strategy):
    """Return the one polynomial that is positive where the strategy is stable."""
    row = list(texts(result.path, "strategy")).index(strategy)
    (((polynomial, strict),),) = read_formula(
        texts(result.path, "condition")[0, row], list(result.grid())
    )
    assert strict
    return polynomial.flint


@pytest.mark.parametrize("opening", "CD")
def test_the_closed_form_of_win_stay_lose_shift(run, cli, opening):
    """It is b > 1 + 1/(delta (1 - 2 epsilon)^2), in any two of the three."""
    x, y = fmpz_mpoly_ctx.get(("x", "y")).gens()
    wsls = f"{opening} | C D D C"
    over_b_and_delta = run(DONATION | {"epsilon": 0.25, "grid": {"b": B, "delta": DELTA, "c": 1}})
    assert border(over_b_and_delta, wsls) == (x - 1) * y - 4
    over_b_and_epsilon = run(
        DONATION | {"delta": 0.5, "grid": {"b": B, "epsilon": EPSILON, "c": 1}}
    )
    assert border(over_b_and_epsilon, wsls) == (x - 1) * (1 - 2 * y) ** 2 - 2
    over_both = run(DONATION, grid={"epsilon": EPSILON, "delta": DELTA, "b": 3, "c": 1})
    assert border(over_both, wsls) == 2 * y * (1 - 2 * x) ** 2 - 1
    table = cli("show", over_both.path, "--format", "latex", "--strategy", wsls)[1]
    assert r"8\, \epsilon ^2\, \delta" in table


def test_a_swept_epsilon_has_one_layer_and_answers_at(run):
    result = run(
        DONATION, grid={"epsilon": EPSILON | {"min": 1e-4, "scale": "log"}, "b": 3, "c": 1}
    )
    stored = datasets(result.path)
    assert (stored["layer"].tolist(), stored["phase"].shape) == ([0], (1, 10))
    np.testing.assert_array_equal(result.ess("WSLS"), 2 * (1 - 2 * stored["epsilon"]) ** 2 > 1)
    assert result.at(epsilon=0.01)["epsilon"] == stored["epsilon"][5]
    assert "C D D C" in sweep.explain(result, epsilon=0.01)["ess"]
    assert sweep.verify(result, quiet=True)["ok"]


def test_the_esss_of_short_and_long_games():
    short = ["C | C D D D", "D | C D D D", "D | D D D D"]
    assert sweep.explain(DONATION | {"epsilon": 0.01, "delta": 0.4})["ess"] == short
    long = sweep.explain(DONATION | {"epsilon": 0.01, "delta": 0.9})["ess"]
    assert set(long) == {*short, "C | C D D C", "D | C D D C"}


def test_without_errors_there_are_nash_equilibria_and_no_ess(run):
    for delta, count in ((0.4, 6), (0.9, 10)):
        job = DONATION | {"epsilon": "none", "delta": delta}
        assert sweep.explain(job)["ess"] == []
        assert len(sweep.explain(job | {"stability": "nash"})["ess"]) == count
    grid = {"b": B, "delta": DELTA, "c": 1}
    result = run(DONATION | {"epsilon": "none", "stability": "nash", "grid": grid})
    x, y = fmpz_mpoly_ctx.get(("x", "y")).gens()
    assert border(result, "C | C D C D") == border(result, "C | C D D D") == x * y - 1
    np.testing.assert_array_equal(result.ess("TFT"), result.ess("GRIM"))


def test_strategies_that_tie_are_nash_but_no_ess():
    job = DONATION | {"strategies": "reactive-two", "epsilon": 0.01, "grid": {"b": 2, "c": 1}}
    assert sweep.explain(job)["ess"] == ["D D D D"]
    report = sweep.explain(job | {"stability": "nash"}, strategy="DCDD")
    assert {"D C D D", "D D C D"} <= set(report["ess"])
    assert report["status"] == "Nash, with ties"


def test_the_resource_game():
    job = {"game": "resource", "strategies": "memory-one", "epsilon": 0.01}
    job["grid"] = {"b1": 1.8, "b2": 1.3, "c": 1}
    report = sweep.explain(job)
    assert report["ess"] == ["C D D D - D D C", "C D D D - D D D", "D D D D - D D D"]
    assert report["among"] == "128 informed memory-one strategies"
    assert sweep.explain(job | {"informed": False})["among"].startswith("16 uninformed")


def test_an_opening_is_ignored_when_delta_is_one():
    report = sweep.explain(DONATION | {"epsilon": 0.01}, strategy="D | C D D C")
    assert (report["strategy"], report["status"]) == ("C D D C", "strict Nash")


def test_payoffs_are_stored_at_one_delta_of_the_axis(run):
    job = DONATION | {"epsilon": 0.01, "grid": {"b": B, "delta": DELTA, "c": 1}}
    with pytest.raises(sweep.InputError, match=r"payoffs\.delta: is missing"):
        run(job | {"payoffs": {}})
    stored = run(job | {"payoffs": {"delta": 0.5}}).pairs.at(b=3)
    direct = sweep.pair_payoffs("donation", "memory-one", 0.01, delta=0.5).at(b=3, c=1)
    np.testing.assert_allclose(stored, direct, atol=1e-14)
    # Without errors, ALLD takes b from TFT in the first round only.
    plain = sweep.pair_payoffs("donation", ["ALLD", "TFT"], "none", delta=0.75).at(b=3, c=1)
    assert plain.tolist() == [[0, 0.75], [-0.25, 2]]


def test_explain_finds_a_border_in_delta_and_may_change_delta():
    job = DONATION | {"strategies": ["ALLD", "GRIM"], "epsilon": "none"}
    swept = job | {"grid": {"delta": DELTA, "b": 2, "c": 1}}
    assert sweep.explain(swept, {"delta": 0.5})["on_border"]
    assert not sweep.explain(swept, {"delta": 0.6})["on_border"]
    assert sweep.explain(job | {"epsilon": 0.01}, {"delta": 0.1})["ess"] == ["ALLD"]
    assert sweep.explain(job | {"delta": 0.1}, {"delta": 1}, epsilon=0.01)["ess"] == [
        "ALLD",
        "GRIM",
    ]
