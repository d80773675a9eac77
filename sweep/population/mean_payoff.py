"""Mean payoffs that the terms of the expansion cannot give.

Those terms keep the *differences* of payoffs right, compared with the largest. A mean that is far
smaller, as where (x - 100)^6 wins against -x^5 near x = 100, may still lose all its digits. The
exact chain then computes it again. The other methods keep only averages of the terms, so they mark
the point. A mean that is small only because the payoffs are, or are 0, needs neither.
"""

import numpy as np

from sweep.arrays import Bool, Flags, Float, Reals
from sweep.model.game.cancellation import MOST_CANCELLATION, absolute_payoffs, loses_digits
from sweep.model.markov.float_chains import FloatChains
from sweep.population.points import PointBatch

_MOST_UNMARKED_CANCELLATION = 2**30  # leaves about six digits
_VALUES_IN_MEMORY = 2**22


def mean_needs_mark(points: PointBatch, means: Float[Reals, " point"]) -> Bool[Flags, " point"]:
    """Return where cancellation may have left fewer than six digits of a mean payoff."""
    return _cancels(points, means, _MOST_UNMARKED_CANCELLATION)


def without_cancellation(
    points: PointBatch, means: Float[Reals, " point"], abundances: Float[Reals, "point strategy"]
) -> Float[Reals, " point"]:
    """Return the means of self-play, from exactly rounded stage payoffs where the terms cancel."""
    job, means = points.job, means.copy()
    everyone = np.arange(job.strategies.size)
    for position in np.flatnonzero(_cancels(points, means, MOST_CANCELLATION)).tolist():
        point = points.exact_point(position)
        chains = FloatChains(job.play(points.layer).at(point))
        rewards = chains.rewards(job.stage_payoffs.at(point).coefficients)
        self_play = chains.averages(rewards, everyone, everyone)[:, 0]
        means[position] = (abundances[position] * self_play).sum()
    return means


def _cancels(points: PointBatch, means: Float[Reals, " point"], most: int) -> Bool[Flags, " point"]:
    """Return where the terms are over `most` times both the mean and some stage payoff."""
    table, expansion = points.job.stage_payoffs, points.payoffs
    if not table.varies and expansion.offset_row is None:  # Each payoff is its only term.
        return np.zeros(len(points), bool)
    cancels = expansion.scale + np.abs(expansion.offset) > most * np.abs(means)
    positions = np.flatnonzero(cancels)
    step = max(1, _VALUES_IN_MEMORY // len(table.rows))
    for start in range(0, len(positions), step):
        chosen = positions[start : start + step]
        values, offset = expansion.values[:, chosen], expansion.offset[chosen]
        sums = offset + np.einsum("rt,tp->rp", expansion.coefficients, values)
        sizes = abs(offset) + np.einsum("rt,tp->rp", abs(expansion.coefficients), abs(values))
        indices = points.value_indices[:, chosen]
        payoffs = absolute_payoffs(table, points.values, indices, sums, sizes)
        cancels[chosen] = loses_digits(payoffs, sizes, most)
    return np.asarray(cancels)
