"""Ranking the mutants of one resident at one point, from the strongest invader down.

Here every parameter is filled in, so each margin's leading term is a number.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.algebra.ratio import Ratio
from sweep.arrays import Indices, Int
from sweep.model.markov.averages import order_of
from sweep.stability.search.assumptions import deviation_losses_apply, is_large_class, whole_class
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.hull import Hull
from sweep.stability.search.margin_bounds import MarginBounds
from sweep.stability.search.mutants import deciding_mutants
from sweep.stability.search.stability_search import MixedStabilitySearch

SHOWN = 5
"""How many mutants `explain` lists."""

_MUTANTS_PER_BATCH = 2**14  # which bounds the memory that their float payoffs take


class MarginAtPoint(NamedTuple):
    """The resident is ahead of the mutant by margin * epsilon^order, to leading order."""

    mutant: int
    condition: int | None
    """The ESS condition that decides. It is None for a mutant that ties, whose margin is 0."""
    order: int
    margin: Fraction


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


def pure_verdict(conditions: EssConditions, resident: int) -> tuple[str, list[MarginAtPoint]]:
    """Return a strategy's status, as the JSON of `explain` has it, and its greatest threats."""
    threats = most_threatening(conditions, resident)
    worst = threats[0]
    if worst.margin < 0:
        status = "invaded"
    elif worst.margin == 0:
        status = "Nash, with ties" if conditions.nash else "neutrally stable"
    else:
        status = "strict Nash" if worst.condition == 1 else "ESS by the second condition"
    return status, threats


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

    chains, stage_payoffs = conditions.float_chains, conditions.stage_payoffs.coefficients
    rewards = chains.rewards(stage_payoffs)
    batches = np.array_split(strategies, 1 + len(strategies) // _MUTANTS_PER_BATCH)
    payoffs = np.concatenate([chains.averages(rewards, batch, resident)[:, 0] for batch in batches])
    gains = payoffs - payoffs[resident]
    has_proven_sign = np.abs(gains) > chains.payoff_error(stage_payoffs)
    yield strategies[has_proven_sign][np.argsort(-gains[has_proven_sign], kind="stable")[:SHOWN]]

    close = np.setdiff1d(strategies[~has_proven_sign], [resident])
    if deviation_losses_apply(conditions.play):
        yield from _shortlists_by_losses(Deviations(conditions, resident), close)
    elif conditions.ignores_unreached_nodes:
        yield np.intersect1d(close, list(deciding_mutants(conditions, resident)))
    else:
        yield close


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
