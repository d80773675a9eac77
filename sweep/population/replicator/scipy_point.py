"""For `verify`: comparing one stored point with the orbit that SciPy finds there.

Only the pairs' Markov chains are solved as in the run. At a point that is marked `sensitive` or
`rounding`, two sound integrations may differ widely. The stored averages must then lie within the
scatter of twins: orbits with slightly different starts and payoffs, and a coarser tolerance than
the run's.
"""

from collections.abc import Iterator

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.expansion import TYPICAL_ERROR
from sweep.population.outcome import Mark, Outcome
from sweep.population.replicator.method import ACCURACY
from sweep.population.replicator.scipy_orbit import SecondHalf, equal_groups, second_half
from sweep.population.verifier import (
    Fault,
    StoredPoints,
    disagreements,
    wrong_marks,
)
from sweep.population.verify_plan import Budget

# The thresholds of `moving` and `cycling`, as the manual gives them.
_RESTING_DISTANCE = 1e-4
RESTING_RISE = 1e-2
_CYCLING_PATH = 2.5
MARK_MARGIN = 2
"""A point that is within this factor of a threshold may have either mark."""

INACCURATE = (Mark.SENSITIVE, Mark.ROUNDING)
"""The marks under which no accuracy is claimed."""

_MOST_TWINS = 16
_TWIN_PERTURBATION = 1e-6
_TWIN_TOLERANCE = 1e-7
_SCATTER_FACTOR = 3
_CLEARLY_SENSITIVE = 1e-3  # a scatter of the twins' abundances
_TWIN_COST = 0.5  # in orbits at the full tolerance


def payoff_tolerance_of(stored: StoredPoints) -> Float[Reals, " point"]:
    """Return how far two mean payoffs may differ. It is relative if the payoffs exceed 1."""
    return stored.payoff_tolerance(2 * ACCURACY, least_scale=1)


class SciPyPoint:
    """A batch of one stored point, beside SciPy's orbit there, which takes about `seconds`."""

    def __init__(self, stored: StoredPoints, budget: Budget, seconds: float) -> None:
        self._budget, self._seconds = budget, seconds
        points, job = stored.points, stored.points.job
        self._stored = stored
        self._mark = stored.outcome.population_mark[0]
        self._everyone = np.arange(job.strategies.size)
        self._matrix = payoffs.payoffs_among(points, self._everyone)
        self._chains = FloatChains(job.play(points.layer).at(points.exact_point(0)))
        # Rounding would otherwise part the strategies that an unstable orbit keeps equal.
        groups = equal_groups(self._matrix) if self._mark == Mark.UNSTABLE else self._everyone
        self._orbit = self._follow(self._matrix, np.zeros(len(groups)), groups)
        self._outcome = self._outcome_of(self._orbit)

    def faults(self) -> list[Fault]:
        """Return what is wrong with the stored values, and with a mark that is about motion."""
        if self._mark in INACCURATE:
            return self._faults_beyond_scatter()
        faults = self.disagreements(2 * ACCURACY)
        if self._mark != Mark.UNSTABLE:
            # Marks are in the order of their gravity, which rises as the thresholds fall.
            least, most = self._motion(MARK_MARGIN), self._motion(1 / MARK_MARGIN)
            is_wrong = np.array([not least <= self._mark <= most])
            faults += wrong_marks(self._stored, np.array([self._motion(1)]), is_wrong)
        return faults

    def disagreements(self, tolerance: float) -> list[Fault]:
        """Return the datasets that differ by more than this, or relatively if payoffs exceed 1."""
        stored = self._stored
        tolerances = stored.tolerances(tolerance, stored.payoff_tolerance(tolerance, least_scale=1))
        return list(disagreements(stored, self._outcome, tolerances))

    def is_clearly_sensitive(self) -> bool:
        """Return whether either of two twins, on opposite sides of the start, ends far away."""
        gaps = (np.abs(twin.abundances - self._orbit.abundances) for twin in self._twins(2))
        return any(gap.max() > _CLEARLY_SENSITIVE for gap in gaps)

    def _faults_beyond_scatter(self) -> list[Fault]:
        """Widen each tolerance by one twin after another, until the stored values are within it."""
        stored = self._stored
        least = stored.tolerances(2 * ACCURACY, payoff_tolerance_of(stored))
        tolerances, twins = dict(least), self._twins(_MOST_TWINS)
        while faults := list(disagreements(stored, self._outcome, tolerances)):
            if (twin := next(twins, None)) is None:
                break
            for name, values in self._outcome_of(twin).datasets.items():
                if name.startswith("mean_"):
                    gap = np.abs(values - self._outcome.datasets[name]).max()
                else:
                    gap = np.abs(twin.abundances - self._orbit.abundances).max()
                tolerances[name] = np.maximum(tolerances[name], least[name] + _SCATTER_FACTOR * gap)
        return faults

    def _twins(self, count: int) -> Iterator[SecondHalf]:
        """Yield orbits whose starts and payoffs are perturbed at random, in opposite pairs."""
        points, size = self._stored.points, len(self._everyone)
        rounding = payoffs.payoff_error(points) + TYPICAL_ERROR * points.payoffs.scale
        for number in range(count):
            self._budget.spend(_TWIN_COST * self._seconds)
            random, sign = np.random.default_rng(number // 2), (-1) ** number
            start = sign * _TWIN_PERTURBATION * random.standard_normal(size)
            matrix = self._matrix + sign * rounding * random.standard_normal((size, size))
            yield self._follow(matrix, start, self._everyone, _TWIN_TOLERANCE)

    def _motion(self, factor: float) -> Mark:
        """Return the orbit's mark for its motion, with the thresholds multiplied by a factor."""
        orbit = self._orbit
        distance = factor * _RESTING_DISTANCE
        if orbit.distance <= distance and orbit.rise <= factor * RESTING_RISE:
            return Mark.NONE
        # A path is never shorter than its range, so the factor applies to the excess.
        if orbit.path_length <= (1 + factor * (_CYCLING_PATH - 1)) * orbit.ranges + distance:
            return Mark.MOVING
        return Mark.CYCLING

    def _follow(
        self,
        matrix: Float[Reals, "n n"],
        start: Float[Reals, " n"],
        groups: Int[Indices, " n"],
        tolerance: float = 0,
    ) -> SecondHalf:
        settings = self._stored.points.settings
        time, mutation = float(settings.time), float(settings.mutation)
        return second_half(matrix, time, mutation, start, groups, tolerance)

    def _outcome_of(self, orbit: SecondHalf) -> Outcome:
        job, everyone = self._stored.points.job, self._everyone
        means = [self._stored.points.payoffs.offset[0] + np.vdot(self._matrix, orbit.pair_shares)]
        rewards = payoffs.event_rewards(job, self._chains)
        for column in range(rewards.shape[-1]):
            pair_values = self._chains.tensor(rewards[..., column, None], everyone, everyone)
            means.append(np.vdot(pair_values, orbit.pair_shares))
        return Outcome.from_abundances(
            orbit.abundances[:, None],
            np.array(means)[:, None],
            self._stored.strategies,
            [self._mark],
            job.strategies,
        )
