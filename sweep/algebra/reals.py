"""Real algebraic numbers: finding them, ordering them and taking exact signs at them."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz_poly

from sweep.algebra.polynomial import Polynomial
from sweep.algebra.text import fraction, rational

_ISOLATING_BITS = 256
_precision_lock = threading.Lock()  # FLINT's working precision is global.


@dataclass(frozen=True)
class Root:
    """An irrational number: a real root of an irreducible polynomial, ranked from below."""

    coefficients: tuple[int, ...]
    rank: int


Real = fmpq | Root
Point = tuple[Real, Real]


def rational_point(values: Sequence[Fraction]) -> Point:
    """The point of up to two parameter values."""
    x, y, *_ = (*map(rational, values), fmpq(1, 2), fmpq(1, 2))
    return x, y


def real_roots(polynomial: fmpz_poly | fmpq_poly) -> list[Real]:
    """The distinct real roots; none for the zero polynomial."""
    if polynomial.degree() < 1:
        return []
    if polynomial.degree() == 1:
        return [-fmpq(polynomial[0]) / polynomial[1]]
    integral = fmpq_poly(polynomial).numer()
    if integral.degree() == 2:  # common enough to spare it the general factoring
        c, b, a = map(int, integral.coeffs())
        discriminant = b * b - 4 * a * c
        if discriminant < 0:
            return []
        if (root := math.isqrt(discriminant)) ** 2 == discriminant:
            return [fmpq(-b + step, 2 * a) for step in {root, -root}]
        common = math.gcd(a, b, c) * (1 if a > 0 else -1)
        return [Root((c // common, b // common, a // common), rank) for rank in (0, 1)]
    roots: list[Real] = []
    for factor, _ in integral.factor()[1]:
        if factor.degree() <= 2:
            roots += real_roots(factor)
        else:
            coefficients = tuple(map(int, factor.coeffs()))
            roots += [Root(coefficients, n) for n in range(len(_scaled_roots(coefficients, 64)))]
    return roots


@lru_cache(maxsize=2**14)
def _scaled_roots(coefficients: tuple[int, ...], bits: int) -> list[int]:
    """Each real root times 2^bits, to within 2, in ascending order."""
    if len(coefficients) == 3:
        c, b, a = coefficients
        spread = math.isqrt((b * b - 4 * a * c) << 2 * bits)
        return [((-b << bits) + step) // (2 * a) for step in (-spread, spread)]
    precision = bits + 32
    while True:
        with _precision_lock, ctx.workprec(precision):
            isolated: list[Any] = fmpz_poly(list(coefficients)).complex_roots()
            balls = [root.real for root, _ in isolated if root.imag.is_zero()]
            parts = [(ball.mid().man_exp(), ball.rad().man_exp()) for ball in balls]
        if all(_shift(int(m), int(e) + bits) == 0 for _, (m, e) in parts):
            return sorted(_shift(int(m), int(e) + bits) for (m, e), _ in parts)
        precision *= 2


@lru_cache(maxsize=2**14)
def _scaled_root(root: Root, bits: int) -> int:
    """One entry of `_scaled_roots`. Newton's method is far faster when many digits are wanted."""
    if bits <= _ISOLATING_BITS or len(root.coefficients) == 3:
        return _scaled_roots(root.coefficients, bits)[root.rank]
    coarse = _scaled_root(root, half := max(bits // 2, _ISOLATING_BITS))
    guard = 4 * max(map(abs, root.coefficients)).bit_length() + _ISOLATING_BITS
    with _precision_lock, ctx.workprec(bits + guard):
        polynomial, x = arb_poly(list(root.coefficients)), arb((coarse, -half))
        for _ in range(2):
            x = (x - polynomial(x) / polynomial.derivative()(x)).mid()
        mantissa, exponent = x.man_exp() if x.is_finite() else (0, 0)
        guess = _shift(int(mantissa), int(exponent) + bits)
        brackets = polynomial(arb((guess - 1, -bits))) * polynomial(arb((guess + 2, -bits))) < 0
    # The guess is near some root. It is this one if it is near no other.
    isolated = _scaled_roots(root.coefficients, _ISOLATING_BITS)
    near = [n for n, at in enumerate(isolated) if abs(at - (guess >> bits - _ISOLATING_BITS)) <= 4]
    if brackets and near == [root.rank]:
        return guess
    return _scaled_roots(root.coefficients, bits)[root.rank]


def _shift(value: int, places: int) -> int:
    return value << places if places >= 0 else value >> -places


def _scaled(number: Real, bits: int) -> int:
    """`number` times 2^bits, to within 2."""
    if isinstance(number, Root):
        return _scaled_root(number, bits)
    return int((number.p << bits) // number.q)


def approximate(number: Real) -> Fraction:
    """A rational number itself, and an irrational one to within 2^-255."""
    if isinstance(number, Root):
        return Fraction(_scaled(number, 256), 1 << 256)
    return fraction(number)


def partition(numbers: Iterable[Real], side: tuple[fmpq, fmpq]) -> tuple[list[Real], list[fmpq]]:
    """The numbers strictly inside `side`, in order, and a rational in each gap they leave."""
    distinct = list({_identity(number): number for number in (*numbers, *side)}.values())
    bits = 64
    while True:
        ranked = sorted((_scaled(number, bits), n) for n, number in enumerate(distinct))
        low, high = (_scaled(end, bits) for end in side)
        near = [(value, n) for value, n in ranked if low - 4 <= value <= high + 4]
        gaps = list(pairwise(value for value, _ in near))
        if all(above - below > 8 for below, above in gaps):
            break
        bits *= 2
    samples = []
    for below, above in gaps:
        coarse = (above - below).bit_length() - 3  # few digits keep later arithmetic cheap
        samples.append(fmpq((below + above) >> (coarse + 1) << coarse, 1 << bits))
    return [distinct[n] for _, n in near[1:-1]], samples


def _identity(number: Real) -> object:
    # Hashing an fmpq goes through Fraction, which is far slower than hashing its parts.
    return number if isinstance(number, Root) else (number.p, number.q)


def sign_at(polynomial: Polynomial, point: Point) -> int:
    """The exact sign, -1, 0 or 1."""
    x, y = point
    if isinstance(x, fmpq) and isinstance(y, fmpq):
        return sign(polynomial.at_x(x)(y))
    if isinstance(x, fmpq) and isinstance(y, Root) and _vanishes(polynomial.at_x(x), y):
        return 0
    if isinstance(x, Root) and isinstance(y, fmpq) and _vanishes(polynomial.at_y(y), x):
        return 0
    smallest, bits = fmpq(1, 1 << _liouville_bits(polynomial, point)), 64
    while True:
        value, error = _enclosure(polynomial, point, bits)
        if abs(value) > error:
            return sign(value)
        if 2 * error < smallest:
            return 0
        bits *= 2


def rough_sign(polynomial: Polynomial, point: Point) -> int:
    """The sign if a short approximation proves it, and otherwise 0."""
    value, error = _enclosure(polynomial, point, 64)
    return sign(value) if abs(value) > error else 0


def _enclosure(polynomial: Polynomial, point: Point, bits: int) -> tuple[fmpq, fmpq]:
    """The value at a nearby rational point, and how far off it can be by the mean value theorem."""
    near, degree = [_scaled(coordinate, bits) for coordinate in point], sum(polynomial.degrees)
    reach = (max(map(abs, near)) >> bits) + 2
    value = polynomial.at_x(fmpq(near[0], 1 << bits))(fmpq(near[1], 1 << bits))
    return value, fmpq(2 * polynomial.size * degree * reach**degree, 1 << bits)


def sign(value: fmpq) -> int:
    return (value > 0) - (value < 0)


def _vanishes(polynomial: fmpq_poly, root: Root) -> bool:
    return (polynomial % fmpq_poly(list(root.coefficients))).is_zero()


def _liouville_bits(polynomial: Polynomial, point: Point) -> int:
    """Liouville's inequality: at `point` the polynomial is 0, or at least 2^-bits in size."""
    first, second = (
        number.coefficients if isinstance(number, Root) else (int(number.p), int(number.q))
        for number in point
    )
    m, n = len(first) - 1, len(second) - 1
    return (
        m * n * polynomial.size.bit_length()
        + n * polynomial.degrees[0] * sum(map(abs, first)).bit_length()
        + m * polynomial.degrees[1] * sum(map(abs, second)).bit_length()
    )
