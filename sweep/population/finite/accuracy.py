"""Why an abundance is within 1e-9, and what the rounding mark does and does not promise.

An abundance passes through three stages, and each adds an error. One fact links them. By the Markov
chain tree theorem, the abundance of each of n strategies is proportional to a sum of products of
n - 1 fixation probabilities. So if every one of those has a relative error of at most e, then no
abundance has one of more than about 2 (n - 1) e, however small the probabilities are. That is the
worst case. Errors of mixed sign add up to little more than e.

**1. The payoffs are rounded** to floats, by about 2^-51 of their scale. An error in a payoff enters
each of the N factors of a fixation probability, multiplied by beta. So beta N times the scale is
the condition number of rho, and `rounding_effect` estimates the relative error that results. This
is the only stage whose error can be large, and the rounding mark is about it:

- If the effect is at most 5e-10, the point is not marked. That holds up to a condition number of
  about 1e6.
- If it is above 0.01, the point is marked. That holds from about 2e13.
- In between, the point is solved again, with each strategy's payoff against itself moved by a
  random amount of the size of the rounding. It is marked if an abundance then moves by more than
  5e-10. Under such strong selection that takes a tie, or very nearly one.

This is a probe and not a proof. It tries one perturbation, and only of the diagonal. A mark says
that the abundances may be wrong by more than 1e-9, and sets no limit on their error. No mark says
that the estimate or the probe found no such error.

**2. The fixation probabilities are computed** from those floats, as `sweep.population.fixation`
explains. Their relative error is about 2e-13 at most, unless the condition number is large, and
then it is a small fraction of the effect in stage 1. Those from `plain_fixation` are within 5e-12.
Both figures are tested and not proven.

**3. The stationary distribution is computed** from those rates, in one of two ways (`algorithms`).

- Elimination never subtracts, so each abundance keeps a small relative error. `elimination` derives
  a bound, which is 3e-10 for 160 strategies. For more than about 240 the bound is above 1e-9, and
  the accuracy rests on tests, which find 1e-11.
- Iteration is accepted only if the theorem in `error_bound` shows that every abundance is within
  5e-10 of that for the computed rates. One term of its allowance for rounding is an estimate: see
  `iteration._jump_rounding`. Any other point is solved by elimination.
"""

from collections.abc import Callable

import numpy as np

from sweep.arrays import Bool, Flags, Float, Indices, Reals
from sweep.population import payoffs
from sweep.population.finite.method import ACCURACY
from sweep.population.points import PointBatch

NEGLIGIBLE_EFFECT = ACCURACY / 2
"""The part of the promised accuracy that is allowed to the rounding of the payoffs."""

# The error of a payoff, as a fraction of its scale. This is a few times what occurs.
_PAYOFF_ROUNDING = 2.0**-51

# Above this effect, one perturbation may not show what rounding can do.
_LARGEST_PROBED_EFFECT = 1e-2

# Above this, the exponents of extended-range floats are too large for a float to hold exactly.
_LARGEST_CONDITION_NUMBER = 1e16

PerturbedSolver = Callable[
    [Indices, Float[Reals, "point strategy"]], Float[Reals, "point strategy"]
]
"""Gives the abundances at some positions of a batch, with these amounts added to self-payoffs."""


def rounding_effect(points: PointBatch) -> Float[Reals, " point"]:
    """Estimate the relative error that the rounding of the payoffs can cause in rho."""
    scale = payoffs.payoff_scale(points.job, points)
    return points.selection * points.size * _PAYOFF_ROUNDING * scale


def capped_selection(points: PointBatch) -> Float[Reals, " point"]:
    """Return beta, lowered where it is too large for the kernels. Such points are all marked."""
    size_times_scale = points.size * payoffs.payoff_scale(points.job, points)
    return np.minimum(points.selection, _LARGEST_CONDITION_NUMBER / np.maximum(size_times_scale, 1))


def depends_on_rounding(
    points: PointBatch, abundances: Float[Reals, "point strategy"], solve: PerturbedSolver
) -> Bool[Flags, " point"]:
    """Return which points get the rounding mark, by the rule in the module's docstring."""
    effect = rounding_effect(points)
    marked = effect > _LARGEST_PROBED_EFFECT
    probed = np.flatnonzero((effect > NEGLIGIBLE_EFFECT) & ~marked)
    if len(probed):
        # Every point gets the same pattern, so that its mark does not depend on its tile.
        pattern = np.random.default_rng(0).standard_normal(abundances.shape[1])
        rounding = _PAYOFF_ROUNDING * payoffs.payoff_scale(points.job, points)[probed]
        perturbed = solve(probed, rounding[:, None] * pattern)
        marked[probed] = np.abs(perturbed - abundances[probed]).max(axis=1) > NEGLIGIBLE_EFFECT
    return marked
