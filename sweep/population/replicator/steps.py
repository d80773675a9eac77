"""Within kernels: one trial step of an orbit, by an explicit method or one for stiff games.

Both are from Hairer and Wanner, Solving Ordinary Differential Equations, volumes I and II. They
also integrate the shares, the mean payoff and the measures over the step, to the same order.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import lu_factor, lu_solve
from scipy.integrate import DOP853

from sweep.arrays import Bool, Float, Reals
from sweep.kernels import materialise
from sweep.population.replicator.equation import (
    Equation,
    Rates,
    inflow,
    matrices_of,
    measured,
    rates,
)

_STAGES = np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (0, 1)))
_WEIGHED = np.flatnonzero(DOP853.B)

_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895)
_ADVANCES = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_FEEDBACK = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)


class Trial(NamedTuple):
    change: Rates
    """The rates, integrated over the step."""
    measures: Float[Array, "measure lane"]
    """Their integrals, if asked for."""
    end: Rates
    error: Float[Array, " lane"]
    stiff: Bool[Array, " lane"]
    """Whether the step was as long as the explicit method's stability allows."""


class Stepper(NamedTuple):
    attempt: Callable[..., Trial]
    order: int
    """The power of the step in its error estimate."""
    finest: float
    """The least part of the whole tolerance that a step gets, however short."""


def _explicit(
    equation: Equation[Array],
    logs: Float[Array, "n lane"],
    start: Rates,
    step: Float[Array, " lane"],
    norm: Callable[[Rates], Float[Array, " lane"]],
    measuring: Bool[Array, ""],
) -> Trial:
    """The Dormand-Prince 8(5,3) triple. Its thirteenth stage is the end of the step."""

    def stage(index: Array, stages: Rates) -> Rates:
        weights = jnp.asarray(_STAGES)[index]
        moved = materialise(logs + step[None] * _combined(weights, stages.growth))
        parts = zip(stages, rates(equation, moved), strict=True)
        return Rates(*(old.at[index].set(new) for old, new in parts))

    empty = jax.tree.map(lambda x: jnp.zeros((len(_STAGES), *x.shape)).at[0].set(x), start)
    stages = jax.lax.fori_loop(1, len(_STAGES), stage, empty)

    def along(weights: Sequence[float] | Reals) -> Rates:
        return Rates(*(_by_lane(step, _combined(weights, part)) for part in stages))

    def integrals() -> Array:
        values = measured(equation, stages.shares[_WEIGHED].swapaxes(0, 1))
        return _by_lane(step, _combined(DOP853.B[_WEIGHED], values.swapaxes(0, 1)))

    fifth, third = norm(along(DOP853.E5)), norm(along(DOP853.E3))
    error = fifth * fifth / jnp.maximum(jnp.hypot(fifth, 0.1 * third), 1e-300)
    # The last two stages are at the same time, so their differences gauge the fastest rate.
    apart = jnp.abs(_combined(_STAGES[-1] - _STAGES[-2], stages.growth)).max(0)
    stiff = jnp.abs(stages.growth[-1] - stages.growth[-2]).max(0) > 2 * apart
    nothing = jnp.zeros((len(equation.measures), len(step)))
    return Trial(
        along(_STAGES[-1]),
        jax.lax.cond(measuring, integrals, lambda: nothing),
        Rates(*(part[-1] for part in stages)),
        error,
        stiff,
    )


def _implicit(
    equation: Equation[Array],
    logs: Float[Array, "n lane"],
    start: Rates,
    step: Float[Array, " lane"],
    norm: Callable[[Rates], Float[Array, " lane"]],
    measuring: Bool[Array, ""],
) -> Trial:
    """The Rosenbrock pair RODAS, of orders 4 and 3, which is stable for steps of any length."""

    def field(logs: Array) -> tuple[Rates, Array]:
        now = rates(equation, logs)
        return now, measured(equation, now.shares)

    diagonal = jnp.eye(len(logs))[None] / (_GAMMA * step)[:, None, None]
    factors = lu_factor(diagonal - _jacobian(equation, start.shares))
    _, linear = jax.linearize(field, logs)

    def stage(
        stages: tuple[Rates, Array], row: tuple[Array, ...]
    ) -> tuple[tuple[Rates, Array], None]:
        index, advances, feedback = row
        forced = jax.tree.map(
            lambda now, past: now + _by_lane(1 / step, _combined(feedback, past)),
            field(logs + _combined(advances, stages[0].growth)),
            stages,
        )
        growth = lu_solve(factors, forced[0].growth.T[..., None])[..., 0].T
        # The integrals act on nothing, so their part of the linear system is already solved.
        new = jax.tree.map(lambda a, b: _by_lane(_GAMMA * step, a + b), forced, linear(growth))
        new = new[0]._replace(growth=growth), new[1]
        return jax.tree.map(lambda old, part: old.at[index].set(part), stages, new), None

    count = len(_ADVANCES)
    shapes = jax.eval_shape(field, logs)
    rows = (
        jnp.array([[*row, *[0.0] * (count - len(row))] for row in table])
        for table in (_ADVANCES, _FEEDBACK)
    )
    empty = jax.tree.map(lambda x: jnp.zeros((count, *x.shape)), shapes)
    stages, _ = jax.lax.scan(stage, empty, (jnp.arange(count), *rows))
    change, measures = jax.tree.map(lambda x: _combined((*_ADVANCES[-1], 1.0), x), stages)
    error = norm(Rates(*(part[-1] for part in stages[0])))
    end = rates(equation, logs + change.growth)
    return Trial(
        change, jnp.where(measuring, measures, 0.0), end, error, jnp.zeros(step.shape, bool)
    )


def _jacobian(
    equation: Equation[Array], shares: Float[Array, "n lane"]
) -> Float[Array, "lane n n"]:
    """Of the growth, by the logarithms."""
    matrices, x, mutants = matrices_of(equation), shares.T, inflow(equation, shares).T
    marginal = jnp.einsum("lij,lj->li", matrices, x) + jnp.einsum("lji,lj->li", matrices, x)
    gain = matrices - marginal[:, None, :]
    gain -= (jnp.einsum("lij,lj->li", gain, x) - mutants)[..., None]
    return gain * x[:, None, :] - mutants[..., None] * jnp.eye(x.shape[1])[None]


def _combined(
    weights: Sequence[float] | Reals | Array, stages: Float[Array, "stage *shape"]
) -> Float[Array, "*shape"]:
    """Sums of slices fuse with the work around them, where a reduction would not."""
    known = not isinstance(weights, Array)
    terms = [w * stages[n] for n, w in enumerate(weights) if not (known and w == 0)]
    return sum(terms[1:], terms[0])


def _by_lane(
    factor: Float[Array, " lane"], values: Float[Array, "*shape lane"]
) -> Float[Array, "*shape lane"]:
    return jnp.broadcast_to(factor, values.shape) * values


EXPLICIT = Stepper(_explicit, 8, 1e-4)
IMPLICIT = Stepper(_implicit, 4, 1e-2)
