"""The random keys of a point's chains, and their first residents, which lie far apart."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Indices, Int, Shaped
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.strategies.standard import standard_strategy
from sweep.model.strategies.strategy import Strategy, certain
from sweep.population.points import PointBatch
from sweep.population.simulation.method import CHAINS

_WELL_KNOWN = ("ALLC", "ALLD", "TFT", "WSLS", "GRIM")  # A seeded result depends on these.


def keys_and_first_residents(
    points: PointBatch, positions: Int[Indices, " point"], seed: int
) -> tuple[Shaped[NDArray[np.uint32], "2 lane"], Int[Indices, " lane"]]:
    """Return each chain's key and first resident, for the points at these positions in the batch.

    Both depend only on the seed, the layer, the point's index in the grid and the chain's number.
    If there are at most CHAINS strategies, each starts some chain. Otherwise up to half the chains
    start from well-known strategies, which a random draw would miss and which are often hard to
    leave. The others start from strategies drawn uniformly.
    """
    words = np.array(
        [
            np.random.SeedSequence(seed, spawn_key=(points.layer, index)).generate_state(3 * CHAINS)
            for index in points.flat_indices[positions].tolist()
        ]
    ).reshape(-1, CHAINS, 3)
    # Of a chain's three 32-bit words, two are its key and the third picks its first resident.
    keys = words[..., :2].reshape(-1, 2).T
    count = points.job.strategies.size
    residents = (words[..., 2].astype(np.int64) * count) >> 32
    chosen = np.arange(CHAINS) % count if count <= CHAINS else _well_known_strategies(points.job)
    residents[:, : len(chosen)] = chosen
    return np.asarray(keys, np.uint32), np.asarray(residents.ravel(), np.int64)


@lru_cache(maxsize=4)
def _well_known_strategies(job: Job) -> tuple[int, ...]:
    """Return the unconditional strategies, the standard ones and those that the job names."""
    memory, actions = job.strategies.memory, len(job.game.actions)
    candidates = [
        Strategy(memory, (certain(a, actions),) * memory.entry_count) for a in range(actions)
    ]
    for name in _WELL_KNOWN:
        with suppress(InputError):  # The game has no such strategy.
            candidates.append(standard_strategy(name, memory.rules, name))
    in_class = filter(None, (each.expressed_in(memory) for each in candidates))
    indices = [n for n in map(job.strategies.position, in_class) if n is not None]
    return tuple(dict.fromkeys([*indices, *job.names.values()]))[: CHAINS // 2]
