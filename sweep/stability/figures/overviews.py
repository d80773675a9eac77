"""Figures that stay readable however many strategies are stable."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import to_hex

from sweep.arrays import Reals
from sweep.drawing import charts, marks
from sweep.drawing.canvas import Canvas
from sweep.drawing.frames import value_axis
from sweep.drawing.geometry import Shape
from sweep.drawing.surfaces import Quotient
from sweep.drawing.view import ResultView
from sweep.stability.figures.rows import rows_of

_PAYOFF = "payoff per round"


def count_map(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    family, label = rows.stable(rows.every), f"number of {rows.notion.plural}"
    phases = {layer: view.plane.phases(family.regions[layer]) for layer in view.layers}
    counts = [len(phase.members) for found in phases.values() for phase in found]
    low, high = min(counts), max(counts)
    scale = charts.scale((low - 0.5, high + 0.5), high - low + 1)
    for layer, axes in canvas.layer_panels().items():
        if view.dimensions == 2:
            for phase in phases[layer]:
                fill = to_hex(scale.to_rgba(np.array([len(phase.members)]))[0])
                marks.fill(view, axes, phase.shape, fill)
            marks.outline(view, axes, [phase.shape for phase in phases[layer]], on_scale=True)
            continue
        steps = sorted(
            (band, len(phase.members))
            for phase in phases[layer]
            for band in marks.bands(phase.shape)
        )
        places, heights = np.ravel([band for band, _ in steps]), np.repeat([n for _, n in steps], 2)
        marks.line(view, axes, places, heights.astype(float))
        value_axis(axes, label, (low - 0.3, high + 0.3), whole=True)
    if view.dimensions == 2:
        canvas.colour_bar(scale, label, whole=True)
    canvas.title(f"How many {rows.notion.plural} coexist")


def payoff_map(view: ResultView, canvas: Canvas) -> None:
    rows, panels = rows_of(view), canvas.layer_panels()
    pieces = {layer: list(_best_payoffs(view, layer)) for layer in view.layers}
    if view.dimensions == 2:
        maps = {layer: marks.computed(view, found) for layer, found in pieces.items()}
        scale = charts.scale(charts.span(maps.values()))
        for layer, axes in panels.items():
            marks.heat(view, axes, maps[layer], scale, stored=False)
            marks.outline(view, axes, [shape for shape, _ in pieces[layer]], on_scale=True)
        canvas.colour_bar(scale, _PAYOFF)
        if any(np.isnan(each).mean() > 1e-4 for each in maps.values()):
            canvas.note(f"White: {rows.nothing(rows.every)}.")
    else:
        drawn: list[Reals] = []
        for layer, axes in panels.items():
            for shape, payoff in pieces[layer]:
                places, values = marks.along(view, shape, payoff)
                marks.line(view, axes, places, values)
                drawn.append(values)
        for axes in panels.values():
            value_axis(axes, _PAYOFF, charts.span(drawn))
    canvas.title(f"The best self-play payoff of any {rows.notion.noun}")


def _best_payoffs(view: ResultView, layer: int) -> Iterator[tuple[Shape, Quotient]]:
    """Efficient strategies that coexist earn the same, so any of them gives the best payoff."""
    rows = rows_of(view)
    for phase in view.plane.phases(rows.efficient(rows.every).regions[layer]):
        if phase.members:
            yield phase.shape, rows.payoff(layer, rows.every[phase.members[0]])


def payoff_bars(view: ResultView, canvas: Canvas) -> None:
    """With nothing swept: what is stable, and what it earns against itself."""
    rows = rows_of(view)
    present = rows.present(rows.chosen)
    shown = present[: charts.MOST_BARS]
    names = [rows.names[row] for row in shown]
    payoffs = {
        layer: np.array(
            [
                view.plane.constant(rows.payoff(layer, row)) if rows.stands(layer, row) else np.nan
                for row in shown
            ]
        )
        for layer in view.layers
    }
    fills, limits = list(map(view.colour, names)), charts.span(payoffs.values())
    for layer, axes in canvas.layer_panels(charts.bar_aspect(canvas, max(len(shown), 2))).items():
        charts.bars(
            axes,
            list(map(view.short, names)),
            list(payoffs[layer]),
            fills,
            f"self-play {_PAYOFF}",
            limits,
        )
    canvas.title(rows.notion.heading)
    if any(np.isnan(each).any() for each in payoffs.values()):
        canvas.note(f"A row with no number is no {rows.notion.noun} in that layer.")
    canvas.shown(len(shown), len(present), rows.notion.plural)
