"""The solver of the replicator equation."""

from dataclasses import dataclass

from sweep.arrays import Indices
from sweep.population.method import Saved
from sweep.population.outcome import Outcome
from sweep.population.points import Points
from sweep.population.replicator.method import Replicator
from sweep.population.replicator.solve import solve
from sweep.population.replicator.verify import recheck
from sweep.population.solver import Solver


@dataclass(frozen=True)
class ReplicatorSolver(Solver):
    method: Replicator

    def solve(self, points: Points, members: Indices, saved: Saved | None = None) -> Outcome:
        return solve(self.method, points, members)

    def verify(self, points: Points, members: Indices, stored: Outcome) -> list[str]:
        return recheck(points, members, stored)
