"""Rectangles that cover a region, and proven lower bounds on polynomials over each of them.

With many monomials a hull is too loose to settle much. These bounds are weaker near a border, but
their cost does not grow exponentially with the number of monomials.

With them, the regions of crowdsourcing with cubic payoffs are found over 1.6 times as fast.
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
from sweep.stability.search.region import Region

UNDERFLOW_FLOOR = 1e-150
"""A floor on sizes relative to the largest, so that no product with a share of time underflows."""

_ENOUGH_RECTANGLES = 100  # each costs a matrix product over all the mutants that are left
_MOST_HALVINGS = 12  # which ends the refinement of a region that is nearly a point
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.int64)


def lower_bounds(
    region: Region, vectors: Sequence[Vector]
) -> Iterator[Float[Reals, "vector bernstein"]]:
    """Yield, for each rectangle of a cover, the Bernstein coefficients of a bound on each vector.

    Each bound is a polynomial that is strictly below its vector on the region's part of the
    rectangle, with all the vectors on one scale. It is the vector's own computed coefficients less
    their rounding error. Where those dip below zero, although the vector is known to be positive on
    the region, the zero polynomial serves instead.
    """
    coefficients = region.conditions.on_unit_square(vectors)
    powers = coefficients.shape[1:]
    flat = coefficients.reshape(len(vectors), -1)
    sizes = np.abs(flat).sum(axis=1, keepdims=True)
    error = relative_rounding_bound(powers) * sizes + UNDERFLOW_FLOOR
    is_positive = np.array([region.is_positive(vector) for vector in vectors])
    for along_u, along_v in _covering_rectangles(region):
        lower = flat @ bernstein_matrix_2d(along_u, along_v, powers) - error
        lower[is_positive & (lower.min(axis=1) < 0)] = 0
        yield lower


def _covering_rectangles(region: Region) -> list[tuple[UnitSubinterval, UnitSubinterval]]:
    """Return cells of a quadtree on the unit square that between them cover the region.

    A cell is dropped only if one of the region's polynomials is proven negative all over it: all
    its Bernstein coefficients there are negative by more than their rounding error.
    """
    polynomials = [inequality.polynomial for (inequality,) in region.clauses]
    borders = [each.on_unit_square(region.conditions.box, each.degrees) for each in polynomials]
    lengths = {length for border in borders for length in border.shape}

    cells: Indices = np.zeros((1, 2), np.int64)
    for halvings in range(1, _MOST_HALVINGS + 1):
        cells = np.add(2 * cells[:, None], _QUARTERS).reshape(-1, 2)
        intervals = {
            n: (Fraction(n, 2**halvings), Fraction(n + 1, 2**halvings))
            for n in np.unique(cells).tolist()
        }
        to_bernstein = {
            length: np.array([bernstein_matrix(*each, length - 1) for each in intervals.values()])
            for length in lengths
        }
        for border in borders:
            u_interval, v_interval = np.searchsorted(list(intervals), cells).T
            along_u = to_bernstein[border.shape[0]][u_interval]
            along_v = to_bernstein[border.shape[1]][v_interval]
            greatest = (along_u.swapaxes(1, 2) @ border @ along_v).max(axis=(1, 2))
            error = relative_rounding_bound(border.shape) * np.abs(border).sum()
            cells = cells[greatest >= -error]
        if len(cells) == 0 or len(cells) >= _ENOUGH_RECTANGLES:
            break
    return [(intervals[i], intervals[j]) for i, j in cells.tolist()]
