"""The solver of the exact chain."""

from sweep.arrays import Indices
from sweep.population.finite.solve import solve
from sweep.population.finite.verify import recheck
from sweep.population.method import SavedState
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch
from sweep.population.solver import Solver


class ExactChainSolver(Solver):
    def solve(
        self, points: PointBatch, members: Indices, saved: SavedState | None = None
    ) -> Outcome:
        return solve(points, members)

    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        return recheck(points, members, stored)
