"""The exact values of polynomials at many rational points, in NumPy arrays of Python integers.

The points are given as the distinct `values` on each axis, and the `indices` of each point's values
among those. So a power is computed once for each value, and not for each point.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from sweep.arrays import Float, Indices, Int, Integers, Reals, Shaped

AxisValues = Sequence[Sequence[Fraction]]
RationalTerms = Sequence[tuple[tuple[int, ...], Fraction | int]]
"""A polynomial, as the exponents and the coefficient of each of its monomials."""


def proportional_integers(
    polynomials: Sequence[RationalTerms], values: AxisValues, indices: Int[Indices, "axis point"]
) -> Shaped[Integers, "polynomial point"]:
    """Return the polynomials' values, multiplied by one positive number at each point.

    That number clears every denominator. It leaves the signs and the ratios as they are.
    """
    terms = [term for polynomial in polynomials for term in polynomial]
    scale = math.lcm(*(coefficient.denominator for _, coefficient in terms))

    @cache
    def power(axis: int, exponent: int) -> Shaped[Integers, " point"]:
        rest = max(exponents[axis] for exponents, _ in terms) - exponent
        powers = [x.numerator**exponent * x.denominator**rest for x in values[axis]]
        return np.asarray(np.array(powers, object)[indices[axis]])

    @cache
    def monomial(exponents: tuple[int, ...]) -> Shaped[Integers, " point"]:
        product = np.ones(indices.shape[1], object)
        for axis, exponent in enumerate(exponents):
            product = product * power(axis, exponent)
        return product

    totals = np.zeros((len(polynomials), indices.shape[1]), object)
    for total, polynomial in zip(totals, polynomials, strict=True):
        for exponents, coefficient in polynomial:
            if coefficient:
                total += monomial(exponents) * int(coefficient * scale)
    return totals


def rounded_ratios(
    numerators: Sequence[RationalTerms],
    denominator: RationalTerms,
    values: AxisValues,
    indices: Int[Indices, "axis point"],
) -> Float[Reals, "numerator point"]:
    """Return each numerator over the denominator, correctly rounded, and NaN where that is 0.

    A value beyond the range of floats raises OverflowError.
    """
    integers = proportional_integers([*numerators, denominator], values, indices)
    is_defined = integers[-1] != 0
    ratios = np.full(integers[:-1].shape, np.nan)
    ratios[:, is_defined] = integers[:-1, is_defined] / integers[-1, is_defined]
    return ratios
