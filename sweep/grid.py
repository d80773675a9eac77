"""The grid of parameter values, and its tiles."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals

LOG_DIGITS = 12
_POINTS_IN_A_BATCH = 2**16

Window = tuple[slice, ...]


@dataclass(frozen=True)
class Axis:
    """A swept parameter. Its points are the centres of equal or geometric cells, or are listed.

    Its range runs from `low` to `high`, and includes those ends only if its points are listed.
    """

    name: str
    low: Fraction
    high: Fraction
    points: int
    kind: Literal["linear", "log", "listed"] = "linear"
    listed: tuple[Fraction, ...] = ()
    is_whole: bool = False
    """Whether only whole numbers have a meaning on it."""

    @classmethod
    def of_values(cls, name: str, values: Sequence[Fraction]) -> "Axis":
        return cls(name, values[0], values[-1], len(values), "listed", tuple(values))

    @cached_property
    def _linear_points(self) -> tuple[int, int, int]:
        """Three integers, such that point n is (start + n step) / denominator."""
        step = (self.high - self.low) / self.points
        first = self.low + step / 2
        denominator = math.lcm(first.denominator, step.denominator)
        return int(first * denominator), int(step * denominator), denominator

    @cached_property
    def _tabulated_points(self) -> tuple[Fraction, ...]:
        """The points of a listed or log axis. Those of a log axis have LOG_DIGITS digits."""
        if self.kind == "listed":
            return self.listed
        return tuple(geometric_points(self.low, self.high, 2 * self.points)[::2])

    @cached_property
    def open_range(self) -> tuple[Fraction, Fraction]:
        """An open range that holds every point. For a list it reaches a little past both ends."""
        if self.kind != "listed":
            return self.low, self.high
        ends = (self.high - self.low, abs(self.low), abs(self.high))
        smallest = min((size for size in ends if size), default=Fraction(1))
        margin = Fraction(1, 2 ** (20 + math.ceil(1 / smallest).bit_length()))
        return self.low - margin, self.high + margin

    def value(self, index: int) -> Fraction:
        """Return a grid point exactly."""
        if self.kind != "linear":
            return self._tabulated_points[index]
        start, step, denominator = self._linear_points
        return Fraction(start + index * step, denominator)

    def values(self) -> Float[Reals, " point"]:
        """Return every grid point, correctly rounded."""
        if self.kind != "linear":
            return np.array(self._tabulated_points, np.float64)
        start, step, denominator = self._linear_points
        return np.array([(start + n * step) / denominator for n in range(self.points)])

    def relative_position(self, index: int) -> Fraction:
        """Return how far along `open_range` a grid point lies, from 0 to 1."""
        low, high = self.open_range
        return (self.value(index) - low) / (high - low)

    def relative_positions(self, indices: Indices) -> Reals:
        """Return `relative_position` for many points, correctly rounded."""
        if self.kind == "linear":
            return (indices + 0.5) / self.points
        return np.array([self.relative_position(index) for index in indices.tolist()], np.float64)

    def indices_between(self, low: Fraction, high: Fraction) -> range:
        """Return the indices of the points from `low` to `high`, both included."""
        every = range(self.points)
        start = bisect.bisect_left(every, low, key=self.value)
        return range(start, bisect.bisect_right(every, high, key=self.value))

    def nearest(self, value: Fraction) -> int:
        """Return the index of the nearest point, by ratio on a log axis. A tie goes upward."""
        above = min(self.indices_between(value, value).start, self.points - 1)
        below = max(above - 1, 0)
        lower, upper = self.value(below), self.value(above)
        if self.kind == "log":
            return below if value * value < lower * upper else above
        return below if 2 * value < lower + upper else above


def geometric_points(low: Fraction, high: Fraction, steps: int) -> list[Fraction]:
    """Return the points that cut a positive range into steps of one ratio, to LOG_DIGITS digits."""
    precise, rounding = Context(prec=80), Context(prec=LOG_DIGITS)
    start, end = (precise.divide(each.numerator, each.denominator) for each in (low, high))
    ratio = precise.power(precise.divide(end, start), precise.divide(1, steps))
    points = itertools.accumulate([start, *[ratio] * (steps - 1)], precise.multiply)
    return [Fraction(rounding.plus(point)) for point in itertools.islice(points, 1, None)]


def point_at(axes: Sequence[Axis], index: Iterable[int]) -> list[Fraction]:
    """Return the exact grid point that has these indices."""
    return [axis.value(int(n)) for axis, n in zip(axes, index, strict=False)]


def index_batches(shape: Sequence[int]) -> Iterator[Int[Indices, "axis point"]]:
    """Yield the indices of all points of a grid, some at a time. With no axis it has one point."""
    count = math.prod(shape)
    for start in range(0, count, _POINTS_IN_A_BATCH):
        flat_indices = np.arange(start, min(start + _POINTS_IN_A_BATCH, count))
        yield np.array(np.unravel_index(flat_indices, (1, *shape)))[1:]


@dataclass(frozen=True)
class Tiling:
    """An array cut into equal tiles, numbered in row-major order. Those at the edge are short.

    An array with no axis is one tile.
    """

    shape: tuple[int, ...]
    block: tuple[int, ...]
    """The shape of a whole tile."""

    @classmethod
    def of_grid(cls, axes: Sequence[Axis], side: int) -> "Tiling":
        """Cut a grid into tiles of up to side² points: square, unless the grid is narrower."""
        shape = tuple(axis.points for axis in axes)
        longest = side * side // min(side, *shape) if len(shape) > 1 else side * side
        return cls(shape, tuple(min(points, longest) for points in shape))

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of tiles along each axis."""
        return tuple(-(-whole // part) for whole, part in zip(self.shape, self.block, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def stacked(self, *counts: int) -> "Tiling":
        """Return the same tiles for each index of some new first axes."""
        return Tiling((*counts, *self.shape), (1,) * len(counts) + self.block)

    def window(self, tile: int) -> Window:
        """Return the slices of the array that a tile covers."""
        position = np.unravel_index(tile, self.counts)
        return tuple(
            slice(int(n) * part, min((int(n) + 1) * part, whole))
            for n, part, whole in zip(position, self.block, self.shape, strict=True)
        )

    def covering(self, indices: Sequence[Indices]) -> Iterator[int]:
        """Yield the tiles that hold the outer product of these indices, one array for each axis."""
        tiles_hit = (
            np.unique(along // part) for along, part in zip(indices, self.block, strict=True)
        )
        for position in itertools.product(*tiles_hit):
            yield int(np.ravel_multi_index(position, self.counts))


def extent(window: Window) -> tuple[int, ...]:
    """Return a window's shape."""
    return tuple(part.stop - part.start for part in window)


def indices_in(window: Window) -> list[Indices]:
    """Return the grid indices that a window covers, for each axis."""
    return [np.arange(part.start, part.stop) for part in window]
