"""Whether the rounding of the payoffs may move an average of an infinite population by 1e-6.

If no payoff is wrong by more than d, no growth rate is either. Over the time T, two strategies that
are in truth neutral can then drift apart by 2 d T in their logarithms. Like the integration's own
accuracy, what follows is an estimate. Only d is a proven bound.

- If the drift for the typical error of a payoff is below 1e-6, the point is not marked. That holds
  while T times the scale of the payoffs is below about 1e9.
- Otherwise the equation is linearised about the averages x. A constant error b in the growth rates
  moves the logarithms by about (I / T - J)^-1 b, where J is the Jacobian. That is T b along a
  neutral direction, and the shift of the rest point along an attracting one. The point is marked if
  the worst signs of b move an abundance by more than 1e-6.
- If the drift exceeds 1, linearising says nothing. The point is then marked unless one strategy has
  taken over, and is a strict equilibrium by more than the error.

Rounding can also put the start on the wrong side of the border of a basin. The twin orbit of
`averages` is there for that.
"""

import numpy as np

from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals
from sweep.population import payoffs
from sweep.population.expansion import TYPICAL_ERROR
from sweep.population.points import PointBatch
from sweep.population.replicator.method import ACCURACY

_NEGLIGIBLE_ABUNDANCE = 1e-12


def may_drift(points: PointBatch) -> Bool[Flags, " point"]:
    """Return at which points the time is long enough for rounding to matter at all."""
    return 2 * TYPICAL_ERROR * points.payoffs.scale * float(points.settings.time) > ACCURACY


def depends_on_rounding(
    points: PointBatch, positions: Int[Indices, " chosen"], abundances: Float[Reals, "n chosen"]
) -> Bool[Flags, " chosen"]:
    """Return which of the points at these positions get the rounding mark."""
    marked = may_drift(points)[positions]
    if not marked.any():
        return marked
    # The second part is for the rounding of the growth rates during the integration.
    errors = payoffs.payoff_error(points) + TYPICAL_ERROR * points.payoffs.scale
    time, mutation = float(points.settings.time), float(points.settings.mutation)
    for n in np.flatnonzero(marked).tolist():
        position, x = int(positions[n]), abundances[:, n]
        error = errors[position]
        if 2 * error * time > 1:
            marked[n] = not _has_taken_over(points, position, x, error)
            continue
        present = np.flatnonzero(x > _NEGLIGIBLE_ABUNDANCE)
        matrix = payoffs.payoffs_among(points, present, position)
        response = _response(matrix, x[present], mutation / len(x), time)
        marked[n] = not error * np.abs(response).sum(axis=1).max() <= ACCURACY
    return marked


def _response(
    matrix: Float[Reals, "n n"], x: Float[Reals, " n"], inflow: float, time: float
) -> Float[Reals, "n n"]:
    """Return how far an error of 1 in the growth rate of j moves the abundance of i.

    A change y in the logarithms changes x by G y, with G = diag(x) - x x', and so the growth rates
    by (A - diag(inflow / x^2)) G y. J y is that less its mean under x, which moves nothing.
    """
    g = np.diag(x) - np.outer(x, x)
    by_frequency = matrix - np.diag(inflow / x**2)
    jacobian = (by_frequency - x @ by_frequency) @ g
    try:
        return np.asarray(g @ np.linalg.inv(np.eye(len(x)) / time - jacobian))
    except np.linalg.LinAlgError:
        return np.full(g.shape, np.inf)


def _has_taken_over(points: PointBatch, position: int, x: Float[Reals, " n"], error: float) -> bool:
    """Return whether the leader is alone, and any other strategy surely earns less against it."""
    leader = int(x.argmax())
    if x[leader] < 1 - ACCURACY:
        return False
    against_leader = payoffs.payoffs_among(points, np.arange(len(x)), position)[:, leader]
    return bool(np.all(np.delete(against_leader, leader) < against_leader[leader] - 2 * error))
