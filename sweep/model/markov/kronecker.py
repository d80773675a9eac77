"""Kronecker substitution, which holds each polynomial weight of a chain as one large integer.

A weight is a polynomial in t (in the limit of rare errors) and in any axis that the chain depends
on. Setting x = B, y = B^width and t = B^(width * height) for a large power of two B turns it into
an integer whose digits in base B, taken from -B/2 to B/2, are its coefficients. Sums and products
of the integers are those of the polynomials, so one solver for integer matrices serves every kind
of play. The result can be read back if B, width and height leave room for its coefficients and
degrees.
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
"""What two strategies intend at a node: each pair (a, b) that may occur, as a * actions + b, with a
whole-number weight. Pure strategies have one pair, of weight 1."""

ExactRewards = Shaped[Integers, "environment a b reward"]
"""A round's rewards if the actions (a, b) are played."""


def round_degrees(play: Play) -> tuple[int, int, int]:
    """Return the degrees in x, y and t of one round's transition weights."""
    axes, errors = play.transitions.parameters, noise.highest_power(play.game)
    degrees = list(largest_exponents(map(xy_exponents, play.transitions.monomials)))
    if play.epsilon is SpecialValue.SWEPT:
        degrees[axes.index("epsilon")] += errors
    if play.delta is SpecialValue.SWEPT:
        degrees[axes.index("delta")] += 1
    return degrees[0], degrees[1], errors if play.in_rare_error_limit else 0


class KroneckerSubstitution:
    """A play's weights and rewards as integers, with room to solve a chain and read the result.

    The chain may have up to `unknowns` equations, and the weights of the intended actions at a node
    may sum to at most 2^`weight_bits`. If the weights are plain numbers, `bits` is 0 and nothing is
    substituted.
    """

    def __init__(self, play: Play, rewards: ExactRewards, unknowns: int, weight_bits: int) -> None:
        degrees = round_degrees(play)
        self.bits = _digit_bits(play, rewards, unknowns, weight_bits) if any(degrees) else 0
        """The base B is 2^bits."""
        # Each term of a determinant has one factor from each equation, with at most a round's
        # degrees. A deviation loss takes one more round.
        width, height, depth = (degree * (unknowns + 1) + 1 for degree in degrees)
        self._monomials = [
            (i, j, k) for k, j, i in itertools.product(range(depth), range(height), range(width))
        ]
        x, y, t = (1 << self.bits * stride for stride in (1, width, width * height))
        errors, continuation = play.error_weights(t, x, y), play.continuation_weights(x, y)
        pairs = len(play.game.actions) ** 2
        outcome = np.array(play.game.outcome)

        def by_intended_pair(
            played: Shaped[Integers, "a b column"],
        ) -> Shaped[Integers, "pair column"]:
            return noise.sum_over_errors(play.game, played, *errors).reshape(pairs, -1)

        earned = np.array([by_intended_pair(in_environment) for in_environment in rewards])

        self.noise_total = noise.total_weight(play.game, *errors)
        """The total weight of a round's states, by which every reward is scaled."""
        self.row_total: int = self.noise_total * continuation[0, 0].sum()
        """The total of the transition weights in any row."""
        self.reward_count: int = earned.shape[-1]
        self.rewards: list[list[list[int]]] = earned.tolist()
        """Indexed by environment, a * actions + b, and reward."""
        self.rows: dict[int, list[list[fmpz]]] = {}
        """By lump and a * actions + b: the weight of each next node, and then the rewards."""
        for lump in set(play.state_space.lump_of):
            transitions = by_intended_pair(play.next_node_weights(lump, continuation)[outcome])
            environment = play.state_space.nodes[lump].environment
            rows = np.hstack([transitions, earned[environment]])
            self.rows[lump] = fmpz_mat(rows.tolist()).tolist()

    def row(self, lump: int, intended: IntendedActions) -> list[fmpz]:
        """Return the weighted sum of a lump's rows over the intended actions."""
        rows = self.rows[lump]
        if len(intended) == 1 and intended[0][1] == 1:
            return rows[intended[0][0]]
        weights = fmpz_mat([[weight for _, weight in intended]])
        return (weights * fmpz_mat([rows[pair] for pair, _ in intended])).entries()

    def polynomial(self, value: int) -> fmpz_mpoly:
        """Return the polynomial that an integer stands for."""
        if not self.bits:
            return RING.constant(value)
        # Adding B/2 to every digit makes them all positive, so that none borrows from the next.
        digit_bytes, half = self.bits // 8, 1 << (self.bits - 1)
        count, zero = (value.bit_length() + 1) // self.bits + 1, half.to_bytes(digit_bytes)
        raised = (value + int.from_bytes(zero * count)).to_bytes(digit_bytes * count)
        digits = np.frombuffer(raised, f"V{digit_bytes}").tolist()[::-1]
        terms = zip(self._monomials, digits, strict=False)
        return RING.from_dict({e: int.from_bytes(x) - half for e, x in terms if x != zero})

    # The remaining methods read digits as powers of t, so the play must have no chain axes.

    def leading_term(self, values: Sequence[int]) -> ExactLeadingTerm | None:
        """Return the lowest power of t among the values, with its coefficient in each of them.

        The result is None if they are all zero.
        """
        if not any(values):
            return None
        order = self.order(values)
        return ExactLeadingTerm(order, self.coefficients(values, order, 1)[0])

    def order(self, values: Sequence[int]) -> int:
        """Return the lowest power of t in values that are not all zero."""
        lowest_bit = min(value & -value for value in values if value)
        return (lowest_bit.bit_length() - 1) // self.bits if self.bits else 0

    def coefficients(self, values: Sequence[int], order: int, count: int) -> list[Vector]:
        """Return the coefficients in each value of `count` powers of t, from t^order on.

        No value may have a lower power. Outside the limit there is only one power to return.
        """
        bits = self.bits
        if not bits:
            return [tuple(values)]
        half, digit_mask, mask = 1 << (bits - 1), (1 << bits) - 1, (1 << count * bits) - 1
        half_in_each_digit, skipped = mask // digit_mask * half, order * bits
        raised = [((value >> skipped) + half_in_each_digit) & mask for value in values]
        shifts = range(0, count * bits, bits)
        return [tuple([((x >> shift) & digit_mask) - half for x in raised]) for shift in shifts]


def _digit_bits(play: Play, rewards: ExactRewards, unknowns: int, weight_bits: int) -> int:
    """Return a number of bits, in whole bytes, that holds any coefficient of a solution or a loss.

    Let the norm of a polynomial be the sum of the absolute values of its coefficients. The norm of
    a product is at most the product of the norms. The norms in a row of the Poisson equation's
    matrix sum to at most `row`: the row total off the diagonal, the same on it, and 1 for the
    average, all times the weight of the intended actions. So a determinant of k such rows has a
    norm of at most row^k. Likewise, no reward has a norm above `reward`.

    By Cramer's rule, an unknown times the determinant is a sum of `unknowns` rewards times minors,
    with a norm of at most unknowns * reward * row^(unknowns - 1). The value of an action adds one
    round, which makes less than (unknowns + 2) * reward * row^unknowns. One more bit holds the
    difference of two such values, and another the sign.
    """
    errors = play.error_weights(1, 1, 1, absolute=True)
    noise_total = noise.total_weight(play.game, *errors)
    row_total = noise_total * play.continuation_weights(1, 1, absolute=True).sum(-1).max()
    row = (2 * row_total + 1) << weight_bits
    reward = max(1, noise_total * np.abs(rewards).max()) << weight_bits
    bits = int((unknowns + 2) * reward * row**unknowns).bit_length() + 2
    return -(-bits // 8) * 8
