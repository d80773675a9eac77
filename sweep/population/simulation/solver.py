"""The solver of a simulation."""

from dataclasses import dataclass

from sweep.arrays import Indices, Int
from sweep.population.outcome import Outcome
from sweep.population.points import PointBatch
from sweep.population.simulation.ensemble import Ensemble
from sweep.population.simulation.method import Simulation
from sweep.population.solver import Solver


@dataclass(frozen=True)
class SimulationSolver(Solver):
    """Runs the chains of a simulation."""

    method: Simulation

    def solve(self, points: PointBatch, members: Int[Indices, " member"]) -> Outcome:
        return Ensemble(self.method, points).outcome(members)
