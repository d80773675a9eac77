"""Within kernels: the three kinds of number that the elimination of a pair's chain runs on.

Floats serve a positive error rate, leading terms a limit, and residues modulo a
prime prove that two payoffs differ. A `Number` is an array of them that ends in (column, lane).
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Flags, Float
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm

PRIME = 2**26 - 5

_MOST_UNROLLED_COLUMNS = 40

Number = TypeVar("Number")
ColumnMask = Bool[Array | Flags, " first_columns"]
"""Which of the first columns to take. The later ones are left out."""


class Arithmetic(Protocol[Number]):
    """The operations that the elimination needs. None of them subtracts."""

    def from_chances(self, chances: Array) -> Number:
        """Express probabilities that do not depend on t. As residues, they must be 0 or 1."""

    def row_sum(self, row: Number, columns: ColumnMask) -> Number:
        """Return the sum of some columns, as a single column."""

    def plus(self, first: Number, second: Number) -> Number: ...

    def times(self, first: Number, second: Number) -> Number: ...

    def reroute(self, rows: Number, inflow: Number, pivot: Number, outflow: Number) -> Number:
        """Return rows + inflow * pivot / outflow, up to a non-zero factor for each row."""

    def reward_per_time(self, row: Number) -> Number:
        """Divide a row of accumulated rewards by its last column, the accumulated time."""


@dataclass(frozen=True)
class FloatArithmetic:
    """Plain float64."""

    def from_chances(self, chances: Array) -> Array:
        return chances

    def row_sum(self, row: Array, columns: ColumnMask) -> Array:
        return _fold_columns(row, columns, jnp.add, 0.0)

    def plus(self, first: Array, second: Array) -> Array:
        return first + second

    def times(self, first: Array, second: Array) -> Array:
        return first * second

    def reroute(self, rows: Array, inflow: Array, pivot: Array, outflow: Array) -> Array:
        return rows + inflow * (pivot / outflow)

    def reward_per_time(self, row: Array) -> Array:
        return row[..., :-1, :] / row[..., -1:, :]


@dataclass(frozen=True)
class LeadingTermArithmetic:
    """Series in t of which only the leading term is kept.

    A product multiplies coefficients and adds orders. A sum keeps the terms of the lowest order.
    Transition weights are never negative and nothing is subtracted, so their leading terms cannot
    cancel, and no later term is ever needed.
    """

    def from_chances(self, chances: Array) -> LeadingTerm[Array]:
        return LeadingTerm(jnp.where(chances > 0, 0.0, ORDER_OF_ZERO), chances)

    def row_sum(self, row: LeadingTerm[Array], columns: ColumnMask) -> LeadingTerm[Array]:
        lowest = _fold_columns(row.order, columns, jnp.minimum, ORDER_OF_ZERO)
        leading = jnp.where(row.order == lowest, row.coefficient, 0)
        return LeadingTerm(lowest, _fold_columns(leading, columns, jnp.add, 0.0))

    def plus(self, first: LeadingTerm[Array], second: LeadingTerm[Array]) -> LeadingTerm[Array]:
        return LeadingTerm(
            jnp.minimum(first.order, second.order),
            jnp.where(first.order <= second.order, first.coefficient, 0)
            + jnp.where(second.order <= first.order, second.coefficient, 0),
        )

    def times(self, first: LeadingTerm[Array], second: LeadingTerm[Array]) -> LeadingTerm[Array]:
        return LeadingTerm(first.order + second.order, first.coefficient * second.coefficient)

    def reroute(
        self,
        rows: LeadingTerm[Array],
        inflow: LeadingTerm[Array],
        pivot: LeadingTerm[Array],
        outflow: LeadingTerm[Array],
    ) -> LeadingTerm[Array]:
        quotient = LeadingTerm(pivot.order - outflow.order, pivot.coefficient / outflow.coefficient)
        return self.plus(rows, self.times(inflow, quotient))

    def reward_per_time(self, row: LeadingTerm[Array]) -> LeadingTerm[Array]:
        order = row.order[..., :-1, :] - row.order[..., -1:, :]
        return LeadingTerm(order, FloatArithmetic().reward_per_time(row.coefficient))


@dataclass(frozen=True)
class ModularArithmetic:
    """Integers modulo PRIME, held in float64.

    Every value is below 2^26 in size, so a sum of two products is below 2^53 and exact, whether or
    not the compiler fuses it. Nothing is divided: the other rows are multiplied by the outflow
    instead, and the result is left as a numerator and a denominator.
    """

    def from_chances(self, chances: Array) -> Array:
        return chances

    def row_sum(self, row: Array, columns: ColumnMask) -> Array:
        return _modulo_prime(FloatArithmetic().row_sum(row, columns))

    def plus(self, first: Array, second: Array) -> Array:
        return _modulo_prime(first + second)

    def times(self, first: Array, second: Array) -> Array:
        return _modulo_prime(first * second)

    def reroute(self, rows: Array, inflow: Array, pivot: Array, outflow: Array) -> Array:
        return _modulo_prime(rows * outflow + inflow * pivot)

    def reward_per_time(self, row: Array) -> Array:
        return row


def _modulo_prime(value: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Subtract about the nearest multiple of PRIME. Any multiple would leave the right residue."""
    return value - jnp.floor(value * (1 / PRIME) + 0.5) * PRIME


def _fold_columns(
    row: Float[Array, "*row column lane"], columns: ColumnMask, combine: Any, neutral: float
) -> Float[Array, "*row 1 lane"]:
    """Combine some columns into one.

    XLA fuses a sum of slices with the work around it, but not a reduction. Many slices would take
    too long to compile.
    """
    if len(columns) > _MOST_UNROLLED_COLUMNS:
        mask = jnp.reshape(columns, (*[1] * (row.ndim - 2), -1, 1))
        reduced: Array = combine.reduce(
            jnp.where(mask, row[..., : len(columns), :], neutral), -2, keepdims=True
        )
        return reduced
    if isinstance(columns, np.ndarray):
        return reduce(combine, [row[..., n : n + 1, :] for n in np.flatnonzero(columns)])
    slices = [jnp.where(columns[n], row[..., n : n + 1, :], neutral) for n in range(len(columns))]
    return reduce(combine, slices)
