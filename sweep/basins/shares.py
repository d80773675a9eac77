"""The share of the initial populations from which each stable strategy takes over."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sweep import resuming
from sweep.arrays import Float, Indices, Int, Reals
from sweep.basins import starts
from sweep.basins.certificate import UNDECIDED
from sweep.basins.orbits import Winners, games_per_batch, orbit_paths, winners
from sweep.basins.settings import BasinSettings

_DRAWN_DIVISIONS = 9
"""The orbits in the figure of the simplex start on this lattice, which has 28 points."""
_POINTS_PER_DRAWN_ORBIT = 100


def basin_shares(
    games: Float[Reals, "game strategy strategy"], settings: BasinSettings
) -> Float[Reals, "game strategy+1"]:
    """Return each strategy's share of the starts, and then the undecided share. They sum to 1.

    A game is the matrix G_ij = payoff(i, j) - payoff(j, j). A lone strategy wins every start, and
    with no strategy every start is undecided. Two have a closed form. The starts of three are
    counted on a lattice, and those of more on a quasi-random sample.
    """
    count = games.shape[1]
    if count <= 1:
        return np.tile(np.eye(count + 1)[0], (len(games), 1))
    if count == 2:
        return _shares_of_two(games)
    if count == 3:
        populations = starts.lattice(settings.divisions)
    else:
        populations = starts.quasi_random(count, settings.samples, settings.seed)

    def tally(batch: Float[Reals, "batch strategy strategy"]) -> list[Indices]:
        by_game = [
            np.bincount(np.where(winner == UNDECIDED, count, winner), minlength=count + 1)
            for winner in winners(batch, populations)
        ]
        return [np.array(by_game)]

    tallies: list[Indices] = []
    step = games_per_batch(populations)
    for first in range(0, len(games), step):
        batch = games[first : first + step]
        tallies += resuming.once(
            f"games from {first}", len(batch) / len(games), partial(tally, batch)
        )
    return np.concatenate(tallies) / len(populations)


def _shares_of_two(games: Float[Reals, "game 2 2"]) -> Float[Reals, "game 3"]:
    """Return the shares of two strategies, from their invasion margins against each other.

    The margins are a = payoff(0, 0) - payoff(1, 0) and b = payoff(1, 1) - payoff(0, 1). If both are
    positive, the rest point x_0 = b / (a + b) divides the basins, whose shares are a / (a + b) and
    b / (a + b). Otherwise a strategy wins every start if its margin is positive, or if it is 0 and
    the other's is negative (the second ESS condition). If neither does, every start is undecided.
    """
    margins = -np.stack([games[:, 1, 0], games[:, 0, 1]], axis=1)
    by_second_condition = (margins == 0) & (margins[:, ::-1] < 0)
    weights = margins.clip(0) + by_second_condition
    is_undecided = weights.sum(axis=1, keepdims=True) == 0
    weights = np.hstack([weights, is_undecided])
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class SimplexPortrait(NamedTuple):
    """What the figure of a game of three strategies shows."""

    winner: Int[Winners, " start"]
    """The winner from each start of the lattice."""
    orbits: Float[Reals, "orbit point 3"]


def simplex_portrait(game: Float[Reals, "3 3"], settings: BasinSettings) -> SimplexPortrait:
    """Return the basins of one game of three strategies, and a few of its orbits."""
    (winner,) = winners(game[None], starts.lattice(settings.divisions))
    orbits = orbit_paths(game, starts.lattice(_DRAWN_DIVISIONS), _POINTS_PER_DRAWN_ORBIT)
    return SimplexPortrait(winner, orbits)
