"""A batch of points of one layer: a tile, a sample, or the one point of a question."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.grid import Window, indices_in
from sweep.population.settings import PopulationSettings


@dataclass(frozen=True)
class PointBatch:
    job: Job
    settings: PopulationSettings
    layer: int
    values: Sequence[Sequence[Fraction]]
    """For each axis, the exact values that occur."""
    picks: Int[Indices, "axis point"]
    """Each point's place in `values`."""
    flat_indices: Int[Indices, " point"]
    """Each point's flat index in the whole grid, to key random numbers by. Off the grid, 0."""

    @classmethod
    def of_grid(
        cls, job: Job, settings: PopulationSettings, layer: int, indices: Int[Indices, "axis point"]
    ) -> Self:
        values, picks, keys = [], np.empty_like(indices), np.zeros(indices.shape[1], np.int64)
        for n, (axis, along) in enumerate(zip(job.axes, indices, strict=True)):
            used, picks[n] = np.unique(along, return_inverse=True)
            values.append([axis.value(index) for index in used.tolist()])
            keys = keys * axis.points + along
        return cls(job, settings, layer, values, picks, keys)

    @classmethod
    def of_window(cls, job: Job, settings: PopulationSettings, layer: int, window: Window) -> Self:
        """In row-major order."""
        mesh = [each.ravel() for each in np.meshgrid(*indices_in(window), indexing="ij")]
        return cls.of_grid(job, settings, layer, np.array(mesh or np.zeros((0, 1)), np.int64))

    @classmethod
    def at(
        cls, job: Job, settings: PopulationSettings, layer: int, point: Sequence[Fraction]
    ) -> Self:
        index = [axis.indices_between(x, x) for axis, x in zip(job.axes, point, strict=True)]
        if all(index):
            starts = np.array([each.start for each in index], np.int64)
            return cls.of_grid(job, settings, layer, starts[:, None])
        picks = np.zeros((len(point), 1), np.int64)
        return cls(job, settings, layer, [[x] for x in point], picks, np.zeros(1, np.int64))

    def __len__(self) -> int:
        return len(self.flat_indices)

    def exact_point(self, point: int) -> list[Fraction]:
        return [along[n] for along, n in zip(self.values, self.picks[:, point], strict=True)]

    def coordinate(self, axis: int) -> Float[Reals, " point"]:
        return np.asarray(np.array(self.values[axis], np.float64)[self.picks[axis]])

    @property
    def size(self) -> Float[Reals, " point"]:
        return self._variable("size", self.settings.size)

    @property
    def selection(self) -> Float[Reals, " point"]:
        return self._variable("selection", self.settings.selection)

    def _variable(self, name: str, fixed: Fraction | None) -> Float[Reals, " point"]:
        if fixed is None:
            return self.coordinate(self.job.swept.index(name))
        return np.full(len(self), float(fixed))
