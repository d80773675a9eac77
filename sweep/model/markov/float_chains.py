"""Long-run averages of many pairs of strategies, in floats.

This module cuts the pairs into blocks for the kernels. `transition_table` builds the chains' rows,
and `elimination` solves them.
"""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep import kernels
from sweep.algebra.bernstein import relative_rounding_bound
from sweep.arrays import Float, Indices, Int, Integers, Reals, Shaped
from sweep.model import noise
from sweep.model.markov.arithmetic import FloatArithmetic, LeadingTermArithmetic, ModularArithmetic
from sweep.model.markov.elimination import pure_averages
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.markov.probabilistic import probabilistic_averages
from sweep.model.markov.rounding import average_error, relative_error
from sweep.model.markov.transition_table import Rewards, TransitionRows, TransitionTable
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass

PayoffBlock = tuple[slice | Indices, slice, Float[Reals, "reward focal opponent"]]
"""Some focal strategies, some of the opponents, and the averages of all their pairs."""

_LaneActions = Int[NDArray[np.int32], "_ lane"]

IDENTITY_TEST_POINT = 40_499_999, 12_345_701, 31_415_927
"""Arbitrary values of t, x and y. Polynomials that differ there modulo a prime are not equal."""

# The sizes of blocks on a CPU, which fit a core's cache.
_NUMBERS_IN_PAIRWISE_BLOCK = 2**17
_PAIRS_IN_TREE_BLOCK = 2**17
_MOST_LANES = 1024
_MOST_BRANCHES = 2**10

# How many pairs `FloatChains.tensor` solves at a time, which limits the memory beside its result.
_PAIRS_IN_TREE_BAND = 2**21
_PAIRS_IN_PAIRWISE_BAND = 2**16

_TREE_GAIN = 32
"""Roughly how many times cheaper a pair is when a whole class shares its elimination."""

_STEPS_WORTH_COMPILING = 2**27
"""For less work than this, the kernel for the stationary distribution is used, which serves any
rewards. That spares compiling one for these rewards, which takes 1 to 2 s for nine nodes."""


class FloatChains:
    """The chains of all pairs in one kind of play.

    If the play has chain axes, only `payoff_residues` may be called. Wherever a method takes
    `focal` and `opponent`, they are strategies' indices, broadcast against each other and then
    flattened.
    """

    def __init__(self, play: Play) -> None:
        self.play = play
        self.strategies = play.strategies
        self.relative_error = relative_error(play.state_space.node_count)
        self.arithmetic: FloatArithmetic | LeadingTermArithmetic = (
            LeadingTermArithmetic() if play.in_rare_error_limit else FloatArithmetic()
        )
        self._table = TransitionTable(play)
        self.entry_order = self._table.entry_order
        self.node_entries = self._table.node_entries

    def rewards(self, payoffs: Float[Reals, "row reward"]) -> Rewards:
        """Return a round's expected payoffs, from a row for each environment and state."""
        by_environment = payoffs.reshape(-1, len(self.play.game.states), payoffs.shape[1])
        if self.play.is_one_shot:
            return by_environment[:, np.array(self.play.game.outcome)]
        return np.array([self._state_probabilities @ paid for paid in by_environment])

    def action_rewards(self) -> Rewards:
        """Return a reward of 1 for each action that the focal player plays, errors included.

        A large game has none, since they would take actions^3 numbers. It has no errors either, so
        each strategy plays just what it intends.
        """
        if self.play.game.is_large:
            return np.zeros((1, self.node_entries.actions, self.node_entries.actions, 0))
        played = self._probabilities(noise.action_weights(self.play.game))
        return np.broadcast_to(played, (self.play.game.environment_count, *played.shape))

    def environment_rewards(self) -> Rewards:
        """Return a reward of 1 for a round in each environment."""
        count, actions = self.play.game.environment_count, self.node_entries.actions
        return np.broadcast_to(np.eye(count)[:, None, None], (count, actions, actions, count))

    def transition_rows(self, rewards: Rewards) -> TransitionRows | LeadingTerm[TransitionRows]:
        """Return the table that a kernel needs to solve these chains itself."""
        return self._table.rows(rewards)

    def stationary_distribution(
        self, focal: ArrayLike, opponent: ArrayLike
    ) -> LeadingTerm[Float[Reals, "pair node"]]:
        """Return each pair's share of time at each node. Outside the limit, every order is 0."""
        shares = self._solve_pairs(self._table.indicator_rows, self.arithmetic, focal, opponent)
        if isinstance(shares, LeadingTerm):
            return shares
        return LeadingTerm(np.zeros_like(shares), shares)

    def payoff_residues(
        self, payoffs: Shaped[Integers, " row"], focal: Indices, opponent: Indices
    ) -> Int[Indices, "pair 2"]:
        """Return a numerator and a denominator of each pair's payoff, as residues.

        This is a polynomial identity test. They are taken modulo PRIME at IDENTITY_TEST_POINT. If
        the cross products of two pairs differ, their payoffs are different functions. If they
        agree, nothing is proven.
        """
        table = self._table.residue_rows(payoffs, *IDENTITY_TEST_POINT)
        return np.asarray(self._solve_pairs(table, ModularArithmetic(), focal, opponent), np.int64)

    def averages(
        self, rewards: Rewards, focal: ArrayLike, opponent: ArrayLike
    ) -> Float[Reals, "pair reward"]:
        """Return each pair's long-run average of each reward, or its limit as errors vanish."""
        if self.play.is_one_shot:
            return self._one_shot_averages(rewards[0], focal, opponent)
        space = self.play.state_space
        steps = np.broadcast(focal, opponent).size * space.node_count**3
        if not isinstance(self.strategies, StrategyClass) or steps > _STEPS_WORTH_COMPILING:
            table = self._table.rows(rewards)
            return self._limits(self._solve_pairs(table, self.arithmetic, focal, opponent))

        stationary = self.stationary_distribution(focal, opponent)
        shares = np.where(stationary.order == 0, stationary.coefficient, 0)
        intended = self.strategies.intended_actions(focal, opponent).reshape(shares.shape)
        environments = [node.environment for node in space.nodes]
        earned = rewards.reshape(len(rewards), -1, rewards.shape[-1])[environments, intended]
        return np.asarray(np.einsum("pn,pnr->pr", shares, earned))

    def payoff_error(self, payoffs: Float[Reals, "row reward"]) -> Float[Reals, " reward"]:
        """Return a proven bound on the error of a difference of two averages of these payoffs.

        An average is a sum of payoffs times weights that add up to 1. Each rounding can be put down
        to a weight, so whatever the payoffs' signs, the error is at most the weights' relative
        error times the largest absolute payoff. For a difference it is twice that.

        The relative error has two parts: `average_error`, and that of evaluating a polynomial with
        these columns as coefficients.
        """
        are_pure = isinstance(self.strategies, StrategyClass)
        relative = average_error(self.play.state_space, are_pure)
        relative += relative_rounding_bound(payoffs.shape[1:])
        return np.asarray(2 * relative * np.abs(payoffs).max(axis=0))

    def tensor(
        self, rewards: Rewards, focal: Int[Indices, " focal"], opponents: Int[Indices, " opponent"]
    ) -> Float[Reals, "reward focal opponent"]:
        """Return the averages of every focal strategy against every opponent."""
        tensor = np.empty((rewards.shape[-1], len(focal), len(opponents)))
        everyone = np.arange(self.strategies.size)
        is_class = isinstance(self.strategies, StrategyClass) and not self.play.is_one_shot
        if is_class and np.array_equal(focal, everyone):
            deque(self.blocks(rewards, opponents, out=tensor), maxlen=0)  # run it to its end
        elif is_class and len(focal) * _TREE_GAIN > len(everyone):
            # It is cheaper to solve the whole class, a few opponents at a time, and keep some rows.
            step = max(1, _PAIRS_IN_TREE_BAND // len(everyone))
            for left in range(0, len(opponents), step):
                whole = self.tensor(rewards, everyone, opponents[left : left + step])
                tensor[..., left : left + step] = whole[:, focal]
        else:
            step = max(1, _PAIRS_IN_PAIRWISE_BAND // max(1, len(opponents)))
            for top in range(0, len(focal), step):
                band = tensor[:, top : top + step]
                pairs = self.averages(rewards, focal[top : top + step, None], opponents)
                band[:] = pairs.T.reshape(band.shape)
        return tensor

    def blocks(
        self,
        rewards: Rewards,
        opponents: Int[Indices, " opponent"],
        out: Float[Reals, "reward row column"] | None = None,
    ) -> Iterator[PayoffBlock]:
        """Yield the averages of every strategy of a class against `opponents`, block by block.

        The focal strategies of a block begin with the same actions, and share their elimination as
        a tree. For the crowdsourcing game's 4096 strategies, that is 39 times as fast as solving
        each pair on its own. Each block is also copied into the top left of `out`, if given.
        """
        strategies, actions = self.strategies, self.node_entries.actions
        assert isinstance(strategies, StrategyClass)
        if self.play.is_one_shot:
            rows, columns = slice(0, strategies.size), slice(0, len(opponents))
            block = self.tensor(rewards, np.arange(strategies.size), opponents)
            if out is not None:
                out[:, rows, columns] = block
            return iter([(rows, columns, block)])
        table = kernels.on_device(self._table.rows(rewards))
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

        def solve(call: tuple[slice | Indices, _LaneActions, slice, _LaneActions]) -> PayoffBlock:
            rows, prefix, columns, opponent_actions = call
            solved = pure_averages(
                table,
                prefix,
                opponent_actions,
                arithmetic=self.arithmetic,
                node_entries=self.node_entries,
            )
            block = self._limits(solved)[..., : columns.stop - columns.start]
            if out is not None:
                out[:, rows, columns] = block
            return rows, columns, block

        return kernels.concurrent_map(solve, calls())

    def _one_shot_averages(
        self, rewards: Float[Reals, "a b reward"], focal: ArrayLike, opponent: ArrayLike
    ) -> Float[Reals, "pair reward"]:
        """Return the sum over (a, b) of p[a] q[b] rewards[a, b], for each pair's chances p, q."""
        rows, columns = (np.ravel(side) for side in np.broadcast_arrays(focal, opponent))
        if isinstance(self.strategies, StrategyClass):
            return np.asarray(rewards[rows, columns])
        (own, rows), (other, columns) = (np.unique(x, return_inverse=True) for x in (rows, columns))
        p, q = (self.strategies.probabilities(side)[:, 0] for side in (own, other))
        return np.asarray((p @ np.moveaxis(rewards, -1, 0) @ q.T)[:, rows, columns].T)

    def _solve_pairs(
        self, table: object, arithmetic: object, focal: ArrayLike, opponent: ArrayLike
    ) -> Any:
        """Return the averages (pair, reward) of unrelated pairs, in the table's kind of number.

        The kernel for probabilistic strategies would serve pure ones too. Theirs is 1.2 to 1.5
        times as fast, and for 25 nodes compiles in 2 s in place of 15.
        """
        focal, opponent = (np.ravel(side) for side in np.broadcast_arrays(focal, opponent))
        count, nodes = len(focal), self.play.state_space.node_count
        width = kernels.block_size(min(_NUMBERS_IN_PAIRWISE_BLOCK / (2 * nodes**2), _MOST_LANES))
        is_class = isinstance(self.strategies, StrategyClass)
        kernel = pure_averages if is_class else probabilistic_averages
        in_lanes = self._lane_actions if is_class else self._lane_probabilities

        def solve(start: int) -> object:
            sides = (in_lanes(side[start : start + width], width) for side in (focal, opponent))
            return kernel(table, *sides, arithmetic=arithmetic, node_entries=self.node_entries)

        # The first block goes alone, so that only one thread compiles.
        blocks = [solve(0), *kernels.concurrent_map(solve, range(width, count, width))]
        return jax.tree.map(lambda *parts: np.concatenate(parts, -1)[:, 0, :count].T, *blocks)

    def _lane_actions(self, strategies: ArrayLike, width: int) -> _LaneActions:
        """Return the strategies' actions (entry, lane), repeated to fill `width` lanes."""
        assert isinstance(self.strategies, StrategyClass)
        actions = self.strategies.actions(np.resize(strategies, width))
        return np.ascontiguousarray(actions.T[self.entry_order], np.int32)

    def _lane_probabilities(self, strategies: ArrayLike, width: int) -> Reals | LeadingTerm[Reals]:
        """Return their probabilities (entry, action, lane), repeated to fill `width` lanes."""
        by_strategy = self.strategies.probabilities(np.resize(strategies, width))
        by_lane = np.ascontiguousarray(by_strategy.transpose(1, 2, 0)[self.entry_order])
        if self.play.in_rare_error_limit:
            return LeadingTerm(np.where(by_lane, 0.0, ORDER_OF_ZERO), by_lane)
        return by_lane

    @staticmethod
    def _limits(averages: Reals | LeadingTerm[Reals]) -> Reals:
        # Rewards enter at order 0, like the time, so their average is of order 0 too.
        return averages.coefficient if isinstance(averages, LeadingTerm) else averages

    def _probabilities(self, weights: Int[Indices, "a b event power"]) -> Float[Reals, "a b event"]:
        """Turn weights from `noise` into probabilities at this error rate, or at t = 0."""
        exact = noise.evaluate(weights, *self.play.error_weights(0, 0, 0))
        return np.asarray(exact / exact.sum(-1, keepdims=True), np.float64)

    @cached_property
    def _state_probabilities(self) -> Float[Reals, "a b state"]:
        return self._probabilities(noise.state_weights(self.play.game))
