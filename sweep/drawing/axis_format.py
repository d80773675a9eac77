"""The scales, ticks and labels of a panel's axes. Lengths are in inches."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from sweep.arrays import Float, Reals
from sweep.drawing import style
from sweep.drawing.scales import AxisScale
from sweep.drawing.view import ResultView

_MIN_WIDTH_FOR_WORDS = 1.7  # a narrower panel names its axes by their symbols alone
_MAX_LABEL_LENGTH = 1.7  # times the length of its axis; a longer label gives way to the symbol
_MAX_DECADES_PER_INCH = 3  # with minor ticks
_X_LABEL_GAP = 0.12
_Y_LABEL_PITCH = 2.2  # font sizes
_MOST_LISTED_TICKS = 12
_LONGEST_LISTED_TICK = 8  # characters
_END_TOLERANCE = 1e-9  # relative; it keeps a tick that rounding put just beyond an end


def format_parameter_axes(view: ResultView, axes: Axes) -> list[str]:
    """Set up a panel over the swept parameters.

    Returns the definitions, such as that of Δb, that the labels had no room for.
    """
    size = style.axes_size(axes)
    definitions = []
    for n, scale in enumerate(view.scales):
        vertical = n == 1
        axis = axes.yaxis if vertical else axes.xaxis
        set_limits = axes.set_ylim if vertical else axes.set_xlim
        length = size[n]
        _set_scale(scale, axes, vertical)

        ticks = _major_ticks(scale, length, vertical)
        axis.set_ticks(ticks)
        axis.set_major_formatter(tick_formatter(as_power=scale.log_ratio > 0 and ticks[0] < 1e-3))
        decades = scale.log_ratio / math.log(10)
        if 1 <= decades <= _MAX_DECADES_PER_INCH * length:
            axis.set_minor_locator(LogLocator(subs="auto", numticks=99))
        else:
            axis.set_minor_locator(NullLocator())
        axis.set_minor_formatter(NullFormatter())
        set_limits(*scale.limits)

        label = view.axis_label(scale, scale.symbol)
        is_long = style.text_width(label, style.font_size()) > _MAX_LABEL_LENGTH * length
        if is_long or size[0] < _MIN_WIDTH_FOR_WORDS:
            label = scale.symbol.partition(" = ")[0]
            if scale.origin:
                definitions.append(f"{scale.symbol}.")
        axis.set_label_text(style.fit_text(label, length, style.font_size(), max_lines=3))
    return definitions


def format_value_axis(
    axes: Axes, label: str, limits: tuple[float, float], integer: bool = False
) -> None:
    """Set up the vertical axis of a curve, with a small margin at both ends."""
    low, high = limits
    margin = 0.04 * (high - low)
    axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_locator(round_locator(integer=integer))
    axes.yaxis.set_major_formatter(tick_formatter())
    height = style.axes_size(axes)[1]
    axes.set_ylabel(style.fit_text(label, 1.25 * height, style.font_size(), max_lines=3))


def tick_formatter(as_power: bool = False) -> FuncFormatter:
    """Return a formatter of plain text. Matplotlib's own needs markup, which is switched off."""
    return FuncFormatter(lambda value, _: style.tick_label(value, as_power))


def round_locator(max_steps: int | None = None, integer: bool = False) -> MaxNLocator:
    """Return a locator with steps of 1, 2 or 5: up to `max_steps`, or as many as have room."""
    return MaxNLocator(
        max_steps or "auto", steps=[1, 2, 5, 10], integer=integer, min_n_ticks=2 if max_steps else 1
    )


def _set_scale(scale: AxisScale, axes: Axes, vertical: bool) -> None:
    set_scale = axes.set_yscale if vertical else axes.set_xscale
    if scale.knots.size:
        positions = np.linspace(0, 1, scale.knots.size)
        coordinates = scale.coordinates_at(positions)
        forward = partial(_piecewise_linear, coordinates, positions)
        inverse = partial(_piecewise_linear, positions, coordinates)
        set_scale("function", functions=(forward, inverse))
    elif scale.log_ratio and not scale.origin:
        set_scale("log")


def _piecewise_linear(
    knots: Float[Reals, " knot"], values: Float[Reals, " knot"], x: Reals
) -> Reals:
    """Interpolate linearly, and continue the first and last pieces beyond the ends."""
    piece = np.searchsorted(knots, x).clip(1, len(knots) - 1) - 1
    slopes = np.diff(values) / np.diff(knots)
    return np.asarray(values[piece] + (x - knots[piece]) * slopes[piece])


def _major_ticks(scale: AxisScale, length: float, vertical: bool) -> list[float]:
    """Return as many round values as have room for their labels, and at least two if possible."""
    if len(scale.axis.listed) == 1:
        return [float(scale.axis.low)]
    if scale.knots.size:
        most_steps = _MOST_LISTED_TICKS
    elif scale.log_ratio:
        most_steps = 9
    else:
        most_steps = 6
    size = style.font_size()
    ticks = list(scale.limits)
    for max_steps in range(most_steps, 1, -1):
        trial = _round_values(scale, max_steps)
        if len(trial) > 1:
            ticks = trial
        if vertical:
            pitch = _Y_LABEL_PITCH * size / style.POINTS_PER_INCH
        else:
            widest = max(style.text_width(style.tick_label(tick), size) for tick in ticks)
            pitch = widest + _X_LABEL_GAP
        if (len(ticks) - 1) * pitch <= length:
            return ticks
    return [ticks[0], ticks[-1]]


def _round_values(scale: AxisScale, max_steps: int) -> list[float]:
    """Return the values to tick, with about `max_steps` steps between them at most.

    A listed axis gets some of its own values, unless they are long, or many and evenly spaced. A
    logarithmic axis of a decade or more gets powers of ten, with 2 and 5 times each if there is
    room. So do long values that crowd towards the lower end. Any other axis gets the multiples of a
    round step.
    """
    (low, high), log_ratio = scale.limits, scale.log_ratio
    if scale.knots.size:
        listed = scale.coordinates_at(np.linspace(0, 1, scale.knots.size))
        ticks = list(listed[:: math.ceil(len(listed) / max_steps)])
        is_even = np.allclose(np.diff(scale.knots), scale.knots[1])
        are_short = all(len(style.tick_label(tick)) <= _LONGEST_LISTED_TICK for tick in ticks)
        if are_short and not (is_even and len(listed) > _MOST_LISTED_TICKS):
            return ticks
        if low > 0 and np.median(scale.knots) < 1 / 3:
            log_ratio = math.log(high / low)
    if log_ratio >= math.log(9.99):
        exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        has_room = 3 * log_ratio / math.log(10) < max_steps or len(exponents) < 4
        factors = (1, 2, 5) if has_room else (1,)
        ticks = [factor * 10.0**exponent for exponent in exponents for factor in factors]
        lowest, highest = low * (1 - _END_TOLERANCE), high * (1 + _END_TOLERANCE)
        ticks = [tick for tick in ticks if lowest <= tick <= highest]
        return ticks[:: math.ceil(len(ticks) / (max_steps + 1))]
    tolerance = _END_TOLERANCE * (high - low)
    return [
        tick if abs(tick) > tolerance else 0.0
        for tick in round_locator(max_steps).tick_values(low, high)
        if low - tolerance <= tick <= high + tolerance
    ]
