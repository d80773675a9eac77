"""Integer polynomials in x and y, the first and second swept parameters.

With one swept parameter, y simply does not occur.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import (
    fmpq,
    fmpq_mat,
    fmpq_mpoly,
    fmpq_mpoly_ctx,
    fmpq_poly,
    fmpz_mat,
    fmpz_mpoly,
    fmpz_mpoly_ctx,
    fmpz_poly,
)

from sweep.algebra.rationals import sign_of, to_fmpq
from sweep.arrays import Float, Reals
from sweep.grid import Axis

XYExponents = tuple[int, int]
"""The pair (i, j) of the monomial x^i y^j."""
XYTerm = tuple[XYExponents, int]
"""A monomial and its coefficient."""

RING = fmpz_mpoly_ctx.get(("x", "y"))
_RATIONAL_RING = fmpq_mpoly_ctx.get(("x", "y"))


class Box(NamedTuple):
    """An open rectangle, given by the range of x and the range of y."""

    x: tuple[fmpq, fmpq]
    y: tuple[fmpq, fmpq]

    @classmethod
    def of(cls, ranges: Sequence[tuple[Fraction, Fraction]]) -> "Box":
        """Return the box of up to two ranges. A missing range is (0, 1)."""
        sides = [(to_fmpq(low), to_fmpq(high)) for low, high in ranges]
        while len(sides) < 2:
            sides.append((fmpq(0), fmpq(1)))
        return cls(*sides)

    @classmethod
    def of_axes(cls, axes: Sequence[Axis]) -> "Box":
        """Return the open box that holds every grid point of up to two axes."""
        return cls.of([axis.open_range for axis in axes])


def xy_exponents(exponents: Sequence[int]) -> XYExponents:
    """Pad the exponents of up to two parameters with zeros, to give those of x and y."""
    i, j, *_ = (*exponents, 0, 0)
    return i, j


def largest_exponents(exponents: Iterable[XYExponents]) -> XYExponents:
    """Return the largest exponent of x and the largest of y, which are 0 if there are none."""
    listed = [(0, 0), *exponents]
    return max(i for i, _ in listed), max(j for _, j in listed)


class Polynomial:
    """A polynomial up to a positive factor, since only its sign matters. Build one with `of`.

    The coefficients are coprime integers, and the terms are sorted by the power of y and then of x.
    So two polynomials are equal exactly if one is a positive multiple of the other.
    """

    def __init__(self, terms: tuple[XYTerm, ...]) -> None:
        self.terms = terms
        self.degrees = largest_exponents(exponents for exponents, _ in terms)
        self._hash = hash(terms)

    @staticmethod
    def of(terms: Iterable[tuple[Sequence[int], int]]) -> "Polynomial":
        """Return the sum of (exponents, coefficient) terms, whose monomials must be distinct.

        The coefficients are divided by their greatest common divisor, which keeps their signs.
        """
        nonzero = [(xy_exponents(exponents), value) for exponents, value in terms if value]
        nonzero.sort(key=lambda term: term[0][::-1])
        content = math.gcd(*(value for _, value in nonzero))
        return _interned(tuple((exponents, value // content) for exponents, value in nonzero))

    @staticmethod
    def of_fractions(terms: Sequence[tuple[Sequence[int], Fraction]]) -> "Polynomial":
        """Clear the denominators of rational coefficients."""
        scale = math.lcm(*(value.denominator for _, value in terms))
        return Polynomial.of((exponents, int(value * scale)) for exponents, value in terms)

    @staticmethod
    def from_flint(polynomial: fmpz_mpoly | fmpq_mpoly) -> "Polynomial":
        """Convert a FLINT polynomial whose coefficients are all integers."""
        return Polynomial.of(
            (tuple(map(int, exponents)), int(value)) for exponents, value in polynomial.terms()
        )

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __neg__(self) -> "Polynomial":
        return _interned(tuple((exponents, -value) for exponents, value in self.terms))

    @cached_property
    def one_norm(self) -> int:
        """The sum of the absolute values of the coefficients."""
        return sum(abs(coefficient) for _, coefficient in self.terms)

    @cached_property
    def sort_key(self) -> tuple[object, ...]:
        """A key that puts simpler polynomials first: lower degree, fewer terms, smaller norm."""
        degree = max((sum(exponents) for exponents, _ in self.terms), default=0)
        return degree, len(self.terms), self.one_norm, self.terms

    @cached_property
    def transposed(self) -> "Polynomial":
        """The polynomial p(y, x)."""
        return Polynomial.of((exponents[::-1], value) for exponents, value in self.terms)

    @cached_property
    def flint(self) -> fmpz_mpoly:
        return RING.from_dict(dict(self.terms))

    @cached_property
    def factorisation(self) -> tuple[int, tuple[tuple["Polynomial", int], ...]]:
        """The pair (s, ((f, n), ...)) for which p = s * product of f^n, with each f irreducible.

        The sign s is 0 for the zero polynomial. Each f has a positive leading coefficient, so a
        factor that two polynomials share is the same in both.
        """
        # Over the integers, python-flint 0.9 overflows when it sorts factors with long
        # coefficients. Over the rationals it gives the same primitive factors.
        content, factors = _RATIONAL_RING.from_dict(dict(self.terms)).factor()
        powers = tuple((Polynomial.from_flint(factor), int(power)) for factor, power in factors)
        return sign_of(content), powers

    @cached_property
    def factors(self) -> tuple["Polynomial", ...]:
        """The distinct irreducible factors."""
        return tuple(factor for factor, _ in self.factorisation[1])

    @cached_property
    def matrix(self) -> fmpz_mat:
        """The matrix whose element [i, j] is the coefficient of x^i y^j."""
        dense = fmpz_mat(self.degrees[0] + 1, self.degrees[1] + 1)
        for exponents, coefficient in self.terms:
            dense[exponents] = coefficient
        return dense

    @cached_property
    def columns(self) -> list[fmpz_poly]:
        """The columns of `matrix`: the coefficient of each power of y, as a polynomial in x."""
        return [fmpz_poly(column) for column in self.matrix.transpose().tolist()]

    def at_x(self, x: fmpq) -> fmpq_poly:
        """Substitute a value for x, which leaves a polynomial in y."""
        return fmpq_poly([column(x) for column in self.columns])

    def at_y(self, y: fmpq) -> fmpq_poly:
        """Substitute a value for y, which leaves a polynomial in x."""
        return sum((fmpq_poly(column) * y**j for j, column in enumerate(self.columns)), fmpq_poly())

    def on_unit_square(self, box: Box, degrees: XYExponents) -> Float[Reals, "u v"]:
        """Return `unit_square_coefficients` as floats, scaled so that the largest has size 1."""
        return normalised_floats(unit_square_coefficients(self.terms, box, degrees))


# Equal polynomials are one object, so that they share their cached factorisation.
_interned = lru_cache(maxsize=2**14)(Polynomial)


def unit_square_coefficients(
    terms: Iterable[tuple[XYExponents, int | fmpq]], box: Box, degrees: XYExponents
) -> list[list[fmpq]]:
    """Rewrite a polynomial in coordinates u and v that run from 0 to 1 across the box.

    Element [i][j] is the exact coefficient of u^i v^j in p(x0 + (x1 - x0) u, y0 + (y1 - y0) v),
    for i and j up to `degrees`. Rounding only after this substitution keeps a very small box free
    of cancellation.
    """
    dense = fmpq_mat(degrees[0] + 1, degrees[1] + 1)
    for exponents, coefficient in terms:
        dense[exponents] += coefficient
    along_x = _substitution_matrix(*box.x, degrees[0])
    along_y = _substitution_matrix(*box.y, degrees[1])
    return (along_x.transpose() * dense * along_y).tolist()


@lru_cache(maxsize=2**8)
def _substitution_matrix(low: fmpq, high: fmpq, degree: int) -> fmpq_mat:
    """Return the matrix whose element [i, n] is u^n's coefficient in (low + (high - low) u)^i."""
    powers = (fmpq_poly([low, high - low]) ** i for i in range(degree + 1))
    return fmpq_mat([[power[n] for n in range(degree + 1)] for power in powers])


def normalised_floats(exact: Sequence[Sequence[object]]) -> Float[Reals, "*shape"]:
    """Divide nested lists of rationals by their largest absolute value, and then round them.

    If all of them are zero, they stay zero.
    """
    values = np.array(exact, object)
    return np.asarray(values / (np.abs(values).max() or 1), np.float64)
