"""Which mutants a resident must be compared with, where one-step deviations do not apply."""

from collections.abc import Iterator
from typing import NamedTuple

from sweep.stability.search.assumptions import is_whole_class, whole_class
from sweep.stability.search.conditions import EssConditions


def deciding_mutants(conditions: EssConditions, resident: int) -> Iterator[int]:
    """Yield mutants that between them decide whether the resident is stable. Some may repeat.

    In a whole class the neighbours come first, because they are the likeliest to invade.
    """
    if is_whole_class(conditions.play):
        yield from whole_class(conditions.play).neighbours(resident).tolist()
        if conditions.ignores_unreached_nodes:
            yield from _one_mutant_per_behaviour(conditions, resident)
            return
    yield from (mutant for mutant in range(conditions.strategies.size) if mutant != resident)


class _PartialMutant(NamedTuple):
    """A mutant whose entries are chosen as play against the resident reaches them."""

    strategy: int
    """Its index, with the resident's action in each entry that is not chosen yet."""
    chosen: dict[int, int]
    """The action in each entry that is chosen."""
    reached: tuple[int, ...]
    """The nodes that play is known to reach, in the order in which they were found."""
    explored: int
    """How many of those have had their successors added."""


def _one_mutant_per_behaviour(conditions: EssConditions, resident: int) -> Iterator[int]:
    """Yield one strategy for each way to play against the resident, by a depth-first search.

    Without errors most nodes are never reached. Mutants that differ only there earn the same
    against the resident, so for the Nash condition one represents them all. They may differ
    against themselves, so this would not do for the second ESS condition.
    """
    strategies = whole_class(conditions.play)
    product, successors = strategies.product(), conditions.exact.pairs.successors
    action_count = len(strategies.game.actions)
    resident_actions = strategies.actions(resident).tolist()
    place_values = strategies.place_values.tolist()
    stack = [_PartialMutant(resident, {}, reached=(0,), explored=0)]
    while stack:
        strategy, chosen, reached, explored = stack.pop()
        if explored == len(reached):
            yield strategy
            continue
        node = reached[explored]
        entry = product.focal_entry[node]
        reply = resident_actions[product.opponent_entry[node]]
        current = chosen.get(entry, resident_actions[entry])
        for action in [current] if entry in chosen else range(action_count):
            changed = strategy + (action - current) * place_values[entry]
            following = dict.fromkeys(successors(product, node, action * action_count + reply))
            extended = (*reached, *(after for after in following if after not in reached))
            stack.append(_PartialMutant(changed, chosen | {entry: action}, extended, explored + 1))
