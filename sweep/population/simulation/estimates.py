"""Means and standard errors from the sums of independent chains, and whether the chains agree."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Bool, Flags, Float, Reals

# How far the chains' means may lie from the mean of all, in standard deviations among the
# residents. The first is about Gelman and Rubin's R of 1.1; the second finds one trapped chain.
_TYPICALLY = 0.4
_AT_MOST = 1.5


class Estimates(NamedTuple):
    means: Float[Reals, "trait point"]
    errors: Float[Reals, "trait point"]
    unmixed: Bool[Flags, " point"]


def estimates(sums: Float[Reals, "3 trait point chain"], burn_in: int, counted: int) -> Estimates:
    """From each chain's sums in the burn-in, after it, and of squares after it."""
    early, late, squares = sums
    chains = sums.shape[-1]
    own = late / counted
    means = own.mean(-1, keepdims=True)
    variance = own.var(-1, ddof=1) / chains

    # Chains that all sit in one resident agree exactly, yet would leave it now and then. So allow
    # for one more excursion, as weighty as the way in from the starts. Elsewhere this adds little.
    variance += ((early - burn_in * means) ** 2).mean(-1) / (counted * chains) ** 2

    # A chain that has met the equivalent of k independent residents strays by about 1/sqrt(k).
    spread = np.sqrt(np.maximum(squares.mean(-1, keepdims=True) / counted - means**2, 0))
    rounding = 1e-7 * np.abs(means) + 1e-12
    unmixed = np.abs(own - means) > _AT_MOST * spread + rounding
    unmixed |= own.std(-1, keepdims=True) > _TYPICALLY * spread + rounding
    return Estimates(means[..., 0], np.sqrt(variance), unmixed.any((0, 2)))
