"""The three kinds of number that the elimination runs on.

Each can total a row, and can fold a pivot row into other rows. Floats and leading terms divide by
the pivot's outflow. Residues scale the other rows by it instead, which changes no ratio.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

PRIME = 2**26 - 5
NEVER = 2.0**20
"""The order of zero: far above any order that a non-zero weight can reach."""

Number = TypeVar("Number")
_Array = TypeVar("_Array")


class Arithmetic(Protocol[Number]):
    def total(self, row: Number, keep: Array | NDArray[np.bool_]) -> Number:
        """The sum of the kept columns. Columns are the last axis but one, and stay as one."""

    def fold(self, rows: Number, inflow: Number, pivot: Number, outflow: Number) -> Number:
        """rows + inflow * pivot / outflow, up to a positive factor for each row."""

    def finish(self, row: Number) -> Number:
        """The result, from a row of accumulated rewards that ends with the accumulated time."""


@dataclass(frozen=True)
class Floats:
    """float64, for a positive error rate."""

    def total(self, row: Array, keep: Array | NDArray[np.bool_]) -> Array:
        return _sum(_columns(row, keep, 0.0))

    def fold(self, rows: Array, inflow: Array, pivot: Array, outflow: Array) -> Array:
        return rows + inflow * (pivot / outflow)

    def finish(self, row: Array) -> Array:
        return row[..., :-1, :] / row[..., -1:, :]


class Leading(NamedTuple, Generic[_Array]):
    """coefficient * t^order, the first term of a series. Orders are small whole numbers."""

    order: _Array
    coefficient: _Array


@dataclass(frozen=True)
class LeadingTerms:
    """The limit of rare errors. Nothing is subtracted, so no first term can cancel."""

    def total(self, row: Leading[Array], keep: Array | NDArray[np.bool_]) -> Leading[Array]:
        orders = _columns(row.order, keep, NEVER)
        order = jax.tree.reduce(jnp.minimum, orders)
        terms = zip(orders, _columns(row.coefficient, keep, 0.0), strict=True)
        return Leading(order, _sum([jnp.where(own == order, value, 0) for own, value in terms]))

    def fold(
        self,
        rows: Leading[Array],
        inflow: Leading[Array],
        pivot: Leading[Array],
        outflow: Leading[Array],
    ) -> Leading[Array]:
        added_order = inflow.order + (pivot.order - outflow.order)
        added = inflow.coefficient * (pivot.coefficient / outflow.coefficient)
        return Leading(
            jnp.minimum(rows.order, added_order),
            jnp.where(rows.order <= added_order, rows.coefficient, 0)
            + jnp.where(added_order <= rows.order, added, 0),
        )

    def finish(self, row: Leading[Array]) -> Leading[Array]:
        order = row.order[..., :-1, :] - row.order[..., -1:, :]
        return Leading(order, Floats().finish(row.coefficient))


@dataclass(frozen=True)
class Residues:
    """Integers modulo PRIME, held in float64.

    Every value is below 2^26 in size, so a sum of two products is below 2^53 and exact, whether
    or not the compiler fuses it.
    """

    def total(self, row: Array, keep: Array | NDArray[np.bool_]) -> Array:
        return _reduced(Floats().total(row, keep))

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
