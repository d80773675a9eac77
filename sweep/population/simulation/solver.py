"""The solver of a simulation, and how `verify` recomputes one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep.arrays import Indices
from sweep.population.method import SavedState
from sweep.population.outcome import Outcome, disagreements
from sweep.population.points import PointBatch
from sweep.population.simulation.ensemble import Ensemble
from sweep.population.simulation.method import CHAINS, ERRORS_APART, UNSCREENED_COST, Simulation
from sweep.population.solver import Solver


@dataclass(frozen=True)
class SimulationSolver(Solver):
    method: Simulation

    def advance(self, points: PointBatch, round: int, saved: SavedState | None) -> SavedState:
        until = self.method.length * (round + 1) // self.method.stages()
        return Ensemble(self.method, points).advanced(saved, until)

    def solve(
        self, points: PointBatch, members: Indices, saved: SavedState | None = None
    ) -> Outcome:
        return Ensemble(self.method, points).outcome(saved, members)

    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        method = self.method
        if method.affordable_steps >= method.length * CHAINS:
            again = Ensemble(method, points, screened=False).outcome(None, members)
            return disagreements(stored, again, 1e-9 * np.maximum(1, np.abs(again.mean_payoff)))
        steps = int(method.affordable_steps * UNSCREENED_COST)
        steps = min(steps, method.length * CHAINS)
        settings = replace(method.settings, steps=steps, seed=method.settings.seed + 1)
        again = SimulationSolver(Simulation(method.job, settings)).solve(points, members)
        # Chains that have not mixed tell only that the mean lies somewhere among them.
        widening = np.where(stored.population_mark | again.population_mark, math.sqrt(CHAINS), 1)
        allowed = {
            name.removesuffix("_error"): 1e-9
            + ERRORS_APART * widening * np.hypot(error, stored.datasets[name])
            for name, error in again.datasets.items()
            if name.endswith("_error")
        }
        return disagreements(stored, again, allowed)
