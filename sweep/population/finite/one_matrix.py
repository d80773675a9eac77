"""Fixation probabilities and abundances for payoffs that are given as NumPy arrays.

A few compiled shapes serve every number of strategies here, since a script may ask about many
different matrices once each.
"""

import math

import numpy as np
from jax import Array

from sweep import kernels
from sweep.arrays import Float, Reals
from sweep.extended_range import ExtendedFloat
from sweep.population.finite.algorithms import Algorithm, choose_algorithm
from sweep.population.finite.elimination import stationary_weights
from sweep.population.finite.many_strategies import abundances_of_many, pad_to_blocks
from sweep.population.fixation import fixation_probabilities

_PAIRS_PER_CALL = 2**12  # on a CPU
_PAIRS_IN_MEMORY = 2**20
_LEAST_PADDED_COUNT = 16
_STATES_IN_ONE_LOOP = 192  # For 256 strategies, that halves the compiling, which is most of a job.


def matrix_abundances(
    matrix: Float[Reals, "strategy strategy"], size: int, selection: float
) -> Float[Reals, " strategy"]:
    """Return the abundances for one payoff matrix."""
    count = len(matrix)
    if choose_algorithm(count, one_matrix=True) is Algorithm.ITERATION:
        abundances = abundances_of_many(
            kernels.on_device(pad_to_blocks(matrix[None])),
            count,
            term_values=np.ones((1, 1)),
            size=np.array([float(size)]),
            selection=np.array([selection]),
        )
        return np.asarray(abundances[0])

    # The padding leads to the first strategy, and nothing leads to it, so its abundance is 0.
    padded_count = max(_LEAST_PADDED_COUNT, 1 << (count - 1).bit_length())
    rates = np.zeros((2, padded_count, padded_count, 1))
    rates[0, count:, 0] = 1
    rates[:, :count, :count, 0] = fixation_matrix(matrix, size, selection)
    return np.array(_stationary_kernel(rates)[:count, 0])


def fixation_matrix(
    matrix: Float[Reals, "strategy strategy"], size: int, selection: float
) -> Float[Reals, "2 strategy strategy"]:
    """Return the mantissas and the exponents of rho[resident, mutant], with 0 on the diagonal."""
    count, self_payoffs = len(matrix), matrix.diagonal()
    rates = np.zeros((2, count, count))
    rows_at_once = max(1, _PAIRS_IN_MEMORY // count)
    for top in range(0, count, rows_at_once):
        r, m = np.nonzero(np.arange(top, top + rows_at_once)[:, None] < np.arange(count))
        r += top
        payoffs = np.stack([self_payoffs[r], matrix[r, m], matrix[m, r], self_payoffs[m]])
        both = _pair_fixation(payoffs, size, selection)
        rates[:, r, m] = both[:, 0]
        rates[:, m, r] = both[:, 1]
    return rates


def log_fixation(
    rr: Float[Reals, " #pair"],
    rm: Float[Reals, " #pair"],
    mr: Float[Reals, " #pair"],
    mm: Float[Reals, " #pair"],
    size: int,
    selection: float,
) -> Float[Reals, "2 pair"]:
    """Return log rho of M among R, and of R among M, for pairs with these payoffs."""
    payoffs = np.stack(np.broadcast_arrays(rr, rm, mr, mm))
    mantissa, exponent = _pair_fixation(payoffs, size, selection)
    return np.asarray(np.log(mantissa) + exponent * math.log(2))


def _pair_fixation(
    payoffs: Float[Reals, "4 pair"], size: int, selection: float
) -> Float[Reals, "2 direction pair"]:
    """Return the mantissas and the exponents of `fixation_probabilities`."""
    width, pair_count = kernels.block_size(_PAIRS_PER_CALL), payoffs.shape[1]

    def solve_block(start: int) -> Float[Reals, "2 direction lane"]:
        lanes = np.zeros((4, width))
        lanes[:, : pair_count - start] = payoffs[:, start : start + width]
        return np.array(_fixation_kernel(*lanes, float(size), float(selection)))

    # The first block goes alone, so that only one thread compiles.
    blocks = [solve_block(0), *kernels.concurrent_map(solve_block, range(width, pair_count, width))]
    return np.concatenate(blocks, axis=-1)[..., :pair_count]


def _stationary(rates: Float[Array, "2 strategy strategy 1"]) -> Float[Array, "strategy 1"]:
    return stationary_weights(ExtendedFloat(*rates).normalised(), _STATES_IN_ONE_LOOP).proportions()


_fixation_kernel = kernels.Kernel(fixation_probabilities)
_stationary_kernel = kernels.Kernel(_stationary)
