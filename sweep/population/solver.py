"""The computing half of a method of [population]. Its other half, `Method`, needs no JAX."""

from abc import ABC, abstractmethod

from sweep.arrays import Indices
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch


class Solver(ABC):
    """`members` are the strategies whose abundance an outcome holds at every point."""

    @abstractmethod
    def solve(self, points: PointBatch, members: Indices) -> Outcome:
        """Return the outcome at these points. Long work saves itself through `sweep.resuming`."""
