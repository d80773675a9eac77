"""Why an abundance is within 1e-9, and what the rounding mark does and does not promise.

An abundance passes through three stages, and its error is at most the sum of theirs:

    stage                           allowance                  status
    1. rounding of the payoffs      5e-10, or else a mark      estimated, and then probed
    2. fixation probabilities       about 1e-11                tested
    3. stationary distribution      5e-10                      proven, but for the cases below

So 1e-9 is an estimate as a whole, of which only the last stage has a proof.

The first two stages disturb the fixation probabilities. By the Markov chain tree theorem, the
abundance of each of n strategies is proportional to a sum of products of n - 1 of those. So if each
has a relative error of at most e, no abundance has one of more than about 2 (n - 1) e, however
small the probabilities are. That worst case needs every error to push the same way. The allowances
above take the effect to be about e, which is what the tests find and is not proven.

**1. The payoffs are floats.** Their error is taken to be 2^-51 of their scale, which is the bound
on their size from `payoffs.payoff_scale`. That is a typical figure. The proven bound for a pair's
chain (`sweep.model.markov.elimination.relative_error`) is at least 300 times larger. An error in a
payoff enters each of the N factors of a fixation probability, multiplied by beta. So beta N times
the scale is the condition number of rho, and `rounding_effect` estimates the relative error that
results. This is the only stage whose error can be large. The rounding mark, which is a value of the
dataset `population_mark`, is about it:

- If the effect is at most 5e-10, the point is not marked. That holds up to a condition number of
  about 1e6.
- If it is above 0.01, the point is marked. That holds from about 2e13.
- In between, the point is solved again, with each strategy's payoff against itself moved by a
  random amount of the size of the rounding. It is marked if an abundance then moves by more than
  5e-10. Under such strong selection, that happens only where takeovers in opposite directions are
  about equally likely, as between two ESSs on the border of risk dominance.

This is a probe and not a proof. It tries one perturbation, only of the diagonal, and a small amount
can itself be lost in rounding. So above a condition number of 1e6, a point on such a border can be
off by up to `rounding_effect` and have no mark. A mark sets no limit on the error.

**2. The fixation probabilities are computed** from those floats, as `sweep.population.fixation`
explains. Their relative error is about 2e-13 at most, unless the condition number is large, and
then it is a small fraction of the effect in stage 1. Those from `plain_fixation` are within 5e-12.

**3. The stationary distribution is computed** from those rates, in one of two ways (`algorithms`).

- Elimination never subtracts, so each abundance keeps a small relative error. `elimination` derives
  a bound, which is 3e-10 for 160 strategies. For more than about 190 it is above the allowance, and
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

# Selection is lowered to keep the condition number below this, since the exponents of
# extended-range floats must be whole numbers in a float.
_CONDITION_NUMBER_CAP = 1e16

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
    return np.minimum(points.selection, _CONDITION_NUMBER_CAP / np.maximum(size_times_scale, 1))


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
