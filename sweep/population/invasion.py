"""Who invades whom at one point of a finite population."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sweep import kernels
from sweep.arrays import Float, Indices, Reals
from sweep.engine.tasks import Arrays
from sweep.model.markov.float_chains import FloatChains, Rewards
from sweep.population.finite.solve import bounded_selection, leverage
from sweep.population.matrices import log_fixation
from sweep.population.method import Method
from sweep.population.outcome import MOST_MEMBERS
from sweep.population.points import PointBatch
from sweep.population.settings import MAX_AT_ONCE
from sweep.population.solvers import solver_of
from sweep.reporting.contents import JsonObject

_LISTED = 8
_PAIRS_AT_ONCE = 2**16


def diagram(method: Method, layer: int, members: Indices) -> Arrays:
    """The most abundant strategies at the point `invasion`, their abundances, and their chances."""
    job, point = method.job, method.settings.invasion or ()
    points = PointBatch.at(job, method.settings, layer, point)
    known = np.arange(job.strategies.size) if job.strategies.size <= MAX_AT_ONCE else members
    with kernels.in_background(lambda: _log_fixation(points, *np.zeros((4, 1)))):  # which compiles
        outcome = solver_of(method).solve(points, known)
    strategies, first = np.unique(np.r_[outcome.leader[:, 0], known], return_index=True)
    shares = np.r_[outcome.leader_abundance[:, 0], outcome.abundance[:, 0]][first]
    count = min(MOST_MEMBERS, max(len(known), len(outcome.leader)))
    kept = np.sort(np.argsort(-shares, kind="stable")[:count])

    matrix = payoffs_among(points, strategies[kept])
    r, m = np.indices(matrix.shape).reshape(2, -1)
    logs = _log_fixation(points, matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m])[0]
    return strategies[kept], shares[kept], np.exp(logs).reshape(matrix.shape)


def payoffs_among(points: PointBatch, strategies: Indices) -> Float[Reals, "focal opponent"]:
    chains, paid = _play(points, points.exact_point(0))
    return np.asarray(chains.tensor(paid, strategies, strategies)[0])


def invasions(points: PointBatch, strategy: int) -> JsonObject:
    """Who is most likely to replace this strategy, and whom it is most likely to replace."""
    job, (chains, paid) = points.job, _play(points, points.exact_point(0))
    others, parts = np.delete(np.arange(job.strategies.size), strategy), [np.empty((2, 0))]
    own = chains.averages(paid, strategy, strategy)[:, 0]
    for start in range(0, len(others), _PAIRS_AT_ONCE):
        some = others[start : start + _PAIRS_AT_ONCE]
        pairs = (strategy, some), (some, strategy), (some, some)
        parts.append(_log_fixation(points, own, *(chains.averages(paid, *p)[:, 0] for p in pairs)))

    size, report = float(points.size[0]), {"strategy": job.name_of(strategy)}
    favoured = 1e-9 + leverage(points)[0] - math.log(size)
    sides = {}
    for side, logs in zip(("invaded_by", "invades"), np.concatenate(parts, axis=1), strict=True):
        likeliest = [
            {
                "strategy": job.name_of(int(others[n])),
                "fixation": math.exp(logs[n]),
                "log10_fixation": float(logs[n]) / math.log(10),
                "relative": math.exp(logs[n]) * size,
                "log10_relative": float(logs[n]) / math.log(10) + math.log10(size),
            }
            for n in np.argsort(-logs, kind="stable")[:_LISTED]
        ]
        sides[side] = {"favoured": int(np.sum(logs > favoured)), "likeliest": likeliest}
    return report | sides


def _play(points: PointBatch, point: Sequence[Fraction]) -> tuple[FloatChains, Rewards]:
    chains = FloatChains(points.job.play(points.layer).at(point))
    return chains, chains.rewards(points.job.stage_payoffs.at(point).coefficients)


def _log_fixation(points: PointBatch, *payoffs: Reals) -> Float[Reals, "2 pair"]:
    rr, rm, mr, mm = payoffs
    return log_fixation(rr, rm, mr, mm, int(points.size[0]), bounded_selection(points)[0])
