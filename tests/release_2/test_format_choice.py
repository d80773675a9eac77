"""Which format a job is written in, as release 2.0 decided it.

A config that release 1.0 accepts, as it was typed, gets format 1, and any other gets format 2.
Each case below changes as little as it can in a job of format 1.
"""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w

import sweep
from sweep.commands.source import read_job


def format_chosen(config):
    """Ask for the format without running the job, which only an internal module can answer."""
    return read_job(config).format_version


RANGE = {"min": 1, "max": 3, "points": 2}
SMALL = {"min": 0.1, "max": 0.4, "points": 2}
JOB = {"game": "donation", "strategies": "memory-one", "grid": {"b": RANGE, "c": 1}}
GAME = {
    "choices": [["C", "D"]],
    "parameters": {"b": {}, "c": {}},
    "payoffs": {"C": {"C": "b - c", "D": "-c"}, "D": {"C": "b", "D": 0}},
}
REGION_KEYS = ["ess", "not_ess", "efficient", "not_efficient"]


def grid(**entries):
    return {"grid": JOB["grid"] | entries}


def bundled(name, swept, **fixed):
    return {"game": name, "strategies": "unconditional", "grid": {swept: SMALL, **fixed}}


def named(strategy):
    return {"names": {"mine": strategy}}


def region(strategy, key="ess"):
    return {"regions": {"A": {key: [strategy]}}}


def paying(payoff):
    return {"payoffs": GAME["payoffs"] | {"D": {"C": payoff, "D": 0}}}


# Keys that replace those of JOB.
JOBS_IN_FORMAT_1 = {
    "nothing changed": {},
    "two axes": grid(c=SMALL),
    "an axis of one point": grid(b=RANGE | {"points": 1}),
    "a range with keys in capitals": grid(b={"MIN": 1, "Max": 3, "Points": 2}),
    "a range of quoted numbers": grid(b={"min": "1/2", "max": "3", "points": "2"}),
    **{f"fixed at {x!r}": grid(c=x) for x in [0.5, "1/3", "-1", "+1", "1e-1", " 1 / 2 "]},
    **{f"epsilon {x!r}": {"epsilon": x} for x in [0, 0.01, "1/100", [0, 0.01]]},
    **{
        f"the class {x}": {"strategies": x}
        for x in ["unconditional", "reactive", "reactive-two", "memory-two", "Memory 1", "memory_2"]
    },
    "a key in capitals": {"EPSILON": 0.01},
    "the game donation in capitals": {"game": " Donation "},
    "the game crowdsourcing": bundled("crowdsourcing", "d", q=0.1),
    "the game crowdsourcing-value": bundled("crowdsourcing-value", "d", q=0.1, v=1),
    "the game two-by-two": bundled("two-by-two", "S", R=1, T=2, P=0),
    "a loaded game of release 1.0": {"game": sweep.load_game("donation")},
    "no names or regions": {"names": {}, "regions": {}},
    **{
        f"a name for {x!r}": named(x)
        for x in ["C D D C", "c d d c", "C,D,D,C", ["C", "D", "D", "C"], ["C D", "D C"], "#9"]
    },
    "a name for one action": {"strategies": "unconditional"} | named("C"),
    "a standard name that is defined": {"names": {"TFT": "C D C D"}} | region("TFT"),
    "a region of a name in other letters": named("C D D C") | region("MINE"),
    "a region of a name that is a number": {"names": {"12": "C D D C"}} | region(12),
    "a region of a name that reads as joined actions": {"names": {"CDDC": "#9"}} | region("CDDC"),
    "a region of an index": region("#9"),
    "a region of a list of actions": region(["C", "D", "D", "C"]),
    "a region of a strategy outside a list": {"regions": {"A": {"ess": "C D D C"}}},
    **{f"actions under {key}": region("C D D C", key) for key in REGION_KEYS},
    "basins": {"basins": {}},
    "basins with settings": {"basins": {"epsilon": 0.01, "divisions": 5, "samples": 8, "seed": 1}},
    "basins in a region": region("#9") | {"basins": {"region": "A", "simplex": {"b": 2}}},
    "payoffs": {"payoffs": {}},
    **{f"payoffs at epsilon {x}": {"payoffs": {"epsilon": x}} for x in [0, 0.01]},
}
JOBS_IN_FORMAT_2 = {
    "class, though it repeats strategies": {"class": "memory-one"},
    **{f"delta {x}": {"delta": x} for x in [0, 0.9, 1]},
    "delta in capitals": {"DELTA": 1},
    **{f"informed {x}": {"informed": x} for x in [True, False]},
    **{f"stability {x}": {"stability": x} for x in ["ess", "nash", "none"]},
    "stability in capitals": {"Stability": "ESS"},
    "stability mixed": {"strategies": "unconditional", "stability": "mixed"},
    "a list of strategies": {"strategies": ["C D D C", "D D D D"]},
    "a tuple of strategies": {"strategies": ("C D D C", "D D D D")},
    "an array of strategies": {"strategies": np.array(["C D D C", "D D D D"])},
    **{
        f"epsilon {x!r}": {"strategies": "unconditional", "epsilon": x}
        for x in ["none", "None", [0.01, "none"]]
    },
    "payoffs without errors": {"strategies": "unconditional", "payoffs": {"epsilon": "none"}},
    "no axis": grid(b=2),
    "a listed axis": grid(b=[1, 2]),
    "a listed axis of one value": grid(b=[2]),
    "a listed axis as a Python range": grid(b=range(1, 3)),
    "a listed axis as an array": grid(b=np.array([1, 2])),
    "a listed axis beside a range": grid(c=[1, 2]),
    "a log axis": grid(b=RANGE | {"scale": "log"}),
    "a log axis in second place": grid(c=SMALL | {"scale": "log"}),
    "a scale that is linear": grid(b=RANGE | {"scale": "linear"}),
    "a scale in capitals": grid(b=RANGE | {"Scale": "linear"}),
    **{f"tied to {x!r}": grid(c=x) for x in ["b/2", "b", "1 + 1", "(1)", "2^2", "2*3"]},
    "epsilon swept": grid(epsilon=SMALL),
    "epsilon listed in the grid": grid(epsilon=[0.01, 0.1]),
    "epsilon fixed in the grid": grid(epsilon=0.01),
    "delta swept": grid(delta=SMALL),
    "delta fixed at 1 in the grid": grid(delta=1),
    "the game hawk-dove": bundled("hawk-dove", "V", C=1),
    "the game snowdrift": bundled("snowdrift", "c", b=1),
    "the game optional": bundled("optional", "sigma", b=2, c=1),
    "the game resource": bundled("resource", "c", b1=2, b2=1),
    "a game written in place": {"game": GAME},
    "a loaded game of release 2.0": bundled(sweep.load_game("snowdrift"), "c", b=1),
    "a game loaded from a dict": {"game": sweep.load_game(GAME)},
    **{
        f"a name for {x!r}": named(x)
        for x in [
            *["ALLC", "ALLD", "TFT", "WSLS", "GRIM", "wsls", "CDDC", "CD DC", "C | C D D C"],
            *["1 0 0 1", [1, 0, 0, 1], [1.0, 0.0, 0.0, 1.0], [1, "2/3", 1, "2/3"], "C 2/3 C 2/3"],
            *[[{"C": 1}, "D", "D", "C"], "{C=1} D D C", np.array(["C", "D", "D", "C"])],
            *[{"then": "C D D C"}, {"opening": "C", "then": ["C", "D", "D", "C"]}],
        ]
    },
    "one new spelling among the names": {"names": {"old": "D D D D", "new": "CDDC"}},
    "a standard name for itself": {"names": {"TFT": "TFT"}},
    **{f"a standard name under {key}": region("WSLS", key) for key in REGION_KEYS},
    **{
        f"a region of {x!r}": region(x)
        for x in ["CDDC", "C | C D D C", [1, 0, 0, 1], {"then": "C D D C"}]
    },
    "one new spelling among the regions": {"regions": {"A": {"ess": "#9"}, "B": {"ess": "TFT"}}},
    "the exact chain": {"population": {"size": 10}},
    "a simulation": {"population": {"size": 10, "steps": 100}},
    "the replicator": {"population": {"size": "infinite"}},
    "size fixed in the grid": grid(size=10) | {"population": {}},
    "selection swept": grid(selection=RANGE) | {"population": {"size": 10}},
}

# Keys that replace those of GAME, which JOB then reads from a file. None removes a key.
GAMES_IN_FORMAT_1 = {
    "nothing changed": {},
    "the name of a later bundled game": {"name": "snowdrift"},
    "a key in capitals": {"choices": None, "Choices": [["C", "D"]]},
    "signals": {"signals": ["D", "C"]},
    "labels and bounds": {"parameters": {"b": {"label": "gain", "min": 0, "max": 9}, "c": {}}},
    "hidden actions": {
        "signals": ["C", "D", "?"],
        "shows": {"D": {"D": "?"}},
        "payoffs": {"C": {"C": "b - c", "D": "-c"}, "D": {"C": "b"}, "?": {"?": 0}},
    },
    **{
        f"the payoff {x!r}": paying(x)
        for x in [
            *[0.5, "1/3", "1e2", "2*b", "B", "b/2", "1/2*b", "b/(1 + 1)", "b/(c - c + 2)", "b/c^0"],
            *["b^2", "b**2", "(b - c)*(b + c)", "-(-b)", "+b", "2 \u00d7 b \u2212 c", "b\u00b7c"],
        ]
    },
}
GAMES_IN_FORMAT_2 = {
    "actions": {"choices": None, "actions": ["C", "D"]},
    "actions in capitals": {"choices": None, "Actions": ["C", "D"]},
    "a matrix": {"payoffs": [["b - c", "-c"], ["b", 0]]},
    "environments": {
        "environments": ["rich", "poor"],
        "payoffs": dict.fromkeys(["rich", "poor"], GAME["payoffs"]),
        "transitions": {
            name: {"C": {"C": "rich", "D": "poor"}, "D": {"C": "poor", "D": "poor"}}
            for name in ["rich", "poor"]
        },
    },
    **{
        f"the payoff {x!r}": paying(x)
        for x in [
            *["2b", "2 b", "b c", "2(b - c)", "b(c + 1)", "(b - c)(b + c)", "2(3)", "b^2c"],
            *["1/b", "b/c", "b/b", "b^2/b", "0/b", "1/(b + c)"],
        ]
    },
}


def cases(in_format_1, in_format_2):
    return [
        pytest.param(changes, version, id=f"{version}: {name}")
        for version, table in [(1, in_format_1), (2, in_format_2)]
        for name, changes in table.items()
    ]


def game_file(changes, name="game.toml"):
    keys = {key: value for key, value in (GAME | changes).items() if value is not None}
    Path(name).write_text(tomli_w.dumps(keys), "utf-8")
    return name


@pytest.mark.parametrize(("changes", "version"), cases(JOBS_IN_FORMAT_1, JOBS_IN_FORMAT_2))
def test_the_format_of_a_config(changes, version):
    assert format_chosen(JOB | changes) == version


@pytest.mark.parametrize(("changes", "version"), cases(GAMES_IN_FORMAT_1, GAMES_IN_FORMAT_2))
def test_the_format_of_a_game_file(changes, version):
    path = game_file(changes)
    assert format_chosen(JOB | {"game": path}) == version
    assert format_chosen(JOB | {"game": sweep.load_game(path)}) == version


@pytest.mark.parametrize("name", ["delta", "size", "selection", "layer", "mix", "abundance"])
@pytest.mark.parametrize("entry", [SMALL, 0.5], ids=["swept", "fixed"])
def test_a_parameter_with_a_name_that_release_2_uses_keeps_format_1(name, entry):
    path = game_file({"parameters": GAME["parameters"] | {name: {}}} | paying(f"b + {name}"))
    assert format_chosen(JOB | {"game": path} | grid(**{name: entry})) == 1


def test_a_game_without_parameters_takes_format_2():
    payoffs = {"C": {"C": 3, "D": 0}, "D": {"C": 5, "D": 1}}
    path = game_file({"parameters": None, "payoffs": payoffs})
    assert format_chosen({"game": path, "strategies": "reactive"}) == 2


@pytest.mark.parametrize(("strategy", "version"), [([1, 0], 1), ("1 0", 1), ("10", 2)], ids=str)
def test_numbers_keep_format_1_if_they_are_actions(strategy, version):
    payoffs = {"0": {"0": "b", "1": 0}, "1": {"0": 0, "1": "c"}}
    path = game_file({"choices": [["0", "1"]], "payoffs": payoffs})
    config = JOB | {"game": path, "strategies": "reactive"} | named(strategy)
    assert format_chosen(config) == version


def test_a_file_with_the_name_of_a_later_bundled_game_is_read_in_its_place():
    assert format_chosen(JOB | {"game": "snowdrift"}) == 2
    game_file({}, name="snowdrift")
    assert format_chosen(JOB | {"game": "snowdrift"}) == 1


def test_a_file_with_the_name_of_a_game_bundled_in_release_1_is_not_read():
    game_file(GAMES_IN_FORMAT_2["a matrix"], name="donation")
    assert format_chosen(JOB) == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("first", "then", "versions"),
    [
        ({}, {}, (1, 1)),
        ({}, {"grid.c": 2}, (1, 1)),
        ({}, {"stability": "ess"}, (1, 2)),
        # These are stored as a config of release 1.0, and yet the format never goes back.
        ({"stability": "ess"}, {}, (2, 2)),
        ({"game": "snowdrift"}, {}, (2, 2)),
        ({"stability": "nash"}, {"stability": None}, (2, 2)),
    ],
    ids=str,
)
def test_the_format_written_when_a_result_is_run_again(first, then, versions):
    def format_written(result):
        with h5py.File(result.path) as file:
            return file.attrs["format_version"]

    old = sweep.run(JOB | {"strategies": "unconditional"}, "old.h5", set=first, quiet=True)
    new = sweep.run(old, "new.h5", set=then, quiet=True)
    assert (format_written(old), format_written(new)) == versions
