"""The region in which one resident resists every other strategy of the job.

Each mutant is dealt with in one of two ways. Either its exact invasion margin cuts the region, or
it is proven to lose on all that is left of the region, which can only shrink afterwards. So the
result is the intersection over all mutants, whatever their order.

The functions that cut a region return False as soon as the resident is known to be stable nowhere.
"""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from sweep.algebra.formula import Formula
from sweep.arrays import Indices, Int
from sweep.model.markov.averages import Vector
from sweep.stability.search.assumptions import deviation_losses_apply, has_many_mutants
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.hull import Hull
from sweep.stability.search.margin_bounds import MarginBounds
from sweep.stability.search.mutants import deciding_mutants
from sweep.stability.search.region import HullRegion, Region

_QUICK_CUTS = 32  # mutants, which are enough to empty the region of most residents
_FIRST_BATCH, _LATER_BATCHES = 2**9, 2**14  # mutants; one invader often ends the search
_SOLVES_WORTH_A_BOUND = 32  # about as many exact solves as a further float bound costs
_COVER_BACKOFF = 3  # each cover of a region waits for this many times the solves of the last


def stable_region(
    conditions: EssConditions, box_hull: Hull | None, resident: int
) -> Formula | None:
    """Return inequalities that hold just where the resident is stable, or None if that is nowhere.

    `box_hull` surrounds the box. It is None if the chains depend on an axis, and floats are then
    not used.
    """
    region = Region(conditions) if box_hull is None else HullRegion(conditions, box_hull)
    if deviation_losses_apply(conditions.play):
        is_stable = _cut_by_deviations(region, Deviations(conditions, resident))
    else:
        is_stable = _cut_by_every_mutant(region, resident)
    return tuple(region.clauses) if is_stable else None


def _cut_by_margins(
    conditions: EssConditions, resident: int, mutants: Iterable[int], cut: Callable[[Vector], bool]
) -> bool:
    """Solve each mutant exactly, and hand its margin to `cut`, which is a method of the region."""
    for mutant in mutants:
        margin = conditions.invasion_margin(resident, mutant)
        if margin is None:
            if not conditions.nash:  # a neutral mutant
                return False
        elif not cut(margin.leading_term.coefficients):
            return False
    return True


def _cut_by_every_mutant(region: Region, resident: int) -> bool:
    """Cut by each mutant in turn, the first few in the quick way.

    For a list of 100 probabilistic strategies, that start makes the search 2.1 times as fast.
    Among many mutants, floats then pick out the few that need an exact solve.
    """
    conditions = region.conditions
    mutants = deciding_mutants(conditions, resident)
    if not _cut_by_margins(conditions, resident, islice(mutants, _QUICK_CUTS), region.cut):
        return False
    if not region.has_point():
        return False
    if not isinstance(region, HullRegion) or not has_many_mutants(conditions.play):
        return _cut_by_margins(conditions, resident, mutants, region.cut_if_needed)
    size = _FIRST_BATCH
    while len(batch := np.fromiter(islice(mutants, size), np.int64)):
        bounds = MarginBounds.from_states(conditions, resident, batch)
        if not _cut_unless_proven(region, resident, batch, bounds):
            return False
        size = _LATER_BATCHES
    return True


def _cut_by_deviations(region: Region, deviations: Deviations) -> bool:
    """Cut by the one-step deviation losses, and then by the mutants that they leave open.

    `deviations` gives the argument. Every mutant is of one of three kinds:

    - It makes only tied deviations, so the second condition decides. Nash does not ask that.
    - It makes a doubtful deviation, whose losses are not all positive on the region.
    - It makes some deviation with a loss and none that is doubtful, so it loses on the region.
    """
    conditions, resident = region.conditions, deviations.resident
    losses = deviations.loss_vectors
    single = {vectors[0] for vectors in losses.values() if len(vectors) == 1}
    several = [deviation for deviation in losses if len(losses[deviation]) > 1]
    tied = [] if conditions.nash else deviations.tied

    # A deviation with a single loss is its own condition.
    if not all(region.cut(vector) for vector in sorted(single)):
        return False
    # The other neighbours come next, since most residents are invaded by one of them.
    # For crowdsourcing with cubic payoffs, that finds the regions 1.3 times as fast.
    neighbours = (
        deviations.neighbour(deviation)
        for deviation in [*tied, *several]
        if deviation in tied or not all(map(region.is_clearly_positive, losses[deviation]))
    )
    if not (_cut_by_margins(conditions, resident, neighbours, region.cut) and region.has_point()):
        return False

    doubtful = [each for each in several if not all(map(region.is_positive, losses[each]))]
    doubtful_mutants = deviations.mutants_making_any(doubtful)
    tied_mutants = deviations.mutants_making_only(tied)
    # In a one-shot game an exact margin is one subtraction, and floats would save nothing.
    if not isinstance(region, HullRegion) or conditions.play.is_one_shot:
        mutants = [*doubtful_mutants.tolist(), *tied_mutants.tolist()]
        return _cut_by_margins(conditions, resident, mutants, region.cut_if_needed)
    for batch in deviations.batches(doubtful_mutants):
        if not _cut_by_first_condition(region, deviations, batch):
            return False
    for batch in deviations.batches(tied_mutants):
        bounds = MarginBounds.second_condition(deviations, batch)
        if not _cut_unless_proven(region, resident, batch, bounds):
            return False
    return True


def _cut_by_first_condition(
    region: HullRegion, deviations: Deviations, mutants: Int[Indices, " mutant"]
) -> bool:
    """Bound the margins by the losses, or by the payoffs where the losses' lowest terms cancel.

    For crowdsourcing with cubic payoffs, the second bound finds the regions 1.25 times as fast.
    """
    resident = deviations.resident
    by_losses = MarginBounds.first_condition(deviations, mutants)
    values, errors = by_losses.on_rays(region.hull)
    cancels = np.asarray((np.abs(values) <= errors).all(axis=1))
    if cancels.sum() < _SOLVES_WORTH_A_BOUND:
        return _cut_unless_proven(region, resident, mutants, by_losses)
    if not _cut_unless_proven(region, resident, mutants[~cancels], by_losses.select(~cancels)):
        return False
    by_payoffs = MarginBounds.from_payoffs(deviations, mutants[cancels], opponents=resident)
    return _cut_unless_proven(region, resident, mutants[cancels], by_payoffs)


def _cut_unless_proven(
    region: HullRegion, resident: int, mutants: Int[Indices, " mutant"], bounds: MarginBounds
) -> bool:
    """Solve exactly each mutant that the float bounds do not prove to lose on the whole region.

    The bounds are tried again whenever the hull has shrunk. After many solves a cover of the region
    is tried too, in case the hull is too loose.
    """
    pending = np.arange(len(mutants))
    solves, next_cover = 0, _SOLVES_WORTH_A_BOUND
    while len(pending):
        pending = pending[_unproven_rows(bounds.select(pending), region.hull)]
        if solves >= next_cover:
            pending = pending[~bounds.select(pending).positive_on_cover(region)]
            next_cover *= _COVER_BACKOFF
        hull = region.hull
        while len(pending) and region.hull is hull and solves < next_cover:
            mutant = int(mutants[pending[0]])
            if not _cut_by_margins(region.conditions, resident, [mutant], region.cut_if_needed):
                return False
            pending = pending[1:]
            solves += 1
    return True


def _unproven_rows(bounds: MarginBounds, hull: Hull) -> Int[Indices, " row"]:
    """Return the rows of the mutants that the hull does not prove to lose, likely invaders first.

    A margin is proven positive inside the hull if, allowing for its error, it is at least 0 on
    every ray and above 0 on one. Its coefficient is then not the zero function, so it is the
    leading term.
    """
    values, errors = bounds.on_rays(hull)
    is_proven = (values >= errors).all(axis=1) & (values > errors).any(axis=1)
    rows = np.flatnonzero(~is_proven)
    # First come those that may invade on every ray, of which one would end the search. Within each
    # group, the lower a margin is on its worst ray, in units of its error, the earlier it comes.
    scaled = values[rows] / np.where(errors[rows] > 0, errors[rows], 1)
    loses_on_some_ray = scaled.max(axis=1) > 1
    return rows[np.lexsort((scaled.min(axis=1), loses_on_some_ray))]
