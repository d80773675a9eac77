"""Where one resident stands, against every other strategy of the job."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from sweep.algebra.formula import Formula
from sweep.arrays import Indices
from sweep.model.markov.averages import Vector
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.estimates import Estimates
from sweep.stability.search.hull import Hull
from sweep.stability.search.mutants import rivals
from sweep.stability.search.region import HullRegion, Region

_SOLVES_BEFORE_A_COVER = 32
_HASTY_MUTANTS = 32


def stable_region(contest: EssConditions, hull: Hull | None, resident: int) -> Formula | None:
    """Conditions, not yet simplified, that hold just where the resident stands; or None.

    `hull` surrounds the contest's box, unless the chain depends on an axis.
    """
    region = Region(contest) if hull is None else HullRegion(contest, hull)
    strategies = contest.strategies
    # Losses settle a mutant only if its shares of time are positive, and lead to mutants that
    # exist only if the strategies are closed under changes of one action.
    if isinstance(strategies, StrategyClass) and contest.play.visits_every_node:
        stands = _by_losses(region, Deviations(contest, strategies, resident))
    else:
        mutants = rivals(contest, resident)
        stands = (
            _meet(contest, resident, islice(mutants, _HASTY_MUTANTS), region.require)
            and region.has_area()
            and _meet(contest, resident, mutants, region.narrow)
        )
    return tuple(region.conditions) if stands else None


def _meet(
    contest: EssConditions, resident: int, mutants: Iterable[int], keep: Callable[[Vector], bool]
) -> bool:
    """Cut the region by each mutant's exact margin. False once nothing is left."""
    margins = (contest.margin(resident, mutant) for mutant in mutants)
    return all(contest.nash if each is None else keep(each.lead.coefficients) for each in margins)


def _by_losses(region: Region, deviations: Deviations) -> bool:
    """Cheap mutants come first, since most residents fall to them."""
    contest, resident = region.contest, deviations.resident
    plain = {vectors[0] for vectors in deviations.directions.values() if len(vectors) == 1}
    mixed = {each: vectors for each, vectors in deviations.directions.items() if len(vectors) > 1}
    tied = [] if contest.nash else deviations.tied

    # A deviation with a single direction is its own condition.
    if not all(map(region.require, sorted(plain))):
        return False
    neighbours = (
        deviations.neighbour(each)
        for each in [*tied, *mixed]
        if not (each in mixed and all(map(region.plainly_assures, mixed[each])))
    )
    if not (_meet(contest, resident, neighbours, region.require) and region.has_area()):
        return False

    # A mutant whose every deviation loses at every node is beaten. For strategies that see the
    # whole node that is all of them, but for ties.
    doubtful = [each for each, vectors in mixed.items() if not all(map(region.assures, vectors))]
    first = deviations.making_any(doubtful) if doubtful else np.zeros(0, np.int64)
    second = deviations.made_of(tied)[1:]
    if not isinstance(region, HullRegion):  # floats at one point prove nothing about the others
        return _meet(contest, resident, [*first.tolist(), *second.tolist()], region.narrow)
    return all(_sift_first(region, deviations, some) for some in deviations.batches(first)) and all(
        _sift(region, resident, some, Estimates.second_condition(contest, deviations, some))
        for some in deviations.batches(second)
    )


def _sift_first(region: HullRegion, deviations: Deviations, mutants: Indices) -> bool:
    """By the losses; but where their lowest terms cancel, the payoffs themselves say more."""
    contest, resident = region.contest, deviations.resident
    estimates = Estimates.first_condition(contest, deviations, mutants)
    value, error = estimates.on(region.hull, np.arange(len(mutants)))
    cancel = np.asarray((np.abs(value) <= error).all(axis=1))
    if cancel.sum() < _SOLVES_BEFORE_A_COVER:
        return _sift(region, resident, mutants, estimates)
    return _sift(region, resident, mutants[~cancel], estimates.of_some(~cancel)) and _sift(
        region,
        resident,
        mutants[cancel],
        Estimates.against(contest, deviations, mutants[cancel], np.array(resident)),
    )


def _sift(region: HullRegion, resident: int, mutants: Indices, estimates: Estimates) -> bool:
    """Meet, worst first, each mutant that floats cannot show to lose on the whole region."""
    pending, solved, next_cover = np.arange(len(mutants)), 0, _SOLVES_BEFORE_A_COVER
    while len(pending):
        value, error = estimates.on(region.hull, pending)
        beaten = (value >= error).all(axis=1) & (value > error).any(axis=1)
        # First those that may invade on every ray, of which one ends the search; then on any.
        lead = value[~beaten] / np.where(error[~beaten] > 0, error[~beaten], 1)
        pending = pending[~beaten][np.lexsort((lead.min(axis=1), lead.max(axis=1) > 1))]
        if solved >= next_cover:
            pending = pending[~estimates.positive_throughout(region, pending)]
            next_cover *= 3
        hull = region.hull
        while len(pending) and region.hull is hull and solved < next_cover:
            if not _meet(region.contest, resident, [int(mutants[pending[0]])], region.narrow):
                return False
            pending, solved = pending[1:], solved + 1
    return True
