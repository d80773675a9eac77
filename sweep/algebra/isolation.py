"""Finding the real roots of a polynomial between two rationals, and narrowing them down."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from operator import ne
from typing import NamedTuple

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

FLOAT_BITS = 40

_EXACT_BITS = 256
_FLOAT_STEPS = 30
_ZERO, _PLUS_ONE = fmpz(0), fmpz_poly([1, 1])
_precision_lock = threading.Lock()  # FLINT's working precision is global.


class OpenInterval(NamedTuple):
    """An open interval, as integers. They hash far faster than rationals."""

    low: int
    high: int
    below: int

    @classmethod
    def of(cls, low: fmpq, high: fmpq) -> "OpenInterval":
        below = math.lcm(int(low.q), int(high.q))
        return cls(int((low * below).p), int((high * below).p), below)

    @property
    def ends(self) -> tuple[fmpq, fmpq]:
        return fmpq(self.low, self.below), fmpq(self.high, self.below)

    def part(self, number: int, parts: int) -> "OpenInterval":
        low, width = self.low * parts + number * (self.high - self.low), self.high - self.low
        return OpenInterval(low, low + width, self.below * parts)


@dataclass(frozen=True)
class Root:
    """An irrational number: the only root of an irreducible polynomial in a stretch.

    Roots that were sought in the same stretch are equal just if they are the same number.
    """

    coefficients: tuple[int, ...]
    within: OpenInterval


AlgebraicNumber = fmpq | Root


def real_roots(polynomial: fmpz_poly | fmpq_poly, stretch: OpenInterval) -> list[AlgebraicNumber]:
    """The distinct roots in the stretch, and perhaps some rational ones outside it."""
    if polynomial.degree() < 1:
        return []
    if polynomial.degree() == 1:
        return [-fmpq(polynomial[0]) / polynomial[1]]
    integral = fmpq_poly(polynomial).numer()
    if not _sign_changes(_on_unit_interval(integral, stretch)):
        return []
    roots: list[AlgebraicNumber] = []
    for factor, _ in integral.factor()[1]:
        if factor.degree() == 1:
            roots += real_roots(factor, stretch)
        else:
            coefficients = tuple(map(int, factor.coeffs()))
            roots += [Root(coefficients, each) for each in _isolated(factor, stretch)]
    return roots


def _on_unit_interval(polynomial: fmpz_poly, stretch: OpenInterval) -> fmpz_poly:
    line = fmpq_poly([stretch.low, stretch.high - stretch.low], stretch.below)
    return fmpq_poly(polynomial)(line).numer()


def _sign_changes(polynomial: fmpz_poly) -> int:
    """By Descartes' rule, the number of roots between 0 and 1, or that plus an even number."""
    mapped = fmpz_poly(polynomial.coeffs()[::-1])(_PLUS_ONE)
    signs = [value > _ZERO for value in mapped.coeffs() if value]
    return sum(map(ne, signs, signs[1:]))


def _isolated(irreducible: fmpz_poly, stretch: OpenInterval) -> Iterator[OpenInterval]:
    waiting = [(_on_unit_interval(irreducible, stretch), stretch)]
    while waiting:
        polynomial, part = waiting.pop()
        if (changes := _sign_changes(polynomial)) == 1:
            yield part
        elif changes:  # no root is rational, so none is lost at the middle
            left = _on_unit_interval(polynomial, OpenInterval(0, 1, 2))
            waiting += [(left(_PLUS_ONE), part.part(1, 2)), (left, part.part(0, 2))]


@lru_cache(maxsize=2**15)
def scaled_root(root: Root, bits: int) -> int:
    """The root times 2^bits, to within 2."""
    if len(root.coefficients) == 3:
        c, b, a = root.coefficients
        spread = math.isqrt((b * b - 4 * a * c) << 2 * bits)
        is_lower = fmpz_poly([c, b, a])(root.within.ends[0]) > 0
        return ((-b << bits) + (-spread if is_lower else spread)) // (2 * a)
    if bits <= FLOAT_BITS or bits > _EXACT_BITS:
        guess, brackets = (_by_floats if bits <= FLOAT_BITS else _by_newton)(root, bits)
        low, high, below = root.within
        if brackets and low << bits <= (guess - 1) * below < (guess + 2) * below <= high << bits:
            return guess
    narrow = _narrowed(root, bits)
    return (narrow.low << bits) // narrow.below


def _narrowed(root: Root, bits: int) -> OpenInterval:
    """To a width of 2^-bits. The secant picks one of ever more parts, or else it is halved."""
    polynomial, stretch, parts = fmpz_poly(list(root.coefficients)), root.within, 4
    first, last = map(polynomial, stretch.ends)
    while (needed := ((stretch.high - stretch.low) << bits) // stretch.below) > 0:
        parts = min(parts, 1 << needed.bit_length())
        guess = stretch.part(int((parts * first / (first - last)).floor()), parts)
        start, end = map(polynomial, guess.ends)
        if (start > 0) != (end > 0):
            stretch, first, last, parts = guess, start, end, parts * parts
            continue
        middle, parts = polynomial(sum(stretch.ends) / fmpq(2)), max(4, math.isqrt(parts))
        if (middle > 0) == (first > 0):
            stretch, first = stretch.part(1, 2), middle
        else:
            stretch, last = stretch.part(0, 2), middle
    return stretch


def _by_floats(root: Root, bits: int) -> tuple[int, bool]:
    """A guess, and whether the sign provably changes between 1 below it and 2 above."""
    largest = max(map(abs, root.coefficients))
    descending = [value / largest for value in reversed(root.coefficients)]
    polynomial = fmpz_poly(list(root.coefficients))
    low, high = (end / root.within.below for end in root.within[:2])
    rises, x = polynomial(root.within.ends[0]) < 0, (low + high) / 2
    for _ in range(_FLOAT_STEPS):  # Newton's method, or halving where that would leave the stretch
        value = slope = 0.0
        for coefficient in descending:
            value, slope = value * x + coefficient, slope * x + value
        low, high = (x, high) if (value < 0) == rises else (low, x)
        step = value / slope if slope else math.inf
        if abs(step) < 2.0 ** -(bits + 2):
            break
        x = x - step if low < x - step < high else (low + high) / 2
    guess = int(math.ldexp(x, bits))
    below, above = (polynomial(fmpq(guess + n, 1 << bits)) > 0 for n in (-1, 2))
    return guess, below != above


def _by_newton(root: Root, bits: int) -> tuple[int, bool]:
    """Likewise, when many digits are wanted."""
    coarse = scaled_root(root, half := max(bits // 2, _EXACT_BITS))
    guard = 4 * max(map(abs, root.coefficients)).bit_length() + _EXACT_BITS
    with _precision_lock, ctx.workprec(bits + guard):
        polynomial, x = arb_poly(list(root.coefficients)), arb((coarse, -half))
        for _ in range(2):
            x = (x - polynomial(x) / polynomial.derivative()(x)).mid()
        mantissa, exponent = map(int, x.man_exp() if x.is_finite() else (0, 0))
        guess = (
            mantissa << exponent + bits if exponent + bits >= 0 else mantissa >> -exponent - bits
        )
        brackets = polynomial(arb((guess - 1, -bits))) * polynomial(arb((guess + 2, -bits))) < 0
    return guess, bool(brackets)
