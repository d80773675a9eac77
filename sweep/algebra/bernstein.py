"""Bounds on polynomials over rectangles, from their Bernstein coefficients.

For t from 0 to 1 across an interval, the Bernstein basis of degree n is

    B_k(t) = C(n, k) t^k (1 - t)^(n - k),   k = 0..n.

These are positive inside the interval and sum to 1, and so do their products on a rectangle. A
polynomial's value there is thus a weighted mean of its coefficients in that basis, and lies between
the least and the greatest. The coefficients are also called control points.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import fmpq_mat, fmpq_poly

from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.rationals import to_fmpq, to_fraction
from sweep.arrays import UNIT_ROUNDOFF, Float, Reals

UnitSubinterval = tuple[Fraction, Fraction]
"""The ends of a part of [0, 1]."""

_ROUNDINGS_PER_POWER = 4
_SPARE_ROUNDINGS = 16
_LEAST_ROUNDINGS = 256  # a safety margin for small polynomials, which the proof does not need


def relative_rounding_bound(shape: Sequence[int]) -> float:
    """Return a proven r for which floats get a value on the unit square right to r * sum of |c_ij|.

    The c_ij are the coefficients of u^i v^j, in an array of this shape. The same bound holds for a
    Bernstein coefficient over any part of the unit square.

    Either quantity is a sum of terms c_ij w_ij with 0 <= w_ij <= 1, where w_ij is the value or the
    Bernstein coefficient of u^i v^j. In any order of evaluation, a term goes through at most one
    addition for each other term. Four roundings for each power of u or v allow for forming that
    coordinate and multiplying by it. Rounding c_ij and the last products take a few more. With k
    roundings of relative size e = 2^-53, each term, and so the sum, is off by at most k e/(1 - k e)
    of the sum of |c_ij|. The spare roundings cover those few, that denominator, and the rounding of
    the bound itself.

    Underflow adds at most 2^-1022 for each operation. The spare roundings cover that too if the
    largest |c_ij| is near 1. Otherwise the caller must allow for it.
    """
    roundings = math.prod(shape) + _ROUNDINGS_PER_POWER * sum(shape) + _SPARE_ROUNDINGS
    return max(_LEAST_ROUNDINGS, roundings) * UNIT_ROUNDOFF


@lru_cache(maxsize=2**10)
def exact_bernstein_matrix(low: Fraction, high: Fraction, degree: int) -> fmpq_mat:
    """Return the matrix whose row i holds the Bernstein coefficients of x^i from `low` to `high`.

    With x = low (1 - t) + high t and s = t/(1 - t), x^i = (1 - t)^n (low + high s)^i (1 + s)^(n-i).
    So element [i, k] is the coefficient of s^k in (low + high s)^i (1 + s)^(n-i), over C(n, k).
    """
    line = fmpq_poly([to_fmpq(low), to_fmpq(high)])
    one_plus_s = fmpq_poly([1, 1])
    rows = []
    for i in range(degree + 1):
        product = line**i * one_plus_s ** (degree - i)
        rows.append([product[k] / math.comb(degree, k) for k in range(degree + 1)])
    return fmpq_mat(rows)


@lru_cache(maxsize=2**12)
def bernstein_matrix(low: Fraction, high: Fraction, degree: int) -> Float[Reals, "power control"]:
    """Return `exact_bernstein_matrix` with each element correctly rounded."""
    rows = exact_bernstein_matrix(low, high, degree).tolist()
    return np.array([list(map(to_fraction, row)) for row in rows], float)


def bernstein_matrix_2d(
    x: UnitSubinterval, y: UnitSubinterval, shape: Sequence[int]
) -> Float[Reals, "power control"]:
    """Return the matrix that takes flattened coefficients of `shape` to Bernstein coefficients.

    It is the Kronecker product of the matrices for the two sides of the rectangle.
    """
    along_x, along_y = bernstein_matrix(*x, shape[0] - 1), bernstein_matrix(*y, shape[1] - 1)
    product = along_x[:, None, :, None] * along_y[None, :, None, :]
    return product.reshape(math.prod(shape), -1)


def bernstein_sign(polynomial: Polynomial, box: Box) -> int:
    """Return 1 or -1 if the exact Bernstein coefficients prove that sign all over the open box.

    They do if some have that sign and none has the other. Otherwise return 0, which proves nothing.
    """
    along_x, along_y = (
        exact_bernstein_matrix(to_fraction(low), to_fraction(high), degree)
        for (low, high), degree in zip(box, polynomial.degrees, strict=True)
    )
    coefficients = (along_x.transpose() * fmpq_mat(polynomial.matrix) * along_y).entries()
    some_positive, some_negative = max(coefficients) > 0, min(coefficients) < 0
    if some_positive == some_negative:
        return 0
    return 1 if some_positive else -1
