"""Averages of pairs with any memories, for any kind of play, by the kernel of `sparse`.

Pairs are grouped by their two memories, and each call solves some pairs of one group. The
products of small groups are padded to a few sizes, so that few kernels are compiled.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from sweep import caches, kernels
from sweep.arrays import Indices, Int
from sweep.model import graph
from sweep.model.markov.float_cost import length_operations
from sweep.model.markov.round_table import Numbers, Rewards, RoundTable
from sweep.model.markov.sparse import Method, sparse_averages
from sweep.model.play import Play
from sweep.model.product import Product

_PADDED_SIZES = (4, 16, 64, 128, 256, 512, 1025)
_NUMBERS_IN_A_BLOCK = 2**16  # on a CPU, which fit a core's cache
_MOST_LANES = 512
_PAIRS_WORTH_A_KERNEL = 4096
_MOST_LEVELS = 16  # each of which is compiled on its own


class SparseGraph(NamedTuple):
    """A product in the order that its method needs. Padding is copies of a node."""

    nodes: list[int]
    """The product's node at each position."""
    successors: Int[NDArray[np.int32], "node outcome"]
    """The position that follows each outcome."""
    method: Method

    @property
    def numbers_per_lane(self) -> int:
        """Roughly how many numbers the kernel keeps for one pair."""
        nodes, outcomes = self.successors.shape
        width = nodes if self.method.doubles else self.method.feedback_nodes
        return int(nodes * (width + outcomes + 4))

    def in_levels(self) -> "SparseGraph":
        """Group the nodes outside a feedback set by their longest path into it.

        For three remembered rounds, the kernel is then 1.5 times as fast and takes 0.4 s longer to
        compile. That pays only for very many pairs, as in a simulation.
        """
        others = len(self.nodes) - self.method.feedback_nodes
        if not self.method.feedback_nodes:
            return self
        depth = np.zeros(len(self.nodes), np.int64)
        for position in range(others):
            depth[position] = 1 + depth[self.successors[position]].max()
        if depth.max() > _MOST_LEVELS:
            return self
        order = np.r_[np.argsort(depth[:others], kind="stable"), others : len(self.nodes)]
        successors = np.argsort(order).astype(np.int32)[self.successors[order]]
        method = self.method._replace(levels=tuple(np.bincount(depth)[1:].tolist()))
        return SparseGraph([self.nodes[n] for n in order], successors, method)


class SparseChains:
    """The chains of all pairs in one kind of play."""

    def __init__(self, play: Play, table: RoundTable) -> None:
        self.play, self.table = play, table

    def graph(self, focal: int = 0, opponent: int = 0) -> SparseGraph:
        """Return the graph of two of the strategies' memories."""
        strategies, counts = self.play.strategies, self.play.strategies.memory_counts
        product = strategies.product(focal, opponent)
        is_padded = len(counts) > 1 and counts[focal] * counts[opponent] < _PAIRS_WORTH_A_KERNEL
        outcomes = self.table.weights.shape[-1]
        if rounds := self.play.fixed_length:
            return _graph_of_length(product, outcomes, rounds, is_padded)
        return _graph_of_long_run(product, outcomes, self.play.last_node(product), is_padded)

    def rows(self, product: Product, nodes: list[int], rewards: Rewards | None) -> Numbers:
        """Return every row (node, a, b, column) that can occur. See `RoundTable.rows`."""
        environments = np.array(product.environment)[nodes]
        outcomes = jax.tree.map(lambda x: x[environments], self.table.outcome_probabilities)
        return self.table.rows(outcomes, product, nodes, rewards)

    def solve(
        self, rewards: Rewards | None, focal: Int[Indices, " pair"], opponent: Int[Indices, " pair"]
    ) -> Numbers:
        """Return the averages (pair, reward) of unrelated pairs."""
        strategies = self.play.strategies
        rounds = np.int64(self.play.fixed_length or 0)

        def calls() -> Iterator[tuple[Indices, Product, SparseGraph, Numbers]]:
            for pairs, memories in self._groups(focal, opponent):
                product, sparse = strategies.product(*memories), self.graph(*memories)
                rows, lanes = self.rows(product, sparse.nodes, rewards), self._lanes(sparse)
                for start in range(0, len(pairs), lanes):
                    yield pairs[start : start + lanes], product, sparse, rows

        def solve(call: tuple[Indices, Product, SparseGraph, Numbers]) -> tuple[Indices, Numbers]:
            pairs, product, sparse, rows = call
            filled = np.resize(pairs, self._lanes(sparse))
            sides = []
            for side, entry in ((focal, product.focal_entry), (opponent, product.opponent_entry)):
                by_entry = strategies.probabilities(side[filled]).transpose(1, 2, 0)
                by_node = np.ascontiguousarray(by_entry)[np.array(entry)[sparse.nodes]]
                sides.append(self.table.chances(by_node))
            static = {"arithmetic": self.table.arithmetic, "method": sparse.method}
            solved = sparse_averages(rows, *sides, sparse.successors, rounds, **static)
            return pairs, jax.tree.map(lambda x: x[:, 0, : len(pairs)].T, solved)

        waiting = calls()
        # The first call goes alone, so that only one thread compiles.
        solved = [solve(next(waiting)), *kernels.concurrent_map(solve, waiting)]
        positions, parts = zip(*solved, strict=True)
        order = np.argsort(np.concatenate(positions))
        in_order: Numbers = jax.tree.map(lambda *x: np.concatenate(x)[order], *parts)
        return in_order

    def _groups(
        self, focal: Int[Indices, " pair"], opponent: Int[Indices, " pair"]
    ) -> Iterator[tuple[Indices, tuple[int, int]]]:
        """Yield the positions of the pairs that have the same two memories, and those two."""
        strategies = self.play.strategies
        count = len(strategies.memories)
        groups = strategies.memory_numbers(focal) * count + strategies.memory_numbers(opponent)
        order = np.argsort(groups, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            yield pairs, divmod(int(groups[pairs[0]]), count)

    def _lanes(self, sparse: SparseGraph) -> int:
        """Return a power of two, which is no more than a job's largest group of pairs needs."""
        on_a_cpu = min(_NUMBERS_IN_A_BLOCK / sparse.numbers_per_lane, _MOST_LANES)
        needed = 1 << (max(self.play.strategies.memory_counts) ** 2 - 1).bit_length()
        return min(kernels.block_size(on_a_cpu, least=1), needed)


def _padded(count: int) -> int:
    return next(size for size in _PADDED_SIZES if size >= count)


@lru_cache(maxsize=2**12)
def _graph_of_long_run(product: Product, outcomes: int, last: int, is_padded: bool) -> SparseGraph:
    """Put the feedback set last, with the node `last` at its end.

    Padding makes the other nodes twice as many as those of the set.
    """
    feedback, others = graph.feedback_set([row[:outcomes] for row in product.successors], last)
    size = _padded(max(len(feedback), -(-len(others) // 2))) if is_padded else len(feedback)
    if is_padded:  # Since `last` is repeated before itself, the real node is found last.
        others = others + [last] * (2 * size - len(others))
    nodes = [*others, *[last] * (size - len(feedback)), *feedback[::-1]]
    return _in_order(product, outcomes, nodes, Method(feedback_nodes=size))


@lru_cache(maxsize=2**12)
def _graph_of_length(product: Product, outcomes: int, rounds: int, is_padded: bool) -> SparseGraph:
    """Keep the first node first, and choose between steps and doubling by their operations."""
    count = product.node_count
    size = _padded(count) if is_padded else count
    by_steps, by_doubling = length_operations(size, outcomes, rounds)
    method = Method(doubles=by_doubling < by_steps)
    return _in_order(product, outcomes, [*range(count), *[0] * (size - count)], method)


def _in_order(product: Product, outcomes: int, nodes: list[int], method: Method) -> SparseGraph:
    """Where a node is repeated, its last copy is the one that others lead to."""
    position = {node: n for n, node in enumerate(nodes)}
    positions = np.array([position[node] for node in range(product.node_count)], np.int32)
    return SparseGraph(nodes, positions[np.array(product.successors)[nodes, :outcomes]], method)


caches.register(_graph_of_long_run.cache_clear)
caches.register(_graph_of_length.cache_clear)
