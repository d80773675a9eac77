"""A chain's weights as single integers.

A weight is a polynomial in the chain's variables: t in the limit, and any axis that the chain
depends on. Setting each variable to a power of two packs it into one integer, with room for the
largest coefficient and degree that can arise. One integer solver then serves every kind of play.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mpoly

from sweep.algebra.polynomial import largest_exponents, xy_exponents
from sweep.arrays import Integers, Shaped
from sweep.model import noise
from sweep.model.markov.averages import RING, ExactLeadingTerm, Vector
from sweep.model.play import Play, SpecialValue

IntendedActions = tuple[tuple[int, int], ...]
"""The weight of each a * actions + b that a pair may mean to play at a node."""


def round_degrees(play: Play) -> tuple[int, int, int]:
    """The degree in x, y and t of a round's weights."""
    slips, names = 2 * len(play.game.options), play.transitions.parameters
    degrees = [
        *largest_exponents(map(xy_exponents, play.transitions.monomials)),
        slips * play.in_rare_error_limit,
    ]
    for name, value, degree in (("epsilon", play.epsilon, slips), ("delta", play.delta, 1)):
        if value is SpecialValue.SWEPT:
            degrees[names.index(name)] += degree
    return degrees[0], degrees[1], degrees[2]


class KroneckerSubstitution:
    """For chains of up to `size` unknowns whose rows are scaled by at most 2^`scale_bits`."""

    def __init__(
        self,
        play: Play,
        rewards: Shaped[Integers, "environment a b column power"],
        size: int,
        scale_bits: int,
    ) -> None:
        degrees = round_degrees(play)
        self.bits = _room(play, rewards, size, scale_bits) if any(degrees) else 0
        # A minor has `size` rows, and a loss takes one more round.
        width, height, depth = (degree * (size + 1) + 1 for degree in degrees)
        self._monomials = [
            (i, j, k) for k, j, i in itertools.product(range(depth), range(height), range(width))
        ]
        x, y, t = (1 << self.bits * stride for stride in (1, width, width * height))
        slips, onward = play.error_weights(t, x, y), play.continuation_weights(x, y)
        pairs = len(play.game.actions) ** 2
        states = noise.evaluate(noise.state_weights(play.game), *slips).reshape(pairs, -1)
        self.noise_total: int = states[0].sum()
        self.total: int = self.noise_total * onward[0, 0].sum()
        paid = noise.evaluate(rewards, *slips)
        self.rewards: list[list[list[int]]] = paid.reshape(len(paid), pairs, -1).tolist()
        """[environment][a * actions + b][column]"""
        self.columns = paid.shape[-1]
        self.rows: dict[int, list[list[fmpz]]] = {}
        """[outlook][a * actions + b]: the weight of each next node, and then the rewards."""
        for node in set(play.state_space.lump_of):
            moves, earned = (
                states @ play.next_node_weights(node, onward),
                paid[play.state_space.nodes[node].environment],
            )
            self.rows[node] = fmpz_mat(
                np.hstack([moves, earned.reshape(pairs, -1)]).tolist()
            ).tolist()

    def row(self, outlook: int, intention: IntendedActions) -> list[fmpz]:
        rows = self.rows[outlook]
        if len(intention) == 1 and intention[0][1] == 1:
            return rows[intention[0][0]]
        shares = fmpz_mat([[share for _, share in intention]])
        return (shares * fmpz_mat([rows[pair] for pair, _ in intention])).entries()

    def unpack(self, value: int) -> fmpz_mpoly:
        if not self.bits:
            return RING.constant(value)
        # Adding half the range to every digit makes them all positive, so that none borrows.
        size, half = self.bits // 8, 1 << (self.bits - 1)
        count, zero = (value.bit_length() + 1) // self.bits + 1, half.to_bytes(size)
        raw = (value + int.from_bytes(zero * count)).to_bytes(size * count)
        digits = zip(self._monomials, np.frombuffer(raw, f"V{size}").tolist()[::-1], strict=False)
        return RING.from_dict({e: int.from_bytes(x) - half for e, x in digits if x != zero})

    def lead(self, values: Sequence[int]) -> ExactLeadingTerm | None:
        """Without unpacking, for a chain that depends on no axis. So is `first_digits`."""
        if not any(values):
            return None
        order = self.order(values)
        return ExactLeadingTerm(order, self.first_digits(values, order, 1)[0])

    def order(self, values: Sequence[int]) -> int:
        """The lowest power of t in values that are not all zero."""
        lowest_bit = min(value & -value for value in values if value)
        return (lowest_bit.bit_length() - 1) // self.bits if self.bits else 0

    def first_digits(self, values: Sequence[int], order: int, count: int) -> list[Vector]:
        """The coefficients of up to `count` powers of t, from `order` on. None may lie below it."""
        if not (bits := self.bits):
            return [tuple(values)]
        half, kept = 1 << (bits - 1), (1 << count * bits) - 1
        halves, digit, skipped = kept // (2 * half - 1) * half, 2 * half - 1, order * bits
        raised = [((value >> skipped) + halves) & kept for value in values]
        places = range(0, count * bits, bits)
        return [tuple([((x >> place) & digit) - half for x in raised]) for place in places]


def _room(play: Play, rewards: Integers, size: int, scale_bits: int) -> int:
    """Whole bytes that hold, with its sign, any coefficient of a solution or a loss.

    The coefficients in a row of the matrix sum to at most `row` in size, so those of a minor of k
    rows sum to at most row^k. Cramer's rule does the rest.
    """
    slips = play.error_weights(1, 1, 1, sizes=True)
    states = noise.evaluate(noise.state_weights(play.game)[0, 0], *slips).sum()
    row = (2 * states * play.continuation_weights(1, 1, sizes=True).sum(-1).max() + 1) << scale_bits
    reward = max(1, noise.evaluate(np.abs(rewards), *slips).max()) << scale_bits
    return -(-(int((size + 2) * reward * row**size).bit_length() + 2) // 8) * 8
