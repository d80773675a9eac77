"""The payoff matrices among residents that coexist. A mixture takes part as one type of player.

Their differences span many orders of magnitude, so they are formed exactly and rounded afterwards.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import fmpq_mpoly
from numpy.polynomial.polynomial import polyval2d

from sweep.algebra.bernstein import relative_rounding_bound
from sweep.algebra.polynomial import Box, largest_exponents, unit_square_coefficients, xy_exponents
from sweep.algebra.ratio import Ratio
from sweep.arrays import Float, Indices, Int, Reals
from sweep.grid import Axis, point_at
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_chains import ExactPayoffs
from sweep.model.play import Play
from sweep.stability.residents import members_of
from sweep.stability.search.stability_search import StabilitySearch

_RELATIVE_ACCURACY = 1e-9


class RelativePayoffs:
    """Matrices G[i, j] = payoff(i, j) - payoff(j, j), for play that is not in the limit."""

    def __init__(self, play: Play, table: CoefficientTable, search: StabilitySearch) -> None:
        """`search` is that of the layer, and gives each mixture's shares."""
        self._exact = ExactPayoffs(play, table)
        self._search = search
        self._payoff = cache(self._exact_payoff)
        self._difference = cache(lambda i, j: self._payoff(i, j) - self._payoff(j, j))
        self._rounded = cache(self._on_unit_square)

    def at(self, players: Sequence[int], point: Sequence[Fraction]) -> Float[Reals, "i j"]:
        entries = [float(self._difference(i, j).at(point)) for i in players for j in players]
        return np.reshape(entries, (len(players), len(players)))

    def on_grid(
        self, players: Sequence[int], axes: tuple[Axis, ...], indices: Int[Indices, "point axis"]
    ) -> Float[Reals, "point i j"]:
        shares = [
            axis.relative_positions(along) for axis, along in zip(axes, indices.T, strict=True)
        ]
        u, v = (*shares, *np.zeros((2, len(indices))))[:2]
        games = np.zeros((len(indices), len(players), len(players)))
        for (i, j), _ in np.ndenumerate(games[0]):
            sides = self._rounded(players[i], players[j], axes)
            above, below = (polyval2d(u, v, side) for side in sides)
            unsure = np.zeros(len(indices), bool)
            for side, values in zip(sides, (above, below), strict=True):
                error = relative_rounding_bound(side.shape) * np.abs(side).sum()
                unsure |= np.abs(values) * _RELATIVE_ACCURACY < error
            games[~unsure, i, j] = above[~unsure] / below[~unsure]
            for n in np.flatnonzero(unsure):
                point = point_at(axes, indices[n])
                games[n, i, j] = self._difference(players[i], players[j]).at(point)
        return games

    def _exact_payoff(self, focal: int, opponent: int) -> Ratio:
        size = self._exact.play.strategies.size
        own, other = (
            dict(zip(members_of(each, size), self._search.shares(each), strict=True))
            for each in (focal, opponent)
        )
        terms = (
            own[i] * other[j] * self._exact.value(self._exact.average(i, j))
            for i in own
            for j in other
        )
        return sum(terms, Ratio.constant(0, 3))

    def _on_unit_square(self, focal: int, opponent: int, axes: tuple[Axis, ...]) -> list[Reals]:
        def coefficients(polynomial: fmpq_mpoly) -> Reals:
            terms = [(xy_exponents(list(map(int, e))), value) for e, value in polynomial.terms()]
            degrees = largest_exponents(exponents for exponents, _ in terms)
            return np.array(unit_square_coefficients(terms, Box.of_axes(axes), degrees), np.float64)

        difference = self._difference(focal, opponent)
        return [coefficients(difference.numerator), coefficients(difference.denominator)]
