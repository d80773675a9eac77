"""Many strategies: iteration where it proves its error, and elimination elsewhere."""

import threading

import numpy as np
from jax import Array

from sweep import kernels, tuning
from sweep.arrays import Float, Reals
from sweep.population.finite import mild
from sweep.population.finite.blocked import eliminated_shares
from sweep.population.finite.bounded import TOLERANCE
from sweep.population.finite.iteration import BAND, iterated_shares
from sweep.population.finite.method import MOST_AT_ONCE
from sweep.population.finite.pairs import Contest

SIDE = BAND
"""Coefficients are padded to a multiple of this."""

_compiling = threading.Lock()
_compiled: set[object] = set()


def large_shares(
    coefficients: Float[Array, "monomial padded padded"],
    weights: Float[Reals, "point monomial"],
    nudges: Float[Reals, "point strategy"],
    size: Float[Reals, " point"],
    selection: Float[Reals, " point"],
    sizes_vary: bool = False,
) -> Float[Reals, "point strategy"]:
    """Unless `sizes_vary` in the job, a small size is worth a kernel of its own."""
    count, padded = nudges.shape[1], coefficients.shape[1]
    each = weights, np.pad(nudges, [(0, 0), (0, padded - count)]), size, selection
    small_size = None if sizes_vary or size[0] > mild.LARGEST_SIZE else int(size[0])
    found = np.empty_like(nudges)
    for places in np.split(np.arange(len(size)), range(MOST_AT_ONCE, len(size), MOST_AT_ONCE)):
        contests = Contest(coefficients, count, *(x[np.resize(places, MOST_AT_ONCE)] for x in each))
        static = {"side": _block_side(padded), "small_size": small_size}
        with _compiling:  # before any thread fills its matrix, and memory peaks
            if (kind := (coefficients.shape, *static.values())) not in _compiled:
                iterated_shares(contests, 0, **static)
                tuning.return_spare_memory()
                _compiled.add(kind)
        shares, bounds = iterated_shares(contests, len(places), **static)
        found[places] = shares[: len(places), :count]
        for place in np.flatnonzero(~(bounds[: len(places)] <= TOLERANCE)):
            found[places[place]] = eliminated_shares(contests.at(place), side=SIDE)[:count]
    return found


def _block_side(padded: int) -> int:
    """The largest that suits the device and divides the matrix."""
    side = SIDE
    while padded % (2 * side) == 0 and (2 * side) ** 2 <= kernels.block_size(SIDE**2):
        side *= 2
    return side
