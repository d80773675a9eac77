"""Kernels for the replicator equation dx_i/dt = x_i (payoff_i - mean payoff).

Orbits are followed in log-frequencies, where a strategy that is dying out moves in a straight line
and costs no steps. The Dormand-Prince 5(4) pair chooses each orbit's step size, so payoff
differences of any size are handled alike.

A game is a matrix G[i, j] = payoff(i, j) - payoff(j, j), which has the same orbits as the payoffs.
Arrays end in the lane axis, and each lane follows one orbit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Float, Int
from sweep.kernels import Kernel, gather_lanes, horner, materialise

UNDECIDED = -1
TOLERANCE = 1e-5

_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_TAYLOR = [1 / math.factorial(n) for n in range(10)]
_LONGEST_STEP = 1e200
_CAUTION = 1 - 1e-8  # so that rounding cannot certify a start that lies on a separatrix


_Array = TypeVar("_Array")
Game = Float[Array, "strategy strategy lane"]
Lanes = Float[Array, "strategy lane"]


class Orbits(NamedTuple, Generic[_Array]):
    logs: _Array
    """(strategy, lane): log-frequencies, shifted so that the largest is 0."""
    step: _Array


def _across(combine: Callable[[Array, Array], Array], rows: Iterable[Array]) -> Array:
    """Reduce the first axis by slices, which fuse with the work around them."""
    return reduce(combine, rows)


def _exp(x: Array) -> Array:
    """exp(x) to 11 digits, far more than a step needs. `jnp.exp` makes steps a third slower."""
    twos = jnp.floor(x * (1 / math.log(2)) + 0.5)
    series = horner(_TAYLOR, x - twos * math.log(2))
    # Adding 2^52 leaves the biased exponent in the low bits, which the shift moves into place.
    biased = jnp.where(twos > 1023, 1024, twos) + (2.0**52 + 1023)
    power = (biased.view(jnp.int64) << 52).view(jnp.float64)
    return jnp.where(twos > -1023, series * power, 0)


def _growth(game: Game, logs: Lanes) -> Lanes:
    weights = materialise(_exp(logs))
    earned = _across(jnp.add, (game[:, n] * weight[None] for n, weight in enumerate(weights)))
    return materialise(earned / _across(jnp.add, weights)[None])


def _certified(game: Array, x: Array) -> Array:
    """The strategy that is sure to take over from frequencies in proportion to `x`, or UNDECIDED.

    With many strategies only the most frequent one is tried.
    """
    ranks = jnp.arange(len(game), dtype=jnp.int32).reshape(-1, *[1] * (x.ndim - 1))
    if len(game) > 4:
        most = materialise(_across(jnp.maximum, x))
        leader = materialise(_across(jnp.maximum, jnp.where(x == most[None], ranks, 0)))
        chosen = ranks == leader[None]
        own = materialise(_across(jnp.add, jnp.where(chosen[:, None], game, 0)))
        return jnp.where(_has_won(game, own, chosen, x), leader, UNDECIDED)
    winner = jnp.array(UNDECIDED, jnp.int32)
    for candidate, own in enumerate(game):
        winner = jnp.where(_has_won(game, own, ranks == candidate, x), candidate, winner)
    return winner


def _has_won(game: Array, own: Array, chosen: Array, x: Array) -> Array:
    """Whether the chosen strategy i, whose row is `own`, is sure to take over.

    It is if, for every other j,
        (G[i, i] - G[j, i]) x[i] + sum over l != i of min(0, G[i, l] - G[j, l]) x[l] > 0,
    because every ratio x[j]/x[i] then falls for ever. Zero will do where i beats j by the second
    ESS condition.
    """
    leads = (own[n][None] - game[:, n] for n in range(len(game)))
    terms = (
        jnp.where(chosen[n][None], lead * _CAUTION, jnp.minimum(lead, 0)) * x[n][None]
        for n, lead in enumerate(leads)
    )
    rate = _across(jnp.add, terms)
    falls = jnp.where(chosen, x > 1e-100, (rate > 0) | ((rate == 0) & (own > 0)))
    return _across(jnp.logical_and, materialise(falls))


def _attempt(
    game: Game, logs: Lanes, step: Float[Array, " lane"], slope: Lanes
) -> tuple[Lanes, Float[Array, " lane"], Lanes]:
    """One step, or none if its error is too large; either way with a better step size."""
    slopes = [slope]

    def along(weights: Sequence[float]) -> Array:
        return step[None] * _across(
            jnp.add, (w * k for w, k in zip(weights, slopes, strict=True) if w)
        )

    for weights in _STAGES:
        slopes.append(_growth(game, moved := logs + along(weights)))
    moved = materialise(moved)
    moved = materialise(moved - _across(jnp.maximum, moved)[None])
    allowed = TOLERANCE * (1 - jnp.maximum(logs, moved))
    excess = materialise(_across(jnp.maximum, materialise(jnp.abs(along(_ERROR)) / allowed)))
    good = excess <= 1  # false too if the step was so long that exp overflowed
    factor = jnp.minimum(0.85 * jax.lax.rsqrt(jnp.sqrt(excess)), 8)
    step = jnp.minimum(step * jnp.where(factor > 0.1, factor, 0.1), _LONGEST_STEP)
    return jnp.where(good[None], moved, logs), step, jnp.where(good[None], slopes[-1], slope)


def _advance(
    games: Float[Array, "strategy strategy game"],
    starts: Float[Array, "strategy start"],
    orbit: Int[Array, " lane"],
    fresh: Bool[Array, " lane"],
    state: Orbits[Array],
    *,
    steps: int,
) -> tuple[Orbits[Array], Int[Array, " lane"]]:
    """Try `steps` steps in each lane, and return the lanes with their winners.

    starts: log-frequencies with the largest at 0.
    orbit:  game * number of starts + start.
    fresh:  whether to begin that orbit now.
    """
    which = materialise(jax.lax.div(orbit, np.int32(starts.shape[1])))
    start = materialise(orbit - which * starts.shape[1])
    game = gather_lanes(games, which)
    logs = materialise(jnp.where(fresh[None], gather_lanes(starts, start), state.logs))
    slope = _growth(game, logs)
    spread = _across(jnp.maximum, slope) - _across(jnp.minimum, slope)
    step = jnp.where(fresh, jnp.minimum(0.8 / spread, _LONGEST_STEP), state.step)
    logs, step, _ = jax.lax.fori_loop(
        0, steps, lambda _, carried: _attempt(game, *carried), (logs, step, slope)
    )
    return Orbits(logs, step), _certified(game, materialise(_exp(logs)))


def _certify_starts(
    games: Float[Array, "strategy strategy game"], starts: Float[Array, "strategy start"]
) -> Int[Array, "game start"]:
    """The winners that are certain from the outset, from frequencies."""
    return _certified(games[..., None], starts[:, None, :]).astype(jnp.int16)


advance = Kernel(_advance, static=("steps",))
certify_starts = Kernel(_certify_starts)
