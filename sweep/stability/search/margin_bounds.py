"""A resident's invasion margins over many mutants, in floats with proven error bounds.

Each margin is a sum of terms w * p, where w is a share of time and p is a polynomial that is known
exactly: a one-step deviation loss (see `deviations`), or a round's payoff. In the limit of rare
errors, w and p are leading terms, and only the products of the lowest order are kept. If their sum
is not the zero function, it is the margin's leading term.

The error bound: the kernel gives each w with a small relative error. Each p is evaluated exactly on
a ray of the hull, and rounded only then. So every product has a small relative error, and

    |computed sum - true sum| <= e * (sum of w |p|),

where e is `FloatChains.relative_error`, which has room for the rounding of p and of the sum. The
bound is relative to the terms, and not to the payoffs. With losses as terms it stays sharp when the
margin is many orders of magnitude below the payoffs.

With these bounds, the paper's regions are found over 3 times as fast as by exact solves alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.arrays import UNIT_ROUNDOFF, Bool, Flags, Float, Indices, Int, Reals
from sweep.model.game.table import integer_rows
from sweep.model.markov.averages import ExactLeadingTerm, Vector
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.cover import UNDERFLOW_FLOOR, lower_bounds
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.hull import Hull
from sweep.stability.search.region import HullRegion

_LEAST_SHARE = 2.0**-60


@dataclass(frozen=True)
class MarginBounds:
    """For each mutant, the margin's coefficient of t^order, as a weighted sum of `vectors`."""

    order: Float[Reals, " mutant"]
    """The lowest order that any term of the margin has."""
    weights: Float[Reals, "mutant vector"]
    """Sums of shares of time, so none is negative."""
    vectors: list[Vector]
    relative_error: float

    @classmethod
    def first_condition(
        cls, deviations: Deviations, mutants: Int[Indices, " mutant"]
    ) -> "MarginBounds":
        """Bound payoff(r, r) - payoff(m, r), as the sum over nodes s of v(s) loss(s, m(s))."""
        strategies, chains = deviations.strategies, deviations.conditions.float_chains
        product = strategies.product()
        losses = [loss for at_node in deviations.losses for loss in at_node]
        actions = strategies.actions(mutants)[:, product.focal_entry]
        loss_index = np.arange(product.node_count) * len(strategies.game.actions) + actions
        shares = chains.stationary_distribution(mutants, deviations.resident)
        return cls._of_sum(shares, losses, loss_index, chains.relative_error)

    @classmethod
    def second_condition(
        cls, deviations: Deviations, mutants: Int[Indices, " mutant"]
    ) -> "MarginBounds":
        """Bound payoff(r, m) - payoff(m, m)."""
        return cls.from_payoffs(deviations, mutants, opponents=mutants)

    @classmethod
    def from_payoffs(
        cls, deviations: Deviations, mutants: Int[Indices, " mutant"], opponents: Indices | int
    ) -> "MarginBounds":
        """Bound payoff(r, o) - payoff(m, o), for one opponent o or for one for each mutant.

        Each payoff is the sum over nodes of the share of time there times the round's payoff.
        """
        conditions, strategies = deviations.conditions, deviations.strategies
        chains, product = conditions.float_chains, strategies.product()
        rewards = conditions.exact.reward_leading_terms
        action_pairs = len(strategies.game.actions) ** 2
        environment_start = np.array(product.environment) * action_pairs
        shape = len(mutants), product.node_count

        orders, coefficients, indices = [], [], []
        # The resident's terms are the rewards, and the mutants' are their negatives, which follow.
        for focal, offset in ((np.array(deviations.resident), 0), (mutants, len(rewards))):
            order, coefficient = chains.stationary_distribution(focal, opponents)
            index = offset + environment_start + strategies.intended_actions(focal, opponents)
            orders.append(np.broadcast_to(order, shape))
            coefficients.append(np.broadcast_to(coefficient, shape))
            indices.append(np.broadcast_to(index, shape))
        shares = LeadingTerm(np.hstack(orders), np.hstack(coefficients))
        signed_rewards = [*rewards, *map(_negated, rewards)]
        return cls._of_sum(shares, signed_rewards, np.hstack(indices), chains.relative_error)

    @classmethod
    def from_states(
        cls, conditions: EssConditions, resident: int, mutants: Int[Indices, " mutant"]
    ) -> "MarginBounds":
        """Bound payoff(r, r) - payoff(m, r) in any kind of play. In a limit, bound its limit.

        Each payoff is the sum, over the environments and states, of the share of rounds that end so
        times what that pays. All shares are raised a little, so that the bound covers underflow.
        """
        chains, (rows, _) = conditions.float_chains, integer_rows(conditions.stage_payoffs)
        ends_so = chains.rewards(np.eye(len(rows)))
        shares = chains.averages(ends_so, np.r_[resident, mutants], resident)
        shares = shares + _LEAST_SHARE  # which cancels in the margin, and adds to its error
        weights = np.hstack([np.broadcast_to(shares[0], shares[1:].shape), shares[1:]])
        vectors = list(map(tuple, np.vstack([rows, -rows]).tolist()))
        error = chains.relative_error + len(vectors) * UNIT_ROUNDOFF  # for a sum of any length
        return cls(np.zeros(len(mutants)), weights, vectors, error)

    @classmethod
    def _of_sum(
        cls,
        shares: LeadingTerm[Reals],
        factors: Sequence[ExactLeadingTerm | None],
        factor_index: Int[Indices, "mutant term"],
        relative_error: float,
    ) -> "MarginBounds":
        """Sum shares[m, k] * factors[factor_index[m, k]] over k. A factor of None is zero."""
        vectors = list(dict.fromkeys(each.coefficients for each in factors if each is not None))
        column_of = {vector: column for column, vector in enumerate(vectors)}
        spare_column = len(vectors)  # collects the shares of the factors that are zero
        columns = [spare_column if x is None else column_of[x.coefficients] for x in factors]
        factor_orders = [ORDER_OF_ZERO if each is None else each.order for each in factors]

        orders = shares.order + np.array(factor_orders)[factor_index]
        lowest_order = orders.min(axis=1)
        lowest_shares = np.where(orders == lowest_order[:, None], shares.coefficient, 0)

        height, width = len(factor_index), len(vectors) + 1
        cells = np.arange(height)[:, None] * width + np.array(columns)[factor_index]
        totals = np.bincount(cells.ravel(), lowest_shares.ravel(), height * width)
        weights = totals.reshape(height, width)[:, :spare_column]
        return cls(lowest_order, np.asarray(weights, np.float64), vectors, relative_error)

    def select(self, rows: Indices | Flags) -> "MarginBounds":
        """Return the bounds of some of the mutants."""
        return replace(self, order=self.order[rows], weights=self.weights[rows])

    def on_rays(self, hull: Hull) -> tuple[Float[Reals, "mutant ray"], Float[Reals, "mutant ray"]]:
        """Return each coefficient's value on each ray, and a proven bound on its error.

        Each ray has a positive scale of its own, at which the largest vector has size 1.
        """
        exact = np.array([hull.values(vector) for vector in self.vectors], object)
        exact = exact.reshape(len(self.vectors), len(hull.rays))
        rounded = (exact / np.abs(exact).max(axis=0, initial=1)).astype(np.float64)
        sizes = np.where(exact != 0, np.maximum(np.abs(rounded), UNDERFLOW_FLOOR), 0)
        return self.weights @ rounded, self.weights @ sizes * self.relative_error

    def positive_on_cover(self, region: HullRegion) -> Bool[Flags, " mutant"]:
        """Whether a cover of the region by rectangles proves each margin positive on all of it.

        On each rectangle, `cover.lower_bounds` puts a polynomial strictly below each vector. If
        the weighted sum of those has no negative Bernstein coefficient, and some weight is not
        zero, the margin is positive. Each coefficient is first lowered by the weights' error.
        """
        rows = np.flatnonzero(self.weights.any(axis=1))
        if len(rows):
            for lower in lower_bounds(region, self.vectors):
                lowered = lower - np.abs(lower) * self.relative_error
                rows = rows[(self.weights[rows] @ lowered >= 0).all(axis=1)]
        return np.isin(np.arange(len(self.weights)), rows)


def _negated(term: ExactLeadingTerm | None) -> ExactLeadingTerm | None:
    if term is None:
        return None
    return ExactLeadingTerm(term.order, tuple(-x for x in term.coefficients))
