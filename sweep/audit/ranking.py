"""Ranking every mutant against one resident at one point."""

from collections.abc import Callable
from fractions import Fraction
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
    deviations = Deviations(contest, resident)
    untied = [each for each, vectors in deviations.directions.items() if vectors]
    groups: list[tuple[Indices, Callable[[Indices], Estimates]]] = [
        (
            deviations.making_any(untied),
            lambda some: Estimates.first_condition(contest, resident, deviations.losses, some),
        ),
        (
            deviations.made_of(deviations.tied)[1:],
            lambda some: Estimates.second_condition(contest, resident, some),
        ),
    ]
    hull = Hull.around(contest.box, contest.monomials)
    found = [
        standing(contest, resident, mutant)
        for mutants, estimate in groups
        for some in batches(mutants)
        for mutant in some[_shortlist(estimate(some), hull)].tolist()
    ]
    return sorted(found, key=lambda each: each.threat)[:SHOWN]


def _shortlist(estimates: Estimates, hull: Hull) -> Indices:
    """The greatest threats among mutants whose sign is sure, and all whose sign is not."""
    value, error = (each[:, 0] for each in estimates.on(hull, np.arange(len(estimates.order))))
    sure = np.flatnonzero(np.abs(value) > error)
    side = np.sign(value[sure])
    ranked = sure[np.lexsort((value[sure], -side * estimates.order[sure], side))]
    return np.concatenate([ranked[:SHOWN], np.flatnonzero(np.abs(value) <= error)])


def status(standings: list[Standing]) -> str:
    """The resident's standing in the class, from its most threatening mutants."""
    worst = standings[0]
    if worst.margin < 0:
        return "invaded"
    if worst.margin == 0:
        return "neutrally stable"
    return "strict Nash" if worst.condition == 1 else "ESS by the second condition"
