"""Axes, lists, matrices and environments as people type them, and the refusals."""

import copy
from fractions import Fraction as F
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import sweep
from sweep.analyses import job_of
from sweep.commands.source import read_job
from tests.helpers import texts

B = {"min": 1, "max": 6, "points": 10}
JOB = {"game": "donation", "strategies": "memory-one", "epsilon": 0.01, "grid": {"b": B, "c": 1}}
MATRIX = {
    "actions": ["C", "D"],
    "parameters": {"b": {}, "c": {}},
    "payoffs": [["b - c", "-c"], ["b", 0]],
}
WEATHER = MATRIX | {
    "environments": ["sun", "rain"],
    "payoffs": {"sun": MATRIX["payoffs"], "rain": [[1, 0], [0, 1]]},
    "transitions": {
        "sun": [["sun", "rain"], ["rain", "rain"]],
        "rain": [[{"sun": "1/b", "rain": "1 - 1/b"}, "rain"], ["rain", "sun"]],
    },
}
TRAPS = WEATHER | {
    "environments": ["start", "sun", "rain"],
    "payoffs": dict.fromkeys(["start", "sun", "rain"], MATRIX["payoffs"]),
    "transitions": {"start": [["sun", "rain"], ["rain", "rain"]]}
    | {name: [[name] * 2] * 2 for name in ("sun", "rain")},
}


def weather(row, column, value, environment="rain"):
    game = copy.deepcopy(WEATHER)
    game["transitions"][environment][row][column] = value
    return game


def with_parameter(name):
    return {"game": MATRIX | {"parameters": {"b": {}, "c": {}, name: {}}}, f"grid.{name}": 1}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"strategies": ["TFT", "ALLD", "CDCD"]}, "'CDCD' (number 3) is a duplicate"),
        ({"strategies": ["TFT", [1, 1.5, 0, 0]]}, "number 2: 1.5 is not a chance"),
        ({"strategies": ["TFT", [1, {"C": 0.5, "D": 0.4}, 0, 0]]}, "sum to 0.9, not 1"),
        ({"strategies": ["TFT", "GTFT"]}, "'GTFT' is not a strategy"),
        ({"strategies": ["TFT"]}, "give 2 to 1,000"),
        ({"strategies": [[n / 1001] * 4 for n in range(1001)]}, "lists 1,001"),
        ({"strategies": ["TFT", "WSLS"], "class": "one-shot"}, "see too little"),
        ({"strategies": ["TFT", "C D D D"], "delta": 0.9}, 'in front, as in "C | C D D D".'),
        (
            {"names.x": "C D D D", "regions": {}, "delta": 0.9},
            'set={"names": None, "regions": None}',
        ),
        ({"class": "reactive"}, "class: goes with a list"),
        ({"regions.r.ess": [[1, 0.5, 1, 0.5]]}, "is probabilistic"),
        ({"names.TFT": [1, 0.1, 1, 0.1], "regions.r.ess": "tft"}, "'TFT' is defined under [names]"),
        ({"game": MATRIX | {"payoffs": [[1, 2], [3]]}}, "row for D has 1 value. Give 2 rows of 2"),
        ({"game": MATRIX | {"payoffs": [[1, 2]] * 3}}, "game.payoffs: the matrix has 3 rows"),
        ({"game": MATRIX | {"choices": [["C", "D"]]}}, "not both"),
        ({"game": MATRIX | {"strategies": "reactive"}}, "Move it above [game]"),
        ({"game": MATRIX | {"payoffs": [["1/(b^2 - 2)", 0], [0, 0]]}}, "by zero at b = 1.41421"),
        ({"game": MATRIX | {"payoffs": [["b/(c - 1)", 0], [0, 0]]}}, "'b/(c - 1)' divides by zero"),
        ({"game": MATRIX | {"payoffs": [["b/b", 0], [0, 0]]}, "grid.b": [0, 1]}, "at b = 0."),
        ({"grid.b": "2c", "grid.c": "b/2"}, "form a cycle, b -> c -> b"),
        ({"grid.c": "1/(b - 2)"}, "grid.c: '1/(b - 2)' divides by zero at b = 2"),
        ({"game": "snowdrift", "grid.c": "3 - b"}, "leaves the game's bounds for c"),
        ({"grid.b.min": 0, "grid.b.scale": "log"}, "a log axis cannot reach or pass zero"),
        ({"grid.b.points": 10**6, "grid.b.scale": "log"}, "to 65,536"),
        ({"grid.c": B, "grid.delta": [0.5]}, "sweeps 3 parameters"),
        ({"stability": "mixed"}, "at most 10 strategies, and this job has 16"),
        ({"stability": "nsah"}, "Did you mean 'nash'?"),
        ({"stability": "none", "basins": {}}, "finds none"),
        ({"payoffs": {"epsilon": "none"}}, "these strategies have no openings"),
        ({"delta": 1.5}, "delta: 1.5 is not a chance of another round"),
        ({"delta": [0.5, 0.9]}, "To sweep it, put it under [grid]"),
        ({"grid.delta": {"min": 0, "max": 2, "points": 3}}, "Keep delta from 0 to 1"),
        ({"grid.delta": [0.5, 1]}, "the list of delta holds 0 or 1"),
        ({"delta": 0.9, "grid.delta": 0.9}, "delta: is given under [grid] too"),
        ({"epsilon": None, "grid.epsilon": [0, 0.1]}, "list the error rates"),
        ({"informed": "maybe"}, "Choose from: true, false"),
        (with_parameter("delta") | {"delta": 0.9}, "Rename the parameter"),
        (with_parameter("mix") | {"stability": "mixed", "strategies": "reactive"}, "called mix"),
        (
            {"game": weather(0, 1, "sun")},
            "transitions.rain.C.D: differs from the transition of (D, C)",
        ),
        ({"game": weather(1, 1, "fog")}, "transitions.rain.D.D: unknown environment 'fog'"),
        ({"game": weather(1, 1, {"sun": "b/5", "rain": "1 - b/5"})}, "rain.D.D.rain: the chance"),
        (
            {"game": weather(1, 1, {"sun": "b/9", "rain": 0.5})},
            "rain.D.D: the chances 'b/9 + 1/2' do not",
        ),
        (
            {"game": WEATHER | {"transitions": {"sun": [["sun"] * 2] * 2}}},
            "transitions.rain.C.C: the",
        ),
        ({"game": TRAPS}, "trap play in more than one way"),
        ({"basin": None}, "there is no 'basin' to remove"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_remedy(changes, complaint):
    with pytest.raises(sweep.InputError) as caught:
        read_job(JOB, changes)
    assert complaint in str(caught.value)


def test_a_closed_form_out_of_reach_points_to_layers():
    grid = {"delta": {"min": 0, "max": 1, "points": 4}, "epsilon": [0.01, 0.1], "d": 0.3, "q": 0.2}
    job = {"game": "crowdsourcing", "strategies": "reactive", "grid": grid}
    with pytest.raises(sweep.InputError, match=r"would take too long .* List the error rates"):
        read_job(job)
    assert read_job(job | {"stability": "none"}).swept == ("delta", "epsilon")


@pytest.mark.parametrize(
    "changes",
    [
        {"names.WSLS": "CDDC"},
        {"names.WSLS": [1, 0, 0, 1]},
        {"names.WSLS": "wsls"},
        {"names.WSLS": {"opening": 0, "then": ["C", {"D": 1}, 0, "1"]}},
        {"epsilon": None, "grid.epsilon": 0.01},
        {"delta": 1, "informed": True, "stability": "ESS", "grid.b.scale": "linear"},
    ],
)
def test_new_spellings_give_the_same_job_in_format_2(changes):
    old = JOB | {"names": {"WSLS": "C D D C"}}
    assert read_job(old, changes) == read_job(old)
    assert (read_job(old).format_version, read_job(old, changes).format_version) == (1, 2)


@pytest.mark.long
@pytest.mark.parametrize(
    "changes",
    [
        {
            "strategies": ["TFT", "x", [0.25, 0, 1, "1/3"]],
            "names": {"x": "C C D D", "unused": "D D C C"},
        },
        {
            "strategies": ["TFT", {"opening": 0.5, "then": [1, 0.5]}],
            "class": "reactive",
            "delta": 0.5,
        },
        {
            "game": "optional",
            "class": "unconditional",
            "strategies": ["L", {"C": "1/3", "D": "2/3"}],
            "grid.sigma": "b/9",
        },
        {
            "game": MATRIX | {"actions": ["0", "1"]},
            "strategies": [[1, 0, 0, 1], [{"0": 0.5, "1": 0.5}] * 4],
        },
        {"game": WEATHER, "informed": False, "stability": "nash", "grid.delta": [0.1, 0.5]},
        {"game": TRAPS, "delta": 0.9, "strategies": "reactive", "names.x": "C | - - C C D D"},
    ],
)
def test_a_result_repeats_its_job_and_finds_its_strategies(run, changes):
    result = sweep.run(JOB, "result.h5", set=changes, quiet=True)
    job = read_job(result)
    assert (job, job.format_version) == (read_job(JOB, changes), 2)
    for n in range(min(job.strategies.size, 8)):
        assert job.find_strategy(job.strategies.spell(n)) == job.find_strategy(job.name_of(n)) == n


@pytest.mark.parametrize("delta", [1, 0.9])
def test_a_name_may_define_what_the_class_leaves_out(delta):
    keys = {"class": "memory-one", "delta": delta, "names.GTFT": [1, "2/3", 1, "2/3"]}
    job = job_of(read_job(JOB, keys).text, "stored")
    assert (job.names, job) == ({}, read_job(JOB, keys))
    with pytest.raises(sweep.InputError, match=r"'GTFT' is defined .* not among .* list it"):
        job.find_strategy("GTFT")


def test_a_name_that_the_list_leaves_out_still_overrides_a_standard_one():
    job = read_job(JOB, {"strategies": ["ALLD", "C D C D"], "names.TFT": [1, 0.1, 1, 0.1]})
    with pytest.raises(sweep.InputError, match="not among the job's 2 listed"):
        job_of(job.text, "stored").find_strategy("TFT")


@pytest.mark.parametrize(
    ("keys", "first", "last"),
    [
        ({"strategies": "reactive-two", "delta": 0.9}, "at the opening", "after D then D"),
        ({"game": WEATHER}, "in sun after (C,C)", "in rain after (D,D)"),
        ({"game": WEATHER, "strategies": "unconditional"}, "in sun", "in rain"),
    ],
)
def test_each_entry_of_a_strategy_is_put_in_words(keys, first, last):
    layout = read_job(JOB, keys).strategies.memory
    assert layout.entry_phrases[:: layout.entry_count - 1] == [first, last]


def test_standard_names_label_only_a_list_and_give_way_to_names(run):
    assert run(JOB).strategies == ["C D D C", "C D D D", "D D D D"]
    assert run(JOB, strategies=["ALLD", "WSLS", "GRIM"]).strategies == ["ALLD", "WSLS", "GRIM"]
    assert read_job(JOB, {"names.TFT": "D D D D"}).find_strategy("tft") == 15
    assert read_job(JOB, {"strategies": "memory-two"}).find_strategy("WSLS") == 0x6666


@pytest.mark.long
def test_division_by_a_parameter_keeps_its_sign(run):
    game = MATRIX | {
        "payoffs": [["(b - c)/n", "-c/n"], ["b/n", 0]],
        "parameters": {"b": {}, "c": {}, "n": {}},
    }
    usual = run(JOB)
    swept = run(JOB, game=game, grid__n={"min": 0, "max": 2, "points": 2}, payoffs={})
    np.testing.assert_array_equal(swept.ess("WSLS"), np.c_[usual.ess("WSLS"), usual.ess("WSLS")])
    assert texts(swept.path, "self_payoff")[0, -1] == "(b - 1)/(100*n)"
    assert swept.pairs.at(b=3, n=4)[15, 15] == pytest.approx(0.005)
    negative = run(JOB, game=game, grid__n={"min": -2, "max": 0, "points": 2})
    assert negative.strategies == run(JOB, game=game, grid__n=-1).strategies != usual.strategies
    assert sweep.explain(swept, {"b": 2.75, "n": -1})["ess"] == negative.at(b=2.75, n=-1)["ess"]
    assert sweep.verify(negative, quiet=True)["ok"]


def test_a_tied_parameter_follows_its_axis(run):
    grid = {"T": {"min": 0, "max": 3, "points": 6}, "S": "1 - T", "R": 1, "P": 0}
    result = run(
        {"game": "two-by-two", "strategies": "unconditional", "epsilon": "none", "grid": grid}
    )
    assert texts(result.path, "condition").tolist() == [["1 - T > 0", "T - 1 > 0"]]
    assert sweep.explain(result, {"T": 3})["at"] == {"R": 1, "S": -2, "T": 3, "P": 0}
    assert sweep.explain(result, {"T": 3, "S": 1})["ess"] == []


@pytest.mark.long
def test_a_log_axis_has_decimal_points(run):
    result = run(JOB, grid__b={"min": 1, "max": 100, "points": 4, "scale": "log"})
    points = [1.77827941004, 5.62341325190, 17.7827941004, 56.2341325190]
    assert read_job(result).axes[0].value(0) == F("1.77827941004")
    assert result.grid()["b"].tolist() == points
    assert result.ess("WSLS", window={"b": (1, 6)}).tolist() == [False, True]
    assert [result.at(b=b)["b"] for b in (3.1, 3.2)] == points[:2]
    with xarray.open_dataset(result.path) as data:
        assert (data.b.values.tolist(), data.b.attrs["scale"]) == (points, "log")


@pytest.mark.long
def test_a_list_includes_its_ends_though_a_border_lies_there(run, cli):
    result = run(JOB, epsilon=0, grid__b=[2, 2.5, 3])
    assert result.ess("WSLS").tolist() == [False, True, True]
    assert result.ess("GRIM").tolist() == [True, True, False]
    assert "2 < b <= 3" in cli("show", result.path, "--strategy", "WSLS")[1]
    assert sweep.verify(result, quiet=True)["ok"]
    assert "C D D C" not in run(JOB, epsilon=0, grid__b=[1.5, 2]).strategies
    assert run(JOB, epsilon=0, grid__b=[2.5]).ess("WSLS").tolist() == [True]


def test_set_removes_a_key_or_a_table(donation, cli):
    assert cli("run", donation, "--set", "regions=null", "--set", "names.WSLS=null")[0] == 0
    assert sweep.load("results/donation.h5").regions == []
    assert "give it null" in cli("run", donation, "--set", "regions=")[2]


def test_a_game_may_stand_in_its_config(cli):
    Path("job.toml").write_text(
        'strategies = "unconditional"\nstability = "nash"\n'
        '[game]\nactions = ["A", "B"]\npayoffs = [[1, 0], [1, 0.5]]\n'
    )
    assert cli("run", "job.toml", "--set", "epsilon=none")[0] == 0
    assert "2 Nash equilibria among 2" in cli("show", "results/job.h5")[1]
    with h5py.File("results/job.h5") as file:
        assert (file.attrs["format_version"], file.attrs["stability"]) == (2, "nash")
    assert sweep.load_game(MATRIX | {"payoffs": np.eye(2)}).actions == ("C", "D")


def test_a_job_that_searches_nothing_says_so(run, cli):
    result = run(JOB, stability="none", payoffs={})
    assert (result.strategies, result.pairs.at(b=2).shape) == ([], (16, 16))
    with pytest.raises(sweep.InputError, match="holds no regions"):
        result.ess("WSLS")
    for arguments in ("show", "show --format json", "verify", "explain --at b=2"):
        command, *options = arguments.split()
        assert cli(command, result.path, *options)[0] == 0


@pytest.mark.parametrize("first", [B, [1, 2]])
@pytest.mark.parametrize("second", [B, [1, 2]])
def test_a_stored_job_keeps_the_order_of_its_axes(first, second):
    job = read_job(JOB | {"grid": {"c": first, "b": second}})
    assert job_of(job.text, "stored").swept == ("c", "b")


def test_a_games_own_parameter_wins_in_any_letter_case():
    game = MATRIX | {"parameters": {"b": {}, "c": {}, "Delta": {}}}
    job = read_job(JOB, {"game": game, "grid.delta": 0.5})
    assert (job.delta, job.binding.fixed["Delta"]) == (1, F(1, 2))
