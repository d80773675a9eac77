"""Numbers as typed: 0.1 is exactly 1/10, and "1/3" is a fraction.

Every error begins with `where`, which names the file and the key.
"""

import re
from collections.abc import Sequence
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import warnings
from sweep.inputs.words import quote

MAX_DIGITS = 30
"""Of a numerator or denominator. Exact algebra slows down as they grow."""
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

NUMBER = re.compile(rf"([+-]?{DECIMAL})(?:\s*/\s*({DECIMAL}))?")

_MAX_CHARACTERS = 2 * MAX_DIGITS + 10  # both parts of a fraction, with signs and exponents
_LARGEST: int = 10**MAX_DIGITS
_SHORT_DECIMAL = re.compile(r"([+-]?[0-9]+)(?:\.([0-9]*))?")


class TooManyDigits(InputError):
    """A number is past the limit of MAX_DIGITS."""


def read_number(value: object, where: str) -> Fraction:
    """Return the exact value of an integer, a fraction, a float as it prints, or such text.

    A float that prints too many digits is read as the short number that it stands for, if any.
    """
    try:
        return _exact_value(value, where)
    except TooManyDigits:
        meant = short_number_meant(value, where) if isinstance(value, float) else None
        if meant is None:
            raise
        return meant


def short_decimal(text: str) -> Fraction | None:
    """Return the value of a text such as "-0.25", and None for any other form.

    It is for large matrices, where it is several times as fast as the general way.
    """
    if len(text) <= MAX_DIGITS and (parts := _SHORT_DECIMAL.fullmatch(text)):
        whole, decimals = parts.groups("")
        return Fraction(int(whole + decimals), 10 ** len(decimals))
    return None


def _exact_value(value: object, where: str) -> Fraction:
    def too_long() -> TooManyDigits:
        return TooManyDigits(
            f"{where}: {quote(value)} has too many digits; the limit is {MAX_DIGITS} above and "
            f"below the fraction bar, so at most {MAX_DIGITS} decimal places. Round it."
        )

    try:
        spelled = str(value).strip().replace("\N{MINUS SIGN}", "-")
    except ValueError:  # Python refuses to print very long integers.
        raise too_long() from None
    if len(spelled) > _MAX_CHARACTERS and sum(map(str.isdigit, spelled)) > MAX_DIGITS:
        raise too_long()
    parts = NUMBER.fullmatch(spelled)
    if parts is None:
        remedy = (
            "Write a decimal point, not a decimal comma, and no thousands separator. "
            "A list needs [square brackets]."
            if re.fullmatch(r"[+-]?[0-9.]+,[0-9,.eE+\- ]+", spelled)
            else 'Write a decimal such as 0.25 or a fraction such as "1/3".'
        )
        raise InputError(f"{where}: {quote(value)} is not a number. {remedy}")
    exponents = re.findall(r"[eE]([+-]?\d+)", spelled)
    if any(abs(int(exponent)) > _MAX_CHARACTERS for exponent in exponents):
        raise too_long()
    numerator, denominator = Fraction(parts[1]), Fraction(parts[2] or 1)
    if denominator == 0:
        raise InputError(f"{where}: {quote(value)} divides by zero. Give a finite number.")
    exact = numerator / denominator
    if not _is_within_limit(exact):
        raise too_long()
    return exact


def _is_within_limit(value: Fraction) -> bool:
    return max(abs(value.numerator), value.denominator) <= _LARGEST


def short_number_meant(value: float, where: str) -> Fraction | None:
    """Return the number that a float with too many digits stands for, or None if that is unclear.

    What is left when numbers near 1 cancel, as in 0.1 + 0.2 - 0.3, is a small multiple of 2^-60,
    and stands for 0. Any other float stands for its first 15 digits, which is all that a few
    operations leave right.
    """
    if abs(value) < 1e-13 and (value * 2**60).is_integer():
        warnings.warn(
            f"{where}: {float(value):.3g} is read as 0, since it looks like a rounding error."
        )
        return Fraction(0)
    rounded = Fraction(f"{value:.15g}")
    return rounded if _is_within_limit(rounded) else None


def chances_meant(chances: Sequence[Fraction]) -> list[Fraction]:
    """Return chances that sum to 1 exactly, if these miss it only by the rounding of floats.

    They are simple fractions if some are that close, as 1/3 is to 0.3333333333333333. Otherwise the
    largest chance takes up the difference. Any other chances are returned as they are.
    """
    rounding, excess = Fraction(len(chances), 2**52), sum(chances, Fraction(-1))
    if not 0 < abs(excess) <= rounding:
        return list(chances)
    simple = [chance.limit_denominator(10**6) for chance in chances]
    are_close = all(abs(x - y) <= rounding for x, y in zip(simple, chances, strict=True))
    if are_close and sum(simple) == 1:
        return simple
    largest = chances.index(max(chances))
    return [chance - excess if n == largest else chance for n, chance in enumerate(chances)]


def looks_like_number(typed: str) -> bool:
    """Tell whether the text is a number, perhaps mistyped, and not a formula."""
    return bool(
        NUMBER.fullmatch(typed.strip()) or re.fullmatch(r"[+-]?(nan|inf|[0-9.]+,.*)", typed)
    )


def read_integer(value: object, low: int, high: int, where: str) -> int:
    """Read a whole number from `low` to `high`, both included."""
    exact = read_number(value, where)
    if exact.denominator != 1 or not low <= exact <= high:
        raise InputError(
            f"{where}: found {format_number(exact)}; give a whole number from {low:,} to {high:,}."
        )
    # In much of the world, 1.000 means a thousand.
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,3}\.000\s*", value):
        raise InputError(f"{where}: {value} is ambiguous; write it without a thousands separator.")
    return int(exact)


def toml_value(value: Fraction) -> int | float | str:
    """Return the simplest TOML value that `read_number` reads back as exactly `value`."""
    if value.denominator == 1 and abs(value) < 2**63:  # TOML's integers have 64 bits.
        return int(value)
    return float(value) if Fraction(repr(float(value))) == value else str(value)


def format_number(value: Fraction) -> str:
    """Write `value` exactly, as a user would type it."""
    return str(toml_value(value))
