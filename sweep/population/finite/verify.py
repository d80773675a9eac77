"""How `verify` recomputes a point of the exact chain.

The payoff matrix is computed again, as `payoffs.exact_rewards` describes. How much of the rest is
independent of the run depends on what NumPy can afford:

- Fixation probabilities are summed term by term from their definition, in long doubles. Above 4e7
  terms or 256 strategies, that is done for a sample of the pairs, and if the kernel agrees on those
  then its values are used.
- Up to 256 strategies, the abundances come from an elimination in logarithms that shares no code
  with the kernels. Above that they come from `blocked`. This checks the iteration by a different
  algorithm, but at a point where the run fell back on `blocked` it repeats the run's own work.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sweep import kernels
from sweep.arrays import UNIT_ROUNDOFF, Float, Indices, Int, Reals, Shaped
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.consistency import ROUNDING, range_faults, self_play_faults
from sweep.population.finite.accuracy import capped_selection, needs_proof, rounding_effect
from sweep.population.finite.blocked import eliminated_abundances
from sweep.population.finite.many_strategies import pad_to_blocks
from sweep.population.finite.method import ACCURACY, RareMutationChain
from sweep.population.finite.one_matrix import fixation_matrix, log_fixation
from sweep.population.finite.rate_matrix import FinitePopulation
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.verifier import (
    Fault,
    StoredPoints,
    Verifier,
    disagreements,
    faults_where,
)
from sweep.population.verify_plan import Budget

_LongDoubles = NDArray[np.longdouble]

MOST_TERMS = 4e7
"""How many terms of fixation probabilities are summed at one point."""

_MOST_VERIFIED_SEPARATELY = 256  # strategies, for which an elimination in NumPy is affordable
_MOST_SAMPLED_TERMS = 4e6
_MOST_SAMPLED_PAIRS = 4096
_TERMS_IN_MEMORY = 2**20

# The payoffs are rounded differently here and in the run, so the two may differ by this many times
# the estimated effect of rounding.
_ROUNDING_ALLOWANCE = 4


class ChainVerifier(Verifier[RareMutationChain]):
    """Sums the fixation probabilities and solves the chain in NumPy, as far as is affordable."""

    @property
    def is_independent(self) -> bool:
        return self.method.job.strategies.size <= _MOST_VERIFIED_SEPARATELY

    @property
    def description(self) -> str:
        if self.is_independent:
            return (
                "by a separate elimination, with fixation summed term by term for all or some pairs"
            )
        return (
            "by the elimination in blocks that a run itself falls back on, with fixation summed "
            "term by term for some pairs"
        )

    @property
    def seconds(self) -> float:
        """The coefficients are rough timings on one CPU core."""
        job, count = self.method.job, self.method.job.strategies.size
        size = self.method.settings.largest_size(job)
        terms: float = count**2 * size
        if not _can_sum_every_pair(count, size):
            terms = min(_MOST_SAMPLED_TERMS, _MOST_SAMPLED_PAIRS * size)
        eliminating = 1.5e-7 * count**3 if self.is_independent else 10 * self.method.cost().seconds
        return 5e-3 + 5e-8 * terms + eliminating

    def inconsistencies(self, stored: StoredPoints) -> Iterator[Fault]:
        yield from range_faults(self.method, stored, stored.payoff_tolerance(ROUNDING))
        is_marked = stored.outcome.population_mark == Mark.ROUNDING
        yield from faults_where(
            is_marked & ~needs_proof(stored.points) & self.is_after_release_2_0,
            "population_mark says that the rounding of the payoffs matters, but selection is too "
            "weak there for that",
        )

    def mean_faults(self, stored: StoredPoints) -> Iterator[Fault]:
        return self_play_faults(stored)

    def compare(self, stored: StoredPoints, repeated: Outcome) -> Iterator[Fault]:
        marks = repeated.population_mark
        is_marked = (stored.outcome.population_mark != Mark.NONE) | (marks != Mark.NONE)
        tolerance = np.where(
            is_marked, tolerance_at(stored.points, self.is_after_release_2_0), 2 * ACCURACY
        )
        yield from _disagreements(stored, repeated, tolerance)
        yield from self.differing_marks(stored, marks)

    def recompute(self, stored: StoredPoints, budget: Budget) -> Iterator[Fault]:
        points, job = stored.points, self.method.job
        size, selection = int(points.size[0]), capped_selection(points)[0]
        everyone, tolerance = (
            np.arange(job.strategies.size),
            tolerance_at(points, self.is_after_release_2_0),
        )
        matrix = payoffs.payoffs_among(points, everyone)
        if not _can_sum_every_pair(len(matrix), size):
            yield from _sampled_pair_faults(matrix, size, selection, tolerance[0])

        abundances = _abundances(matrix, size, selection)
        means = abundances @ _self_play(points, matrix)
        recomputed = Outcome.from_abundances(
            abundances[:, None],
            means[:, None],
            stored.strategies,
            stored.outcome.population_mark,
            job.strategies,
        )
        yield from _disagreements(stored, recomputed, tolerance)


def tolerance_at(points: PointBatch, is_after_release_2_0: bool) -> Float[Reals, " point"]:
    """Return how far two abundances may differ, or relatively, two fixation probabilities.

    Release 2.0 rounded the payoffs together with their common offset.
    """
    effect = rounding_effect(points)
    if not is_after_release_2_0:
        offset_error = 4 * UNIT_ROUNDOFF * np.abs(points.payoffs.offset)
        effect = effect + points.selection * points.size * offset_error
    return 2 * ACCURACY + _ROUNDING_ALLOWANCE * effect


def _disagreements(
    stored: StoredPoints, recomputed: Outcome, tolerance: Float[Reals, " point"]
) -> Iterator[Fault]:
    tolerances = stored.tolerances(tolerance, stored.payoff_tolerance(2 * tolerance))
    return disagreements(stored, recomputed, tolerances)


def _can_sum_every_pair(count: int, size: int) -> bool:
    return count <= _MOST_VERIFIED_SEPARATELY and count**2 * size <= MOST_TERMS


def _abundances(
    matrix: Float[Reals, "strategy strategy"], size: int, selection: float
) -> Float[Reals, " strategy"]:
    count = len(matrix)
    if count > _MOST_VERIFIED_SEPARATELY:
        coefficients = kernels.on_device(pad_to_blocks(matrix[None]))
        population = FinitePopulation(coefficients, count, np.ones(1), np.float64(size), selection)
        return np.asarray(eliminated_abundances(population)[:count])

    if _can_sum_every_pair(count, size):
        residents, mutants = np.indices(matrix.shape).reshape(2, -1)
        log_rates = log_fixation_by_definition(matrix, residents, mutants, size, selection)
        return _eliminate_in_logarithms(log_rates.reshape(matrix.shape))

    mantissas, exponents = fixation_matrix(matrix, size, selection).astype(np.longdouble)
    np.fill_diagonal(mantissas, 1)  # The diagonal is never read, but 0 has no logarithm.
    return _eliminate_in_logarithms(np.log(mantissas) + exponents * np.log(np.longdouble(2)))


def _self_play(
    points: PointBatch, matrix: Float[Reals, "strategy strategy"]
) -> Float[Reals, "strategy column"]:
    """Return each strategy's payoff against itself, then how often each action and so on occurs."""
    job, everyone = points.job, np.arange(len(matrix))
    chains = FloatChains(job.play(points.layer).at(points.exact_point(0)))
    events = chains.averages(payoffs.event_rewards(job, chains), everyone, everyone)
    return np.column_stack([points.payoffs.offset + matrix.diagonal(), events])


def log_fixation_by_definition(
    matrix: Float[Reals, "strategy strategy"],
    residents: Int[Indices, " pair"],
    mutants: Int[Indices, " pair"],
    size: int,
    selection: float,
) -> Shaped[_LongDoubles, " pair"]:
    """Return -log(1 + sum over m of exp(-beta sum over k <= m of (pi_M(k) - pi_R(k))))."""
    k = np.arange(1, size, dtype=np.longdouble)
    pairs_at_once = max(1, _TERMS_IN_MEMORY // size)
    parts = []
    for start in range(0, len(residents), pairs_at_once):
        r = residents[start : start + pairs_at_once, None]
        m = mutants[start : start + pairs_at_once, None]
        mutant_total = (k - 1) * matrix[m, m] + (size - k) * matrix[m, r]
        resident_total = k * matrix[r, m] + (size - k - 1) * matrix[r, r]
        exponents = np.cumsum(-selection * (mutant_total - resident_total) / (size - 1), axis=1)
        largest = np.maximum(exponents.max(axis=1), 0)
        terms = np.exp((exponents - largest[:, None]).astype(np.float64))
        parts.append(-largest - np.log(np.exp(-largest) + terms.sum(axis=1)))
    return np.concatenate(parts)


def _eliminate_in_logarithms(
    log_rates: Shaped[_LongDoubles, "strategy strategy"],
) -> Float[Reals, " strategy"]:
    """Return the stationary distribution by GTH elimination. The argument is overwritten."""
    count = len(log_rates)
    for last in range(count - 1, 0, -1):
        log_rates[:last, last] -= np.logaddexp.reduce(log_rates[last, :last])
        by_way_of_last = log_rates[:last, last, None] + log_rates[last, :last]
        log_rates[:last, :last] = np.logaddexp(log_rates[:last, :last], by_way_of_last)
    log_weights = np.zeros(count, np.longdouble)
    for state in range(1, count):
        log_weights[state] = np.logaddexp.reduce(log_weights[:state] + log_rates[:state, state])
    return np.asarray(np.exp(log_weights - np.logaddexp.reduce(log_weights)), np.float64)


def _sampled_pair_faults(
    matrix: Float[Reals, "strategy strategy"], size: int, selection: float, tolerance: float
) -> Iterator[Fault]:
    """Compare the kernel's fixation probabilities with their definition, for random pairs."""
    pair_count = max(1, min(_MOST_SAMPLED_PAIRS, int(_MOST_SAMPLED_TERMS / size)))
    r, m = np.random.default_rng(0).integers(len(matrix), size=(2, pair_count))
    pair_payoffs = matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m]
    from_kernel = log_fixation(*pair_payoffs, size, selection)[0]
    expected = log_fixation_by_definition(matrix, r, m, size, selection)
    if not np.abs(from_kernel - expected).max() <= tolerance:
        sentence = "on this device, a fixation probability differs from the one summed term by term"
        yield Fault(sentence, 0)
