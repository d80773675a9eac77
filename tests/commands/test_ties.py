"""A tie for the lead is shown as one. The ties here follow from a symmetry of the game."""

import json

import numpy as np
import pytest

from sweep.reporting.ties import NOBODY, Leaders
from tests.commands.reading import csv_records, legend_of, matrix_job, notes_of, panel, printed

HANDS = ["Rock", "Paper", "Scissors"]
CYCLE = [[0, -1, "x"], ["x", 0, -1], [-1, "x", 0]]
TIE = "Rock = Paper = Scissors (tie)"
SENTENCE = "Rock, Paper and Scissors tie as most abundant"
METHODS = {
    "exact": {"size": 20},
    "replicator": {"size": "infinite", "time": 50},
    "simulation": {"size": 20, "steps": 20_000},
}


@pytest.fixture(scope="module", params=METHODS)
def cycle(request, run):
    grid = {"x": [1.5, 2, 3]}
    return run(matrix_job(HANDS, CYCLE, grid=grid, population=METHODS[request.param]))


def test_text_shows_the_tie(cycle, cli):
    assert SENTENCE in cli("run", cycle.path, "-o", "again.h5")[2]
    assert SENTENCE in printed(cli, "explain", cycle.path, "--at", "x=2")
    assert cycle.at(x=2)["tied_leaders"] == HANDS
    text, latex = (printed(cli, "show", cycle.path, "--format", each) for each in ("text", "latex"))
    for hand in HANDS:
        assert f"{hand} 0% 100%" in text
        assert rf"{hand} & \raggedright 0\% & \raggedright 100\%" in latex
    (record,) = json.loads(printed(cli, "show", cycle.path, "--format", "json"))
    shares = [
        (each["leads_alone"], each["leads_in_tie"]) for each in record["population"]["strategies"]
    ]
    assert shares == [(0, 1)] * 3
    if "steps" not in record["population"]["settings"]:
        assert [row["leader"] for row in csv_records(cli, cycle.path)] == [TIE] * 3


def test_figures_show_the_tie(cycle):
    assert legend_of(panel(cycle, "leader")) == [TIE]
    assert SENTENCE in notes_of(panel(cycle, "abundance"))


def test_bars_say_that_they_tie_and_no_curve_hides_another(run):
    job = matrix_job(HANDS, CYCLE, grid={"x": 2}, population=METHODS["exact"])
    assert SENTENCE in notes_of(panel(run(job), "abundance"))
    curves = panel(run(job, grid__x=[1.5, 2, 3]), "abundance").lines
    assert (np.diff([curve.get_linewidth() for curve in curves]) < -1).all()


@pytest.mark.parametrize(
    ("method", "small", "large"), [("exact", 1e-11, 1e-8), ("replicator", 1e-8, 1e-6)]
)
def test_a_lead_counts_once_it_exceeds_the_accuracy(run, cli, method, small, large):
    """A bonus x puts A ahead by about 6 x in the exact chain, and by 12 x in the replicator."""
    payoffs = [["x", "x", "x"], [0, 0, 0], [0, 0, 0]]
    grid = {"x": [-1, small, large]}
    result = run(matrix_job(["A", "B", "E"], payoffs, grid=grid, population=METHODS[method]))
    leaders = [row["leader"] for row in csv_records(cli, result.path)]
    assert leaders == ["B = E (tie)", "A = B = E (tie)", "A"]
    assert sorted(legend_of(panel(result, "leader"))) == sorted(leaders)
    assert result.at(x=large)["tied_leaders"] == []


def test_more_may_tie_than_there_are_ranks(run, cli):
    job = {"game": "donation", "strategies": "memory-one", "epsilon": 0.01, "stability": "none"}
    job |= {"grid": {"b": [2, 3], "c": 1}, "population": {"size": 100, "selection": 0}}
    result = run(job)
    assert legend_of(panel(result, "leader")) == ["many strategies (tie)"]
    assert printed(cli, "show", result.path).count("0% 100% 0.0625") == 16
    assert "All 16 strategies tie" in printed(cli, "explain", result.path, "--at", "b=2")


@pytest.mark.parametrize("strategies", ["unconditional", "reactive"])
def test_a_simulation_finds_true_ties_and_clear_leads(run, strategies):
    """Without selection all strategies are equally abundant, though no run shows that exactly."""
    grid = {"b": {"min": 1.1, "max": 1.2, "points": 40}, "selection": [0, 5], "c": 1}
    job = {"game": "donation", "strategies": strategies, "epsilon": 0.01, "stability": "none"}
    result = run(job | {"grid": grid, "population": {"size": 20, "steps": 20_000}})
    tied = {
        selection: [
            bool(result.at(b=b, selection=selection)["tied_leaders"]) for b in result.grid()["b"]
        ]
        for selection in (0, 5)
    }
    assert sum(tied[0]) >= 38
    assert not any(tied[5])


def test_strategies_that_play_alike_tie_though_no_mean_varies(run):
    """With rare errors both always defect against themselves, and take turns by drift."""
    job = {"game": "donation", "strategies": ["ALLD", "GRIM"], "stability": "none"}
    job |= {"grid": {"b": {"min": 1, "max": 2, "points": 20}, "c": 1}}
    result = run(job | {"population": {"size": 20, "selection": 0, "steps": 20_000}})
    points = [result.at(b=b) for b in result.grid()["b"]]
    assert max(point["mean_action_error"]["C"] for point in points) < 1e-9
    assert sum(len(point["tied_leaders"]) == 2 for point in points) >= 19


@pytest.mark.parametrize("count", [2, 3, 4])
def test_equal_basins_tie(run, count):
    """In pure coordination, the first action earns x and the others earn 1."""
    actions = list("ABEF")[:count]
    payoffs = np.eye(count, dtype=int).tolist()
    payoffs[0][0] = "x"
    job = matrix_job(actions, payoffs, grid={"x": [1, 2]}, stability="ess")
    result = run(job | {"basins": {"divisions": 30, "samples": 512}})
    tie = f"{' = '.join(actions)} (tie)"
    assert set(legend_of(panel(result, "largest-basin"))) == {"A", tie}
    assert tie in legend_of(panel(result, "largest-basin", strategy="B"))


def test_a_tie_has_one_number_in_whatever_order_it_is_met():
    leaders = Leaders(6, "ABCDEF".__getitem__)
    numbers = np.array([0, 2, NOBODY, 1])
    leaders.add(numbers, np.array([2, 0, 5, 3]), np.array([True, True, True, False]))
    assert numbers[0] == numbers[1]
    assert list(map(leaders.label, numbers.tolist())) == ["A = C (tie)", "A = C (tie)", "F", "B"]
    for strategy in range(6):
        leaders.add(numbers, strategy, np.ones(4, bool))
    assert {leaders.label(number) for number in numbers.tolist()} == {"A = B = C = 3 more (tie)"}
