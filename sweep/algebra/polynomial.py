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

from sweep.algebra.text import to_fmpq
from sweep.arrays import Float, Reals
from sweep.grid import Axis

XYExponents = tuple[int, int]
Terms = tuple[tuple[XYExponents, int], ...]

RING = fmpz_mpoly_ctx.get(("x", "y"))
_RATIONAL_RING = fmpq_mpoly_ctx.get(("x", "y"))


class Box(NamedTuple):
    """An open rectangle."""

    x: tuple[fmpq, fmpq]
    y: tuple[fmpq, fmpq]

    @classmethod
    def of(cls, ranges: Sequence[tuple[Fraction, Fraction]]) -> "Box":
        """The box of up to two ranges; a missing one is (0, 1)."""
        sides = [(to_fmpq(low), to_fmpq(high)) for low, high in ranges]
        return cls(*sides, *[(fmpq(0), fmpq(1))] * (2 - len(sides)))

    @classmethod
    def of_axes(cls, axes: Sequence[Axis]) -> "Box":
        return cls.of([axis.open_range for axis in axes])


def xy_exponents(exponents: Sequence[int]) -> XYExponents:
    """Exponents of up to two parameters, as exponents of x and y."""
    i, j, *_ = (*exponents, 0, 0)
    return i, j


class Polynomial:
    """A polynomial up to a positive factor, since only its sign matters. Build with `of`."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._hash = hash(terms)
        self.degrees = largest_exponents(exponents for exponents, _ in terms)

    @staticmethod
    def of(terms: Iterable[tuple[Sequence[int], int]]) -> "Polynomial":
        kept = sorted(((xy_exponents(e), c) for e, c in terms if c), key=lambda term: term[0][::-1])
        common = math.gcd(*(c for _, c in kept))
        return _shared(tuple((e, c // common) for e, c in kept))

    @staticmethod
    def of_fractions(terms: Sequence[tuple[Sequence[int], Fraction]]) -> "Polynomial":
        scale = math.lcm(*(value.denominator for _, value in terms))
        return Polynomial.of((exponents, int(value * scale)) for exponents, value in terms)

    @staticmethod
    def from_flint(polynomial: fmpz_mpoly | fmpq_mpoly) -> "Polynomial":
        return Polynomial.of((tuple(map(int, e)), int(c)) for e, c in polynomial.terms())

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __neg__(self) -> "Polynomial":
        return _shared(tuple((e, -c) for e, c in self.terms))

    @cached_property
    def size(self) -> int:
        return sum(abs(coefficient) for _, coefficient in self.terms)

    @cached_property
    def sort_key(self) -> tuple[object, ...]:
        """Simpler polynomials sort first."""
        degree = max((sum(e) for e, _ in self.terms), default=0)
        return degree, len(self.terms), self.size, self.terms

    @cached_property
    def transposed(self) -> "Polynomial":
        """With x and y exchanged."""
        return Polynomial.of(
            (exponents[::-1], coefficient) for exponents, coefficient in self.terms
        )

    @cached_property
    def flint(self) -> fmpz_mpoly:
        return RING.from_dict(dict(self.terms))

    @cached_property
    def factored(self) -> tuple[int, tuple[tuple["Polynomial", int], ...]]:
        """(sign, ((irreducible factor, power), ...)), with one spelling for each factor."""
        # Over the integers, python-flint 0.9 overflows when it sorts factors with long
        # coefficients. Over the rationals it gives the same primitive factors.
        content, factors = _RATIONAL_RING.from_dict(dict(self.terms)).factor()
        sign = (content > 0) - (content < 0)
        return sign, tuple((Polynomial.from_flint(factor), int(n)) for factor, n in factors)

    @cached_property
    def factors(self) -> tuple["Polynomial", ...]:
        return tuple(factor for factor, _ in self.factored[1])

    @cached_property
    def matrix(self) -> fmpz_mat:
        """[i, j] is the coefficient of x^i y^j."""
        dense = fmpz_mat(self.degrees[0] + 1, self.degrees[1] + 1)
        for exponents, coefficient in self.terms:
            dense[exponents] = coefficient
        return dense

    @cached_property
    def columns(self) -> list[fmpz_poly]:
        """The coefficient of each power of y, as a polynomial in x."""
        return [fmpz_poly(column) for column in self.matrix.transpose().tolist()]

    def at_x(self, x: fmpq) -> fmpq_poly:
        return fmpq_poly([column(x) for column in self.columns])

    def at_y(self, y: fmpq) -> fmpq_poly:
        return sum((fmpq_poly(column) * y**j for j, column in enumerate(self.columns)), fmpq_poly())

    def on_unit_square(self, box: Box, degrees: XYExponents) -> Float[Reals, "u v"]:
        return normalised_floats(unit_square_coefficients(self.terms, box, degrees))


_shared = lru_cache(maxsize=2**14)(Polynomial)


def unit_square_coefficients(
    terms: Iterable[tuple[XYExponents, int | fmpq]], box: Box, degrees: XYExponents
) -> list[list[fmpq]]:
    """Exact coefficients [i][j] of u^i v^j, where u and v run from 0 to 1 across the box."""
    dense = fmpq_mat(degrees[0] + 1, degrees[1] + 1)
    for exponents, coefficient in terms:
        dense[exponents] += coefficient
    along_x, along_y = (_shift(*side, degree) for side, degree in zip(box, degrees, strict=True))
    return (along_x.transpose() * dense * along_y).tolist()


@lru_cache(maxsize=2**8)
def _shift(low: fmpq, high: fmpq, degree: int) -> fmpq_mat:
    powers = (fmpq_poly([low, high - low]) ** power for power in range(degree + 1))
    return fmpq_mat([[power[n] for n in range(degree + 1)] for power in powers])


def normalised_floats(exact: Sequence[Sequence[object]]) -> Reals:
    """Nested lists of shifted coefficients as floats, scaled so that the largest is 1.

    Shifting before rounding keeps a deep zoom free of cancellation.
    """
    values = np.array(exact, object)
    return np.asarray(values / (np.abs(values).max() or 1), np.float64)


def largest_exponents(exponents: Iterable[XYExponents]) -> XYExponents:
    listed = [(0, 0), *exponents]
    return max(i for i, _ in listed), max(j for _, j in listed)
