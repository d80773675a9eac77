"""The three kinds of number that the elimination runs on.

Each can total a row, and can fold a pivot row into other rows. Floats and leading terms divide by
the pivot's outflow. Residues scale the other rows by it instead, which changes no ratio.
"""

from dataclasses import dataclass
from typing import Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm

PRIME = 2**26 - 5

Number = TypeVar("Number")


class Arithmetic(Protocol[Number]):
    def total(self, row: Number, keep: Array | NDArray[np.bool_]) -> Number:
        """The sum of the kept columns. Columns are the last axis but one, and stay as one."""

    def plus(self, first: Number, second: Number) -> Number: ...

    def times(self, first: Number, second: Number) -> Number: ...

    def fold(self, rows: Number, inflow: Number, pivot: Number, outflow: Number) -> Number:
        """rows + inflow * pivot / outflow, up to a positive factor for each row."""

    def finish(self, row: Number) -> Number:
        """The result, from a row of accumulated rewards that ends with the accumulated time."""


@dataclass(frozen=True)
class FloatArithmetic:
    """float64, for a positive error rate."""

    def total(self, row: Array, keep: Array | NDArray[np.bool_]) -> Array:
        return _sum(_columns(row, keep, 0.0))

    def plus(self, first: Array, second: Array) -> Array:
        return first + second

    def times(self, first: Array, second: Array) -> Array:
        return first * second

    def fold(self, rows: Array, inflow: Array, pivot: Array, outflow: Array) -> Array:
        return rows + inflow * (pivot / outflow)

    def finish(self, row: Array) -> Array:
        return row[..., :-1, :] / row[..., -1:, :]


@dataclass(frozen=True)
class LeadingTermArithmetic:
    """The limit of rare errors. Nothing is subtracted, so no first term can cancel."""

    def total(self, row: LeadingTerm[Array], keep: Array | NDArray[np.bool_]) -> LeadingTerm[Array]:
        orders = _columns(row.order, keep, ORDER_OF_ZERO)
        order = jax.tree.reduce(jnp.minimum, orders)
        terms = zip(orders, _columns(row.coefficient, keep, 0.0), strict=True)
        return LeadingTerm(order, _sum([jnp.where(own == order, value, 0) for own, value in terms]))

    def plus(self, first: LeadingTerm[Array], second: LeadingTerm[Array]) -> LeadingTerm[Array]:
        return LeadingTerm(
            jnp.minimum(first.order, second.order),
            jnp.where(first.order <= second.order, first.coefficient, 0)
            + jnp.where(second.order <= first.order, second.coefficient, 0),
        )

    def times(self, first: LeadingTerm[Array], second: LeadingTerm[Array]) -> LeadingTerm[Array]:
        return LeadingTerm(first.order + second.order, first.coefficient * second.coefficient)

    def fold(
        self,
        rows: LeadingTerm[Array],
        inflow: LeadingTerm[Array],
        pivot: LeadingTerm[Array],
        outflow: LeadingTerm[Array],
    ) -> LeadingTerm[Array]:
        onward = LeadingTerm(pivot.order - outflow.order, pivot.coefficient / outflow.coefficient)
        return self.plus(rows, self.times(inflow, onward))

    def finish(self, row: LeadingTerm[Array]) -> LeadingTerm[Array]:
        order = row.order[..., :-1, :] - row.order[..., -1:, :]
        return LeadingTerm(order, FloatArithmetic().finish(row.coefficient))


@dataclass(frozen=True)
class ModularArithmetic:
    """Integers modulo PRIME, held in float64.

    Every value is below 2^26 in size, so a sum of two products is below 2^53 and exact, whether
    or not the compiler fuses it.
    """

    def total(self, row: Array, keep: Array | NDArray[np.bool_]) -> Array:
        return _reduced(FloatArithmetic().total(row, keep))

    def plus(self, first: Array, second: Array) -> Array:
        return _reduced(first + second)

    def times(self, first: Array, second: Array) -> Array:
        return _reduced(first * second)

    def fold(self, rows: Array, inflow: Array, pivot: Array, outflow: Array) -> Array:
        return _reduced(rows * outflow + inflow * pivot)

    def finish(self, row: Array) -> Array:
        return row


def _reduced(value: Array) -> Array:
    return value - jnp.floor(value * (1 / PRIME) + 0.5) * PRIME


def _columns(row: Array, keep: Array | NDArray[np.bool_], otherwise: float) -> list[Array]:
    # Sums of slices fuse with the work around them, where a reduction would not.
    if isinstance(keep, np.ndarray):
        return [row[..., n : n + 1, :] for n in np.flatnonzero(keep)]
    return [jnp.where(keep[n], row[..., n : n + 1, :], otherwise) for n in range(len(keep))]


def _sum(terms: list[Array]) -> Array:
    return sum(terms[1:], terms[0])
