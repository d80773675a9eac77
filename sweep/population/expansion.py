"""The stage payoffs at many points in floats, in a form in which little cancels.

Long-run averages are linear. So if the payoff of each row s, which is an environment and a state,
is written as

    offset(point) + sum over terms k of coefficients[s, k] * values[k](point),

then each pair's chain is solved once for each column of coefficients, and serves every point. Only
differences of payoffs drive a population, so the offset is left out until a mean payoff is
reported. Rounding errors are in proportion to the *scale*, the sum over k of
max |coefficients[:, k]| * |values[k]|. That should not be far above the *spread*, the largest
difference between two rows. There are two choices of terms.

**Monomials,** over the payoffs' common denominator, with no offset. Their values are quick to find
in floats. They are used if, at every grid point, the scale is at most 64 times the spread, and the
denominator is as well conditioned.

**Differences of payoffs** otherwise, as for (x - 1000)^6 near x = 1000. One row is the offset, and
the terms are the differences between some other rows and that one. Those rows are chosen so that
every difference is a combination of theirs with coefficients from -2 to 2: they are a barycentric
spanner. Their values are computed exactly, and then rounded. No value exceeds the spread, so the
scale is at most twice the number of terms times the spread. That holds at every point, however wide
the grid is and however far it lies from the origin.

Neither choice keeps the digits of a payoff that is far below the spread: see `mean_payoff`.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from sweep import caches
from sweep.algebra.point_values import AxisValues, RationalTerms, rounded_ratios
from sweep.algebra.rationals import to_fmpq, to_fraction
from sweep.arrays import UNIT_ROUNDOFF, Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import index_batches
from sweep.model.game.table import CoefficientTable, Exponents

TYPICAL_ERROR = 4 * UNIT_ROUNDOFF
"""An estimate of the error of a pair's payoff, over the scale. It is a few times what occurs."""

_MOST_CANCELLATION = 64
# This is for constants that are floats already, and for large tables of constants. Those may have a
# million rows, whose exact differences take seconds.
_MOST_CANCELLATION_IN_CONSTANTS = 2**12

_LARGEST_COEFFICIENT = 2
_MOST_ROWS_EXAMINED = 2**12


class PayoffExpansion(NamedTuple):
    """The stage payoffs at a batch of points, as the module's docstring writes them."""

    coefficients: Float[Reals, "row term"]
    values: Float[Reals, "term point"]
    offset: Float[Reals, " point"]
    offset_row: int | None
    """The row whose payoff is the offset, or None if the terms are monomials."""
    scale: Float[Reals, " point"]
    """A bound on the size of every payoff less the offset, and of every partial sum of one."""
    error: Float[Reals, " point"]
    """A proven bound on the error of such a payoff, if it is summed over the terms in floats."""


def expand_payoffs(
    job: Job, axis_values: AxisValues, indices: Int[Indices, "axis point"]
) -> PayoffExpansion:
    """Return the expansion at some points, which need not be on the grid.

    All points of the grid get the same terms, so a point's payoffs do not depend on its batch.
    """
    if monomials := _monomials_for_grid(job):
        pairs = zip(axis_values, indices, strict=True)
        coordinates = [np.array(along, np.float64)[chosen] for along, chosen in pairs]
        if expansion := monomials.at(coordinates, indices.shape[1]):
            return expansion
    try:
        return _differences(job).at(axis_values, indices)
    except OverflowError:
        raise InputError(
            f"{job.source}: a payoff is above 1e308 here, and a population needs floats. Rescale "
            "the game, or choose smaller values of its parameters."
        ) from None


def weighted_sum(
    coefficients: Float[Reals, "term ..."], weights: Float[Reals, "term ..."]
) -> Reals:
    """Return the sum over the first axis of coefficients * weights.

    Unlike a matrix product it adds in one fixed order, so a point's value does not depend on which
    other points are in its batch.
    """
    pairs = zip(coefficients, weights, strict=True)
    return np.asarray(sum(coefficient * weight for coefficient, weight in pairs))


def _summing_roundings(terms: int) -> int:
    """Count the roundings that a term of a sum can meet, beside those of its value.

    There is one for its coefficient, one for the product, one for each other term, and a spare one
    that covers products of errors.
    """
    return terms + 2


class _Monomials:
    """The monomials of a table as terms."""

    def __init__(self, table: CoefficientTable) -> None:
        self.table = table
        self.coefficients = table.coefficients
        self.largest = np.abs(self.coefficients).max(axis=0)
        # The spread among these few rows stands in for that among all, which is no smaller.
        extremes = np.r_[self.coefficients.argmin(axis=0), self.coefficients.argmax(axis=0)]
        self.extreme_rows = self.coefficients[np.unique(extremes)]
        self.are_exact = _holds_only_floats(table)
        self.most_cancellation = _MOST_CANCELLATION
        if self.are_exact or (not table.varies and len(table.rows) > _MOST_ROWS_EXAMINED):
            self.most_cancellation = _MOST_CANCELLATION_IN_CONSTANTS

    def at(
        self, coordinates: Sequence[Float[Reals, " point"]], count: int
    ) -> PayoffExpansion | None:
        """Return the expansion at `count` points, or None if floats do not serve at all of them."""
        try:
            with np.errstate(all="raise"):
                return self._if_well_conditioned(coordinates, count)
        except ArithmeticError:
            return None

    def _if_well_conditioned(
        self, coordinates: Sequence[Float[Reals, " point"]], count: int
    ) -> PayoffExpansion | None:
        """Each factor of a monomial is rounded twice: as a coordinate, and in the product."""
        table = self.table

        def monomial(exponents: Exponents) -> Float[Reals, " point"]:
            product = np.ones(count)
            for coordinate, exponent in zip(coordinates, exponents, strict=True):
                for _ in range(exponent):
                    product = product * coordinate
            return product

        values = np.array([monomial(exponents) for exponents in table.monomials])
        roundings = np.full(count, 2.0 * max(map(sum, table.monomials)))
        if table.has_denominator:
            terms = np.array([float(c) * monomial(exponents) for exponents, c in table.denominator])
            denominator = sum(terms)
            cancellation = sum(np.abs(terms)) / np.abs(denominator)
            if cancellation.max() > _MOST_CANCELLATION:
                return None
            degree = max(sum(exponents) for exponents, _ in table.denominator)
            roundings += 1 + cancellation * (2 * degree + _summing_roundings(len(terms)))
            values /= denominator

        scale = weighted_sum(self.largest, np.abs(values))
        spread = np.ptp(weighted_sum(self.extreme_rows.T[..., None], values), axis=0)
        if np.any(scale > self.most_cancellation * spread):
            return None
        roundings += _summing_roundings(len(values))
        error = np.zeros(count) if self.are_exact else roundings * UNIT_ROUNDOFF * scale
        return PayoffExpansion(self.coefficients, values, np.zeros(count), None, scale, error)


def _holds_only_floats(table: CoefficientTable) -> bool:
    """Return whether a table's values are constants that lose nothing as floats.

    A large table is not examined, since that would take longer than solving its game.
    """
    if table.varies or len(table.rows) > _MOST_ROWS_EXAMINED:
        return False
    return all(float(value) == value for (value,) in table.rows)


@lru_cache(maxsize=4)
def _monomials_for_grid(job: Job) -> _Monomials | None:
    """Return the monomials as terms, if they serve at every point of the grid."""
    table = job.stage_payoffs
    try:
        monomials = _Monomials(table)
    except OverflowError:
        return None
    exponents = [*table.monomials, *(each for each, _ in table.denominator)]
    along_axes = [
        axis.values() if any(each[n] for each in exponents) else np.zeros(1)
        for n, axis in enumerate(job.axes)
    ]
    for indices in index_batches(list(map(len, along_axes))):
        coordinates = [along[chosen] for along, chosen in zip(along_axes, indices, strict=True)]
        if not monomials.at(coordinates, indices.shape[1]):
            return None
    return monomials


class _Differences:
    """Differences between the rows of a table as terms."""

    def __init__(self, table: CoefficientTable) -> None:
        self.denominator = table.denominator
        number_of = {row: n for n, row in enumerate(dict.fromkeys(table.rows))}
        offset = min(number_of, key=lambda row: sum(map(abs, row)))
        differences = [[a - b for a, b in zip(row, offset, strict=True)] for row in number_of]
        chosen, coefficients = _barycentric_spanner(differences)
        self.offset_row = table.rows.index(offset)
        self.coefficients = coefficients[[number_of[row] for row in table.rows]]
        self.largest = np.abs(coefficients).max(axis=0)
        self.numerators: list[RationalTerms] = [
            list(zip(table.monomials, row, strict=True))
            for row in (offset, *(differences[n] for n in chosen))
        ]

    def at(self, axis_values: AxisValues, indices: Int[Indices, "axis point"]) -> PayoffExpansion:
        """Return the expansion at some points. Each value is rounded once."""
        ratios = rounded_ratios(self.numerators, self.denominator, axis_values, indices)
        offset, values = ratios[0], ratios[1:]
        scale = weighted_sum(self.largest, np.abs(values))
        error = (1 + _summing_roundings(len(values))) * UNIT_ROUNDOFF * scale
        return PayoffExpansion(self.coefficients, values, offset, self.offset_row, scale, error)


@lru_cache(maxsize=4)
def _differences(job: Job) -> _Differences:
    return _Differences(job.stage_payoffs)


caches.register(_monomials_for_grid.cache_clear)
caches.register(_differences.cache_clear)


def _barycentric_spanner(
    vectors: Sequence[Sequence[Fraction]],
) -> tuple[list[int], Float[Reals, "vector chosen"]]:
    """Choose some vectors that give all the others with coefficients from -2 to 2.

    Return their indices and those coefficients. Any basis among the vectors is a start. While a
    vector has a larger coefficient, it replaces the member that this belongs to. By Cramer's rule
    that more than doubles the volume which the basis spans, so the exchanges come to an end.
    """
    echelon, rank = fmpq_mat([list(map(to_fmpq, each)) for each in vectors]).transpose().rref()
    if rank == 0:
        return [0], np.zeros((len(vectors), 1))
    coefficients = np.array([list(map(to_fraction, row)) for row in echelon.tolist()[:rank]])
    chosen: list[int] = (coefficients != 0).argmax(axis=1).tolist()
    while True:
        member, vector = divmod(int(np.abs(coefficients).argmax()), len(vectors))
        if abs(coefficients[member, vector]) <= _LARGEST_COEFFICIENT:
            return chosen, coefficients.T.astype(np.float64)
        pivot_row = coefficients[member] / coefficients[member, vector]
        coefficients = coefficients - np.outer(coefficients[:, vector], pivot_row)
        coefficients[member] = pivot_row
        chosen[member] = vector
