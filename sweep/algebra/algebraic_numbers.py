"""Real algebraic numbers: ordering them and taking exact signs at them."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

from flint import fmpq, fmpq_poly

from sweep.algebra.isolation import FLOAT_BITS, AlgebraicNumber, Root, scaled_root
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.text import to_fmpq, to_fraction

ExactPoint = tuple[AlgebraicNumber, AlgebraicNumber]


def rational_point(values: Sequence[Fraction]) -> ExactPoint:
    """The point of up to two parameter values."""
    x, y, *_ = (*map(to_fmpq, values), fmpq(1, 2), fmpq(1, 2))
    return x, y


def _scaled(number: AlgebraicNumber, bits: int) -> int:
    """`number` times 2^bits, to within 2."""
    if isinstance(number, Root):
        return scaled_root(number, bits)
    return int((number.p << bits) // number.q)


def approximate(number: AlgebraicNumber) -> Fraction:
    """A rational number itself, and an irrational one to within 2^-255."""
    if isinstance(number, Root):
        return Fraction(_scaled(number, 256), 1 << 256)
    return to_fraction(number)


def partition_interval(
    numbers: Iterable[AlgebraicNumber], side: tuple[fmpq, fmpq]
) -> tuple[list[AlgebraicNumber], list[fmpq]]:
    """The numbers strictly inside `side`, in order, and a rational in each gap they leave."""
    distinct = list({_identity(number): number for number in (*numbers, *side)}.values())
    bits = FLOAT_BITS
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


def _identity(number: AlgebraicNumber) -> object:
    # Hashing an fmpq goes through Fraction, which is far slower than hashing its parts.
    return number if isinstance(number, Root) else (number.p, number.q)


def sign_at(polynomial: Polynomial, point: ExactPoint) -> int:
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


def rough_sign(polynomial: Polynomial, point: ExactPoint) -> int:
    """The sign if a short approximation proves it, and otherwise 0."""
    value, error = _enclosure(polynomial, point, 64)
    return sign(value) if abs(value) > error else 0


def _enclosure(polynomial: Polynomial, point: ExactPoint, bits: int) -> tuple[fmpq, fmpq]:
    """The value at a nearby rational point, and how far off it can be by the mean value theorem."""
    near, degree = [_scaled(coordinate, bits) for coordinate in point], sum(polynomial.degrees)
    reach = (max(map(abs, near)) >> bits) + 2
    value = polynomial.at_x(fmpq(near[0], 1 << bits))(fmpq(near[1], 1 << bits))
    return value, fmpq(2 * polynomial.size * degree * reach**degree, 1 << bits)


def sign(value: fmpq) -> int:
    return (value > 0) - (value < 0)


def _vanishes(polynomial: fmpq_poly, root: Root) -> bool:
    return (polynomial % fmpq_poly(list(root.coefficients))).is_zero()


def _liouville_bits(polynomial: Polynomial, point: ExactPoint) -> int:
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
