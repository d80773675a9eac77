"""Polynomials as the text that result files hold, such as `1/2 - q + 2*d^2*epsilon`."""

import re
from collections.abc import Iterable, Sequence
from decimal import Context
from fractions import Fraction

from flint import fmpz

from sweep.algebra.rationals import to_fmpq

Term = tuple[tuple[int, ...], Fraction]
"""The exponent of each variable, and the coefficient."""

_LEAST_POSITIONAL_EXPONENT = -4  # As with Python's floats, 0.0001 is followed by 1e-5.


def monomial_text(exponents: Sequence[int], names: Sequence[str]) -> str:
    """Write a product of powers such as `d^2*q`. The empty product is `1`."""
    powers = zip(names, exponents, strict=False)
    return "*".join(name if n == 1 else f"{name}^{n}" for name, n in powers if n) or "1"


def write_decimal(value: Fraction, digits: int) -> str:
    """Write `value` to a number of significant digits, which may be more than a float has."""
    context = Context(prec=digits)
    rounded = context.divide(value.numerator, value.denominator).normalize(context)
    if _LEAST_POSITIONAL_EXPONENT <= rounded.adjusted() < digits:
        return f"{rounded:f}"
    return f"{rounded:e}"


def write_terms(
    terms: Iterable[tuple[Sequence[int], Fraction | int]],
    names: Sequence[str],
    digits: int | None = None,
) -> str:
    """Write the sum of the terms in their given order, exactly or to some significant digits."""
    text = ""
    for exponents, coefficient in terms:
        if coefficient == 0:
            continue
        magnitude = abs(Fraction(coefficient))
        # FLINT writes the exact number, because Python will not print integers past 4,300 digits.
        number = write_decimal(magnitude, digits) if digits else str(to_fmpq(magnitude))
        factors = [factor for factor in (number, monomial_text(exponents, names)) if factor != "1"]
        if text:
            text += " - " if coefficient < 0 else " + "
        elif coefficient < 0:
            text = "-"
        text += "*".join(factors) or "1"
    return text or "0"


def read_terms(text: str, names: Sequence[str]) -> list[Term]:
    """Read a sum that `write_terms` wrote exactly."""
    terms = []
    for minus, product in re.findall(r"(-?) ?([^ +-]+)", text):
        coefficient = Fraction(-1 if minus else 1)
        exponents = [0] * len(names)
        for factor in product.split("*"):
            if factor[0].isdigit():
                coefficient *= Fraction(*(int(fmpz(part)) for part in factor.split("/")))
            else:
                name, _, power = factor.partition("^")
                exponents[names.index(name)] = int(power or 1)
        terms.append((tuple(exponents), coefficient))
    return terms
