"""How the area of each region changes with the error rate."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from sweep.algebra.formula import SemialgebraicSet
from sweep.drawing import charts, colours, style
from sweep.drawing.canvas import Canvas, Entry
from sweep.drawing.frames import formatter
from sweep.drawing.view import ResultView
from sweep.model.play import ErrorRate
from sweep.stability.figures.rows import rows_of

_MOST_LINES = 16
_MARKERS = "os^Dv<>P"
_SMALLEST = 1e-8  # Tracing says no more of a smaller area than that it exists.


class _Line(NamedTuple):
    label: str
    regions: Sequence[SemialgebraicSet]
    colour: str


def area_chart(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    layers = sorted(view.layers, key=lambda layer: _rate(view.job.epsilons[layer]))
    alike: dict[tuple[SemialgebraicSet, ...], list[int]] = {}
    for row in rows.present(rows.chosen):
        alike.setdefault(tuple(rows.region(layer, row) for layer in layers), []).append(row)
    groups = {
        group[0]: (regions, [rows.names[row] for row in group]) for regions, group in alike.items()
    }
    shown = [groups[row] for row in rows.largest(list(groups), _MOST_LINES)]
    lines = [
        _Line(style.wrapped(view.listing(names), 60, 1), regions, view.colour(names[0]))
        for regions, names in shown
    ]
    spare = (fill for fill in colours.palette() if fill not in {line.colour for line in lines})
    named = [
        _Line(f"({name})", [rows.named_region(layer, name) for layer in layers], fill)
        for name, fill in zip(list(rows.stored.settings.regions)[:_MOST_LINES], spare, strict=False)
    ]
    groups_drawn = {rows.notion.plural: lines} | ({"Named regions": named} if named else {})
    entries: list[Entry] = []
    for axes, (heading, drawn) in zip(
        canvas.panels(len(groups_drawn), 0.8), groups_drawn.items(), strict=True
    ):
        entries += _draw_lines(view, axes, drawn)
        rates = [view.layer_title(layer).removeprefix("ε ").removeprefix("= ") for layer in layers]
        axes.set_xticks(range(len(layers)), rates, rotation=90 if len(layers) > 6 else 0)
        axes.set(xlabel="error rate, ε", ylabel="share of the map")
        canvas.heading(axes, heading * bool(named))
    canvas.legend(entries)
    canvas.title("The area of each region as errors grow")
    canvas.note("A line has no point where its region is empty.")
    if any(axes.get_ylim()[0] <= _SMALLEST and axes.get_yscale() == "log" for axes in canvas.axes):
        canvas.note(f"Smaller areas are drawn at {style.number(_SMALLEST)}.")
    canvas.shown(len(shown), len(groups), f"different regions of {rows.notion.plural}")


def _rate(epsilon: ErrorRate) -> Fraction:
    """Play without errors comes before the limit."""
    return epsilon if isinstance(epsilon, Fraction) else Fraction(-1)


def _draw_lines(view: ResultView, axes: Axes, lines: Sequence[_Line]) -> list[Entry]:
    areas = np.array([[_area(view, region) for region in line.regions] for line in lines])
    entries: list[Entry] = []
    for n, line in enumerate(lines):
        look = _MARKERS[n % len(_MARKERS)] + charts.DASHES[n // len(_MARKERS)]
        (drawn,) = axes.plot(areas[n], look, color=line.colour, markersize=3.5, linewidth=1)
        entries.append((drawn, line.label))
    if (areas < 0.01).any():  # so that slivers show
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(formatter(as_power=True))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(top=1.3)
    else:
        axes.set_ylim(bottom=0)
    return entries


def _area(view: ResultView, region: SemialgebraicSet) -> float:
    found = (
        max(phase.shape.area, _SMALLEST) for phase in view.plane.phases([region]) if phase.members
    )
    return next(found, np.nan)
