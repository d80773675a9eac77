"""Starting populations, as frequencies."""

from functools import lru_cache

import numpy as np

from sweep.arrays import Float, Reals


@lru_cache(maxsize=4)
def lattice(divisions: int) -> Float[Reals, "start strategy"]:
    """Every population of three strategies in positive multiples of 1/divisions."""
    low, high = np.triu_indices(divisions - 1, k=1)
    return np.stack([low + 1, high - low, divisions - 1 - high], axis=1) / divisions


@lru_cache(maxsize=16)
def quasi_random(strategies: int, samples: int, seed: int) -> Float[Reals, "start strategy"]:
    """Scrambled Sobol points, spread uniformly over the simplex."""
    from scipy.stats import qmc

    cube = qmc.Sobol(strategies, rng=seed).random_base2((samples - 1).bit_length())[:samples]
    spacings = -np.log(cube + 2.0**-31)  # the centres of Sobol's cells, so never 0 or 1
    return np.asarray(spacings / spacings.sum(axis=1, keepdims=True))
