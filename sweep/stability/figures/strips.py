"""The figure `phases` over one swept parameter: a strip for each stable resident."""

import math

from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.formula import Formula
from sweep.algebra.intervals import solution_intervals
from sweep.drawing import colours, style
from sweep.drawing.bar_charts import BAR_THICKNESS, bar_panel_aspect, label_rows
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import EFFICIENT, STABLE, residents_of

_STRIPS_PER_PAGE = 44
_MIN_STRIPS = 4
_EFFICIENT_THICKNESS = 0.2


def draw_strips(view: ResultView, canvas: Canvas) -> None:
    """Draw the exact intervals where each resident is stable, with a line where it is efficient."""
    residents = residents_of(view)
    if view.picked.strategies:
        shown = residents.picked_rows
    else:
        columns = 1 if canvas.width < style.NARROW_WIDTH else 2
        per_panel = _STRIPS_PER_PAGE // math.ceil(len(view.layers) / columns)
        shown = residents.most_prominent(residents.visible_rows, max(per_panel, _MIN_STRIPS))
    for layer, axes in canvas.layer_panels(bar_panel_aspect(canvas, max(len(shown), 3))).items():
        for y, row in enumerate(shown):
            for dataset, thickness, fill, edge in (
                (STABLE, BAR_THICKNESS, view.colour(residents.names[row]), colours.INK),
                (EFFICIENT, _EFFICIENT_THICKNESS, "black", "white"),
            ):
                axes.broken_barh(
                    _x_ranges(view, residents.formula(dataset, layer, row)),
                    (y - thickness / 2, thickness),
                    facecolor=fill,
                    edgecolor=edge,
                    linewidth=0.4,
                )
        label_rows(axes, [view.short_name(residents.names[row]) for row in shown])
    canvas.title = residents.notion.heading
    canvas.add_note("A black line marks where it is efficient too.")
    canvas.note_if_partial(len(shown), len(residents.visible_rows), residents.notion.plural)


def _x_ranges(view: ResultView, formula: Formula) -> list[tuple[float, float]]:
    """Return the start and the width, in data coordinates, of each interval of a formula."""
    (scale,) = view.scales
    ranges = []
    for interval in solution_intervals(formula, view.plane.box):
        low, high = approximate(interval.low), approximate(interval.high)
        ranges.append((float(low - scale.origin), float(high - low)))
    return ranges
