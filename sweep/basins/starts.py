"""The initial populations whose winners are counted, as frequencies."""

from functools import lru_cache

import numpy as np

from sweep.arrays import Float, Reals

_HALF_A_SOBOL_CELL = 2.0**-31
"""SciPy's Sobol points are multiples of 2^-30. With this added, none is 0 or 1."""


@lru_cache(maxsize=4)
def lattice(divisions: int) -> Float[Reals, "start strategy"]:
    """Return every population of three strategies in positive multiples of 1/divisions.

    There are (divisions - 1)(divisions - 2)/2, one for each way to cut the unit interval twice.
    """
    low, high = np.triu_indices(divisions - 1, k=1)
    return np.stack([low + 1, high - low, divisions - 1 - high], axis=1) / divisions


@lru_cache(maxsize=16)
def quasi_random(strategies: int, samples: int, seed: int) -> Float[Reals, "start strategy"]:
    """Return populations spread uniformly over the simplex, from scrambled Sobol points u.

    If u is uniform on the cube, the -log(u_i) are independent exponential variates. Divided by
    their sum, they are uniform on the simplex.
    """
    from scipy.stats import qmc  # slow to import, and needed only for four or more strategies

    cube = qmc.Sobol(strategies, rng=seed).random_base2((samples - 1).bit_length())[:samples]
    exponentials = -np.log(cube + _HALF_A_SOBOL_CELL)
    return np.asarray(exponentials / exponentials.sum(axis=1, keepdims=True))
