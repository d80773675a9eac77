"""`verify` on maps of which only a sample is solved again, and on the marks of each method."""

import numpy as np
import pytest

import sweep
from sweep.population import verify_maps, verify_plan
from sweep.population.method import MethodCost
from sweep.population.outcome import Mark
from sweep.population.replicator import scipy_point, ties
from sweep.population.replicator.method import Replicator
from sweep.population.replicator.scipy_orbit import equal_groups, second_half
from sweep.population.replicator.verify import ReplicatorVerifier
from tests.falsify import falsified, with_value
from tests.helpers import datasets
from tests.population.jobs import FIXED

pytestmark = pytest.mark.long

POINTS = 40
MAP = FIXED | {"strategies": "reactive", "grid": {"b": {"min": 1, "max": 5, "points": 40}, "c": 1}}
METHODS = {
    "exact": {"size": 10},
    "pure": {"size": 10, "steps": 32_000},
    "uniform": {"size": 10, "steps": 32_000, "mutants": "uniform"},
    "replicator": {"size": "infinite", "time": 200, "mutation": 0.05},
}


@pytest.fixture(scope="module")
def maps(run):
    return {name: run(MAP | {"population": table}).path for name, table in METHODS.items()}


@pytest.fixture
def long_job(monkeypatch):
    """Have every job count as too long to be solved again in whole, or in a second way."""
    for limit in ("MOST_SECONDS_TO_SOLVE_AGAIN", "MOST_SECONDS_FOR_ONE_POINT", "FEWEST_SECONDS"):
        monkeypatch.setattr(verify_plan, f"_{limit}", 0)
    monkeypatch.setattr(verify_plan, "_SECONDS_PER_SAMPLE", 0)
    monkeypatch.setattr(verify_plan, "_SMALL_MAP_SECONDS_PER_SAMPLE", 0)


def faults(path, **options):
    report = sweep.verify(path, quiet=True, **options)
    assert not report["altered"]
    return " ".join(report["faults"])


def matrix_job(payoffs, grid=None, **population):
    actions = list("ABC"[: len(payoffs)])
    parameters = {name: {} for name in grid or ()}
    return {
        "game": {
            "name": "matrix",
            "actions": actions,
            "parameters": parameters,
            "payoffs": payoffs,
        },
        "strategies": "unconditional",
        "epsilon": "none",
        "stability": "none",
        "grid": grid or {},
        "population": {"size": "infinite"} | population,
    }


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_payoff_fails_without_any_sample(maps, long_job, method):
    assert faults(maps[method], samples=0) == ""
    for point in (0, 13, 26, 39):
        wrong = with_value(maps[method], "mean_payoff", (0, point), 1e6)
        b = datasets(wrong)["b"][point]
        assert f"at b = {b:g}: mean_payoff is outside the range" in faults(wrong, samples=0)


@pytest.mark.parametrize(
    ("method", "name", "change"),
    [
        ("exact", "mean_payoff", 1e-7),
        ("exact", "mean_action", [1e-8, -1e-8]),
        ("exact", "leader", [0, 0, 1, -1]),
        ("pure", "mean_payoff", 1e-7),
        ("pure", "mean_action", [1e-8, -1e-8]),
        ("pure", "mean_payoff_error", 0.5),
        ("pure", "mean_action_error", [1e-6, 0]),
        ("uniform", "mean_strategy_error", [[0, 0], [0, 1e-6]]),
        ("replicator", "mean_payoff", 0.02),
        ("replicator", "mean_action", [0.003, -0.003]),
    ],
)
def test_a_possible_value_that_does_not_fit_the_others_fails(maps, long_job, method, name, change):
    place = (0, ..., 20)
    wrong = with_value(maps[method], name, place, datasets(maps[method])[name][place] + change)
    assert name in faults(wrong, samples=0)


def test_a_mean_strategy_must_fit_the_abundances(maps, long_job):
    wrong = with_value(maps["uniform"], "mean_strategy", (0, 0, ..., 20), [0.99, 0.01])
    assert "mean_strategy does not fit" in faults(wrong, samples=0)


@pytest.mark.parametrize("method", METHODS)
def test_samples_are_honoured_and_counted(maps, monkeypatch, cli, method):
    monkeypatch.setattr(verify_plan, "_MOST_SECONDS_TO_SOLVE_AGAIN", 0)
    monkeypatch.setattr(verify_plan, "_MOST_POINTS_OF_A_SMALL_MAP", POINTS - 1)
    for samples, count in ((0, 0), (19, 19), (1000, POINTS)):
        report = sweep.verify(maps[method], samples=samples, quiet=True)
        assert report["ok"], report["faults"]
        assert report["datasets"]["mean_payoff"] == {
            "unit": "point",
            "total": POINTS,
            "recomputed": count,
            "independent": count if method in ("exact", "replicator") else 0,
            "consistency_only": POINTS - count,
        }
        assert report["datasets"]["population_mark"]["independent"] == 0
    text = cli("verify", maps[method], "--samples", 3)[1]
    assert "Recomputed at 3 of 40 points, by " in text
    assert "only checked for consistency at the other 37:\n  mean_payoff, mean_action" in text


@pytest.mark.parametrize("method", METHODS)
def test_a_small_map_is_solved_in_full(maps, monkeypatch, method):
    monkeypatch.setattr(verify_plan, "_MOST_SECONDS_TO_SOLVE_AGAIN", 0)
    for samples, count in ((1, POINTS), (0, 0)):
        report = sweep.verify(maps[method], samples=samples, quiet=True)
        assert report["datasets"]["mean_payoff"]["recomputed"] == count


def test_one_slow_point_does_not_make_the_whole_map_slow(maps, long_job, monkeypatch):
    def slowdown(_, stored):
        return np.where(stored.points.flat_indices == 7, 1000, 1)

    monkeypatch.setattr(ReplicatorVerifier, "slowdown", slowdown)
    monkeypatch.setattr(Replicator, "cost", lambda _: MethodCost(0.001))
    for seconds, count in ((1.1, POINTS), (1, 3)):
        monkeypatch.setattr(verify_plan, "_MOST_SECONDS_TO_SOLVE_AGAIN", seconds)
        report = sweep.verify(maps["replicator"], samples=3, quiet=True)
        assert report["datasets"]["mean_payoff"]["recomputed"] == count


def test_marked_points_are_sampled_first(maps, long_job):
    wrong = with_value(maps["exact"], "population_mark", (0, slice(10, 16)), Mark.ROUNDING)
    assert "5 other points: population_mark is rounding where" in faults(wrong, samples=8)


@pytest.mark.parametrize(
    ("key", "value"), [("flag_values", np.arange(6)[::-1]), ("flag_meanings", "none cycling")]
)
def test_the_names_of_the_marks_are_compared(maps, long_job, key, value):
    wrong = falsified(maps["exact"], lambda f: f["population_mark"].attrs.create(key, value))
    assert f"{key!r} of population_mark" in faults(wrong, samples=0)


@pytest.mark.parametrize(
    ("version", "is_old"), [("2.0.0", True), ("2.0.3", True), ("2.1.7", False), ("10.0.0", False)]
)
def test_a_mark_that_release_2_did_not_set_brings_a_warning(run, cli, version, is_old):
    def unmark(file):
        file["population_mark"][...] = Mark.NONE
        file.attrs["package_version"] = np.bytes_(version)

    job = matrix_job([[1, "3*x"], [300.3, 0]], {"x": [100, 100.1]}, size=2, selection=1e9)
    path = falsified(run(job).path, unmark)
    report = sweep.verify(path, quiet=True)
    assert report["ok"] == is_old
    assert report["new_marks"] == ({"rounding": 1} if is_old else {})
    assert ("would mark 1 of the 2 points solved again" in cli("verify", path)[1]) == is_old


def test_samples_that_the_second_way_has_no_time_for_are_reported(maps, long_job):
    report = sweep.verify(maps["replicator"], samples=5, quiet=True)
    assert "leaves out 5 sampled points" in report["checked"][-1]
    assert report["datasets"]["abundance"]["recomputed"] == 5
    assert report["datasets"]["abundance"]["independent"] == 0


@pytest.mark.parametrize("b", [3, [2, 3]], ids=["no axis", "one axis"])
def test_a_layer_that_is_not_sampled_is_checked_for_consistency(run, b):
    path = run(MAP, epsilon=[0.01, 0.1], grid__b=b, population=METHODS["exact"]).path
    report = sweep.verify(path, epsilon=0.01, quiet=True)
    assert report["ok"]
    assert report["datasets"]["abundance"]["consistency_only"] == np.size(b)
    wrong = with_value(path, "mean_payoff", 1, 0.5)
    assert faults(wrong, epsilon=0.01).startswith("epsilon = 0.1, at ")


def test_a_check_that_is_left_out_is_not_claimed(maps, long_job, monkeypatch):
    wrong = with_value(maps["exact"], "mean_payoff", (0, 20), 0.5)
    for most_chains, is_made in ((1, True), (0, False)):
        monkeypatch.setattr(verify_maps, "_MOST_CHAINS", most_chains)
        report = sweep.verify(wrong, samples=0, quiet=True)
        assert ("against the abundances" in report["checked"][0]) == is_made != report["ok"]


def swap_the_leaders(file):
    first, second = file["leader"][0, :2, 20]
    file["leader"][0, :2, 20] = second, first
    abundances = file["abundance"][0, :, 20]
    abundances[[first, second]] = abundances[[second, first]]
    file["abundance"][0, :, 20] = abundances


def halve_an_error(file):
    file["mean_payoff_error"][0, 20] /= 2


def mark_as_unmixed(file):
    file["population_mark"][0, 20] = Mark.UNMIXED


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (swap_the_leaders, "leader holds"),
        (halve_an_error, "mean_payoff_error holds"),
        (mark_as_unmixed, "population_mark is unmixed"),
    ],
)
def test_a_long_simulation_is_replayed_exactly(maps, long_job, change, name):
    assert name in faults(falsified(maps["uniform"], change), samples=POINTS)


def test_a_leader_that_is_no_member_is_compared(run):
    job = {"game": "crowdsourcing", "strategies": "reactive", "grid": {"d": 0.4, "q": 0.25}}
    path = run(FIXED | job | {"population": {"size": 10, "steps": 3200}}).path
    assert "leader holds 4095" in faults(with_value(path, "leader", (0, -1), 4095), samples=0)


# Rock-paper-scissors spirals inward, fast enough to come to rest only at the last value.
SPIRAL = matrix_job([[0, -1, "a"], ["2*a", 0, -1], [-1, "a", 0]], {"a": [0.85, 3]}, time=150)
SLOW = matrix_job([["a", "a"], [0, 0]], {"a": [0.01]}, time=150)


@pytest.mark.parametrize(
    ("job", "point", "right"),
    [(SPIRAL, 0, Mark.CYCLING), (SPIRAL, 1, Mark.NONE), (SLOW, 0, Mark.MOVING)],
)
def test_any_wrong_mark_of_the_replicator_fails(run, job, point, right):
    path = run(job).path
    assert datasets(path)["population_mark"][0, point] == right
    assert faults(path) == ""
    for mark in set(Mark) - {right}:
        assert "population_mark" in faults(with_value(path, "population_mark", (0, point), mark))


def test_a_dispute_is_counted_and_keeps_to_the_budget(run, monkeypatch, request):
    wrong = with_value(run(SPIRAL).path, "population_mark", (0, 0), Mark.MOVING)
    report = sweep.verify(wrong, samples=0, quiet=True)
    assert not report["ok"]
    assert report["datasets"]["abundance"]["independent"] == 1

    request.getfixturevalue("long_job")
    monkeypatch.setattr(scipy_point, "second_half", None)
    report = sweep.verify(wrong, quiet=True)
    assert not report["ok"]
    assert report["faults"][-1].startswith("At 1 point the job's own code gave another mark")
    assert report["datasets"]["population_mark"]["recomputed"] == 1


def test_a_growing_strategy_belies_a_missing_mark(run, long_job):
    wrong = with_value(run(SLOW).path, "population_mark", (0, 0), Mark.NONE)
    assert "says at rest" in faults(wrong, samples=0)


def test_a_rare_mark_is_always_sampled(maps, long_job, monkeypatch):
    monkeypatch.setattr(verify_plan, "_FEWEST_SECONDS", 1)
    marks = set(datasets(maps["replicator"])["population_mark"].flat)
    assert len(marks) <= 2
    wrong = with_value(maps["replicator"], "population_mark", (0, 7), Mark.SENSITIVE)
    assert "population_mark is sensitive" in faults(wrong, samples=3)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"sensitive": True, "mean_payoff": 1e-3}, "mean_payoff holds"),
        ({"cycling": True}, "population_mark is cycling"),
    ],
)
def test_scipy_finds_a_fault_that_stays_in_the_solver(run, monkeypatch, change, fault):
    real = ties.time_averages

    def wrong(*arguments, **options):
        averages = real(*arguments, **options)
        return averages._replace(
            **{name: getattr(averages, name) + change[name] for name in change}
        )

    monkeypatch.setattr(ties, "time_averages", wrong)
    assert fault in faults(run(SLOW).path)


# The even start lies just beside the border between the basins of A and B.
BORDER = matrix_job([[1, 0], [0, "1 + a/10^13"]], {"a": [1]}, time=400)


def test_a_sensitive_point_is_compared(run):
    path = run(BORDER).path
    assert datasets(path)["population_mark"] == Mark.SENSITIVE
    assert faults(path) == ""
    assert "mean_payoff" in faults(with_value(path, "mean_payoff", (0, 0), 0.9999))
    assert "population_mark" in faults(with_value(path, "population_mark", (0, 0), Mark.NONE))

    def fall_the_other_way(file):
        for name in ("abundance", "mean_action"):
            file[name][0] = file[name][0][::-1]
        file["leader"][0] = 1 - file["leader"][0]

    assert faults(falsified(path, fall_the_other_way)) == ""


def test_scipys_orbit_against_the_logistic_curve():
    """With a constant advantage of 1, x is 1 / (1 + exp(-t)). Its integral is log(1 + exp(t))."""
    matrix = np.array([[1.0, 1.0], [0.0, 0.0]])
    orbit = second_half(matrix, 4.0, 0.0, np.zeros(2), np.arange(2))
    first, last = 1 / (1 + np.exp([-2, -4]))
    mean = np.log((1 + np.exp(4)) / (1 + np.exp(2))) / 2
    assert orbit.abundances[0] == pytest.approx(mean, abs=1e-9)
    assert orbit.pair_shares[0, 1] == pytest.approx((last - first) / 2, abs=1e-9)
    assert orbit.distance == pytest.approx(last - mean, abs=1e-9)
    assert orbit.rise == pytest.approx(np.log(last / first), abs=1e-9)
    assert [orbit.path_length, orbit.ranges] == pytest.approx([2 * (last - first)] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("matrix", "count"),
    [
        ([[0, -3, 1], [1, 0, -3], [-3, 1, 0]], 1),
        ([[1, 0, 5], [0, 1, 5], [2, 2, 0]], 2),
        ([[2, 0, 4], [0, 1, 5], [2, 2, 0]], 3),  # The first two earn the same only at the start.
    ],
)
def test_the_strategies_that_stay_equal(matrix, count):
    assert len(set(equal_groups(np.array(matrix, float)))) == count
