"""Even starts that are rest points, or that keep some strategies exactly equal."""

import itertools
from fractions import Fraction

import h5py
import numpy as np
import pytest
from flint import fmpq_poly

import sweep
from sweep.algebra.rationals import to_fmpq
from sweep.population.outcome import Mark
from sweep.population.replicator import exact_game
from tests.helpers import datasets
from tests.population.jobs import FIXED

OUTWARD = [[0, -3, 1], [1, 0, -3], [-3, 1, 0]]


def job_of(payoffs, grid=None, **population):
    actions = list("ABCDE"[: len(payoffs)])
    game = {
        "name": "game",
        "actions": actions,
        "parameters": {name: {} for name in grid or ()},
        "payoffs": payoffs,
    }
    return {
        "game": game,
        "strategies": "unconditional",
        "epsilon": "none",
        "stability": "none",
        "grid": grid or {},
        "population": {"size": "infinite", **population},
    }


def abundances_and_marks(result):
    found = datasets(result.path)
    return found["abundance"][0], found["population_mark"][0]


def test_routh_agrees_with_the_roots():
    """Each factor comes with the largest real part of its roots."""
    factors = {(0, 1): 0, (2, 1): -2, (-2, 1): 2, (1, 0, 1): 0, (3, 0, 1): 0, (2, 2, 1): -1}
    factors |= {(2, -2, 1): 1, (Fraction(1, 10**30), 1): -1, (Fraction(-1, 10**30), 1): 1}
    for count in range(1, 6):
        for chosen in itertools.combinations_with_replacement(factors, count):
            product = fmpq_poly([1])
            for factor in chosen:
                product *= fmpq_poly(list(map(to_fmpq, factor)))
            assert exact_game.has_root_on_the_right(product) == any(factors[f] > 0 for f in chosen)


@pytest.mark.long
def test_an_unstable_rest_point_is_kept_and_told(cli, capsys):
    result = sweep.run(job_of(OUTWARD), "out.h5")
    told = [capsys.readouterr().err, cli("show", "out.h5")[1], cli("explain", "out.h5")[1]]
    assert all("rest point" in text and "unstable" in text for text in map(unwrapped, told))
    abundances, mark = abundances_and_marks(result)
    np.testing.assert_allclose(abundances, 1 / 3, atol=1e-15)
    assert result.mean_payoff() == pytest.approx(-2 / 3, abs=1e-12)
    assert mark == Mark.UNSTABLE
    with h5py.File("out.h5") as file:
        assert "unstable" in str(file["population_mark"].attrs["flag_meanings"])
        assert file.attrs["format_version"] == 3  # since release 2.0 does not know the mark
    assert sweep.verify(result, quiet=True)["ok"]


def unwrapped(text):
    return " ".join(text.split())


@pytest.mark.long
@pytest.mark.parametrize(("mutation", "time"), [(0, 1), (0.05, 1e9)])
def test_rock_paper_scissors_is_unstable_exactly_where_losing_outweighs(run, mutation, time):
    """The eigenvalues have the real part (b - a) / 6 - mutation."""
    game = [[0, "-b", "a"], ["a", 0, "-b"], ["-b", "a", 0]]
    a, b = [0.7, 1], [0.4, 0.7, 1, 1.3, 3]
    result = run(job_of(game, {"a": a, "b": b}, mutation=mutation, time=time))
    abundances, marks = abundances_and_marks(result)
    np.testing.assert_allclose(abundances, 1 / 3, atol=1e-15)
    a, b, mutation = (np.round(100 * np.array(each)) for each in (a, b, mutation))
    np.testing.assert_array_equal(marks, np.where(b - a[:, None] > 6 * mutation, Mark.UNSTABLE, 0))


@pytest.mark.long
@pytest.mark.parametrize("time", [1000, 1e8])
def test_one_point_of_a_map_is_a_rest_point_and_no_tolerance_decides(run, time):
    """In floats, 3 times 0.1 is not 0.3, and adding 1e-20 to 0.3 changes nothing."""
    game = [["3*x", 0], [0, "0.3 + y/10^10"]]
    result = run(job_of(game, {"x": [0.05, 0.1, 0.2], "y": [0, 1e-10]}, time=time))
    (first, _), marks = abundances_and_marks(result)
    assert marks.tolist() == [[0, 0], [Mark.UNSTABLE, Mark.SENSITIVE], [0, 0]]
    np.testing.assert_allclose(first[:, 0], [0, 0.5, 1], atol=1e-12)


@pytest.mark.long
def test_neither_large_payoffs_nor_a_long_time_move_a_rest_point(run):
    abundances, mark = abundances_and_marks(run(job_of(1000 * np.array(OUTWARD), time=1e9)))
    np.testing.assert_allclose(abundances, 1 / 3, atol=1e-15)
    assert mark == Mark.UNSTABLE


@pytest.mark.long
def test_a_rest_point_of_many_actions(run):
    """Each action does well only against itself, so any that gets ahead takes over."""
    job = {"game": np.eye(40, dtype=int), "strategies": "one-shot", "stability": "none"}
    result = run(job | {"population": {"size": "infinite", "time": 2000}})
    abundances, mark = abundances_and_marks(result)
    np.testing.assert_allclose(abundances, 1 / 40, atol=1e-15)
    assert mark == Mark.UNSTABLE


def twins(own, other):
    """A and B mirror each other, though their sums round differently. C beats both when rare."""
    return [[own, other, 0.7], [other, own, 0.7], ["0.1 + 0.8", 0.3, 0]]


@pytest.mark.long
@pytest.mark.parametrize(
    ("own", "other", "mark"), [(0.5, 0.1, Mark.UNSTABLE), (0.1, 0.5, Mark.NONE)]
)
def test_mirrored_strategies_stay_equal(run, own, other, mark):
    """With A and B at s/2 each, they earn 0.3 s + 0.7 (1 - s) and C earns 0.6 s, so s = 0.7."""
    result = run(job_of(twins(own, other), time=1e6))
    abundances, found = abundances_and_marks(result)
    np.testing.assert_allclose(abundances, [0.35, 0.35, 0.3], atol=1e-6)
    assert abundances[0] == abundances[1]
    assert found == mark
    assert sweep.verify(result, quiet=True)["ok"]


@pytest.mark.long
def test_a_game_too_large_to_decide_is_not_called_exact(run, monkeypatch):
    monkeypatch.setattr(exact_game, "_MOST_NODES_OF_ALL_PAIRS", 8)
    for module in ("integrator", "averages", "solver"):
        monkeypatch.setattr(f"sweep.population.replicator.{module}.LARGE_GAME", 2)
    job = job_of(twins(0.5, 0.1), mutation=1e-9) | {"epsilon": 0}  # so that chains are solved
    abundances, mark = abundances_and_marks(run(job))
    np.testing.assert_allclose(abundances, [0.35, 0.35, 0.3], atol=1e-6)
    assert mark == Mark.SENSITIVE


@pytest.mark.long
@pytest.mark.parametrize(
    "changes", [{"epsilon": 0}, {"epsilon": None, "grid.epsilon": [0.01, 0.1]}]
)
def test_a_repeated_game_of_coordination_favours_neither_action(changes):
    """Swapping the two actions maps the game, and so the even start's orbit, onto itself."""
    job = FIXED | {
        "game": {"name": "meet", "actions": ["A", "B"], "payoffs": [[0.3, 0.1], [0.1, 0.3]]},
        "strategies": "reactive",
        "grid": {},
        "population": {"size": "infinite", "time": 1e5},
    }
    result = sweep.run(job, "out.h5", set=changes, quiet=True)
    np.testing.assert_allclose(result.mean_action("A"), 0.5, atol=1e-9)
    assert not np.any(abundances_and_marks(result)[1] == Mark.SENSITIVE)
