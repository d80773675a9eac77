"""Conversions among shapes, grids of flags, pixels, and the values of formulas."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sweep.arrays import Bool, Flags, Float, Reals
from sweep.drawing.bernstein_form import RationalFunction
from sweep.drawing.geometry import union
from sweep.drawing.view import ResultView

PIXELS = 600
"""The pixels along each side of a heat map that is computed from formulas."""
PIXEL_CENTRES = (np.arange(PIXELS) + 0.5) / PIXELS
PIXEL_EDGES = [np.linspace(0, 1, PIXELS + 1)] * 2

FunctionPiece = tuple[BaseGeometry, RationalFunction]
"""One piece of a piecewise function: where it holds, and its formula there."""

_CURVE_SAMPLES = 300  # across the whole panel
_BAND_MARGIN = 1e-6  # of a band's width; a formula may have a pole at the very end


def shape_of_cells(flags: Bool[Flags, "*grid"], edges: list[Reals]) -> BaseGeometry:
    """Return the union of the flagged cells of a grid, whose `edges` are given for each axis.

    Along an axis that is not swept, there is one cell across the whole panel.
    """
    x_edges = edges[0] if edges else np.array([0.0, 1.0])
    y_edges = edges[1] if len(edges) > 1 else np.array([0.0, 1.0])
    # Each run of flags in a column is one rectangle.
    columns = flags.reshape(len(x_edges) - 1, -1)
    steps = np.diff(np.pad(columns, ((0, 0), (1, 1))).astype(int))
    column, start = np.nonzero(steps > 0)
    _, stop = np.nonzero(steps < 0)
    rectangles = shapely.box(x_edges[column], y_edges[start], x_edges[column + 1], y_edges[stop])
    return union(rectangles.tolist())


def pixels_in(shape: BaseGeometry) -> Bool[Flags, "x y"]:
    """Return which pixels have their centres in a shape."""
    inside = np.zeros((PIXELS, PIXELS), bool)
    if shape.area:
        left, bottom, right, top = (int(bound * PIXELS) for bound in shape.bounds)
        columns, rows = slice(left, right + 1), slice(bottom, top + 1)
        shapely.prepare(shape)
        inside[columns, rows] = shapely.intersects_xy(
            shape, PIXEL_CENTRES[columns, None], PIXEL_CENTRES[rows]
        )
    return inside


def values_at_pixels(view: ResultView, pieces: Iterable[FunctionPiece]) -> Float[Reals, "x y"]:
    """Return a piecewise function at each pixel, with NaN outside its pieces and at its poles."""
    values = np.full((PIXELS, PIXELS), np.nan)
    u, v = (scale.normalised_at(PIXEL_CENTRES) for scale in view.scales)
    for shape, function in pieces:
        inside = pixels_in(shape)
        values[inside] = function.on_mesh(view.plane.box, u, v, inside)
    return values


def intervals_of(shape: BaseGeometry) -> list[tuple[float, float]]:
    """Return the positions at which each band of a shape over one parameter starts and stops."""
    return [band.bounds[::2] for band in shapely.get_parts(shape) if band.area]


def values_along(
    view: ResultView, piece: FunctionPiece
) -> tuple[Float[Reals, " point"], Float[Reals, " point"]]:
    """Return positions across a piece over one parameter, and the function's values there.

    A NaN follows each band, so that Matplotlib does not join it to the next.
    """
    shape, function = piece
    runs = [np.empty(0)]
    for low, high in intervals_of(shape):
        count = 4 + int(_CURVE_SAMPLES * (high - low))
        fractions = np.linspace(_BAND_MARGIN, 1 - _BAND_MARGIN, count)
        runs += [low + fractions * (high - low), np.full(1, np.nan)]
    positions = np.concatenate(runs)
    points = np.column_stack([positions, np.full(len(positions), 0.5)])
    return positions, np.where(np.isnan(positions), np.nan, view.plane.evaluate(function, points))
