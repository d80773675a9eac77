"""The solver of a simulation, and how `verify` recomputes one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep.arrays import Indices, Int
from sweep.population.outcome import Outcome, disagreements
from sweep.population.points import PointBatch
from sweep.population.simulation.ensemble import Ensemble
from sweep.population.simulation.method import CHAINS, VERIFY_STANDARD_ERRORS, Simulation
from sweep.population.solver import Solver

_ROUNDING_TOLERANCE = 1e-9  # Another device may add the same terms in another order.


@dataclass(frozen=True)
class SimulationSolver(Solver):
    """Runs the chains of a simulation."""

    method: Simulation

    def solve(self, points: PointBatch, members: Int[Indices, " member"]) -> Outcome:
        return Ensemble(self.method, points).outcome(members)

    def verify(
        self, points: PointBatch, members: Int[Indices, " member"], stored: Outcome
    ) -> list[str]:
        if self.method.can_replay:
            return self._verify_by_replay(points, members, stored)
        return self._verify_by_another_seed(points, members, stored)

    def _verify_by_replay(
        self, points: PointBatch, members: Int[Indices, " member"], stored: Outcome
    ) -> list[str]:
        """Run the same chains through the same kernel, but without early rejection."""
        replayed = Ensemble(self.method, points, early_rejection=False).outcome(members)
        tolerance = _ROUNDING_TOLERANCE * np.maximum(1, np.abs(replayed.mean_payoff))
        return disagreements(stored, replayed, tolerance)

    def _verify_by_another_seed(
        self, points: PointBatch, members: Int[Indices, " member"], stored: Outcome
    ) -> list[str]:
        """Compare each mean with that of an independent run, by the difference's standard error."""
        method = self.method
        settings = replace(method.settings, steps=method.rerun_steps, seed=method.settings.seed + 1)
        rerun = SimulationSolver(Simulation(method.job, settings)).solve(points, members)
        # Chains that have not mixed tell only that the mean lies somewhere among them, so their
        # standard deviation takes the place of the standard error.
        widening = np.where(stored.population_mark | rerun.population_mark, math.sqrt(CHAINS), 1)
        tolerances = {}
        for name, error in rerun.datasets.items():
            if name.endswith("_error"):
                combined_error = widening * np.hypot(error, stored.datasets[name])
                tolerance = _ROUNDING_TOLERANCE + VERIFY_STANDARD_ERRORS * combined_error
                tolerances[name.removesuffix("_error")] = tolerance
        return disagreements(stored, rerun, tolerances)
