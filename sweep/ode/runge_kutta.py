"""The stages of an explicit Runge-Kutta step, for any Butcher tableau."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Reals

_Slopes = TypeVar("_Slopes", bound=tuple[Array, ...])
"""dy/dt, followed by any other functions of y that are to be integrated along with it."""

_MOST_UNROLLED_STAGES = 7


def runge_kutta_stages(
    field: Callable[[Array], _Slopes],
    matrix: Float[Reals, "stage stage"],
    y: Float[Array, "component lane"],
    first_stage: _Slopes,
    step: Float[Array, " lane"],
) -> _Slopes:
    """Return the stages k_i = field(y + h sum_j a_ij k_j), stacked along a new first axis.

    `matrix` is the strictly lower triangular (a_ij), `step` is h, and `first_stage` is field(y).
    With weights b, the step then changes y by h sum_i b_i k_i.

    The stages of a short tableau are unrolled, which makes basins 1.2 times as fast for three
    strategies and 1.3 times for ten. Those of a long one run in a loop, so that `field` is compiled
    only once.
    """

    def stage(row: Reals | Array, slopes: Sequence[Array] | Array) -> _Slopes:
        return field(y + step[None] * linear_combination(row, slopes))

    if len(matrix) <= _MOST_UNROLLED_STAGES:
        earlier = [first_stage]
        for row in matrix[1:]:
            earlier.append(stage(row, [slopes[0] for slopes in earlier]))
        stages: _Slopes = jax.tree.map(lambda *parts: jnp.stack(parts), *earlier)
        return stages

    def with_stage(index: Array | int, stages: _Slopes, new: _Slopes) -> _Slopes:
        filled: _Slopes = jax.tree.map(lambda old, part: old.at[index].set(part), stages, new)
        return filled

    def add_stage(index: Array, stages: _Slopes) -> _Slopes:
        return with_stage(index, stages, stage(jnp.asarray(matrix)[index], stages[0]))

    zeros = jax.tree.map(lambda part: jnp.zeros((len(matrix), *part.shape)), first_stage)
    looped: _Slopes = jax.lax.fori_loop(
        1, len(matrix), add_stage, with_stage(0, zeros, first_stage)
    )
    return looped


def linear_combination(
    weights: Sequence[float] | Reals | Array, stages: Sequence[Array] | Array
) -> Array:
    """Return sum_i weights[i] stages[i]. A stage whose weight is the constant 0 is not read.

    A sum of slices fuses with the work around it, where a reduction along an axis would not.
    """
    are_constants = not isinstance(weights, Array)
    terms = [
        weight * stages[index]
        for index, weight in enumerate(weights)
        if not (are_constants and weight == 0)
    ]
    return sum(terms[1:], terms[0])


def lower_triangular(*rows: Sequence[float]) -> Float[Reals, "stage stage"]:
    """Return the strictly lower triangular matrix whose second and later rows begin with these."""
    matrix = np.zeros((len(rows) + 1, len(rows) + 1))
    for index, row in enumerate(rows, start=1):
        matrix[index, :index] = row
    return matrix
