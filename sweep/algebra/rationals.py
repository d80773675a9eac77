"""Conversions between Python's rational numbers and FLINT's, and the sign of a number."""

from fractions import Fraction

from flint import fmpq


def to_fmpq(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def sign_of(value: fmpq) -> int:
    """Return -1, 0 or 1."""
    if value > 0:
        return 1
    return -1 if value < 0 else 0
