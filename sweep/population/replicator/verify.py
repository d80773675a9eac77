"""How `verify` checks the time averages of the replicator equation, and their marks.

The second way to solve a point is `scipy_point`.
"""

from collections.abc import Iterator

import numpy as np

from sweep.arrays import Bool, Flags, Float, Reals
from sweep.population import payoffs
from sweep.population.consistency import (
    empty_columns,
    known_abundances,
    means_beyond,
    range_faults,
)
from sweep.population.expansion import weighted_sum
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome
from sweep.population.replicator.method import ACCURACY, Replicator
from sweep.population.replicator.rounding import may_drift
from sweep.population.replicator.scipy_point import (
    INACCURATE,
    MARK_MARGIN,
    RESTING_RISE,
    SciPyPoint,
    payoff_tolerance_of,
)
from sweep.population.verifier import (
    Fault,
    StoredPoints,
    Verifier,
    disagreements,
    faults_where,
    wrong_marks,
)
from sweep.population.verify_plan import Budget

_RESTING_COVARIANCE = 1e-3
"""The most that a population at rest is taken to stray from its averages, in the mean square.

It ends within 1e-4 of them, and no share has grown by over 1%, so it typically strays far less.
"""

_NEWER_MARKS = (Mark.UNSTABLE, Mark.ROUNDING)
"""Release 2.0 never sets these. Unlike the others, they hardly depend on the integrator's steps."""

_SAME_ORBIT = 1e-12  # a difference of abundances

_ORDINARY_SPAN = 100
"""A cycling orbit costs about as much as an ordinary one for each such time, if payoffs are 1."""


class ReplicatorVerifier(Verifier[Replicator]):
    """Integrates with SciPy, and tests what the averages of any orbit must satisfy."""

    is_independent = True
    description = (
        "by SciPy's integrators; at a point marked sensitive or rounding, to within the "
        "scatter of orbits from nearby starts. Of the marks, that tests only moving and cycling"
    )

    @property
    def seconds(self) -> float:
        """SciPy evaluates the equation some 3,000 times."""
        return 3000 * (3e-5 + 6e-10 * self.method.job.strategies.size**2)

    def slowdown(self, stored: StoredPoints) -> Float[Reals, " point"]:
        may_cycle = np.isin(stored.outcome.population_mark, [Mark.CYCLING, Mark.SENSITIVE])
        span = float(self.method.settings.time) * stored.points.payoffs.scale
        return np.where(may_cycle, np.maximum(span / _ORDINARY_SPAN, 1), 1)

    def inconsistencies(self, stored: StoredPoints) -> Iterator[Fault]:
        yield from range_faults(self.method, stored, payoff_tolerance_of(stored))
        is_marked = stored.outcome.population_mark == Mark.ROUNDING
        mean_cancels = mean_needs_mark(stored.points, stored.outcome.mean_payoff)
        yield from faults_where(
            is_marked & ~may_drift(stored.points) & ~mean_cancels,
            "population_mark says that the rounding of the payoffs matters, but the time is too "
            "short for that",
        )

    def mean_faults(self, stored: StoredPoints) -> Iterator[Fault]:
        """Compare each mean with that of a population that stays at the abundances a.

        A mean is the sum of P_ij M_ij for some matrix M, where P_ij is the time average of x_i x_j.
        As P_ii >= a_i^2, the total variation distance of P from a_i a_j is at most 1 - sum a_i^2.
        So the two means differ by at most that times the range of M. This holds under any mark.
        """
        points, terms = stored.points, stored.points.payoffs.values
        size, mutation = points.job.strategies.size, float(points.settings.mutation)
        columns = empty_columns(points)
        covariance, unknown, fastest = np.empty((3, len(points)))
        for known in known_abundances(stored):
            at, abundances = known.positions, known.abundances
            rewards = payoffs.observable_rewards(points, known.chains)
            tensor = known.chains.tensor(rewards, known.strategies, known.strategies)
            averages = [((each @ abundances) * abundances).sum(axis=0) for each in tensor]
            columns[:, at] = known.with_actions(np.array(averages))
            covariance[at] = 1 - (abundances**2).sum(axis=0)
            unknown[at] = 2 * known.rest + (10 + len(abundances)) * ACCURACY

            fitness = weighted_sum(tensor[: len(terms)] @ abundances, terms[:, at])
            net_mutation = mutation * (1 / size / (abundances + known.rest + 2 * ACCURACY) - 1)
            fastest[at] = points.payoffs.offset[at] + (fitness + net_mutation).max(axis=0)

        means = payoffs.combine_terms(points, columns)
        is_resting = stored.outcome.population_mark == Mark.NONE
        covariance = np.where(is_resting, np.minimum(covariance, _RESTING_COVARIANCE), covariance)
        low, high = stored.payoff_range
        payoff_error = stored.payoff_tolerance(unknown, least_scale=1)
        payoff_tolerance = covariance * (high - low) + payoff_error
        yield from means_beyond(stored, means, payoff_tolerance, covariance + unknown)
        yield from self._growth_faults(stored, fastest - stored.outcome.mean_payoff - payoff_error)

    def _growth_faults(self, stored: StoredPoints, rate: Float[Reals, " point"]) -> Iterator[Fault]:
        """Test a lower bound on the mean rate at which some strategy's logarithm grew.

        Averaging the equation over time, and using Jensen's inequality for 1/x_i, shows that the
        rate of strategy i is at least (A a)_i - mean_payoff + mutation (1/(n a_i) - 1). At rest no
        logarithm grows by more than 0.01. Mutation bounds the growth under any mark, since it keeps
        each x_i above mutation / (n (mutation + the range of the payoffs)).
        """
        settings, size = self.method.settings, self.method.job.strategies.size
        rise, mutation = rate * float(settings.time) / 2, float(settings.mutation)
        is_resting = stored.outcome.population_mark == Mark.NONE
        sentence = "population_mark says at rest, but by abundance and mean_payoff a strategy grows"
        yield from faults_where(is_resting & (rise > MARK_MARGIN * RESTING_RISE), sentence)
        if mutation:
            low, high = stored.payoff_range
            sentence = "by abundance and mean_payoff, a strategy grows by more than it can"
            yield from faults_where(rise > np.log(size * (1 + (high - low) / mutation)), sentence)

    def disputes(self, stored: StoredPoints, repeated: Outcome) -> Bool[Flags, " point"]:
        """Where another device might give another mark or another orbit, SciPy decides."""
        outcome, marks = stored.outcome, repeated.population_mark
        gaps = np.abs(outcome.leader_abundance - repeated.leader_abundance).max(axis=0)
        rows = np.searchsorted(stored.strategies, stored.members)
        gaps += np.abs(outcome.abundance - repeated.abundance[rows]).sum(axis=0)
        has_diverged = np.isin(outcome.population_mark, INACCURATE) & (gaps > _SAME_ORBIT)
        differs = (outcome.population_mark != marks) | has_diverged
        return np.asarray(differs & ~self._is_mark_wrong(stored, repeated))

    def compare(self, stored: StoredPoints, repeated: Outcome) -> Iterator[Fault]:
        """The values must agree even in a dispute, if that is only about the kind of motion."""
        is_mark_wrong = self._is_mark_wrong(stored, repeated)
        marks = [stored.outcome.population_mark, repeated.population_mark]
        may_differ = np.isin(marks, [*INACCURATE, Mark.UNSTABLE]).any(axis=0)
        may_differ &= is_mark_wrong | self.disputes(stored, repeated)
        allowed = np.where(may_differ, np.inf, 1)
        tolerances = stored.tolerances(
            allowed * 2 * ACCURACY, allowed * payoff_tolerance_of(stored)
        )
        yield from disagreements(stored, repeated, tolerances)
        yield from wrong_marks(stored, repeated.population_mark, is_mark_wrong)

    def _is_mark_wrong(self, stored: StoredPoints, repeated: Outcome) -> Bool[Flags, " point"]:
        """Return where the marks differ in a way that no device explains."""
        found, expected = stored.outcome.population_mark, repeated.population_mark
        is_missing = np.isin(expected, _NEWER_MARKS) & self.is_after_release_2_0
        return np.asarray((found != expected) & (np.isin(found, _NEWER_MARKS) | is_missing))

    def recompute(self, stored: StoredPoints, budget: Budget) -> Iterator[Fault]:
        return iter(self._scipy_point(stored, budget).faults())

    def settle(self, stored: StoredPoints, repeated_mark: Mark, budget: Budget) -> list[Fault]:
        point, mark = self._scipy_point(stored, budget), stored.outcome.population_mark[0]
        if mark == repeated_mark or repeated_mark in _NEWER_MARKS:
            is_wrong = False
        elif mark == Mark.SENSITIVE:
            is_wrong = not point.disagreements(ACCURACY / 5)
        else:
            is_wrong = repeated_mark == Mark.SENSITIVE and point.is_clearly_sensitive()
        if is_wrong:
            return list(wrong_marks(stored, np.array([repeated_mark]), np.array([True])))
        return point.faults()

    def _scipy_point(self, stored: StoredPoints, budget: Budget) -> SciPyPoint:
        return SciPyPoint(stored, budget, self.seconds * self.slowdown(stored).item())
