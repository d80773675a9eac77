"""Within kernels: the abundances of few strategies, at many grid points side by side."""

from functools import partial

import jax
import numpy as np
from jax import Array

from sweep.arrays import Float, Indices
from sweep.kernels import Kernel, materialise
from sweep.population.finite.elimination import stationary_weights
from sweep.population.fixation import fixation_probabilities

# The processor's vectors run along the last axis. For few strategies that should be the lanes,
# which is 1.3 times as fast for 16. From this many on it should be a matrix's rows, which is 1.4
# times as fast for 64, and 1.5 times for 128.
_LEAST_FOR_LANES_FIRST = 64


def _side_by_side_abundances(
    matrices: Float[Array, "lane strategy strategy"],
    size: Float[Array, " lane"],
    selection: Float[Array, " lane"],
) -> Float[Array, "lane strategy"]:
    """Return the abundances for each lane's payoff matrix, by GTH elimination."""
    count = matrices.shape[1]
    flat_matrices = matrices.reshape(len(matrices), -1)
    solve = partial(_abundances, count)
    if count >= _LEAST_FOR_LANES_FIRST:
        return jax.vmap(solve)(flat_matrices, size, selection)
    return solve(materialise(flat_matrices.T), size, selection).T


def _abundances(
    count: int,
    flat_matrix: Float[Array, "pair *lane"],
    size: Float[Array, "*lane"],
    selection: Float[Array, "*lane"],
) -> Float[Array, "strategy *lane"]:
    def payoff(focal: Indices, opponent: Indices) -> Array:
        return flat_matrix[focal * count + opponent]

    r, m = np.triu_indices(count, 1)
    rr, rm, mr, mm = materialise([payoff(r, r), payoff(r, m), payoff(m, r), payoff(m, m)])
    both = fixation_probabilities(rr, rm, mr, mm, size[None], selection[None])

    # Where each rate stands in `both`, once that is flattened. The diagonal is never read.
    position = np.zeros((count, count), np.int32)
    position[r, m] = np.arange(len(r))
    position[m, r] = np.arange(len(r)) + len(r)
    rates = both.rearranged(lambda x: x.reshape(-1, *size.shape)[position])
    return stationary_weights(rates).proportions()


side_by_side_abundances = Kernel(_side_by_side_abundances)
