"""The basins and orbits of one point with three stable strategies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from sweep.arrays import Float, Reals
from sweep.basins.settings import BasinSettings
from sweep.drawing import colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.inputs.numbers import format_number
from sweep.stability.figures.rows import rows_of

_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])


def dynamics_note(view: ResultView, layers: Sequence[int]) -> str:
    settings, note = view.job.find(BasinSettings), f"Only {rows_of(view).notion.plural} take part."
    if not settings or all(view.job.epsilons[layer] != 0 for layer in layers):
        return note
    return (
        f"{note} For ε\xa0→\xa00 the dynamics run at ε\xa0=\xa0{format_number(settings.epsilon)}."
    )


def simplex_layers(view: ResultView) -> list[int]:
    if "simplex_strategy" not in view.contents.file.tables:
        return []
    return [layer for layer in view.layers if view.contents["simplex_strategy"][layer, 0] >= 0]


def simplex_figure(view: ResultView, canvas: Canvas) -> None:
    contents, layers, rows = view.contents, simplex_layers(view), rows_of(view)
    for layer, axes in zip(layers, canvas.panels(len(layers), 0.87), strict=True):
        names = [rows.names[row] for row in contents["simplex_strategy"][layer]]
        fills, winner = list(map(view.colour, names)), contents["simplex_winner"][layer]
        _draw_basins(axes, contents["simplex_start"], winner, fills)
        for orbit in contents["simplex_orbit"][layer] @ _CORNERS:
            _draw_orbit(axes, orbit)
        axes.fill(*_CORNERS.T, fill=False, edgecolor=colours.INK, linewidth=0.8, clip_on=False)
        room = 0.48 * style.extent(axes)[0]
        for n, (name, corner) in enumerate(zip(names, _CORNERS, strict=True)):
            label = style.fitted(view.short(name), room, style.points())
            layer_title = f"{view.layer_title(layer)}\n\n" * (n == 2 and len(view.layers) > 1)
            axes.annotate(
                f"{layer_title}{label}\n{np.mean(winner == n):.1%} of starts",
                corner,
                ((-3, -7), (3, -7), (0, 7))[n],
                textcoords="offset points",
                ha=("left", "right", "center")[n],
                va="bottom" if n == 2 else "top",
                annotation_clip=False,
            )
            axes.plot(
                *corner,
                "o",
                color=fills[n],
                markeredgecolor=colours.INK,
                markersize=7,
                clip_on=False,
            )
        if (winner < 0).any():
            axes.text(0, 0.7, f"grey: undecided,\n{np.mean(winner < 0):.1%}", size="small")
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 0.885), aspect="equal")
        axes.set_axis_off()
    settings = view.job.find(BasinSettings)
    where = ", ".join(view.point((settings and settings.simplex) or ()))
    canvas.title("Basins and orbits" + f" at {where}" * bool(where))
    canvas.note(dynamics_note(view, layers))
    if len(layers) < len(view.layers):
        canvas.note(f"Layers without three {rows.notion.plural} there are left out.")


def _draw_basins(
    axes: Axes, starts: Float[Reals, "start 3"], winner: Reals, fills: Sequence[str]
) -> None:
    """The starts lie inside the triangle, so the outermost are repeated on its sides."""
    step = starts.min()
    outermost = (starts < 1.5 * step).any(axis=1)
    rim = np.where(starts < 1.5 * step, 0, starts)[outermost]
    rim = rim[kept := rim.any(axis=1)]
    points = np.r_[starts, rim / rim.sum(axis=1, keepdims=True), np.eye(3)] @ _CORNERS
    winners = np.r_[winner, winner[outermost][kept], 0, 1, 2]
    points, first = np.unique(points.round(12), axis=0, return_index=True)
    mesh = Triangulation(*points.T)
    axes.fill(*_CORNERS.T, color=colours.OTHER, linewidth=0)
    for n, fill in enumerate(fills):
        axes.tricontourf(mesh, (winners[first] == n).astype(float), [0.45, 2], colors=[fill])


def _draw_orbit(axes: Axes, orbit: Float[Reals, "step 2"]) -> None:
    axes.plot(*orbit.T, color=colours.INK, linewidth=0.5)
    arrow = {"arrowstyle": "-|>", "color": colours.INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    # One arrow soon after the start, and one on the approach to the end.
    for n in (
        np.argmax(np.hypot(*(orbit - orbit[0]).T) > 0.03),
        np.argmax(np.hypot(*(orbit - orbit[-1]).T) < 0.1),
    ):
        if n:
            axes.annotate("", orbit[n], orbit[n - 1], arrowprops=arrow, size=style.points())
