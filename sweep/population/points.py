"""A batch of points of one layer: a tile, a sample, or the one point of a point query."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.grid import Window, indices_in
from sweep.population.expansion import PayoffExpansion, expand_payoffs
from sweep.population.settings import PopulationSettings
from sweep.population.tied import TiedSetting


@dataclass(frozen=True)
class PointBatch:
    """Points that a solver takes together. Their coordinates are kept as exact fractions."""

    job: Job
    settings: PopulationSettings
    layer: int
    values: Sequence[Sequence[Fraction]]
    """For each axis, the distinct values that occur."""
    value_indices: Int[Indices, "axis point"]
    """Which of those values each point has."""
    flat_indices: Int[Indices, " point"]
    """Each point's row-major index in the grid, which seeds its random numbers. It is 0 for a point
    that is not on the grid."""

    @classmethod
    def of_grid(
        cls, job: Job, settings: PopulationSettings, layer: int, indices: Int[Indices, "axis point"]
    ) -> Self:
        """Return the grid points with these indices."""
        values = []
        value_indices = np.empty_like(indices)
        flat_indices = np.zeros(indices.shape[1], np.int64)
        for n, (axis, along) in enumerate(zip(job.axes, indices, strict=True)):
            distinct, value_indices[n] = np.unique(along, return_inverse=True)
            values.append([axis.value(index) for index in distinct.tolist()])
            flat_indices = flat_indices * axis.points + along
        return cls(job, settings, layer, values, value_indices, flat_indices)

    @classmethod
    def of_window(cls, job: Job, settings: PopulationSettings, layer: int, window: Window) -> Self:
        """Return the points of a window in row-major order. A grid without axes has one point."""
        mesh = [along.ravel() for along in np.meshgrid(*indices_in(window), indexing="ij")]
        indices = np.array(mesh, np.int64) if mesh else np.zeros((0, 1), np.int64)
        return cls.of_grid(job, settings, layer, indices)

    @classmethod
    def at(
        cls, job: Job, settings: PopulationSettings, layer: int, point: Sequence[Fraction]
    ) -> Self:
        """Return a batch of one point, which need not be on the grid."""
        matches = [axis.indices_between(x, x) for axis, x in zip(job.axes, point, strict=True)]
        if all(matches):
            indices = np.array([match.start for match in matches], np.int64)
            return cls.of_grid(job, settings, layer, indices[:, None])
        value_indices = np.zeros((len(point), 1), np.int64)
        return cls(job, settings, layer, [[x] for x in point], value_indices, np.zeros(1, np.int64))

    def __len__(self) -> int:
        return len(self.flat_indices)

    def exact_point(self, position: int) -> list[Fraction]:
        """Return the coordinates of the point at this position in the batch."""
        indices = self.value_indices[:, position]
        return [along[n] for along, n in zip(self.values, indices, strict=True)]

    def coordinate(self, axis: int) -> Float[Reals, " point"]:
        """Return each point's value on one axis, rounded to a float."""
        return np.asarray(np.array(self.values[axis], np.float64)[self.value_indices[axis]])

    @cached_property
    def payoffs(self) -> PayoffExpansion:
        """The stage payoffs at these points."""
        return expand_payoffs(self.job, self.values, self.value_indices)

    @property
    def size(self) -> Float[Reals, " point"]:
        """N, the size of the population."""
        return self.setting("size")

    @cached_property
    def selection(self) -> Float[Reals, " point"]:
        """Beta, the strength of selection."""
        return self.setting("selection")

    def setting(self, name: str) -> Float[Reals, " point"]:
        """Return each point's value of a setting that may be fixed, swept or tied."""
        fixed = getattr(self.settings, name)
        if isinstance(fixed, TiedSetting):
            return fixed.at(self.values, self.value_indices)
        if fixed is None:
            return self.coordinate(self.job.swept.index(name))
        return np.full(len(self), float(fixed))
