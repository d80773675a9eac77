"""The exact verdict at one point, which is the JSON of `sweep explain`.

It takes two searches. The first has every parameter filled in. A coefficient that vanishes at the
point is then the zero function, so the ordinary search goes on to the next order in epsilon, or to
the second ESS condition, by itself. The second search keeps the parameters, on a tiny box around
the point. It gives the label that a map would show, and tells whether a border passes through.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import permutations

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.algebra.formula import Formula, holds
from sweep.algebra.polynomial import Box
from sweep.analysis.computation import PointQuery
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import formula_variables
from sweep.stability import ranking, verdict
from sweep.stability.notions import NOTIONS
from sweep.stability.search.assumptions import has_few_strategies, has_fixed_chains
from sweep.stability.search.stability_search import MixedStabilitySearch, make_search
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.without_errors import SearchWithoutErrors

# Half the width of the box around the point. Any width gives the same label, and a small one leaves
# few residents and borders to deal with.
_RADIUS = Fraction(1, 2**40)
_EVERYWHERE: Formula = ()


def answer(query: PointQuery) -> JsonObject:
    """Return who is stable at the point and, if the query names a strategy, its verdict."""
    searches = _PointSearches(query)
    report = searches.overview()
    if query.non_player:
        report |= verdict.without_search(query)
    elif query.strategy is not None:
        report |= searches.verdict(residents_in(query.job).find(query.strategy, ""))
    return report


class _PointSearches:
    """The search at the point and the search near it."""

    def __init__(self, query: PointQuery) -> None:
        job, values = query.job, query.point
        self._query, self._job = query, job
        self._notion = stability_of(job).notion
        self._residents = residents_in(job)
        self._point = rational_point(values)
        play = job.play(0)
        # The point may lie outside the job's box, where a divisor can have the other sign.
        payoffs = replace(job.binding, inside=values).table(job.game.payoffs)
        around = Box.of([(value - _RADIUS, value + _RADIUS) for value in values])
        self._at_point = make_search(play.at(values), payoffs.at(values), Box.of([]), self._notion)
        self._nearby = make_search(play, payoffs, around, self._notion)
        self._stable = list(self._at_point.regions())

    def overview(self) -> JsonObject:
        """Return the stable residents with their payoffs, and the label that a map would show."""
        search, stable, name = self._at_point, self._stable, self._residents.name
        regions = self._nearby_regions()
        on_map = [resident for resident in regions if holds(regions[resident], self._point)]
        without_errors = SearchWithoutErrors(
            search.conditions.play, search.conditions.stage_payoffs, search.box, self._notion
        )
        variables = formula_variables(())
        report: JsonObject = {
            "ess": self._names(stable),
            "efficient": self._names(search.efficient_at(stable, self._point)),
            "self_payoff": {
                name(each): search.self_payoff(each).text(variables) for each in stable
            },
            "owed_to_errors": [
                name(each) for each in stable if without_errors.needs_errors(each, _EVERYWHERE)
            ],
            "on_border": on_map != stable or self._is_on_a_border(regions, on_map),
            "label": {
                "ess": self._names(on_map),
                "efficient": self._names(self._nearby.efficient_at(on_map, self._point)),
            },
        }
        if self._residents.mixed:
            report["mix"] = {name(resident): self._shares(resident) for resident in stable}
        return report

    def verdict(self, resident: int) -> JsonObject:
        """Return the keys of the JSON on a resident that plays."""
        search, conditions = self._at_point, self._at_point.conditions
        status: str | None
        if isinstance(search, MixedStabilitySearch):
            status, greatest = ranking.mixed_verdict(search, resident, resident in self._stable)
            threats = ranking.RankedMutants(greatest)
        else:
            threats = ranking.RankedMutants(ranking.most_threatening(conditions, resident))
            status = threats.status(conditions.nash)
        is_on_border = partial(self._margin_vanishes, resident)
        return verdict.with_search(self._query, conditions, resident, status, threats, is_on_border)

    def _nearby_regions(self) -> dict[int, Formula]:
        """Return the regions within the tiny box, including every one that holds the point.

        Where the chains depend on an axis, exact solves are slow, so few residents are searched.
        One whose region holds the point is stable at it. One whose region only touches the point
        is by continuity a Nash equilibrium there, unless a higher term in epsilon decides. If
        every pair visits every node, those are searched too, so that their borders are reported.

        For crowdsourcing over (d, epsilon), that answers a query over 2.4 times as fast.
        """
        play, at_point = self._job.play(0), self._at_point.conditions
        if has_fixed_chains(play) or has_few_strategies(play):
            return self._nearby.regions()
        residents = self._stable
        if play.visits_every_node:
            nash = make_search(at_point.play, at_point.stage_payoffs, at_point.box, NOTIONS["nash"])
            residents = list(nash.regions())
        regions = {
            resident: _EVERYWHERE
            if self._wins_outright(resident)
            else self._nearby.region(resident)
            for resident in residents
        }
        return {resident: region for resident, region in regions.items() if region is not None}

    def _wins_outright(self, resident: int) -> bool:
        """Whether every mutant loses by the first condition at order zero, and so also nearby.

        For the paper's strategy 15 over (d, epsilon), this answers a query over 10 times as fast.
        """
        worst = ranking.most_threatening(self._at_point.conditions, resident)[0]
        return worst.condition == 1 and worst.order == 0 and worst.margin > 0

    def _is_on_a_border(self, regions: dict[int, Formula], on_map: list[int]) -> bool:
        """Whether a region's border, or a tie between self-play payoffs, meets the point."""
        clauses = [clause for region in regions.values() for clause in region]
        borders = [inequality.polynomial for clause in clauses for inequality in clause]
        by_payoff = {self._nearby.self_payoff_key(resident): resident for resident in on_map}
        for first, second in permutations(by_payoff.values(), 2):
            gap = self._nearby.self_payoff_gap(first, second)
            if gap is not None:
                borders.append(gap)
        return any(sign_at(border, self._point) == 0 for border in borders)

    def _margin_vanishes(self, resident: int, mutant: int) -> bool:
        """Whether the term that decides on a map is zero at the point. A mixture gives False."""
        conditions = self._nearby.conditions
        if resident >= conditions.strategies.size:
            return False
        margin = conditions.invasion_margin(resident, mutant)
        if margin is None:
            return False
        return sign_at(conditions.polynomial(margin.leading_term.coefficients), self._point) == 0

    def _shares(self, resident: int) -> dict[str, float]:
        shares = zip(
            self._residents.members(resident), self._at_point.shares(resident), strict=True
        )
        return {self._job.name_of(member): float(share.at(())) for member, share in shares}

    def _names(self, residents: list[int]) -> list[str]:
        return list(map(self._residents.name, residents))
