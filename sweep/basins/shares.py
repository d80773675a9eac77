"""The share of starting populations that each ESS wins."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Float, Reals
from sweep.basins import starts
from sweep.basins.orbits import Winners, trace, winners
from sweep.basins.replicator import UNDECIDED
from sweep.basins.settings import BasinSettings

_DRAWN_DIVISIONS = 9
_DRAWN_POINTS = 100


def basin_shares(
    games: Float[Reals, "game strategy strategy"], settings: BasinSettings
) -> Float[Reals, "game strategy+1"]:
    """Each strategy's share and then the undecided one. They sum to 1."""
    count = games.shape[1]
    if count <= 1:
        return np.tile(np.eye(count + 1)[0], (len(games), 1))
    if count == 2:
        return _two_strategies(first=-games[:, 1, 0], second=-games[:, 0, 1])
    if count == 3:
        populations = starts.lattice(settings.divisions)
    else:
        populations = starts.quasi_random(count, settings.samples, settings.seed)
    tallies = [
        np.bincount(won - UNDECIDED, minlength=count + 1) for won in winners(games, populations)
    ]
    return np.roll(tallies, -1, axis=1) / len(populations)


def _two_strategies(first: Reals, second: Reals) -> Reals:
    """From each strategy's advantage at home: first / (first + second) if both are positive.

    A strategy that is unstable at this error rate wins nothing. If both are, they coexist.
    """
    ahead = np.stack([first, second], axis=1)
    claims = np.where((ahead > 0).any(axis=1, keepdims=True), ahead.clip(0), 0.0)
    claims += (ahead == 0) & (ahead[:, ::-1] < 0)  # stable by the second condition
    claims = np.hstack([claims, claims.sum(axis=1, keepdims=True) == 0])
    return np.asarray(claims / claims.sum(axis=1, keepdims=True))


class Simplex(NamedTuple):
    """One three-strategy game, ready to draw."""

    winner: Winners
    orbits: Reals


def simplex(game: Reals, settings: BasinSettings) -> Simplex:
    (won,) = winners(game[None], starts.lattice(settings.divisions))
    return Simplex(won, trace(game, starts.lattice(_DRAWN_DIVISIONS), _DRAWN_POINTS))
