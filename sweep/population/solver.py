"""The computing half of a method of [population]. Its other half, `Method`, needs no JAX."""

from abc import ABC, abstractmethod

from sweep.arrays import Indices
from sweep.population.method import SavedState
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch


class Solver(ABC):
    def advance(self, points: PointBatch, round: int, saved: SavedState | None) -> SavedState:
        """Do one round of a method that takes several, and return how far it has come."""
        raise NotImplementedError

    @abstractmethod
    def solve(
        self, points: PointBatch, members: Indices, saved: SavedState | None = None
    ) -> Outcome:
        """Go on from `saved`, or from the start, to the end."""

    @abstractmethod
    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        """Recompute by another method, and give a sentence for each disagreement."""
