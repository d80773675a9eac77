"""A round's weights in each kind of number that the kernels run on, and the rows made from them.

A kernel takes a row for each node and each pair (a, b) of intended actions. A row holds the
probabilities of what follows, then the expected rewards of the round, and last the time, which is
1. The chain of one pair of strategies picks or mixes rows at each node.

Probabilities are computed in integers and rounded once.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpz_poly

from sweep.arrays import Float, Integers, Reals, Shaped
from sweep.model.markov.arithmetic import (
    PRIME,
    FloatArithmetic,
    LeadingTermArithmetic,
    ModularArithmetic,
)
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.model.play import Play
from sweep.model.product import Product
from sweep.model.round import Round
from sweep.model.weights import Values

Rewards = Float[Reals, "environment a b reward"]
"""What a round gives on average if the actions (a, b) are intended. A reward may be a payoff, one
coefficient of a payoff, or whether some event occurs."""

Numbers = Reals | LeadingTerm[Reals]
"""Floats, residues or leading terms, as the table's arithmetic says."""

IDENTITY_TEST_POINT = 12_345_701, 31_415_927, 40_499_999
"""Arbitrary values of x, y and t. Polynomials that differ there modulo a prime are not equal."""


class RoundTable:
    """A round in plain floats, with 0 for t."""

    arithmetic: FloatArithmetic | LeadingTermArithmetic | ModularArithmetic = FloatArithmetic()
    _values: Values = 0, 0, 0

    def __init__(self, round_: Round) -> None:
        self._round = round_

    @staticmethod
    def of(play: Play) -> "RoundTable":
        """Return the table for the payoffs of a play, or for their limits."""
        return (LeadingTermTable if play.needs_leading_terms else RoundTable)(play.round)

    @cached_property
    def weights(self) -> Shaped[Integers, "environment a b outcome"]:
        """The exact weight of each outcome, and last that of any restart."""
        return self._round.weights(self._values)

    @cached_property
    def outcome_probabilities(self) -> Numbers:
        return self.probabilities(self.weights)

    def probabilities(self, weights: Shaped[Integers, "*weight"]) -> Numbers:
        """Turn `weights`, or sums of them, into probabilities."""
        return np.asarray(weights / self._round.total(self._values), np.float64)

    def chances(self, chances: Float[Reals, "*chance"]) -> Numbers:
        """Express probabilities that do not depend on t in this arithmetic."""
        return chances

    def rows(
        self, transitions: Numbers, product: Product, nodes: Sequence[int], rewards: Rewards | None
    ) -> Numbers:
        """Put the rewards and the time after the transitions (node, a, b, next) from these nodes.

        Without `rewards`, there is one for being at each node of the product. The averages are then
        the stationary distribution.
        """
        if rewards is None:
            earned = self.chances(np.eye(product.node_count)[nodes, None, None, :])
        else:
            earned = rewards[np.array(product.environment)[nodes]]
        if not isinstance(transitions, LeadingTerm):
            return _join(transitions, np.asarray(earned), time=1.0)
        if not isinstance(earned, LeadingTerm):
            earned = LeadingTerm(np.zeros_like(earned), earned)
        return LeadingTerm(
            _join(transitions.order, earned.order, time=0.0),
            _join(transitions.coefficient, earned.coefficient, time=1.0),
        )


class LeadingTermTable(RoundTable):
    """A round in leading terms, for a limit."""

    arithmetic = LeadingTermArithmetic()
    _values = 0, 0, fmpz_poly([0, 1])

    def probabilities(self, weights: Shaped[Integers, "*weight"]) -> Numbers:
        total = self._round.total((0, 0, 0))

        def leading_term(weight: Any) -> tuple[float, float]:
            terms = enumerate([weight] if isinstance(weight, int) else weight.coeffs())
            return next(((n, int(c) / total) for n, c in terms if c), (ORDER_OF_ZERO, 0.0))

        terms = np.array(list(map(leading_term, weights.flat)), np.float64)
        return LeadingTerm(*terms.T.reshape(2, *weights.shape))

    def chances(self, chances: Float[Reals, "*chance"]) -> Numbers:
        return LeadingTerm(np.where(chances, 0.0, ORDER_OF_ZERO), chances)


class ResidueTable(RoundTable):
    """A round modulo PRIME, at IDENTITY_TEST_POINT. It serves pure strategies in a long run."""

    arithmetic = ModularArithmetic()
    _values = IDENTITY_TEST_POINT

    def probabilities(self, weights: Shaped[Integers, "*weight"]) -> Numbers:
        """If the total is a multiple of PRIME they are all 0, and no test proves anything."""
        inverse = pow(self._round.total(self._values), PRIME - 2, PRIME)
        return np.asarray(weights * inverse % PRIME, np.float64)

    def rewards(self, played: Shaped[Integers, "environment a b reward"]) -> Rewards:
        """Return the expected values of these rewards, all times one factor."""
        if self._round.total(self._values) % PRIME == 0:
            return np.zeros(played.shape)
        return np.asarray(self._round.expected(played, self._values) % PRIME, np.float64)


def _join(
    transitions: Float[Reals, "node a b next"],
    rewards: Float[Reals, "node #a #b reward"],
    time: float,
) -> Float[Reals, "node a b row_length"]:
    columns = transitions.shape[-1]
    rows = np.full((*transitions.shape[:-1], columns + rewards.shape[-1] + 1), time)
    rows[..., :columns] = transitions
    rows[..., columns:-1] = rewards
    return rows
