"""What floats on a fixed mesh show of a formula: points where it holds, and cells where it cannot.

A set of points, or of cells, is one integer with a bit for each. A cell has its lower corner's bit.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sweep.algebra.algebraic_numbers import ExactPoint
from sweep.algebra.bernstein import relative_rounding_bound
from sweep.algebra.formula import Clause, Formula, holds
from sweep.algebra.polynomial import Box, Polynomial
from sweep.arrays import Bool, Flags, Float, Reals

_SIDE = 96
_PARTS = 10_007  # a prime, so that few points lie on a border
# Crowded towards the edges, where thin regions often open.
_MESH = [round(_PARTS * math.sin(math.pi * n / (_SIDE - 1) / 2) ** 2) for n in range(_SIDE)]
_WIDEST = max(np.diff(_MESH)) / _PARTS


def _bits(flags: Bool[Flags, "x y"]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _block(across: slice, upward: slice) -> int:
    flags = np.zeros((_SIDE, _SIDE), bool)
    flags[across, upward] = True
    return _bits(flags)


_INNER_POINTS = _block(slice(1, -1), slice(1, -1))
_ALL_CELLS = _block(slice(-1), slice(-1))


def probe(formula: Sequence[Clause], box: Box, points: int = _INNER_POINTS) -> ExactPoint | None:
    """A point where the formula holds, checked exactly. None proves nothing."""
    signs = _signs_in(box)
    for clause in formula:
        if not (points := points & reduce(or_, (signs[p].points for p, _ in clause), 0)):
            return None
    i, j = divmod(points.bit_length() - 1, _SIDE)
    point = _along(box.x, i), _along(box.y, j)
    return point if holds(tuple(formula), point) else None


class Patch(NamedTuple):
    """A rectangle of cells."""

    whole: Box
    part: Box
    cells: int

    def probe(self, formula: Formula) -> ExactPoint | None:
        inner = self.cells & self.cells << _SIDE + 1
        return probe(formula, self.whole, inner) if inner else None

    def reduced(self, formula: Sequence[Clause]) -> Formula:
        """The same on this patch, without the inequalities that keep their truth all over it."""
        signs, cells = _signs_in(self.whole), self.cells
        return tuple(
            tuple(each for each in clause if cells & signs[each.polynomial].may_reach_zero)
            for clause in formula
            if all(cells & ~signs[each.polynomial].positive for each in clause)
        )


def patches(formula: Sequence[Clause], box: Box) -> Iterator[Patch]:
    """Open rectangles, outside which the formula is proven to fail."""
    cells, signs = _ALL_CELLS, _signs_in(box)
    for clause in formula:
        if not (cells := cells & reduce(or_, (signs[p].may_reach_zero for p, _ in clause), 0)):
            return
    packed = np.frombuffer(cells.to_bytes(_SIDE**2 // 8, "little"), np.uint8)
    flags = np.unpackbits(packed, bitorder="little").reshape(_SIDE, _SIDE)
    for left, right in _runs(flags.max(axis=1)):
        for low, high in _runs(flags[left:right].max(axis=0)):
            sides = zip(box, ((left, right), (low, high)), strict=True)
            part = Box(*((_along(side, start), _along(side, end)) for side, (start, end) in sides))
            yield Patch(box, part, _block(slice(left, right), slice(low, high)))


def _runs(flags: Bool[Flags, " cell"]) -> list[list[int]]:
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs


def _along(side: tuple[fmpq, fmpq], point: int) -> fmpq:
    return side[0] + (side[1] - side[0]) * fmpq(_MESH[point], _PARTS)


class _Signs(NamedTuple):
    points: int
    """Where the polynomial seems positive."""
    positive: int
    """The closed cells on which it is proven positive."""
    may_reach_zero: int
    """Those on which it is not proven negative."""


class _SignsIn(dict[Polynomial, _Signs]):
    def __init__(self, box: Box) -> None:
        self._box = box

    def __missing__(self, polynomial: Polynomial) -> _Signs:
        if len(self) > 2**13:
            self.clear()
        coefficients = polynomial.on_unit_square(self._box, polynomial.degrees)
        along_x, along_y = map(_powers, polynomial.degrees)
        values = along_x @ coefficients @ along_y.T
        # Within a cell, a polynomial strays from what its corners span by at most an eighth of
        # width² times the second derivative, along each axis. A seventh allows for rounding.
        i, j = np.indices(coefficients.shape)
        strays = (i * (i - 1) + j * (j - 1)) * _WIDEST**2 / 7 + relative_rounding_bound(
            coefficients.shape
        )
        slack = np.sum(np.abs(coefficients) * strays)
        self[polynomial] = signs = _Signs(
            _bits(values > 0), _cells(values > slack), ~_cells(values < -slack)
        )
        return signs


_signs_in = lru_cache(maxsize=4)(_SignsIn)


def _cells(at_corners: Bool[Flags, "x y"]) -> int:
    """The cells for which all four corners are marked."""
    points = _bits(at_corners)
    points &= points >> 1
    return points & points >> _SIDE & _ALL_CELLS


@lru_cache(maxsize=128)
def _powers(degree: int) -> Float[Reals, "point power"]:
    return np.vander(np.array(_MESH) / _PARTS, degree + 1, increasing=True)
