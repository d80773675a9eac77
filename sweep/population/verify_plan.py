"""Which points of a population `verify` solves again, and how much time it gives them.

All times are estimates from the job, so what is checked does not depend on the machine.
"""

from dataclasses import dataclass

import numpy as np

from sweep.analysis.verification import Index, Verification
from sweep.population.outcome import Mark

_MOST_SECONDS_TO_SOLVE_AGAIN = 10  # for all the sampled layers of a map of any size
_MOST_POINTS_OF_A_SMALL_MAP = 128
_SMALL_MAP_SECONDS_PER_SAMPLE = 30  # in each layer

_MARKED_SHARE = 0.75
"""The part of a sample that marked points get first. The consistency checks are weakest there."""

# The time for the second way in a layer. It allows for at least the default number of samples.
_SECONDS_PER_SAMPLE = 2
_FEWEST_SECONDS = 32
_MOST_SECONDS_FOR_ONE_POINT = 120


def is_solved_in_full(verification: Verification, seconds: float) -> bool:
    """Return whether the job's own code solves every point of a layer, which takes this long."""
    point_count, samples = verification.contents.job.point_count, verification.samples
    is_small = point_count <= _MOST_POINTS_OF_A_SMALL_MAP
    return (
        point_count <= samples
        or seconds * len(verification.layers) < _MOST_SECONDS_TO_SOLVE_AGAIN
        or (is_small and seconds <= _SMALL_MAP_SECONDS_PER_SAMPLE * samples)
    )


def sample_of(verification: Verification, layer: int) -> list[Index]:
    """Return a layer's sample: a point of each mark, then more marked points, then any points."""
    first = list(verification.point_of_each_value("population_mark", layer))
    count = int(_MARKED_SHARE * verification.samples)
    return verification.random_points([*first, *_marked_points(verification, layer, count, first)])


def _marked_points(
    verification: Verification, layer: int, count: int, taken: list[Index]
) -> list[Index]:
    """Return random marked points, so many that with the marked ones of `taken` there are `count`.

    The map is read a tile at a time. Each point draws a key, and those with the least keys stay.
    """
    array = verification.contents.array("population_mark")
    tiles = len(array.tiling) // array.shape[0]
    indices, keys = np.empty((0, array.ndim), np.int64), np.empty(0)
    for window, marks in array.chunks(range(layer * tiles, (layer + 1) * tiles)):
        found = np.argwhere(marks != Mark.NONE) + np.array([part.start for part in window])
        keys = np.concatenate([keys, verification.random.random(len(found))])
        least = np.argsort(keys)[:count]
        indices, keys = np.concatenate([indices, found])[least], keys[least]
    marked = [index for index in taken if array[layer, *index] != Mark.NONE]
    return list(dict.fromkeys([*marked, *map(tuple, indices[:, 1:].tolist())]))[:count]


class OutOfTimeError(Exception):
    """A `Budget` does not allow the next piece of work."""


@dataclass
class Budget:
    """The time that one layer has for solving points in a second way."""

    samples: int
    spent: float = 0
    points_done: int = 0

    def spend(self, seconds: float) -> None:
        """Take the time for a piece of work, or raise `OutOfTimeError`.

        The first point may take longer, since otherwise there might be none.
        """
        limit = max(_SECONDS_PER_SAMPLE * self.samples, _FEWEST_SECONDS)
        if not self.points_done:
            limit = max(limit, _MOST_SECONDS_FOR_ONE_POINT)
        if self.spent + seconds > limit:
            raise OutOfTimeError
        self.spent += seconds
