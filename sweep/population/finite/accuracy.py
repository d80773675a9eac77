"""Why an abundance is within 1e-9, and what the rounding mark does and does not promise.

An abundance passes through three stages, and its error is at most the sum of theirs:

    stage                           allowance                  status
    1. rounding of the payoffs      5e-10, or else a mark      proven, but for the case below
    2. fixation probabilities       about 1e-11                tested
    3. stationary distribution      5e-10                      proven, but for the cases below

So 1e-9 is an estimate as a whole.

**1. The payoffs are floats.** This is the only stage whose error can be large, and the rounding
mark, which is a value of the dataset `population_mark`, is about it. `payoffs.payoff_error` proves
that no payoff is wrong by more than d. With n strategies, that bounds the abundances as follows.

- The mutants' advantage is wrong by at most 2 d, and each term of 1 / rho has at most N - 1 factors
  exp(-beta advantage). So log rho is wrong by at most e = 2 beta (N - 1) d.
- By the Markov chain tree theorem, each abundance is proportional to a sum of products of n - 1
  fixation probabilities. So the odds p / (1 - p) of any strategy, or of any set of them, are wrong
  by at most a factor F = exp(2 (n - 1) e), and p by at most p (1 - p) (F - 1).

A point at which that is within the allowance gets no mark. It is so under moderate selection, and
wherever one strategy has nearly everything. Otherwise `enclosure` gives sharper bounds, if the
strategies are few enough for elimination. A point that neither bound clears is marked. So is every
point whose condition number, beta N times the scale of the payoffs, is above about 2e13. A mark
sets no limit on the error.

The exception is for a condition number of up to about 1e6, in any job but a matrix game of up to 32
strategies. Such a point is never marked, although the bounds may not clear it. They take each
rounding in a pair's chain, and the errors of all n - 1 probabilities, to push the same way. For
4,096 strategies with nine nodes, that is 2e7 times `rounding_effect`, and would mark
beta N = 10. Here the accuracy rests on that estimate, which the tests compare with exact payoffs.

**2. The fixation probabilities are computed** from those floats, as `sweep.population.fixation`
explains. Their relative error is about 2e-13 at most, unless the condition number is large, and
then the part that grows is counted in stage 1. Those from `plain_fixation` are within 5e-12.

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

from sweep.arrays import UNIT_ROUNDOFF, Bool, Flags, Float, Indices, Reals
from sweep.population import payoffs
from sweep.population.expansion import TYPICAL_ERROR
from sweep.population.finite.algorithms import Algorithm, choose_algorithm
from sweep.population.finite.method import ACCURACY
from sweep.population.points import PointBatch

NEGLIGIBLE_EFFECT = ACCURACY / 2
"""The part of the promised accuracy that is allowed to the rounding of the payoffs."""

# In a larger matrix game, ordinary points would need the enclosure, which triples their time.
_MOST_STRATEGIES_ALWAYS_PROVEN = 32

# Above this effect, sums of the exponents of extended-range floats may be inexact.
_LARGEST_UNMARKED_EFFECT = 1e-2

# Selection is lowered to keep the condition number below this, since the exponents of
# extended-range floats must be whole numbers in a float.
_CONDITION_NUMBER_CAP = 1e16

_LOST_TO_UNDERFLOW = 1e-290  # far more than all abundances that have become 0
_LARGEST_EXPONENT = 700  # floats end at exp(709)

Enclosure = Callable[[Indices, Reals, Reals], Float[Reals, "chosen 2 strategy"]]
"""Bounds the abundances at some positions of a batch, given two margins for each of its points.

They are added. The first is for a pair whose terms are as large as the scale, and is in proportion
to them. The second is the same for every pair.
"""


def rounding_effect(points: PointBatch) -> Float[Reals, " point"]:
    """Estimate the relative error that the rounding of the payoffs causes in rho."""
    return points.selection * points.size * TYPICAL_ERROR * points.payoffs.scale


def fixation_error(points: PointBatch, further_error: float = 0) -> Float[Reals, " point"]:
    """Return e, a bound on the error that the rounding of the payoffs causes in log rho.

    It bounds that in the log odds of a takeover too, since 1 / rho - 1 is a sum of the same terms.
    `further_error` adds to the relative error of a pair's average.
    """
    payoff_error = payoffs.payoff_error(points) + _kernel_error(points)
    payoff_error += further_error * points.payoffs.scale
    return 2 * points.selection * (points.size - 1) * payoff_error


def capped_selection(points: PointBatch) -> Float[Reals, " point"]:
    """Return beta, lowered where it is too large for the kernels. Such points are all marked."""
    size_times_scale = points.size * points.payoffs.scale
    return np.minimum(points.selection, _CONDITION_NUMBER_CAP / np.maximum(size_times_scale, 1))


def _abundance_error(
    points: PointBatch, abundances: Float[Reals, "point strategy"]
) -> Float[Reals, " point"]:
    """Return p (1 - p) (F - 1), for the largest p (1 - p) that any set of strategies can have."""
    is_leader = np.zeros(abundances.shape, bool)
    is_leader[np.arange(len(points)), abundances.argmax(axis=1)] = True
    others = abundances.sum(axis=1, where=~is_leader)
    return np.asarray(np.clip(others, _LOST_TO_UNDERFLOW, 1 / 4) * _odds_error(points))


def needs_proof(points: PointBatch) -> Bool[Flags, " point"]:
    """Return which points are marked unless a bound from their abundances clears them."""
    needed = rounding_effect(points) > NEGLIGIBLE_EFFECT
    is_small = points.job.strategies.size <= _MOST_STRATEGIES_ALWAYS_PROVEN
    if is_small and payoffs.pairs_earn_stage_payoffs(points):
        needed |= _odds_error(points) / 4 > NEGLIGIBLE_EFFECT
    return needed


def depends_on_rounding(
    points: PointBatch, abundances: Float[Reals, "point strategy"], enclose: Enclosure | None
) -> Bool[Flags, " point"]:
    """Return which points get the rounding mark, by the rule in the module's docstring."""
    doubtful = needs_proof(points)
    if not doubtful.any():
        return doubtful
    is_beyond_kernels = rounding_effect(points) > _LARGEST_UNMARKED_EFFECT
    doubtful &= (_abundance_error(points, abundances) > NEGLIGIBLE_EFFECT) & ~is_beyond_kernels
    if enclose and doubtful.any():
        positions = np.flatnonzero(doubtful)
        # The last part makes up for the rounding of a payoff to which the margin is added.
        margins = 2 * (payoffs.payoff_error(points) + UNIT_ROUNDOFF * points.payoffs.scale)
        bounds = enclose(positions, margins, 2 * _kernel_error(points))
        distances = np.abs(bounds - abundances[positions, None])
        doubtful[positions] = ~(distances.max(axis=(1, 2)) <= NEGLIGIBLE_EFFECT)
    return doubtful | is_beyond_kernels


def _odds_error(points: PointBatch) -> Float[Reals, " point"]:
    """Return F - 1, a bound on the relative error of the odds of any set of strategies."""
    log_factor = 2 * (points.job.strategies.size - 1) * fixation_error(points)
    return np.asarray(np.expm1(np.minimum(log_factor, _LARGEST_EXPONENT)))


def _kernel_error(points: PointBatch) -> Float[Reals, " point"]:
    """Return the part of stage 2 that grows with beta, as an error in the payoffs. It adds to d.

    In `fixation` that is the rounding of the small parts, of which 16 times the estimate is taken.
    `plain_fixation` rounds the advantages themselves, a few times each.
    """
    roundings = 16 * (2.0**-26 + points.size**2 * 2.0**-46)
    if choose_algorithm(points.job.strategies.size) is Algorithm.ITERATION:
        roundings += 8
    return np.asarray(roundings * UNIT_ROUNDOFF * points.payoffs.scale)
