"""Who stands at a few points, the plain way: play the pairs, with none of the search's losses."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.arrays import Bool, Flags, Float, Indices, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.mutants import rivals

Stands = Bool[Flags, " point"]

_PAIRS_AT_ONCE = 2**20
_GAINS_AT_ONCE = 2**22


class Tournament:
    """The points must share one chain."""

    def __init__(self, contest: EssConditions, points: Sequence[Sequence[Fraction]]) -> None:
        self.contest = contest
        self._points = [rational_point(point) for point in points]
        self._chains = FloatChains(contest.play.at(points[0]))
        payoffs = contest.table.coefficients
        self._rewards = self._chains.rewards(payoffs)
        self._monomials = np.array([contest.table.monomials_at(p) for p in points], np.float64)
        errors = np.abs(self._monomials) @ self._chains.payoff_error(payoffs)
        self._error = errors[:, None] + np.finfo(float).tiny
        self._sign = cache(lambda polynomial, n: sign_at(polynomial, self._points[n]))

    def against_all(self, residents: Indices) -> Iterator[Stands]:
        everyone = np.arange(self.contest.strategies.size)
        for start in range(0, len(residents), step := max(1, _PAIRS_AT_ONCE // len(everyone))):
            some = residents[start : start + step]
            tensor = self._chains.tensor(self._rewards, everyone, some)
            for resident, earned in zip(some, tensor.transpose(2, 0, 1).copy(), strict=True):
                yield self._stands(int(resident), everyone, earned - earned[:, resident, None])

    def against_neighbours(self, strategies: StrategyClass, residents: Indices) -> Iterator[Stands]:
        for start in range(0, len(residents), 512):
            some = residents[start : start + 512]
            players = np.hstack([some[:, None], strategies.neighbours(some)])
            earned = self._chains.averages(self._rewards, players, some[:, None])
            for row, each in zip(players, earned.reshape(*players.shape, -1), strict=True):
                yield self._stands(int(row[0]), row[1:], (each[1:] - each[0]).T)

    def _stands(
        self, resident: int, mutants: Indices, gains: Float[Reals, "monomial mutant"]
    ) -> Stands:
        """Floats decide beyond their error bound. Whatever ties within it is solved exactly."""
        stands = np.zeros(len(self._points), bool)
        close = np.zeros((len(self._points), len(mutants)), bool)
        step = max(1, _GAINS_AT_ONCE // len(mutants))
        for start in range(0, len(self._points), step):
            some = slice(start, start + step)
            gained = self._monomials[some] @ gains
            stands[some] = (gained <= self._error[some]).all(axis=1)
            if stands[some].any():
                close[some] = (gained >= -self._error[some]) & stands[some, None]
        if not stands.any():
            return stands
        contest = self.contest
        close[:, mutants == resident] = False
        if (
            contest.nash and not contest.play.visits_every_node
        ):  # the others play just like one of these
            close[:, ~np.isin(mutants, list(rivals(contest, resident)))] = False
        tied, chances = np.flatnonzero(close.any(axis=0)), contest.strategies.probabilities
        distance = np.abs(chances(mutants[tied]) - chances(resident)).sum(axis=(1, 2))
        for column in tied[np.argsort(distance, kind="stable")]:  # near ones invade most often
            if len(open_points := np.flatnonzero(close[:, column] & stands)):
                if margin := contest.margin(resident, int(mutants[column])):
                    lead = contest.polynomial(margin.lead.coefficients, tidy=False)
                    stands[open_points] = [self._sign(lead, n) > 0 for n in open_points]
                elif not contest.nash:
                    stands[open_points] = False
                if not stands.any():
                    break
        return stands
