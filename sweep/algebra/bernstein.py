"""Bounds on polynomials over rectangles.

Over a rectangle, a polynomial lies between the least and the greatest of its Bernstein
coefficients.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly

from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.text import to_fmpq, to_fraction
from sweep.arrays import Float, Reals

UnitSubinterval = tuple[Fraction, Fraction]


def relative_rounding_bound(shape: Sequence[int]) -> float:
    """Bounds the error of a value or Bernstein coefficient computed on the unit square.

    It is a share of the summed sizes of the polynomial's coefficients, which have this shape. In
    any order of evaluation, a term meets one rounding for each other term and four for each power.
    """
    return max(256, math.prod(shape) + 4 * sum(shape) + 16) * 2.0**-53


def bernstein_matrix_2d(
    x: UnitSubinterval, y: UnitSubinterval, shape: Sequence[int]
) -> Float[Reals, "power control"]:
    """The matrix that takes flattened coefficients of `shape` to Bernstein coefficients."""
    along_x, along_y = bernstein_matrix(*x, shape[0] - 1), bernstein_matrix(*y, shape[1] - 1)
    product = along_x[:, None, :, None] * along_y[None, :, None, :]
    return product.reshape(math.prod(shape), -1)


def bernstein_sign(polynomial: Polynomial, box: Box) -> int:
    """The polynomial's sign if its Bernstein coefficients prove it one all over the box, else 0."""
    along_x, along_y = (
        _integral(to_fraction(low), to_fraction(high), degree)
        for (low, high), degree in zip(box, polynomial.degrees, strict=True)
    )
    controls = (along_x.transpose() * polynomial.matrix * along_y).entries()
    return (max(controls) > 0) - (min(controls) < 0)


def _powers(low: Fraction, high: Fraction, degree: int) -> list[list[fmpq]]:
    """[power][control]: each power's Bernstein coefficients, times the binomial coefficients."""
    line, one = fmpq_poly([to_fmpq(low), to_fmpq(high)]), fmpz_poly([1, 1])
    products = (line**power * one ** (degree - power) for power in range(degree + 1))
    return [[product[n] for n in range(degree + 1)] for product in products]


@lru_cache(maxsize=2**9)
def exact_bernstein_matrix(low: Fraction, high: Fraction, degree: int) -> fmpq_mat:
    """[power, control]: each power's Bernstein coefficients from `low` to `high`."""
    ways = [math.comb(degree, control) for control in range(degree + 1)]
    return fmpq_mat(
        [[x / n for x, n in zip(row, ways, strict=True)] for row in _powers(low, high, degree)]
    )


@lru_cache(maxsize=2**12)
def bernstein_matrix(low: Fraction, high: Fraction, degree: int) -> Float[Reals, "power control"]:
    rows = exact_bernstein_matrix(low, high, degree).tolist()
    return np.array([list(map(to_fraction, row)) for row in rows], float)


@lru_cache(maxsize=2**10)
def _integral(low: Fraction, high: Fraction, degree: int) -> fmpz_mat:
    scale = math.lcm(low.denominator, high.denominator) ** degree
    return fmpz_mat([[(value * scale).p for value in row] for row in _powers(low, high, degree)])
