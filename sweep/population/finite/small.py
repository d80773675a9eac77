"""Few strategies: many grid points at once, one in each lane."""

from functools import partial

import jax
import numpy as np
from jax import Array

from sweep.arrays import Float
from sweep.extended_range import Lanes
from sweep.kernels import Kernel, materialise
from sweep.population.finite.elimination import stationary
from sweep.population.fixation import fixation_probabilities

LONG_ROWS = 64
"""From this many strategies on, a matrix's rows fill the vectors better than the lanes do."""


def _shares(
    matrices: Float[Array, "lane focal opponent"],
    size: Float[Array, " lane"],
    selection: Float[Array, " lane"],
    *,
    long: bool,
) -> Float[Array, "lane strategy"]:
    count = matrices.shape[1]
    entries, solve = matrices.reshape(len(matrices), -1), partial(_solve, count, long)
    if count >= LONG_ROWS:
        return jax.vmap(solve)(entries, size, selection)
    return solve(materialise(entries.T), size, selection).T


def _solve(
    count: int, long: bool, entries: Float[Array, "entry *lane"], size: Lanes, selection: Lanes
) -> Float[Array, "strategy *lane"]:
    one, other = np.triu_indices(count, 1)
    sides = (one, one), (one, other), (other, one), (other, other)
    rr, rm, mr, mm = materialise([entries[focal * count + opponent] for focal, opponent in sides])
    chances = fixation_probabilities(rr, rm, mr, mm, size[None], selection[None], long=long)

    source = np.zeros((count, count), np.int32)
    source[one, other], source[other, one] = np.arange(2 * len(one)).reshape(2, -1)
    return stationary(chances.each(lambda x: x.reshape(-1, *size.shape)[source])).shares()


small_shares = Kernel(_shares, static=("long",))
