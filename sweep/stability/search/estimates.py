"""Float estimates of a resident's margin over many mutants, with proven error bounds.

A margin is a sum of exactly known quantities, each times a share of time. The shares come from the
kernel with a small relative error, and the quantities are rounded only after exact evaluation. So
an estimate is sharp even when the margin is many orders of magnitude below the payoffs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.arrays import Bool, Flags, Float, Indices, Reals
from sweep.model.markov.averages import ExactLeadingTerm, Vector
from sweep.model.markov.leading import ORDER_OF_ZERO, LeadingTerm
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.cover import NO_UNDERFLOW, lower_bounds
from sweep.stability.search.deviations import Deviations
from sweep.stability.search.hull import Hull
from sweep.stability.search.region import HullRegion


@dataclass(frozen=True)
class Estimates:
    """For each mutant, the margin's coefficient at the lowest order that any of its terms has.

    If that coefficient is not zero, it is the margin's lead.
    """

    order: Float[Reals, " mutant"]
    weights: Float[Reals, "mutant vector"]
    """None is negative."""
    vectors: list[Vector]
    relative_error: float

    @classmethod
    def first_condition(
        cls, contest: EssConditions, deviations: Deviations, mutants: Indices
    ) -> "Estimates":
        strategies, state_space = deviations.strategies, contest.play.state_space
        played = strategies.actions(mutants)[:, state_space.focal_entry]
        terms = np.arange(state_space.node_count) * len(strategies.game.actions) + played
        leads = [loss for at_node in deviations.losses for loss in at_node]
        return cls._of(
            contest,
            contest.chains.stationary_distribution(mutants, deviations.resident),
            terms,
            leads,
        )

    @classmethod
    def second_condition(
        cls, contest: EssConditions, deviations: Deviations, mutants: Indices
    ) -> "Estimates":
        return cls.against(contest, deviations, mutants, mutants)

    @classmethod
    def against(
        cls, contest: EssConditions, deviations: Deviations, mutants: Indices, opponents: Indices
    ) -> "Estimates":
        """What the resident earns against the opponents less what the mutants do, from payoffs."""
        strategies, rewards = deviations.strategies, contest.exact.reward_leading_terms
        negated = [
            lead and ExactLeadingTerm(lead.order, tuple(-x for x in lead.coefficients))
            for lead in rewards
        ]
        pairs = len(strategies.game.actions) ** 2
        firsts = np.array([node.environment * pairs for node in contest.play.state_space.nodes])
        sides = []
        for focal, offset in ((np.array(deviations.resident), 0), (mutants, len(rewards))):
            side = offset + firsts + strategies.intended_actions(focal, opponents)
            parts = side, *contest.chains.stationary_distribution(focal, opponents)
            sides.append([np.broadcast_to(each, (len(mutants), len(firsts))) for each in parts])
        terms, order, shares = map(np.hstack, zip(*sides, strict=True))
        return cls._of(contest, LeadingTerm(order, shares), terms, rewards + negated)

    def of_some(self, which: Flags) -> "Estimates":
        return replace(self, order=self.order[which], weights=self.weights[which])

    @classmethod
    def _of(
        cls,
        contest: EssConditions,
        visits: LeadingTerm[Reals],
        terms: Indices,
        leads: Sequence[ExactLeadingTerm | None],
    ) -> "Estimates":
        """Sum over columns of visits * leads[terms]."""
        distinct = list(dict.fromkeys(lead.coefficients for lead in leads if lead))
        place = {vector: n for n, vector in enumerate(distinct)}
        places = np.array([place[lead.coefficients] if lead else len(place) for lead in leads])
        orders = (
            visits.order
            + np.array([lead.order if lead else ORDER_OF_ZERO for lead in leads])[terms]
        )
        lowest = orders.min(axis=1)
        shares = np.where(orders == lowest[:, None], visits.coefficient, 0)
        cells = np.arange(len(terms))[:, None] * (len(place) + 1) + places[terms]
        summed = np.bincount(cells.ravel(), shares.ravel(), len(terms) * (len(place) + 1))
        weights = summed.reshape(len(terms), -1)[:, :-1]
        return cls(lowest, np.asarray(weights, np.float64), distinct, contest.chains.relative_error)

    def on(
        self, hull: Hull, which: Indices
    ) -> tuple[Float[Reals, "mutant ray"], Float[Reals, "mutant ray"]]:
        """The coefficient, up to a factor for each ray, and its error bound."""
        exact = np.array([hull.values(vector) for vector in self.vectors], object)
        exact = exact.reshape(len(self.vectors), len(hull.rays))
        rounded = (exact / np.abs(exact).max(axis=0, initial=1)).astype(np.float64)
        sizes = np.where(exact != 0, np.maximum(np.abs(rounded), NO_UNDERFLOW), 0)
        weights = self.weights[which]
        return weights @ rounded, weights @ sizes * self.relative_error

    def positive_throughout(self, region: HullRegion, which: Indices) -> Bool[Flags, " mutant"]:
        """For each of these mutants, whether a cover of the region proves that it loses there."""
        proven = np.flatnonzero(self.weights[which].any(axis=1))
        for lower in lower_bounds(region, self.vectors) if len(proven) else ():
            cautious = lower - np.abs(lower) * self.relative_error
            proven = proven[(self.weights[which[proven]] @ cautious >= 0).all(axis=1)]
        return np.isin(np.arange(len(which)), proven)
