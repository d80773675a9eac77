"""The computing half of a method of [population]. Its other half, `Method`, needs no JAX."""

from abc import ABC, abstractmethod

from sweep.arrays import Indices
from sweep.population.method import SavedState
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch


class Solver(ABC):
    """`members` are the strategies whose abundance an outcome holds at every point."""

    def advance(self, points: PointBatch, stage: int, saved: SavedState | None) -> SavedState:
        """Do one stage of a method that takes several, and return the state to resume from."""
        raise NotImplementedError

    @abstractmethod
    def solve(
        self, points: PointBatch, members: Indices, saved: SavedState | None = None
    ) -> Outcome:
        """Return the outcome at these points, resuming from `saved` if that is given."""

    @abstractmethod
    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        """Recompute these points in a second way, and return a sentence for each disagreement."""
