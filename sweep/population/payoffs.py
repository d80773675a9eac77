"""What the model gives a population: the payoffs at a batch of points.

A stage payoff is a sum of coefficients times monomials of the swept parameters, over a common
denominator. Long-run averages are linear, so a pair's payoff at a point is

    sum over monomials of (the pair's average of that coefficient) * (the monomial's value).

The averages are computed once for all points that share their Markov chains. Large arrays of them
stay in the device cache from one task to the next.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from sweep import caches, kernels
from sweep.arrays import Float, Indices, Reals
from sweep.config.job import Job
from sweep.model.markov.float_chains import FloatChains
from sweep.model.markov.transition_table import Rewards
from sweep.population.points import PointBatch

# For each device and name: the key of what is cached and its arrays, and a lock.
_device_cache: dict[tuple[kernels.Device, str], tuple[object, object]] = {}
_device_cache_locks: dict[tuple[kernels.Device, str], threading.Lock] = {}


def monomial_values(job: Job, points: PointBatch) -> Float[Reals, "monomial point"]:
    """Return the value of each monomial of the stage payoffs, divided by their denominator."""
    coordinates = [points.coordinate(axis) for axis in range(len(job.axes))]

    def value(exponents: tuple[int, ...]) -> Float[Reals, " point"]:
        product = np.ones(len(points))
        for coordinate, exponent in zip(coordinates, exponents, strict=True):
            for _ in range(exponent):
                product = product * coordinate
        return product

    denominator = sum(
        float(coefficient) * value(exponents)
        for exponents, coefficient in job.stage_payoffs.denominator
    )
    return np.array([value(exponents) / denominator for exponents in job.stage_payoffs.monomials])


def payoff_scale(job: Job, points: PointBatch) -> Float[Reals, " point"]:
    """Return a bound on the size of every payoff, and of every partial sum over the monomials."""
    largest_coefficients = np.abs(job.stage_payoffs.coefficients).max(axis=0)
    return weighted_sum(largest_coefficients, np.abs(monomial_values(job, points)))


def weighted_sum(
    coefficients: Float[Reals, "monomial ..."], weights: Float[Reals, "monomial ..."]
) -> Reals:
    """Return the sum over the first axis of coefficients * weights.

    Unlike a matrix product it adds in one fixed order, so a point's value does not depend on which
    other points are in its batch.
    """
    pairs = zip(coefficients, weights, strict=True)
    return np.asarray(sum(coefficient * weight for coefficient, weight in pairs))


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


def payoff_rewards(job: Job, chains: FloatChains) -> Rewards:
    """Return the rewards whose averages are the coefficients of the payoff's monomials."""
    return chains.rewards(job.stage_payoffs.coefficients)


def observable_rewards(job: Job, chains: FloatChains) -> Rewards:
    """Return a column for each monomial, each action, and each environment if the game has any."""
    columns = [payoff_rewards(job, chains), chains.action_rewards()]
    if job.game.environments:
        columns.append(chains.environment_rewards())
    return np.concatenate(columns, axis=-1)


def combine_monomials(
    averages: Float[Reals, "column point"], values: Float[Reals, "monomial point"]
) -> Float[Reals, "mean point"]:
    """Turn averages of `observable_rewards` into means, by summing the monomials into a payoff."""
    return np.vstack([weighted_sum(averages[: len(values)], values), averages[len(values) :]])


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
