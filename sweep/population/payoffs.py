"""What the model gives a population: payoffs as weights of each point times coefficients."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

from sweep import kernels
from sweep.arrays import Float, Indices, Reals
from sweep.config.job import Job
from sweep.model.markov.float_chains import FloatChains, Rewards
from sweep.model.strategies.sets import StrategyClass
from sweep.population.points import PointBatch

_ALIGNMENT = 64  # bytes

_held: dict[tuple[kernels.Device, str], tuple[object, object]] = {}
_holding: dict[tuple[kernels.Device, str], threading.Lock] = {}


def monomial_values(job: Job, points: PointBatch) -> Float[Reals, "monomial point"]:
    """What each column of the job's payoff table is multiplied by."""
    coordinates = [points.coordinate(axis) for axis in range(len(job.axes))]

    def monomial(exponents: tuple[int, ...]) -> Float[Reals, " point"]:
        factors = (x for x, power in zip(coordinates, exponents, strict=True) for _ in range(power))
        return np.asarray(np.prod([np.ones(len(points)), *factors], axis=0))

    below = sum(
        float(factor) * monomial(exponents) for exponents, factor in job.stage_payoffs.denominator
    )
    return np.array([monomial(exponents) / below for exponents in job.stage_payoffs.monomials])


def payoff_scale(job: Job, points: PointBatch) -> Float[Reals, " point"]:
    """No payoff, and no sum on the way to one, is larger than this."""
    return weighted_sum(
        np.abs(job.stage_payoffs.coefficients).max(axis=0), np.abs(monomial_values(job, points))
    )


def weighted_sum(
    coefficients: Float[Reals, "monomial ..."], by: Float[Reals, "monomial ..."]
) -> Reals:
    """A sum of products in one fixed order, so that a point's value ignores its neighbours."""
    return np.asarray(sum(each * weight for each, weight in zip(coefficients, by, strict=True)))


def group_by_chains(job: Job, points: PointBatch) -> Iterator[tuple[Indices, FloatChains]]:
    """The places of the points that share their chains, with those."""
    play, kinds = job.play(points.layer), np.zeros(len(points), np.int64)
    for axis in play.chain_axes:
        kinds = kinds * len(points.values[axis]) + points.picks[axis]
    order = np.argsort(kinds, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        yield places, FloatChains(play.at(points.exact_point(places[0])))


def payoff_rewards(job: Job, chains: FloatChains) -> Rewards:
    """A column for each monomial."""
    return chains.rewards(job.stage_payoffs.coefficients)


def observable_rewards(job: Job, chains: FloatChains) -> Rewards:
    """A column for each monomial, then each action, then each environment if the game has any."""
    environments = [chains.environment_rewards()] * bool(job.game.environments)
    return np.concatenate(
        [payoff_rewards(job, chains), chains.action_rewards(), *environments], axis=-1
    )


def combine_monomials(
    columns: Float[Reals, "column point"], by: Float[Reals, "monomial point"]
) -> Reals:
    """From averages of `observed`, with the monomials summed into one payoff."""
    return np.vstack([weighted_sum(columns[: len(by)], by), columns[len(by) :]])


def device_cached(slot: str, key: object, build: Callable[[], object]) -> Any:
    """Large arrays on the current device, which keeps the last of each slot for the next task."""
    place = kernels.current_device(), slot
    with _holding.setdefault(place, threading.Lock()):
        if _held.get(place, (None,))[0] != key:
            _held.pop(place, None)
            _held[place] = key, jax.block_until_ready(kernels.on_device(build()))
        return _held[place][1]


def resident_tensor(job: Job, chains: FloatChains, multiple: int) -> Float[Array, "monomial n n"]:
    """The payoffs of all pairs, padded with zeros to a multiple."""

    def build() -> Reals:
        everyone, rewards = np.arange(count := job.strategies.size), payoff_rewards(job, chains)
        if not isinstance(job.strategies, StrategyClass):
            return padded(chains.tensor(rewards, everyone, everyone), multiple)
        room = _room(rewards.shape[-1], count, multiple)
        deque(chains.blocks(rewards, everyone, room), maxlen=0)
        return room

    tensor: Array = device_cached("payoffs", (chains.play, job.stage_payoffs, multiple), build)
    return tensor


def padded(tensor: Float[Reals, "monomial n n"], multiple: int) -> Reals:
    monomials, count, _ = tensor.shape
    room = _room(monomials, count, multiple)
    room[:, :count, :count] = tensor
    return room


def _room(monomials: int, count: int, multiple: int) -> Float[Reals, "monomial padded padded"]:
    """Zeros, aligned so that a CPU device uses them in place and makes no copy."""
    side = count + -count % multiple
    flat = np.zeros(monomials * side**2 + _ALIGNMENT // 8)
    start = -flat.ctypes.data % _ALIGNMENT // 8
    return flat[start : start + monomials * side**2].reshape(monomials, side, side)


def clear_device_cache() -> None:
    _held.clear()
