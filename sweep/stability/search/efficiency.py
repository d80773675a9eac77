"""Where a resident is efficient: none that stands there earns strictly more in self-play."""

from collections.abc import Mapping
from functools import cache
from itertools import product

from sweep.algebra.formula import FALSE, Clause, Formula, Inequality
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.simplify import implies
from sweep.stability.search.arena import Arena


class Efficiency:
    def __init__(self, arena: Arena, regions: Mapping[int, Formula]) -> None:
        """`regions` holds the simplified region of every resident that has one."""
        self._arena = arena
        self._regions = regions
        self._everywhere = cache(lambda inequality: implies((), (inequality,), arena.box))
        self._lead = cache(self._lead_of)

    def region(self, resident: int) -> Formula:
        own = self._regions[resident]
        clauses: set[Clause] = set(own)
        for rival, theirs in self._regions.items():
            if (lead := self._lead(rival, resident)) is None:
                continue
            better = Inequality(lead)
            if self._everywhere(better.negated()):
                continue
            # The rival does not stand here, or it is no better.
            no_better = () if self._everywhere(better) else (better.negated(),)
            for broken in product(*(clause for clause in theirs if clause not in own)):
                if not (escapes := (*(each.negated() for each in broken), *no_better)):
                    return FALSE
                clauses.add(escapes)
        return own if len(clauses) == len(own) else self._arena.simplified(frozenset(clauses))

    def _lead_of(self, rival: int, resident: int) -> Polynomial | None:
        if rival < resident:
            reverse = self._lead(resident, rival)
            return reverse and -reverse
        return self._arena.superiority(rival, resident)
