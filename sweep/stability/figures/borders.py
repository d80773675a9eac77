"""The border curves of regions, traced from their exact conditions and not from the grid."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.polynomial.polynomial import polygrid2d, polyval2d
from numpy.typing import NDArray

from sweep.algebra.bernstein import rounding
from sweep.algebra.formula import Outline, truth
from sweep.algebra.polynomial import Box, Polynomial
from sweep.drawing import style
from sweep.stability.figures.view import View

Points = NDArray[np.float64]
"""(point, 2), in coordinates that run from 0 to 1 across the box."""

_MESH = np.linspace(0, 1, 601)


@lru_cache(maxsize=2**12)
def _rounded(curve: Polynomial, box: Box) -> NDArray[np.float64]:
    return curve.on_unit_square(box, curve.degrees)


@lru_cache(maxsize=2**12)
def _zeros(curve: Polynomial, box: Box) -> list[Points]:
    heights = polygrid2d(_MESH, _MESH, _rounded(curve, box)).T
    return [np.asarray(line) for line in contour_generator(_MESH, _MESH, heights).lines(0)]


def _is_border(outline: Outline, curve: Polynomial, line: Points, box: Box) -> NDArray[np.bool_]:
    """At each point of `line` on the curve, whether just one side belongs to the region."""
    signs = {
        other: np.sign(polyval2d(line[:, 0], line[:, 1], _rounded(other, box))).astype(np.int8)
        for other in outline.curves
    }
    sides = []
    for side in (1, -1):
        signs[curve] = np.full(len(line), side, np.int8)
        tests = [truth(formula, signs, len(line)) for formula in outline.inside]
        tests += [~truth(formula, signs, len(line)) for formula in outline.outside]
        sides.append(np.all(tests, axis=0))
    return np.asarray(sides[0] != sides[1])


def draw_borders(
    view: View, axes: Axes, regions: Iterable[Outline], colour: str = style.INK, width: float = 0.6
) -> None:
    if not view.is_map:
        return
    box, (low, high) = view.job.box, np.array(view.ranges).T
    bounding: dict[Polynomial, list[Outline]] = {}
    for outline in regions:
        for curve in outline.curves:
            bounding.setdefault(curve, []).append(outline)
    pieces = []
    for curve, outlines in bounding.items():
        for line in _zeros(curve, box):
            border = np.any([_is_border(each, curve, line, box) for each in outlines], axis=0)
            pieces.append(np.where(border[:, None], low + line * (high - low), np.nan))
    axes.add_collection(LineCollection(pieces, colors=colour, linewidths=width), autolim=False)


def on_borders(
    view: View, regions: Iterable[Outline], places: Sequence[NDArray[np.intp]]
) -> NDArray[np.bool_]:
    """Which of these points of the view lie on a border curve, to within rounding."""
    u, v = (shares[place] for shares, place in zip(view.shares, places, strict=True))
    found = np.zeros(len(u), bool)
    for curve in {curve for outline in regions for curve in outline.curves}:
        coefficients = _rounded(curve, view.job.box)
        found |= (
            np.abs(polyval2d(u, v, coefficients))
            <= rounding(coefficients.shape) * np.abs(coefficients).sum()
        )
    return found
