"""Where a resident is efficient: none that stands there earns strictly more in self-play."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product

from flint import fmpq

from sweep.algebra.decide import satisfy
from sweep.algebra.formula import FALSE, Clause, Formula, Inequality, holds
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.reals import sign_at
from sweep.algebra.simplify import implies
from sweep.stability.search.arena import Arena

_FEW_RIVALS = 32


class Efficiency:
    def __init__(self, arena: Arena, regions: Mapping[int, Formula]) -> None:
        """`regions` holds the simplified region of every resident that has one."""
        self._arena = arena
        self._regions = regions
        self._everywhere = cache(lambda inequality: implies((), (inequality,), arena.box))
        self._winners_first = list(regions)
        self._lead = cache(self._lead_of)

    def region(self, resident: int) -> Formula:
        own = self._regions[resident]
        if len(self._regions) > _FEW_RIVALS and self._is_beaten_everywhere(resident):
            return FALSE
        clauses = set(own).union(*(self._escapes(rival, resident) for rival in self._regions))
        if () in clauses:
            return FALSE
        return own if len(clauses) == len(own) else self._arena.simplified(frozenset(clauses))

    def _escapes(self, rival: int, resident: int) -> Iterator[Clause]:
        """Within the resident's region: the rival does not stand, or it is no better."""
        if (lead := self._lead(rival, resident)) is None:
            return
        better, own = Inequality(lead), self._regions[resident]
        if not self._everywhere(better.negated()):
            no_better = () if self._everywhere(better) else (better.negated(),)
            for broken in product(
                *(clause for clause in self._regions[rival] if clause not in own)
            ):
                yield (*(each.negated() for each in broken), *no_better)

    def _is_beaten_everywhere(self, resident: int) -> bool:
        """Most of many residents are, by a few rivals. Those that beat others are tried first."""
        clauses = list(self._regions[resident])
        while point := satisfy((), clauses, self._arena.box):
            if not all(isinstance(x, fmpq) for x in point):
                return False
            beating = (
                rival
                for rival in self._winners_first
                if holds(self._regions[rival], point)
                and (lead := self._lead(rival, resident))
                and sign_at(lead, point) > 0
            )
            if (rival := next(beating, None)) is None:
                return False
            for other in self._winners_first[:_FEW_RIVALS]:  # the best there covers most around it
                lead = self._lead(other, rival) if holds(self._regions[other], point) else None
                rival = other if lead and sign_at(lead, point) > 0 else rival
            self._winners_first = [rival, *(n for n in self._winners_first if n != rival)]
            if set(escapes := list(self._escapes(rival, resident))) <= set(clauses):
                return False
            clauses[:0] = escapes
        return True

    def _lead_of(self, rival: int, resident: int) -> Polynomial | None:
        if rival < resident:
            reverse = self._lead(resident, rival)
            return reverse and -reverse
        return self._arena.superiority(rival, resident)
