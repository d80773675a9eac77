"""Screening: dropping, in bulk and with proof, residents of a class that are stable nowhere.

There are four tests, and each is one-sided. A resident goes only if a mutant is proven to invade
it, or to be neutral, at every point of the box. One that passes may still be stable nowhere, which
the exact search then finds out.

- `_best_replies_to_themselves` is for one-shot games, and compares payoffs in integers.
- `consistent_residents` compares entries of the resident, and uses a polynomial identity test.
- `_residents_that_use_every_entry` is for play that leaves some nodes out.
- `neighbours.screen_by_neighbours` tries each mutant that differs in one entry, in floats.
"""

from itertools import combinations

import numpy as np

from sweep.algebra.polynomial import xy_exponents
from sweep.arrays import Bool, Flags, Indices, Int
from sweep.model.game.table import integer_rows
from sweep.stability.search.assumptions import (
    deviation_losses_apply,
    has_fixed_chains,
    is_large_class,
    is_whole_class,
    whole_class,
)
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.neighbours import MarginCeilings, screen_by_neighbours

_PAIRS_PER_BATCH = 2**14  # which bounds the memory that their float payoffs take


def candidates(conditions: EssConditions, among: range) -> dict[int, MarginCeilings]:
    """Return those of these strategies that may be stable somewhere in the box, in order.

    Each comes with what floats have shown about its neighbours, which may be nothing.
    """
    play = conditions.play
    if conditions.stage_payoffs.rows_are_equal and not conditions.nash:
        return {}  # every mutant is neutral
    if play.is_one_shot and is_whole_class(play):
        return {resident: [] for resident in _best_replies_to_themselves(conditions, among)}
    if not is_large_class(play):
        return {resident: [] for resident in among}
    residents = np.array(among)
    if not has_fixed_chains(play):
        return {resident: [] for resident in consistent_residents(conditions, residents).tolist()}

    # This imports JAX, which `show` must not do when it searches a matrix game.
    from sweep import kernels

    if deviation_losses_apply(play):
        # The float kernel compiles on another core during the identity test.
        with kernels.in_background(lambda: conditions.float_chains.stationary_distribution(0, 0)):
            residents = consistent_residents(conditions, residents)
    pairs = len(residents) * (1 + whole_class(play).neighbours(0).size)
    kept: dict[int, MarginCeilings] = {}
    for batch in np.array_split(residents, 1 + pairs // _PAIRS_PER_BATCH):
        if not (play.visits_every_node or conditions.nash):
            batch = _residents_that_use_every_entry(conditions, batch)
        kept |= screen_by_neighbours(conditions, batch)
    return kept


def _best_replies_to_themselves(conditions: EssConditions, residents: range) -> list[int]:
    """Drop the actions of a one-shot game against which another earns more, by a constant."""
    coefficients, _ = integer_rows(conditions.stage_payoffs)
    payoffs = coefficients[np.array(conditions.play.game.outcome)]
    kept = []
    for resident in residents:
        gains = payoffs[:, resident] - payoffs[resident, resident]
        is_constant = (gains[:, 1:] == 0).all(axis=1)  # the first monomial is 1
        if not (is_constant & (gains[:, 0] > 0)).any():
            kept.append(resident)
    return kept


def consistent_residents(
    conditions: EssConditions, residents: Int[Indices, " resident"]
) -> Int[Indices, " kept"]:
    """Drop residents that answer two equivalent observations with different actions.

    Two observations are equivalent for a resident if all their nodes are lumped together (the same
    actions pay the same and lead on to the same nodes), and the resident as the opponent plays one
    and the same action at all of them. The value Q(a) of an action a, as `deviations` defines it,
    is then the same at all those nodes.

    Let the resident play a after the first observation and b after the second. The mutant that
    plays b after both has a margin of Q(a) - Q(b) times a positive share of time, and the mutant
    that plays a after both has Q(b) - Q(a) times another. Unless Q(a) - Q(b) is the zero function,
    these have opposite signs, and so have their leading terms. At no point are both positive, so
    the resident is nowhere an ESS or a Nash equilibrium. It remains to prove that the first mutant
    does not tie, which `_proven_not_to_tie` does.

    With this test, the paper's search is over 4 times as fast.
    """
    if not deviation_losses_apply(conditions.play):
        return residents
    strategies = whole_class(conditions.play)
    product = strategies.product()
    actions = strategies.actions(residents).astype(np.int8)
    for first, second in combinations(range(strategies.memory.entry_count), 2):
        nodes = product.nodes_of_entry[first] + product.nodes_of_entry[second]
        if len({product.lump_of[node] for node in nodes}) > 1:
            continue
        replies = actions[:, [product.opponent_entry[node] for node in nodes]]
        replies_alike = (replies == replies[:, :1]).all(axis=1)
        change = actions[:, second] - actions[:, first]
        rows = np.flatnonzero(replies_alike & (change != 0))
        if not len(rows):
            continue
        mutants = residents[rows] + change[rows] * strategies.place_values[first]
        unstable = rows[_proven_not_to_tie(conditions, residents[rows], mutants)]
        residents = np.delete(residents, unstable)
        actions = np.delete(actions, unstable, axis=0)
    return residents


def _proven_not_to_tie(
    conditions: EssConditions, residents: Int[Indices, " pair"], mutants: Int[Indices, " pair"]
) -> Bool[Flags, " pair"]:
    """Prove that payoff(r, r) - payoff(m, r) is not the zero function: a polynomial identity test.

    The two payoffs are quotients N/D and N'/D' of polynomials with integer coefficients, in the
    swept parameters and the error variable t. If they are the same function, N D' - N' D is the
    zero polynomial, so it is 0 modulo any prime at any integer point. One residue that is not 0
    therefore proves that they differ. A residue of 0 proves nothing and gives False, so an unlucky
    point or prime only leaves a resident to the later steps.
    """
    # These import JAX, which `show` must not do when it searches a matrix game.
    from sweep.model.markov.arithmetic import PRIME
    from sweep.model.markov.round_table import IDENTITY_TEST_POINT

    x, y, _ = IDENTITY_TEST_POINT
    table = conditions.stage_payoffs
    coefficients, _ = integer_rows(table)
    monomials = [x**i * y**j % PRIME for i, j in map(xy_exponents, table.monomials)]
    stage_payoffs = coefficients @ np.array(monomials, object)
    focal = np.stack([residents, mutants])
    residues = conditions.float_chains.payoff_residues(stage_payoffs, focal, residents)
    numerators, denominators = residues.T.reshape(2, *focal.shape)
    difference = numerators[0] * denominators[1] - denominators[0] * numerators[1]
    return np.asarray(difference % PRIME != 0)


def _residents_that_use_every_entry(
    conditions: EssConditions, residents: Int[Indices, " resident"]
) -> Int[Indices, " kept"]:
    """Drop residents with an entry that never applies in self-play, since they are no ESS.

    A mutant that differs only in that entry plays just as the resident does, against the resident
    and against itself, so it is neutral.
    """
    strategies = whole_class(conditions.play)
    product, intended = strategies.product(), strategies.intended_actions(residents, residents)
    leads_to = conditions.exact.pairs.leads_to(product)[np.arange(product.node_count), intended]
    visited = np.zeros(intended.shape, bool)
    newly_visited = visited | (np.arange(product.node_count) == 0)
    while newly_visited.any():
        visited |= newly_visited
        newly_visited = (leads_to & newly_visited[..., None]).any(axis=1) & ~visited
    used = [visited[:, nodes].any(axis=1) for nodes in product.nodes_of_entry]
    return residents[np.all(used, axis=0)]
