"""Numbers as typed: 0.1 is exactly 1/10, and "1/3" is a fraction.

Every error begins with `where`, which names the file and the key.
"""

import re
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs.words import quote

MAX_DIGITS = 30
"""Of a numerator or denominator. Exact algebra slows down as they grow."""
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_NUMBER = re.compile(rf"([+-]?{DECIMAL})(?:\s*/\s*({DECIMAL}))?")
_MAX_CHARACTERS = 2 * MAX_DIGITS + 10  # both parts of a fraction, with signs and exponents


def read_number(value: object, where: str) -> Fraction:
    """Return the exact value of an integer, a fraction, a float as it prints, or such text."""
    too_long = InputError(
        f"{where}: {quote(value)} has too many digits; the limit is {MAX_DIGITS} above and "
        f"below the fraction bar, so at most {MAX_DIGITS} decimal places. Round it."
    )
    try:
        spelled = str(value).strip().replace("\N{MINUS SIGN}", "-")
    except ValueError:  # Python refuses to print very long integers.
        raise too_long from None
    if len(spelled) > _MAX_CHARACTERS and sum(map(str.isdigit, spelled)) > MAX_DIGITS:
        raise too_long
    parts = _NUMBER.fullmatch(spelled)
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
        raise too_long
    numerator, denominator = Fraction(parts[1]), Fraction(parts[2] or 1)
    if denominator == 0:
        raise InputError(f"{where}: {quote(value)} divides by zero. Give a finite number.")
    exact = numerator / denominator
    if max(abs(exact.numerator), exact.denominator) > 10**MAX_DIGITS:
        raise too_long
    return exact


def looks_like_number(typed: str) -> bool:
    """Tell whether the text is a number, perhaps mistyped, and not a formula."""
    return bool(
        _NUMBER.fullmatch(typed.strip()) or re.fullmatch(r"[+-]?(nan|inf|[0-9.]+,.*)", typed)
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
