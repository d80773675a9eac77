"""Panels with a horizontal bar or strip for each of some names. Lengths are in inches."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from sweep.drawing import colours, style
from sweep.drawing.axis_format import round_locator
from sweep.drawing.canvas import Canvas
from sweep.drawing.value_ranges import ValueRange, finite_range

MAX_BARS = 24
BAR_THICKNESS = 0.7  # of the distance between rows

_ROW_HEIGHT = 0.15
_NAMES_WIDTH = 1.2
_MAX_PANEL_WIDTH = 3.8
_NUMBER_ROOM = 0.22  # of the range of the values, for the number at the end of a bar


def bar_panel_aspect(canvas: Canvas, count: int) -> float:
    """Return the aspect of a panel that gives each of some bars a line of text."""
    if canvas.width < style.NARROW_WIDTH or len(canvas.view.layers) == 1:
        columns, max_aspect = 1, 4.0
    else:
        columns, max_aspect = 2, 0.99  # The canvas puts flat panels in two columns.
    width = min(_MAX_PANEL_WIDTH, (canvas.width - _NAMES_WIDTH) / columns)
    return min(max_aspect, (_ROW_HEIGHT + _ROW_HEIGHT * count) / width)


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows at y = 0, 1 and so on, from the top down."""
    width = max(1.45, 0.4 * style.axes_size(axes)[0])
    labels = [style.fit_text(name, width, style.font_size("small"), max_lines=1) for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params("y", length=0)


def draw_bars(
    axes: Axes,
    names: Sequence[str],
    values: Sequence[float],
    bar_colours: Sequence[str],
    label: str,
    limits: ValueRange | None = None,
    errors: Sequence[float] | None = None,
) -> None:
    """Draw a bar for each name, with its value at its end. NaN leaves the row empty."""
    bars = axes.barh(
        range(len(names)),
        values,
        BAR_THICKNESS,
        xerr=errors,
        color=bar_colours,
        edgecolor=colours.INK,
        linewidth=0.4,
    )
    numbers = [
        "" if math.isnan(value) else style.tick_label(float(f"{value:.4g}")) for value in values
    ]
    axes.bar_label(bars, numbers, padding=2, size=style.note_font_size())
    low, high = finite_range([np.array([0, *(limits or values)])])
    margin = _NUMBER_ROOM * (high - low)
    axes.set(xlabel=label, xlim=(low - margin if low < 0 else low, high + margin))
    locator = round_locator(5 if style.axes_size(axes)[0] > 2 else 2)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    axes.set_xticks(ticks, list(map(style.tick_label, ticks)))
    label_rows(axes, names)
