"""Drawing shapes, heat maps and curves into one panel over the swept parameters."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Transform
from shapely.geometry.base import BaseGeometry

from sweep.arrays import Float, Reals
from sweep.drawing import colours
from sweep.drawing.view import ResultView

LINE_STYLES = ("-", "--", "-.", ":")

_SIMPLIFY_TOLERANCE = 3e-5  # of a panel's side: no printer shows less
_MAX_MARKERS = 16  # a curve with more grid points has no marker on each
_MANY_BORDERS = 40


def fill_shape(
    view: ResultView, axes: Axes, shape: BaseGeometry, colour: str, hatch: str | None = None
) -> None:
    """Fill a shape with a colour or, if a `hatch` is given, with lines of that colour."""
    rings = _ring_coordinates(view, shapely.orient_polygons(shape))
    if not rings:
        return
    patch = PathPatch(
        Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)),
        facecolor="none" if hatch else colour,
        edgecolor=colour,
        linewidth=0 if hatch else 0.1,  # closes the seam that smoothing leaves between fills
        hatch=hatch,
        zorder=1.5 if hatch else 1,
        transform=_shape_transform(view, axes),
    )
    axes.add_artist(patch)


def draw_borders(
    view: ResultView, axes: Axes, shapes: Sequence[BaseGeometry], on_heat_map: bool = False
) -> None:
    """Draw the borders of shapes: in grey on a heat map, which runs from dark to light.

    Many borders are drawn thinner, so that they do not blot out what lies between.
    """
    lines = LineCollection(
        [ring for shape in shapes for ring in _ring_coordinates(view, shape)],
        colors="#a0a0a0" if on_heat_map else "black",
        linewidths=0.5 if len(shapes) < _MANY_BORDERS else 0.25,
        joinstyle="round",
        transform=_shape_transform(view, axes),
    )
    axes.add_collection(lines, autolim=False)


def draw_heat_map(
    view: ResultView,
    axes: Axes,
    values: Float[Reals, "x y"],
    edges: list[Reals],
    colour_scale: ScalarMappable,
) -> None:
    """Colour the cells between `edges`, which are positions along each axis. NaN stays blank."""
    x, y = (scale.coordinates_at(along) for scale, along in zip(view.scales, edges, strict=True))
    pixels = colour_scale.to_rgba(np.ma.masked_invalid(values.T), bytes=True)
    if all(scale.is_linear for scale in view.scales):
        extent = x[0], x[-1], y[0], y[-1]
        axes.imshow(pixels, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    else:
        axes.pcolormesh(x, y, pixels / 255, rasterized=True)


def draw_grid_curve(
    view: ResultView,
    axes: Axes,
    values: Float[Reals, " point"],
    colour: str = colours.INK,
    errors: Float[Reals, " point"] | None = None,
    line_style: str = "-",
) -> Line2D:
    """Join values at the grid points of one swept parameter, in a band of one error each way."""
    (scale,) = view.scales
    positions = scale.centres(view.indices[0])
    if errors is not None:
        x = scale.coordinates_at(positions)
        axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.3, linewidth=0)
    line = draw_line(view, axes, positions, values, colour, line_style)
    if len(positions) <= _MAX_MARKERS:
        line.set(marker="o", markersize=2.5, clip_on=False)
    return line


def widen_curve(line: Line2D, covers: int) -> None:
    """Make a curve wide enough to show beside the thinner ones that are drawn on top of it."""
    extra = 3 * math.sqrt(covers)
    line.set(linewidth=line.get_linewidth() + extra, markersize=line.get_markersize() + extra)


def draw_line(
    view: ResultView,
    axes: Axes,
    positions: Float[Reals, " point"],
    values: Float[Reals, " point"],
    colour: str = colours.INK,
    line_style: str = "-",
) -> Line2D:
    x = view.scales[0].coordinates_at(positions)
    return axes.plot(x, values, color=colour, linewidth=1.2, linestyle=line_style)[0]


def _shape_transform(view: ResultView, axes: Axes) -> Transform:
    """Over one swept parameter, a shape's height is a fraction of the panel's."""
    return axes.transData if view.dimensions == 2 else axes.get_xaxis_transform()


def _ring_coordinates(view: ResultView, shape: BaseGeometry) -> list[Float[Reals, "_corner 2"]]:
    """Return the corners of each outer border and hole of a shape, in data coordinates."""
    rings = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        corners = shapely.get_coordinates(shapely.simplify(ring, _SIMPLIFY_TOLERANCE))
        for axis, scale in enumerate(view.scales):
            corners[:, axis] = scale.coordinates_at(corners[:, axis])
        if len(corners):
            rings.append(corners)
    return rings
