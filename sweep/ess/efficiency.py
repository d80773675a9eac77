"""Where each ESS is efficient: no other ESS there earns strictly more in self-play."""

from collections.abc import Mapping
from functools import cache

from sweep.algebra.formula import FALSE, Clause, Formula, Inequality
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.simplify import implies, simplify
from sweep.ess.contest import Contest
from sweep.inputs.numbers import spell
from sweep.progress import Progress


def efficient_regions(
    contest: Contest, regions: Mapping[int, Formula], progress: Progress
) -> dict[int, Formula]:
    """`regions` holds the simplified region of every ESS."""
    everywhere = cache(lambda inequality: implies((), (inequality,), contest.box))
    simplified = cache(lambda clauses: simplify(tuple(clauses), contest.box))

    @cache
    def lead_of(rival: int, strategy: int) -> Polynomial | None:
        if rival < strategy:
            reverse = lead_of(strategy, rival)
            return reverse and -reverse
        lead = contest.superiority(rival, strategy)
        return lead and contest.polynomial(lead.vector)

    def efficient_region(strategy: int) -> Formula:
        own = regions[strategy]
        clauses: set[Clause] = set(own)
        for rival, theirs in regions.items():
            if (lead := lead_of(rival, strategy)) is None:
                continue
            better = Inequality(lead)
            if everywhere(better.negated()):
                continue
            # The rival is no ESS here, or it is no better.
            escapes = [clause[0].negated() for clause in theirs if clause not in own]
            escapes += [] if everywhere(better) else [better.negated()]
            if not escapes:
                return FALSE
            clauses.add(tuple(escapes))
        return own if len(clauses) == len(own) else simplified(frozenset(clauses))

    shown = progress.track(
        regions, len(regions), f"Efficiency at epsilon = {spell(contest.epsilon)}"
    )
    return {strategy: efficient_region(strategy) for strategy in shown}
