"""The kernels that follow orbits, each lane with a step size of its own.

A step may err by its share of the time, times the tolerance, so that the errors of a whole orbit
add up to about the tolerance. A logarithm's error is relative to its size: a strategy that comes
back from far down then does so at the right time, to the same relative error.
"""

from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float, Int, Values
from sweep.kernels import Kernel
from sweep.population.replicator.equation import Equation, Rates, among, fitness, rates
from sweep.population.replicator.steps import Stepper

_STIFF_STEPS = 6
_TRAIL = 8
_BATCHING_GAIN = 10  # how many times cheaper a matrix product is for each vector of a batch

_Array = TypeVar("_Array", Array, Values)


class Orbits(NamedTuple, Generic[_Array]):
    time: Float[_Array, " lane"]
    step: Float[_Array, " lane"]
    """The length to try next, or 0 for a guess."""
    logs: Float[_Array, "n lane"]
    spent: Float[_Array, "n lane"]
    """The integral of the shares."""
    earned: Float[_Array, " lane"]
    measures: Float[_Array, "measure lane"]
    travelled: Float[_Array, " lane"]
    """The sum of all changes in the shares, up or down."""
    least: Float[_Array, "n lane"]
    most: Float[_Array, "n lane"]
    """The range of each share."""
    attempts: Int[_Array, " lane"]
    stiffness: Int[_Array, " lane"]
    """Up for each step that stability bounds, and down for each other."""


class Leg(NamedTuple, Generic[_Array]):
    """A stretch of time from 0, and how to cover it."""

    duration: Float[_Array, ""]
    measuring: Bool[_Array, ""]
    tolerance: Float[_Array, " lane"]
    scale: Float[_Array, " lane"]
    """The size of the payoffs."""


def is_stiff(orbits: Orbits[_Array], leg: Leg[_Array], size: int) -> Bool[_Array, " lane"]:
    """Whether the rest of the leg is cheaper by implicit steps, at a factorisation each."""
    far = leg.duration - orbits.time > (200 + 4 * size) * orbits.step
    return far & (orbits.stiffness >= _STIFF_STEPS)


def negligible(leg: Leg[_Array]) -> Float[_Array, " lane"]:
    """The total share that could play for the whole leg, unnoticed within the tolerance."""
    share: _Array = 0.1 * leg.tolerance / (1 + leg.scale * leg.duration)
    return share


def _try(
    equation: Equation[Array],
    leg: Leg[Array],
    stepper: Stepper,
    going: Bool[Array, " lane"],
    orbits: Orbits[Array],
    now: Rates,
) -> tuple[Orbits[Array], Rates]:
    """One step, or none if its error is too large; either way with a better step size."""
    left = leg.duration - orbits.time
    last = orbits.step * 1.1 >= left
    step = jnp.where(last & going, left, orbits.step)
    allowed = leg.tolerance * jnp.maximum(step / leg.duration, stepper.finest)

    def norm(error: Rates) -> Float[Array, " lane"]:
        unshifted = error.growth - (error.growth * now.shares).sum(0, keepdims=True)
        in_logs = (jnp.abs(unshifted) / (1 - orbits.logs)).max(0)
        in_means = jnp.maximum(jnp.abs(error.shares).sum(0), jnp.abs(error.payoff) / leg.scale)
        return jnp.maximum(in_logs, in_means / leg.duration) / allowed

    trial = stepper.attempt(equation, orbits.logs, now, step, norm, leg.measuring)
    # A step so long that exp overflows leaves NaN, which fails every comparison.
    error = trial.error + 0 * trial.end.payoff
    good = going & (error <= 1)
    factor = jnp.minimum(0.85 * error ** (-1 / stepper.order), 6)
    moved = Orbits(
        jnp.where(last, leg.duration, orbits.time + step),
        step,
        jax.nn.log_softmax(orbits.logs + trial.change.growth, axis=0),
        orbits.spent + trial.change.shares,
        orbits.earned + trial.change.payoff,
        orbits.measures + trial.measures,
        orbits.travelled + jnp.abs(trial.end.shares - now.shares).sum(0),
        jnp.minimum(orbits.least, trial.end.shares),
        jnp.maximum(orbits.most, trial.end.shares),
        orbits.attempts,
        jnp.clip(orbits.stiffness + jnp.where(trial.stiff, 2, -1), 0, _STIFF_STEPS),
    )
    after, now = jax.tree.map(
        lambda new, old: jnp.where(jnp.broadcast_to(good, old.shape), new, old),
        (moved, trial.end),
        (orbits, now),
    )
    proposed = step * jnp.where(factor > 0.2, factor, 0.2)
    return after._replace(
        step=jnp.where(going & ~(good & last), proposed, orbits.step),
        attempts=orbits.attempts + going.astype(jnp.int64),
    ), now


def _begun(
    equation: Equation[Array], leg: Leg[Array], orbits: Orbits[Array]
) -> tuple[Orbits[Array], Rates]:
    now = rates(equation, orbits.logs)
    spread = now.growth.max(0) - now.growth.min(0) + equation.mutation
    guess = jnp.minimum(4 / spread, leg.duration)
    return orbits._replace(step=jnp.where(orbits.step > 0, orbits.step, guess)), now


def _advance(
    equation: Equation[Array],
    leg: Leg[Array],
    orbits: Orbits[Array],
    attempts: Int[Array, ""],
    *,
    stepper: Stepper,
    room: int,
) -> Orbits[Array]:
    """Go on until each lane has ended the leg, turned stiff or made that many more attempts.

    With `room`, stop once it pays for lanes with no more strategies that matter to go on alone.
    """
    limit = orbits.attempts + attempts

    def going(orbits: Orbits[Array]) -> Bool[Array, " lane"]:
        unfinished = (orbits.time < leg.duration) & (orbits.attempts < limit)
        return unfinished & ~is_stiff(orbits, leg, len(orbits.logs))

    def wanted(state: tuple[Orbits[Array], Rates]) -> Bool[Array, ""]:
        orbits, now = state
        if not room:
            return going(orbits).any()
        rare = now.shares < negligible(leg)[None] / 64
        left_out = jnp.where(rare, now.shares, 0).sum(0)
        count = (~rare).sum(0).astype(jnp.float64)
        fits = going(orbits) & (count <= room) & (left_out <= negligible(leg))
        apart = jnp.where(fits, (count / len(rare)) ** 2, jnp.where(going(orbits), 1.0, 0.0)).sum()
        pays = fits.any() & (apart <= max(1, equation.weights.size / _BATCHING_GAIN))
        return going(orbits).any() & ~pays

    return jax.lax.while_loop(
        wanted,
        lambda state: _try(equation, leg, stepper, going(state[0]), *state),
        _begun(equation, leg, orbits),
    )[0]


def _advance_among(
    equation: Equation[Array],
    leg: Leg[Array],
    orbit: Orbits[Array],
    kept: Int[Array, " kept"],
    *,
    stepper: Stepper,
) -> tuple[Orbits[Array], Float[Array, " n"]]:
    """A few steps of one lane without mutation, in which only the `kept` strategies play.

    The others still follow exactly, since logarithms are linear in the integral of the shares. The
    orbit ends before the first step in which they matter. Also returns the logarithms by which to
    choose next: if there was such a step, the highest up to its end.
    """
    small = among(equation, kept)
    each = {name: getattr(orbit, name)[kept] for name in ("logs", "spent", "least", "most")}
    start, now = _begun(small, leg, orbit._replace(**each))

    def onward(
        state: tuple[Orbits[Array], Rates], _: None
    ) -> tuple[tuple[Orbits[Array], Rates], Orbits[Array]]:
        going = state[0].time < leg.duration
        after = jax.lax.cond(
            going[0], lambda: _try(small, leg, stepper, going, *state), lambda: state
        )
        return after, after[0]

    # From here on the steps take the place of the lanes.
    _, steps = jax.lax.scan(onward, (start, now), length=_TRAIL - 1)
    trail = jax.tree.map(
        lambda first, later: jnp.concatenate([first, later[..., 0].T], -1), start, steps
    )
    both = jnp.concatenate([trail.spent - start.spent, jnp.exp(trail.logs)], 1)
    both = jnp.zeros((len(orbit.logs), 2 * _TRAIL)).at[kept].set(both)
    shares, (gained, earning) = both[:, _TRAIL:], jnp.split(fitness(equation, both), 2, 1)
    logs = orbit.logs + gained
    logs -= jax.nn.logsumexp(logs[kept], axis=0, keepdims=True)
    growth = earning - (earning * shares).sum(0, keepdims=True)

    # A logarithm that turns within a step stays below its tangents at both ends.
    turn = jnp.minimum(growth[:, :-1], -growth[:, 1:]) * jnp.diff(trail.time)[None]
    peaks = jnp.maximum(logs[:, :-1], logs[:, 1:]) + 0.5 * jnp.maximum(turn, 0)
    others = jnp.exp(peaks).at[kept].set(0.0).sum(0)
    sound = jnp.argmin(jnp.append(others <= 10 * negligible(leg), False))
    end = jax.tree.map(lambda x: x[..., sound, None], trail)
    each = {name: getattr(orbit, name).at[kept].set(getattr(end, name)) for name in each}
    highest = jnp.where(jnp.arange(_TRAIL - 1)[None] <= sound, peaks, -jnp.inf).max(1)
    ahead = jnp.where(sound == _TRAIL - 1, logs[:, -1], highest)
    return end._replace(**each)._replace(logs=logs[:, sound, None]), ahead


advance = Kernel(_advance, static=("stepper", "room"))
advance_among = Kernel(_advance_among, static=("stepper",))
