"""The solver of the replicator equation."""

from dataclasses import dataclass

from sweep.arrays import Indices
from sweep.population.method import SavedState
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch
from sweep.population.replicator.method import Replicator
from sweep.population.replicator.solve import solve
from sweep.population.replicator.verify import recheck
from sweep.population.solver import Solver


@dataclass(frozen=True)
class ReplicatorSolver(Solver):
    method: Replicator

    def solve(
        self, points: PointBatch, members: Indices, saved: SavedState | None = None
    ) -> Outcome:
        return solve(self.method, points, members)

    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        return recheck(points, members, stored)
