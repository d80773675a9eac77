"""The state of many orbits, and within kernels, a step of each with its error controlled.

The control is by error per unit step: a step of length h, in an interval of length T, may have an
estimated error of tolerance * h / T. The estimates along a whole orbit then add up to about the
tolerance. But a step is never allowed less than the fraction `StepMethod.least_tolerance` of the
tolerance. So if an orbit takes many more steps than 1 / least_tolerance, which is 10,000 explicit
steps or 100 Rosenbrock steps, its estimates may add up to several times the tolerance, or more.

A step's error is the largest of these:

- For each logarithm y_i, its error divided by 1 + |y_i|. A strategy that comes back from far down
  then does so at the right time, to the same relative error. A common shift is no error.
- The summed errors in the time averages of the frequencies.
- The error in the time average of the mean payoff, divided by the size of the payoffs.
"""

from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Float, Indices, Int, Reals, Values
from sweep.population.replicator.equation import Integrands, ReplicatorEquation, integrands
from sweep.population.replicator.steps import StepMethod

_STIFF_SCORE = 6
"""The `stiffness` at which an orbit counts as stiff. Three stiff steps in a row reach it."""

_FIRST_CHANGE = 4
"""The first step is as long as it takes two logarithms to move this far apart."""

_LAST_STEP_STRETCH = 1.1
"""A step is lengthened by up to this factor to end the interval, so that no tiny step is left."""

_Array = TypeVar("_Array", Array, Values)


class TimeInterval(NamedTuple, Generic[_Array]):
    """The time from 0 to `duration`, and how accurately each lane is to cover it."""

    duration: Float[_Array, ""]
    with_observables: Bool[_Array, ""]
    """Whether to integrate the observables, each of which adds matrix products to every step."""
    tolerance: Float[_Array, " lane"]
    payoff_scale: Float[_Array, " lane"]
    """A positive bound on the size of the payoffs."""


class OrbitState(NamedTuple, Generic[_Array]):
    """Where each orbit stands, and what it has accumulated since the interval began."""

    time: Float[_Array, " lane"]
    step: Float[_Array, " lane"]
    """The step size to try next, or 0 if there is none yet."""
    logs: Float[_Array, "n lane"]
    """The logarithms of the frequencies."""
    frequency_integrals: Float[_Array, "n lane"]
    payoff_integral: Float[_Array, " lane"]
    observable_integrals: Float[_Array, "observable lane"]
    path_length: Float[_Array, " lane"]
    """The sum of all changes in the frequencies from step to step, up or down."""
    min_frequencies: Float[_Array, "n lane"]
    max_frequencies: Float[_Array, "n lane"]
    trial_steps: Int[_Array, " lane"]
    """The number of steps that were tried, whether accepted or not."""
    stiffness: Int[_Array, " lane"]
    """A score that rises by 2 for each accepted step that seems stiff, and else falls by 1."""


def initial_state(logs: Float[Reals, "n lane"], observable_count: int) -> OrbitState[Values]:
    """On the host: return orbits that begin an interval at these logarithms."""
    size, lane_count = logs.shape
    return OrbitState(
        time=np.zeros(lane_count),
        step=np.zeros(lane_count),
        logs=logs.copy(),
        frequency_integrals=np.zeros((size, lane_count)),
        payoff_integral=np.zeros(lane_count),
        observable_integrals=np.zeros((observable_count, lane_count)),
        path_length=np.zeros(lane_count),
        min_frequencies=np.exp(logs),
        max_frequencies=np.exp(logs),
        trial_steps=np.zeros(lane_count, np.int64),
        stiffness=np.zeros(lane_count, np.int64),
    )


def select_orbits(orbits: OrbitState[Values], lanes: Int[Indices, " chosen"]) -> OrbitState[Values]:
    """On the host: return a copy of some lanes."""
    return OrbitState(*(part[..., lanes] for part in orbits))


def is_stiff(
    orbits: OrbitState[_Array], interval: TimeInterval[_Array], size: int
) -> Bool[_Array, " lane"]:
    """Return whether the rest of the interval is cheaper by Rosenbrock steps.

    Each of those factorises a matrix of `size` strategies, so they pay only if the explicit steps
    that are left would be many, and the more so the larger the matrix.
    """
    break_even_steps = 200 + 4 * size
    is_far_from_end = interval.duration - orbits.time > break_even_steps * orbits.step
    return is_far_from_end & (orbits.stiffness >= _STIFF_SCORE)


def prepare_to_step(
    equation: ReplicatorEquation[Array], interval: TimeInterval[Array], orbits: OrbitState[Array]
) -> tuple[OrbitState[Array], Integrands]:
    """Give each orbit a step size if it has none, and return the integrands where it stands."""
    current = integrands(equation, orbits.logs)
    fastest_rate = current.growth.max(0) - current.growth.min(0) + equation.mutation
    first_step = jnp.minimum(_FIRST_CHANGE / fastest_rate, interval.duration)
    return orbits._replace(step=jnp.where(orbits.step > 0, orbits.step, first_step)), current


def try_step(
    equation: ReplicatorEquation[Array],
    interval: TimeInterval[Array],
    method: StepMethod,
    is_running: Bool[Array, " lane"],
    orbits: OrbitState[Array],
    current: Integrands,
) -> tuple[OrbitState[Array], Integrands]:
    """Take a step in each running lane where its error is small enough, and adapt the step size.

    `current` holds the integrands at `orbits`. They are returned for the new state too.
    """
    time_left = interval.duration - orbits.time
    is_last = orbits.step * _LAST_STEP_STRETCH >= time_left
    step = jnp.where(is_last & is_running, time_left, orbits.step)
    allowed = interval.tolerance * jnp.maximum(step / interval.duration, method.least_tolerance)

    def norm(errors: Integrands) -> Float[Array, " lane"]:
        common_shift = (errors.growth * current.frequencies).sum(0, keepdims=True)
        in_logs = (jnp.abs(errors.growth - common_shift) / (1 - orbits.logs)).max(0)
        in_integrals = jnp.maximum(
            jnp.abs(errors.frequencies).sum(0), jnp.abs(errors.mean_payoff) / interval.payoff_scale
        )
        return jnp.maximum(in_logs, in_integrals / interval.duration) / allowed

    trial = method.trial_step(equation, orbits.logs, current, step, norm, interval.with_observables)
    # A step so long that exp overflows leaves NaN at its end. This passes it on to the error, which
    # then fails every comparison.
    error = trial.error + 0 * trial.end.mean_payoff
    accepted = is_running & (error <= 1)

    end_frequencies = trial.end.frequencies
    stepped = orbits._replace(
        time=jnp.where(is_last, interval.duration, orbits.time + step),
        logs=jax.nn.log_softmax(orbits.logs + trial.integrals.growth, axis=0),
        frequency_integrals=orbits.frequency_integrals + trial.integrals.frequencies,
        payoff_integral=orbits.payoff_integral + trial.integrals.mean_payoff,
        observable_integrals=orbits.observable_integrals + trial.observable_integrals,
        path_length=orbits.path_length + jnp.abs(end_frequencies - current.frequencies).sum(0),
        min_frequencies=jnp.minimum(orbits.min_frequencies, end_frequencies),
        max_frequencies=jnp.maximum(orbits.max_frequencies, end_frequencies),
        stiffness=jnp.clip(orbits.stiffness + jnp.where(trial.seems_stiff, 2, -1), 0, _STIFF_SCORE),
    )
    new_orbits, new_current = jax.tree.map(
        lambda new, old: jnp.where(jnp.broadcast_to(accepted, old.shape), new, old),
        (stepped, trial.end),
        (orbits, current),
    )
    # The last step was cut to fit, so the step size from before it is kept for the next interval.
    adapts = is_running & ~(accepted & is_last)
    new_orbits = new_orbits._replace(
        step=jnp.where(adapts, method.controller.next_step(step, error), orbits.step),
        trial_steps=orbits.trial_steps + is_running.astype(jnp.int64),
    )
    return new_orbits, new_current
