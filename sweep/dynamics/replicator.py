"""Kernels for the replicator equation dx_i/dt = x_i (payoff_i - mean payoff).

Orbits are followed in log-frequencies, where a strategy that is dying out moves in a straight line
and costs no steps. The Dormand-Prince 5(4) pair chooses each orbit's step size, so payoff
differences of any size are handled alike.

A game is a matrix G[i, j] = payoff(i, j) - payoff(j, j), which has the same orbits as the payoffs.
Arrays end in the lane axis, and each lane follows one orbit.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.kernels import Kernel, stored

UNDECIDED = -1
TOLERANCE = 1e-6

_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_LONGEST_STEP = 1e200


class Orbits(NamedTuple):
    logs: Array
    """(strategy, lane): log-frequencies, up to a constant."""
    step: Array


def _frequencies(logs: Array) -> Array:
    weights = stored(jnp.exp(logs - stored(_across(jnp.maximum, logs))))
    return stored(weights * stored(1 / _across(jnp.add, weights)))


def _across(combine: jnp.ufunc, rows: Array) -> Array:
    """Reduce the first axis by slices, which fuse with the work around them."""
    combined: Array = jax.tree.reduce(combine, list(rows))
    return combined


def _growth(game: Array, logs: Array) -> Array:
    x = _frequencies(logs)
    return stored(_across(jnp.add, [game[:, n] * x[n] for n in range(len(x))]))


def _certified(game: Array, x: Array) -> Array:
    """The strategy that is sure to take over from frequencies `x`, or UNDECIDED.

    Strategy i has won if, for every other j,
        (G[i, i] - G[j, i]) x[i] + sum over l != i of min(0, G[i, l] - G[j, l]) x[l] > 0,
    because every ratio x[j]/x[i] then falls for ever. Zero will do where i beats j by the second
    ESS condition. With many strategies only the most frequent one is tried.
    """
    count = len(game)
    ranks = jnp.arange(count, dtype=jnp.int32).reshape(-1, *[1] * (x.ndim - 1))
    leader = stored(_across(jnp.maximum, jnp.where(x == stored(_across(jnp.maximum, x)), ranks, 0)))
    winner = jnp.array(UNDECIDED, jnp.int32)
    for candidate in range(count) if count <= 4 else [leader]:
        chosen = ranks == candidate
        own = stored(_across(jnp.add, jnp.where(chosen[:, None], game, 0)))
        lead = (own[None] - game).swapaxes(0, 1)
        worst = jnp.where(chosen[:, None], lead * (1 - 1e-9), jnp.minimum(lead, 0))
        margin = stored(_across(jnp.add, worst * x[:, None]))
        falls = chosen | (margin > 0) | ((margin == 0) & (own > 0))
        present = _across(jnp.logical_or, chosen & (x > 1e-100))
        winner = jnp.where(_across(jnp.logical_and, falls) & present, candidate, winner)
    return winner


def _attempt(game: Array, logs: Array, step: Array, slope: Array) -> tuple[Array, Array, Array]:
    """One step, or none if its error is too large; either way with a better step size."""
    slopes = [slope]
    for weights in _STAGES:
        moved = stored(logs + step * sum(w * k for w, k in zip(weights, slopes, strict=True) if w))
        slopes.append(_growth(game, moved))
    error = jnp.abs(step * sum(w * k for w, k in zip(_ERROR, slopes, strict=True) if w))
    moved = stored(moved - stored(_across(jnp.maximum, moved)))
    excess = stored(
        _across(jnp.maximum, stored(error / (TOLERANCE * (1 - jnp.maximum(logs, moved)))))
    )
    factor = jnp.clip(0.85 * jax.lax.rsqrt(jnp.sqrt(jnp.sqrt(excess))) ** 1.5, 0.1, 8)
    good = excess <= 1
    step = jnp.minimum(step * factor, _LONGEST_STEP)
    return jnp.where(good, moved, logs), step, jnp.where(good, slopes[-1], slope)


def _advance(
    games: Array, starts: Array, orbit: Array, fresh: Array, state: Orbits, *, steps: int
) -> tuple[Orbits, Array]:
    """Try `steps` steps in each lane, and return the lanes with their winners.

    games:  (strategy, strategy, game)
    starts: (strategy, start), log-frequencies with the largest at 0.
    orbit:  (lane,), game * number of starts + start.
    fresh:  (lane,), whether to begin that orbit now.
    """
    game = stored(games[:, :, orbit // starts.shape[1]])
    logs = stored(jnp.where(fresh, starts[:, orbit % starts.shape[1]], state.logs))
    slope = _growth(game, logs)
    spread = _across(jnp.maximum, slope) - _across(jnp.minimum, slope)
    step = jnp.where(fresh, jnp.minimum(0.4 / spread, _LONGEST_STEP), state.step)
    logs, step, _ = jax.lax.fori_loop(
        0, steps, lambda _, carried: _attempt(game, *carried), (logs, step, slope)
    )
    return Orbits(logs, step), _certified(game, _frequencies(logs))


def _certify_starts(games: Array, starts: Array) -> Array:
    """(game, start): the winners that are certain from the outset, from frequencies."""
    return _certified(games[..., None], starts[:, None, :]).astype(jnp.int16)


advance = Kernel(_advance, static=("steps",))
certify_starts = Kernel(_certify_starts)
