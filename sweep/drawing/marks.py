"""Drawing shapes, heat maps and curves into a panel over the swept parameters."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Transform

from sweep.arrays import Bool, Flags, Float, Reals
from sweep.drawing import colours
from sweep.drawing.geometry import Places, Shape, joined
from sweep.drawing.surfaces import Quotient, on_mesh
from sweep.drawing.view import ResultView

PIXELS = 600
"""Along each side of a heat map that is computed from formulas."""
PIXEL_PLACES = (np.arange(PIXELS) + 0.5) / PIXELS

_FINEST = 3e-5  # of a panel's side: no printer shows less
_MOST_MARKERS = 16
_MANY_BORDERS = 40


def fill(view: ResultView, axes: Axes, shape: Shape, colour: str, hatch: str | None = None) -> None:
    """With `hatch`, lines of that colour in place of a fill."""
    rings = _rings(view, shapely.orient_polygons(shape))
    if not rings:
        return
    patch = PathPatch(
        Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)),
        facecolor="none" if hatch else colour,
        edgecolor=colour,
        linewidth=0 if hatch else 0.1,  # closes the seam that smoothing leaves between fills
        hatch=hatch,
        zorder=1.5 if hatch else 1,
        transform=_transform(view, axes),
    )
    axes.add_artist(patch)


def outline(view: ResultView, axes: Axes, shapes: Sequence[Shape], on_scale: bool = False) -> None:
    """Over a colour scale, which runs from dark to light, borders are grey.

    Many borders are drawn thinner, so that they do not blot out what lies between.
    """
    lines = LineCollection(
        [ring for shape in shapes for ring in _rings(view, shape)],
        colors="#a0a0a0" if on_scale else "black",
        linewidths=0.5 if len(shapes) < _MANY_BORDERS else 0.25,
        joinstyle="round",
        transform=_transform(view, axes),
    )
    axes.add_collection(lines, autolim=False)


def cells(
    view: ResultView, chosen: Bool[Flags, "*grid"], edges: list[Reals] | None = None
) -> Shape:
    """The cells around some of the view's grid points, or some between other `edges`."""
    across, upward = (*(edges or view.edges), np.array([0.0, 1.0]))[:2]
    steps = np.diff(np.pad(chosen.reshape(len(across) - 1, -1), ((0, 0), (1, 1))).astype(int))
    (column, start), (_, stop) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    return joined(
        shapely.box(across[column], upward[start], across[column + 1], upward[stop]).tolist()
    )


def heat(
    view: ResultView,
    axes: Axes,
    values: Float[Reals, "x y"],
    scale: ScalarMappable,
    stored: bool = True,
) -> None:
    """Values at the view's grid points or, if not `stored`, at evenly spaced places."""
    edges = view.edges if stored else [np.linspace(0, 1, count + 1) for count in values.shape]
    x, y = (ruler.coordinates(each) for ruler, each in zip(view.rulers, edges, strict=True))
    pixels = scale.to_rgba(np.ma.masked_invalid(values.T), bytes=True)
    if any(ruler.growth or ruler.knots.size for ruler in view.rulers):
        axes.pcolormesh(x, y, pixels / 255, rasterized=True)
    else:
        extent = x[0], x[-1], y[0], y[-1]
        axes.imshow(pixels, origin="lower", extent=extent, aspect="auto", interpolation="nearest")


def computed(view: ResultView, pieces: Iterable[tuple[Shape, Quotient]]) -> Float[Reals, "x y"]:
    """At each pixel, the value of the formula whose shape it lies in; elsewhere NaN."""
    values = np.full((PIXELS, PIXELS), np.nan)
    mesh = [ruler.shares(PIXEL_PLACES) for ruler in view.rulers]
    for shape, ratio in pieces:
        above, below = (on_mesh(net, *mesh) for net in ratio.nets(view.plane.box))
        np.divide(above, below, out=values, where=pixels_in(shape) & (below != 0))
    return values


def pixels_in(shape: Shape) -> Bool[Flags, "x y"]:
    inside = np.zeros((PIXELS, PIXELS), bool)
    if shape.area:
        left, bottom, right, top = (int(end * PIXELS) for end in shape.bounds)
        window = slice(left, right + 1), slice(bottom, top + 1)
        x, y = (PIXEL_PLACES[part] for part in window)
        shapely.prepare(shape)
        inside[window] = shapely.intersects_xy(shape, x[:, None], y)
    return inside


def curve(
    view: ResultView,
    axes: Axes,
    values: Float[Reals, " point"],
    colour: str = colours.INK,
    errors: Float[Reals, " point"] | None = None,
    dashes: str = "-",
) -> Line2D:
    """Values at the grid points of one swept parameter, with a band of one error each way."""
    (ruler,) = view.rulers
    places = ruler.centres(view.indices[0])
    if errors is not None:
        x = ruler.coordinates(places)
        axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.3, linewidth=0)
    drawn = line(view, axes, places, values, colour, dashes)
    if len(places) <= _MOST_MARKERS:
        drawn.set(marker="o", markersize=2.5, clip_on=False)
    return drawn


def line(
    view: ResultView,
    axes: Axes,
    places: Reals,
    values: Reals,
    colour: str = colours.INK,
    dashes: str = "-",
) -> Line2D:
    x = view.rulers[0].coordinates(places)
    return axes.plot(x, values, color=colour, linewidth=1.2, linestyle=dashes)[0]


def bands(shape: Shape) -> list[tuple[float, float]]:
    """Where a shape over one swept parameter starts and stops."""
    return [band.bounds[::2] for band in shapely.get_parts(shape) if band.area]


def along(view: ResultView, shape: Shape, ratio: Quotient) -> tuple[Reals, Reals]:
    """Places across the bands of a shape, and a formula's values there. NaN parts the bands."""
    pieces = [np.empty(0)]
    for low, high in bands(shape):
        inside = np.linspace(1e-6, 1 - 1e-6, 4 + int(300 * (high - low)))
        pieces += [low + inside * (high - low), np.full(1, np.nan)]
    places = np.concatenate(pieces)
    values = view.plane.values(ratio, np.c_[places, np.full(len(places), 0.5)])
    return places, np.where(np.isnan(places), np.nan, values)


def _transform(view: ResultView, axes: Axes) -> Transform:
    """Over one swept parameter, a shape's height is a share of the panel's."""
    return axes.transData if view.dimensions == 2 else axes.get_xaxis_transform()


def _rings(view: ResultView, shape: Shape) -> list[Places]:
    rings = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        places = shapely.get_coordinates(shapely.simplify(ring, _FINEST))
        for n, ruler in enumerate(view.rulers):
            places[:, n] = ruler.coordinates(places[:, n])
        rings += [places] * bool(len(places))
    return rings
