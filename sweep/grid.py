"""The grid of parameter values, and its tiles."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Window = tuple[slice, ...]


@dataclass(frozen=True)
class Axis:
    """A swept parameter. Its grid points are the centres of equal cells."""

    name: str
    low: Fraction
    high: Fraction
    points: int

    def share(self, index: int) -> Fraction:
        """How far along the axis a grid point lies, from 0 to 1."""
        return Fraction(2 * index + 1, 2 * self.points)

    def value(self, index: int) -> Fraction:
        return self.low + self.share(index) * (self.high - self.low)

    def values(self) -> NDArray[np.float64]:
        """Every grid point, correctly rounded."""
        first, step = self.value(0), (self.high - self.low) / self.points
        below = math.lcm(first.denominator, step.denominator)
        start, stride = int(first * below), int(step * below)
        return np.array([(start + n * stride) / below for n in range(self.points)])

    def position(self, value: Fraction) -> Fraction:
        """The inverse of `value`: a grid index, not rounded."""
        return (value - self.low) / (self.high - self.low) * self.points - Fraction(1, 2)


def point_at(axes: Sequence[Axis], index: Iterable[int]) -> list[Fraction]:
    return [axis.value(int(n)) for axis, n in zip(axes, index, strict=False)]


@dataclass(frozen=True)
class Tiling:
    """An array cut into equal blocks, numbered in row-major order. Those at the edge are short."""

    shape: tuple[int, ...]
    block: tuple[int, ...]

    @classmethod
    def of_grid(cls, axes: Sequence[Axis], side: int) -> "Tiling":
        """Tiles of up to side² points: square, unless the grid is narrower than that."""
        shape = tuple(axis.points for axis in axes)
        longest = side * side // min(side, *shape) if len(shape) > 1 else side * side
        return cls(shape, tuple(min(points, longest) for points in shape))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-whole // part) for whole, part in zip(self.shape, self.block, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def stacked(self, *counts: int) -> "Tiling":
        """The same tiles for each entry of some new first axes."""
        return Tiling((*counts, *self.shape), (1,) * len(counts) + self.block)

    def window(self, tile: int) -> Window:
        places = np.unravel_index(tile, self.counts)
        return tuple(
            slice(int(n) * part, min((int(n) + 1) * part, whole))
            for n, part, whole in zip(places, self.block, self.shape, strict=True)
        )

    def covering(self, indices: Sequence[NDArray[np.int64]]) -> Iterator[int]:
        """The tiles that hold the outer product of these indices, one array per axis."""
        hit = (np.unique(along // part) for along, part in zip(indices, self.block, strict=True))
        for places in itertools.product(*hit):
            yield int(np.ravel_multi_index(places, self.counts))


def extent(window: Window) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in window)
