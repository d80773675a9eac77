"""The figure `simplex`: the basins and orbits at one point with three stable residents."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from sweep.arrays import Float, Int, Reals, Values
from sweep.basins.figures.notes import note_dynamics
from sweep.basins.settings import BasinSettings
from sweep.drawing import colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import residents_of

_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])
"""Multiplying three frequencies by this gives their point in an equilateral triangle."""
_TOP_CORNER = 2
# Each corner's label has this offset in points, and these horizontal and vertical alignments.
_CORNER_LABELS = ((-3, -7), "left", "top"), ((3, -7), "right", "top"), ((0, 7), "center", "bottom")
_BASIN_LEVEL = 0.45  # just under a half, so that neighbouring basins overlap and leave no seam
# An orbit has an arrow where it is first this far from its start, and this near to its end.
_FROM_START = 0.03
_FROM_END = 0.1


def simplex_layers(view: ResultView) -> list[int]:
    """Return the layers on view that have three stable residents at the point of `simplex`."""
    if "simplex_strategy" not in view.contents.file.tables:
        return []
    return [layer for layer in view.layers if view.contents["simplex_strategy"][layer, 0] >= 0]


def draw_simplex(view: ResultView, canvas: Canvas) -> None:
    """Draw a triangle for each layer, coloured by which resident takes over from each start."""
    layers = simplex_layers(view)
    for layer, axes in zip(layers, canvas.panels(len(layers), aspect=0.87), strict=True):
        _draw_triangle(view, axes, layer)
    canvas.title = "Basins and orbits"
    settings = view.job.find(BasinSettings)
    if settings and settings.simplex:
        canvas.title += f" at {', '.join(view.point_labels(settings.simplex))}"
    note_dynamics(view, canvas, layers)
    if len(layers) < len(view.layers):
        plural = residents_of(view).notion.plural
        canvas.add_note(f"Error rates without three {plural} there are left out.")


def _draw_triangle(view: ResultView, axes: Axes, layer: int) -> None:
    contents = view.contents
    names = [residents_of(view).names[row] for row in contents["simplex_strategy"][layer]]
    basin_colours = list(map(view.colour, names))
    winners = contents["simplex_winner"][layer]
    _fill_basins(axes, contents["simplex_start"], winners, basin_colours)
    for orbit in contents["simplex_orbit"][layer] @ _CORNERS:
        _draw_orbit(axes, orbit)
    axes.fill(*_CORNERS.T, fill=False, edgecolor=colours.INK, linewidth=0.8, clip_on=False)

    label_width = 0.48 * style.axes_size(axes)[0]
    for corner, (offset, horizontal, vertical) in enumerate(_CORNER_LABELS):
        name = style.fit_text(view.short_name(names[corner]), label_width, style.font_size())
        label = f"{name}\n{np.mean(winners == corner):.1%} of starts"
        if corner == _TOP_CORNER and len(view.layers) > 1:
            label = f"{view.layer_title(layer)}\n\n{label}"
        axes.annotate(
            label,
            _CORNERS[corner],
            offset,
            textcoords="offset points",
            ha=horizontal,
            va=vertical,
            annotation_clip=False,
        )
        axes.plot(
            *_CORNERS[corner],
            "o",
            color=basin_colours[corner],
            markeredgecolor=colours.INK,
            markersize=7,
            clip_on=False,
        )
    if (winners < 0).any():
        axes.text(0, 0.7, f"grey: undecided,\n{np.mean(winners < 0):.1%}", size="small")
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 0.885), aspect="equal")
    axes.set_axis_off()


def _fill_basins(
    axes: Axes,
    starts: Float[Reals, "start 3"],
    winners: Int[Values, " start"],
    basin_colours: Sequence[str],
) -> None:
    """Fill the part of the triangle that each corner wins, and leave the undecided part grey.

    The starts are a lattice inside the triangle. So that the colours reach its sides, the outermost
    starts are repeated there, and each corner counts as won by its own resident.
    """
    is_smallest = starts < 1.5 * starts.min()
    is_outermost = is_smallest.any(axis=1) & ~is_smallest.all(axis=1)
    on_sides = np.where(is_smallest, 0, starts)[is_outermost]
    on_sides /= on_sides.sum(axis=1, keepdims=True)
    points = np.concatenate([starts, on_sides, np.eye(3)]) @ _CORNERS
    point_winners = np.concatenate([winners, winners[is_outermost], [0, 1, 2]])
    points, kept = np.unique(points.round(12), axis=0, return_index=True)
    mesh = Triangulation(*points.T)
    axes.fill(*_CORNERS.T, color=colours.GREY, linewidth=0)
    for corner, colour in enumerate(basin_colours):
        is_won = point_winners[kept] == corner
        axes.tricontourf(mesh, is_won.astype(float), [_BASIN_LEVEL, 2], colors=[colour])


def _draw_orbit(axes: Axes, orbit: Float[Reals, "step 2"]) -> None:
    axes.plot(*orbit.T, color=colours.INK, linewidth=0.5)
    arrow = {"arrowstyle": "-|>", "color": colours.INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    leaving = np.argmax(np.hypot(*(orbit - orbit[0]).T) > _FROM_START)
    arriving = np.argmax(np.hypot(*(orbit - orbit[-1]).T) < _FROM_END)
    for step in (leaving, arriving):
        if step > 0:
            axes.annotate(
                "", orbit[step], orbit[step - 1], arrowprops=arrow, size=style.font_size()
            )
