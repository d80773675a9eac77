"""Ranking the mutants of one resident at one point, from the strongest invader down.

Here every parameter is filled in, so each margin's leading term is a number.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.algebra.ratio import Ratio
from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.averages import order_of
from sweep.stability.encounters import Encounters, float_error, float_payoffs
from sweep.stability.search.assumptions import deviation_losses_apply, is_large_class, whole_class
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.hull import Hull
from sweep.stability.search.margin_bounds import MarginBounds
from sweep.stability.search.mutants import deciding_mutants
from sweep.stability.search.stability_search import MixedStabilitySearch

SHOWN = 5
"""How many mutants `explain` lists."""


class MarginAtPoint(NamedTuple):
    """The resident is ahead of the mutant by margin * epsilon^order, to leading order."""

    mutant: int
    condition: int | None
    """The ESS condition that decides. It is None for a mutant that ties, whose margin is 0."""
    order: int
    margin: Fraction
    error: float = 0
    """A bound on the margin's error if it comes from floats, which have proven its sign."""


class RankedMutants(NamedTuple):
    """A resident's greatest threats, in the order of `_threat_order`."""

    greatest: list[MarginAtPoint]
    unsolved: int = 0
    """How many mutants are too close for floats, and were not solved exactly."""

    @property
    def better_reply(self) -> MarginAtPoint | None:
        """A mutant that earns more against the resident than that does, if one is known."""
        return next((x for x in self.greatest if x.condition == 1 and x.margin < 0), None)

    def status(self, nash: bool) -> str | None:
        """Return a pure resident's status, as the JSON of `explain` has it, or None if unknown."""
        if self.greatest and self.greatest[0].margin < 0:
            return "invaded"
        if self.unsolved:
            return None
        worst = self.greatest[0]
        if worst.margin == 0:
            return "Nash, with ties" if nash else "neutrally stable"
        return "strict Nash" if worst.condition == 1 else "ESS by the second condition"


def exact_margin(conditions: EssConditions, resident: int, mutant: int) -> MarginAtPoint:
    """Return the resident's invasion margin over one mutant, with its true size."""
    margin = conditions.invasion_margin(resident, mutant)
    if margin is None:
        return MarginAtPoint(mutant, None, 0, Fraction(0))
    difference = conditions.exact.value(conditions.exact.difference(*margin.pairs))
    return _leading_term(conditions, mutant, margin.condition, difference)


def most_threatening(conditions: EssConditions, resident: int) -> list[MarginAtPoint]:
    """Return the first SHOWN mutants in the order of `_threat_order`, with exact margins."""
    ranked: list[MarginAtPoint] = []
    for mutants in _shortlists(conditions, resident):
        margins = [exact_margin(conditions, resident, mutant) for mutant in mutants.tolist()]
        ranked = _greatest_threats({*ranked, *margins})
        if len(ranked) == SHOWN and ranked[-1].margin < 0:
            break
    return ranked


def affordable_threats(encounters: Encounters) -> RankedMutants:
    """Return a resident's greatest threats among its opponents, in any kind of play."""
    conditions, resident, mutants = encounters.conditions, encounters.strategy, encounters.opponents
    play = conditions.play
    if deviation_losses_apply(play) and play.has_dense_chains:
        return RankedMutants(most_threatening(conditions, resident))

    margins, close = [], mutants
    if encounters.are_worth_floats:
        payoffs = float_payoffs(conditions, np.append(mutants, resident), resident)
        gains, error = payoffs[:-1] - payoffs[-1], float_error(conditions)
        greatest = _greatest_proven(gains, error)
        solved = encounters.with_affordable_margins(mutants[greatest])
        for mutant, gain in zip(mutants[greatest].tolist(), gains[greatest], strict=True):
            estimate = MarginAtPoint(mutant, 1, 0, -Fraction(gain), error)
            margins.append(
                exact_margin(conditions, resident, mutant) if mutant in solved else estimate
            )
        if np.sum(gains > error) >= SHOWN:
            return RankedMutants(_greatest_threats(margins))
        close = mutants[np.abs(gains) <= error]
    solved = encounters.with_affordable_margins(close)
    margins += [exact_margin(conditions, resident, mutant) for mutant in solved.tolist()]
    return RankedMutants(_greatest_threats(margins), unsolved=len(close) - len(solved))


def mixed_verdict(
    search: MixedStabilitySearch, resident: int, is_stable: bool
) -> tuple[str, list[MarginAtPoint]]:
    """Return a support's status, and the greatest threats among outsiders that do not tie.

    The status names the first of the conditions in `search.mixed` that fails.
    """
    support = search.support(resident)
    if not search.mixtures.is_definite(support):
        return "no ESS: mixtures of its own members drift apart or do not return", []
    if not search.mixtures.has_positive_shares(support):
        return "no ESS: no mixture of all its members makes them earn alike", []
    threats = _greatest_threats(
        _leading_term(search.conditions, outsider, 1, margin)
        for outsider, margin in search.mixtures.invasion_margins(support).items()
        if not margin.numerator.is_zero()
    )
    if is_stable:
        return "mixed ESS", threats
    if threats and threats[0].margin < 0:
        return "invaded", threats
    return "no ESS: it does not beat a mixture that ties against it", threats


def _leading_term(
    conditions: EssConditions, mutant: int, condition: int, margin: Ratio
) -> MarginAtPoint:
    """Return the first term of the series in epsilon of a margin that is not zero."""
    order = order_of(margin.numerator) - order_of(margin.denominator)
    coefficient = conditions.exact.series(margin, order + 1)[order]
    return MarginAtPoint(mutant, condition, order, coefficient.at(()))


def _greatest_threats(margins: Iterable[MarginAtPoint]) -> list[MarginAtPoint]:
    return sorted(margins, key=_threat_order)[:SHOWN]


def _threat_order(threat: MarginAtPoint) -> tuple[int, int, int, Fraction, int]:
    """Sort the strongest invaders first, then mutants that tie, then those that lose by least.

    A margin is the larger in size if it is by the first condition, and then if its order is lower.
    """
    if threat.condition is None:
        return 0, 0, 0, threat.margin, threat.mutant
    if threat.margin < 0:
        return -1, threat.condition, threat.order, threat.margin, threat.mutant
    return 1, -threat.condition, -threat.order, threat.margin, threat.mutant


def _shortlists(conditions: EssConditions, resident: int) -> Iterator[Indices]:
    """Yield groups of mutants that are worth solving exactly. Later groups have weaker invaders.

    Floats pass over a mutant only if its sign is proven, or if others are proven to invade. So
    the status is exact. Among mutants of one proven sign, they choose by their estimates.

    For one of the paper's ESSs, this is over 30 times as fast as solving every mutant.
    """
    strategies = np.arange(conditions.strategies.size)
    if not is_large_class(conditions.play):
        yield np.delete(strategies, resident)
        return
    if conditions.stage_payoffs.rows_are_equal:  # all tie, so any few will do
        yield whole_class(conditions.play).neighbours(resident)[:SHOWN]
        return

    payoffs = float_payoffs(conditions, strategies, resident)
    gains, error = payoffs - payoffs[resident], float_error(conditions)
    yield _greatest_proven(gains, error)

    close = np.setdiff1d(strategies[np.abs(gains) <= error], [resident])
    if deviation_losses_apply(conditions.play):
        yield from _shortlists_by_losses(Deviations(conditions, resident), close)
    elif conditions.ignores_unreached_nodes:
        yield np.intersect1d(close, list(deciding_mutants(conditions, resident)))
    else:
        yield close


def _greatest_proven(gains: Float[Reals, " mutant"], error: float) -> Int[Indices, " shown"]:
    """Return the positions of the greatest gains among those whose sign is proven."""
    proven = np.flatnonzero(np.abs(gains) > error)
    return proven[np.argsort(-gains[proven], kind="stable")[:SHOWN]]


def _shortlists_by_losses(
    deviations: Deviations, close: Int[Indices, " mutant"]
) -> Iterator[Indices]:
    """Yield shortlists of the mutants that earn nearly what the resident does against it."""
    conditions = deviations.conditions
    hull = Hull.around(conditions.box, conditions.monomials)  # one ray, as no parameter is left

    def shortlist(
        mutants: Indices, bound: Callable[[Deviations, Indices], MarginBounds]
    ) -> Indices:
        chosen = [
            batch[_possible_threats(bound(deviations, batch), hull)]
            for batch in deviations.batches(mutants)
        ]
        return np.concatenate([np.zeros(0, np.int64), *chosen])

    tied = deviations.mutants_making_only(deviations.tied)
    yield shortlist(np.setdiff1d(close, tied), MarginBounds.first_condition)
    yield tied[:SHOWN] if conditions.nash else shortlist(tied, MarginBounds.second_condition)


def _possible_threats(bounds: MarginBounds, hull: Hull) -> Int[Indices, " row"]:
    """Return the greatest threats of proven sign, and the other mutants that could outrank them."""
    values, errors = bounds.on_rays(hull)
    value, error, order = values[:, 0], errors[:, 0], bounds.order
    has_proven_sign = np.abs(value) > error
    proven = np.flatnonzero(has_proven_sign)
    sign = np.sign(value[proven])
    greatest = proven[np.lexsort((value[proven], -sign * order[proven], sign))][:SHOWN]
    could_outrank = ~has_proven_sign
    if len(greatest) == SHOWN and value[greatest[-1]] < 0:
        weakest = greatest[-1]
        could_gain_more = (order == order[weakest]) & (value - error < value[weakest])
        could_outrank &= (order < order[weakest]) | could_gain_more
    return np.concatenate([greatest, np.flatnonzero(could_outrank)])
