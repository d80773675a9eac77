"""Rectangles that cover a region, and float lower bounds on each.

With many monomials a hull is too loose to settle much. These bounds are weaker near a border, but
their cost does not grow with the number of monomials.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from sweep.algebra.bernstein import (
    UnitSubinterval,
    bernstein_matrix,
    bernstein_matrix_2d,
    relative_rounding_bound,
)
from sweep.arrays import Float, Indices, Reals
from sweep.model.markov.averages import Vector
from sweep.stability.search.region import HullRegion

NO_UNDERFLOW = 1e-150
"""A floor on sizes relative to the largest, so that no product with a share of time underflows."""

_ENOUGH_RECTANGLES = 100
_MOST_HALVINGS = 12
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.int64)


def lower_bounds(
    region: HullRegion, vectors: Sequence[Vector]
) -> Iterator[Float[Reals, "vector control"]]:
    """For each rectangle, Bernstein coefficients, all on one scale.

    Each row is that of a polynomial strictly below its vector, on the region's part of the
    rectangle.
    """
    coefficients = region.contest.on_unit_square(vectors)
    flat = coefficients.reshape(len(vectors), -1)
    error = (
        relative_rounding_bound(coefficients.shape[1:]) * np.abs(flat).sum(axis=1, keepdims=True)
        + NO_UNDERFLOW
    )
    positive = np.array([region.assures(vector) for vector in vectors])
    for x, y in _rectangles(region):
        lower = flat @ bernstein_matrix_2d(x, y, coefficients.shape[1:]) - error
        lower[positive & (lower.min(axis=1) < 0)] = 0
        yield lower


def _rectangles(region: HullRegion) -> list[tuple[UnitSubinterval, UnitSubinterval]]:
    conditions = [each.polynomial for (each,) in region.conditions]
    rounded = [each.on_unit_square(region.contest.box, each.degrees) for each in conditions]

    cells: Indices = np.zeros((1, 2), np.int64)
    for halvings in range(1, _MOST_HALVINGS + 1):
        cells = np.add(2 * cells[:, None], _QUARTERS).reshape(-1, 2)
        spans = {
            n: (Fraction(n, 2**halvings), Fraction(n + 1, 2**halvings))
            for n in np.unique(cells).tolist()
        }
        along = {
            size: np.array([bernstein_matrix(*span, size - 1) for span in spans.values()])
            for size in {size for each in rounded for size in each.shape}
        }
        for each in rounded:
            i, j = np.searchsorted(list(spans), cells).T
            controls = along[each.shape[0]][i].swapaxes(1, 2) @ each @ along[each.shape[1]][j]
            cells = cells[
                controls.max(axis=(1, 2))
                >= -relative_rounding_bound(each.shape) * np.abs(each).sum()
            ]
        if not 0 < len(cells) < _ENOUGH_RECTANGLES:
            break
    return [(spans[i], spans[j]) for i, j in cells.tolist()]
