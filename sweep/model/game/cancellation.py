"""Whether a payoff loses its digits when its terms are summed in floats.

Each row is judged by its own value, so that a large payoff does not hide the loss in a small one.
A row that is exactly 0, as b - c is at b = c, has no digits to lose. It is judged by the smallest
payoff that is not 0.
"""

import numpy as np

from sweep.algebra.point_values import AxisValues, rounded_ratios
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals
from sweep.model.game.table import CoefficientTable

MOST_CANCELLATION = 2**20
"""If the terms are at most this many times their sum, about nine of its digits are right."""


def absolute_payoffs(
    table: CoefficientTable,
    axis_values: AxisValues,
    indices: Int[Indices, "axis point"],
    sums: Float[Reals, "row point"],
    sizes: Float[Reals, "row point"],
) -> Float[Reals, "row point"]:
    """Return each |payoff|, given the sum of its terms in floats and the sum of their sizes.

    Where those cancel, it is computed exactly. So it is 0 only if the payoff is.
    """
    payoffs = np.abs(sums)
    cancels = sizes > MOST_CANCELLATION * payoffs
    if cancels.any():
        rows, points = np.flatnonzero(cancels.any(axis=1)), np.flatnonzero(cancels.any(axis=0))
        numerators = [list(zip(table.monomials, table.rows[n], strict=True)) for n in rows]
        exact = rounded_ratios(numerators, table.denominator, axis_values, indices[:, points])
        block = np.ix_(rows, points)
        payoffs[block] = np.where(cancels[block], np.abs(exact), payoffs[block])
    return payoffs


def loses_digits(
    payoffs: Float[Reals, "row point"],
    sizes: Float[Reals, "row point"],
    most: int = MOST_CANCELLATION,
) -> Bool[Flags, " point"]:
    """Return where the terms of some row are over `most` times its `absolute_payoffs`."""
    least = np.where(payoffs > 0, payoffs, payoffs.max(axis=0)).min(axis=0)
    return np.asarray((sizes > most * np.maximum(payoffs, least)).any(axis=0))
