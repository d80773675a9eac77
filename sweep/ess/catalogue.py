"""The catalogue: every strategy that is an ESS somewhere in the box, with its exact regions."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

from sweep.algebra.formula import Formula, write_formula
from sweep.algebra.simplify import simplify
from sweep.algebra.text import write_terms
from sweep.ess.contest import Contest
from sweep.ess.efficiency import efficient_regions
from sweep.ess.hull import Hull
from sweep.ess.screen import candidates
from sweep.ess.stability import stable_region
from sweep.game.game import PayoffTable
from sweep.game.strategies import StrategyClass
from sweep.inputs.numbers import spell
from sweep.markov.exact import ExactChains
from sweep.progress import Progress

SERIES_TERMS = 4


class Entry(NamedTuple):
    """One ESS at one error rate. Conditions are text, which is also how they travel and rest."""

    strategy: int
    condition: str
    efficient_condition: str


def find_regions(contest: Contest, progress: Progress) -> dict[int, Formula]:
    """The simplified region of each strategy that has one."""
    hull = Hull.around(contest.box, contest.monomials)
    simplified = cache(lambda conditions: simplify(tuple(conditions), contest.box))
    regions = {}
    residents = candidates(contest, progress).tolist()
    step = f"Exact regions at epsilon = {spell(contest.epsilon)}"
    for resident in progress.track(residents, len(residents), step):
        if (conditions := stable_region(contest, hull, resident)) is not None:
            regions[resident] = simplified(frozenset(conditions))
    return regions


def build_catalogue(contest: Contest, progress: Progress) -> list[Entry]:
    regions = find_regions(contest, progress)
    efficient, names = efficient_regions(contest, regions, progress), contest.table.parameters
    return [
        Entry(strategy, write_formula(region, names), write_formula(efficient[strategy], names))
        for strategy, region in regions.items()
    ]


class SelfPlay:
    """What a strategy earns and does against itself."""

    def __init__(self, strategies: StrategyClass, epsilon: Fraction, table: PayoffTable) -> None:
        self._table = table
        self._payoffs = ExactChains.of_payoffs(strategies, epsilon, table)
        self._actions = ExactChains.of_actions(strategies, epsilon)

    def payoff(self, strategy: int) -> str:
        """Exact at a positive epsilon; in the limit, the first SERIES_TERMS terms of a series."""
        series = self._payoffs.series(self._payoffs.average(strategy, strategy), SERIES_TERMS)
        terms = (
            ((*exponents, order), coefficient)
            for order, row in enumerate(series)
            for exponents, coefficient in zip(self._table.monomials, row, strict=True)
        )
        return write_terms(terms, (*self._table.parameters, "epsilon"))

    def frequencies(self, strategy: int) -> list[float]:
        (shares,) = self._actions.series(self._actions.average(strategy, strategy), 1)
        return [float(share) for share in shares]
