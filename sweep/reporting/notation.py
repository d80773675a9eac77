"""Exact conditions and formulas, shortened for people to read."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from sweep.algebra.formula import Inequality, ends_of, positive_first, read_formula, write_formula
from sweep.algebra.intervals import Interval, intervals
from sweep.algebra.isolation import Real
from sweep.algebra.polynomial import Box
from sweep.algebra.ratio import read_ratio, write_ratio
from sweep.algebra.reals import approximate
from sweep.algebra.text import decimal, write_terms
from sweep.config.job import Job
from sweep.grid import Axis
from sweep.inputs.numbers import spell
from sweep.model.play import Rate, Special

DIGITS = 6
WIDTH = 100
SERIES_TERMS = 4

_MOST_DIGITS = 70
_LONG_NUMBER = re.compile(r"(?<![\w^])\d{8,}")
_HIGH_POWER = re.compile(r"\^([7-9]|\d\d)")  # whose terms cancel, so that rounding would mislead


class Shown(NamedTuple):
    text: str
    rounded: bool = False


def variables(swept: Sequence[str]) -> list[str]:
    """The names in a stored payoff, share or rate: two axes, and the epsilon of a series."""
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


def error_rate_title(epsilon: Rate, wording: RateWording = IN_WORDS) -> str:
    if isinstance(epsilon, Special):
        return "no errors" if epsilon is Special.NONE else wording.swept
    return wording.positive.format(spell(epsilon)) if epsilon else wording.limit


def heading(job: Job, layer: int) -> str:
    """The game, the errors and the box."""
    rate = [] if "epsilon" in job.swept else [error_rate_title(job.epsilons[layer])]
    constants = [f"{name} = {value}" for name, value in job.constants.items()]
    return ", ".join([job.game.name, *rate, *map(side, job.axes), *constants])


def side(axis: Axis) -> str:
    relation = "<=" if axis.kind == "listed" else "<"
    return f"{spell(axis.low)} {relation} {axis.name} {relation} {spell(axis.high)}"


def listing(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


def point_text(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items()) or "the only point"


def wrapped(heading: str, text: str) -> str:
    """Break a long line, between inequalities if it has them and they fit."""
    parts = re.split("(?= and | or )", text) if " and " in text else []
    if parts and max(map(len, parts)) < 2 * WIDTH:
        text = text.replace(" ", "\0").replace("\0and\0", " and\0").replace("\0or\0", " or\0")
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=heading,
        subsequent_indent=" " * len(heading),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def condition(text: str, axes: Sequence[Axis]) -> Shown:
    """A stored condition as inequalities or, for one parameter, as intervals."""
    if text in ("true", "false"):
        return Shown((("no", "yes"), ("nowhere", "everywhere"))[bool(axes)][text == "true"])
    names, box = [axis.name for axis in axes], Box.of_axes(axes)
    formula = read_formula(text, names)
    if len(names) == 1:
        found = intervals(formula + ends_of(axes), box)
        parts = [_interval(interval, names[0], box) for interval in found]
        joined = " or ".join(part.text for part in parts) or "nowhere"
        return Shown(joined, any(part.rounded for part in parts))
    if not _LONG_NUMBER.search(text) or _HIGH_POWER.search(text):
        return Shown(text)
    digits = max(_digits_for(*side) for side in box)

    def rounded(inequality: Inequality) -> str:
        terms = positive_first(inequality.polynomial)
        largest = max(abs(coefficient) for _, coefficient in terms)
        return write_terms(((e, Fraction(c, largest)) for e, c in terms), names, digits)

    return Shown(write_formula(formula, names, rounded), rounded=True)


def formula(text: str, swept: Sequence[str], is_series: bool = False) -> Shown:
    """A stored payoff, share or rate."""
    names = variables(swept)
    if rounded := bool(_LONG_NUMBER.search(text) and not _HIGH_POWER.search(text)):
        above, below = read_ratio(text, names)
        scale = max(abs(value) for _, value in below)
        above, below = (tuple((e, c / scale) for e, c in side) for side in (above, below))
        divides = any(any(exponents) for exponents, _ in below)
        text = (
            write_ratio(above, below, names, DIGITS)
            if divides
            else write_terms(above, names, DIGITS)
        )
    return Shown(f"{text} + O(epsilon^{SERIES_TERMS})" if is_series and text else text, rounded)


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
