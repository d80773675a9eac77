"""Where a resident is efficient: it is stable, and no other stable resident beats it.

One resident beats another at a point if it earns strictly more in self-play: the leading term of
their self-payoff gap is positive there. So a resident's efficient region is its own region and, for
each other resident, "that one is not stable, or it does not beat this one".

Beating is transitive, also by leading terms: the sum of two series whose leading terms are positive
at a point has one that is positive there. So whoever is beaten at a point is beaten by a resident
that is efficient there. It is therefore enough to compare with the rivals: those residents that, at
some point, are efficient and beat another stable one. Among many residents these are found first.

For memory-two with cubic payoffs, that finds the efficient regions over 1.9 times as fast.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum
from functools import cache, partial
from itertools import product

from flint import fmpq

from sweep.algebra.algebraic_numbers import ExactPoint, sign_at
from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, Clause, Formula, Inequality, holds_with_signs
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.simplify import implies, simplify
from sweep.stability.search.stability_search import StabilitySearch

FEW_RIVALS = 32
"""Up to this many residents, all are taken for rivals without a test."""


class RivalStatus(StrEnum):
    """Whether a resident is a rival. The values are those that checkpoints hold.

    A resident that is never efficient may also be reported as NO_RIVAL. That changes no result.
    """

    RIVAL = "rival"
    NO_RIVAL = "bystander"
    """Wherever it is efficient, it beats no stable resident."""
    NEVER_EFFICIENT = "beaten"


class Efficiency:
    """Compares the self-play payoffs of one layer's stable residents."""

    def __init__(self, search: StabilitySearch, regions: Mapping[int, Formula]) -> None:
        """`regions` holds the simplified region of each resident that is to be compared."""
        self._search = search
        self._regions = regions
        self._holds_everywhere = cache(lambda inequality: implies((), (inequality,), search.box))
        # Many residents share their clauses. For memory-two with cubic payoffs, this cache finds
        # the efficient regions 2.4 times as fast.
        self._simplified = cache(lambda clauses: simplify(tuple(clauses), search.box))
        self._past_winners: list[int] = []

    def efficient_region(self, resident: int, rivals: Iterable[int]) -> Formula:
        """Return the simplified region in which the resident is stable and no rival beats it."""
        region = self._regions[resident]
        clauses = set(region)
        for rival in rivals:
            clauses.update(self._not_beaten_by(rival, resident))
        if () in clauses:  # a clause with no alternative is false
            return FALSE
        if len(clauses) == len(region):
            return region
        return self._simplified(frozenset(clauses))

    def rival_status(self, resident: int) -> RivalStatus:
        """Decide whether, at some point, the resident is efficient and beats a stable one."""
        unbeaten = list(self._regions[resident])
        # This saves no time. It gives such a resident the formula "false", where a later step could
        # give one that holds only just beyond the ends of a listed axis.
        if self._is_beaten_throughout(resident, unbeaten, (), rational_only=True):
            return RivalStatus.NEVER_EFFICIENT
        regions_by_gap: defaultdict[Polynomial, set[Formula]] = defaultdict(set)
        for other, region in self._regions.items():
            gap = self._search.self_payoff_gap(resident, other)
            if gap is not None:
                regions_by_gap[gap].add(region)
        for gap, regions in regions_by_gap.items():
            ahead = ((Inequality(gap),),)
            # Many residents often tie along a curve, and are all efficient there and nowhere else.
            # One test then serves for all those with this gap. For memory-two with cubic payoffs,
            # that finds the rivals 2.4 times as fast.
            if self._is_beaten_throughout(resident, unbeaten, ahead, rational_only=True):
                continue
            for region in regions:
                if not self._is_beaten_throughout(resident, unbeaten, ahead + region):
                    return RivalStatus.RIVAL
        return RivalStatus.NO_RIVAL

    def _is_beaten_throughout(
        self, resident: int, unbeaten: list[Clause], within: Formula, rational_only: bool = False
    ) -> bool:
        """Whether the resident is beaten at every point of its region that satisfies `within`.

        `unbeaten` describes a part of its region that holds all the points where it is efficient.
        This picks a point there and finds who beats the resident at it. All that this winner takes
        is removed from `unbeaten`, in place, until no point is left or one has no winner.

        With `rational_only` it answers False at an irrational point, where ties are slow to prove.
        For memory-two with cubic payoffs at epsilon = 0.01, the rivals are found 1.6 times as fast.
        """
        while point := find_point((), [*within, *unbeaten], self._search.box):
            if rational_only and not all(isinstance(coordinate, fmpq) for coordinate in point):
                return False
            winner = self._winner_at(point, resident)
            if winner == resident:
                return False
            clauses = list(self._not_beaten_by(winner, resident))
            # Just past the ends of a listed axis a gap may lose its meaning, and remove nothing.
            if set(clauses) <= set(unbeaten):
                return False
            unbeaten[:0] = clauses
        return True

    def _winner_at(self, point: ExactPoint, resident: int) -> int:
        """Return a stable resident that beats this one at the point, or else this one.

        The best of several is chosen, since it tends to take the most around the point. Those that
        have won before are tried first. For memory-two with cubic payoffs, that finds the rivals
        1.4 times as fast.
        """
        sign = cache(partial(sign_at, point=point))

        def best_of(others: Iterable[int]) -> int:
            best = resident
            for other in others:
                if holds_with_signs(self._regions[other], sign):
                    gap = self._search.self_payoff_gap(other, best)
                    if gap is not None and sign(gap) > 0:
                        best = other
            return best

        winner = best_of(self._past_winners)
        if winner == resident:
            winner = best_of(self._regions)
            if winner != resident:
                self._past_winners.append(winner)
        return winner

    def _not_beaten_by(self, rival: int, resident: int) -> Iterator[Clause]:
        """Yield clauses that say, in the resident's region: the rival is unstable or no better.

        The rival is unstable where one of its clauses fails, that is, where all the inequalities of
        that clause do. Distributing "or" over "and" gives a clause for each way to pick one
        inequality from each. The clauses that the resident's region shares cannot fail here.
        """
        gap = self._search.self_payoff_gap(rival, resident)
        if gap is None:
            return
        better = Inequality(gap)
        if self._holds_everywhere(better.negated()):
            return
        no_better = () if self._holds_everywhere(better) else (better.negated(),)
        can_fail = [each for each in self._regions[rival] if each not in self._regions[resident]]
        for picked in product(*can_fail):
            yield (*(inequality.negated() for inequality in picked), *no_better)
