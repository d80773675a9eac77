"""Where one resident is an ESS, against every mutant of its class."""

import numpy as np

from sweep.algebra.formula import Formula
from sweep.ess.contest import Contest
from sweep.ess.deviations import Deviations, batches
from sweep.ess.estimates import Estimates
from sweep.ess.hull import Hull
from sweep.ess.region import Region
from sweep.game.strategies import Indices

_SOLVES_BEFORE_A_COVER = 32


def stable_region(contest: Contest, hull: Hull, resident: int) -> Formula | None:
    """Conditions, not yet simplified, that hold just where the resident is an ESS; or None.

    `hull` surrounds the contest's box. Cheap mutants come first, since most residents fall to them.
    """
    deviations, region = Deviations(contest, resident), Region(contest, hull)
    plain = {vectors[0] for vectors in deviations.directions.values() if len(vectors) == 1}
    mixed = {each: vectors for each, vectors in deviations.directions.items() if len(vectors) > 1}

    # A deviation with a single direction is its own condition.
    if not all(map(region.require, sorted(plain))):
        return None
    for deviation in [*deviations.tied, *mixed]:
        if deviation in mixed and all(map(region.hull.assures, mixed[deviation])):
            continue
        margin = contest.margin(resident, deviations.neighbour(deviation))
        if margin is None or not region.require(margin.lead.vector):
            return None
    if not region.has_area():
        return None

    # A mutant whose every deviation loses at every node is beaten. For strategies that see the
    # whole node that is all of them, but for ties.
    doubtful = [each for each, vectors in mixed.items() if not all(map(region.assures, vectors))]
    for mutants in batches(deviations.making_any(doubtful)) if doubtful else ():
        estimates = Estimates.first_condition(contest, resident, mutants, deviations.losses)
        if not _sift(region, resident, mutants, estimates):
            return None
    for mutants in batches(deviations.made_of(deviations.tied)[1:]):
        estimates = Estimates.second_condition(contest, resident, mutants)
        if not _sift(region, resident, mutants, estimates):
            return None
    return tuple(region.conditions)


def _sift(region: Region, resident: int, mutants: Indices, estimates: Estimates) -> bool:
    """Meet, worst first, each mutant that floats cannot show to lose on the whole region."""
    pending, solved, next_cover = np.arange(len(mutants)), 0, _SOLVES_BEFORE_A_COVER
    while len(pending):
        value, error = estimates.on(region.hull, pending)
        beaten = (value >= error).all(axis=1) & (value > error).any(axis=1)
        threat = (value[~beaten] / np.where(error[~beaten] > 0, error[~beaten], 1)).min(axis=1)
        pending = pending[~beaten][np.argsort(threat, kind="stable")]
        if solved >= next_cover:
            pending = pending[~estimates.positive_throughout(region, pending)]
            next_cover *= 3
        hull = region.hull
        while len(pending) and region.hull is hull and solved < next_cover:
            margin = region.contest.margin(resident, int(mutants[pending[0]]))
            if margin is None or not region.narrow(margin.lead.vector):
                return False
            pending, solved = pending[1:], solved + 1
    return True
