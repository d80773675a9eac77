"""What a way of finding the population's fate must offer. Importing one needs no JAX."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from sweep.arrays import Values
from sweep.config.job import Job
from sweep.grid import Tiling
from sweep.population.outcome import Mark
from sweep.population.settings import PopulationSettings

_LEAST_SQUARE = 256

SavedState = dict[str, Values]
"""How far a long computation has come."""


class MethodCost(NamedTuple):
    seconds: float
    """For each point, on one CPU core."""
    memory: float = 0
    """Bytes for each running task."""
    shared: float = 0
    """Bytes that all tasks share."""
    startup: float = 0
    """Seconds of compiling."""
    disk: float = 0
    """Bytes saved between rounds."""


@dataclass(frozen=True)
class Method(ABC):
    job: Job
    settings: PopulationSettings

    marks: ClassVar[tuple[Mark, ...]]
    """Those that it can set."""
    repeat_tolerance: ClassVar[float | None] = None
    """How closely `solve` repeats itself on any device, as a share of 1 or of the payoffs."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A phrase that says what the numbers are, and how exact."""

    @property
    @abstractmethod
    def verify_description(self) -> str:
        """How `check` recomputes a point, as a phrase that begins with "by"."""

    @abstractmethod
    def cost(self) -> MethodCost: ...

    @abstractmethod
    def points_per_tile(self) -> int:
        """How many points make a task. It may not depend on the machine."""

    @abstractmethod
    def verify_samples(self) -> int:
        """How many points `check` can afford."""

    def tiling(self) -> Tiling:
        """Small tiles lie along the axis that changes least: not the chains, and few powers."""
        job, room = self.job, self.points_per_tile()
        if not (variables := job.play(0).chain_axes) and room >= _LEAST_SQUARE:
            return Tiling.of_grid(job.axes, math.isqrt(room))

        def change(axis: int) -> tuple[bool, int, int]:
            return (
                axis in variables,
                len({each[axis] for each in job.stage_payoffs.monomials}),
                -axis,
            )

        shape = tuple(axis.points for axis in job.axes)
        block = list(shape)
        for axis in sorted(range(len(shape)), key=change):
            block[axis] = min(shape[axis], room)
            room //= block[axis]
        return Tiling(shape, tuple(block))

    def stages(self) -> int:
        """In how many tasks a tile is computed. All but the last call `advance`."""
        return 1

    def tiles_at_once(self) -> int | None:
        """How many may be between their first round and their last. None is all of them."""
        return None
