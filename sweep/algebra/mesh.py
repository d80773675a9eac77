"""A filter before the exact decision: what floats on a fixed mesh show of a formula.

The floats suggest a point where the formula holds, which is then checked exactly. They also prove,
with the bound in `_mesh_signs`, that it fails on most cells. So they may change which solution is
found, but never whether there is one.

Ruling out cells makes the decisions 2.9 times as fast for the benchmark's cubic memory-two game,
and the whole job 1.5 times. For cubic crowdsourcing the decisions are over 5 times as fast.
Suggesting a point makes them 1.5 times as fast for the first game, and 2.4 times for the paper's.

A set of mesh points, or of cells, is an integer used as a bit set. Point (i, j) has the bit
i * _MESH_POINTS + j, and a cell has the bit of its lower left corner.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sweep.algebra.algebraic_numbers import ExactPoint
from sweep.algebra.bernstein import relative_rounding_bound
from sweep.algebra.formula import Clause, Formula, holds
from sweep.algebra.polynomial import Box, Polynomial
from sweep.arrays import Bool, Flags, Float, Reals

_MESH_POINTS = 96  # along each side, both ends included
_DENOMINATOR = 10_007  # a prime, so that few mesh points lie exactly on a boundary
# Chebyshev-Lobatto points on [0, 1]. They crowd towards the edges, where thin regions often open.
_NUMERATORS = [
    round(_DENOMINATOR * math.sin(math.pi * n / (_MESH_POINTS - 1) / 2) ** 2)
    for n in range(_MESH_POINTS)
]
_WIDEST_CELL = max(np.diff(_NUMERATORS)) / _DENOMINATOR
_MOST_CACHED_POLYNOMIALS = 2**13  # for each box; about 30 MB


def _to_bit_set(flags: Bool[Flags, "x y"]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _to_flags(bit_set: int) -> Bool[Flags, "x y"]:
    packed = np.frombuffer(bit_set.to_bytes(_MESH_POINTS**2 // 8, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little").view(bool).reshape(_MESH_POINTS, _MESH_POINTS)


def _rectangle_bit_set(along_x: slice, along_y: slice) -> int:
    flags = np.zeros((_MESH_POINTS, _MESH_POINTS), bool)
    flags[along_x, along_y] = True
    return _to_bit_set(flags)


_INNER_POINTS = _rectangle_bit_set(slice(1, -1), slice(1, -1))
_ALL_CELLS = _rectangle_bit_set(slice(-1), slice(-1))


def find_mesh_point(formula: Formula, box: Box) -> ExactPoint | None:
    """Return a mesh point at which the formula holds, checked exactly. None proves nothing."""
    signs = _sign_cache(box)
    candidates = _INNER_POINTS
    for clause in formula:
        clause_seems_true = 0
        for polynomial, _ in clause:
            clause_seems_true |= signs[polynomial].seemingly_positive_points
        candidates &= clause_seems_true
        if not candidates:
            return None
    i, j = divmod(candidates.bit_length() - 1, _MESH_POINTS)
    point = _coordinate(box.x, i), _coordinate(box.y, j)
    return point if holds(formula, point) else None


class MeshRectangle(NamedTuple):
    """An open rectangle that is made of cells of the mesh over `whole_box`."""

    whole_box: Box
    box: Box
    cells: int

    def restrict(self, formula: Sequence[Clause]) -> Formula:
        """Return a formula that is equivalent on this rectangle, and usually much shorter.

        A clause goes if one of its polynomials is proven positive all over the rectangle, and an
        inequality goes if its polynomial is proven negative all over it.
        """
        signs = _sign_cache(self.whole_box)

        def is_positive(polynomial: Polynomial) -> bool:
            return not self.cells & ~signs[polynomial].positive_cells

        def is_negative(polynomial: Polynomial) -> bool:
            return not self.cells & signs[polynomial].possibly_nonnegative_cells

        return tuple(
            tuple(inequality for inequality in clause if not is_negative(inequality.polynomial))
            for clause in formula
            if not any(is_positive(polynomial) for polynomial, _ in clause)
        )


def candidate_rectangles(formula: Formula, box: Box) -> Iterator[MeshRectangle]:
    """Yield disjoint open rectangles, outside which the formula is proven to fail.

    A closed cell is ruled out if all polynomials of some clause are negative on it. No cell that
    touches a solution is, so every solution is interior to the union of the remaining cells.
    """
    signs = _sign_cache(box)
    cells = _ALL_CELLS
    for clause in formula:
        clause_may_hold = 0
        for polynomial, _ in clause:
            clause_may_hold |= signs[polynomial].possibly_nonnegative_cells
        cells &= clause_may_hold
        if not cells:
            return
    remains = _to_flags(cells)
    for left, right in _runs(remains.max(axis=1)):
        for bottom, top in _runs(remains[left:right].max(axis=0)):
            part = Box(
                (_coordinate(box.x, left), _coordinate(box.x, right)),
                (_coordinate(box.y, bottom), _coordinate(box.y, top)),
            )
            yield MeshRectangle(
                box, part, _rectangle_bit_set(slice(left, right), slice(bottom, top))
            )


def _runs(flags: Bool[Flags, " cell"]) -> list[list[int]]:
    """Return [start, stop] for each run of true flags."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs: list[list[int]] = changes.reshape(-1, 2).tolist()
    return runs


def _coordinate(ends: tuple[fmpq, fmpq], index: int) -> fmpq:
    low, high = ends
    return low + (high - low) * fmpq(_NUMERATORS[index], _DENOMINATOR)


class _MeshSigns(NamedTuple):
    """What is known of one polynomial's sign, as bit sets."""

    seemingly_positive_points: int
    """The points at which its float value is positive. This is an estimate."""
    positive_cells: int
    """The closed cells on which it is proven positive."""
    possibly_nonnegative_cells: int
    """The closed cells on which it is not proven negative."""


def _mesh_signs(polynomial: Polynomial, box: Box) -> _MeshSigns:
    """Evaluate a polynomial on the mesh, and prove its sign on the cells where that is possible.

    Write it as p = sum of c_ij u^i v^j on the unit square. Linear interpolation over a width h is
    off by at most h^2/8 times the largest second derivative. Interpolating along u and then along
    v, p therefore differs from the bilinear interpolant of a cell's corners by at most

        h^2/8 (max |p_uu| + max |p_vv|) <= h^2/8 * sum of |c_ij| (i (i - 1) + j (j - 1)).

    That interpolant lies between the values at the corners, and their floats are off by at most
    `relative_rounding_bound` times the sum of |c_ij|. So if all four floats exceed the sum of the
    two bounds, p is positive on the whole closed cell, and likewise for negative. Dividing by 7 in
    place of 8 allows for the rounding of the first bound.
    """
    coefficients = polynomial.on_unit_square(box, polynomial.degrees)
    powers_of_u, powers_of_v = map(_vandermonde, polynomial.degrees)
    values = powers_of_u @ coefficients @ powers_of_v.T
    i, j = np.indices(coefficients.shape)
    interpolation = (i * (i - 1) + j * (j - 1)) * _WIDEST_CELL**2 / 7
    rounding = relative_rounding_bound(coefficients.shape)
    bound = np.sum(np.abs(coefficients) * (interpolation + rounding))
    return _MeshSigns(
        seemingly_positive_points=_to_bit_set(values > 0),
        positive_cells=_cells_with_all_corners(values > bound),
        possibly_nonnegative_cells=~_cells_with_all_corners(values < -bound),
    )


class _SignCache(dict[Polynomial, _MeshSigns]):
    """The `_mesh_signs` of polynomials in one box, so that a lookup need not hash the box."""

    def __init__(self, box: Box) -> None:
        self._box = box

    def __missing__(self, polynomial: Polynomial) -> _MeshSigns:
        if len(self) > _MOST_CACHED_POLYNOMIALS:
            self.clear()
        signs = _mesh_signs(polynomial, self._box)
        self[polynomial] = signs
        return signs


_sign_cache = lru_cache(maxsize=4)(_SignCache)


def _cells_with_all_corners(flags: Bool[Flags, "x y"]) -> int:
    points = _to_bit_set(flags)
    left_edges = points & (points >> 1)
    return left_edges & (left_edges >> _MESH_POINTS) & _ALL_CELLS


@lru_cache(maxsize=128)
def _vandermonde(degree: int) -> Float[Reals, "point power"]:
    return np.vander(np.array(_NUMERATORS) / _DENOMINATOR, degree + 1, increasing=True)
