"""What a program can see of a job through the documented interface of release 1.0.

`pinned.json.gz` holds what release 1.0 gave. It must never be regenerated with a later release.
"""

import contextlib
import inspect
import io
import json
from pathlib import Path

import h5py
import numpy as np

import sweep
from sweep.cli import execute

FOLDER = Path(__file__).parent

# job: a point and a strategy to ask about
QUESTIONS = {
    "own-game": ({"size": 2, "delta": 0.25}, "Wa"),
    "every-table": ({"T": 1.5, "S": -1}, "CDCD"),
    "one-axis": ({"c": 0.5}, "D C D D"),
    "paper": ({"d": 0.35, "q": 0.15}, "14"),
}
FUNCTIONS = ["run", "load", "explain", "verify", "plot", "load_game", "pair_payoffs"]
METHODS = ["grid", "ess", "efficient", "region", "basin", "at"]
WRITER = {"package_version", "jax_version", "device", "digests"}


def plain(value):
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.decode() if isinstance(value, bytes) else value


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert execute(list(map(str, arguments))) == 0
    return output.getvalue()


def stored(path):
    def attributes(holder):
        names = (name for name in holder.attrs if name.islower() and name not in WRITER)
        return {name: holder.attrs[name] for name in names}

    with h5py.File(path) as file:
        return {
            "names": list(file),
            "attributes": attributes(file),
            "datasets": {
                name: {
                    "dtype": str(dataset.dtype),
                    "shape": dataset.shape,
                    "axes": [list(axis.keys()) for axis in dataset.dims],
                    "attributes": attributes(dataset),
                    # Digests of floats follow their last bits, which differ between machines.
                    "values": None if name == "chunk_digest" else dataset[()],
                }
                for name, dataset in file.items()
            },
        }


def observe(name):
    config, (point, strategy) = FOLDER / "jobs" / f"{name}.toml", QUESTIONS[name]
    result = sweep.run(config, f"{name}.h5", device="cpu", force=True, quiet=True)
    at = [f"--at={key}={value}" for key, value in point.items()]
    window = {next(iter(point)): slice(1, 4)}
    maps = [result.ess, result.efficient] + [result.basin] * ("basin" in result.at(**point))
    seen = {
        "file": stored(result.path),
        "show": json.loads(printed("show", result.path, "--format", "json")),
        "csv": printed("show", result.path, "--format", "csv"),
        "explain": json.loads(
            printed("explain", config, *at, "--strategy", strategy, "--format", "json")
        ),
        "explain at another rate": sweep.explain(result, point, strategy, epsilon=0.125),
        "verify": sweep.verify(result, samples=2, seed=1, quiet=True) if name != "paper" else {},
        "lists": [result.strategies, result.regions, result.epsilons],
        "grid": result.grid(window=window),
        "at": result.at(epsilon=result.epsilons[-1], **point),
        "maps": [read(each, window=window) for read in maps for each in result.strategies],
        "regions": [result.region(each, epsilon=result.epsilons[-1]) for each in result.regions],
    }
    if "pair_payoff" in seen["file"]["names"]:
        seen["pairs"] = pairs(result.pairs, point)
    return plain(seen)


def pairs(payoffs, point):
    sides = [payoffs.monomials, payoffs.focal, payoffs.opponents, payoffs.epsilon]
    return [*sides, payoffs.coefficients[:, :2], payoffs.at(**point, opponents=[0])]


def functions():
    def arguments(function):
        return {
            name: [place if each.kind < each.KEYWORD_ONLY else None, repr(each.default)]
            for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
        }

    game = sweep.load_game(FOLDER / "jobs" / "audit-game.toml")
    some = sweep.pair_payoffs(
        game, "reactive", 0.01, focal=[5, "#77"], opponents=range(0, 4096, 999)
    )
    return plain(
        {
            "functions": {name: arguments(getattr(sweep, name)) for name in FUNCTIONS},
            "methods": {name: arguments(getattr(sweep.Result, name)) for name in METHODS},
            "game": [game.name, game.actions, game.signals, game.states, game.parameters],
            "pair_payoffs": pairs(some, {"size": 2, "delta": 0.5}),
        }
    )
