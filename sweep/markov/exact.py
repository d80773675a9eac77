"""Exact solutions of single chains.

At a positive error rate every weight is an integer. In the limit it is a polynomial in t, which is
packed into one integer by setting t = 2^bits, with room for the largest coefficient that can
arise. One integer solver then serves both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq_poly, fmpz_mat, fmpz_poly
from numpy.typing import NDArray

from sweep.algebra.text import fraction
from sweep.game.game import PayoffTable
from sweep.game.strategies import StrategyClass
from sweep.markov import noise

Vector = tuple[int, ...]


class Lead(NamedTuple):
    """The lowest-order term of a non-zero quantity: one coefficient per monomial, times t^order."""

    order: int
    vector: Vector


@dataclass(frozen=True)
class Average:
    """A long-run average as ratios of polynomials in t, which are constants at a positive epsilon.

    The denominator has no negative coefficient.
    """

    numerators: tuple[fmpz_poly, ...]
    denominator: fmpz_poly

    def __sub__(self, other: "Average") -> "Average":
        pairs = zip(self.numerators, other.numerators, strict=True)
        return Average(
            tuple(own * other.denominator - theirs * self.denominator for own, theirs in pairs),
            self.denominator * other.denominator,
        )

    def lead(self) -> Lead | None:
        """The first term, up to a positive factor. None if the average is identically zero."""
        orders = [_order(numerator) for numerator in self.numerators if numerator]
        if not orders:
            return None
        vector = tuple(int(numerator[min(orders)]) for numerator in self.numerators)
        return Lead(min(orders) - _order(self.denominator), vector)

    def series(self, slip_scale: int, terms: int) -> list[list[Fraction]]:
        """[n][column]: the coefficient of epsilon^n. At a positive epsilon, [0] is the value."""
        t = fmpq_poly([0] + [1] * terms, slip_scale)
        skipped = _order(self.denominator)

        def expanded(polynomial: fmpz_poly) -> list[Fraction]:
            in_epsilon = fmpq_poly(polynomial.coeffs()[skipped : skipped + terms])(t)
            return [fraction(in_epsilon[n]) for n in range(terms)]

        below = expanded(self.denominator)
        columns = []
        for numerator in self.numerators:
            quotient: list[Fraction] = []
            for n, above in enumerate(expanded(numerator)):
                known = sum(value * below[n - k] for k, value in enumerate(quotient))
                quotient.append((above - known) / below[0])
            columns.append(quotient)
        return [list(row) for row in zip(*columns, strict=True)]


def _order(polynomial: fmpz_poly) -> int:
    return next(n for n in range(polynomial.length()) if polynomial[n])


class _Packed(NamedTuple):
    """A game's weights as integers, by a * actions + b. With bits = 0, nothing is packed."""

    bits: int
    total: int
    moves: list[list[int]]
    rewards: list[list[int]]

    def unpack(self, value: int) -> fmpz_poly:
        if not self.bits:
            return fmpz_poly([value])
        coefficients = []
        while value:
            coefficients.append(self._lowest(value))
            value = (value - coefficients[-1]) >> self.bits
        return fmpz_poly(coefficients)

    def lead(self, values: Sequence[int]) -> Lead | None:
        if not any(values):
            return None
        if not self.bits:
            return Lead(0, tuple(values))
        order = (min(value & -value for value in values if value).bit_length() - 1) // self.bits
        return Lead(order, tuple(self._lowest(value >> order * self.bits) for value in values))

    def _lowest(self, value: int) -> int:
        half = 1 << (self.bits - 1)
        return ((value + half) & (2 * half - 1)) - half


class _Solution(NamedTuple):
    packed: _Packed
    kind_of: list[int]
    determinant: int
    unknowns: list[list[int]]
    """Times the determinant: total weight times the average, then relative values from kind 1."""


class ExactChains:
    """Long-run averages of a reward given as [a, b, column, power of t] over `scale`."""

    def __init__(
        self, strategies: StrategyClass, epsilon: Fraction, rewards: noise.Integers, scale: int
    ) -> None:
        self.strategies = strategies
        self.epsilon = epsilon
        self._rewards = rewards
        self._scale = scale
        self._actions = len(strategies.game.actions)
        self._packings: dict[int, _Packed] = {}
        self._tail = [successors[0] for successors in strategies.successors]

    @classmethod
    def of_payoffs(
        cls, strategies: StrategyClass, epsilon: Fraction, table: PayoffTable
    ) -> "ExactChains":
        integers, scale = integer_payoffs(table)
        weights = noise.state_weights(strategies.game).astype(object)
        return cls(strategies, epsilon, (weights.swapaxes(2, 3) @ integers).swapaxes(2, 3), scale)

    @classmethod
    def of_actions(cls, strategies: StrategyClass, epsilon: Fraction) -> "ExactChains":
        """Averages of how often the focal player plays each action, slips included."""
        played = noise.action_pair_weights(strategies.game).sum(axis=3)
        return cls(strategies, epsilon, played.astype(object), 1)

    def average(self, focal: int, opponent: int) -> Average:
        packed, _, determinant, unknowns = self._solve(focal, opponent)
        below = packed.unpack(determinant) * packed.unpack(packed.total) * self._scale
        return Average(tuple(map(packed.unpack, unknowns[0])), below)

    def series(self, average: Average, terms: int) -> list[list[Fraction]]:
        return average.series(noise.slip_scale(self.strategies.game), terms)

    @cached_property
    def reward_leads(self) -> list[Lead | None]:
        """A round's expected reward for each a * actions + b, all on one scale."""
        packed = self._packed(1)
        return [packed.lead(reward) for reward in packed.rewards]

    def losses(self, resident: int) -> list[list[Lead | None]]:
        """[node][action]: what playing that action once there costs against the resident.

        All are on one scale. Any mutant's shortfall is the sum over nodes of its share of time
        there, which is positive, times the loss of its action there.
        """
        packed, kind_of, determinant, unknowns = self._solve(resident, resident)
        values = [[0] * len(unknowns[0]), *unknowns[1:]]
        intentions = self.strategies.intentions(resident, resident).tolist()
        worth: dict[tuple[int, int], list[list[int]]] = {}
        by_kind: dict[int, list[Lead | None]] = {}
        for node, kind in enumerate(kind_of):
            if kind in by_kind:
                continue
            own, other = divmod(intentions[node], self._actions)
            outlook = self._tail[node], other
            if outlook not in worth:
                ahead = fmpz_mat([values[kind_of[n]] for n in self.strategies.successors[node]])
                pairs = slice(other, None, self._actions)
                total = fmpz_mat(packed.moves[pairs]) * ahead
                total += fmpz_mat(packed.rewards[pairs]) * determinant
                worth[outlook] = [list(map(int, row)) for row in total.tolist()]
            kept = worth[outlook][own]
            by_kind[kind] = [
                packed.lead([x - y for x, y in zip(kept, changed, strict=True)])
                for changed in worth[outlook]
            ]
        return [by_kind[kind] for kind in kind_of]

    def _solve(self, focal: int, opponent: int) -> _Solution:
        """Solve value + average = reward + next value, with the first value set to 0."""
        # Nodes of one kind have the same intentions and successors, so one unknown serves them.
        kinds: dict[tuple[int, int], int] = {}
        examples, kind_of = [], []
        intentions = self.strategies.intentions(focal, opponent).tolist()
        for node, key in enumerate(zip(self._tail, intentions, strict=True)):
            if key not in kinds:
                kinds[key] = len(kinds)
                examples.append(node)
            kind_of.append(kinds[key])
        size = len(kinds)
        packed = self._packed(size)
        rows = []
        for kind, ((_, pair), node) in enumerate(zip(kinds, examples, strict=True)):
            row = [0] * size
            row[kind] = packed.total
            for after, weight in zip(
                self.strategies.successors[node], packed.moves[pair], strict=True
            ):
                row[kind_of[after]] -= weight
            row[0] = 1
            rows.append(row + packed.rewards[pair])
        # By the matrix-tree theorem, this is the total weight of the chain's spanning trees.
        determinant = fmpz_mat([row[:size] for row in rows]).det()
        reduced, denominator, _ = fmpz_mat(rows).rref()
        if denominator != determinant:
            reduced = reduced * determinant / denominator
        unknowns = [list(map(int, row[size:])) for row in reduced.tolist()]
        return _Solution(packed, kind_of, int(determinant), unknowns)

    def _packed(self, size: int) -> _Packed:
        size = size if self.epsilon == 0 else 1
        if size not in self._packings:
            game = self.strategies.game
            weights = noise.state_weights(game)
            bits = 0 if self.epsilon else self._room(weights, size)
            t = noise.odds(game, self.epsilon) if self.epsilon else 1 << bits
            moves, rewards = (
                noise.evaluate(table, t).reshape(self._actions**2, -1).tolist()
                for table in (weights, self._rewards)
            )
            self._packings[size] = _Packed(bits, sum(moves[0]), moves, rewards)
        return self._packings[size]

    def _room(self, weights: NDArray[np.int64], size: int) -> int:
        """Bits that hold, with its sign, any coefficient of a solution or a loss.

        The coefficients in a row of the matrix sum to at most `row` in size, so those of a
        minor of k rows sum to at most row^k. Cramer's rule does the rest.
        """
        row = 2 * int(weights[0, 0].sum()) + 1
        reward = max(1, int(np.abs(self._rewards).sum(-1).max()))
        return int((size + 2) * reward * row**size).bit_length() + 2


def integer_payoffs(table: PayoffTable) -> tuple[noise.Integers, int]:
    """(state, monomial) integers, and the scale that they must be divided by."""
    scale = math.lcm(*(value.denominator for row in table.rows for value in row))
    return np.array([[int(value * scale) for value in row] for row in table.rows], object), scale
