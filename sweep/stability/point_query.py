"""The exact verdict at one point.

With every parameter filled in, a coefficient that vanishes at the point is the zero function, so
the ordinary search goes on to the next order or the second condition by itself. The same search on
a tiny box around the point gives the label that a map would show, and tells whether a border
passes through.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import chain, permutations

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.algebra.formula import Formula, holds
from sweep.algebra.polynomial import Box
from sweep.analysis.computation import PointQuery
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import formula_variables
from sweep.stability import ranking
from sweep.stability.notions import NOTIONS
from sweep.stability.ranking import Standing
from sweep.stability.search import screen
from sweep.stability.search.stability_search import MixedStabilitySearch, make_search
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.without_errors import Errorless

_REACH = Fraction(1, 2**40)


def answer(question: PointQuery) -> JsonObject:
    inquiry = _Inquiry(question)
    if question.strategy is None:
        return inquiry.overview()
    return inquiry.overview() | inquiry.verdict(inquiry.residents.find(question.strategy, ""))


class _Inquiry:
    def __init__(self, question: PointQuery) -> None:
        job, values = question.job, question.point
        self.job = job
        self.notion = stability_of(job).notion
        self.residents = residents_in(job)
        self.point = rational_point(values)
        play, table = job.play(0), replace(job.binding, inside=values).table(job.game.payoffs)
        around = Box.of([(value - _REACH, value + _REACH) for value in values])
        self.here = make_search(play.at(values), table.at(values), Box.of([]), self.notion)
        self.near = make_search(play, table, around, self.notion)
        self.stable = list(self.here.regions())

    def _names(self, residents: list[int]) -> list[str]:
        return list(map(self.residents.name, residents))

    def _nearby_regions(self) -> dict[int, Formula]:
        play, here = self.job.play(0), self.here.contest
        if not play.chain_axes or play.strategies.size <= screen.FEW:
            return self.near.regions()
        # Closed forms are dear. Whoever stands near the point is a Nash equilibrium at it, but for
        # terms in epsilon.
        close = self.stable
        if play.visits_every_node:
            close = list(make_search(here.play, here.table, here.box, NOTIONS["nash"]).regions())
        regions = {each: () if self._is_plain(each) else self.near.region(each) for each in close}
        return {each: region for each, region in regions.items() if region is not None}

    def _is_plain(self, resident: int) -> bool:
        """Whether every mutant loses to it outright at the point, and so also near it."""
        worst = ranking.most_threatening(self.here.contest, resident)[0]
        return worst.condition == 1 and worst.order == 0 and worst.margin > 0

    def overview(self) -> JsonObject:
        regions, here, name = self._nearby_regions(), self.here, self.residents.name
        labelled = [resident for resident in regions if holds(regions[resident], self.point)]
        borders = [each.polynomial for each in chain(*chain(*regions.values()))]
        distinct = {self.near.payoff_kind(each): each for each in labelled}.values()
        borders += filter(None, (self.near.superiority(*two) for two in permutations(distinct, 2)))
        errorless = Errorless(here.contest.play, here.contest.table, here.box, self.notion)
        report: JsonObject = {
            "ess": self._names(self.stable),
            "efficient": self._names(here.efficient_at(self.stable, self.point)),
            "self_payoff": {
                name(n): here.self_payoff(n).text(formula_variables(())) for n in self.stable
            },
            "owed_to_errors": [name(each) for each in self.stable if errorless.is_missed(each, ())],
            "on_border": labelled != self.stable
            or any(sign_at(border, self.point) == 0 for border in borders),
            "label": {
                "ess": self._names(labelled),
                "efficient": self._names(self.near.efficient_at(labelled, self.point)),
            },
        }
        if self.residents.mixed:
            report["mix"] = {name(each): self._mix(each) for each in self.stable}
        return report

    def _mix(self, resident: int) -> dict[str, float]:
        shares = zip(self.residents.members(resident), self.here.shares(resident), strict=True)
        return {self.job.name_of(member): float(share.at(())) for member, share in shares}

    def verdict(self, resident: int) -> JsonObject:
        if isinstance(self.here, MixedStabilitySearch):
            status, standings = ranking.of_support(self.here, resident, resident in self.stable)
        else:
            standings = ranking.most_threatening(self.here.contest, resident)
            status = ranking.status(standings, self.here.contest.nash)
        invaders = [each for each in standings if each.margin < 0]
        return {
            "strategy": self.residents.spell(resident),
            "strategy_name": self.residents.name(resident),
            "status": status,
            "invaders": [self._mutant(resident, each) for each in invaders],
            "rivals": [] if invaders else [self._mutant(resident, each) for each in standings],
        }

    def _mutant(self, resident: int, standing: Standing) -> JsonObject:
        near = self.near.contest
        general = (
            near.margin(resident, standing.mutant) if resident < near.strategies.size else None
        )
        return {
            "strategy": self.job.strategies.spell(standing.mutant),
            "strategy_name": self.job.name_of(standing.mutant),
            "ess_condition": standing.condition,
            "order": standing.order
            if standing.condition and near.play.in_rare_error_limit
            else None,
            "advantage": float(-standing.margin),
            "on_border": general is not None
            and sign_at(near.polynomial(general.lead.coefficients, tidy=False), self.point) == 0,
        }
