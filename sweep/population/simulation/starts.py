"""The random keys of a point's chains, and their first residents, which lie far apart."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Indices, Int
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.strategies import spelling
from sweep.population.points import PointBatch
from sweep.population.simulation.method import CHAINS


def starts(
    points: PointBatch, places: Indices, seed: int
) -> tuple[Int[NDArray[np.uint32], "2 lane"], Int[Indices, " lane"]]:
    """Keys and strategies, which depend on nothing but the seed, layer, point and chain.

    Up to CHAINS strategies all get their turn. Of more, the well-known ones come first, since a
    random draw would miss them and they are often hard to leave.
    """
    seeds = (
        np.random.SeedSequence(seed, spawn_key=(points.layer, key))
        for key in points.flat_indices[places].tolist()
    )
    words = np.array([each.generate_state(3 * CHAINS) for each in seeds]).reshape(-1, CHAINS, 3)
    size = points.job.strategies.size
    first = words[..., 2].astype(np.int64) * size >> 32
    known = np.arange(CHAINS) % size if size <= CHAINS else _well_known(points.job)
    first[:, : len(known)] = known
    keys = words[..., :2].reshape(-1, 2).T
    return np.asarray(keys, np.uint32), np.asarray(first.ravel(), np.int64)


@lru_cache(maxsize=4)
def _well_known(job: Job) -> tuple[int, ...]:
    state_space, actions = job.strategies.state_space, len(job.game.actions)
    rules = [
        (spelling.certain(action, actions),) * state_space.entry_count for action in range(actions)
    ]
    for name in spelling.STANDARD_STRATEGIES:
        with suppress(InputError):  # the class cannot express it
            rules.append(spelling.standard(name, state_space, name))
    known = []
    for rule in rules:
        with suppress(InputError):  # the list does not hold it
            known.append(job.strategies.index(rule, ""))
    return tuple(dict.fromkeys([*known, *job.names.values()]))[: CHAINS // 2]
