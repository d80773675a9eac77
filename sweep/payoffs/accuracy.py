"""The rounding errors in the payoffs of pairs at one point."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sweep.arrays import UNIT_ROUNDOFF, Float, Reals
from sweep.model.game.cancellation import absolute_payoffs, loses_digits
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.rounding import average_error
from sweep.model.play import Play, earns_stage_payoffs
from sweep.model.strategies.sets import StrategyClass

_MOST_CANCELLATION_IN_ALL = 2**10  # the terms, over the largest payoff


def terms_cancel(table: CoefficientTable, point: Sequence[Fraction]) -> bool:
    """Return whether the monomials lose three digits of every stage payoff, or six of any."""
    if not table.varies:
        return False
    _, payoffs, sizes = _stage_payoffs(table, point)
    if sizes.max() > _MOST_CANCELLATION_IN_ALL * payoffs.max():
        return True
    return bool(loses_digits(payoffs, sizes)[0])


def payoff_errors(
    play: Play,
    table: CoefficientTable,
    point: Sequence[Fraction],
    payoffs: Float[Reals, "focal opponent"],
) -> Float[Reals, "focal opponent"]:
    """Bound the errors of pairs' payoffs that were computed as `PairPayoffs.at` does.

    The error is a small multiple of the pair's average of the size of the terms. That is at most
    the largest size. It is also at most c m + z, where m is the pair's average of |stage payoff|,
    c is the largest size / |payoff|, and z is the largest size at a payoff of 0. In a matrix game m
    is |payoff|. Otherwise it exceeds that by twice the lesser of the average gain and loss.
    """
    if terms_cancel(table, point):
        table, point = table.at(point), []
    sums, absolute, sizes = _stage_payoffs(table, point)
    # A coefficient, a monomial and their product are rounded, and one rounding is spare.
    relative = (len(table.monomials) + 3) * UNIT_ROUNDOFF
    average = np.abs(payoffs)
    if not play.is_one_shot or not isinstance(play.strategies, StrategyClass):
        relative += average_error(play)
    if not earns_stage_payoffs(play.strategies, play.epsilon):
        average += 2 * max(0, min(sums.max(), -sums.min()))
    cancellation = (sizes[absolute > 0] / absolute[absolute > 0]).max(initial=1)
    of_zeros = sizes[absolute == 0].max(initial=0)
    return np.asarray(relative * np.minimum(cancellation * average + of_zeros, sizes.max()))


def _stage_payoffs(table: CoefficientTable, point: Sequence[Fraction]) -> Float[Reals, "3 row 1"]:
    """Return each row's sum of terms in floats, its `absolute_payoffs`, and the terms' size."""
    weights = np.array(table.monomials_at(point), np.float64)[:, None]
    sums, sizes = table.coefficients @ weights, np.abs(table.coefficients) @ np.abs(weights)
    indices = np.zeros((len(point), 1), np.int64)
    payoffs = absolute_payoffs(table, [[x] for x in point], indices, sums, sizes)
    return np.array([sums, payoffs, sizes])
