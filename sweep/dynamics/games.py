"""The payoff matrices among coexisting ESSs.

Their differences span many orders of magnitude, so they are formed exactly and rounded afterwards.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval2d

from sweep.algebra.bernstein import ROUNDING
from sweep.algebra.polynomial import Box, largest_exponents, planar, shifted
from sweep.algebra.text import rational
from sweep.game.game import PayoffTable
from sweep.game.strategies import Indices, StrategyClass
from sweep.grid import Axis, point_at
from sweep.markov.chains import Reals
from sweep.markov.exact import ExactChains

_RELATIVE_ACCURACY = 1e-9


class Games:
    """Matrices G[i, j] = payoff(i, j) - payoff(j, j) at a positive error rate."""

    def __init__(self, strategies: StrategyClass, epsilon: Fraction, table: PayoffTable) -> None:
        self._table = table
        self._exact = ExactChains.of_payoffs(strategies, epsilon, table)
        self._payoff = cache(self._exact.average)
        self._difference = cache(self._exact_difference)
        self._rounded = cache(self._on_unit_square)

    def at(self, players: Sequence[int], point: Sequence[Fraction]) -> Reals:
        entries = [self._entry(i, j, point) for i in players for j in players]
        return np.reshape(entries, (len(players), len(players)))

    def on_grid(self, players: Sequence[int], axes: tuple[Axis, ...], indices: Indices) -> Reals:
        """(point, i, j) at the grid indices (point, axis)."""
        shares = (indices + 0.5) / [axis.points for axis in axes]
        games = np.zeros((len(indices), len(players), len(players)))
        for (i, j), _ in np.ndenumerate(games[0]):
            coefficients = self._rounded(players[i], players[j], axes)
            values = polyval2d(shares[:, 0], shares[:, -1], coefficients)
            unsure = np.abs(values) * _RELATIVE_ACCURACY < ROUNDING * np.abs(coefficients).sum()
            for n in np.flatnonzero(unsure):
                values[n] = self._entry(players[i], players[j], point_at(axes, indices[n]))
            games[:, i, j] = values
        return games

    def _exact_difference(self, focal: int, opponent: int) -> list[Fraction]:
        difference = self._payoff(focal, opponent) - self._payoff(opponent, opponent)
        return self._exact.series(difference, 1)[0]

    def _entry(self, focal: int, opponent: int, point: Sequence[Fraction]) -> float:
        terms = zip(self._difference(focal, opponent), self._table.monomials_at(point), strict=True)
        return float(sum(coefficient * value for coefficient, value in terms))

    def _on_unit_square(self, focal: int, opponent: int, axes: tuple[Axis, ...]) -> Reals:
        monomials = [planar(exponents) for exponents in self._table.monomials]
        terms = zip(monomials, map(rational, self._difference(focal, opponent)), strict=True)
        return np.array(shifted(terms, Box.of_axes(axes), largest_exponents(monomials)), np.float64)
