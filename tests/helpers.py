import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "configs"

DONATION = """
game = "donation"
strategies = "memory-one"
epsilon = 0.01

[grid]
b = { min = 1, max = 6, points = 50 }
c = 1

[names]
WSLS = "C D D C"

[regions]
good = { ess = ["WSLS"] }
"""

# Small, but with every dataset that a result can have.
EVERYTHING = {
    "game": "two-by-two",
    "strategies": "memory-one",
    "epsilon": [0, 0.01],
    "grid": {
        "T": {"min": 0, "max": 3, "points": 36},
        "S": {"min": -2, "max": 1, "points": 20},
        "R": 1,
        "P": 0,
    },
    "names": {"AllD": "D D D D", "WSLS": "C D D C"},
    "regions": {"both": {"ess": ["AllD", "WSLS"]}, "best": {"efficient": ["WSLS"]}},
    "basins": {"epsilon": 0.01, "divisions": 12, "samples": 32, "simplex": {"T": 1.5, "S": -1}},
    "payoffs": {"epsilon": 0.01},
}


def seeds(count, quick):
    """Return that many seeds as parameters of a test, with all but the first few marked long."""
    return [pytest.param(n, marks=() if n < quick else pytest.mark.long) for n in range(count)]


def centres(low, high, points):
    return [low + Fraction(2 * n + 1, 2 * points) * (high - low) for n in range(points)]


def datasets(path):
    with h5py.File(path) as file:
        return {name: file[name][()] for name in file}


def texts(path, name):
    with h5py.File(path) as file:
        return file[name].asstr()[()]


def assert_same_datasets(first, second):
    np.testing.assert_equal(datasets(first), datasets(second))


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def payoff_rows(game):
    """Return the exact matrix of a game without parameters."""
    return [[game.payoffs[state].constant for state in row] for row in game.outcome]
