"""Exact averages, as ratios of polynomials in the axes x and y and in the odds t of a slip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq_mpoly, fmpz_mpoly, fmpz_mpoly_ctx

from sweep.algebra import ratio
from sweep.algebra.ratio import Ratio

RING = fmpz_mpoly_ctx.get(("x", 3))
"""x, y and t. In a series, the third is epsilon."""

Vector = tuple[int, ...]


class ExactLeadingTerm(NamedTuple):
    """The lowest-order term of a non-zero quantity: one coefficient per monomial, times t^order."""

    order: int
    coefficients: Vector


class SeriesTerm(NamedTuple):
    """One coefficient per monomial, over a positive scale, in lowest terms."""

    vector: Vector
    scale: int


def divided_series(above: Sequence[Sequence[int]], below: Sequence[int]) -> list[SeriesTerm]:
    """The first terms of a quotient, from as many on each side. below[0] must be positive."""
    known: list[Sequence[int]] = []  # the kth is over below[0]^(k + 1)
    for k, row in enumerate(above):
        term = [x * below[0] ** k for x in row]
        for n, earlier in enumerate(known):
            weight = below[k - n] * below[0] ** (k - n - 1)
            term = [x - weight * y for x, y in zip(term, earlier, strict=True)]
        known.append(term)
    reduced = (primitive([*term, below[0] ** (k + 1)]) for k, term in enumerate(known))
    return [SeriesTerm(each[:-1], each[-1]) for each in reduced]


def primitive(vector: Sequence[int]) -> Vector:
    common = math.gcd(*vector)
    return tuple(vector) if common == 1 else tuple(value // common for value in vector)


@dataclass(frozen=True)
class ExactAverage:
    """A numerator for each column of the rewards, over a denominator that is positive in the box.

    In the limit, so is the denominator's lowest coefficient.
    """

    numerators: tuple[fmpz_mpoly, ...]
    denominator: fmpz_mpoly

    def __sub__(self, other: "ExactAverage") -> "ExactAverage":
        pairs = zip(self.numerators, other.numerators, strict=True)
        return ExactAverage(
            tuple(own * other.denominator - theirs * self.denominator for own, theirs in pairs),
            self.denominator * other.denominator,
        )

    def ratios(self) -> list[Ratio]:
        return [as_ratio(numerator, self.denominator) for numerator in self.numerators]


def as_ratio(above: fmpz_mpoly, below: fmpz_mpoly) -> Ratio:
    return Ratio.of(
        fmpq_mpoly(above, ratio.polynomial_ring(3)), fmpq_mpoly(below, ratio.polynomial_ring(3))
    )


def order_of(polynomial: fmpz_mpoly | fmpq_mpoly) -> int:
    """The lowest power of t in a polynomial that is not zero."""
    return int(polynomial.term_content().degrees()[2])


def lowest_coefficient(polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """The coefficient of the lowest power of t."""
    if polynomial.degrees()[2] <= 0:
        return polynomial
    return (polynomial / RING.gen(2) ** order_of(polynomial)).subs({2: 0})


def series(value: Ratio, slip_scale: int, terms: int) -> list[Ratio]:
    """The coefficient of each power of epsilon, for a value that stays finite as t goes to 0."""

    def in_epsilon(polynomial: fmpq_mpoly) -> list[Ratio]:
        # t^k is epsilon^k / (L (1 - epsilon))^k.
        by_t = []
        for k in range(terms):
            by_t.append(polynomial.subs({2: 0}) / (math.factorial(k) * slip_scale**k))
            polynomial = polynomial.derivative(2)
        higher = (
            sum((by_t[k] * math.comb(n - 1, k - 1) for k in range(2, n + 1)), by_t[1])
            for n in range(1, terms)
        )
        return [Ratio.of(each) for each in (by_t[0], *higher)]

    above, below = in_epsilon(value.numerator), in_epsilon(value.denominator)
    quotient: list[Ratio] = []
    for n, remainder in enumerate(above):
        for k, known in enumerate(quotient):
            remainder -= known * below[n - k]
        quotient.append(remainder / below[0])
    return quotient


def truncated(value: Ratio, slip_scale: int, terms: int) -> Ratio:
    """The first terms of the series, summed, with epsilon as the third variable."""
    epsilon, total = Ratio.of(ratio.polynomial_ring(3).gen(2)), Ratio.constant(Fraction(0), 3)
    for power, coefficient in enumerate(series(value, slip_scale, terms)):
        total += coefficient * epsilon**power
    return total
