"""Long-run averages of pairs that all share one small product, by kernels compiled for it.

A row of these chains has a column for every node. This module cuts the pairs into blocks, and
`elimination` and `probabilistic` solve them.
"""

from collections.abc import Iterator
from functools import cached_property

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep import kernels
from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.elimination import NodeEntries, pure_averages
from sweep.model.markov.leading import limits
from sweep.model.markov.probabilistic import probabilistic_averages
from sweep.model.markov.round_table import Numbers, Rewards, RoundTable
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass

_LaneActions = Int[NDArray[np.int32], "_ lane"]

# The sizes of blocks on a CPU, which fit a core's cache.
_NUMBERS_IN_PAIRWISE_BLOCK = 2**17
_PAIRS_IN_TREE_BLOCK = 2**17
_MOST_LANES = 1024
_MOST_BRANCHES = 2**10


class DenseChains:
    """The chains of one kind of play, with the nodes in the order of their elimination.

    Nodes are sorted by the focal player's entry. The last node must be one that all others reach,
    so it and its entry are moved to the end.
    """

    def __init__(self, play: Play, table: RoundTable) -> None:
        self.strategies, self.table = play.strategies, table
        self._product = product = play.strategies.product()
        last_node = play.last_node(product)
        last_entry = product.focal_entry[last_node]
        entries = range(play.strategies.memory.entry_count)
        self.entry_order = sorted(entries, key=lambda entry: entry == last_entry)
        position = self.entry_order.index
        self._node_order = sorted(
            range(product.node_count),
            key=lambda node: (position(product.focal_entry[node]), node == last_node),
        )
        self.node_entries = NodeEntries(
            focal=tuple(position(product.focal_entry[node]) for node in self._node_order),
            opponent=tuple(position(product.opponent_entry[node]) for node in self._node_order),
            actions=len(play.game.actions),
        )

    def rows(self, rewards: Rewards | None) -> Numbers:
        """Return every row (node, a, b, column) that can occur. See `RoundTable.rows`."""
        return self.table.rows(self._transitions, self._product, self._node_order, rewards)

    @cached_property
    def _transitions(self) -> Numbers:
        """The probability (node, a, b, next) of each next node, as a sum over the outcomes."""
        product, weights = self._product, self.table.weights
        lumps = list(dict.fromkeys(product.lump_of))
        by_lump = np.zeros((len(lumps), *weights.shape[1:3], product.node_count), object)
        for summed, node in zip(by_lump, lumps, strict=True):
            outcomes = weights[product.environment[node]].transpose(2, 0, 1)
            for after, weight in zip(product.successors[node], outcomes, strict=False):
                summed[..., after] += weight
        probabilities = self.table.probabilities(by_lump[..., self._node_order])
        rows = [lumps.index(product.lump_of[node]) for node in self._node_order]
        in_order: Numbers = jax.tree.map(lambda x: x[rows], probabilities)
        return in_order

    def solve(
        self, rewards: Rewards | None, focal: Int[Indices, " pair"], opponent: Int[Indices, " pair"]
    ) -> Numbers:
        """Return the averages (pair, reward) of unrelated pairs.

        The kernel for probabilistic strategies would serve pure ones too. Theirs is 1.2 to 1.5
        times as fast, and for 25 nodes compiles in 2 s in place of 15.
        """
        rows, count, nodes = self.rows(rewards), len(focal), self._product.node_count
        width = kernels.block_size(min(_NUMBERS_IN_PAIRWISE_BLOCK / (2 * nodes**2), _MOST_LANES))
        is_class = isinstance(self.strategies, StrategyClass)
        kernel = pure_averages if is_class else probabilistic_averages
        in_lanes = self._lane_actions if is_class else self._lane_probabilities
        static = {"arithmetic": self.table.arithmetic, "node_entries": self.node_entries}

        def solve(start: int) -> object:
            sides = (in_lanes(side[start : start + width], width) for side in (focal, opponent))
            return kernel(rows, *sides, **static)

        # The first block goes alone, so that only one thread compiles.
        blocks = [solve(0)]
        if count > width:
            blocks += kernels.concurrent_map(solve, range(width, count, width))
        solved: Numbers = jax.tree.map(lambda *x: np.concatenate(x, -1)[:, 0, :count].T, *blocks)
        return solved

    def blocks(
        self,
        rewards: Rewards,
        opponents: Int[Indices, " opponent"],
        out: Float[Reals, "reward row column"] | None = None,
    ) -> Iterator[Float[Reals, "reward focal opponent"]]:
        """Yield the averages of every strategy of a class against `opponents`, block by block.

        The focal strategies of a block begin with the same actions, and share their elimination as
        a tree. For the crowdsourcing game's 4096 strategies, that is 39 times as fast as solving
        each pair on its own. Each block is also copied to its place in `out`, if given.
        """
        strategies, actions = self.strategies, self.node_entries.actions
        assert isinstance(strategies, StrategyClass)
        table = kernels.on_device(self.rows(rewards))
        prefix_length = int(np.sum(strategies.place_values * actions > _MOST_BRANCHES))
        height = strategies.size // actions**prefix_length
        width = kernels.block_size(min(_PAIRS_IN_TREE_BLOCK / height, _MOST_LANES))
        width = min(width, 1 << (len(opponents) - 1).bit_length())

        def focal_band(top: int) -> tuple[slice | Indices, _LaneActions]:
            # The kernel counts strategies with their entries in the order of elimination.
            in_kernel_order = strategies.actions(np.arange(top, top + height))
            rows = in_kernel_order @ strategies.place_values[self.entry_order]
            prefix = self._lane_actions(rows[:1], width)[:prefix_length]
            is_reordered = self.entry_order != sorted(self.entry_order)
            return rows if is_reordered else slice(top, top + height), prefix

        def calls() -> Iterator[tuple[slice | Indices, _LaneActions, slice, _LaneActions]]:
            bands = [focal_band(top) for top in range(0, strategies.size, height)]
            for left in range(0, len(opponents), width):
                columns = slice(left, min(left + width, len(opponents)))
                opponent_actions = self._lane_actions(opponents[columns], width)
                for rows, prefix in bands:
                    yield rows, prefix, columns, opponent_actions

        def solve(call: tuple[slice | Indices, _LaneActions, slice, _LaneActions]) -> Reals:
            rows, prefix, columns, opponent_actions = call
            solved = pure_averages(
                table,
                prefix,
                opponent_actions,
                arithmetic=self.table.arithmetic,
                node_entries=self.node_entries,
            )
            block: Reals = limits(solved)[..., : columns.stop - columns.start]
            if out is not None:
                out[:, rows, columns] = block
            return block

        return kernels.concurrent_map(solve, calls())

    def _lane_actions(self, strategies: ArrayLike, width: int) -> _LaneActions:
        """Return the strategies' actions (entry, lane), repeated to fill `width` lanes."""
        assert isinstance(self.strategies, StrategyClass)
        actions = self.strategies.actions(np.resize(strategies, width))
        return np.ascontiguousarray(actions.T[self.entry_order], np.int32)

    def _lane_probabilities(self, strategies: ArrayLike, width: int) -> Numbers:
        """Return their probabilities (entry, action, lane), repeated to fill `width` lanes."""
        by_strategy = self.strategies.probabilities(np.resize(strategies, width))
        by_lane = np.ascontiguousarray(by_strategy.transpose(1, 2, 0)[self.entry_order])
        return self.table.chances(by_lane)
