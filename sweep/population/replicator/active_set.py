"""Following one orbit of a large game among only the strategies that still matter.

Without mutation, most strategies soon become so rare that they affect nobody's payoff. The others
are the active set, and steps need only their part of the payoff matrix. The inactive strategies are
not lost. Since dy_i/dt = (Ax)_i - x.Ax, every logarithm follows from the integral of x:

    y_i(t) = y_i(0) + (A integral of x)_i + a shift that is common to all i.

So after a few steps, one product with the whole matrix gives all logarithms at each of those steps.
The orbit is kept up to the first step in which the inactive strategies matter, and the active set
is chosen anew.

A line of 16 points with 4096 strategies takes 81 s on one core, of which 52 s are compiling and
other work that is done once. Without active sets it had not ended after 150 s.
"""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Float, Int, Reals, Values
from sweep.kernels import Kernel
from sweep.population.replicator.equation import (
    Integrands,
    ReplicatorEquation,
    fitness,
    select_strategies,
)
from sweep.population.replicator.orbits import OrbitState, TimeInterval, prepare_to_step, try_step
from sweep.population.replicator.steps import StepMethod

_SIZES = (512, 1024, 1536)
"""Each is compiled separately. Calls with the smallest are 3 times as fast as with the largest."""

_STEPS_PER_CALL = 7

_HEADROOM = 10
"""The inactive strategies may grow to this multiple of the frequency at which they are left out."""

_RARE_SHARE = 1 / 64
"""For a quick count, a strategy is inactive below this part of the negligible frequency."""

_BATCHING_GAIN = 10
"""About how many times cheaper a matrix product is for each vector, if it takes many at once."""

_PER_STRATEGY_FIELDS = ("logs", "frequency_integrals", "min_frequencies", "max_frequencies")

_Array = TypeVar("_Array", Array, Values)


def active_set_sizes(strategy_count: int) -> list[int]:
    """Return the sizes that an active set may have: up to half the game, but at least the first."""
    return [size for size in _SIZES if size <= max(strategy_count // 2, _SIZES[0])]


def count_needed(logs: Float[Reals, " n"], interval: TimeInterval[Values]) -> int:
    """On the host: count the strategies that remain if the rarest, while negligible, are left out.

    `interval` is that of this lane alone.
    """
    ascending = np.exp(np.minimum(np.sort(logs), 0))
    return int(np.sum(np.cumsum(ascending) > _negligible_frequency(interval)[0]))


def pays_to_separate(
    equation: ReplicatorEquation[Array],
    interval: TimeInterval[Array],
    frequencies: Float[Array, "n lane"],
    is_running: Bool[Array, " lane"],
    largest_size: int,
) -> Bool[Array, ""]:
    """Within a kernel: return whether these lanes are cheaper one by one than side by side.

    Costs are counted in products of a whole matrix with one vector. Alone, a lane with k active
    strategies costs (k/n)^2, or 1 if k is above `largest_size`.
    """
    negligible = _negligible_frequency(interval)
    is_rare = frequencies < negligible[None] * _RARE_SHARE
    rare_total = jnp.where(is_rare, frequencies, 0).sum(0)
    active_count = (~is_rare).sum(0).astype(jnp.float64)
    fits = is_running & (active_count <= largest_size) & (rare_total <= negligible)
    cost_if_unfit = jnp.where(is_running, 1.0, 0.0)
    cost_apart = jnp.where(fits, (active_count / len(frequencies)) ** 2, cost_if_unfit).sum()
    cost_together = max(1, equation.weights.size / _BATCHING_GAIN)
    return fits.any() & (cost_apart <= cost_together)


def _negligible_frequency(interval: TimeInterval[_Array]) -> Float[_Array, " lane"]:
    """Return, for each lane, the total frequency of the strategies that may be left out.

    A frequency s changes each growth rate by about s * payoff_scale. Over the whole interval, this
    s then moves a logarithm by about a tenth of the tolerance.
    """
    frequency: _Array = 0.1 * interval.tolerance / (1 + interval.payoff_scale * interval.duration)
    return frequency


def _advance_active(
    equation: ReplicatorEquation[Array],
    interval: TimeInterval[Array],
    orbit: OrbitState[Array],
    active: Int[Array, " active"],
    *,
    method: StepMethod,
) -> tuple[OrbitState[Array], Float[Array, " n"]]:
    """Try a few steps of a single lane without mutation, in which only `active` strategies play.

    Return the orbit before the first step in which the others matter, and the logarithms by which
    to choose the next active set. If there was such a step, those are the highest that each
    strategy reached up to its end. Otherwise they are the last.
    """
    active_parts = {name: getattr(orbit, name)[active] for name in _PER_STRATEGY_FIELDS}
    history = _step_history(
        select_strategies(equation, active), interval, method, orbit._replace(**active_parts)
    )
    logs, growth = _all_logs(equation, orbit, active, history)
    peaks = _peak_logs(logs, growth, history.time)
    inactive_total = jnp.exp(peaks).at[active].set(0.0).sum(0)
    is_valid = inactive_total <= _HEADROOM * _negligible_frequency(interval)
    valid_steps = jnp.argmin(jnp.append(is_valid, False))

    end = jax.tree.map(lambda part: part[..., valid_steps, None], history)
    whole_parts = {
        name: getattr(orbit, name).at[active].set(getattr(end, name))
        for name in _PER_STRATEGY_FIELDS
    }
    whole_parts["logs"] = logs[:, valid_steps, None]
    highest = jnp.where(jnp.arange(_STEPS_PER_CALL)[None] <= valid_steps, peaks, -jnp.inf).max(1)
    priorities = jnp.where(valid_steps == _STEPS_PER_CALL, logs[:, -1], highest)
    return end._replace(**whole_parts), priorities


def _step_history(
    equation: ReplicatorEquation[Array],
    interval: TimeInterval[Array],
    method: StepMethod,
    orbit: OrbitState[Array],
) -> OrbitState[Array]:
    """Return a single lane's state at first and after each trial step, along the lane axis."""
    Carried = tuple[OrbitState[Array], Integrands]

    def step(carried: Carried, _: None) -> tuple[Carried, OrbitState[Array]]:
        is_running = carried[0].time < interval.duration
        after = jax.lax.cond(
            is_running[0],
            lambda: try_step(equation, interval, method, is_running, *carried),
            lambda: carried,
        )
        return after, after[0]

    start, current = prepare_to_step(equation, interval, orbit)
    _, later = jax.lax.scan(step, (start, current), length=_STEPS_PER_CALL)
    history: OrbitState[Array] = jax.tree.map(
        lambda first, rest: jnp.concatenate([first, rest[..., 0].T], -1), start, later
    )
    return history


def _all_logs(
    equation: ReplicatorEquation[Array],
    orbit: OrbitState[Array],
    active: Int[Array, " active"],
    history: OrbitState[Array],
) -> tuple[Float[Array, "n time"], Float[Array, "n time"]]:
    """Return y and dy/dt of every strategy, at each time of the active ones' history."""
    integrals = history.frequency_integrals - history.frequency_integrals[:, :1]
    # One product with the whole matrix serves both the integrals of x and x itself.
    active_columns = jnp.concatenate([integrals, jnp.exp(history.logs)], 1)
    columns = jnp.zeros((len(orbit.logs), active_columns.shape[1])).at[active].set(active_columns)
    _, frequencies = jnp.split(columns, 2, 1)
    payoff_integrals, payoffs = jnp.split(fitness(equation, columns), 2, 1)

    logs = orbit.logs + payoff_integrals
    logs -= jax.nn.logsumexp(logs[active], axis=0, keepdims=True)
    return logs, payoffs - (payoffs * frequencies).sum(0, keepdims=True)


def _peak_logs(
    logs: Float[Array, "n time"], growth: Float[Array, "n time"], times: Float[Array, " time"]
) -> Float[Array, "n time-1"]:
    """Estimate the highest value of each logarithm within each step.

    It is that at the higher end, unless the logarithm rises at first and falls at last. With g the
    smaller of those two slopes, g h / 2 is then added, which is twice the most that a parabola
    rises above its higher end. This is not a bound.
    """
    turn = jnp.minimum(growth[:, :-1], -growth[:, 1:]) * jnp.diff(times)[None]
    return jnp.maximum(logs[:, :-1], logs[:, 1:]) + 0.5 * jnp.maximum(turn, 0)


advance_active = Kernel(_advance_active, static=("method",))
