"""What each method of [population] says about itself. Importing a `Method` needs no JAX."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from sweep.config.job import Job
from sweep.grid import Tiling
from sweep.population.outcome import Mark
from sweep.population.settings import PopulationSettings

_FEWEST_POINTS_IN_A_SQUARE_TILE = 256


class MethodCost(NamedTuple):
    """The estimates from which --dry-run works out the cost of a job."""

    seconds: float
    """The time for each point, on one CPU core."""
    memory: float = 0
    """The bytes for each running task."""
    shared: float = 0
    """The bytes that all tasks share."""
    startup: float = 0
    """The seconds of compiling."""
    caveat: str = ""
    """Words that say when the time may be far longer."""


@dataclass(frozen=True)
class Method(ABC):
    """A way to find what evolves: its description, its cost, and how it is cut into tasks.

    The computing is left to its `Solver`.
    """

    job: Job
    settings: PopulationSettings

    marks: ClassVar[tuple[Mark, ...]]
    """The marks that it can set."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A phrase that says what the numbers are, and how exact."""

    @abstractmethod
    def cost(self) -> MethodCost: ...

    @abstractmethod
    def points_per_tile(self) -> int:
        """Return how many points make a task. This must not depend on the machine."""

    def tiling(self) -> Tiling:
        """Cut the grid into tiles.

        Large tiles are square if all points share their Markov chains. Otherwise a tile extends
        first along the axis that changes the payoffs least: one on which the chains do not depend,
        and of which the stage payoffs hold few different powers.
        """
        job, room = self.job, self.points_per_tile()
        chain_axes = job.play(0).chain_axes
        if not chain_axes and room >= _FEWEST_POINTS_IN_A_SQUARE_TILE:
            return Tiling.of_grid(job.axes, math.isqrt(room))

        def effect_on_payoffs(axis: int) -> tuple[bool, int, int]:
            powers = {exponents[axis] for exponents in job.stage_payoffs.monomials}
            return axis in chain_axes, len(powers), -axis

        shape = tuple(axis.points for axis in job.axes)
        tile_shape = list(shape)
        for axis in sorted(range(len(shape)), key=effect_on_payoffs):
            tile_shape[axis] = min(shape[axis], room)
            room //= tile_shape[axis]
        return Tiling(shape, tuple(tile_shape))
