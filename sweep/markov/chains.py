"""The chains of a strategy class, laid out for the kernel and solved in batches."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep import kernels
from sweep.algebra.bernstein import ROUNDING
from sweep.game.strategies import Indices, StrategyClass
from sweep.markov import noise
from sweep.markov.arithmetic import NEVER, PRIME, Floats, Leading, LeadingTerms, Residues
from sweep.markov.elimination import Wiring, long_run, relative_error

Reals = NDArray[np.float64]
Digits = NDArray[np.int32]

_PAIRWISE_ENTRIES = 2**17  # matrix entries in a block of unrelated pairs, on a CPU
_SHARED_PAIRS = 2**16  # pairs in a block that shares its elimination, on a CPU
_MOST_BRANCHES = 2**10
_SHARING_GAIN = 32  # roughly how many times cheaper a pair is when shared


class Chains:
    """Every pair's chain at one error rate; epsilon = 0 is the limit of rare errors."""

    def __init__(self, strategies: StrategyClass, epsilon: Fraction) -> None:
        self.strategies = strategies
        self.epsilon = epsilon
        self.error = relative_error(strategies.nodes)
        self._order = np.argsort(strategies.focal_sees, kind="stable")
        self._wiring = Wiring(
            tuple(strategies.focal_sees[node] for node in self._order),
            tuple(strategies.opponent_sees[node] for node in self._order),
            len(strategies.game.actions),
        )
        # (a, b, state): the chance of each state after the players mean a and b.
        weights = noise.state_weights(strategies.game)
        if epsilon:
            exact = noise.evaluate(weights, noise.odds(strategies.game, epsilon))
            self._chances = (exact / exact.sum(-1, keepdims=True)).astype(np.float64)
        else:
            self._chances = weights[..., 0].astype(np.float64)

    def rewards(self, payoffs: Reals) -> Reals:
        """(a, b, column): a round's expected payoff, from each state's (state, column)."""
        return np.asarray(self._chances @ payoffs)

    def visits(self, focal: ArrayLike, opponent: ArrayLike) -> Leading[Reals]:
        """(pair, node): the share of time at each node. At a positive epsilon, orders are 0."""
        indicator = np.eye(self.strategies.nodes)[:, None, None, :]
        table = self._table(indicator, np.where(indicator, 0.0, NEVER))
        shares = self._pairwise(table, self._kind, focal, opponent)
        return Leading(np.zeros_like(shares), shares) if self.epsilon else shares

    def payoff_residues(
        self, payoffs: noise.Integers, focal: Indices, opponent: Indices
    ) -> Indices:
        """(pair, 2): a numerator and denominator of the payoff, modulo PRIME.

        In the limit, these are taken at one arbitrary error rate.
        """
        game = self.strategies.game
        t = noise.odds(game, self.epsilon) if self.epsilon else 40_499_999
        weights = noise.evaluate(noise.state_weights(game), t)
        rewards = (weights @ payoffs % PRIME).astype(np.float64)[..., None]
        table = self._rows((weights % PRIME).astype(np.float64), rewards, zero=0.0, one=1.0)
        return np.asarray(self._pairwise(table, Residues(), focal, opponent), np.int64)

    def payoffs(self, payoffs: Reals, focal: ArrayLike, opponent: ArrayLike) -> Reals:
        """(pair, column): long-run payoffs of unrelated pairs."""
        visits = self.visits(focal, opponent)
        shares = np.where(visits.order == 0, visits.coefficient, 0)
        intended = self.strategies.intentions(focal, opponent).reshape(shares.shape)
        rewards = self.rewards(payoffs).reshape(-1, payoffs.shape[1])
        return np.asarray(np.einsum("pn,pnk->pk", shares, rewards[intended]))

    def payoff_error(self, payoffs: Reals) -> Reals:
        """For each column, a bound on the error of a difference of two long-run payoffs."""
        return np.asarray(2 * (self.error + ROUNDING) * np.abs(payoffs).max(axis=0))

    def payoff_tensor(self, payoffs: Reals, focal: Indices, opponents: Indices) -> Reals:
        """(column, focal, opponent): long-run payoffs of every combination."""
        tensor = np.empty((payoffs.shape[1], len(focal), len(opponents)))
        everyone = np.arange(self.strategies.size)
        if np.array_equal(focal, everyone):
            deque(self.payoff_blocks(payoffs, opponents, tensor), maxlen=0)
        elif len(focal) * _SHARING_GAIN > len(everyone):
            for left in range(0, len(opponents), step := max(1, 2**21 // len(everyone))):
                whole = self.payoff_tensor(payoffs, everyone, opponents[left : left + step])
                tensor[..., left : left + step] = whole[:, focal]
        else:
            for top in range(0, len(focal), step := max(1, 2**16 // max(1, len(opponents)))):
                band = tensor[:, top : top + step]
                pairs = self.payoffs(payoffs, focal[top : top + step, None], opponents)
                band[:] = pairs.T.reshape(band.shape)
        return tensor

    def payoff_blocks(
        self, payoffs: Reals, opponents: Indices, out: Reals | None = None
    ) -> Iterator[tuple[slice, slice, Reals]]:
        """Every strategy against `opponents`, in blocks (column, focal, opponent).

        Each comes after its two slices, and is also copied into `out` if that is given.
        """
        strategies = self.strategies
        table = kernels.on_device(self._table(self.rewards(payoffs), 0.0))
        settled = int(np.sum(strategies.places * self._wiring.actions > _MOST_BRANCHES))
        height = strategies.size // self._wiring.actions**settled
        width = kernels.lanes(min(_SHARED_PAIRS / height, 1024))
        width = min(width, 1 << (len(opponents) - 1).bit_length())

        def blocks() -> Iterator[tuple[slice, slice, Digits, Digits]]:
            prefixes = {
                top: self._lanes([top], width)[:settled]
                for top in range(0, strategies.size, height)
            }
            for left in range(0, len(opponents), width):
                columns = slice(left, min(left + width, len(opponents)))
                digits = self._lanes(opponents[columns], width)
                for top, prefix in prefixes.items():
                    yield slice(top, top + height), columns, prefix, digits

        def solve(task: tuple[slice, slice, Digits, Digits]) -> tuple[slice, slice, Reals]:
            rows, columns, *sides = task
            solved = long_run(table, *sides, kind=self._kind, wiring=self._wiring)
            block = self._values(solved)[..., : columns.stop - columns.start]
            if out is not None:
                out[:, rows, columns] = block
            return rows, columns, block

        return kernels.overlapped(solve, blocks())

    @property
    def _kind(self) -> Floats | LeadingTerms:
        return Floats() if self.epsilon else LeadingTerms()

    def _values(self, solved: Any) -> Reals:
        # Rewards enter at order 0, like the time, so their average is of order 0 too.
        return np.asarray(solved if self.epsilon else solved.coefficient)

    def _table(self, rewards: Reals, reward_orders: Reals | float) -> Reals | Leading[Reals]:
        if self.epsilon:
            return self._rows(self._chances, rewards, zero=0.0, one=1.0)
        weights = noise.state_weights(self.strategies.game)
        order = (weights > 0).argmax(-1)
        first = np.take_along_axis(weights, order[..., None], -1)[..., 0]
        orders = np.broadcast_to(reward_orders, rewards.shape)
        return Leading(
            self._rows(order.astype(np.float64), orders, zero=NEVER, one=0.0),
            self._rows(first.astype(np.float64), rewards, zero=0.0, one=1.0),
        )

    def _rows(self, moves: Reals, rewards: Reals, zero: float, one: float) -> Reals:
        """(node, a, b, column): transitions, rewards and time, with nodes in elimination order."""
        nodes = self.strategies.nodes
        rows = np.full((nodes, *moves.shape[:2], nodes + rewards.shape[-1] + 1), zero)
        place = np.argsort(self._order)
        for node, successors in enumerate(self.strategies.successors):
            # Without memory all states lead to the only node, whose own weight is never read.
            rows[node][..., place[list(successors)]] = moves
        rows[..., nodes:-1], rows[..., -1] = rewards, one
        return rows[self._order]

    def _lanes(self, strategies: ArrayLike, width: int) -> Digits:
        """(digit, lane), repeating the strategies to fill the block."""
        digits = self.strategies.digits(np.resize(strategies, width))
        return np.ascontiguousarray(digits.T, np.int32)

    def _pairwise(self, table: object, kind: object, focal: ArrayLike, opponent: ArrayLike) -> Any:
        focal, opponent = (np.ravel(side) for side in np.broadcast_arrays(focal, opponent))
        count, nodes = len(focal), self.strategies.nodes
        width = kernels.lanes(min(_PAIRWISE_ENTRIES / (2 * nodes**2), 1024))

        def solve(start: int) -> object:
            sides = (self._lanes(side[start : start + width], width) for side in (focal, opponent))
            return long_run(table, *sides, kind=kind, wiring=self._wiring)

        starts = range(0, max(count, 1), width)
        # The first block goes alone, so that only one thread compiles.
        blocks = [solve(0), *kernels.overlapped(solve, starts[1:])]
        return jax.tree.map(lambda *parts: np.concatenate(parts, -1)[:, 0, :count].T, *blocks)
