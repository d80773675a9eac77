"""Exact maps of what is stable, and what evolves, in noisy repeated games.

The names in `__all__` are the public interface. Submodules are internal. docs/architecture.md is a
map of them, and docs/glossary.md defines the words that they share, such as job, box and tile.
"""

import importlib
from typing import TYPE_CHECKING

from sweep._version import __version__
from sweep.errors import InputError, RunError, SweepError

if TYPE_CHECKING:
    from sweep.commands.explain import explain
    from sweep.commands.plot import draw, plot
    from sweep.commands.run import run
    from sweep.commands.verify import verify
    from sweep.model.game.sources import load_game
    from sweep.payoffs.direct import pair_payoffs
    from sweep.population.matrices import abundance, fixation
    from sweep.result import Result, load

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "SweepError",
    "__version__",
    "abundance",
    "draw",
    "explain",
    "fixation",
    "load",
    "load_game",
    "pair_payoffs",
    "plot",
    "run",
    "verify",
]

# Imported on first use, so that reading a result never pays for JAX or Matplotlib.
_MODULE_OF = {
    "Result": "result",
    "abundance": "population.matrices",
    "draw": "commands.plot",
    "explain": "commands.explain",
    "fixation": "population.matrices",
    "load": "result",
    "load_game": "model.game.sources",
    "pair_payoffs": "payoffs.direct",
    "plot": "commands.plot",
    "run": "commands.run",
    "verify": "commands.verify",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sweep.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
