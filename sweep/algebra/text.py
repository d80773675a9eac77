"""Polynomials as the text that result files hold, such as `1/2 - q + 2*d^2*epsilon`."""

import re
from collections.abc import Iterable, Sequence
from decimal import Context
from fractions import Fraction

from flint import fmpq, fmpz

Term = tuple[tuple[int, ...], Fraction]


def monomial_text(exponents: Sequence[int], names: Sequence[str]) -> str:
    powers = zip(names, exponents, strict=False)
    return "*".join(name if n == 1 else f"{name}^{n}" for name, n in powers if n) or "1"


def write_decimal(value: Fraction, digits: int) -> str:
    """`value` to a number of significant digits, which may be more than a float has."""
    context = Context(prec=digits)
    rounded = context.divide(value.numerator, value.denominator).normalize(context)
    return f"{rounded:f}" if -5 < rounded.adjusted() < digits else f"{rounded:e}"


def write_terms(
    terms: Iterable[tuple[Sequence[int], Fraction | int]],
    names: Sequence[str],
    digits: int | None = None,
) -> str:
    """The sum of the terms, exactly or rounded to a number of significant digits."""
    text = ""
    for exponents, coefficient in terms:
        if coefficient == 0:
            continue
        size = abs(Fraction(coefficient))
        # Through FLINT, because Python will not print integers past 4,300 digits.
        number = write_decimal(size, digits) if digits else str(to_fmpq(size))
        factors = [factor for factor in (number, monomial_text(exponents, names)) if factor != "1"]
        sign = (" - " if text else "-") if coefficient < 0 else (" + " if text else "")
        text += sign + ("*".join(factors) or "1")
    return text or "0"


def read_terms(text: str, names: Sequence[str]) -> list[Term]:
    """The inverse of `write_terms` without rounding."""
    terms = []
    for sign, product in re.findall(r"(-?) ?([^ +-]+)", text):
        coefficient, exponents = Fraction(-1 if sign else 1), [0] * len(names)
        for factor in product.split("*"):
            if factor[0].isdigit():
                coefficient *= Fraction(*(int(fmpz(part)) for part in factor.split("/")))
            else:
                name, _, power = factor.partition("^")
                exponents[names.index(name)] = int(power or 1)
        terms.append((tuple(exponents), coefficient))
    return terms


def to_fmpq(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
