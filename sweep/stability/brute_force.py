"""Deciding by brute force which strategies are stable at a few points, for `verify`.

Each resident is played against each mutant, with no one-step deviation losses, hull or region. This
shares with the search only the solvers of a pair's chain, `EssConditions.invasion_margin` and, for
Nash equilibria without errors, the list of mutants that behave differently. It does not decide
efficiency: `verify` compares the stable strategies by the search's own self-payoff gaps.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.assumptions import whole_class
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.mutants import deciding_mutants

# These bound the memory that a batch takes.
_PAIRS_AT_ONCE = 2**20
_GAINS_AT_ONCE = 2**22
_RESIDENTS_AT_ONCE = 512  # against their neighbours


class BruteForce:
    """Decides stability at some points, at all of which a pair must have the same Markov chain."""

    def __init__(self, conditions: EssConditions, points: Sequence[Sequence[Fraction]]) -> None:
        self._conditions = conditions
        self._points = [rational_point(point) for point in points]
        self._chains = FloatChains(conditions.play.at(points[0]))
        table = conditions.stage_payoffs
        self._rewards = self._chains.rewards(table.coefficients)
        self._monomials = np.array([table.monomials_at(point) for point in points], np.float64)
        # A proven bound on the error of a mutant's gain at each point, which is never zero.
        errors = np.abs(self._monomials) @ self._chains.payoff_error(table.coefficients)
        self._errors = errors[:, None] + np.finfo(float).tiny
        self._sign = cache(lambda polynomial, n: sign_at(polynomial, self._points[n]))

    def against_all(self, residents: Int[Indices, " resident"]) -> Iterator[Bool[Flags, " point"]]:
        """Yield, for each resident, the points at which it resists every other strategy."""
        mutants = np.arange(self._conditions.strategies.size)
        step = max(1, _PAIRS_AT_ONCE // len(mutants))
        for start in range(0, len(residents), step):
            batch = residents[start : start + step]
            by_resident = self._chains.tensor(self._rewards, mutants, batch).transpose(2, 0, 1)
            for resident, payoffs in zip(batch.tolist(), by_resident.copy(), strict=True):
                yield self._resists(resident, mutants, payoffs - payoffs[:, resident, None])

    def against_neighbours(
        self, residents: Int[Indices, " resident"]
    ) -> Iterator[Bool[Flags, " point"]]:
        """Yield, for each resident, the points at which it resists every change of one entry."""
        strategies = whole_class(self._conditions.play)
        for start in range(0, len(residents), _RESIDENTS_AT_ONCE):
            batch = residents[start : start + _RESIDENTS_AT_ONCE]
            focal = np.hstack([batch[:, None], strategies.neighbours(batch)])
            averages = self._chains.averages(self._rewards, focal, batch[:, None])
            for players, payoffs in zip(focal, averages.reshape(*focal.shape, -1), strict=True):
                yield self._resists(int(players[0]), players[1:], (payoffs[1:] - payoffs[0]).T)

    def _resists(
        self,
        resident: int,
        mutants: Int[Indices, " mutant"],
        gains: Float[Reals, "monomial mutant"],
    ) -> Bool[Flags, " point"]:
        """Return the points at which the resident resists all these mutants.

        A gain is payoff(mutant, resident) - payoff(resident, resident). Floats decide where it is
        further from zero than its error bound, and the other mutants are solved exactly.
        """
        conditions = self._conditions
        resists, is_close = self._compare_in_floats(gains)
        if not resists.any():
            return resists
        is_close[:, mutants == resident] = False
        if conditions.ignores_unreached_nodes:  # the others play just like one of these
            is_close[:, ~np.isin(mutants, list(deciding_mutants(conditions, resident)))] = False

        # Mutants that are most like the resident go first, since they invade most often.
        columns = np.flatnonzero(is_close.any(axis=0))
        if isinstance(strategies := conditions.strategies, StrategyClass):
            differ = strategies.actions(mutants[columns]) != strategies.actions(resident)
            columns = columns[np.argsort(differ.sum(axis=1), kind="stable")]
        for column in columns:
            undecided = np.flatnonzero(is_close[:, column] & resists)
            if not len(undecided):
                continue
            margin = conditions.invasion_margin(resident, int(mutants[column]))
            if margin is not None:
                polynomial = conditions.polynomial(margin.leading_term.coefficients)
                resists[undecided] = [self._sign(polynomial, n) > 0 for n in undecided]
            elif not conditions.nash:
                resists[undecided] = False
            if not resists.any():
                break
        return resists

    def _compare_in_floats(
        self, gains: Float[Reals, "monomial mutant"]
    ) -> tuple[Bool[Flags, " point"], Bool[Flags, "point mutant"]]:
        """Return where no mutant is proven to gain, and there, which are not proven to lose."""
        point_count, mutant_count = len(self._points), gains.shape[1]
        none_gains = np.zeros(point_count, bool)
        is_close = np.zeros((point_count, mutant_count), bool)
        step = max(1, _GAINS_AT_ONCE // mutant_count)
        for start in range(0, point_count, step):
            batch = slice(start, start + step)
            at_points = self._monomials[batch] @ gains
            none_gains[batch] = (at_points <= self._errors[batch]).all(axis=1)
            if none_gains[batch].any():
                is_close[batch] = (at_points >= -self._errors[batch]) & none_gains[batch, None]
        return none_gains, is_close
