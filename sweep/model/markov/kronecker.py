"""Kronecker substitution, which holds each polynomial weight of a chain as one large integer.

A weight is a polynomial in t (in a limit) and in any axis that the chain depends
on. Setting x = B, y = B^width and t = B^(width * height) for a large power of two B turns it into
an integer whose digits in base B, taken from -B/2 to B/2, are its coefficients. Sums and products
of the integers are those of the polynomials, so one solver for integer matrices serves every kind
of play. The result can be read back if B, width and height leave room for its coefficients and
degrees.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mpoly

from sweep.arrays import Integers, Shaped
from sweep.model.markov.averages import ExactLeadingTerm, Vector
from sweep.model.markov.lumping import IntendedActions
from sweep.model.round import Round
from sweep.model.weights import RING, Powers, evaluate

ExactRewards = Shaped[Integers, "environment a b reward"]
"""A round's rewards if the actions (a, b) are played."""


class Room(NamedTuple):
    """How large the polynomials that are to be read back can be."""

    degrees: Powers
    bits: int
    """The base B is 2^bits. It is 0 if all weights are numbers, and nothing is substituted."""

    @classmethod
    def for_products(cls, degrees: Powers, factors: int, row_norm: int, reward_norm: int) -> "Room":
        """Return room for a solution of a chain, or for a one-step deviation loss.

        Let the weights of a row have these degrees, and norms (see `weights.norm`) that sum to at
        most `row_norm`. A sum of products with one weight from each of k rows then has a norm of at
        most row_norm^k, and k times the degrees. The rewards of n rounds are n such sums times a
        reward. By the all-minors matrix-tree theorem, a minor of the transition weights in the
        Poisson equation is such a sum too. So by Cramer's rule, each of its n unknowns times the
        determinant has at most n^2 terms, of a reward times such a sum over n - 1 rows. In both
        cases n is `factors`.

        The value of an action adds one round, which makes under (n + 1)^2 reward_norm row_norm^n.
        One more bit holds the difference of two such values, and another the sign. The bits are
        rounded up to whole bytes.
        """
        if not any(degrees):
            return cls(degrees, 0)
        x, y, t = (degree * (factors + 1) for degree in degrees)
        bits = int((factors + 1) ** 2 * reward_norm * fmpz(row_norm) ** factors).bit_length() + 2
        return cls((x, y, t), -(-bits // 8) * 8)


class KroneckerSubstitution:
    """A round's weights and rewards as integers, with room to solve a chain and read the result."""

    def __init__(self, round_: Round, rewards: ExactRewards, room: Room) -> None:
        self.bits = room.bits
        self._width, self._height = room.degrees[0] + 1, room.degrees[1] + 1
        x, y, t = (fmpz(1) << self.bits * n for n in (1, self._width, self._width * self._height))
        self._values = x, y, t
        weights, earned = round_.weights(self._values), round_.expected(rewards, self._values)

        self.noise_total = int(round_.noise_total(self._values))
        """The total weight of the actions that may be played, by which every reward is scaled."""
        self.row_total = fmpz(round_.total(self._values))
        """The total weight of a round's outcomes."""
        self.outcome_count: int = weights.shape[-1]
        self.reward_count: int = earned.shape[-1]
        rows = np.concatenate([weights, earned], -1)
        self.rows: list[list[list[fmpz]]] = [
            fmpz_mat(each.reshape(-1, rows.shape[-1]).tolist()).tolist() for each in rows
        ]
        """By environment and a * actions + b: the weight of each outcome, and then the rewards."""

    def row(self, environment: int, intended: IntendedActions) -> tuple[list[fmpz], int | fmpz]:
        """Return the weighted sum of the rows over the intended actions, and the total weight."""
        rows = self.rows[environment]
        if len(intended) == 1 and intended[0][1] == 1:
            return rows[intended[0][0]], 1
        weights = [evaluate(weight, self._values) for _, weight in intended]
        summed = fmpz_mat([weights]) * fmpz_mat([rows[pair] for pair, _ in intended])
        return summed.entries(), sum(weights)

    def polynomial(self, value: int) -> fmpz_mpoly:
        """Return the polynomial that an integer stands for."""
        if not self.bits:
            return RING.constant(value)
        # Adding B/2 to every digit makes them all positive, so that none borrows from the next.
        digit_bytes, half = self.bits // 8, 1 << (self.bits - 1)
        count, zero = (value.bit_length() + 1) // self.bits + 1, half.to_bytes(digit_bytes)
        raised = (value + int.from_bytes(zero * count)).to_bytes(digit_bytes * count)
        digits = np.frombuffer(raised, f"V{digit_bytes}").tolist()[::-1]
        width, height = self._width, self._height
        return RING.from_dict(
            {
                (n % width, n // width % height, n // (width * height)): int.from_bytes(x) - half
                for n, x in enumerate(digits)
                if x != zero
            }
        )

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
