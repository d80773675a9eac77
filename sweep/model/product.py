"""The product of two memories, which is the graph of a pair's Markov chain.

A state of that chain is called a node, since "state" means the two signals of one round. A node is
the environment of the coming round and the state of each player's memory. The product does not
depend on the players' actions, since errors can lead to any outcome. So all pairs of strategies
with these two memories share it, and with it their compiled kernels.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from sweep import caches
from sweep.model import graph
from sweep.model.memory import Memory, joint_states

MAX_NODES = 1024
"""The limit on the nodes of a product, apart from one for the opening."""


@dataclass(frozen=True, eq=False)
class Product:
    """The nodes that two memories can reach together. Get one from `product_of`.

    If the start matters, it is the first node. Otherwise only the long run counts, and the nodes
    are the recurrent class. If there are several of those, there are no nodes.
    """

    environment: tuple[int, ...]
    """The environment of each node."""
    focal_entry: tuple[int, ...]
    """For each node, the entry that gives the focal player's next action."""
    opponent_entry: tuple[int, ...]
    successors: tuple[tuple[int, ...], ...]
    """For each node, the node that follows each column of `Round.weights`. The last is a restart,
    and it and any outcome that the node's environment lacks lead to the first node."""

    @property
    def node_count(self) -> int:
        return len(self.environment)

    @cached_property
    def lump_of(self) -> tuple[int, ...]:
        """For each node, the first node of its lump.

        Nodes are lumped if they have the same environment and the same successors, as do those that
        differ only in the round that is about to be forgotten. Given the same intended actions,
        they have the same rewards and transition probabilities.
        """
        first: dict[object, int] = {}
        futures = zip(self.environment, self.successors, strict=True)
        return tuple(first.setdefault(future, node) for node, future in enumerate(futures))

    @cached_property
    def nodes_of_entry(self) -> list[list[int]]:
        """For each entry up to the last that occurs, the nodes where the focal player uses it."""
        nodes: list[list[int]] = [[] for _ in range(max(self.focal_entry) + 1)]
        for node, entry in enumerate(self.focal_entry):
            nodes[entry].append(node)
        return nodes

    def recurrent_class(self, possible: tuple[frozenset[int], ...]) -> frozenset[int]:
        """Return the nodes that all others reach, given each environment's possible outcomes."""
        if possible not in self._recurrent_classes:
            edges = zip(self.environment, self.successors, strict=True)
            successors = [[row[n] for n in possible[each]] for each, row in edges]
            self._recurrent_classes[possible] = frozenset(graph.recurrent_class(successors))
        return self._recurrent_classes[possible]

    @cached_property
    def _recurrent_classes(self) -> dict[object, frozenset[int]]:
        return {}


@lru_cache(maxsize=2**12)
def product_of(focal: Memory, opponent: Memory, observed: bool) -> Product:
    """Return the product of two memories. `observed` is as in `Rules.outcomes`."""
    nodes, successors = joint_states(focal, opponent, observed)
    columns = max(map(len, focal.rules.outcomes(observed))) + 1
    return Product(
        environment=tuple(environment for environment, _, _ in nodes),
        focal_entry=tuple(focal.entry(environment, state) for environment, state, _ in nodes),
        opponent_entry=tuple(opponent.entry(environment, state) for environment, _, state in nodes),
        successors=tuple((*row, *[0] * (columns - len(row))) for row in successors),
    )


caches.register(product_of.cache_clear)
