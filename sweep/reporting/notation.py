"""Exact conditions and formulas, shortened for people to read."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.formula import (
    Inequality,
    read_formula,
    terms_positive_first,
    within_listed_axes,
    write_formula,
)
from sweep.algebra.intervals import Interval, solution_intervals
from sweep.algebra.isolation import AlgebraicNumber
from sweep.algebra.polynomial import Box
from sweep.algebra.ratio import read_ratio, write_ratio
from sweep.algebra.text import write_decimal, write_terms
from sweep.config.job import Job
from sweep.grid import Axis
from sweep.inputs.numbers import format_number
from sweep.inputs.words import format_count
from sweep.model.play import ErrorRate, SpecialValue

DIGITS = 6
WIDTH = 100
SERIES_TERMS = 4
MOST_LISTED = 16
"""How many actions or names a report lists before it says how many more there are."""

_MOST_DIGITS = 70
_MOST_AXIS_VALUES = 8
_LONG_NUMBER = re.compile(r"(?<![\w^])\d{8,}")
_HIGH_POWER = re.compile(r"\^([7-9]|\d\d)")


class DisplayText(NamedTuple):
    """A text for people to read, and whether any of its numbers was rounded."""

    text: str
    rounded: bool = False


def formula_variables(swept: Sequence[str]) -> list[str]:
    """Return the variables of a stored formula: two axes, and the epsilon of a series."""
    return [*swept, *[""] * (2 - len(swept)), "epsilon"]


class RateWording(NamedTuple):
    """How one medium writes an error rate."""

    positive: str
    """A template with {} for the number."""
    limit: str
    swept: str = ""


IN_WORDS = RateWording("epsilon = {}", "the limit of rare errors", "epsilon swept")
IN_SYMBOLS = RateWording("ε = {}", "ε → 0")
IN_LATEX = RateWording(r"$\epsilon = {}$", r"$\epsilon \to 0$")


def error_rate_title(epsilon: ErrorRate, wording: RateWording = IN_WORDS) -> str:
    """Return an error rate as a heading gives it, such as "epsilon = 0.01" or "no errors"."""
    if isinstance(epsilon, SpecialValue):
        return "no errors" if epsilon is SpecialValue.NONE else wording.swept
    return wording.positive.format(format_number(epsilon)) if epsilon else wording.limit


def heading(job: Job, layer: int) -> str:
    """Return a line with the game, the error rate, the grid's ranges and whatever is fixed."""
    rate = [] if "epsilon" in job.swept else [error_rate_title(job.epsilons[layer])]
    constants = [f"{name} = {value}" for name, value in job.constants.items()]
    return ", ".join([job.game.name, *rate, *map(axis_range, job.axes), *constants])


def axis_range(axis: Axis) -> str:
    """Return a text such as "0 < d < 1". A listed axis includes its ends."""
    relation = "<=" if axis.kind == "listed" else "<"
    return f"{format_number(axis.low)} {relation} {axis.name} {relation} {format_number(axis.high)}"


def axis_points(axis: Axis) -> str:
    """Return a line on the values that an axis takes, which tells a list from a range."""
    if axis.kind != "listed":
        scale = " on a log scale" if axis.kind == "log" else ""
        return f"{axis_range(axis)}: {format_count(axis.points, 'point')}{scale}"
    values = list(map(format_number, axis.listed))
    if len(values) > _MOST_AXIS_VALUES:
        values[3:-1] = ["..."]
    return f"{axis.name} = {', '.join(values)}: {format_count(axis.points, 'listed value')}"


def comma_list(names: Sequence[str], most: int | None = None) -> str:
    """Join some names with commas. Beyond the first `most`, they are only counted."""
    if most is not None and len(names) > most:
        names = [*names[:most], f"and {len(names) - most:,} more"]
    return ", ".join(names) or "none"


def point_text(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items()) or "the only point"


def wrapped(heading: str, text: str) -> str:
    """Break a long line after a heading, between its inequalities if it has any and they fit."""
    parts = re.split("(?= and | or )", text) if " and " in text else []
    if parts and max(map(len, parts)) < 2 * WIDTH:
        # Only the spaces before "and" and "or" may break, so the others hide as NUL characters.
        text = text.replace(" ", "\0").replace("\0and\0", " and\0").replace("\0or\0", " or\0")
    return paragraph(text, heading).replace("\0", " ")


def paragraph(text: str, heading: str = "") -> str:
    """Break a long line between words, and indent what follows as far as the heading reaches."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=heading,
        subsequent_indent=" " * len(heading),
        break_long_words=False,
        break_on_hyphens=False,
    )


def condition(text: str, axes: Sequence[Axis]) -> DisplayText:
    """Return a stored condition as inequalities or, for one parameter, as intervals.

    Long coefficients are rounded, to enough digits to tell the points of the grid's range apart.
    """
    if text in ("true", "false"):
        if_true, if_false = ("everywhere", "nowhere") if axes else ("yes", "no")
        return DisplayText(if_true if text == "true" else if_false)
    names, box = [axis.name for axis in axes], Box.of_axes(axes)
    formula = read_formula(text, names)
    if len(names) == 1:
        found = solution_intervals(formula + within_listed_axes(axes), box)
        parts = [_interval_text(interval, names[0], box) for interval in found]
        joined = " or ".join(part.text for part in parts) or "nowhere"
        return DisplayText(joined, any(part.rounded for part in parts))
    if not _should_round(text):
        return DisplayText(text)
    digits = max(_digits_for(*side) for side in box)

    def rounded(inequality: Inequality) -> str:
        terms = terms_positive_first(inequality.polynomial)
        largest = max(abs(coefficient) for _, coefficient in terms)
        return write_terms(((e, Fraction(c, largest)) for e, c in terms), names, digits)

    return DisplayText(write_formula(formula, names, rounded), rounded=True)


def formula(text: str, swept: Sequence[str], is_series: bool = False) -> DisplayText:
    """Return a stored payoff, share or rate, with long coefficients rounded."""
    names = formula_variables(swept)
    rounded = _should_round(text)
    if rounded:
        numerator, denominator = read_ratio(text, names)
        scale = max(abs(value) for _, value in denominator)
        numerator = tuple((e, c / scale) for e, c in numerator)
        denominator = tuple((e, c / scale) for e, c in denominator)
        has_denominator = any(any(exponents) for exponents, _ in denominator)
        text = (
            write_ratio(numerator, denominator, names, DIGITS)
            if has_denominator
            else write_terms(numerator, names, DIGITS)
        )
    return DisplayText(
        f"{text} + O(epsilon^{SERIES_TERMS})" if is_series and text else text, rounded
    )


def frequency(value: float) -> DisplayText:
    """Return a share of rounds as a simple fraction if it is one, or else to four digits."""
    simple = Fraction(value).limit_denominator(64)
    if float(simple) == value:
        return DisplayText(str(simple))
    return DisplayText(f"{value:.4g}", rounded=float(f"{value:.4g}") != value)


def _should_round(text: str) -> bool:
    """Whether a formula has long numbers, and no high powers, whose terms would nearly cancel."""
    return bool(_LONG_NUMBER.search(text)) and not _HIGH_POWER.search(text)


def _digits_for(low: AlgebraicNumber, high: AlgebraicNumber) -> int:
    """Return enough significant digits to tell the points of this range apart."""
    ends = approximate(low), approximate(high)
    size = max(map(abs, ends))
    narrowness = size / (ends[1] - ends[0]) if ends[0] < ends[1] else 10**_MOST_DIGITS
    return min(max(DIGITS, len(str(int(narrowness))) + 2), _MOST_DIGITS)


def _interval_text(interval: Interval, name: str, box: Box) -> DisplayText:
    if interval.low == interval.high:
        point = _number_text(interval.low, _digits_for(*box.x))
        return DisplayText(f"{name} = {point.text}", point.rounded)
    digits = _digits_for(interval.low, interval.high)
    low, high = _number_text(interval.low, digits), _number_text(interval.high, digits)
    left = "<=" if interval.includes_low else "<"
    right = "<=" if interval.includes_high else "<"
    return DisplayText(f"{low.text} {left} {name} {right} {high.text}", low.rounded or high.rounded)


def _number_text(value: AlgebraicNumber, digits: int) -> DisplayText:
    if isinstance(value, fmpq) and max(abs(value.p), value.q) < 10**4:
        return DisplayText(str(value))
    text = write_decimal(approximate(value), digits)
    return DisplayText(
        text, rounded=not isinstance(value, fmpq) or Fraction(text) != approximate(value)
    )
