"""Ratios of polynomials with rational coefficients, in any number of variables."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sweep.algebra.text import Term, read_terms, to_fmpq, to_fraction, write_terms

Terms = tuple[Term, ...]
"""A polynomial as plain data: (the exponent of each variable, coefficient) pairs."""


def polynomial_ring(variables: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", variables))


def from_terms(terms: Iterable[Term], variables: int) -> fmpq_mpoly:
    return polynomial_ring(variables).from_dict({e: to_fmpq(value) for e, value in terms})


def to_terms(polynomial: fmpq_mpoly) -> Terms:
    """The terms, with the last variable's power rising slowest."""
    terms = ((tuple(map(int, e)), to_fraction(value)) for e, value in polynomial.terms())
    return tuple(sorted(terms, key=lambda term: term[0][::-1]))


def monomial_at(point: Sequence[Fraction], exponents: Sequence[int]) -> Fraction:
    return Fraction(math.prod(x**power for x, power in zip(point, exponents, strict=True) if power))


def value_at(terms: Iterable[Term], point: Sequence[Fraction]) -> Fraction:
    return Fraction(sum(value * monomial_at(point, exponents) for exponents, value in terms))


@dataclass(frozen=True)
class Ratio:
    """In lowest terms, and with 1 as the leading coefficient below. Build with `of`."""

    numerator: fmpq_mpoly
    denominator: fmpq_mpoly

    @classmethod
    def of(cls, above: fmpq_mpoly, below: fmpq_mpoly | None = None) -> "Ratio":
        if below is None:
            return cls(above, above.context().constant(1))
        if not below.is_constant():
            common = above.gcd(below)
            above, below = above / common, below / common
        scale = below.leading_coefficient()
        return cls(above / scale, below / scale)

    @classmethod
    def constant(cls, value: Fraction | int, variables: int) -> "Ratio":
        return cls.of(polynomial_ring(variables).constant(to_fmpq(value)))

    @classmethod
    def from_substitution(cls, terms: Terms, values: Sequence["Ratio"], variables: int) -> "Ratio":
        """A polynomial at values that are ratios in `variables` other variables."""
        total = cls.constant(0, variables)
        for exponents, coefficient in terms:
            factors = (value**n for value, n in zip(values, exponents, strict=True) if n)
            total += math.prod(factors, start=cls.constant(coefficient, variables))
        return total

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.denominator == other.denominator:
            return Ratio.of(self.numerator + other.numerator, self.denominator)
        above = self.numerator * other.denominator + other.numerator * self.denominator
        return Ratio.of(above, self.denominator * other.denominator)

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
        return int(max(self.numerator.total_degree(), self.denominator.total_degree()))

    def at(self, point: Sequence[Fraction]) -> Fraction:
        """The value. Variables past the end of `point` are 0."""
        values = [
            *map(to_fmpq, point),
            *[fmpq(0)] * (self.numerator.context().nvars() - len(point)),
        ]
        return to_fraction(self.numerator(*values) / self.denominator(*values))

    def text(self, names: Sequence[str]) -> str:
        """A polynomial, or a fraction with integer coefficients, as in `(b - c)/(2*n)`."""
        above, below = to_terms(self.numerator), to_terms(self.denominator)
        if self.denominator.is_one():
            return write_terms(above, names)
        scale = math.lcm(*(value.denominator for _, value in above + below))
        scale *= 1 if below[0][1] > 0 else -1
        top, bottom = ([(e, c * scale) for e, c in side] for side in (above, below))
        return write_ratio(top, bottom, names)


def write_ratio(
    above: Sequence[Term], below: Sequence[Term], names: Sequence[str], digits: int | None = None
) -> str:
    top, bottom = (
        write_terms(sorted(side, key=lambda term: term[1] < 0), names, digits)
        for side in (above, below)
    )
    top = f"({top})" if " " in top else top
    return f"{top}/({bottom})" if re.search("[ *-]", bottom) else f"{top}/{bottom}"


def read_ratio(text: str, names: Sequence[str]) -> tuple[Terms, Terms]:
    """The terms above and below, from `Ratio.text`."""
    above, below, *_ = (side.strip("()") for side in (*re.split(r"/(?![0-9])", text), "1"))
    return tuple(read_terms(above, names)), tuple(read_terms(below, names))


def common_denominator(ratios: Iterable[Ratio], variables: int) -> fmpq_mpoly:
    common = polynomial_ring(variables).constant(1)
    for ratio in ratios:
        if not ratio.denominator.is_one():
            common *= ratio.denominator / common.gcd(ratio.denominator)
    return common
