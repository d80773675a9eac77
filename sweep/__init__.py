"""Exact phase diagrams of evolutionary stability in noisy repeated games.

The names in `__all__` are the public interface. Submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING

from sweep._version import __version__
from sweep.errors import InputError, RunError, SweepError

if TYPE_CHECKING:
    from sweep.audit.point import explain
    from sweep.audit.recheck import verify
    from sweep.batch.pairs import pair_payoffs
    from sweep.game.reader import load_game
    from sweep.launch import run
    from sweep.report.figures import plot
    from sweep.store.result import Result, load

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "SweepError",
    "__version__",
    "explain",
    "load",
    "load_game",
    "pair_payoffs",
    "plot",
    "run",
    "verify",
]

# Imported on first use, so that reading a result never pays for JAX or Matplotlib.
_HOMES = {
    "Result": "store.result",
    "explain": "audit.point",
    "load": "store.result",
    "load_game": "game.reader",
    "pair_payoffs": "batch.pairs",
    "plot": "report.figures",
    "run": "launch",
    "verify": "audit.recheck",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
