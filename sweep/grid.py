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

from sweep.arrays import Float, Indices, Reals

LOG_DIGITS = 12

Window = tuple[slice, ...]


@dataclass(frozen=True)
class Axis:
    """A swept parameter. Its points are the centres of equal or geometric cells, or are listed.

    Its side of the box runs from `low` to `high`, and includes them only if it is listed.
    """

    name: str
    low: Fraction
    high: Fraction
    points: int
    kind: Literal["linear", "log", "listed"] = "linear"
    listed: tuple[Fraction, ...] = ()

    @classmethod
    def of_values(cls, name: str, values: Sequence[Fraction]) -> "Axis":
        return cls(name, values[0], values[-1], len(values), "listed", tuple(values))

    @cached_property
    def _even(self) -> tuple[int, int, int]:
        """The first point and the step, over one denominator."""
        step = (self.high - self.low) / self.points
        first = self.low + step / 2
        below = math.lcm(first.denominator, step.denominator)
        return int(first * below), int(step * below), below

    @cached_property
    def _uneven(self) -> tuple[Fraction, ...]:
        if self.kind == "listed":
            return self.listed
        wide, short = Context(prec=80), Context(prec=LOG_DIGITS)
        low, high = (wide.divide(end.numerator, end.denominator) for end in (self.low, self.high))
        half = wide.power(wide.divide(high, low), wide.divide(1, 2 * self.points))
        edges = itertools.accumulate([low, *[half] * (2 * self.points - 1)], wide.multiply)
        return tuple(Fraction(short.plus(centre)) for centre in itertools.islice(edges, 1, None, 2))

    @cached_property
    def open_range(self) -> tuple[Fraction, Fraction]:
        """An open range that holds every point. For a list it reaches a little past the ends."""
        if self.kind != "listed":
            return self.low, self.high
        ends = (self.high - self.low, abs(self.low), abs(self.high))
        smallest = min((size for size in ends if size), default=Fraction(1))
        reach = Fraction(1, 2 ** (20 + math.ceil(1 / smallest).bit_length()))
        return self.low - reach, self.high + reach

    def value(self, index: int) -> Fraction:
        if self.kind != "linear":
            return self._uneven[index]
        start, stride, below = self._even
        return Fraction(start + index * stride, below)

    def values(self) -> Float[Reals, " point"]:
        """Every grid point, correctly rounded."""
        if self.kind != "linear":
            return np.array(self._uneven, np.float64)
        start, stride, below = self._even
        return np.array([(start + n * stride) / below for n in range(self.points)])

    def relative_position(self, index: int) -> Fraction:
        """How far along `side` a grid point lies, from 0 to 1."""
        low, high = self.open_range
        return (self.value(index) - low) / (high - low)

    def relative_positions(self, indices: Indices) -> Reals:
        """`share`, correctly rounded."""
        if self.kind == "linear":
            return (indices + 0.5) / self.points
        return np.array([self.relative_position(index) for index in indices.tolist()], np.float64)

    def indices_between(self, low: Fraction, high: Fraction) -> range:
        """The indices of the points from `low` to `high`, both included."""
        every = range(self.points)
        start = bisect.bisect_left(every, low, key=self.value)
        return range(start, bisect.bisect_right(every, high, key=self.value))

    def nearest(self, value: Fraction) -> int:
        """The index of the nearest point, by ratio on a log axis. A tie goes upward."""
        above = min(self.indices_between(value, value).start, self.points - 1)
        below = max(above - 1, 0)
        lower, upper = self.value(below), self.value(above)
        if self.kind == "log":
            return below if value * value < lower * upper else above
        return below if 2 * value < lower + upper else above


def point_at(axes: Sequence[Axis], index: Iterable[int]) -> list[Fraction]:
    return [axis.value(int(n)) for axis, n in zip(axes, index, strict=False)]


@dataclass(frozen=True)
class Tiling:
    """An array cut into equal blocks, numbered in row-major order. Those at the edge are short.

    An array with no axis is one tile.
    """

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

    def covering(self, indices: Sequence[Indices]) -> Iterator[int]:
        """The tiles that hold the outer product of these indices, one array per axis."""
        hit = (np.unique(along // part) for along, part in zip(indices, self.block, strict=True))
        for places in itertools.product(*hit):
            yield int(np.ravel_multi_index(places, self.counts))


def extent(window: Window) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in window)


def indices_in(window: Window) -> list[Indices]:
    """For each axis, the grid indices that a window covers."""
    return [np.arange(part.start, part.stop) for part in window]
