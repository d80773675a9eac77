"""Ranking every mutant against one resident at one point."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.ess.contest import Contest
from sweep.ess.deviations import Deviations, batches
from sweep.ess.estimates import Estimates
from sweep.ess.hull import Hull
from sweep.game.strategies import Indices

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


def standing(contest: Contest, resident: int, mutant: int) -> Standing:
    """`contest` has every parameter filled in."""
    if (margin := contest.margin(resident, mutant)) is None:
        return Standing(mutant, None, 0, Fraction(0))
    order = margin.lead.order
    (coefficient,) = contest.exact.series(margin.difference, order + 1)[order]
    return Standing(mutant, margin.condition, order, coefficient)


def most_threatening(contest: Contest, resident: int) -> list[Standing]:
    """The first few mutants by threat. Floats choose whom to solve, but only beyond their error."""
    if contest.table.is_constant:
        mutants = contest.strategies.neighbours(resident)[:SHOWN].tolist()
        return [standing(contest, resident, mutant) for mutant in mutants]
    found: list[Standing] = []
    for mutants in _shortlists(contest, resident):
        found += [standing(contest, resident, mutant) for mutant in mutants.tolist()]
        found = sorted(found, key=lambda each: each.threat)[:SHOWN]
        if len(found) == SHOWN and found[-1].margin < 0:
            break
    return found


def _shortlists(contest: Contest, resident: int) -> Iterator[Indices]:
    """Mutants worth solving, in groups. Invaders in a later group are weaker."""
    payoffs, everyone = np.array(contest.table.rows, np.float64), np.arange(contest.strategies.size)
    earned = np.concatenate(
        [contest.chains.payoffs(payoffs, some, resident)[:, 0] for some in batches(everyone)]
    )
    gains = earned - earned[resident]
    clear = np.abs(gains) > contest.chains.payoff_error(payoffs)
    yield everyone[clear][np.argsort(-gains[clear], kind="stable")[:SHOWN]]

    deviations, hull = Deviations(contest, resident), Hull.around(contest.box, contest.monomials)
    tied = deviations.made_of(deviations.tied)
    for mutants, estimate in (
        (
            np.setdiff1d(everyone[~clear], tied),
            partial(Estimates.first_condition, losses=deviations.losses),
        ),
        (tied[1:], Estimates.second_condition),
    ):
        chosen = [
            some[_shortlist(estimate(contest, resident, some), hull)] for some in batches(mutants)
        ]
        yield np.concatenate([everyone[:0], *chosen])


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


def status(standings: list[Standing]) -> str:
    """The resident's standing in the class, from its most threatening mutants."""
    worst = standings[0]
    if worst.margin < 0:
        return "invaded"
    if worst.margin == 0:
        return "neutrally stable"
    return "strict Nash" if worst.condition == 1 else "ESS by the second condition"
