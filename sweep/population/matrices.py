"""Fixation and abundance for a plain payoff matrix, whose floats are taken as exact."""

import math

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from sweep import kernels
from sweep.arrays import Float, Reals
from sweep.errors import InputError
from sweep.extended_range import ExtendedFloat
from sweep.inputs import numbers
from sweep.population.finite.elimination import stationary
from sweep.population.finite.large import SIDE, large_shares
from sweep.population.fixation import fixation_probabilities
from sweep.population.payoffs import padded
from sweep.population.settings import MAX_AT_ONCE, MAX_SIZE

_STRONGEST = 1e15  # selection times size times the range of payoffs
_MOST_ELIMINATED = 512
_PAIRS_AT_ONCE = 2**12  # on a CPU


def fixation(
    matrix: ArrayLike, size: int = 100, selection: float = 1
) -> Float[Reals, "resident mutant"]:
    """The chance that one mutant takes over a population of residents, under the Fermi rule.

    `matrix[i, j]` is what i earns against j, and nobody plays themselves. The diagonal of the
    result is 1/size. A chance below 1e-308 comes out as 0.
    """
    payoffs, size, selection = _checked(matrix, size, selection)
    mantissa, exponent = _all_pairs(payoffs, size, selection)
    with np.errstate(under="ignore"):
        chances = np.ldexp(mantissa, np.maximum(exponent, -2000).astype(np.int32))
    np.fill_diagonal(chances, 1 / size)
    return np.asarray(np.minimum(chances, 1))


def abundance(
    matrix: ArrayLike, size: int = 100, selection: float = 1
) -> Float[Reals, " strategy"]:
    """The share of time that the population spends with each strategy, if mutations are rare.

    It is the stationary distribution of the chain of `fixation`, each entry within 1e-9, however
    small the fixation probabilities are.
    """
    payoffs, size, selection = _checked(matrix, size, selection)
    count = len(payoffs)
    if count > _MOST_ELIMINATED:
        tensor = kernels.on_device(padded(payoffs[None], SIDE))
        point = np.ones((1, 1)), np.zeros((1, count)), np.array([size * 1.0]), np.array([selection])
        return np.asarray(large_shares(tensor, *point)[0])
    # A few sizes serve all, so that little is compiled. Nothing turns into the filling.
    room = max(16, 1 << (count - 1).bit_length())
    rates = np.zeros((2, room, room, 1))
    rates[0, count:, 0] = 1
    rates[:, :count, :count, 0] = _all_pairs(payoffs, size, selection)
    return np.array(_stationary(rates)[:count, 0])


def log_fixation(
    rr: Reals, rm: Reals, mr: Reals, mm: Reals, size: int, selection: float
) -> Float[Reals, "2 pair"]:
    """log rho of M among R, and of R among M, for pairs with these payoffs."""
    mantissa, exponent = _chances(np.stack(np.broadcast_arrays(rr, rm, mr, mm)), size, selection)
    return np.asarray(np.log(mantissa) + exponent * math.log(2))


def _checked(matrix: ArrayLike, size: object, selection: object) -> tuple[Reals, int, float]:
    """The same contest, with payoffs of the order of 1."""
    unfit = InputError("matrix: give a square matrix of real numbers, such as [[3, 0], [5, 1]].")
    try:
        given = np.asarray(matrix)
        if given.dtype.kind not in "biufO" or given.ndim != 2 or not 0 < len(given) == len(given.T):
            raise unfit
        if len(given) > MAX_AT_ONCE:
            raise InputError(
                f"matrix: has {len(given):,} strategies; the limit is {MAX_AT_ONCE:,}."
            )
        payoffs = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise unfit from None
    low, high = float(payoffs.min()), float(payoffs.max())
    if not math.isfinite(high - low):
        raise InputError("matrix: holds NaN or an infinite payoff. Give finite numbers.")
    population = numbers.read_integer(size, 2, MAX_SIZE, "size")
    beta = (
        selection
        if isinstance(selection, float)
        else float(numbers.read_number(selection, "selection"))
    )
    if not (beta >= 0 and beta * population * (high - low) <= _STRONGEST):
        raise InputError(
            f"selection: found {beta:g}. Give 0 or more, and keep selection times size times the "
            f"range of the payoffs up to {_STRONGEST:g}."
        )
    if 0 < low >= high / 2 or 0 > high <= low / 2:
        payoffs -= low  # which is then exact
    unit = math.frexp(high - low)[1]
    return np.ldexp(payoffs, -unit), population, math.ldexp(beta, unit) if high > low else 0.0


def _all_pairs(payoffs: Reals, size: int, selection: float) -> Float[Reals, "2 resident mutant"]:
    """Mantissas and exponents."""
    rates, own = np.zeros((2, *payoffs.shape)), payoffs.diagonal()
    for top in range(0, len(payoffs), step := max(1, 2**20 // len(payoffs))):
        r, m = np.nonzero(np.arange(top, top + step)[:, None] < np.arange(len(payoffs)))
        r += top
        found = _chances(np.stack([own[r], payoffs[r, m], payoffs[m, r], own[m]]), size, selection)
        rates[:, r, m], rates[:, m, r] = found[:, 0], found[:, 1]
    return rates


def _chances(
    payoffs: Float[Reals, "4 pair"], size: int, selection: float
) -> Float[Reals, "2 direction pair"]:
    width, count = kernels.block_size(_PAIRS_AT_ONCE), payoffs.shape[1]

    def block(start: int) -> Reals:
        lanes = np.zeros((4, width))
        lanes[:, : count - start] = payoffs[:, start : start + width]
        return np.array(_both_ways(*lanes, float(size), float(selection)))

    blocks = [block(0), *kernels.concurrent_map(block, range(width, count, width))]
    return np.concatenate(blocks, axis=-1)[..., :count]


def _shares(rates: Float[Array, "2 resident mutant 1"]) -> Float[Array, "strategy 1"]:
    return stationary(ExtendedFloat(*rates).tidy()).shares()


_both_ways = kernels.Kernel(fixation_probabilities)
_stationary = kernels.Kernel(_shares)
