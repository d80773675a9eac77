"""The random keys of a point's chains, and their first residents, which lie far apart."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Float, Indices, Int, Reals, Shaped
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.strategies.sets import StrategyClass
from sweep.model.strategies.standard import standard_strategy
from sweep.model.strategies.strategy import Strategy, certain
from sweep.population.points import PointBatch
from sweep.population.simulation.method import CHAINS

# A seeded result depends on these. The second are added only for three rounds of memory.
_WELL_KNOWN = ("ALLC", "ALLD", "TFT", "WSLS", "GRIM")
_WITH_LONGER_MEMORY = ("CAPRI", "AON3", "AON2", "TFT-ATFT", "TF2T")


class Starts(NamedTuple):
    """Each chain's key and first resident."""

    keys: Shaped[NDArray[np.uint32], "2 lane"]
    indices: Int[Indices, " lane"]
    """They are 0 in a class that is too large to list."""
    residents: Float[Reals, "entry action lane"]


def starts_of(
    points: PointBatch,
    positions: Int[Indices, " point"],
    listed: Float[Reals, "entry action strategy"],
) -> Starts:
    """Return each chain's key and first resident, for the points at these positions in the batch.

    Both depend only on the seed, the layer, the point's index in the grid and the chain's number.
    If there are at most CHAINS strategies, each starts some chain. Otherwise up to half the chains
    start from well-known strategies, which a random draw would miss and which are often hard to
    leave. The others start from strategies drawn uniformly. A list gives its residents
    from `listed`.
    """
    strategies, seed = points.job.strategies, points.settings.seed
    words = np.array(
        [
            np.random.SeedSequence(seed, spawn_key=(points.layer, index)).generate_state(3 * CHAINS)
            for index in points.flat_indices[positions].tolist()
        ],
        np.uint32,
    ).reshape(-1, CHAINS, 3)
    # Of a chain's three 32-bit words, two are its key and the third picks its first resident.
    keys = words[..., :2].reshape(-1, 2).T
    if isinstance(strategies, StrategyClass) and not strategies.is_listable:
        residents = _residents_of_large_class(points.job, strategies, words[..., 2])
        return Starts(keys, np.zeros(keys.shape[1], np.int64), residents)
    count = strategies.size
    drawn = (words[..., 2].astype(np.int64) * count) >> 32
    chosen = np.arange(CHAINS) % count if count <= CHAINS else _well_known_strategies(points.job)
    drawn[:, : len(chosen)] = chosen
    indices = drawn.ravel()
    if isinstance(strategies, StrategyClass):
        return Starts(keys, indices, np.moveaxis(strategies.probabilities(indices), 0, -1))
    return Starts(keys, indices, listed[..., indices])


def _residents_of_large_class(
    job: Job, strategies: StrategyClass, words: Shaped[NDArray[np.uint32], "point chain"]
) -> Float[Reals, "entry action lane"]:
    """One word is too short for an index, so it seeds a word for each entry."""
    count, entries = len(job.game.actions), strategies.memory.entry_count
    by_entry = [np.random.SeedSequence(word).generate_state(entries) for word in words.flat]
    actions = (np.array(by_entry, np.int64).reshape(*words.shape, entries) * count) >> 32
    for chain, index in enumerate(_well_known_strategies(job)):
        actions[:, chain] = strategies.actions_of(index)
    return np.asarray(np.moveaxis(np.eye(count)[actions.reshape(-1, entries)], 0, -1))


@lru_cache(maxsize=4)
def _well_known_strategies(job: Job) -> tuple[int, ...]:
    """Return the unconditional strategies, some standard ones and those that the job names."""
    memory, actions = job.strategies.memory, len(job.game.actions)
    candidates = [
        Strategy(memory, (certain(a, actions),) * memory.entry_count) for a in range(actions)
    ]
    for name in _WELL_KNOWN + (_WITH_LONGER_MEMORY if memory.rounds == 3 else ()):
        with suppress(InputError):  # The game has no such strategy.
            candidates.append(standard_strategy(name, memory.rules, name))
    in_class = filter(None, (each.expressed_in(memory) for each in candidates))
    indices = [n for n in map(job.strategies.position, in_class) if n is not None]
    return tuple(dict.fromkeys([*indices, *job.names.values()]))[: CHAINS // 2]
