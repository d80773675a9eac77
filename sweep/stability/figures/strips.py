"""With one swept parameter: a strip for each stable strategy, drawn from its exact intervals."""

import numpy as np

from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.intervals import solution_intervals
from sweep.drawing import charts, colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.stability.figures.rows import rows_of

_MOST_STRIPS = 44


def strip_plot(view: ResultView, canvas: Canvas) -> None:
    rows, (ruler,) = rows_of(view), view.rulers
    present = rows.present(rows.chosen)
    most = _MOST_STRIPS // int(
        np.ceil(len(view.layers) / (1 if canvas.width < style.NARROW else 2))
    )
    shown = rows.chosen if view.chosen else rows.largest(present, max(most, 4))
    names = [rows.names[row] for row in shown]
    for layer, axes in canvas.layer_panels(charts.bar_aspect(canvas, max(len(shown), 3))).items():
        for height, row in enumerate(shown):
            bars = (
                ("condition", view.colour(rows.names[row]), 0.7),
                ("efficient_condition", "black", 0.2),
            )
            for dataset, fill, thickness in bars:
                found = solution_intervals(rows.formula(dataset, layer, row), view.plane.box)
                ends = [(approximate(each.low), approximate(each.high)) for each in found]
                axes.broken_barh(
                    [(float(low - ruler.origin), float(high - low)) for low, high in ends],
                    (height - thickness / 2, thickness),
                    facecolor=fill,
                    edgecolor=colours.INK if thickness > 0.5 else "white",
                    linewidth=0.4,
                )
        charts.name_rows(axes, list(map(view.short, names)))
    canvas.title(rows.notion.heading)
    canvas.note("A black line marks where it is efficient too.")
    canvas.shown(len(shown), len(present), rows.notion.plural)
