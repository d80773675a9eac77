"""The exact chain once more, from its definition and in logarithms, for `verify`."""

import numpy as np
from numpy.typing import NDArray

from sweep import kernels
from sweep.arrays import Float, Indices, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.finite.blocked import eliminated_shares
from sweep.population.finite.large import SIDE
from sweep.population.finite.method import ACCURACY
from sweep.population.finite.pairs import Contest
from sweep.population.finite.solve import bounded_selection, leverage
from sweep.population.matrices import log_fixation
from sweep.population.outcome import Outcome, disagreements
from sweep.population.points import PointBatch

Logs = NDArray[np.longdouble]

_MOST_TERMS = 4e7  # beyond this, only a sample of the pairs is summed term by term
_MOST_IN_NUMPY = 256
_TERMS_AT_ONCE = 2**20


def recheck(points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
    job, everyone = points.job, np.arange(points.job.strategies.size)
    selection, allowed = bounded_selection(points), 2 * ACCURACY + 4 * leverage(points)
    shares, means, faults = np.empty((len(everyone), len(points))), {}, []
    for places, chains in payoffs.group_by_chains(job, points):
        for n in places.tolist():
            paid = chains.rewards(job.stage_payoffs.at(points.exact_point(n)).coefficients)
            matrix = chains.tensor(paid, everyone, everyone)[0]
            size = int(points.size[n])
            if len(matrix) <= _MOST_IN_NUMPY and matrix.size * size <= _MOST_TERMS:
                r, m = np.indices(matrix.shape).reshape(2, -1)
                logs = _summed(matrix, r, m, size, selection[n])
                shares[:, n] = _stationary(logs.reshape(matrix.shape))
            else:
                faults += _sample_of_pairs(matrix, size, selection[n], allowed[n])
                shares[:, n] = _by_blocks(matrix, size, selection[n])
            means[n] = shares[:, n] @ _self_play(points, chains, matrix)

    columns = np.stack([means[n] for n in range(len(points))], axis=1)
    again = Outcome.from_abundances(
        shares, columns, members, stored.population_mark, len(job.game.actions)
    )
    tolerances = dict.fromkeys(again.datasets, allowed)
    tolerances["mean_payoff"] = 2 * allowed * payoffs.payoff_scale(job, points)
    if np.any(stored.population_mark[leverage(points) <= ACCURACY / 2]):
        faults.append("population_mark blames rounding at a point where it has no say")
    return faults + disagreements(stored, again, tolerances)


def fixation_faults(points: PointBatch, matrix: Reals, stored: Reals) -> list[str]:
    """For stored fixation probabilities (resident, mutant) at one point."""
    size, selection = int(points.size[0]), bounded_selection(points)[0]
    pairs = np.random.default_rng(0).permutation(matrix.size)[: max(1, int(_MOST_TERMS / size))]
    logs = _summed(matrix, pairs // len(matrix), pairs % len(matrix), size, selection)
    allowed = ACCURACY + 4 * leverage(points)[0]
    if np.allclose(stored.ravel()[pairs], np.exp(logs), rtol=allowed, atol=1e-300):
        return []
    return ["fixation holds a probability that differs from its sum"]


def _self_play(
    points: PointBatch, chains: FloatChains, matrix: Reals
) -> Float[Reals, "strategy column"]:
    job, everyone = points.job, np.arange(len(matrix))
    others = payoffs.observable_rewards(job, chains)[..., len(job.stage_payoffs.monomials) :]
    return np.column_stack([matrix.diagonal(), chains.averages(others, everyone, everyone)])


def _summed(matrix: Reals, residents: Indices, mutants: Indices, size: int, beta: float) -> Logs:
    """log rho of each pair."""
    k, found = np.arange(1, size, dtype=np.longdouble), []
    for start in range(0, len(residents), step := max(1, _TERMS_AT_ONCE // size)):
        r, m = residents[start : start + step, None], mutants[start : start + step, None]
        mutant = (k - 1) * matrix[m, m] + (size - k) * matrix[m, r]
        resident = k * matrix[r, m] + (size - k - 1) * matrix[r, r]
        exponents = np.cumsum(-beta * (mutant - resident) / (size - 1), axis=1)
        top = np.maximum(exponents.max(axis=1), 0)
        terms = np.exp((exponents - top[:, None]).astype(np.float64))
        found.append(-top - np.log(np.exp(-top) + terms.sum(axis=1)))
    return np.concatenate(found)


def _stationary(logs: Logs) -> Reals:
    for last in range(len(logs) - 1, 0, -1):
        logs[:last, last] -= np.logaddexp.reduce(logs[last, :last])
        rerouted = logs[:last, last, None] + logs[last, :last]
        logs[:last, :last] = np.logaddexp(logs[:last, :last], rerouted)
    shares = np.zeros(len(logs), np.longdouble)
    for state in range(1, len(logs)):
        shares[state] = np.logaddexp.reduce(shares[:state] + logs[:state, state])
    return np.asarray(np.exp(shares - np.logaddexp.reduce(shares)), np.float64)


def _sample_of_pairs(matrix: Reals, size: int, beta: float, allowed: float) -> list[str]:
    count = max(1, min(4096, int(_MOST_TERMS / 10 / size)))
    r, m = np.random.default_rng(0).integers(len(matrix), size=(2, count))
    found = log_fixation(matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m], size, beta)[0]
    if np.abs(found - _summed(matrix, r, m, size, beta)).max() <= allowed:
        return []
    return ["a fixation probability on this device differs from its sum"]


def _by_blocks(matrix: Reals, size: int, beta: float) -> Reals:
    tensor = kernels.on_device(payoffs.padded(matrix[None], SIDE))
    contest = Contest(tensor, len(matrix), np.ones(1), np.zeros(tensor.shape[1]), float(size), beta)
    return np.asarray(eliminated_shares(contest, side=SIDE)[: len(matrix)])
