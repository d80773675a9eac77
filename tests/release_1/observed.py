"""What a program can see of a job through the documented interface of release 1.0.

`pinned.json.gz` holds what release 1.0 gave. It must never be regenerated with a later release.
"""

import json
from pathlib import Path

import sweep
from tests.pins import arguments, pairs, plain, printed, stored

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


def functions():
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
