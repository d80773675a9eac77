"""What one strategy and each of some others earn against each other, at one point.

Floats decide a comparison beyond their proven bound, and exact solves decide the rest. If those
would take too long by an estimate, some comparisons stay open, and the caller says so.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.exact_cost import solve_cost
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.play import SpecialValue
from sweep.stability.cost import MAX_DIGITS
from sweep.stability.search.assumptions import is_large_class
from sweep.stability.search.conditions import EssConditions

_PAIRS_PER_BATCH = 2**14  # which bounds the memory that their float payoffs take
_SAMPLED_PAIRS = 12
_COMPILING_SECONDS = 2  # which floats take however few the pairs are


def float_payoffs(
    conditions: EssConditions, focal: int | Indices, opponent: int | Indices
) -> Float[Reals, " pair"]:
    """Return each pair's payoff, or its limit. One side must be an array."""
    chains = conditions.float_chains
    rewards = chains.rewards(conditions.stage_payoffs.coefficients)
    pairs = np.array(np.broadcast_arrays(focal, opponent))
    batches = np.array_split(pairs, 1 + pairs.shape[1] // _PAIRS_PER_BATCH, axis=1)
    return np.concatenate([chains.averages(rewards, *batch)[:, 0] for batch in batches])


def float_error(conditions: EssConditions) -> float:
    """Return a proven bound on the error of a difference of two `float_payoffs`."""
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
    def opponents_payoffs(self) -> Float[Reals, " opponent"]:
        """What each opponent earns against the strategy, in floats."""
        return float_payoffs(self.conditions, self.opponents, self.strategy)

    @cached_property
    def self_payoff(self) -> tuple[Fraction, float]:
        """What the strategy earns against itself, and a bound on its error, which is 0 if exact."""
        itself = np.array([self.strategy])
        if len(self.affordable(itself, self.limits)):
            return self.exact_payoff(self.strategy, self.strategy), 0.0
        payoff = float_payoffs(self.conditions, itself, itself).item()
        return Fraction(payoff), float_error(self.conditions)

    @cached_property
    def limits(self) -> ExactPayoffs:
        """The solver for limiting payoffs. In a game that ends, they are those without errors."""
        play = self.conditions.play
        if play.in_rare_error_limit and not play.is_endless:
            without_errors = replace(play, epsilon=SpecialValue.NONE)
            return ExactPayoffs(without_errors, self.conditions.stage_payoffs)
        return self.conditions.exact

    def exact_payoff(self, focal: int, opponent: int) -> Fraction:
        return self.limits.value(self.limits.average(focal, opponent).limit()).at(())

    def are_worth_floats(self, exact: ExactPayoffs) -> bool:
        """Whether to screen the opponents with floats, and not to solve every pair exactly."""
        if is_large_class(self.conditions.play):
            return True
        seconds = len(self.opponents) * self._seconds_each(self.opponents, exact)
        return seconds > min(_COMPILING_SECONDS, self.seconds)

    def affordable(self, opponents: Indices, exact: ExactPayoffs) -> Indices:
        """Return as many of these opponents, from the first on, as can be solved exactly."""
        if not len(opponents):
            return opponents
        return opponents[: int(self.seconds / self._seconds_each(opponents, exact))]

    def _seconds_each(self, opponents: Indices, exact: ExactPayoffs) -> float:
        """Estimate the time to solve an opponent against the strategy and against itself."""
        sample = opponents[:: 1 + len(opponents) // _SAMPLED_PAIRS].tolist()
        costs = [
            solve_cost(exact.pairs, opponent, other)
            for opponent in sample
            for other in (self.strategy, opponent)
        ]
        if any(cost.digits > MAX_DIGITS for cost in costs):
            return math.inf
        return sum(cost.seconds for cost in costs) / max(1, len(sample))
