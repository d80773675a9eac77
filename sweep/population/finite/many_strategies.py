"""The abundances of many strategies: iteration where it bounds its error, and else elimination."""

import threading
from functools import partial

import numpy as np
from jax import Array

from sweep import kernels, resuming, tuning
from sweep.arrays import Float, Reals
from sweep.population.finite import plain_fixation
from sweep.population.finite.algorithms import ITERATED_POINTS_PER_CALL
from sweep.population.finite.blocked import eliminated_abundances
from sweep.population.finite.error_bound import LARGEST_BOUND
from sweep.population.finite.iteration import iterated_abundances
from sweep.population.finite.rate_matrix import BLOCK_SIDE, FinitePopulation

_ALIGNMENT_BYTES = 64
_FLOAT_BYTES = 8

_compile_lock = threading.Lock()
_compiled: set[object] = set()


def abundances_of_many(
    coefficients: Float[Array, "term padded padded"],
    count: int,
    term_values: Float[Reals, "point term"],
    size: Float[Reals, " point"],
    selection: Float[Reals, " point"],
    size_is_swept: bool = False,
) -> Float[Reals, "point strategy"]:
    """Return the abundances at some points. The arguments are those of a `FinitePopulation`.

    The result of the iteration is kept only where its bound is at most LARGEST_BOUND. A small
    population size gets a kernel of its own, unless the job sweeps the size.
    """
    point_count, padded_count = len(term_values), coefficients.shape[1]
    per_point = term_values, size, selection
    side = _filling_side(padded_count)
    has_small_size = not size_is_swept and size[0] <= plain_fixation.LARGEST_SIZE
    small_size = int(size[0]) if has_small_size else None

    abundances = np.empty((point_count, count))
    for start in range(0, point_count, ITERATED_POINTS_PER_CALL):
        points = np.arange(start, min(start + ITERATED_POINTS_PER_CALL, point_count))
        filled = np.resize(points, ITERATED_POINTS_PER_CALL)
        populations = FinitePopulation(coefficients, count, *(x[filled] for x in per_point))
        _compile_once(populations, side, small_size)
        iterated, bounds = iterated_abundances(
            populations, len(points), side=side, small_size=small_size
        )
        for n, point in enumerate(points):
            if bounds[n] <= LARGEST_BOUND:  # which is false for NaN
                abundances[point] = iterated[n, :count]
            else:
                eliminate = partial(_eliminated, populations.at(n), count)
                (abundances[point],) = resuming.once(f"point {point}", 1 / point_count, eliminate)
    return abundances


def _eliminated(population: FinitePopulation, count: int) -> list[Reals]:
    """Return the abundances by elimination, which is slow enough to be saved point by point."""
    return [eliminated_abundances(population)[:count]]


def padded_zeros(terms: int, count: int) -> Float[Reals, "term padded padded"]:
    """Return room for coefficients, aligned so that a CPU device uses it without a copy."""
    side = count + -count % BLOCK_SIDE
    length = terms * side**2
    flat = np.zeros(length + _ALIGNMENT_BYTES // _FLOAT_BYTES)
    start = -flat.ctypes.data % _ALIGNMENT_BYTES // _FLOAT_BYTES
    return flat[start : start + length].reshape(terms, side, side)


def pad_to_blocks(
    coefficients: Float[Reals, "term strategy strategy"],
) -> Float[Reals, "term padded padded"]:
    terms, count, _ = coefficients.shape
    padded = padded_zeros(terms, count)
    padded[:, :count, :count] = coefficients
    return padded


def _compile_once(populations: FinitePopulation, side: int, small_size: int | None) -> None:
    """Compile, and free the compiler's memory, before any thread fills a matrix of rates.

    The peak of memory would otherwise be the sum of the two.
    """
    signature = populations.coefficients.shape, side, small_size
    with _compile_lock:
        if signature not in _compiled:
            iterated_abundances(populations, 0, side=side, small_size=small_size)
            tuning.return_spare_memory()
            _compiled.add(signature)


def _filling_side(padded_count: int) -> int:
    """Return the largest side of a block of rates that suits the device and divides the matrix."""
    side = BLOCK_SIDE
    while padded_count % (2 * side) == 0 and (2 * side) ** 2 <= kernels.block_size(BLOCK_SIDE**2):
        side *= 2
    return side
