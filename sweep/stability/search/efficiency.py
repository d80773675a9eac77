"""Where a resident is efficient: none that stands there earns strictly more in self-play.

Beating is transitive, so whoever is beaten at a point is beaten by one that is efficient there.
Among many residents, the few that ever do so are found first, and only they count as rivals.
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
from sweep.algebra.simplify import implies
from sweep.stability.search.stability_search import StabilitySearch

FEW_RIVALS = 32


class Role(StrEnum):
    """Whether a resident is a rival depends on the job alone. The other two may be confused."""

    RIVAL = "rival"
    BYSTANDER = "bystander"
    """Wherever it is efficient, it beats none that stands there."""
    BEATEN = "beaten"
    """It is efficient nowhere."""


class Efficiency:
    def __init__(self, arena: StabilitySearch, regions: Mapping[int, Formula]) -> None:
        """`regions` holds the simplified region of every resident that has one."""
        self._arena = arena
        self._regions = regions
        self._everywhere = cache(lambda inequality: implies((), (inequality,), arena.box))
        self._winners: list[int] = []

    def region(self, resident: int, rivals: Iterable[int]) -> Formula:
        own = self._regions[resident]
        clauses = set(own).union(*(self._escapes(rival, resident) for rival in rivals))
        if () in clauses:
            return FALSE
        return own if len(clauses) == len(own) else self._arena.simplified(frozenset(clauses))

    def role(self, resident: int) -> Role:
        clauses = list(self._regions[resident])
        if self._is_beaten(resident, clauses, (), hasty=True):
            return Role.BEATEN
        # Many residents often tie along a curve, and are all efficient there and nowhere else.
        behind: defaultdict[Polynomial, set[Formula]] = defaultdict(set)
        for other, region in self._regions.items():
            if lead := self._arena.superiority(resident, other):
                behind[lead].add(region)
        for lead, regions in behind.items():
            ahead = ((Inequality(lead),),)
            if not self._is_beaten(resident, clauses, ahead, hasty=True) and not all(
                self._is_beaten(resident, clauses, ahead + region) for region in regions
            ):
                return Role.RIVAL
        return Role.BYSTANDER

    def _is_beaten(
        self, resident: int, clauses: list[Clause], within: Formula, hasty: bool = False
    ) -> bool:
        """Wherever both hold. The clauses grow by what the best rival at each trial point takes.

        If `hasty`, it gives up at an irrational point, where ties are dear to prove.
        """
        while point := find_point((), [*within, *clauses], self._arena.box):
            if hasty and not all(isinstance(x, fmpq) for x in point):
                return False
            if (best := self._best_at(point, resident)) == resident:
                return False
            # Just past the ends of a listed axis, a lead may lose its meaning.
            if set(escapes := list(self._escapes(best, resident))) <= set(clauses):
                return False
            clauses[:0] = escapes
        return True

    def _best_at(self, point: ExactPoint, resident: int) -> int:
        """The resident, or one that beats it. The better that is, the more it takes around it."""
        sign = cache(partial(sign_at, point=point))

        def best_of(rivals: Iterable[int]) -> int:
            best = resident
            for rival in rivals:
                if holds_with_signs(self._regions[rival], sign):
                    lead = self._arena.superiority(rival, best)
                    best = rival if lead and sign(lead) > 0 else best
            return best

        if (best := best_of(self._winners)) != resident:
            return best
        if (best := best_of(self._regions)) != resident:
            self._winners.append(best)
        return best

    def _escapes(self, rival: int, resident: int) -> Iterator[Clause]:
        """Within the resident's region: the rival does not stand, or it is no better."""
        if (lead := self._arena.superiority(rival, resident)) is None:
            return
        better, own = Inequality(lead), self._regions[resident]
        if not self._everywhere(better.negated()):
            no_better = () if self._everywhere(better) else (better.negated(),)
            for broken in product(
                *(clause for clause in self._regions[rival] if clause not in own)
            ):
                yield (*(each.negated() for each in broken), *no_better)
