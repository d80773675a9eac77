"""The figure `areas`: how the area of each region changes with the error rate."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from sweep.algebra.formula import SemialgebraicSet
from sweep.drawing import colours, style
from sweep.drawing.artists import LINE_STYLES
from sweep.drawing.axis_format import tick_formatter
from sweep.drawing.canvas import Canvas, LegendEntry
from sweep.drawing.view import ResultView
from sweep.model.play import ErrorRate
from sweep.reporting.notation import RateWording, error_rate_title
from sweep.stability.figures.regions import residents_of

_MAX_LINES = 16
_MAX_LABEL_LENGTH = 60  # characters
_MAX_UPRIGHT_TICKS = 6
_MARKERS = "os^Dv<>P"
_MIN_AREA = 1e-8  # Tracing says no more of a smaller area than that it exists.
_SMALL_AREA = 0.01  # A smaller one shows only on a logarithmic axis.
_TICK_WORDING = RateWording("{}", "→ 0")


class _AreaLine(NamedTuple):
    label: str
    regions: Sequence[SemialgebraicSet]
    """One for each layer, by rising error rate."""
    colour: str


def draw_areas(view: ResultView, canvas: Canvas) -> None:
    """Draw a line for each stable resident, and in a second panel for each named region."""
    residents = residents_of(view)
    plural = residents.notion.plural
    layers = sorted(view.layers, key=lambda layer: _sort_key(view.job.epsilons[layer]))
    resident_lines, total = _resident_lines(view, layers)
    used = {line.colour for line in resident_lines}
    spare = (colour for colour in colours.palette() if colour not in used)
    named_lines = [
        _AreaLine(f"({name})", [residents.named_region(layer, name) for layer in layers], colour)
        for name, colour in zip(residents.region_names[:_MAX_LINES], spare, strict=False)
    ]
    lines_by_title = {"": resident_lines}
    if named_lines:
        lines_by_title = {plural: resident_lines, "Named regions": named_lines}

    rates = [error_rate_title(view.job.epsilons[layer], _TICK_WORDING) for layer in layers]
    rotation = 90 if len(layers) > _MAX_UPRIGHT_TICKS else 0
    panels = canvas.panels(len(lines_by_title), aspect=0.8)
    entries: list[LegendEntry] = []
    for axes, (title, lines) in zip(panels, lines_by_title.items(), strict=True):
        entries += _draw_lines(view, axes, lines)
        axes.set_xticks(range(len(layers)), rates, rotation=rotation)
        axes.set(xlabel="error rate, ε", ylabel="share of the map")
        canvas.set_panel_title(axes, title)
    canvas.set_legend(entries)
    canvas.title = "The area of each region as errors grow"
    canvas.add_note("A line has no point where its region is empty.")
    if any(axes.get_ylim()[0] <= _MIN_AREA and axes.get_yscale() == "log" for axes in panels):
        canvas.add_note(f"Smaller areas are drawn at {style.tick_label(_MIN_AREA)}.")
    canvas.note_if_partial(len(resident_lines), total, f"different regions of {plural}")


def _sort_key(epsilon: ErrorRate) -> Fraction:
    """Play without errors comes before the limit of rare errors."""
    return epsilon if isinstance(epsilon, Fraction) else Fraction(-1)


def _resident_lines(view: ResultView, layers: Sequence[int]) -> tuple[list[_AreaLine], int]:
    """Return the lines to draw, and how many there are. Residents with equal regions share one."""
    residents = residents_of(view)
    groups: dict[tuple[SemialgebraicSet, ...], list[int]] = {}
    for row in residents.visible_rows:
        groups.setdefault(tuple(residents.region(layer, row) for layer in layers), []).append(row)
    shown = residents.most_prominent([rows[0] for rows in groups.values()], _MAX_LINES)
    lines = []
    for regions, rows in groups.items():
        if rows[0] in shown:
            names = [residents.names[row] for row in rows]
            label = style.wrap_text(view.list_names(names), _MAX_LABEL_LENGTH, max_lines=1)
            lines.append(_AreaLine(label, regions, view.colour(names[0])))
    return lines, len(groups)


def _draw_lines(view: ResultView, axes: Axes, lines: Sequence[_AreaLine]) -> list[LegendEntry]:
    areas = np.array([[_area(view, region) for region in line.regions] for line in lines])
    entries: list[LegendEntry] = []
    for n, line in enumerate(lines):
        line_format = _MARKERS[n % len(_MARKERS)] + LINE_STYLES[n // len(_MARKERS)]
        (drawn,) = axes.plot(areas[n], line_format, color=line.colour, markersize=3.5, linewidth=1)
        entries.append((drawn, line.label))
    if (areas < _SMALL_AREA).any():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(tick_formatter(as_power=True))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(top=1.3)
    else:
        axes.set_ylim(bottom=0)
    return entries


def _area(view: ResultView, region: SemialgebraicSet) -> float:
    """Return the fraction of the panel that a region covers, or NaN if it is empty."""
    phase = view.plane.phase_of(region)
    return max(phase.shape.area, _MIN_AREA) if phase else np.nan
