"""The chain of one pair of strategies, with the nodes that have the same future taken together."""

from typing import NamedTuple

from sweep.model.product import Product
from sweep.model.weights import Weight

IntendedActions = tuple[tuple[int, Weight], ...]
"""What two strategies intend at a node: each pair (a, b) that may occur, as a * actions + b, with
its weight. Pure strategies have one pair, of weight 1."""


class PairChain(NamedTuple):
    """The chain of a pair of strategies. Many pairs have the same one."""

    product: Product
    nodes: tuple[tuple[int, IntendedActions], ...]
    """Each node that the pair can reach, from the first on, with what is intended there."""


class LumpedState(NamedTuple):
    """Some nodes of a pair's chain that all earn the same from then on."""

    environment: int
    intended: IntendedActions
    successors: tuple[int, ...]
    """The lumped state after each outcome. It is -1 for a node that the pair cannot reach."""


class LumpedChain(NamedTuple):
    """A chain with the same averages as a pair's, and often far fewer states."""

    states: list[LumpedState]
    """The first holds the pair's first node."""
    state_of: dict[int, int]
    """The lumped state of each node."""


def lump(chain: PairChain) -> LumpedChain:
    """Merge nodes with the same environment, intended actions and successors, while there are any.

    One merger makes the successors of other nodes equal. So a strategy that needs little of its
    memory gives a small chain.
    """
    product = chain.product
    numbers: dict[tuple[int, IntendedActions], int] = {}
    state_of = {
        node: numbers.setdefault((product.lump_of[node], intended), len(numbers))
        for node, intended in chain.nodes
    }
    states = [
        LumpedState(
            product.environment[node],
            intended,
            tuple([state_of.get(after, -1) for after in product.successors[node]]),
        )
        for node, intended in numbers
    ]
    while len(distinct := dict.fromkeys(states)) < len(states):
        number = {state: n for n, state in enumerate(distinct)}
        merged = [*map(number.__getitem__, states), -1]
        state_of = {node: merged[state] for node, state in state_of.items()}
        states = [
            state._replace(successors=tuple([merged[after] for after in state.successors]))
            for state in distinct
        ]
    return LumpedChain(states, state_of)
