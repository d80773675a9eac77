"""What a program can see through the documented interface of release 2.0.

`pinned.json.gz` holds what `everything()` gave with release 2.0. It must never be regenerated
with a later release.
"""

import csv
import inspect
import io
import json
import re
from pathlib import Path
from typing import NamedTuple

import h5py
from matplotlib.figure import Figure

import sweep
from tests.pins import WRITER, arguments, pairs, plain, printed, stored

FOLDER = Path(__file__).parent

# These keys hold sentences for people, which may be reworded, so only their presence is pinned:
# `long_name` says what an axis is, `checked` what verify did, `among` which strategies play, and
# `method` how a population was solved. Messages, help texts and the text and LaTeX formats are
# prose too, and are not recorded at all.
PROSE = {"long_name", "checked", "among", "method"}

# The length at which explain cuts off a list of the likeliest invasions.
MOST_INVASIONS = 8


class Question(NamedTuple):
    """A point and a strategy to ask a job about, and whether to draw its figures."""

    point: dict
    strategy: str
    plot: bool = False


# Drawing is slow, so it is done for a few jobs that between them have every kind of figure.
QUESTIONS = {
    "basins": Question({"u": 0.5, "v": 0.9}, "first", plot=True),
    "uneven-axes": Question({"k": 0.2, "size": 1.5}, "Wa"),
    "mixed": Question({"C": 3}, "H + D", plot=True),
    "listed": Question({"b": 3.25}, "GTFT"),
    "swept-play": Question({"epsilon": 0.05, "delta": 0.6}, "grim"),
    "environments": Question({"p": 0.7}, "TFT", plot=True),
    "informed": Question({"b1": 2.5}, "WSLS"),
    "no-axis": Question({}, "#3", plot=True),
    "size-and-selection": Question({"size": 40, "selection": 1}, "WSLS"),
    "uniform-mutants": Question({"b": 4}, "TFT"),
    "arcsine-mutants": Question({}, "ALLD", plot=True),
    "replicator": Question({"T": 1.6}, "DD"),
    "two-signals": Question({"b": 3}, "TFT"),
    "two-rounds": Question({"b": 2}, "WSLS"),
}
COMMANDS = ["init", "run", "show", "plot", "explain", "verify"]
FUNCTIONS = [
    *["run", "load", "explain", "verify", "plot", "draw"],
    *["load_game", "pair_payoffs", "fixation", "abundance"],
]
METHODS = [
    *["grid", "ess", "efficient", "region", "basin"],
    *["abundance", "mean_payoff", "mean_action", "at"],
]
BUNDLED_GAMES = [
    *["crowdsourcing", "crowdsourcing-value", "donation", "two-by-two"],
    *["hawk-dove", "snowdrift", "optional", "resource"],
]


def without_prose(value):
    """Return the value with a placeholder for whatever stands under a key of `PROSE`."""
    if isinstance(value, dict):
        return {
            key: "(prose)" if key in PROSE else without_prose(each) for key, each in value.items()
        }
    if isinstance(value, list):
        return [without_prose(each) for each in value]
    return value


def config_of(job):
    return FOLDER / "jobs" / f"{job}.toml"


def run(job):
    return sweep.run(config_of(job), f"{job}.h5", device="cpu", force=True, quiet=True)


def observe(job):
    """Run a job in the current folder, and return what its file, commands and `Result` give."""
    result, (point, strategy, plot) = run(job), QUESTIONS[job]
    at = [f"--at={name}={value}" for name, value in point.items()]
    explain = ["explain", config_of(job), *at, "--device=cpu", "--format=json"]
    file = stored(result.path)
    file["names"].sort()  # older releases of h5py list them by name
    # Replaying a simulation compiles a second loop, which would double the time of its job.
    samples = 0 if "mean_payoff_error" in file["names"] else 1
    seen = {
        "file": file,
        "writer": writer(result.path),
        "show": json.loads(printed("show", result.path, "--format=json")),
        "csv": tables(printed("show", result.path, "--format=csv")),
        "explain": with_ties_by_name(json.loads(printed(*explain))),
        "explain a strategy": with_ties_by_name(
            json.loads(printed(*explain, "--strategy", strategy))
        ),
        "verify": sweep.verify(result, samples=samples, seed=1, device="cpu", quiet=True),
        "result": read_through_python(sweep.load(result.path), file["datasets"], point, strategy),
    }
    seen["verify"]["result"] = Path(seen["verify"]["result"]).name
    if plot:
        figures = sweep.plot(result, dpi=30, quiet=True)
        seen["figures"] = {path.name: path.exists() for path in figures}
    return without_prose(plain(seen))


def with_ties_by_name(explanation):
    """Order equally likely invasions by name, since rounding may put either of them first.

    A full list may end within a tie, so the names that share its last place are left out.
    """

    def rarity(invasion):
        return -round(invasion["log10_fixation"], 7)

    if "invasion" not in explanation:
        return explanation
    for side in ("invaded_by", "invades"):
        likeliest = explanation["invasion"][side]["likeliest"]
        likeliest.sort(key=lambda each: (rarity(each), each["strategy"]))
        for each in likeliest:
            if len(likeliest) == MOST_INVASIONS and rarity(each) == rarity(likeliest[-1]):
                each["strategy"] = "(any of the last place)"
    return explanation


def writer(path):
    """Return which of the attributes that describe the writer are present."""
    with h5py.File(path) as file:
        return sorted(WRITER & set(file.attrs))


def tables(text):
    """Split CSV into its tables, each by column, so that floats can be compared as numbers."""

    def cell(typed):
        is_float = re.fullmatch(r"-?\d+(\.\d+|(\.\d+)?e[-+]\d+)", typed)
        return float(typed) if is_float else typed

    found = []
    for table in text.strip().split("\n\n"):
        headings, *rows = csv.reader(io.StringIO(table))
        columns = {name: [cell(row[n]) for row in rows] for n, name in enumerate(headings)}
        found.append({"headings": headings, "columns": columns})
    return found


def read_through_python(result, datasets, point, strategy):
    """Use every attribute and method of `Result` for which the job has the datasets."""
    grid, last = result.grid(), {"epsilon": result.epsilons[-1]}
    window = {name: slice(1, None) for name in list(grid)[:1]}
    seen = {
        "path": result.path.name,
        "strategies": result.strategies,
        "regions": result.regions,
        "epsilons": result.epsilons,
        "axes": list(grid),
        "grid": grid,
        "window": result.grid(window=window),
        "at": result.at(**(last | point)),
        "ess": [result.ess(each) for each in result.strategies],
        "efficient": [result.efficient(each, window=window, **last) for each in result.strategies],
        "region": [result.region(each, **last) for each in result.regions],
    }
    if "basin" in datasets:
        seen["basin"] = [result.basin(each, **last) for each in result.strategies]
    if "abundance" in datasets:
        actions = plain(datasets["action"]["values"])
        seen["abundance"] = result.abundance(strategy, **last)
        seen["mean_payoff"] = result.mean_payoff(window=window)
        seen["mean_action"] = [result.mean_action(each) for each in actions]
    if "pair_payoff" in datasets:
        # These are held at the values under [payoffs], so the pair payoffs do not take them.
        free = {name: x for name, x in point.items() if name not in ("epsilon", "delta", "p")}
        seen["pairs"] = pairs(result.pairs, free)
    return seen


def signatures():
    """Return the arguments of every public function and method."""
    some_pairs = sweep.pair_payoffs("donation", "unconditional")
    functions = {name: getattr(sweep, name) for name in FUNCTIONS}
    functions |= {f"Result.{name}": getattr(sweep.Result, name) for name in METHODS}
    functions |= {"Result": sweep.Result, "pairs.at": some_pairs.at}
    return {
        name: {
            "arguments": arguments(function),
            "kinds": {
                each.name: each.kind.name
                for each in inspect.signature(function).parameters.values()
            },
        }
        for name, function in functions.items()
    }


def names():
    """Return the public names, and which of the errors is a kind of which."""
    errors = [sweep.SweepError, sweep.InputError, sweep.RunError]
    return {
        "__all__": {name: hasattr(sweep, name) for name in sweep.__all__},
        "__version__": type(sweep.__version__).__name__,
        "errors": [[issubclass(each, kind) for kind in [Exception, *errors]] for each in errors],
    }


def games():
    """Return the attributes of each bundled game, and of those in the folder `games`."""
    given = {name: name for name in BUNDLED_GAMES}
    given |= {path.name: path for path in sorted((FOLDER / "games").glob("*.toml"))}
    given["a dict"] = {"actions": ["H", "D"], "payoffs": [[0, 3], [1, 2]]}
    attributes = ["name", "actions", "signals", "states", "environments", "parameters"]
    loaded = {name: sweep.load_game(game) for name, game in given.items()}
    return plain(
        {name: {key: getattr(game, key) for key in attributes} for name, game in loaded.items()}
    )


def calls():
    """Return what the functions give on small inputs, with the options that the jobs leave out."""
    matrix = [[-0.5, 2, 0.3], [0, 0, 1], [0.7, -1, 0.2]]
    listed = sweep.pair_payoffs(
        FOLDER / "games" / "lake.toml",
        ["ALLD", "TFT", "C | 1 1/3"],
        0.02,
        class_="reactive",
        delta=0.8,
        informed=False,
        fixed={"p": 0.5},
        device="cpu",
    )
    subsets = sweep.pair_payoffs("donation", "reactive", focal=[3, "TFT"], opponents=range(3))
    result = run("mixed")
    plan = sweep.run(config_of("mixed"), "planned.h5", dry_run=True)
    panels = sweep.draw(result, "mix", Figure().subplots(), epsilon=0, title=True, legend=False)
    changed = {"grid.V": 2, "basins": None}
    seen = {
        "fixation": [sweep.fixation(matrix), sweep.fixation(matrix, 7, 0.3)],
        "abundance": [sweep.abundance(matrix), sweep.abundance(matrix, 7, 0.3)],
        "pair_payoffs": [pairs(listed, {"b": 3}), pairs(subsets, {"b": 3, "c": 1})],
        "run": isinstance(result, sweep.Result),
        # The estimates themselves follow the speed of the code.
        "dry_run": {key: getattr(plan, key) > 0 for key in ("tiles", "seconds", "memory", "disk")},
        "window of values": result.grid(window={"C": (2, 3)}),
        "explain": sweep.explain(result, {"C": 3}, "H", epsilon=0.125, set=changed),
        "draw": [type(each).__name__ for each in panels],
        "plot": [
            path.name
            for options in ({"format": "svg", "figure": "count"}, {"format": "html"})
            for path in sweep.plot(result, "figures", quiet=True, **options)
        ],
    }
    return without_prose(plain(seen))


def flags():
    """Return each command's flags, whether they take a value, and their choices if any."""

    def listed(*command):
        found = {}
        for line in re.findall(r"^  (-\S+(?: \S+)*)", printed(*command, "--help"), re.MULTILINE):
            spellings = [each.partition(" ") for each in line.split(", ")]
            value = spellings[-1][2]
            choices = re.findall(r"\w+", value) if re.search("[{|]", value) else []
            for flag, _, _ in spellings:
                found[flag] = {"takes a value": bool(value), "choices": dict.fromkeys(choices)}
        return found

    return {"sweep": listed()} | {command: listed(command) for command in COMMANDS}


INTERFACE = {each.__name__: each for each in (names, signatures, games, calls, flags)}


def everything():
    return {
        "jobs": {job: observe(job) for job in QUESTIONS},
        "interface": {part: look() for part, look in INTERFACE.items()},
    }
