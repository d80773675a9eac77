"""ESSs at a few points the plain way: play the pairs, and use none of the search's shortcuts."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sweep.algebra.reals import rational_point, sign_at
from sweep.ess.contest import Contest
from sweep.game.strategies import Indices
from sweep.markov.chains import Reals

_RESIDENTS_AT_ONCE = 256
_GAINS_AT_ONCE = 2**22


class Tournament:
    def __init__(self, contest: Contest, points: Sequence[Sequence[Fraction]]) -> None:
        self.contest = contest
        self.points = [rational_point(point) for point in points]
        self._payoffs = np.array(contest.table.rows, np.float64)
        self._monomials = np.array([contest.table.monomials_at(p) for p in points], np.float64)
        errors = np.abs(self._monomials) @ contest.chains.payoff_error(self._payoffs)
        self._error = errors[:, None] + np.finfo(float).tiny
        self._sign = cache(lambda polynomial, n: sign_at(polynomial, self.points[n]))

    def against_all(self, residents: Indices) -> Iterator[NDArray[np.bool_]]:
        """For each resident, at which points it is an ESS."""
        everyone = np.arange(self.contest.strategies.size)
        for start in range(0, len(residents), _RESIDENTS_AT_ONCE):
            some = residents[start : start + _RESIDENTS_AT_ONCE]
            tensor = self.contest.chains.payoff_tensor(self._payoffs, everyone, some)
            for resident, earned in zip(some, tensor.transpose(2, 0, 1).copy(), strict=True):
                yield self._stands(int(resident), everyone, earned - earned[:, resident, None])

    def against(self, resident: int, mutants: Indices) -> NDArray[np.bool_]:
        """At which points the resident withstands these mutants."""
        earned = self.contest.chains.payoffs(
            self._payoffs, np.append(mutants, resident), resident
        ).T
        return self._stands(resident, mutants, earned[:, :-1] - earned[:, -1:])

    def _stands(self, resident: int, mutants: Indices, gains: Reals) -> NDArray[np.bool_]:
        """Floats decide beyond their error bound. Whatever ties within it is solved exactly."""
        stands = np.zeros(len(self.points), bool)
        close = np.zeros((len(self.points), len(mutants)), bool)
        step = max(1, _GAINS_AT_ONCE // len(mutants))
        for start in range(0, len(self.points), step):
            some = slice(start, start + step)
            gained = self._monomials[some] @ gains
            stands[some] = (gained <= self._error[some]).all(axis=1)
            if stands[some].any():
                close[some] = (gained >= -self._error[some]) & stands[some, None]
        if not stands.any():
            return stands
        close[:, mutants == resident] = False
        tied = np.flatnonzero(close.any(axis=0))
        digits = self.contest.strategies.digits
        distance = (digits(mutants[tied]) != digits(resident)).sum(axis=1)
        for column in tied[np.argsort(distance, kind="stable")]:  # near ones invade most often
            if len(open_points := np.flatnonzero(close[:, column] & stands)):
                margin = self.contest.margin(resident, int(mutants[column]))
                lead = margin and self.contest.polynomial(margin.lead.vector)
                stands[open_points] = [bool(lead) and self._sign(lead, n) > 0 for n in open_points]
                if not stands.any():
                    break
        return stands
