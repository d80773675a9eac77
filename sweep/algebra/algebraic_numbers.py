"""Real algebraic numbers: putting them in order, and the exact sign of a polynomial at them.

Both are decided from ever finer rational approximations, each with a proven error.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

from flint import fmpq, fmpq_poly

from sweep.algebra.isolation import AlgebraicNumber, IrrationalRoot, scaled_root
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.rationals import sign_of, to_fmpq, to_fraction

ExactPoint = tuple[AlgebraicNumber, AlgebraicNumber]
"""The coordinates (x, y)."""

# The precisions that are tried first. Each is doubled until it decides, so they affect only speed.
_FIRST_ORDER_BITS = 40
_FIRST_SIGN_BITS = 64

_APPROXIMATION_BITS = 256  # 77 digits, far more than any report prints
_SCALED_ERROR = 2  # the bound of `_scaled`


def rational_point(values: Sequence[Fraction]) -> ExactPoint:
    """Return the point of up to two parameter values. A missing one is 1/2, inside `Box.of`."""
    x, y, *_ = (*map(to_fmpq, values), fmpq(1, 2), fmpq(1, 2))
    return x, y


def _scaled(number: AlgebraicNumber, bits: int) -> int:
    """Return an integer that differs from number * 2^bits by less than 2."""
    if isinstance(number, IrrationalRoot):
        return scaled_root(number, bits)
    return int((number.p << bits) // number.q)


def approximate(number: AlgebraicNumber) -> Fraction:
    """Return a rational number exactly, and an irrational one to within 2^-255."""
    if isinstance(number, IrrationalRoot):
        return Fraction(_scaled(number, _APPROXIMATION_BITS), 1 << _APPROXIMATION_BITS)
    return to_fraction(number)


def partition_interval(
    numbers: Iterable[AlgebraicNumber], ends: tuple[fmpq, fmpq]
) -> tuple[list[AlgebraicNumber], list[fmpq]]:
    """Cut an open interval at the numbers that lie strictly inside it.

    Return the distinct cuts in ascending order, and a rational sample from each of the open pieces,
    of which there is one more. Irrational numbers must all have been isolated in one interval, so
    that equal ones compare equal.

    Each number is scaled by 2^bits and approximated to within 2. One whose approximation lies more
    than 4 outside those of the ends is outside the interval. The precision is doubled until the
    approximations of the rest are more than 8 apart, which proves their order. A sample lies in the
    middle half of such a gap, so more than 2 from either approximation, and between the numbers.
    """
    distinct = list(dict.fromkeys((*numbers, *ends)))
    bits = _FIRST_ORDER_BITS
    while True:
        low = _scaled(ends[0], bits) - 2 * _SCALED_ERROR
        high = _scaled(ends[1], bits) + 2 * _SCALED_ERROR
        ranked = sorted((_scaled(number, bits), n) for n, number in enumerate(distinct))
        in_range = [(value, n) for value, n in ranked if low <= value <= high]
        gaps = list(pairwise(value for value, _ in in_range))
        if all(right - left > 4 * _SCALED_ERROR for left, right in gaps):
            break
        bits *= 2
    cuts = [distinct[n] for _, n in in_range[1:-1]]
    return cuts, [fmpq(_round_number_between(left, right), 1 << bits) for left, right in gaps]


def _round_number_between(left: int, right: int) -> int:
    """Round the midpoint down to a multiple of a power of two that is at most a quarter of the gap.

    A sample with few digits keeps later arithmetic cheap.
    """
    unit = 1 << ((right - left).bit_length() - 3)
    return (left + right) // (2 * unit) * unit


def sign_at(polynomial: Polynomial, point: ExactPoint) -> int:
    """Return the exact sign of the polynomial at the point: -1, 0 or 1.

    At an irrational point the value is enclosed ever more tightly, until the enclosure excludes 0,
    or until it is narrower than the least size that Liouville's inequality allows a non-zero value.
    If one coordinate is rational, a division of polynomials shows a zero without that.
    """
    x, y = point
    if isinstance(x, fmpq) and isinstance(y, fmpq):
        return sign_of(polynomial.at_x(x)(y))
    if isinstance(x, fmpq) and isinstance(y, IrrationalRoot) and _is_root(y, polynomial.at_x(x)):
        return 0
    if isinstance(x, IrrationalRoot) and isinstance(y, fmpq) and _is_root(x, polynomial.at_y(y)):
        return 0
    least_nonzero = fmpq(1, 1 << _liouville_bits(polynomial, point))
    bits = _FIRST_SIGN_BITS
    while True:
        value, error = _enclosure(polynomial, point, bits)
        if abs(value) > error:
            return sign_of(value)
        if 2 * error < least_nonzero:
            return 0
        bits *= 2


def sign_if_evident(polynomial: Polynomial, point: ExactPoint) -> int:
    """Return the sign if the first enclosure of `sign_at` proves it, and otherwise 0."""
    value, error = _enclosure(polynomial, point, _FIRST_SIGN_BITS)
    return sign_of(value) if abs(value) > error else 0


def _is_root(number: IrrationalRoot, polynomial: fmpq_poly) -> bool:
    """Tell whether the number is a root, which it is if its minimal polynomial is a divisor."""
    return (polynomial % fmpq_poly(list(number.minimal_polynomial))).is_zero()


def _enclosure(polynomial: Polynomial, point: ExactPoint, bits: int) -> tuple[fmpq, fmpq]:
    """Return the value at a nearby rational point, and a proven bound on how far off that is.

    Each coordinate moves by less than h = 2 * 2^-bits. Let R >= 1 bound the size of the coordinates
    of both points, let d be the degree in x plus that in y, and let |p| be the sum of the sizes of
    the coefficients c_ij. Between the points,

        |dp/dx| + |dp/dy| <= sum of |c_ij| (i + j) R^(i + j - 1) <= |p| d R^d.

    By the mean value theorem the value moves by at most h |p| d R^d.
    """
    x, y = (_scaled(coordinate, bits) for coordinate in point)
    value = polynomial.at_x(fmpq(x, 1 << bits))(fmpq(y, 1 << bits))
    degree = sum(polynomial.degrees)
    radius = (max(abs(x), abs(y)) >> bits) + 2
    return value, fmpq(_SCALED_ERROR * polynomial.one_norm * degree * radius**degree, 1 << bits)


def _liouville_bits(polynomial: Polynomial, point: ExactPoint) -> int:
    """Return a k for which p(x, y) is either 0 or at least 2^-k in size (Liouville's inequality).

    Let x and y have the minimal polynomials f and g over the integers, with degrees m and n,
    leading coefficients a and b, and complex roots x_i and y_j. Let p have the degrees r in x and
    s in y, and write |.| for the sum of the sizes of a polynomial's coefficients. Then

        a^(n r) b^(m s) * product over i, j of (t - p(x_i, y_j))

    is an iterated resultant, so its coefficients in t are integers. The lowest that is not zero
    shows that a^(n r) b^(m s) times the product of the non-zero p(x_i, y_j) has size at least 1.
    Each of those has size at most |p| max(1, |x_i|)^r max(1, |y_j|)^s. By Landau's inequality, |a|
    times the product of all max(1, |x_i|) is at most |f|, and likewise for g. So if p(x, y) is not
    zero, its size is at least 1 / (|p|^(m n) |f|^(n r) |g|^(m s)).
    """
    f, g = map(_minimal_polynomial, point)
    m, n = len(f) - 1, len(g) - 1
    r, s = polynomial.degrees
    return (
        m * n * polynomial.one_norm.bit_length()
        + n * r * sum(map(abs, f)).bit_length()
        + m * s * sum(map(abs, g)).bit_length()
    )


def _minimal_polynomial(number: AlgebraicNumber) -> tuple[int, ...]:
    if isinstance(number, IrrationalRoot):
        return number.minimal_polynomial
    return -int(number.p), int(number.q)
