"""The payoff matrices among residents that are stable together.

A stable mixture takes part as one type of player. Payoff differences span many orders of magnitude,
so they are formed exactly, as rational functions of the parameters, and rounded afterwards.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from flint import fmpq_mpoly
from numpy.polynomial.polynomial import polyval2d

from sweep.algebra.bernstein import relative_rounding_bound
from sweep.algebra.polynomial import Box, largest_exponents, unit_square_coefficients, xy_exponents
from sweep.algebra.ratio import Ratio
from sweep.arrays import Float, Indices, Int, Reals
from sweep.grid import Axis, point_at
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.play import Play
from sweep.stability.residents import members_of
from sweep.stability.search.stability_search import StabilitySearch

_RELATIVE_ACCURACY = 1e-9
"""The bound on the relative error of a numerator or a denominator that is evaluated in floats."""


class RelativePayoffs:
    """The matrices G_ij = payoff(i, j) - payoff(j, j), for play that is not in the limit.

    Subtracting a constant from a column of the payoff matrix leaves the replicator equation as it
    is. `search` is the layer's stability search, which gives the shares within each mixture.
    """

    def __init__(self, play: Play, table: CoefficientTable, search: StabilitySearch) -> None:
        self._exact = ExactPayoffs(play, table)
        self._search = search
        self._payoff = cache(self._exact_payoff)
        self._difference = cache(lambda i, j: self._payoff(i, j) - self._payoff(j, j))
        self._coefficients = cache(self._unit_square_coefficients)

    def at(
        self, players: Sequence[int], point: Sequence[Fraction]
    ) -> Float[Reals, "player player"]:
        """Return G among these residents at one point, with each entry computed exactly."""
        entries = [float(self._difference(i, j).at(point)) for i in players for j in players]
        return np.reshape(entries, (len(players), len(players)))

    def on_grid(
        self, players: Sequence[int], axes: tuple[Axis, ...], indices: Int[Indices, "point axis"]
    ) -> Float[Reals, "point player player"]:
        """Return G among these residents at many grid points.

        An entry's numerator and denominator are evaluated in floats, in coordinates that map the
        box to the unit square. `relative_rounding_bound` bounds the error of each. Where that is
        more than 1e-9 of its value, the entry is computed exactly. So every entry has the right
        sign, and a relative error of at most about 2e-9.
        """
        coordinates = np.zeros((2, len(indices)))
        for number, axis in enumerate(axes):
            coordinates[number] = axis.relative_positions(indices[:, number])
        u, v = coordinates
        games = np.zeros((len(indices), len(players), len(players)))
        for (i, focal), (j, opponent) in product(enumerate(players), repeat=2):
            polynomials = self._coefficients(focal, opponent, axes)
            numerator, denominator = (polyval2d(u, v, part) for part in polynomials)
            is_unsure = np.zeros(len(indices), bool)
            for coefficients, values in zip(polynomials, (numerator, denominator), strict=True):
                error = relative_rounding_bound(coefficients.shape) * np.abs(coefficients).sum()
                is_unsure |= np.abs(values) * _RELATIVE_ACCURACY < error
            games[~is_unsure, i, j] = numerator[~is_unsure] / denominator[~is_unsure]
            for unsure in np.flatnonzero(is_unsure):
                point = point_at(axes, indices[unsure])
                games[unsure, i, j] = self._difference(focal, opponent).at(point)
        return games

    def _exact_payoff(self, focal: int, opponent: int) -> Ratio:
        """Return sum_ij p_i q_j payoff(i, j), for residents that mix strategies by p and q."""
        p, q = self._mixture(focal), self._mixture(opponent)
        terms = (p[i] * q[j] * self._exact.payoff(i, j) for i in p for j in q)
        return sum(terms, Ratio.constant(0, 3))  # in the three variables of exact payoffs

    def _mixture(self, resident: int) -> dict[int, Ratio]:
        """Return the share of each strategy in a resident. A pure resident has only one."""
        members = members_of(resident, self._exact.play.strategies.size)
        return dict(zip(members, self._search.shares(resident), strict=True))

    def _unit_square_coefficients(
        self, focal: int, opponent: int, axes: tuple[Axis, ...]
    ) -> list[Reals]:
        """Return an entry's numerator and denominator, moved to the unit square and rounded."""

        def coefficients(polynomial: fmpq_mpoly) -> Float[Reals, "x_power y_power"]:
            terms = [
                (xy_exponents(list(map(int, exponents))), value)
                for exponents, value in polynomial.terms()
            ]
            degrees = largest_exponents(exponents for exponents, _ in terms)
            return np.array(unit_square_coefficients(terms, Box.of_axes(axes), degrees), np.float64)

        difference = self._difference(focal, opponent)
        return [coefficients(difference.numerator), coefficients(difference.denominator)]
