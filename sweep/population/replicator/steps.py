"""Within kernels: one trial step of an orbit, by an explicit method or by one for stiff equations.

Both also integrate the frequencies, the mean payoff and the observables over the step, to the same
order as the logarithms.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import lu_factor, lu_solve

from sweep.arrays import Bool, Float, Reals
from sweep.kernels import materialise
from sweep.ode.runge_kutta import linear_combination, runge_kutta_stages
from sweep.ode.step_size import StepSizeController
from sweep.population.replicator.equation import (
    Integrands,
    ReplicatorEquation,
    integrands,
    jacobian,
    observable_means,
)
from sweep.population.replicator.tableaux import (
    DOP853_A,
    DOP853_B,
    DOP853_ERROR_3,
    DOP853_ERROR_5,
    RODAS_A,
    RODAS_C,
    RODAS_GAMMA,
    RODAS_M,
)

_STIFF_STEP = 2
"""A step this many times as long as the fastest time scale is held back by stability."""

ErrorNorm = Callable[[Integrands], Float[Array, " lane"]]
"""Gives the size of a step's errors, as a multiple of what is allowed."""


class TrialStep(NamedTuple):
    """The result of a step, which may yet be rejected."""

    integrals: Integrands
    """The integrals over the step. That of the growth is the change in the logarithms."""
    observable_integrals: Float[Array, "observable lane"]
    """The integrals of x.Mx over the step, or zeros if they were not asked for."""
    end: Integrands
    """The integrands at the end of the step."""
    error: Float[Array, " lane"]
    """The estimated error, as a multiple of what is allowed."""
    seems_stiff: Bool[Array, " lane"]
    """Whether stability, and not accuracy, seems to limit this explicit step."""


class StepMethod(NamedTuple):
    """A method of integration, with the control of its step size."""

    trial_step: Callable[..., TrialStep]
    controller: StepSizeController
    least_tolerance: float
    """The part of the whole tolerance that a step may use, however short it is."""


def _dop853_step(
    equation: ReplicatorEquation[Array],
    logs: Float[Array, "n lane"],
    start: Integrands,
    step: Float[Array, " lane"],
    norm: ErrorNorm,
    with_observables: Bool[Array, ""],
) -> TrialStep:
    """Try a step by the explicit Dormand-Prince method of order 8.

    With e5 and e3 the norms of its two error estimates, the error is e5^2 / sqrt(e5^2 + e3^2/100),
    which falls with the eighth power of the step. `start` holds the integrands at `logs`.
    """
    stages = runge_kutta_stages(
        lambda y: integrands(equation, materialise(y)), DOP853_A, logs, start, step
    )

    def quadrature(weights: Float[Reals, " stage"]) -> Integrands:
        return Integrands(*(_scale(step, linear_combination(weights, part)) for part in stages))

    def integrate_observables() -> Float[Array, "observable lane"]:
        weighted_stages = np.flatnonzero(DOP853_B)
        means = observable_means(equation, stages.frequencies[weighted_stages].swapaxes(0, 1))
        return _scale(step, linear_combination(DOP853_B[weighted_stages], means.swapaxes(0, 1)))

    e5 = norm(quadrature(DOP853_ERROR_5))
    e3 = norm(quadrature(DOP853_ERROR_3))
    error = e5 * e5 / jnp.maximum(jnp.hypot(e5, 0.1 * e3), 1e-300)  # 0 if both are 0

    # The last two stages are at the same time. The gap between their slopes, divided by that
    # between their points, estimates the fastest rate of the equation.
    slope_gap = jnp.abs(stages.growth[-1] - stages.growth[-2]).max(0)
    point_gap_over_step = jnp.abs(linear_combination(DOP853_A[-1] - DOP853_A[-2], stages.growth))
    seems_stiff = slope_gap > _STIFF_STEP * point_gap_over_step.max(0)

    zeros = jnp.zeros((len(equation.observables), len(step)))
    return TrialStep(
        integrals=quadrature(DOP853_B),
        observable_integrals=jax.lax.cond(with_observables, integrate_observables, lambda: zeros),
        end=Integrands(*(part[-1] for part in stages)),
        error=error,
        seems_stiff=seems_stiff,
    )


_WithObservables = tuple[Integrands, Array]


def _rodas_step(
    equation: ReplicatorEquation[Array],
    logs: Float[Array, "n lane"],
    start: Integrands,
    step: Float[Array, " lane"],
    norm: ErrorNorm,
    with_observables: Bool[Array, ""],
) -> TrialStep:
    """Try a step by the Rosenbrock method RODAS, which is stable for steps of any length.

    For dy/dt = f(y) with Jacobian J and a step h, the stages u_i solve

        (I / (gamma h) - J) u_i = f(y + sum_j a_ij u_j) + sum_j c_ij u_j / h,

    and the step changes y by sum_i m_i u_i. The integral of a function q(y) is one more component,
    on which nothing depends. Its stage is therefore gamma h (right side + q'(y) u_i), and only the
    logarithms need a linear solve.
    """

    def field(y: Float[Array, "n lane"]) -> _WithObservables:
        values = integrands(equation, y)
        return values, observable_means(equation, values.frequencies)

    diagonal = jnp.eye(len(logs))[None] / (RODAS_GAMMA * step)[:, None, None]
    factors = lu_factor(diagonal - jacobian(equation, start.frequencies))
    _, directional_derivative = jax.linearize(field, logs)

    def add_stage(
        stages: _WithObservables, row: tuple[Array, Array, Array]
    ) -> tuple[_WithObservables, None]:
        index, a, c = row
        right_side = jax.tree.map(
            lambda value, earlier: value + _scale(1 / step, linear_combination(c, earlier)),
            field(logs + linear_combination(a, stages[0].growth)),
            stages,
        )
        u = lu_solve(factors, right_side[0].growth.T[..., None])[..., 0].T
        integrals, observable_integrals = jax.tree.map(
            lambda right, change: _scale(RODAS_GAMMA * step, right + change),
            right_side,
            directional_derivative(u),
        )
        stage = integrals._replace(growth=u), observable_integrals
        return jax.tree.map(lambda old, new: old.at[index].set(new), stages, stage), None

    count = len(RODAS_A)
    zeros = jax.tree.map(lambda part: jnp.zeros((count, *part.shape)), jax.eval_shape(field, logs))
    rows = jnp.arange(count), jnp.asarray(RODAS_A), jnp.asarray(RODAS_C)
    stages, _ = jax.lax.scan(add_stage, zeros, rows)
    integrals, observable_integrals = jax.tree.map(
        lambda part: linear_combination(RODAS_M, part), stages
    )
    return TrialStep(
        integrals=integrals,
        observable_integrals=jnp.where(with_observables, observable_integrals, 0.0),
        end=integrands(equation, logs + integrals.growth),
        error=norm(Integrands(*(part[-1] for part in stages[0]))),
        seems_stiff=jnp.zeros(step.shape, bool),
    )


def _scale(
    factor: Float[Array, " lane"], values: Float[Array, "*shape lane"]
) -> Float[Array, "*shape lane"]:
    """Multiply the values of each lane by that lane's factor."""
    return jnp.broadcast_to(factor, values.shape) * values


EXPLICIT = StepMethod(
    _dop853_step, StepSizeController(order=8, min_factor=0.2, max_factor=6), least_tolerance=1e-4
)
ROSENBROCK = StepMethod(
    _rodas_step, StepSizeController(order=4, min_factor=0.2, max_factor=6), least_tolerance=1e-2
)
