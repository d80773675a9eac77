"""How `verify` recomputes a point of the exact chain.

The payoff matrix is computed again at the exact point. How much of the rest is independent of the
run depends on what NumPy can afford:

- Fixation probabilities are summed term by term from their definition, in long doubles. Above 4e7
  terms or 256 strategies, that is done for a sample of the pairs, and if the kernel agrees on those
  then its values are used.
- Up to 256 strategies, the abundances come from an elimination in logarithms that shares no code
  with the kernels. Above that they come from `blocked`. This checks the iteration by a different
  algorithm, but at a point where the run fell back on `blocked` it repeats the run's own work.
"""

import numpy as np
from numpy.typing import NDArray

from sweep import kernels
from sweep.arrays import Float, Indices, Int, Reals, Shaped
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.finite.accuracy import capped_selection, needs_proof, rounding_effect
from sweep.population.finite.blocked import eliminated_abundances
from sweep.population.finite.many_strategies import pad_to_blocks
from sweep.population.finite.method import ACCURACY, MOST_VERIFIED_SEPARATELY
from sweep.population.finite.one_matrix import fixation_matrix, log_fixation
from sweep.population.finite.rate_matrix import FinitePopulation
from sweep.population.outcome import Outcome, disagreements
from sweep.population.points import PointBatch

_LongDoubles = NDArray[np.longdouble]

_MOST_TERMS = 4e7
_MOST_SAMPLED_TERMS = 4e6
_MOST_SAMPLED_PAIRS = 4096
_TERMS_IN_MEMORY = 2**20

# The payoffs are rounded differently here and in the run, so the two may differ by this many times
# the estimated effect of rounding.
_ROUNDING_ALLOWANCE = 4


def verify_points(points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
    """Recompute these points, and return a sentence for each disagreement."""
    job, everyone = points.job, np.arange(points.job.strategies.size)
    selection, effect = capped_selection(points), rounding_effect(points)
    tolerance = 2 * ACCURACY + _ROUNDING_ALLOWANCE * effect

    abundances = np.empty((len(everyone), len(points)))
    means, faults = {}, []
    for positions, chains in payoffs.group_by_chains(job, points):
        for n in positions.tolist():
            rewards = payoffs.exact_rewards(points, n, chains)
            matrix = chains.tensor(rewards, everyone, everyone)[0]
            size = int(points.size[n])
            if not _can_sum_every_pair(len(matrix), size):
                faults += _sampled_pair_faults(matrix, size, selection[n], tolerance[n])
            abundances[:, n] = _abundances(matrix, size, selection[n])
            means[n] = abundances[:, n] @ _self_play(points, chains, matrix)

    columns = np.stack([means[n] for n in range(len(points))], axis=1)
    columns[0] += points.payoffs.offset
    recomputed = Outcome.from_abundances(
        abundances, columns, members, stored.population_mark, job.strategies
    )
    tolerances = dict.fromkeys(recomputed.datasets, tolerance)
    tolerances["mean_payoff"] = 2 * tolerance * payoffs.payoff_scale(job, points)
    if np.any(stored.population_mark[~needs_proof(points)]):
        faults.append(
            "population_mark says that the rounding of the payoffs matters, but selection is too "
            "weak there for that"
        )
    return faults + disagreements(stored, recomputed, tolerances)


def fixation_faults(
    points: PointBatch,
    matrix: Float[Reals, "strategy strategy"],
    stored: Float[Reals, "resident mutant"],
) -> list[str]:
    """Compare the stored fixation probabilities at one point with their definition."""
    size, selection = int(points.size[0]), capped_selection(points)[0]
    affordable = max(1, int(_MOST_TERMS / size))
    pairs = np.random.default_rng(0).permutation(matrix.size)[:affordable]
    residents, mutants = np.divmod(pairs, len(matrix))
    expected = np.exp(_log_fixation_by_definition(matrix, residents, mutants, size, selection))
    tolerance = ACCURACY + _ROUNDING_ALLOWANCE * rounding_effect(points)[0]
    if np.allclose(stored.ravel()[pairs], expected, rtol=tolerance, atol=1e-300):
        return []
    return ["fixation holds a probability that differs from the one summed term by term"]


def _can_sum_every_pair(count: int, size: int) -> bool:
    return count <= MOST_VERIFIED_SEPARATELY and count**2 * size <= _MOST_TERMS


def _abundances(
    matrix: Float[Reals, "strategy strategy"], size: int, selection: float
) -> Float[Reals, " strategy"]:
    count = len(matrix)
    if count > MOST_VERIFIED_SEPARATELY:
        coefficients = kernels.on_device(pad_to_blocks(matrix[None]))
        population = FinitePopulation(coefficients, count, np.ones(1), np.float64(size), selection)
        return np.asarray(eliminated_abundances(population)[:count])

    if _can_sum_every_pair(count, size):
        residents, mutants = np.indices(matrix.shape).reshape(2, -1)
        log_rates = _log_fixation_by_definition(matrix, residents, mutants, size, selection)
        return _eliminate_in_logarithms(log_rates.reshape(matrix.shape))

    mantissas, exponents = fixation_matrix(matrix, size, selection).astype(np.longdouble)
    np.fill_diagonal(mantissas, 1)  # The diagonal is never read, but 0 has no logarithm.
    return _eliminate_in_logarithms(np.log(mantissas) + exponents * np.log(np.longdouble(2)))


def _self_play(
    points: PointBatch, chains: FloatChains, matrix: Float[Reals, "strategy strategy"]
) -> Float[Reals, "strategy column"]:
    """Return each strategy's payoff against itself, then how often each action and so on occurs."""
    job, everyone = points.job, np.arange(len(matrix))
    others = payoffs.event_rewards(job, chains)
    return np.column_stack([matrix.diagonal(), chains.averages(others, everyone, everyone)])


def _log_fixation_by_definition(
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
) -> list[str]:
    """Compare the kernel's fixation probabilities with their definition, for random pairs."""
    pair_count = max(1, min(_MOST_SAMPLED_PAIRS, int(_MOST_SAMPLED_TERMS / size)))
    r, m = np.random.default_rng(0).integers(len(matrix), size=(2, pair_count))
    pair_payoffs = matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m]
    from_kernel = log_fixation(*pair_payoffs, size, selection)[0]
    expected = _log_fixation_by_definition(matrix, r, m, size, selection)
    if np.abs(from_kernel - expected).max() <= tolerance:
        return []
    return ["on this device, a fixation probability differs from the one summed term by term"]
