"""Rational functions: ratios of polynomials with rational coefficients, in several variables."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sweep.algebra.rationals import to_fmpq, to_fraction
from sweep.algebra.text import Term, read_terms, write_terms

Terms = tuple[Term, ...]
"""A polynomial as plain data, which can be hashed and pickled."""


def polynomial_ring(variables: int) -> fmpq_mpoly_ctx:
    """Return FLINT's ring of polynomials over the rationals in this many variables."""
    return fmpq_mpoly_ctx.get(("x", variables))


def from_terms(terms: Iterable[Term], variables: int) -> fmpq_mpoly:
    """Return the FLINT polynomial with these terms, whose monomials must be distinct."""
    coefficients = {exponents: to_fmpq(value) for exponents, value in terms}
    return polynomial_ring(variables).from_dict(coefficients)


def to_terms(polynomial: fmpq_mpoly) -> Terms:
    """Return the terms in ascending order, with the last variable's power rising slowest."""
    terms = [
        (tuple(map(int, exponents)), to_fraction(value)) for exponents, value in polynomial.terms()
    ]
    return tuple(sorted(terms, key=lambda term: term[0][::-1]))


def monomial_at(point: Sequence[Fraction], exponents: Sequence[int]) -> Fraction:
    """Return the product of point[k]^exponents[k]."""
    return Fraction(math.prod(x**power for x, power in zip(point, exponents, strict=True) if power))


def value_at(terms: Iterable[Term], point: Sequence[Fraction]) -> Fraction:
    """Return the exact value of a polynomial at a point."""
    return Fraction(sum(value * monomial_at(point, exponents) for exponents, value in terms))


@dataclass(frozen=True)
class Ratio:
    """A rational function. Build one with `of`.

    It is in lowest terms, and its denominator has the leading coefficient 1. That form is unique,
    so `==` tells whether two are the same function.
    """

    numerator: fmpq_mpoly
    denominator: fmpq_mpoly

    @classmethod
    def of(cls, numerator: fmpq_mpoly, denominator: fmpq_mpoly | None = None) -> "Ratio":
        """Reduce numerator / denominator to lowest terms. A missing denominator is 1."""
        if denominator is None:
            return cls(numerator, numerator.context().constant(1))
        if not denominator.is_constant():
            common = numerator.gcd(denominator)
            numerator, denominator = numerator / common, denominator / common
        scale = denominator.leading_coefficient()
        return cls(numerator / scale, denominator / scale)

    @classmethod
    def constant(cls, value: Fraction | int, variables: int) -> "Ratio":
        """Return a number as a function of this many variables."""
        return cls.of(polynomial_ring(variables).constant(to_fmpq(value)))

    @classmethod
    def from_substitution(cls, terms: Terms, values: Sequence["Ratio"], variables: int) -> "Ratio":
        """Return p(values[0], values[1], ...) for the polynomial p with these terms.

        The values are functions of `variables` other variables, and so is the result. Those past
        the variables of p are ignored.
        """
        total = cls.constant(0, variables)
        for exponents, coefficient in terms:
            factors = (value**n for value, n in zip(values, exponents, strict=False) if n)
            total += math.prod(factors, start=cls.constant(coefficient, variables))
        return total

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.denominator == other.denominator:
            return Ratio.of(self.numerator + other.numerator, self.denominator)
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return Ratio.of(numerator, self.denominator * other.denominator)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.numerator, self.denominator)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.numerator * other.numerator, self.denominator * other.denominator)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.numerator * other.denominator, self.denominator * other.numerator)

    def __pow__(self, power: int) -> "Ratio":
        return Ratio(self.numerator**power, self.denominator**power)

    @property
    def is_constant(self) -> bool:
        return self.numerator.is_constant() and self.denominator.is_constant()

    @property
    def degree(self) -> int:
        """The larger of the total degrees of the numerator and the denominator."""
        return int(max(self.numerator.total_degree(), self.denominator.total_degree()))

    def at(self, point: Sequence[Fraction]) -> Fraction:
        """Return the exact value. Variables past the end of `point` are 0."""
        missing = self.numerator.context().nvars() - len(point)
        values = [to_fmpq(x) for x in point] + [fmpq(0)] * missing
        return to_fraction(self.numerator(*values) / self.denominator(*values))

    def text(self, names: Sequence[str]) -> str:
        """Write a polynomial, or a fraction with integer coefficients such as `(b - c)/(2*n)`."""
        numerator, denominator = to_terms(self.numerator), to_terms(self.denominator)
        if self.denominator.is_one():
            return write_terms(numerator, names)
        scale = math.lcm(*(value.denominator for _, value in numerator + denominator))
        _, lowest_coefficient = denominator[0]
        if lowest_coefficient < 0:
            scale = -scale
        return write_ratio(
            [(exponents, value * scale) for exponents, value in numerator],
            [(exponents, value * scale) for exponents, value in denominator],
            names,
        )


def write_ratio(
    numerator: Sequence[Term],
    denominator: Sequence[Term],
    names: Sequence[str],
    digits: int | None = None,
) -> str:
    """Write a fraction, with the positive terms first and with brackets where they are needed."""
    top, bottom = (
        write_terms(sorted(terms, key=lambda term: term[1] < 0), names, digits)
        for terms in (numerator, denominator)
    )
    if " " in top:
        top = f"({top})"
    if re.search("[ *-]", bottom):
        bottom = f"({bottom})"
    return f"{top}/{bottom}"


def read_ratio(text: str, names: Sequence[str]) -> tuple[Terms, Terms]:
    """Read the terms of the numerator and the denominator from what `Ratio.text` wrote."""
    # A slash before a digit is part of a coefficient, as in 1/2*b.
    sides = [side.strip("()") for side in re.split(r"/(?![0-9])", text)]
    denominator = sides[1] if len(sides) > 1 else "1"
    return tuple(read_terms(sides[0], names)), tuple(read_terms(denominator, names))


def common_denominator(ratios: Iterable[Ratio], variables: int) -> fmpq_mpoly:
    """Return the least common multiple of the denominators, which is 1 if there are none."""
    common = polynomial_ring(variables).constant(1)
    for ratio in ratios:
        if not ratio.denominator.is_one():
            common *= ratio.denominator / common.gcd(ratio.denominator)
    return common
