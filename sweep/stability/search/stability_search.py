"""One layer's search, under any notion: who may stand, where, and what each then earns."""

from collections.abc import Sequence
from functools import cache, cached_property

from sweep.algebra.algebraic_numbers import ExactPoint, sign_at
from sweep.algebra.formula import FALSE, Formula
from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.ratio import Ratio
from sweep.algebra.simplify import simplify
from sweep.model import noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov import averages
from sweep.model.markov.exact_chains import ExactChains
from sweep.model.play import Play, integer_rows
from sweep.reporting.notation import SERIES_TERMS
from sweep.stability.notions import Notion
from sweep.stability.residents import members_of, support_number
from sweep.stability.search import screen
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull
from sweep.stability.search.mixed import Mixtures
from sweep.stability.search.resident import stable_region
from sweep.stability.search.screen import Bounds


def make_search(play: Play, table: CoefficientTable, box: Box, notion: Notion) -> "StabilitySearch":
    contest = EssConditions(play, table, box, nash=notion.key == "nash")
    return MixedStabilitySearch(contest) if notion.key == "mixed" else StabilitySearch(contest)


class StabilitySearch:
    """Residents are single strategies."""

    def __init__(self, contest: EssConditions) -> None:
        self.contest = contest
        self.box = contest.box
        self.simplified = cache(lambda clauses: simplify(tuple(clauses), contest.box))

    def candidates(self, strategies: range) -> dict[int, Bounds]:
        """The residents that may stand somewhere, of those that begin with these strategies."""
        return screen.candidates(self.contest, strategies)

    def conditions(self, resident: int) -> Formula | None:
        return stable_region(self.contest, self._hull, resident)

    def region(self, resident: int, bounds: Bounds | None = None) -> Formula | None:
        """Simplified. None if the resident stands nowhere. `bounds` only save time."""
        if bounds and screen.falls_to_neighbours(self.contest, self._unit_hull, resident, bounds):
            return None
        if (conditions := self.conditions(resident)) is None:
            return None
        region: Formula = self.simplified(frozenset(conditions))
        return None if region == FALSE else region

    def regions(self) -> dict[int, Formula]:
        found = sorted(self.candidates(range(self.contest.strategies.size)).items())
        return {n: region for n, bounds in found if (region := self.region(n, bounds)) is not None}

    def superiority(self, first: int, second: int) -> Polynomial | None:
        """Positive where the first earns more in self-play. None if they tie always."""
        return self.contest.superiority(first, second)

    def efficient_at(self, stable: Sequence[int], point: ExactPoint) -> list[int]:
        """Those of the residents that stand at a point which no other one beats in self-play."""

        def beats(rival: int, resident: int) -> bool:
            lead = self.superiority(rival, resident)
            return lead is not None and sign_at(lead, point) > 0

        kind = {each: self.payoff_kind(each) for each in stable}
        examples = {kind[each]: each for each in stable}
        beaten = {
            k: any(beats(rival, x) for rival in examples.values()) for k, x in examples.items()
        }
        return [each for each in stable if not beaten[kind[each]]]

    def payoff_kind(self, resident: int) -> str:
        """The same for residents that `superiority` cannot tell apart."""
        payoff = self._payoff(resident)
        return f"{payoff.numerator} / {payoff.denominator}"

    def self_payoff(self, resident: int) -> Ratio:
        """Exact, but in the limit the first SERIES_TERMS terms of a series in epsilon."""
        scale = noise.error_scale(self.contest.play.game)
        return averages.truncated(self._payoff(resident), scale, SERIES_TERMS)

    def action_rates(self, resident: int) -> list[Ratio]:
        """In self-play, slips included. In the limit, here and for shares, the limit."""
        return [self._limit(each) for each in self._actions.average(resident, resident).ratios()]

    def shares(self, resident: int) -> list[Ratio]:
        return [Ratio.constant(1, 3)]

    def _payoff(self, resident: int) -> Ratio:
        return self.contest.exact.value(self.contest.exact.average(resident, resident))

    def _limit(self, value: Ratio) -> Ratio:
        return self.contest.exact.series(value, 1)[0]

    @cached_property
    def _actions(self) -> ExactChains:
        return ExactChains.of_actions(self.contest.play)

    @cached_property
    def _unit_hull(self) -> Hull:
        return Hull.around(Box.of([]), self.contest.monomials)

    @cached_property
    def _hull(self) -> Hull | None:
        return (
            None
            if self.contest.play.chain_axes
            else Hull.for_payoffs(
                self.box, self.contest.monomials, integer_rows(self.contest.table)[0].tolist()
            )
        )


class MixedStabilitySearch(StabilitySearch):
    """Residents are supports."""

    def __init__(self, contest: EssConditions) -> None:
        super().__init__(contest)
        self.mixtures = Mixtures(contest)
        self._size = contest.strategies.size

    def support(self, resident: int) -> tuple[int, ...]:
        return tuple(members_of(resident, self._size))

    def candidates(self, strategies: range) -> dict[int, Bounds]:
        supports = (self.support(self._size + bits) for bits in range(1, 2**self._size))
        numbers = (support_number(each, self._size) for each in supports if each[0] in strategies)
        return {number: [] for number in sorted(numbers)}

    def conditions(self, resident: int) -> Formula | None:
        return self.mixtures.conditions(self.support(resident))

    def superiority(self, first: int, second: int) -> Polynomial | None:
        own, other = self.support(first), self.support(second)
        if set(own) <= set(other) or set(other) <= set(own):  # such ESSs never coexist
            return None
        return self.mixtures.superiority(own, other)

    def payoff_kind(self, resident: int) -> str:
        return str(resident)

    def shares(self, resident: int) -> list[Ratio]:
        return list(map(self._limit, self.mixtures.shares(self.support(resident))))

    def action_rates(self, resident: int) -> list[Ratio]:
        shares = dict(zip(self.support(resident), self.shares(resident), strict=True))
        rates = [Ratio.constant(0, 3)] * len(self.contest.play.game.actions)
        for focal, own in shares.items():
            for opponent, other in shares.items():
                played = map(self._limit, self._actions.average(focal, opponent).ratios())
                rates = [rate + own * other * x for rate, x in zip(rates, played, strict=True)]
        return rates

    def _payoff(self, resident: int) -> Ratio:
        quotient = self.mixtures.self_payoff(self.support(resident))
        return self.contest.exact.over_denominator(averages.as_ratio(*quotient))
