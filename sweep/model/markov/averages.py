"""Exact long-run averages, and their series in the error rate.

An average is a ratio of polynomials in the grid's axes x and y and in t, the odds of an error that
`noise` defines. It depends on t only in the limit of rare errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeVar

from flint import fmpq_mpoly, fmpz_mpoly

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.model.weights import RING

Vector = tuple[int, ...]
"""A polynomial in x and y, as one integer coefficient for each monomial of a known list."""

_Coefficient = TypeVar("_Coefficient", int, fmpq_mpoly)


class ExactLeadingTerm(NamedTuple):
    """The lowest-order term of a non-zero series: a polynomial in x and y, times t^order."""

    order: int
    coefficients: Vector


@dataclass(frozen=True)
class ExactAverage:
    """A numerator for each reward, over one denominator.

    The denominator is a sum over the chain's spanning trees of products of transition weights (see
    `poisson`), and so is each of its coefficients in t. For a fixed length it is a power of a row's
    total. The search refuses a grid on which a weight vanishes that every such term may need. So
    the denominator is positive in the box, and in the limit so is its leading term. An average has
    its numerator's sign.
    """

    numerators: tuple[fmpz_mpoly, ...]
    denominator: fmpz_mpoly

    def __sub__(self, other: "ExactAverage") -> "ExactAverage":
        pairs = zip(self.numerators, other.numerators, strict=True)
        return ExactAverage(
            tuple(own * other.denominator - theirs * self.denominator for own, theirs in pairs),
            self.denominator * other.denominator,
        )

    def limit(self) -> "ExactAverage":
        """Return the limit as t tends to 0. An average is bounded, so there is one."""
        lowest_power = RING.gen(2) ** order_of(self.denominator)
        numerators = tuple((each / lowest_power).subs({2: 0}) for each in self.numerators)
        return ExactAverage(numerators, lowest_coefficient(self.denominator))

    def ratios(self) -> list[Ratio]:
        """Return each reward's average in lowest terms."""
        return [as_ratio(numerator, self.denominator) for numerator in self.numerators]


def as_ratio(numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> Ratio:
    ring = polynomial_ring(3)
    return Ratio.of(fmpq_mpoly(numerator, ring), fmpq_mpoly(denominator, ring))


def primitive(vector: Sequence[int]) -> Vector:
    """Divide integers that are not all zero by their greatest common divisor."""
    common = math.gcd(*vector)
    return tuple(vector) if common == 1 else tuple(value // common for value in vector)


def order_of(polynomial: fmpz_mpoly | fmpq_mpoly) -> int:
    """Return the lowest power of t in a polynomial that is not zero."""
    return int(polynomial.term_content().degrees()[2])


def lowest_coefficient(polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """Return the polynomial in x and y that multiplies the lowest power of t."""
    if polynomial.degrees()[2] <= 0:
        return polynomial
    return (polynomial / RING.gen(2) ** order_of(polynomial)).subs({2: 0})


def divide_series(
    numerators: Sequence[Sequence[_Coefficient]], denominator: Sequence[_Coefficient]
) -> list[list[_Coefficient]]:
    """Divide several power series a by one series b with b[0] != 0, without fractions.

    The quotient has the coefficients q[k] = (a[k] - sum over n < k of q[n] b[k - n]) / b[0].
    `numerators[k]` holds a[k] of each series, and item k of the result holds q[k] b[0]^(k + 1).
    """
    first = denominator[0]
    quotient: list[list[_Coefficient]] = []
    for k, coefficients in enumerate(numerators):
        scale = first**k
        term = [a * scale for a in coefficients]
        for n, earlier in enumerate(quotient):
            weight = denominator[k - n] * first ** (k - n - 1)
            term = [a - weight * q for a, q in zip(term, earlier, strict=True)]
        quotient.append(term)
    return quotient


def series(value: Ratio, error_scale: int, terms: int) -> list[Ratio]:
    """Return the first Taylor coefficients in epsilon of a value that is finite at t = 0."""
    numerator = _in_powers_of_epsilon(value.numerator, error_scale, terms)
    denominator = _in_powers_of_epsilon(value.denominator, error_scale, terms)
    quotient = divide_series([[each] for each in numerator], denominator)
    return [Ratio.of(term, denominator[0] ** (k + 1)) for k, (term,) in enumerate(quotient)]


def _in_powers_of_epsilon(polynomial: fmpq_mpoly, error_scale: int, terms: int) -> list[fmpq_mpoly]:
    """Substitute t = epsilon / (L (1 - epsilon)), and return the first coefficients in epsilon.

    For k > 0, (L t)^k is the sum over n >= k of binomial(n - 1, k - 1) epsilon^n.
    """
    in_powers_of_lt = []
    for k in range(terms):
        in_powers_of_lt.append(polynomial.subs({2: 0}) / (math.factorial(k) * error_scale**k))
        polynomial = polynomial.derivative(2)
    coefficients = in_powers_of_lt[:1]
    for n in range(1, terms):
        parts = [in_powers_of_lt[k] * math.comb(n - 1, k - 1) for k in range(1, n + 1)]
        coefficients.append(sum(parts[1:], parts[0]))
    return coefficients


def truncated(value: Ratio, error_scale: int, terms: int) -> Ratio:
    """Return the Taylor polynomial with that many terms, with epsilon as the third variable."""
    epsilon = Ratio.of(polynomial_ring(3).gen(2))
    total = Ratio.constant(Fraction(0), 3)
    for power, coefficient in enumerate(series(value, error_scale, terms)):
        total += coefficient * epsilon**power
    return total
