"""Polynomials in the swept parameters, evaluated in floats from their Bernstein form over the box.

With u and v the normalised values of the two parameters, a polynomial of degrees m and n is

    p(u, v) = sum over i, j of b[i, j] B(m, i, u) B(n, j, v),
    B(n, k, t) = C(n, k) t^k (1 - t)^(n - k).

The coefficients b are found exactly and then rounded, so neither a deep zoom nor a high degree
suffers the cancellation that a sum of powers would. Terms still cancel where a polynomial is far
smaller than it is on both sides, as (x - 1000)^6 is in the middle of a wide box. So each value has
a bound on its error, and is computed exactly where that is above a millionth of it.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from sweep.algebra.algebraic_numbers import sign_at
from sweep.algebra.bernstein import exact_bernstein_matrix
from sweep.algebra.point_values import rounded_ratios
from sweep.algebra.polynomial import Box, Polynomial, XYExponents, largest_exponents
from sweep.algebra.rationals import to_fmpq, to_fraction
from sweep.arrays import UNIT_ROUNDOFF, Bool, Flags, Float, Int, Reals, Signs

RationalTerms = tuple[tuple[XYExponents, Fraction | int], ...]
BernsteinCoefficients = Float[Reals, "_x_basis _y_basis"]

# `exact_signs` gives the argument for these two.
_RELATIVE_ERROR = 2.0**-40
_UNDERFLOW_ERROR = 1e-280

_DRAWN_ACCURACY = 1e-6


class RationalFunction(NamedTuple):
    """A quotient of polynomials in the swept parameters."""

    numerator: RationalTerms
    denominator: RationalTerms = (((0, 0), 1),)

    def coefficients(self, box: Box) -> tuple[BernsteinCoefficients, BernsteinCoefficients]:
        """Return the Bernstein coefficients of the numerator and of the denominator.

        Both are divided by the largest size among the denominator's, so that floats can hold them.
        """
        numerator = _exact_coefficients(self.numerator, box)
        denominator = _exact_coefficients(self.denominator, box)
        largest = max(map(abs, denominator.entries()))
        return _to_floats(numerator / largest), _to_floats(denominator / largest)

    def evaluate(
        self, box: Box, u: Float[Reals, " point"], v: Float[Reals, " point"]
    ) -> Float[Reals, " point"]:
        """Return the values at some normalised points, with NaN where the denominator is 0."""
        parts = self.coefficients(box)
        numerator, denominator = (_evaluate(part, u, v) for part in parts)
        values = numerator / np.where(denominator == 0, np.nan, denominator)
        unsure = _is_unsure(parts[0], numerator, u, v) | _is_unsure(parts[1], denominator, u, v)
        if unsure.any():
            values[unsure] = self.exact_values(box, u[unsure], v[unsure])
        return np.asarray(values)

    def on_mesh(
        self, box: Box, u: Float[Reals, " x"], v: Float[Reals, " y"], wanted: Bool[Flags, "x y"]
    ) -> Float[Reals, " wanted"]:
        """Return the values at the wanted points (u[x], v[y]), as `evaluate` does."""
        parts = self.coefficients(box)
        numerator, denominator = (_evaluate_on_mesh(part, u, v) for part in parts)
        unsure = _is_unsure(parts[0], numerator, u, v) | _is_unsure(parts[1], denominator, u, v)
        values = numerator[wanted] / np.where(denominator[wanted] == 0, np.nan, denominator[wanted])
        if unsure.any():
            x, y = np.nonzero(unsure & wanted)
            values[unsure[wanted]] = self.exact_values(box, u[x], v[y])
        return np.asarray(values)

    def exact_values(
        self, box: Box, u: Float[Reals, " point"], v: Float[Reals, " point"]
    ) -> Float[Reals, " point"]:
        """Return the correctly rounded values at some normalised points."""
        values, indices = [], []
        for (low, high), normalised in zip(box, (u, v), strict=True):
            distinct, positions = np.unique(normalised, return_inverse=True)
            start, width = to_fraction(low), to_fraction(high - low)
            values.append([start + Fraction(t) * width for t in distinct.tolist()])
            indices.append(positions)
        ratios = rounded_ratios([self.numerator], self.denominator, values, np.array(indices))
        return np.asarray(ratios[0])


@lru_cache(maxsize=2**12)
def _scaled_curve(curve: Polynomial, box: Box) -> tuple[BernsteinCoefficients, Fraction]:
    """Return `curve_coefficients`, and the number by which the polynomial was divided for them."""
    exact = _exact_coefficients(curve.terms, box)
    largest = max(map(abs, exact.entries()))
    return _to_floats(exact / largest), to_fraction(largest)


def curve_coefficients(curve: Polynomial, box: Box) -> BernsteinCoefficients:
    """Return a polynomial's Bernstein coefficients, scaled so that the largest has size 1."""
    return _scaled_curve(curve, box)[0]


def curve_on_mesh(
    curve: Polynomial, box: Box, u: Float[Reals, " x"], v: Float[Reals, " y"]
) -> Float[Reals, "x y"]:
    """Return a polynomial at (u[x], v[y]) for every x and y, scaled as in `curve_coefficients`."""
    coefficients, largest = _scaled_curve(curve, box)
    values = _evaluate_on_mesh(coefficients, u, v)
    if (unsure := _is_unsure(coefficients, values, u, v)).any():
        x, y = np.nonzero(unsure)
        scaled = RationalFunction(curve.terms, (((0, 0), largest),))
        values[x, y] = scaled.exact_values(box, u[x], v[y])
    return values


def exact_signs(
    curve: Polynomial, box: Box, u: Float[Reals, " point"], v: Float[Reals, " point"]
) -> Int[Signs, " point"]:
    """Return the exact sign of a polynomial at each of some normalised points.

    Floats settle a sign only where the value exceeds a bound on its error, and rationals settle
    the rest. With that, the phases of configs/error-rates.toml are found 1.7 times as fast as in
    rationals alone.

    The bound is 2^-40 S + 1e-280, where S is the sum of the sizes of the terms
    b[i, j] B(m, i, u) B(n, j, v). A term meets one rounding of 2^-53 for each power of 1 - u and of
    1 - v, one for each of the m + n additions, and a few dozen at most from its coefficient, its
    binomials, its calls of pow and its products. So the error is below (2 (m + n) + 64) 2^-53 S,
    and 2^-40 allows 8,192 roundings. A factor that underflows is off by at most 2^-1074, which
    the binomials multiply by at most 2^m or 2^n, so 1e-280 covers that up to degree 140.
    """
    coefficients = curve_coefficients(curve, box)
    values = _evaluate(coefficients, u, v)
    error_bounds = _RELATIVE_ERROR * _evaluate(np.abs(coefficients), u, v) + _UNDERFLOW_ERROR
    signs = np.sign(values).astype(np.int8)
    for n in np.flatnonzero(np.abs(values) <= error_bounds):
        x, y = (
            low + to_fmpq(Fraction(normalised[n])) * (high - low)
            for (low, high), normalised in zip(box, (u, v), strict=True)
        )
        signs[n] = sign_at(curve, (x, y))
    return signs


def _is_unsure(
    coefficients: BernsteinCoefficients,
    values: Float[Reals, "*point"],
    u: Float[Reals, " x"],
    v: Float[Reals, " y"],
) -> Bool[Flags, "*point"]:
    """Return which values, at points or on a mesh, may be wrong by over a millionth of themselves.

    The bound is that of `exact_signs`. Its S is at most the largest size of a coefficient, which
    settles nearly every value without a second evaluation.
    """
    sizes = np.abs(coefficients)
    threshold = (2 * sum(sizes.shape) + 64) * UNIT_ROUNDOFF / _DRAWN_ACCURACY
    limit = threshold * sizes.max()
    unsure = (-limit < values) & (values < limit)
    if unsure.any():
        evaluate = _evaluate if values.ndim == 1 else _evaluate_on_mesh
        unsure &= np.abs(values) < threshold * evaluate(sizes, u, v)
    return np.asarray(unsure)


def _evaluate_on_mesh(
    coefficients: BernsteinCoefficients, u: Float[Reals, " x"], v: Float[Reals, " y"]
) -> Float[Reals, "x y"]:
    x_count, y_count = coefficients.shape
    return _basis(u, x_count - 1) @ coefficients @ _basis(v, y_count - 1).T


def _evaluate(
    coefficients: BernsteinCoefficients, u: Float[Reals, " point"], v: Float[Reals, " point"]
) -> Float[Reals, " point"]:
    x_count, y_count = coefficients.shape
    terms = (_basis(u, x_count - 1) @ coefficients) * _basis(v, y_count - 1)
    return np.asarray(terms.sum(axis=1))


def _basis(t: Float[Reals, " point"], degree: int) -> Float[Reals, "point basis"]:
    """Return B(degree, k, t) for each k."""
    k = np.arange(degree + 1)
    binomials = np.array([float(math.comb(degree, n)) for n in range(degree + 1)])
    return np.asarray(binomials * t[:, None] ** k * (1 - t[:, None]) ** (degree - k))


def _exact_coefficients(terms: RationalTerms, box: Box) -> fmpq_mat:
    x_degree, y_degree = largest_exponents(exponents for exponents, _ in terms)
    power_coefficients = fmpq_mat(x_degree + 1, y_degree + 1)
    for exponents, coefficient in terms:
        power_coefficients[exponents] += to_fmpq(coefficient)
    along_x, along_y = (
        exact_bernstein_matrix(to_fraction(low), to_fraction(high), degree)
        for (low, high), degree in zip(box, (x_degree, y_degree), strict=True)
    )
    return along_x.transpose() * power_coefficients * along_y


def _to_floats(exact: fmpq_mat) -> BernsteinCoefficients:
    return np.array([[int(entry.p) / int(entry.q) for entry in row] for row in exact.tolist()])
