"""The search at one error rate: who may be stable, in which region, and what each then earns."""

from collections.abc import Sequence
from functools import cached_property

from sweep.algebra.algebraic_numbers import ExactPoint, sign_at
from sweep.algebra.formula import FALSE, Formula
from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.ratio import Ratio
from sweep.algebra.simplify import simplify
from sweep.model import noise
from sweep.model.game.table import CoefficientTable, integer_rows
from sweep.model.markov import averages
from sweep.model.markov.exact_chains import ExactChains
from sweep.model.play import Play
from sweep.reporting.notation import SERIES_TERMS
from sweep.stability.notions import Notion
from sweep.stability.residents import members_of, support_number
from sweep.stability.search import screen
from sweep.stability.search.assumptions import has_fixed_chains
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull
from sweep.stability.search.mixed import Mixtures, Support
from sweep.stability.search.neighbours import MarginCeilings, neighbours_leave_no_region
from sweep.stability.search.resident import stable_region

# Exact values are ratios of polynomials in three variables: the two axes, and t.
_ZERO = Ratio.constant(0, 3)
_ONE = Ratio.constant(1, 3)


class StabilitySearch:
    """The search for pure ESSs or Nash equilibria, in which a resident is a single strategy."""

    def __init__(self, conditions: EssConditions) -> None:
        self.conditions = conditions
        self.box = conditions.box

    def candidates(self, strategies: range) -> dict[int, MarginCeilings]:
        """Return the residents that survive screening, of those whose first member is in range."""
        return screen.candidates(self.conditions, strategies)

    def unsimplified_region(self, resident: int) -> Formula | None:
        """Return a formula that holds just where the resident is stable, or None for nowhere."""
        return stable_region(self.conditions, self._box_hull, resident)

    def region(self, resident: int, ceilings: MarginCeilings | None = None) -> Formula | None:
        """Return the simplified region in which the resident is stable, or None if it is empty.

        `ceilings`, from `candidates`, save time and do not change the answer.
        """
        if ceilings and neighbours_leave_no_region(
            self.conditions, self._unit_hull, resident, ceilings
        ):
            return None
        clauses = self.unsimplified_region(resident)
        if clauses is None:
            return None
        region = simplify(clauses, self.box)
        return None if region == FALSE else region

    def regions(self) -> dict[int, Formula]:
        """Return the region of every resident that is stable somewhere, in order."""
        candidates = self.candidates(range(self.conditions.strategies.size))
        regions = {each: self.region(each, candidates[each]) for each in sorted(candidates)}
        return {resident: region for resident, region in regions.items() if region is not None}

    def self_payoff_gap(self, first: int, second: int) -> Polynomial | None:
        """Return a polynomial that is positive where the first resident earns more in self-play.

        Return None if neither can earn more than the other where both are stable.
        """
        return self.conditions.self_payoff_gap(first, second)

    def efficient_at(self, stable: Sequence[int], point: ExactPoint) -> list[int]:
        """Return the efficient residents at a point, given all that are stable there.

        A resident is efficient unless another of them earns strictly more in self-play.
        """

        def beats(rival: int, resident: int) -> bool:
            gap = self.self_payoff_gap(rival, resident)
            return gap is not None and sign_at(gap, point) > 0

        keys = {resident: self.self_payoff_key(resident) for resident in stable}
        representatives = {key: resident for resident, key in keys.items()}
        beaten_keys = {
            key
            for key, resident in representatives.items()
            if any(beats(rival, resident) for rival in representatives.values())
        }
        return [resident for resident in stable if keys[resident] not in beaten_keys]

    def self_payoff_key(self, resident: int) -> str:
        """Return a text that two residents share only if their self-play payoffs are identical."""
        payoff = self._exact_self_payoff(resident)
        return f"{payoff.numerator} / {payoff.denominator}"

    def self_payoff(self, resident: int) -> Ratio:
        """Return the self-play payoff, or in the limit the first terms of its series in epsilon."""
        scale = noise.error_scale(self.conditions.play.game)
        return averages.truncated(self._exact_self_payoff(resident), scale, SERIES_TERMS)

    def shares(self, resident: int) -> list[Ratio]:
        """Return each member's share of the resident, or in the limit the limit of that share."""
        return [_ONE]

    def action_rates(self, resident: int) -> list[Ratio]:
        """Return how often the resident plays each action in self-play, errors included.

        In the limit of rare errors these are the limits of the rates.
        """
        return self._pair_action_rates(resident, resident)

    def _pair_action_rates(self, focal: int, opponent: int) -> list[Ratio]:
        play = self.conditions.play
        if play.is_one_shot and not play.chain_axes:  # it plays just what it intends
            (chances,) = self.conditions.strategies.strategy(focal).chances
            return [Ratio.constant(chance, 3) if chance else _ZERO for chance in chances]
        return [self._limit(rate) for rate in self._action_chains.average(focal, opponent).ratios()]

    def _exact_self_payoff(self, resident: int) -> Ratio:
        return self.conditions.exact.payoff(resident, resident)

    def _limit(self, value: Ratio) -> Ratio:
        """Return the limit as errors become rare. At a fixed error rate that is the value."""
        return self.conditions.exact.series(value, 1)[0]

    @cached_property
    def _action_chains(self) -> ExactChains:
        return ExactChains.of_actions(self.conditions.play)

    @cached_property
    def _unit_hull(self) -> Hull:
        return Hull.around(Box.of([]), self.conditions.monomials)

    @cached_property
    def _box_hull(self) -> Hull | None:
        if not has_fixed_chains(self.conditions.play):
            return None
        payoffs, _ = integer_rows(self.conditions.stage_payoffs)
        return Hull.for_payoffs(self.box, self.conditions.monomials, payoffs.tolist())


class MixedStabilitySearch(StabilitySearch):
    """The search for mixed ESSs, in which a resident is a support. See `residents` for numbers."""

    def __init__(self, conditions: EssConditions) -> None:
        super().__init__(conditions)
        self.mixtures = Mixtures(conditions)
        self._size = conditions.strategies.size

    def support(self, resident: int) -> Support:
        return tuple(members_of(resident, self._size))

    def candidates(self, strategies: range) -> dict[int, MarginCeilings]:
        """Return every support whose first member is in the range. None is screened out."""
        supports = (self.support(self._size + bits) for bits in range(1, 2**self._size))
        numbers = [support_number(each, self._size) for each in supports if each[0] in strategies]
        return {number: [] for number in sorted(numbers)}

    def unsimplified_region(self, resident: int) -> Formula | None:
        return self.mixtures.unsimplified_region(self.support(resident))

    def self_payoff_gap(self, first: int, second: int) -> Polynomial | None:
        own, other = self.support(first), self.support(second)
        # A mixture within the support of an ESS does worse against itself than that ESS does
        # against it. So two ESSs with nested supports never coexist.
        if set(own) <= set(other) or set(other) <= set(own):
            return None
        return self.mixtures.self_payoff_gap(own, other)

    def self_payoff_key(self, resident: int) -> str:
        """Return a text that no other support has, since gaps also depend on the supports."""
        return str(resident)

    def shares(self, resident: int) -> list[Ratio]:
        return [self._limit(share) for share in self.mixtures.shares(self.support(resident))]

    def action_rates(self, resident: int) -> list[Ratio]:
        """Return the mean of the action rates over all pairs of members, weighted by shares."""
        shares = dict(zip(self.support(resident), self.shares(resident), strict=True))
        totals = [_ZERO] * len(self.conditions.play.game.actions)
        for focal, focal_share in shares.items():
            for opponent, opponent_share in shares.items():
                for action, rate in enumerate(self._pair_action_rates(focal, opponent)):
                    totals[action] += focal_share * opponent_share * rate
        return totals

    def _exact_self_payoff(self, resident: int) -> Ratio:
        return self.mixtures.self_payoff(self.support(resident))


def make_search(
    play: Play, stage_payoffs: CoefficientTable, box: Box, notion: Notion
) -> StabilitySearch:
    """Return the search for this notion of stability."""
    conditions = EssConditions(play, stage_payoffs, box, nash=notion.key == "nash")
    if notion.key == "mixed":
        return MixedStabilitySearch(conditions)
    return StabilitySearch(conditions)
