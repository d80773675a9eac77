"""The chains of one kind of play, laid out for the kernel and solved in batches.

Rewards are what a round gives on average, by environment and intended actions. Whatever the
columns stand for, their long-run or discounted means come from the same solve.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep import kernels
from sweep.algebra.bernstein import relative_rounding_bound
from sweep.arrays import Float, Indices, Int, Integers, Reals, Shaped
from sweep.model import noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.arithmetic import (
    PRIME,
    FloatArithmetic,
    LeadingTermArithmetic,
    ModularArithmetic,
)
from sweep.model.markov.elimination import NodeEntries, pure_averages, relative_error
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.markov.probabilistic import probabilistic_averages
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass

Rewards = Float[Reals, "environment a b column"]
TransitionRows = Float[Reals, "node a b entry"]
Digits = Int[NDArray[np.int32], "digit lane"]
PayoffBlock = tuple[slice | Indices, slice, Float[Reals, "column focal opponent"]]

IDENTITY_TEST_POINT = 40_499_999, 12_345_701, 31_415_927
"""The values of t and of the axes at which residues are taken."""

_PAIRWISE_ENTRIES = 2**17  # matrix entries in a block of unrelated pairs, on a CPU
_SHARED_PAIRS = 2**17  # pairs in a block that shares its elimination, on a CPU
_STEPS_FOR_A_COMPILE = 2**27  # beyond which a kernel with fewer columns repays compiling it
_MOST_BRANCHES = 2**10
_SHARING_GAIN = 32  # roughly how many times cheaper a pair is when shared


class FloatChains:
    """Every pair's chain. Where the chain has variables, only `payoff_residues` can be asked."""

    def __init__(self, play: Play) -> None:
        self.play = play
        self.strategies = play.strategies
        state_space = play.state_space
        self.relative_error = relative_error(state_space.node_count)
        self.arithmetic: FloatArithmetic | LeadingTermArithmetic = (
            LeadingTermArithmetic() if play.in_rare_error_limit else FloatArithmetic()
        )
        # Nodes go in the order of their digits, but the last must be one that all others reach.
        anchors = {0} if play.chain_axes else play.recurrent_class
        if not anchors:
            play.check(play.game.name)
        last = max(anchors, key=lambda node: (state_space.focal_entry[node], node))
        self.entry_order = sorted(
            range(state_space.entry_count), key=state_space.focal_entry[last].__eq__
        )
        place = self.entry_order.index
        self.node_order = sorted(
            range(state_space.node_count),
            key=lambda node: (place(state_space.focal_entry[node]), node == last),
        )
        self.node_entries = NodeEntries(
            tuple(place(state_space.focal_entry[node]) for node in self.node_order),
            tuple(place(state_space.opponent_entry[node]) for node in self.node_order),
            len(play.game.actions),
        )
        self._environments = [state_space.nodes[node].environment for node in self.node_order]

    def rewards(self, payoffs: Float[Reals, "row column"]) -> Rewards:
        """From what each state pays in each environment, as in the rows of a payoff table."""
        chances = self._state_chances
        by_environment = payoffs.reshape(-1, chances.shape[-1], payoffs.shape[1])
        return np.array([chances @ each for each in by_environment])

    def action_rewards(self) -> Rewards:
        """A column for each action that the focal player really plays, slips included."""
        played = self._chances(noise.action_weights(self.play.game))
        return np.broadcast_to(played, (self.play.game.environment_count, *played.shape))

    def environment_rewards(self) -> Rewards:
        count, actions = self.play.game.environment_count, self.node_entries.actions
        return np.broadcast_to(np.eye(count)[:, None, None], (count, actions, actions, count))

    def transition_rows(self, rewards: Rewards) -> TransitionRows | LeadingTerm[TransitionRows]:
        """Transitions, rewards and time. Nodes are in `node_order`, as `node_entries` has them."""
        return self._table(rewards[self._environments], 0.0)

    def stationary_distribution(
        self, focal: ArrayLike, opponent: ArrayLike
    ) -> LeadingTerm[Float[Reals, "pair node"]]:
        """The share of time at each node. Outside the limit, orders are 0."""
        shares = self._pairwise(self._visits_table, self.arithmetic, focal, opponent)
        return (
            shares if self.play.in_rare_error_limit else LeadingTerm(np.zeros_like(shares), shares)
        )

    def payoff_residues(
        self, payoffs: Shaped[Integers, " row"], focal: Indices, opponent: Indices
    ) -> Int[Indices, "pair 2"]:
        """A numerator and denominator of the payoff at ANYWHERE, modulo PRIME."""
        play = self.play
        weights = noise.evaluate(
            noise.state_weights(play.game), *play.error_weights(*IDENTITY_TEST_POINT)
        )
        onward = play.continuation_weights(*IDENTITY_TEST_POINT[1:]) % PRIME
        paid = np.array([weights @ each for each in payoffs.reshape(-1, weights.shape[-1])])
        moves = self._moves(weights % PRIME, onward)
        table = _joined(moves % PRIME, paid[self._environments][..., None] % PRIME, 1.0)
        return np.asarray(self._pairwise(table, ModularArithmetic(), focal, opponent), np.int64)

    def averages(
        self, rewards: Rewards, focal: ArrayLike, opponent: ArrayLike
    ) -> Float[Reals, "pair column"]:
        """For unrelated pairs. The two sides are broadcast against each other, and flattened."""
        steps = np.broadcast(focal, opponent).size * self.play.state_space.node_count**3
        if not isinstance(self.strategies, StrategyClass) or steps > _STEPS_FOR_A_COMPILE:
            return self._values(
                self._pairwise(self.transition_rows(rewards), self.arithmetic, focal, opponent)
            )
        visits = self.stationary_distribution(
            focal, opponent
        )  # whose kernel serves any number of columns
        shares = np.where(visits.order == 0, visits.coefficient, 0)
        intended = self.strategies.intended_actions(focal, opponent).reshape(shares.shape)
        environments = [node.environment for node in self.play.state_space.nodes]
        paid = rewards.reshape(len(rewards), -1, rewards.shape[-1])[environments, intended]
        return np.asarray(np.einsum("pn,pnk->pk", shares, paid))

    def payoff_error(self, payoffs: Float[Reals, "row column"]) -> Float[Reals, " column"]:
        """A bound on the error of a difference of two averages of these payoffs."""
        mixing = (
            0 if isinstance(self.strategies, StrategyClass) else self.node_entries.actions**2 + 4
        )
        relative = (
            self.relative_error
            + relative_rounding_bound(payoffs.shape[1:])
            + mixing * self.play.state_space.node_count / 2**52
        )
        return np.asarray(2 * relative * np.abs(payoffs).max(axis=0))

    def tensor(
        self, rewards: Rewards, focal: Indices, opponents: Indices
    ) -> Float[Reals, "column focal opponent"]:
        """The averages of every combination."""
        tensor = np.empty((rewards.shape[-1], len(focal), len(opponents)))
        everyone = np.arange(self.strategies.size)
        shares = isinstance(self.strategies, StrategyClass)
        if shares and np.array_equal(focal, everyone):
            deque(self.blocks(rewards, opponents, tensor), maxlen=0)
        elif shares and len(focal) * _SHARING_GAIN > len(everyone):
            for left in range(0, len(opponents), step := max(1, 2**21 // len(everyone))):
                whole = self.tensor(rewards, everyone, opponents[left : left + step])
                tensor[..., left : left + step] = whole[:, focal]
        else:
            for top in range(0, len(focal), step := max(1, 2**16 // max(1, len(opponents)))):
                band = tensor[:, top : top + step]
                pairs = self.averages(rewards, focal[top : top + step, None], opponents)
                band[:] = pairs.T.reshape(band.shape)
        return tensor

    def blocks(
        self, rewards: Rewards, opponents: Indices, out: Reals | None = None
    ) -> Iterator[PayoffBlock]:
        """Every strategy of a class against `opponents`, in blocks that share their elimination.

        Each comes after its rows and columns, and is also copied into `out` if that is given.
        """
        strategies, actions = self.strategies, self.node_entries.actions
        assert isinstance(strategies, StrategyClass)
        table = kernels.on_device(self.transition_rows(rewards))
        settled = int(np.sum(strategies.place_values * actions > _MOST_BRANCHES))
        height = strategies.size // actions**settled
        width = kernels.block_size(min(_SHARED_PAIRS / height, 1024))
        width = min(width, 1 << (len(opponents) - 1).bit_length())

        def band(top: int) -> tuple[slice | Indices, Digits]:
            rows = (
                strategies.actions(np.arange(top, top + height))
                @ strategies.place_values[self.entry_order]
            )
            in_order = self.entry_order == sorted(self.entry_order)
            prefix = self._digits(rows[:1], width)[:settled]
            return slice(top, top + height) if in_order else rows, prefix

        def tasks() -> Iterator[tuple[slice | Indices, Digits, slice, Digits]]:
            bands = [band(top) for top in range(0, strategies.size, height)]
            for left in range(0, len(opponents), width):
                columns = slice(left, min(left + width, len(opponents)))
                digits = self._digits(opponents[columns], width)
                for rows, prefix in bands:
                    yield rows, prefix, columns, digits

        def solve(task: tuple[slice | Indices, Digits, slice, Digits]) -> PayoffBlock:
            rows, prefix, columns, digits = task
            solved = pure_averages(
                table, prefix, digits, kind=self.arithmetic, node_entries=self.node_entries
            )
            block = self._values(solved)[..., : columns.stop - columns.start]
            if out is not None:
                out[:, rows, columns] = block
            return rows, columns, block

        return kernels.concurrent_map(solve, tasks())

    def _values(self, solved: Any) -> Reals:
        # Rewards enter at order 0, like the time, so their average is of order 0 too.
        return np.asarray(solved.coefficient if self.play.in_rare_error_limit else solved)

    def _chances(self, weights: Int[Indices, "a b event power"]) -> Float[Reals, "a b event"]:
        exact = noise.evaluate(weights, *self.play.error_weights(0, 0, 0))
        return np.asarray(exact / exact.sum(-1, keepdims=True), np.float64)

    @cached_property
    def _state_chances(self) -> Float[Reals, "a b state"]:
        return self._chances(noise.state_weights(self.play.game))

    def _moves(
        self, weights: Shaped[Integers, "*intended state"], onward: Integers
    ) -> Shaped[Integers, "node *intended next"]:
        outlooks = self.play.state_space.lump_of
        moves = {
            node: weights @ self.play.next_node_weights(node, onward)[:, self.node_order]
            for node in set(outlooks)
        }
        return np.array([moves[outlooks[node]] for node in self.node_order])

    @cached_property
    def _transitions(self) -> LeadingTerm[Float[Reals, "node a b next"]]:
        play = self.play
        weights, onward = noise.state_weights(play.game), play.continuation_weights(0, 0)
        if not play.in_rare_error_limit:
            exact = self._moves(noise.evaluate(weights, *play.error_weights(0, 0, 0)), onward)
            chances = (exact / exact.sum(-1, keepdims=True)).astype(np.float64)
            return LeadingTerm(np.zeros_like(chances), chances)
        exact = self._moves(weights.swapaxes(2, 3).astype(object), onward)
        series = (exact / onward[0, 0].sum()).astype(np.float64)
        order = (series > 0).argmax(axis=3, keepdims=True)
        first = np.take_along_axis(series, order, 3)[:, :, :, 0]
        return LeadingTerm(np.where(first > 0, order[:, :, :, 0], ORDER_OF_ZERO), first)

    @cached_property
    def _visits_table(self) -> TransitionRows | LeadingTerm[TransitionRows]:
        indicator = np.eye(self.play.state_space.node_count)[self.node_order, None, None, :]
        return self._table(indicator, np.where(indicator, 0.0, ORDER_OF_ZERO))

    def _table(
        self, rewards: Reals, reward_orders: Reals | float
    ) -> TransitionRows | LeadingTerm[TransitionRows]:
        order, coefficient = self._transitions
        rows = _joined(coefficient, rewards, 1.0)
        if not self.play.in_rare_error_limit:
            return rows
        return LeadingTerm(_joined(order, np.broadcast_to(reward_orders, rewards.shape), 0.0), rows)

    def _digits(self, strategies: ArrayLike, width: int) -> Digits:
        """The strategies' actions in `digit_order`, repeated to fill the block."""
        assert isinstance(self.strategies, StrategyClass)
        digits = self.strategies.actions(np.resize(strategies, width))
        return np.ascontiguousarray(digits.T[self.entry_order], np.int32)

    def _mixes(self, strategies: ArrayLike, width: int) -> Reals | LeadingTerm[Reals]:
        """Likewise their chances, as (digit, action, lane)."""
        chances = self.strategies.probabilities(np.resize(strategies, width))
        chances = np.ascontiguousarray(chances.transpose(1, 2, 0)[self.entry_order])
        return (
            LeadingTerm(np.where(chances, 0.0, ORDER_OF_ZERO), chances)
            if self.play.in_rare_error_limit
            else chances
        )

    def _pairwise(self, table: object, kind: object, focal: ArrayLike, opponent: ArrayLike) -> Any:
        focal, opponent = (np.ravel(side) for side in np.broadcast_arrays(focal, opponent))
        count, nodes = len(focal), self.play.state_space.node_count
        width = kernels.block_size(min(_PAIRWISE_ENTRIES / (2 * nodes**2), 1024))
        pure = isinstance(self.strategies, StrategyClass)
        kernel, lanes = (
            (pure_averages, self._digits) if pure else (probabilistic_averages, self._mixes)
        )

        def solve(start: int) -> object:
            sides = (lanes(side[start : start + width], width) for side in (focal, opponent))
            return kernel(table, *sides, kind=kind, node_entries=self.node_entries)

        starts = range(0, max(count, 1), width)
        # The first block goes alone, so that only one thread compiles.
        blocks = [solve(0), *kernels.concurrent_map(solve, starts[1:])]
        return jax.tree.map(lambda *parts: np.concatenate(parts, -1)[:, 0, :count].T, *blocks)


def _joined(moves: Reals | Integers, rewards: Reals | Integers, time: float) -> TransitionRows:
    nodes = moves.shape[-1]
    rows = np.full((*moves.shape[:-1], nodes + rewards.shape[-1] + 1), time)
    rows[..., :nodes], rows[..., nodes:-1] = moves, rewards
    return rows


def payoff_matrix(
    play: Play,
    stage_payoffs: CoefficientTable,
    point: Sequence[Fraction],
    strategies: Int[Indices, " strategy"],
) -> Float[Reals, "strategy strategy"]:
    """Return what each of these strategies earns per round against each, at one exact point."""
    chains = FloatChains(play.at(point))
    rewards = chains.rewards(stage_payoffs.at(point).coefficients)
    return np.asarray(chains.tensor(rewards, strategies, strategies)[0])
