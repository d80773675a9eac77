"""Dismissing, in bulk and with proof, most of the residents of a class that stand nowhere."""

import math
from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np

from sweep.algebra.bernstein import bernstein_matrix_2d
from sweep.algebra.polynomial import largest_exponents, unit_square_coefficients, xy_exponents
from sweep.arrays import Indices
from sweep.model.play import integer_rows
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull, integral

Bounds = list[list[int]]
"""For each neighbour, a vector that exceeds the margin of order zero, with the box as the unit
square. It is empty if that margin may be zero."""

_BOUND_SCALE = 2**40
_DEAR_NODES = 16
_PARTS = 4  # of the box, along each axis
_BATCH_PAIRS = 2**14
FEW = 64  # strategies, which are solved exactly before a kernel could be compiled


def candidates(contest: EssConditions, among: range) -> dict[int, Bounds]:
    """Those of these strategies that may stand somewhere in the box, in order.

    Where exact solves are dear, each comes with what floats have shown of its neighbours.
    """
    strategies = contest.strategies
    if contest.table.rows_are_equal and not contest.nash:
        return {}
    if not isinstance(strategies, StrategyClass) or strategies.size <= FEW:
        return {resident: [] for resident in among}
    from sweep import kernels

    if contest.play.chain_axes:  # floats at one point prove nothing about the others
        return {each: [] for each in consistent(contest, strategies, np.array(among)).tolist()}
    with kernels.in_background(
        lambda: contest.chains.stationary_distribution(0, 0)
    ):  # compiles the next step's kernel
        residents = consistent(contest, strategies, np.array(among))
    per_resident = strategies.neighbours(0).size + 1
    batches = np.array_split(residents, 1 + len(residents) * per_resident // _BATCH_PAIRS)
    kept = (_not_plainly_invaded(contest, strategies, batch) for batch in batches)
    return {resident: bounds for batch in kept for resident, bounds in batch.items()}


def consistent(contest: EssConditions, strategies: StrategyClass, residents: Indices) -> Indices:
    """Drop residents that act differently on two observations that lead on alike.

    Swapping either action for the other changes the payoff with opposite signs, so one of the two
    mutants invades, unless both tie. One non-zero residue rules out the tie. This holds at every
    point at once, but only if both observations occur.
    """
    if not contest.play.visits_every_node:
        return residents
    from sweep.model.markov.arithmetic import PRIME
    from sweep.model.markov.float_chains import IDENTITY_TEST_POINT

    state_space, (_, x, y) = strategies.state_space, IDENTITY_TEST_POINT
    powers = [x**i * y**j % PRIME for i, j in map(xy_exponents, contest.table.monomials)]
    payoffs = integer_rows(contest.table)[0] @ np.array(powers, object)
    digits = strategies.actions(residents).astype(np.int8)
    for first, second in combinations(range(state_space.entry_count), 2):
        nodes = state_space.nodes_of_entry[first] + state_space.nodes_of_entry[second]
        if len({state_space.lump_of[node] for node in nodes}) > 1:
            continue
        replies = digits[:, [state_space.opponent_entry[node] for node in nodes]]
        step = digits[:, second] - digits[:, first]
        suspect = np.flatnonzero((step != 0) & (replies == replies[:, :1]).all(axis=1))
        if not len(suspect):
            continue
        suspects = residents[suspect]
        mutants = suspects + step[suspect] * strategies.place_values[first]
        both = contest.chains.payoff_residues(payoffs, np.stack([suspects, mutants]), suspects)
        own, theirs = np.split(both, 2)
        beaten = suspect[(own[:, 0] * theirs[:, 1] - own[:, 1] * theirs[:, 0]) % PRIME != 0]
        residents, digits = np.delete(residents, beaten), np.delete(digits, beaten, axis=0)
    return residents


def _not_plainly_invaded(
    contest: EssConditions, strategies: StrategyClass, residents: Indices
) -> dict[int, Bounds]:
    """Drop residents for which each part of the box has a neighbour that invades all over it.

    In the limit this sees order zero alone, which is the lead wherever it is not zero.
    """
    chains = contest.chains
    if not (contest.play.visits_every_node or contest.nash):
        # An action that self-play never calls for can be changed by a neutral mutant.
        visited = chains.stationary_distribution(residents, residents).coefficient > 0
        used = [visited[:, nodes].any(axis=1) for nodes in strategies.state_space.nodes_of_entry]
        residents = residents[np.all(used, axis=0)]
    payoffs = contest.on_unit_square(integer_rows(contest.table)[0].tolist())
    players = np.hstack([residents[:, None], strategies.neighbours(residents)])
    flat = payoffs.reshape(len(payoffs), -1)
    earned = chains.averages(chains.rewards(flat), players, residents[:, None])
    earned = earned.reshape(*players.shape, flat.shape[1])
    gains = (earned[:, 1:] - earned[:, :1]).reshape(-1, flat.shape[1])
    error = chains.payoff_error(flat).sum()
    spans = list(pairwise(Fraction(n, _PARTS) for n in range(_PARTS + 1)))
    lost = np.ones(len(residents), bool)
    for x, y in product(spans, spans):
        least = (bernstein_matrix_2d(x, y, payoffs.shape[1:]).T @ gains.T).min(axis=0)
        lost &= (least > error).reshape(len(residents), players.shape[1] - 1).any(axis=1)
    kept = residents[~lost].tolist()
    if not (
        kept
        and contest.play.in_rare_error_limit
        and contest.play.state_space.node_count > _DEAR_NODES
    ):
        return {resident: [] for resident in kept}
    along_u, along_v = zip(*contest.monomials, strict=True)
    margins = -gains.reshape(len(residents), -1, *payoffs.shape[1:])[~lost][..., along_u, along_v]
    bounds = np.ceil(margins * _BOUND_SCALE).astype(np.int64)
    bounds[..., 0] += math.ceil(error * _BOUND_SCALE) + 1
    may_tie = np.abs(margins).sum(axis=-1) <= error
    return {
        resident: [[] if tie else bound for bound, tie in zip(rows, ties, strict=True)]
        for resident, rows, ties in zip(kept, bounds.tolist(), may_tie.tolist(), strict=True)
    }


def falls_to_neighbours(
    contest: EssConditions, unit_hull: Hull, resident: int, bounds: Bounds
) -> bool:
    """Whether the bounds, and the exact margins of the neighbours that have none, leave no room.

    `unit_hull` surrounds the unit square.
    """
    assert isinstance(contest.strategies, StrategyClass)
    neighbours, degrees = (
        contest.strategies.neighbours(resident),
        largest_exponents(contest.monomials),
    )
    hull = unit_hull
    for bound in filter(None, bounds):
        if not (hull := hull.cut(tuple(bound))).rays:
            return True
    for neighbour in (n for n, bound in zip(neighbours.tolist(), bounds, strict=True) if not bound):
        if (margin := contest.margin(resident, neighbour)) is None:
            if contest.nash:
                continue
            return True
        lead = unit_square_coefficients(
            zip(contest.monomials, margin.lead.coefficients, strict=True), contest.box, degrees
        )
        if not (hull := hull.cut(integral([lead[i][j] for i, j in contest.monomials]))).rays:
            return True
    return False
