"""Where each ESS is efficient: no other ESS there earns strictly more in self-play."""

from collections.abc import Mapping
from functools import cache

from sweep.algebra.formula import FALSE, Clause, Formula, Inequality
from sweep.algebra.simplify import implies, simplify
from sweep.ess.contest import Contest


def efficient_regions(contest: Contest, regions: Mapping[int, Formula]) -> dict[int, Formula]:
    """`regions` holds the simplified region of every ESS."""
    everywhere = cache(lambda inequality: implies((), (inequality,), contest.box))
    simplified = cache(lambda clauses: simplify(tuple(clauses), contest.box))

    def efficient_region(strategy: int) -> Formula:
        own = regions[strategy]
        clauses: set[Clause] = set(own)
        for rival, theirs in regions.items():
            if (lead := contest.superiority(rival, strategy)) is None:
                continue
            better = Inequality(contest.polynomial(lead.vector))
            if everywhere(better.negated()):
                continue
            # The rival is no ESS here, or it is no better.
            escapes = [clause[0].negated() for clause in theirs if clause not in own]
            escapes += [] if everywhere(better) else [better.negated()]
            if not escapes:
                return FALSE
            clauses.add(tuple(escapes))
        return own if len(clauses) == len(own) else simplified(frozenset(clauses))

    return {strategy: efficient_region(strategy) for strategy in regions}
