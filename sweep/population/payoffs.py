"""What the model gives a population: the payoffs at a batch of points.

`expansion` writes a stage payoff as an offset and a sum of terms, each a coefficient times a value
that depends on the point. Long-run averages are linear, so a pair's payoff less the offset is

    sum over terms of (the pair's average of that coefficient) * (the term's value).

The averages are computed once for all points that share their Markov chains. Large arrays of them
stay in the device cache from one task to the next.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from sweep import caches, kernels
from sweep.arrays import Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.model.markov.float_chains import FloatChains
from sweep.model.markov.round_table import Rewards
from sweep.model.markov.rounding import average_error
from sweep.model.play import earns_stage_payoffs
from sweep.population.expansion import weighted_sum
from sweep.population.points import PointBatch

# For each device and name: the key of what is cached and its arrays, and a lock.
_device_cache: dict[tuple[kernels.Device, str], tuple[object, object]] = {}
_device_cache_locks: dict[tuple[kernels.Device, str], threading.Lock] = {}


def pairs_earn_stage_payoffs(points: PointBatch) -> bool:
    """Return whether each pair's payoff is a stage payoff, so that no chain adds an error."""
    strategies, epsilon = points.job.strategies, points.job.epsilons[points.layer]
    return not points.settings.continuous and earns_stage_payoffs(strategies, epsilon)


def payoff_error(points: PointBatch) -> Float[Reals, " point"]:
    """Return a proven bound on the error of any pair's payoff less the offset."""
    expansion = points.payoffs
    if pairs_earn_stage_payoffs(points):
        return expansion.error
    longest = points.job.play(points.layer).at([max(along) for along in points.values])
    return expansion.error + average_error(longest, points.settings.continuous) * expansion.scale


def group_by_chains(job: Job, points: PointBatch) -> Iterator[tuple[Indices, FloatChains]]:
    """Yield the positions in the batch of points that share their Markov chains, and the chains."""
    play = job.play(points.layer)
    group_numbers = np.zeros(len(points), np.int64)
    for axis in play.chain_axes:
        group_numbers = group_numbers * len(points.values[axis]) + points.value_indices[axis]
    order = np.argsort(group_numbers, kind="stable")
    group_starts = np.flatnonzero(np.diff(group_numbers[order])) + 1
    for positions in np.split(order, group_starts):
        yield positions, FloatChains(play.at(points.exact_point(positions[0])))


def payoff_rewards(points: PointBatch, chains: FloatChains) -> Rewards:
    """Return the rewards whose averages are the coefficients of the payoff's terms."""
    return chains.rewards(points.payoffs.coefficients)


def exact_rewards(points: PointBatch, position: int, chains: FloatChains) -> Rewards:
    """Return the payoff less the offset at one point, as a single reward.

    Each stage payoff is computed exactly and then rounded, without the terms of the expansion. That
    would take seconds for the million payoffs of a large game, whose terms are summed instead.
    """
    if points.job.game.is_large:
        expansion = points.payoffs
        summed = weighted_sum(expansion.coefficients.T, expansion.values[:, position])
        return chains.rewards(summed[:, None])
    rows = points.job.stage_payoffs.at(points.exact_point(position)).rows
    offset_row = points.payoffs.offset_row
    if offset_row is not None:
        rows = tuple((value - rows[offset_row][0],) for (value,) in rows)
    return chains.rewards(np.array(rows, np.float64))


def payoffs_among(
    points: PointBatch, strategies: Int[Indices, " strategy"], position: int = 0
) -> Float[Reals, "strategy strategy"]:
    """Return the payoff matrix of these strategies at one point, from `exact_rewards`."""
    chains = FloatChains(points.job.play(points.layer).at(points.exact_point(position)))
    rewards = exact_rewards(points, position, chains)
    return np.asarray(chains.tensor(rewards, strategies, strategies)[0])


def event_rewards(job: Job, chains: FloatChains) -> Rewards:
    """Return a column for each action, and for each environment if the game has any."""
    if not job.game.environments:
        return chains.action_rewards()
    return np.concatenate([chains.action_rewards(), chains.environment_rewards()], axis=-1)


def observable_rewards(points: PointBatch, chains: FloatChains) -> Rewards:
    """Return the columns of `payoff_rewards`, and then those of `event_rewards`."""
    columns = [payoff_rewards(points, chains), event_rewards(points.job, chains)]
    return np.concatenate(columns, axis=-1)


def combine_terms(
    points: PointBatch, averages: Float[Reals, "column point"]
) -> Float[Reals, "mean point"]:
    """Turn averages of `observable_rewards` into means, by summing the terms into a payoff."""
    values = points.payoffs.values
    payoff = points.payoffs.offset + weighted_sum(averages[: len(values)], values)
    return np.vstack([payoff, averages[len(values) :]])


def cache_key(points: PointBatch, chains: FloatChains) -> object:
    """Return all that the pairs' averages of `observable_rewards` depend on."""
    return chains.play, points.job.stage_payoffs, points.payoffs.offset_row


def device_cached(name: str, key: object, compute: Callable[[], object]) -> Any:
    """Return the arrays of `compute()` on the current device.

    Each device keeps the latest arrays under each name, and reuses them while the key is equal.
    """
    slot = kernels.current_device(), name
    with _device_cache_locks.setdefault(slot, threading.Lock()):
        if slot not in _device_cache or _device_cache[slot][0] != key:
            _device_cache.pop(slot, None)  # so that the old and the new are not held together
            _device_cache[slot] = key, jax.block_until_ready(kernels.on_device(compute()))
        return _device_cache[slot][1]


def clear_device_cache() -> None:
    _device_cache.clear()


caches.register(clear_device_cache)
