"""Ranking every mutant against one resident at one point."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.algebra.ratio import Ratio
from sweep.arrays import Indices
from sweep.model.markov.averages import order_of
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search import screen
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.estimates import Estimates
from sweep.stability.search.hull import Hull
from sweep.stability.search.mutants import rivals
from sweep.stability.search.stability_search import MixedStabilitySearch

SHOWN = 5


class Standing(NamedTuple):
    """The resident is ahead of the mutant by margin * epsilon^order, to leading order.

    A neutral mutant has no deciding condition and a margin of 0.
    """

    mutant: int
    condition: int | None
    order: int
    margin: Fraction

    @property
    def threat(self) -> tuple[object, ...]:
        """Sorts the strongest invaders first, then neutral mutants, then the closest rivals."""
        side = (self.margin > 0) - (self.margin < 0)
        return side, -side * (self.condition or 0), -side * self.order, self.margin, self.mutant


def standing(contest: EssConditions, resident: int, mutant: int) -> Standing:
    """`contest` has every parameter filled in."""
    if (margin := contest.margin(resident, mutant)) is None:
        return Standing(mutant, None, 0, Fraction(0))
    difference = contest.exact.difference(*margin.plans)
    return _leading(contest, mutant, margin.condition, contest.exact.value(difference))


def _leading(contest: EssConditions, mutant: int, condition: int, margin: Ratio) -> Standing:
    order = order_of(margin.numerator) - order_of(margin.denominator)
    return Standing(mutant, condition, order, contest.exact.series(margin, order + 1)[order].at(()))


def most_threatening(contest: EssConditions, resident: int) -> list[Standing]:
    """The first few mutants by threat. Floats choose whom to solve, but only beyond their error."""
    found: list[Standing] = []
    for mutants in _shortlists(contest, resident):
        found += [standing(contest, resident, mutant) for mutant in mutants.tolist()]
        found = sorted(set(found), key=lambda each: each.threat)[:SHOWN]
        if len(found) == SHOWN and found[-1].margin < 0:
            break
    return found


def _shortlists(contest: EssConditions, resident: int) -> Iterator[Indices]:
    """Mutants worth solving, in groups. Invaders in a later group are weaker."""
    strategies, everyone = contest.strategies, np.arange(contest.strategies.size)
    if not isinstance(strategies, StrategyClass) or strategies.size <= screen.FEW:
        yield np.delete(everyone, resident)
        return
    if contest.table.rows_are_equal:
        yield strategies.neighbours(resident)[:SHOWN]
        return
    chains, payoffs = contest.chains, contest.table.coefficients
    rewards = chains.rewards(payoffs)
    parts = np.array_split(everyone, 1 + len(everyone) // 2**14)
    earned = np.concatenate([chains.averages(rewards, part, resident)[:, 0] for part in parts])
    gains = earned - earned[resident]
    clear = np.abs(gains) > chains.payoff_error(payoffs)
    yield everyone[clear][np.argsort(-gains[clear], kind="stable")[:SHOWN]]
    if not contest.play.visits_every_node:
        close = np.setdiff1d(everyone[~clear], [resident])
        yield np.intersect1d(close, list(rivals(contest, resident))) if contest.nash else close
        return

    deviations = Deviations(contest, strategies, resident)
    hull, tied = Hull.around(contest.box, contest.monomials), deviations.made_of(deviations.tied)
    groups = [(np.setdiff1d(everyone[~clear], tied), Estimates.first_condition)]
    for mutants, estimate in groups + [(tied[1:], Estimates.second_condition)] * (not contest.nash):
        chosen = [
            some[_shortlist(estimate(contest, deviations, some), hull)]
            for some in deviations.batches(mutants)
        ]
        yield np.concatenate([everyone[:0], *chosen])
    yield tied[1 : 1 + SHOWN * contest.nash]


def _shortlist(estimates: Estimates, hull: Hull) -> Indices:
    """The greatest threats among mutants whose sign is sure, and others that could outrank them."""
    value, error = (each[:, 0] for each in estimates.on(hull, np.arange(len(estimates.order))))
    is_sure = np.abs(value) > error
    sure, order = np.flatnonzero(is_sure), estimates.order
    side = np.sign(value[sure])
    leaders = sure[np.lexsort((value[sure], -side * order[sure], side))][:SHOWN]
    unsure = ~is_sure
    if len(leaders) == SHOWN and value[last := leaders[-1]] < 0:
        unsure &= (order < order[last]) | ((order == order[last]) & (value - error < value[last]))
    return np.concatenate([leaders, np.flatnonzero(unsure)])


def status(standings: list[Standing], nash: bool) -> str:
    """The resident's standing in the class, from its most threatening mutants."""
    worst = standings[0]
    if worst.margin < 0:
        return "invaded"
    if worst.margin == 0:
        return "Nash, with ties" if nash else "neutrally stable"
    return "strict Nash" if worst.condition == 1 else "ESS by the second condition"


def of_support(
    search: MixedStabilitySearch, resident: int, stands: bool
) -> tuple[str, list[Standing]]:
    """A support's verdict, and how the outsiders that do not tie fare against its mixture."""
    contest, support = search.contest, search.support(resident)
    if not search.mixtures.is_definite(support):
        return "no ESS: mixtures of its own members drift apart or do not return", []
    if not search.mixtures.has_shares(support):
        return "no ESS: no mixture of all its members makes them earn alike", []
    shares = search.mixtures.shares(support)

    def earns(focal: int) -> Ratio:
        payoffs = (contest.exact.value(contest.exact.average(focal, each)) for each in support)
        return sum(map(Ratio.__mul__, shares, payoffs), Ratio.constant(0, 3))

    margins = {n: earns(support[0]) - earns(n) for n in range(contest.strategies.size)}
    found = [_leading(contest, n, 1, x) for n, x in margins.items() if not x.numerator.is_zero()]
    found = sorted(found, key=lambda each: each.threat)[:SHOWN]
    if stands or (found and found[0].margin < 0):
        return "mixed ESS" if stands else "invaded", found
    return "no ESS: it does not beat a mixture that ties against it", found
