"""Guessing in floats where a formula holds. A guess counts only once it is checked exactly."""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import or_

import numpy as np
from flint import fmpq

from sweep.algebra.formula import Clause, holds
from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.reals import Point
from sweep.arrays import Float, Reals

_SIDE = 96
_PARTS = 10_007  # a prime, so that few points lie on a border
# Crowded towards the edges, where thin regions often open.
_MESH = [
    math.ceil((_PARTS - 1) * math.sin(math.pi * (n + 0.5) / _SIDE / 2) ** 2) for n in range(_SIDE)
]


def probe(formula: Sequence[Clause], box: Box) -> Point | None:
    """A point of a fixed mesh where the formula holds. None proves nothing."""
    points, signs = (1 << _SIDE**2) - 1, _signs_in(box)
    for clause in formula:
        if not (points := points & reduce(or_, (signs[each.polynomial] for each in clause), 0)):
            return None
    i, j = divmod(points.bit_length() - 1, _SIDE)
    x, y = (
        low + (high - low) * fmpq(_MESH[n], _PARTS)
        for n, (low, high) in zip((i, j), box, strict=True)
    )
    return (x, y) if holds(tuple(formula), (x, y)) else None


class _Signs(dict[Polynomial, int]):
    """For each polynomial, a bit for each point of the mesh where it seems positive."""

    def __init__(self, box: Box) -> None:
        self._box = box

    def __missing__(self, polynomial: Polynomial) -> int:
        if len(self) > 2**14:
            self.clear()
        along_x, along_y = map(_powers, polynomial.degrees)
        values = along_x @ polynomial.on_unit_square(self._box, polynomial.degrees) @ along_y.T
        self[polynomial] = bits = int.from_bytes(
            np.packbits(values > 0, bitorder="little").tobytes(), "little"
        )
        return bits


_signs_in = lru_cache(maxsize=4)(_Signs)


@lru_cache(maxsize=128)
def _powers(degree: int) -> Float[Reals, "point power"]:
    return np.vander(np.array(_MESH) / _PARTS, degree + 1, increasing=True)
