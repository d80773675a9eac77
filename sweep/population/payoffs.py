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
from sweep.model.markov.chains import Chains, Rewards
from sweep.model.strategies.sets import StrategyClass
from sweep.population.points import Points

_ALIGNMENT = 64  # bytes

_held: dict[tuple[kernels.Device, str], tuple[object, object]] = {}
_holding: dict[tuple[kernels.Device, str], threading.Lock] = {}


def weights(job: Job, points: Points) -> Float[Reals, "monomial point"]:
    """What each column of the job's payoff table is multiplied by."""
    coordinates = [points.coordinate(axis) for axis in range(len(job.axes))]

    def monomial(exponents: tuple[int, ...]) -> Float[Reals, " point"]:
        factors = (x for x, power in zip(coordinates, exponents, strict=True) for _ in range(power))
        return np.asarray(np.prod([np.ones(len(points)), *factors], axis=0))

    below = sum(float(factor) * monomial(exponents) for exponents, factor in job.table.below)
    return np.array([monomial(exponents) / below for exponents in job.table.monomials])


def payoff_scale(job: Job, points: Points) -> Float[Reals, " point"]:
    """No payoff, and no sum on the way to one, is larger than this."""
    return weighted(np.abs(job.table.coefficients).max(axis=0), np.abs(weights(job, points)))


def weighted(coefficients: Float[Reals, "monomial ..."], by: Float[Reals, "monomial ..."]) -> Reals:
    """A sum of products in one fixed order, so that a point's value ignores its neighbours."""
    return np.asarray(sum(each * weight for each, weight in zip(coefficients, by, strict=True)))


def by_chain(job: Job, points: Points) -> Iterator[tuple[Indices, Chains]]:
    """The places of the points that share their chains, with those."""
    play, kinds = job.play(points.layer), np.zeros(len(points), np.int64)
    for axis in play.variables:
        kinds = kinds * len(points.values[axis]) + points.picks[axis]
    order = np.argsort(kinds, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        yield places, Chains(play.at(points.exact(places[0])))


def paid(job: Job, chains: Chains) -> Rewards:
    """A column for each monomial."""
    return chains.rewards(job.table.coefficients)


def observed(job: Job, chains: Chains) -> Rewards:
    """A column for each monomial, then each action, then each environment if the game has any."""
    environments = [chains.environment_rewards()] * bool(job.game.environments)
    return np.concatenate([paid(job, chains), chains.action_rewards(), *environments], axis=-1)


def means(columns: Float[Reals, "column point"], by: Float[Reals, "monomial point"]) -> Reals:
    """From averages of `observed`, with the monomials summed into one payoff."""
    return np.vstack([weighted(columns[: len(by)], by), columns[len(by) :]])


def resident(slot: str, key: object, build: Callable[[], object]) -> Any:
    """Large arrays on the current device, which keeps the last of each slot for the next task."""
    place = kernels.current_device(), slot
    with _holding.setdefault(place, threading.Lock()):
        if _held.get(place, (None,))[0] != key:
            _held.pop(place, None)
            _held[place] = key, jax.block_until_ready(kernels.on_device(build()))
        return _held[place][1]


def resident_tensor(job: Job, chains: Chains, multiple: int) -> Float[Array, "monomial n n"]:
    """The payoffs of all pairs, padded with zeros to a multiple."""

    def build() -> Reals:
        everyone, rewards = np.arange(count := job.strategies.size), paid(job, chains)
        if not isinstance(job.strategies, StrategyClass):
            return padded(chains.tensor(rewards, everyone, everyone), multiple)
        room = _room(rewards.shape[-1], count, multiple)
        deque(chains.blocks(rewards, everyone, room), maxlen=0)
        return room

    tensor: Array = resident("payoffs", (chains.play, job.table, multiple), build)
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


def release_tensors() -> None:
    _held.clear()
