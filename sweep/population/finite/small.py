"""Few strategies: many grid points at once, one in each lane."""

import numpy as np
from jax import Array

from sweep.arrays import Float
from sweep.kernels import Kernel, stored
from sweep.population.finite.elimination import stationary
from sweep.population.fixation import both_ways


def _shares(
    matrices: Float[Array, "lane focal opponent"],
    size: Float[Array, " lane"],
    selection: Float[Array, " lane"],
    *,
    long: bool,
) -> Float[Array, "lane strategy"]:
    count = matrices.shape[1]
    one, other = np.triu_indices(count, 1)
    entries = stored(matrices.reshape(len(matrices), -1).T)
    sides = (one, one), (one, other), (other, one), (other, other)
    rr, rm, mr, mm = stored([entries[focal * count + opponent] for focal, opponent in sides])
    chances = both_ways(rr, rm, mr, mm, size[None], selection[None], long=long)

    source = np.zeros((count, count), np.int32)
    source[one, other], source[other, one] = np.arange(2 * len(one)).reshape(2, -1)
    return stationary(chances.each(lambda x: x.reshape(-1, x.shape[-1])[source])).shares().T


small_shares = Kernel(_shares, static=("long",))
