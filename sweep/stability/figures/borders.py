"""The borders between phases, to be drawn over any other map."""

from matplotlib.axes import Axes

from sweep.drawing import marks, style
from sweep.drawing.view import View
from sweep.stability.analysis import Stability
from sweep.stability.figures.rows import rows_of


def draw_borders(view: View, axes: Axes, layer: int, colour: str = style.INK) -> None:
    if view.dimensions == 2 and Stability.of(view.job).searches:
        rows = rows_of(view)
        phases = view.plane.phases([rows.region(layer, row) for row in rows.every])
        marks.outline(view, axes, [phase.shape for phase in phases if phase.members], colour)
