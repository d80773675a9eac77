"""Weights: probabilities times a common factor that makes them polynomials over the integers.

The variables are the grid's axes x and y, and t, which tends to 0 in a limit (see `round`). Most
weights use none of them, and are plain integers.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from sweep.algebra.polynomial import xy_exponents
from sweep.arrays import Integers, Shaped
from sweep.model.game.table import CoefficientTable, integer_rows

RING = fmpz_mpoly_ctx.get(("x", 3))
"""Integer polynomials in x, y and t. In a truncated series, the third variable is epsilon."""

Powers = tuple[int, int, int]
"""The exponents of x, y and t."""

Values = tuple[Any, Any, Any]
"""What stands for x, y and t: integers, or anything else that adds and multiplies with them."""


@dataclass(frozen=True)
class WeightPolynomial:
    """A weight that is not constant. Unlike FLINT's polynomials, it can be hashed and pickled."""

    terms: tuple[tuple[Powers, int], ...]

    def __add__(self, other: "Weight") -> "Weight":
        return from_flint(to_flint(self) + to_flint(other))

    def __mul__(self, other: "Weight") -> "Weight":
        return from_flint(to_flint(self) * to_flint(other))

    def __rsub__(self, other: int) -> "Weight":
        return from_flint(other - to_flint(self))

    __radd__ = __add__
    __rmul__ = __mul__


Weight = int | WeightPolynomial

X, Y, T = (WeightPolynomial(((powers, 1),)) for powers in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))


def to_flint(weight: Weight) -> fmpz_mpoly:
    return RING.constant(weight) if isinstance(weight, int) else RING.from_dict(dict(weight.terms))


def from_flint(polynomial: fmpz_mpoly) -> Weight:
    if polynomial.is_constant():
        return int(polynomial[0, 0, 0])
    terms = polynomial.terms()
    return WeightPolynomial(tuple(((int(i), int(j), int(k)), int(c)) for (i, j, k), c in terms))


def weights_of(table: CoefficientTable) -> tuple[Weight, ...]:
    """Return a table's probabilities, times a factor that is positive in the box."""
    rows = integer_rows(table)[0].tolist()
    if not table.varies:
        return tuple(row[0] for row in rows)
    powers = [(*xy_exponents(monomial), 0) for monomial in table.monomials]
    return tuple(from_flint(RING.from_dict(dict(zip(powers, row, strict=True)))) for row in rows)


def evaluate(weight: Weight, values: Values) -> Any:
    if isinstance(weight, int):
        return weight
    return sum(
        c * math.prod(value**n for value, n in zip(values, powers, strict=True) if n)
        for powers, c in weight.terms
    )


def exact_array(*values: Any) -> Shaped[Integers, " value"]:
    """Return an array of integers or polynomials. Left to itself, NumPy unpacks a polynomial."""
    return np.fromiter(values, object, len(values))


def norm(weight: Weight) -> int:
    """Return the sum of the absolute values of the coefficients.

    The norm of a product is at most the product of the norms.
    """
    return abs(weight) if isinstance(weight, int) else sum(abs(c) for _, c in weight.terms)


def highest_powers(weights: Iterable[Weight]) -> Powers:
    """Return the highest power of each variable in any of these weights."""
    used = [powers for each in weights if not isinstance(each, int) for powers, _ in each.terms]
    x, y, t = map(max, zip((0, 0, 0), *used, strict=True)) if used else (0, 0, 0)
    return x, y, t


def add_powers(*factors: Powers) -> Powers:
    """Return the degrees of a product, from those of its factors."""
    x, y, t = map(sum, zip(*factors, strict=True))
    return x, y, t
