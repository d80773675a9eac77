"""Averages of many pairs of strategies, in floats.

`round_table` gives the rows of the chains. `dense_chains` solves those of one small class, with
kernels that are compiled for it, and `sparse_chains` all others. For all pairs of the
crowdsourcing game's 4096 strategies, the first is over 40 times as fast.
"""

from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sweep.algebra.bernstein import relative_rounding_bound
from sweep.arrays import Float, Indices, Int, Integers, Reals, Shaped
from sweep.errors import RunError
from sweep.model.markov.dense_chains import DenseChains
from sweep.model.markov.leading import LeadingTerm, limits
from sweep.model.markov.round_table import ResidueTable, Rewards, RoundTable
from sweep.model.markov.rounding import average_error
from sweep.model.markov.sparse_chains import SparseChains
from sweep.model.play import Play
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import StrategyClass

# How many pairs `FloatChains.tensor` solves at a time, which limits the memory beside its result.
_PAIRS_IN_TREE_BAND = 2**21
_PAIRS_IN_PAIRWISE_BAND = 2**16

_LARGE_CLASS = 1024  # strategies, whose pairs repay a kernel of their own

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

    @cached_property
    def solver(self) -> DenseChains | SparseChains:
        """It also gives the rows that another kernel needs to solve these chains itself."""
        return self._solver(RoundTable.of(self.play))

    def _solver(self, table: RoundTable) -> DenseChains | SparseChains:
        return (DenseChains if self.play.has_dense_chains else SparseChains)(self.play, table)

    @cached_property
    def relative_error(self) -> float:
        """A proven bound on the relative error of an average of non-negative rewards."""
        return average_error(self.play)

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
        game, count = self.play.game, len(self.play.game.actions)
        if game.is_large:
            return np.zeros((1, count, count, 0))
        played = self._probabilities(np.arange(count)[:, None].repeat(count, 1), count)
        return np.broadcast_to(played, (game.environment_count, *played.shape))

    def environment_rewards(self) -> Rewards:
        """Return a reward of 1 for a round in each environment."""
        count, actions = self.play.game.environment_count, len(self.play.game.actions)
        return np.broadcast_to(np.eye(count)[:, None, None], (count, actions, actions, count))

    def stationary_distribution(
        self, focal: ArrayLike, opponent: ArrayLike
    ) -> LeadingTerm[Float[Reals, "pair node"]]:
        """Return each pair's share of time at each node of a class. Only a limit has orders."""
        shares = self.solver.solve(None, *_flattened(focal, opponent))
        if isinstance(shares, LeadingTerm):
            return shares
        return LeadingTerm(np.zeros_like(shares), shares)

    def payoff_residues(
        self, payoffs: Shaped[Integers, " row"], focal: Indices, opponent: Indices
    ) -> Int[Indices, "pair 2"]:
        """Return a numerator and a denominator of each pair's long-run payoff, as residues.

        This is a polynomial identity test. If the cross products of two pairs differ, their payoffs
        are different functions. If they agree, nothing is proven.
        """
        game, solver = self.play.game, self._residue_solver
        assert isinstance(solver.table, ResidueTable)
        played = payoffs.reshape(game.environment_count, -1, 1)[:, np.array(game.outcome)]
        residues = solver.solve(solver.table.rewards(played), *_flattened(focal, opponent))
        return np.asarray(residues, np.int64)

    @cached_property
    def _residue_solver(self) -> DenseChains | SparseChains:
        return self._solver(ResidueTable(self.play.round))

    def averages(
        self, rewards: Rewards, focal: ArrayLike, opponent: ArrayLike
    ) -> Float[Reals, "pair reward"]:
        """Return each pair's mean per round of each reward, or its limit."""
        focal, opponent = _flattened(focal, opponent)
        if self.play.is_one_shot:
            return self._one_shot_averages(rewards[0], focal, opponent)
        strategies = self.strategies
        is_small = len(focal) * strategies.most_nodes**3 <= _STEPS_WORTH_COMPILING
        if is_small and isinstance(strategies, StrategyClass) and self.play.has_dense_chains:
            stationary = self.stationary_distribution(focal, opponent)
            shares = np.where(stationary.order == 0, stationary.coefficient, 0)
            by_pair = rewards.reshape(len(rewards), -1, rewards.shape[-1])
            intended = strategies.intended_actions(focal, opponent)
            earned = by_pair[strategies.product().environment, intended]
            return np.asarray(np.einsum("pn,pnr->pr", shares, earned))

        if not len(focal):
            return np.zeros((0, rewards.shape[-1]))
        averages = limits(self.solver.solve(rewards, focal, opponent))
        if np.isfinite(rewards).all() and not np.isfinite(averages).all():
            raise RunError(
                "a pair of strategies has events that are too rare for floats. Keep their "
                "chances further from 0 and 1, or give a positive error rate or a delta below 1."
            )
        return averages

    def payoff_error(self, payoffs: Float[Reals, "row reward"]) -> Float[Reals, " reward"]:
        """Return a proven bound on the error of a difference of two averages of these payoffs.

        An average is a sum of payoffs times weights that add up to 1. Each rounding can be put down
        to a weight, so whatever the payoffs' signs, the error is at most the weights' relative
        error times the largest absolute payoff. For a difference it is twice that.

        The relative error has two parts: that of the average, and that of evaluating a polynomial
        with these columns as coefficients.
        """
        relative = self.relative_error + relative_rounding_bound(payoffs.shape[1:])
        return np.asarray(2 * relative * np.abs(payoffs).max(axis=0))

    def tensor(
        self,
        rewards: Rewards,
        focal: Int[Indices, " focal"],
        opponents: Int[Indices, " opponent"],
        out: Float[Reals, "reward row column"] | None = None,
    ) -> Float[Reals, "reward focal opponent"]:
        """Return the averages of every focal strategy against every opponent.

        They are written into the top left of `out`, if that is given.
        """
        if out is None:
            out = np.empty((rewards.shape[-1], len(focal), len(opponents)))
        tensor, everyone = out[:, : len(focal), : len(opponents)], np.arange(self.strategies.size)
        is_class = isinstance(self.strategies, StrategyClass) and not self.play.is_one_shot
        tree = self.solver if is_class and isinstance(self.solver, DenseChains) else None
        if tree and np.array_equal(focal, everyone):
            deque(tree.blocks(rewards, opponents, tensor), maxlen=0)  # run it to its end
        elif tree and len(focal) * _TREE_GAIN > len(everyone):
            # It is cheaper to solve the whole class, a few opponents at a time, and keep some rows.
            step = max(1, _PAIRS_IN_TREE_BAND // len(everyone))
            for left in range(0, len(opponents), step):
                whole = self.tensor(rewards, everyone, opponents[left : left + step])
                tensor[..., left : left + step] = whole[:, focal]
        elif not self._solve_class_in_list(rewards, focal, opponents, tensor):
            step = max(1, _PAIRS_IN_PAIRWISE_BAND // max(1, len(opponents)))
            for top in range(0, len(focal), step):
                band = tensor[:, top : top + step]
                pairs = self.averages(rewards, focal[top : top + step, None], opponents)
                band[:] = pairs.T.reshape(band.shape)
        return tensor

    def _solve_class_in_list(
        self,
        rewards: Rewards,
        focal: Int[Indices, " focal"],
        opponents: Int[Indices, " opponent"],
        tensor: Float[Reals, "reward focal opponent"],
    ) -> bool:
        """Fill the tensor if it has pairs within a large listed class, and say if it has.

        Those pairs are solved as the class alone would be. For the crowdsourcing game's reactive
        strategies beside a machine, that is nearly five times as fast.
        """
        classes = self.strategies.classes if isinstance(self.strategies, StrategyList) else []
        for start, part in classes:
            rows, columns = ((start <= x) & (x < start + part.size) for x in (focal, opponents))
            alone = FloatChains(replace(self.play, strategies=part))
            has_tree = part.size >= _LARGE_CLASS and alone.play.has_dense_chains
            if has_tree and rows.any() and columns.any():
                own, at = focal[rows], np.flatnonzero(rows)[:, None]
                inside, outside = np.flatnonzero(columns), np.flatnonzero(~columns)
                tensor[:, at, inside] = alone.tensor(
                    rewards, own - start, opponents[inside] - start
                )
                tensor[:, at, outside] = self.tensor(rewards, own, opponents[outside])
                tensor[:, ~rows] = self.tensor(rewards, focal[~rows], opponents)
                return True
        return False

    def _one_shot_averages(
        self,
        rewards: Float[Reals, "a b reward"],
        focal: Int[Indices, " pair"],
        opponent: Int[Indices, " pair"],
    ) -> Float[Reals, "pair reward"]:
        """Return the sum over (a, b) of p[a] q[b] rewards[a, b], for each pair's chances p, q."""
        if isinstance(self.strategies, StrategyClass):
            return np.asarray(rewards[focal, opponent])
        (own, rows), (other, columns) = (
            np.unique(side, return_inverse=True) for side in (focal, opponent)
        )
        p, q = (self.strategies.probabilities(side)[:, 0] for side in (own, other))
        return np.asarray((p @ np.moveaxis(rewards, -1, 0) @ q.T)[:, rows, columns].T)

    def _probabilities(self, event: Int[Indices, "a b"], count: int) -> Float[Reals, "a b event"]:
        """Return the chance of each event, given the one that each two played actions lead to."""
        round_, occurs = self.play.round, np.eye(count, dtype=object)[event]
        weights = round_.expected(occurs[None], (0, 0, 0))[0]
        return np.asarray(weights / round_.noise_total((0, 0, 0)), np.float64)

    @cached_property
    def _state_probabilities(self) -> Float[Reals, "a b state"]:
        return self._probabilities(np.array(self.play.game.outcome), len(self.play.game.states))


def _flattened(focal: ArrayLike, opponent: ArrayLike) -> tuple[Indices, Indices]:
    first, second = np.broadcast_arrays(focal, opponent)
    return np.ravel(first), np.ravel(second)
