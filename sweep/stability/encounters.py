"""What one strategy and each of some others earn against each other, at one point.

Floats decide a comparison beyond their proven bound, and exact solves decide the rest. If those
would take too long by an estimate, some comparisons stay open, and the caller says so.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.exact_cost import for_limits, solve_cost
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.stability.cost import MAX_DIGITS
from sweep.stability.search.assumptions import is_large_class
from sweep.stability.search.conditions import EssConditions

_PAIRS_PER_BATCH = 2**14  # which bounds the memory that their float payoffs take
_SAMPLED_OPPONENTS = 8  # of each memory
_COMPILING_SECONDS = 2  # which floats take however few the pairs are


def float_payoffs(
    conditions: EssConditions, focal: int | Indices, opponent: int | Indices
) -> Float[Reals, " pair"]:
    """Return each pair's payoff, or its limit. One side must be an array."""
    rewards = conditions.float_chains.rewards(conditions.stage_payoffs.coefficients)
    return _averages(conditions, rewards, focal, opponent)


def float_leads(conditions: EssConditions, focal: Indices, opponent: int) -> Float[Reals, " pair"]:
    """Return payoff(focal, opponent) - payoff(opponent, focal), from one chain for each pair.

    Its rewards are at most twice as large as a payoff's, and so is its error.
    """
    rewards = conditions.float_chains.rewards(conditions.stage_payoffs.coefficients)
    return _averages(conditions, rewards - rewards.swapaxes(1, 2), focal, opponent)


def _averages(
    conditions: EssConditions,
    rewards: Float[Reals, "environment a b 1"],
    focal: int | Indices,
    opponent: int | Indices,
) -> Float[Reals, " pair"]:
    pairs = np.array(np.broadcast_arrays(focal, opponent))
    batches = np.array_split(pairs, 1 + pairs.shape[1] // _PAIRS_PER_BATCH, axis=1)
    return np.concatenate([conditions.float_chains.averages(rewards, *x)[:, 0] for x in batches])


def float_error(conditions: EssConditions) -> float:
    """Return a proven bound on the error of a lead, or of a difference of two payoffs."""
    return conditions.float_chains.payoff_error(conditions.stage_payoffs.coefficients).item()


@dataclass(frozen=True)
class Encounters:
    """A strategy and its opponents. With rare errors, a payoff here is its limit."""

    conditions: EssConditions
    """With every parameter filled in."""
    strategy: int
    opponents: Int[Indices, " opponent"]
    seconds: float
    """How long the exact solves for one question may take."""

    @cached_property
    def self_payoff(self) -> tuple[Fraction, float]:
        """What the strategy earns against itself, and a bound on its error, which is 0 if exact."""
        if _solve_seconds(self._limits, self.strategy, self.strategy) <= self.seconds:
            return self.exact_payoff(self.strategy, self.strategy), 0.0
        itself = np.array([self.strategy])
        payoff = float_payoffs(self.conditions, itself, itself).item()
        return Fraction(payoff), float_error(self.conditions)

    def exact_payoff(self, focal: int, opponent: int) -> Fraction:
        return self._limits.value(self._limits.average(focal, opponent).limit()).at(())

    @cached_property
    def are_worth_floats(self) -> bool:
        """Whether to screen the opponents with floats, and not to solve every pair exactly."""
        if is_large_class(self.conditions.play):
            return True
        allowed = min(_COMPILING_SECONDS, self.seconds)
        return len(self._with_margins_in(allowed, self.opponents)) < len(self.opponents)

    def with_affordable_margins(self, mutants: Indices) -> Indices:
        """Return those over which the strategy's invasion margin can be found exactly."""
        return self._with_margins_in(self.seconds, mutants)

    def with_affordable_payoffs(self, opponents: Indices) -> Indices:
        """Return those for which `exact_payoff` can be found for both players."""
        return self._quickest(
            opponents, lambda m: 2 * _solve_seconds(self._limits, m, self.strategy), self.seconds
        )

    def _with_margins_in(self, seconds: float, mutants: Indices) -> Indices:
        """A margin takes the resident's self-play and, after a tie, the mutant's."""
        cost, resident = partial(_solve_seconds, self.conditions.exact), self.strategy
        left = seconds - cost(resident, resident)
        return self._quickest(mutants, lambda m: cost(m, resident) + cost(m, m), left)

    def _quickest(
        self, opponents: Indices, cost: Callable[[int], float], seconds: float
    ) -> Indices:
        """Return as many as fit in that time. Those with the same memory count alike."""
        memories = self.conditions.strategies.memory_numbers(opponents)
        costs = np.zeros(len(opponents))
        for memory in np.unique(memories):
            group = opponents[memories == memory]
            sample = group[:: 1 + len(group) // _SAMPLED_OPPONENTS].tolist()
            costs[memories == memory] = np.mean(list(map(cost, sample)))
        order = np.argsort(costs, kind="stable")
        return opponents[order[np.cumsum(costs[order]) <= seconds]]

    @cached_property
    def _limits(self) -> ExactPayoffs:
        """The quickest solver for limiting payoffs."""
        conditions, play = self.conditions, for_limits(self.conditions.play)
        if play is conditions.play:
            return conditions.exact
        return ExactPayoffs(play, conditions.stage_payoffs)


def _solve_seconds(exact: ExactPayoffs, focal: int, opponent: int) -> float:
    """Estimate the time for one pair. It is infinite if the numbers would be too long."""
    cost = solve_cost(exact.pairs, focal, opponent)
    return cost.seconds if cost.digits <= MAX_DIGITS else math.inf
