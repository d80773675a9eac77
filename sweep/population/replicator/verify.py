"""How `verify` checks the time averages of the replicator equation, and their marks.

The second way to solve a point is `scipy_orbit`. Only the pairs' Markov chains are solved as in the
run. At a point that is marked `sensitive` or `rounding`, two sound integrations may differ widely.
The stored averages must then lie within the scatter of twins: orbits with slightly different starts
and payoffs, and a coarser tolerance than the run's.
"""

from collections.abc import Iterator

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.consistency import (
    empty_columns,
    known_abundances,
    means_beyond,
    range_faults,
)
from sweep.population.expansion import TYPICAL_ERROR, weighted_sum
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome
from sweep.population.replicator.method import ACCURACY, Replicator
from sweep.population.replicator.rounding import may_drift
from sweep.population.replicator.scipy_orbit import SecondHalf, equal_groups, second_half
from sweep.population.verifier import (
    Fault,
    StoredPoints,
    Verifier,
    disagreements,
    faults_where,
    wrong_marks,
)

# The thresholds of `moving` and `cycling`, as the manual gives them.
_RESTING_DISTANCE = 1e-4
_RESTING_RISE = 1e-2
_CYCLING_PATH = 2.5
_MARK_MARGIN = 2
"""A point that is within this factor of a threshold may have either mark."""

_RESTING_COVARIANCE = 1e-3
"""The most that a population at rest is taken to stray from its averages, in the mean square.

It ends within 1e-4 of them, and no share has grown by over 1%, so it typically strays far less.
"""

_INACCURATE = (Mark.SENSITIVE, Mark.ROUNDING)
"""The marks under which no accuracy is claimed."""
_NEWER_MARKS = (Mark.UNSTABLE, Mark.ROUNDING)
"""Release 2.0 never sets these. Unlike the others, they hardly depend on the integrator's steps."""

_MOST_TWINS = 16
_TWIN_PERTURBATION = 1e-6
_TWIN_TOLERANCE = 1e-7
_SCATTER_FACTOR = 3
_CLEARLY_SENSITIVE = 1e-3  # a scatter of the twins' abundances
_SAME_ORBIT = 1e-12  # a difference of abundances

_ORDINARY_SPAN = 100
"""A cycling orbit costs about as much as an ordinary one for each such time, if payoffs are 1."""


class ReplicatorVerifier(Verifier[Replicator]):
    """Integrates with SciPy, and tests what the averages of any orbit must satisfy."""

    is_independent = True
    description = (
        "by SciPy's integrators; at a point marked sensitive or rounding, to within the "
        "scatter of orbits from nearby starts"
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
        yield from range_faults(self.method, stored, _payoff_tolerance(stored))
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
        yield from faults_where(is_resting & (rise > _MARK_MARGIN * _RESTING_RISE), sentence)
        if mutation:
            low, high = stored.payoff_range
            sentence = "by abundance and mean_payoff, a strategy grows by more than it can"
            yield from faults_where(rise > np.log(size * (1 + (high - low) / mutation)), sentence)

    def compare(self, stored: StoredPoints, repeated: Outcome) -> Iterator[Fault]:
        """Where another device might give another mark or another orbit, SciPy decides."""
        outcome = stored.outcome
        marks = np.array([outcome.population_mark, repeated.population_mark])
        gaps = np.abs(outcome.leader_abundance - repeated.leader_abundance).max(axis=0)
        rows = np.searchsorted(stored.strategies, stored.members)
        gaps += np.abs(outcome.abundance - repeated.abundance[rows]).sum(axis=0)
        has_diverged = np.isin(marks[0], _INACCURATE) & (gaps > _SAME_ORBIT)
        is_disputed = (marks[0] != marks[1]) | has_diverged

        allowed = np.where(is_disputed, np.inf, 1)
        tolerances = stored.tolerances(allowed * 2 * ACCURACY, allowed * _payoff_tolerance(stored))
        yield from disagreements(stored, repeated, tolerances)
        for position in np.flatnonzero(is_disputed).tolist():
            faults = self._settle(stored.take(np.array([position])), Mark(marks[1, position]))
            if faults:  # Each dispute is costly, and one fault is enough.
                yield from (fault._replace(position=position) for fault in faults)
                return

    def recompute(self, stored: StoredPoints) -> Iterator[Fault]:
        return iter(_SciPyPoint(stored).faults())

    def _settle(self, stored: StoredPoints, repeated_mark: Mark) -> list[Fault]:
        """Return the faults at one point whose mark or orbit the job's solver did not repeat."""
        point, mark = _SciPyPoint(stored), stored.outcome.population_mark[0]
        if mark == repeated_mark:
            is_wrong = False
        elif mark in _NEWER_MARKS:
            is_wrong = True
        elif repeated_mark in _NEWER_MARKS:
            is_wrong = self.is_same_release
        elif mark == Mark.SENSITIVE:
            is_wrong = not point.disagreements(ACCURACY / 5)
        else:
            is_wrong = repeated_mark == Mark.SENSITIVE and point.is_clearly_sensitive()
        if is_wrong:
            return list(wrong_marks(stored, np.array([repeated_mark]), np.array([True])))
        return point.faults()


def _payoff_tolerance(stored: StoredPoints) -> Float[Reals, " point"]:
    """Return how far two mean payoffs may differ. It is relative if the payoffs exceed 1."""
    return stored.payoff_tolerance(2 * ACCURACY, least_scale=1)


class _SciPyPoint:
    """A batch of one stored point, beside SciPy's orbit there."""

    def __init__(self, stored: StoredPoints) -> None:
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
        if self._mark in _INACCURATE:
            return self._faults_beyond_scatter()
        faults = self.disagreements(2 * ACCURACY)
        if self._mark != Mark.UNSTABLE:
            # Marks are in the order of their gravity, which rises as the thresholds fall.
            least, most = self._motion(_MARK_MARGIN), self._motion(1 / _MARK_MARGIN)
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
        least = stored.tolerances(2 * ACCURACY, _payoff_tolerance(stored))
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
            random, sign = np.random.default_rng(number // 2), (-1) ** number
            start = sign * _TWIN_PERTURBATION * random.standard_normal(size)
            matrix = self._matrix + sign * rounding * random.standard_normal((size, size))
            yield self._follow(matrix, start, self._everyone, _TWIN_TOLERANCE)

    def _motion(self, factor: float) -> Mark:
        """Return the orbit's mark for its motion, with the thresholds multiplied by a factor."""
        orbit = self._orbit
        distance = factor * _RESTING_DISTANCE
        if orbit.distance <= distance and orbit.rise <= factor * _RESTING_RISE:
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
