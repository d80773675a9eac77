"""Exact conditions and payoffs, shortened for people to read."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from sweep.algebra.formula import Inequality, positive_first, read_formula, write_formula
from sweep.algebra.intervals import Interval, intervals
from sweep.algebra.polynomial import Box
from sweep.algebra.reals import Real, approximate
from sweep.algebra.text import decimal, read_terms, write_terms

DIGITS = 6
_MOST_DIGITS = 70

_LONG_NUMBER = re.compile(r"(?<![\w^])\d{8,}")


class Shown(NamedTuple):
    text: str
    rounded: bool = False


def condition(text: str, names: Sequence[str], box: Box) -> Shown:
    """A stored condition as inequalities or, for one parameter, as intervals."""
    if text in ("true", "false"):
        return Shown("everywhere" if text == "true" else "nowhere")
    formula = read_formula(text, names)
    if len(names) == 1:
        parts = [_interval(interval, names[0], box) for interval in intervals(formula, box)]
        return Shown(" or ".join(part.text for part in parts), any(part.rounded for part in parts))
    if not _LONG_NUMBER.search(text):
        return Shown(text)

    digits = max(_digits_for(*side) for side in box)

    def rounded(inequality: Inequality) -> str:
        terms = positive_first(inequality.polynomial)
        largest = max(abs(coefficient) for _, coefficient in terms)
        return write_terms(((e, Fraction(c, largest)) for e, c in terms), names, digits)

    return Shown(write_formula(formula, names, rounded), rounded=True)


def payoff(text: str, names: Sequence[str], is_series: bool) -> Shown:
    names = [*names, "epsilon"]
    rounded = bool(_LONG_NUMBER.search(text))
    shown = write_terms(read_terms(text, names), names, DIGITS) if rounded else text
    return Shown(f"{shown} + O(epsilon^4)" if is_series else shown, rounded)


def frequency(value: float) -> Shown:
    simple = Fraction(value).limit_denominator(64)
    if float(simple) == value:
        return Shown(str(simple))
    return Shown(f"{value:.4g}", rounded=float(f"{value:.4g}") != value)


def _digits_for(low: Real, high: Real) -> int:
    """Enough significant digits to tell places in this range apart."""
    ends = approximate(low), approximate(high)
    size = max(map(abs, ends))
    narrowness = size / (ends[1] - ends[0]) if ends[0] < ends[1] else 10**_MOST_DIGITS
    return min(max(DIGITS, len(str(int(narrowness))) + 2), _MOST_DIGITS)


def _interval(interval: Interval, name: str, box: Box) -> Shown:
    if interval.low == interval.high:
        point = _number(interval.low, _digits_for(*box.x))
        return Shown(f"{name} = {point.text}", point.rounded)
    digits = _digits_for(interval.low, interval.high)
    low, high = _number(interval.low, digits), _number(interval.high, digits)
    left = "<=" if interval.includes_low else "<"
    right = "<=" if interval.includes_high else "<"
    return Shown(f"{low.text} {left} {name} {right} {high.text}", low.rounded or high.rounded)


def _number(value: Real, digits: int) -> Shown:
    if isinstance(value, fmpq) and max(abs(value.p), value.q) < 10**4:
        return Shown(str(value))
    text = decimal(approximate(value), digits)
    return Shown(text, rounded=not isinstance(value, fmpq) or Fraction(text) != approximate(value))
