"""Who invades whom at one point of a finite population."""

import math
from collections.abc import Sequence

import numpy as np

from sweep import kernels
from sweep.analysis.non_player import NonPlayer
from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.engine.tasks import Arrays
from sweep.model.markov.float_chains import FloatChains
from sweep.population.finite.accuracy import capped_selection, fixation_error
from sweep.population.finite.method import ACCURACY
from sweep.population.finite.one_matrix import log_fixation
from sweep.population.method import Method
from sweep.population.outcome import MOST_MEMBERS, NEGLIGIBLE_FIXATION_ERROR
from sweep.population.payoffs import exact_rewards, payoffs_among
from sweep.population.points import PointBatch
from sweep.population.settings import MAX_STRATEGIES
from sweep.population.solvers import solver_of
from sweep.reporting.contents import JsonObject

_MOST_LISTED = 8
_PAIRS_IN_MEMORY = 2**16


def invasion_datasets(method: Method, layer: int, members: Indices) -> Arrays:
    """Return invasion_strategy, invasion_abundance, fixation, the mark and `fixation_error`.

    They are for the most abundant strategies at one layer's point `invasion`, in order of index.
    In a class that is too large for every abundance to be known, only members and leaders count.
    """
    job, point = method.job, method.settings.invasion or ()
    points = PointBatch.at(job, method.settings, layer, point)
    known = np.arange(job.strategies.size) if job.strategies.size <= MAX_STRATEGIES else members
    # This idle call compiles the fixation kernel while the population is being solved.
    with kernels.in_background(lambda: _log_fixation_at(points, *np.zeros((4, 1)))):
        outcome = solver_of(method).solve(points, known)

    strategies, first = np.unique(np.r_[outcome.leader[:, 0], known], return_index=True)
    abundances = np.r_[outcome.leader_abundance[:, 0], outcome.abundance[:, 0]][first]
    count = min(MOST_MEMBERS, max(len(known), len(outcome.leader)))
    kept = np.sort(np.argsort(-abundances, kind="stable")[:count])

    matrix = payoffs_among(points, strategies[kept])
    r, m = np.indices(matrix.shape).reshape(2, -1)
    log_rho = _log_fixation_at(points, matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m])[0]
    fixation = np.exp(log_rho).reshape(matrix.shape)
    doubts = outcome.population_mark, fixation_error(points)
    return strategies[kept], abundances[kept], fixation, *doubts


def doubt_datasets(by_layer: Sequence[Arrays]) -> dict[str, Values]:
    """Return invasion_mark and fixation_error from `invasion_datasets`, each only if it matters."""
    marks, errors = (np.concatenate([arrays[n] for arrays in by_layer]) for n in (3, 4))
    datasets = {}
    if marks.any():
        datasets["invasion_mark"] = marks
    if errors.max() > NEGLIGIBLE_FIXATION_ERROR:
        datasets["fixation_error"] = errors
    return datasets


def invasion_report(points: PointBatch, asked: int | NonPlayer) -> JsonObject:
    """Return, for `explain`, who is likeliest to replace a strategy, and whom it is to replace."""
    job, point = points.job, points.exact_point(0)
    others = np.arange(job.strategies.size)
    if isinstance(asked, NonPlayer):
        strategy, name, chains = asked.number, asked.name, FloatChains(asked.play)
        # Its chains may be larger than those that the job's bound allows for.
        error = fixation_error(points, chains.relative_error).item()
    else:
        strategy, name, others = asked, job.name_of(asked), np.delete(others, asked)
        chains, error = FloatChains(job.play(points.layer).at(point)), fixation_error(points).item()
    rewards = exact_rewards(points, 0, chains)

    def payoff(focal: int | Indices, opponent: int | Indices) -> Float[Reals, " pair"]:
        return chains.averages(rewards, focal, opponent)[:, 0]

    rr = payoff(strategy, strategy)
    parts = [np.empty((2, 0))]
    for start in range(0, len(others), _PAIRS_IN_MEMORY):
        mutants = others[start : start + _PAIRS_IN_MEMORY]
        rm, mr, mm = payoff(strategy, mutants), payoff(mutants, strategy), payoff(mutants, mutants)
        parts.append(_log_fixation_at(points, rr, rm, mr, mm))
    as_resident, as_mutant = np.concatenate(parts, axis=1)
    return {
        "strategy": name,
        "invaded_by": _ranked_invasions(points, others, as_resident, error),
        "invades": _ranked_invasions(points, others, as_mutant, error),
        "fixation_error": error,
    }


def _ranked_invasions(
    points: PointBatch, others: Int[Indices, " pair"], log_rho: Float[Reals, " pair"], error: float
) -> JsonObject:
    """Count the invasions that selection favours, and list the likeliest.

    One is favoured if its fixation probability exceeds the neutral 1/N by more than its error.
    """
    size = float(points.size[0])
    threshold = ACCURACY + error - math.log(size)
    likeliest = []
    for n in np.argsort(-log_rho, kind="stable")[:_MOST_LISTED]:
        rho, log10_rho = math.exp(log_rho[n]), float(log_rho[n]) / math.log(10)
        likeliest.append(
            {
                "strategy": points.job.name_of(int(others[n])),
                "fixation": rho,
                "log10_fixation": log10_rho,
                "relative": rho * size,
                "log10_relative": log10_rho + math.log10(size),
            }
        )
    return {"favoured": int(np.sum(log_rho > threshold)), "likeliest": likeliest}


def _log_fixation_at(
    points: PointBatch, *payoffs: Float[Reals, " #pair"]
) -> Float[Reals, "2 pair"]:
    """Return `log_fixation` with the size and the selection of the batch's first point."""
    rr, rm, mr, mm = payoffs
    return log_fixation(rr, rm, mr, mm, int(points.size[0]), capped_selection(points)[0])
