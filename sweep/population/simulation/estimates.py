"""Means and standard errors from the sums of independent chains, and whether the chains agree."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Bool, Flags, Float, Reals

# How far the chains' means may lie from the mean of all, in standard deviations of the trait among
# the residents. A chain that has met k independent residents is off by about 1/sqrt(k) of that.
MOST_TYPICAL_DEVIATION = 0.4  # about a Gelman-Rubin statistic of 1/sqrt(1 - 0.4^2) = 1.1
_MOST_SINGLE_DEVIATION = 1.5  # finds one trapped chain

# A variance from sums of squares loses half the digits, so smaller differences are not evidence.
_RELATIVE_ROUNDING = 1e-7
_ABSOLUTE_ROUNDING = 1e-12

_LARGEST_TOTAL_VARIATION = 0.01


class TraitEstimates(NamedTuple):
    """Each trait's long-run mean and standard error, and the points whose chains disagree."""

    means: Float[Reals, "trait point"]
    errors: Float[Reals, "trait point"]
    unmixed: Bool[Flags, " point"]


def estimate_traits(
    sums: Float[Reals, "3 trait point chain"], burn_in: int, counted: int
) -> TraitEstimates:
    """Estimate from each chain's sums in the burn-in, after it, and of squares after it.

    There are C chains, each with `burn_in` steps and then n = `counted` more. Steps within a chain
    are correlated, but the chains are independent, so the method is that of independent
    replications. With m_c the mean of chain c after its burn-in, and m the mean of those,

        error^2 = sum of (m_c - m)^2 / (C (C - 1))  +  mean of (B_c - burn_in * m)^2 / (n C)^2.

    The second term is a heuristic, in which B_c is the sum over the burn-in. Chains that all sit in
    one resident agree exactly, yet would leave it now and then. So it allows for one excursion that
    was not seen, as weighty as the way in from the start. Elsewhere it adds little.

    A point is unmixed if, for some trait, the m_c scatter too widely or one lies too far from m.
    """
    burn_in_sums, counted_sums, square_sums = sums
    chains = sums.shape[-1]
    chain_means = counted_sums / counted
    means = chain_means.mean(-1, keepdims=True)

    variance = chain_means.var(-1, ddof=1) / chains
    excursions = burn_in_sums - burn_in * means
    variance += (excursions**2).mean(-1) / (counted * chains) ** 2

    mean_squares = square_sums.mean(-1, keepdims=True) / counted
    trait_deviation = np.sqrt(np.maximum(mean_squares - means**2, 0))
    rounding = _RELATIVE_ROUNDING * np.abs(means) + _ABSOLUTE_ROUNDING
    scatter = chain_means.std(-1, keepdims=True)
    unmixed = np.abs(chain_means - means) > _MOST_SINGLE_DEVIATION * trait_deviation + rounding
    unmixed |= scatter > MOST_TYPICAL_DEVIATION * trait_deviation + rounding
    return TraitEstimates(means[..., 0], np.sqrt(variance), unmixed.any((0, 2)))


def rounding_may_show(log_odds_error: Float[Reals, " point"], steps: int) -> Bool[Flags, " point"]:
    """Return where the rounding of the payoffs might change the chance of some result by over 1%.

    The argument bounds the error e in the log odds of each takeover. By Hoeffding's lemma, a step
    then adds at most e^2 / 8 to the Kullback-Leibler divergence between a run with rounded payoffs
    and one with exact payoffs. By Pinsker's inequality, no event differs in its probability by more
    than e sqrt(steps) / 4. One such event is that a mean lies within two standard errors of the
    truth. This is a proven bound, and holds for any number of strategies.
    """
    return np.asarray(log_odds_error * np.sqrt(steps) / 4 > _LARGEST_TOTAL_VARIATION)
