"""Isolating the real roots of a polynomial between two rationals, and refining them.

Roots are isolated by bisection with Descartes' rule of signs, and refined by quadratic interval
refinement. Every step is exact, or is checked in interval arithmetic.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from sweep import stopping

_MOST_BITS_WITHOUT_NEWTON = 256
_LEAST_PARTS = 4  # of an interval, in one step of its refinement
_ZERO = fmpz(0)
_X_PLUS_ONE = fmpz_poly([1, 1])
_precision_lock = threading.Lock()  # FLINT's working precision is global.


class OpenInterval(NamedTuple):
    """The interval from low/denominator to high/denominator.

    It is a key of several caches, and integers hash far faster than rationals.
    """

    low: int
    high: int
    denominator: int

    @classmethod
    def of(cls, low: fmpq, high: fmpq) -> "OpenInterval":
        """Put two rational ends over their least common denominator."""
        denominator = math.lcm(int(low.q), int(high.q))
        return cls(int((low * denominator).p), int((high * denominator).p), denominator)

    @property
    def ends(self) -> tuple[fmpq, fmpq]:
        return fmpq(self.low, self.denominator), fmpq(self.high, self.denominator)

    def part(self, index: int, parts: int) -> "OpenInterval":
        """Return one of so many equal parts, counting from 0 at the left."""
        width = self.high - self.low
        low = self.low * parts + index * width
        return OpenInterval(low, low + width, self.denominator * parts)


@dataclass(frozen=True)
class IrrationalRoot:
    """An irrational number, given as the only root of an irreducible polynomial in an interval.

    Bisection is deterministic. So two roots that `real_roots` found in the same interval compare
    equal exactly if they are the same number.
    """

    minimal_polynomial: tuple[int, ...]
    """The coefficients, with the lowest power first."""
    isolating_interval: OpenInterval


AlgebraicNumber = fmpq | IrrationalRoot
"""A real algebraic number."""


def real_roots(polynomial: fmpz_poly | fmpq_poly, interval: OpenInterval) -> list[AlgebraicNumber]:
    """Return the distinct roots in the interval, and perhaps some rational ones outside it.

    They are in no particular order. A constant gives none, even if it is zero.
    """
    if polynomial.degree() < 1:
        return []
    if polynomial.degree() == 1:
        return [-fmpq(polynomial[0]) / polynomial[1]]
    stopping.check()
    with_integers = fmpq_poly(polynomial).numer()
    if _descartes_bound(_on_unit_interval(with_integers, interval)) == 0:
        return []
    roots: list[AlgebraicNumber] = []
    _, factors = with_integers.factor()
    for factor, _ in factors:
        if factor.degree() == 1:
            roots += real_roots(factor, interval)
        else:
            coefficients = tuple(map(int, factor.coeffs()))
            roots += [IrrationalRoot(coefficients, part) for part in _isolate(factor, interval)]
    return roots


def _on_unit_interval(polynomial: fmpz_poly, interval: OpenInterval) -> fmpz_poly:
    """Return a positive multiple of p(a + (b - a) x), for the interval from a to b."""
    line = fmpq_poly([interval.low, interval.high - interval.low], interval.denominator)
    return fmpq_poly(polynomial)(line).numer()


def _descartes_bound(polynomial: fmpz_poly) -> int:
    """Return the number of roots between 0 and 1, or that plus an even number.

    They correspond to the positive roots of (x + 1)^n p(1/(x + 1)). Descartes' rule bounds those by
    the number of sign changes among its coefficients. A bound of 0 or 1 is therefore exact.
    """
    transformed = fmpz_poly(polynomial.coeffs()[::-1])(_X_PLUS_ONE)
    is_positive = [value > _ZERO for value in transformed.coeffs() if value]
    return sum(left != right for left, right in pairwise(is_positive))


def _isolate(irreducible: fmpz_poly, interval: OpenInterval) -> Iterator[OpenInterval]:
    """Bisect until each part holds no root or just one, and yield those that hold one.

    This ends because the roots are simple. None is rational, so none is lost at a midpoint.
    """
    undecided = [(_on_unit_interval(irreducible, interval), interval)]
    while undecided:
        polynomial, part = undecided.pop()
        most_roots = _descartes_bound(polynomial)
        if most_roots == 1:
            yield part
        elif most_roots > 1:
            on_left_half = _on_unit_interval(polynomial, OpenInterval(0, 1, 2))
            on_right_half = on_left_half(_X_PLUS_ONE)
            undecided += [(on_right_half, part.part(1, 2)), (on_left_half, part.part(0, 2))]


@lru_cache(maxsize=2**15)
def scaled_root(root: IrrationalRoot, bits: int) -> int:
    """Return an integer that is proven to differ from root * 2^bits by less than 2.

    The left end of an interval narrower than 2^-bits is off by less than 1 after scaling, and
    rounding it down adds less than 1.
    """
    if bits > _MOST_BITS_WITHOUT_NEWTON:
        scaled = _scaled_root_by_newton(root, bits)
        if scaled is not None:
            return scaled
    interval = _refine(root, bits)
    return (interval.low << bits) // interval.denominator


def _refine(root: IrrationalRoot, bits: int) -> OpenInterval:
    """Narrow the isolating interval to less than 2^-bits, by quadratic interval refinement.

    Cut it into equal parts, and try the one in which the secant through its ends crosses zero. If
    the sign changes there, keep that part and square the number of parts. Otherwise bisect, and
    take the square root of that number.
    """
    polynomial = fmpz_poly(list(root.minimal_polynomial))
    interval = root.isolating_interval
    at_low, at_high = map(polynomial, interval.ends)
    parts = _LEAST_PARTS
    while True:
        scaled_width = ((interval.high - interval.low) << bits) // interval.denominator
        if scaled_width == 0:
            return interval
        parts = min(parts, 1 << scaled_width.bit_length())
        guess = interval.part(int((parts * at_low / (at_low - at_high)).floor()), parts)
        at_guess_low, at_guess_high = map(polynomial, guess.ends)
        if (at_guess_low > 0) != (at_guess_high > 0):
            interval, at_low, at_high = guess, at_guess_low, at_guess_high
            parts *= parts
            continue
        parts = max(_LEAST_PARTS, math.isqrt(parts))
        at_middle = polynomial(sum(interval.ends) / fmpq(2))
        if (at_middle > 0) == (at_low > 0):
            interval, at_low = interval.part(1, 2), at_middle
        else:
            interval, at_high = interval.part(0, 2), at_middle


def _scaled_root_by_newton(root: IrrationalRoot, bits: int) -> int | None:
    """Take two Newton steps from half the precision, and return None if the result is not proven.

    A guess g is proven if g - 1 and g + 2, over 2^bits, lie in the isolating interval, and interval
    arithmetic shows that the sign changes between them.

    Proving a zero by Liouville's inequality takes many thousands of bits. At degree 36 this is 25
    times as fast as `_refine` for 16,384 bits, and 45 times for 131,072.
    """
    coarse_bits = max(bits // 2, _MOST_BITS_WITHOUT_NEWTON)
    coarse = scaled_root(root, coarse_bits)
    # These allow for cancellation. With too few the proof fails, and the result is still right.
    guard_bits = 4 * max(map(abs, root.minimal_polynomial)).bit_length() + _MOST_BITS_WITHOUT_NEWTON
    with _precision_lock, ctx.workprec(bits + guard_bits):
        polynomial = arb_poly(list(root.minimal_polynomial))
        x = arb((coarse, -coarse_bits))
        for _ in range(2):
            x = (x - polynomial(x) / polynomial.derivative()(x)).mid()
        if not x.is_finite():
            return None
        mantissa, exponent = map(int, x.man_exp())
        shift = exponent + bits
        guess = mantissa << shift if shift >= 0 else mantissa >> -shift
        left, right = guess - 1, guess + 2
        changes_sign = polynomial(arb((left, -bits))) * polynomial(arb((right, -bits))) < 0
    low, high, denominator = root.isolating_interval
    is_inside = low << bits <= left * denominator and right * denominator <= high << bits
    return guess if changes_sign and is_inside else None
