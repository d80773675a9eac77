"""The weights of one round, which every way of solving a chain starts from.

If the players intend the actions (a, b), the weight of an outcome is

    sum over the actions (a', b') that lead to its state of
        weight(a', b' | a, b) * weight(its next environment | environment, state) * go_on.

The first factor holds the errors (see `noise`). Discounting is a restart: with the weight `restart`
in place of `go_on`, the chain returns to its first node. Its long-run average is then the
discounted payoff, (1 - delta) times the sum of delta^k payoff_k.

Each factor is a polynomial (see `weights`), and the methods evaluate the product at any values of
the variables. So the same table serves floats, leading terms, residues and the exact solver.

The variable t is the small quantity of a limit. With rare errors it is the odds of an error. In
endless play without errors it is the odds of a restart, (1 - delta) / delta, since the discounted
payoff tends to the long-run mean from the opening as delta tends to 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sweep.arrays import Integers, Shaped
from sweep.model import noise
from sweep.model.rules import Outcome, Rules
from sweep.model.weights import (
    Powers,
    Values,
    Weight,
    add_powers,
    evaluate,
    exact_array,
    highest_powers,
    norm,
)


@dataclass(frozen=True)
class Round:
    """The chances of a round's outcomes, as weights."""

    rules: Rules
    observed: bool
    """Whether any player remembers the round. See `Rules.outcomes`."""
    error: Weight
    no_error: Weight
    go_on: Weight
    restart: Weight
    transitions: tuple[Weight, ...]
    """The weight of each next environment, in the order of `Game.transitions`."""

    @property
    def outcomes(self) -> tuple[tuple[Outcome, ...], ...]:
        return self.rules.outcomes(self.observed)

    @property
    def most_outcomes(self) -> int:
        """The largest number of outcomes in any environment, apart from a restart."""
        return max(map(len, self.outcomes))

    @property
    def restarts(self) -> bool:
        return self.restart != 0

    def weights(self, values: Values) -> Shaped[Integers, "environment a b outcome"]:
        """Return the weight of each outcome when (a, b) is intended, and last that of any restart.

        An environment with fewer outcomes than another has zeros for the rest.
        """
        game = self.rules.game
        count, states = game.environment_count, np.array(game.outcome)
        transitions = exact_array(*(evaluate(each, values) for each in self.transitions))
        transitions = transitions.reshape(count, -1, count)
        go_on, restart = (exact_array(evaluate(x, values)) for x in (self.go_on, self.restart))
        # If nothing depends on the state, one row stands for all states.
        rows = len(game.states) if self.observed else transitions.shape[1]
        by_state = np.zeros((count, rows, self.most_outcomes + self.restarts), object)
        going_on = np.broadcast_to(transitions * go_on, (count, rows, count))
        for environment, outcomes in enumerate(self.outcomes):
            for column, (state, _, after) in enumerate(outcomes):
                seen = state if self.observed else slice(None)
                by_state[environment, seen, column] = going_on[environment, seen, after]
        if self.restarts:
            by_state[..., -1] = transitions.sum(-1) * restart
        return self.expected(by_state[:, states % rows], values)

    def expected(
        self, played: Shaped[Integers, "environment a b value"], values: Values
    ) -> Shaped[Integers, "environment a b value"]:
        """Turn values of the played actions into means over errors, times `noise_total`."""
        error, no_error = evaluate(self.error, values), evaluate(self.no_error, values)
        return noise.sum_over_errors(self.rules.game, played, error, no_error)

    def noise_total(self, values: Values) -> Any:
        """Return the total weight of all the actions that may be played."""
        error, no_error = evaluate(self.error, values), evaluate(self.no_error, values)
        return noise.total_weight(self.rules.game, error, no_error)

    def total(self, values: Values) -> Any:
        """Return the sum of any row of `weights`."""
        next_total = sum(self.transitions[: self.rules.game.environment_count])
        return self.noise_total(values) * evaluate((self.go_on + self.restart) * next_total, values)

    @cached_property
    def norms(self) -> "Round":
        """The round with each factor replaced by its norm, whose weights bound the norms here."""
        return self._with_factors(norm)

    @cached_property
    def possible_outcomes(self) -> list[list[list[int]]]:
        """By environment and a * actions + b: the columns of `weights` that are not always 0."""
        return _possible_outcomes(self._with_factors(lambda weight: int(weight != 0)))

    def _with_factors(self, change: Callable[[Weight], int]) -> "Round":
        factors = map(change, (self.error, self.no_error, self.go_on, self.restart))
        error, no_error, go_on, restart = factors
        transitions = tuple(map(change, self.transitions))
        return Round(self.rules, self.observed, error, no_error, go_on, restart, transitions)

    @cached_property
    def degrees(self) -> Powers:
        """The highest powers of x, y and t in the weights."""
        errors = [highest_powers([self.error, self.no_error])]
        return add_powers(
            *errors * noise.choices_in_a_round(self.rules.game),
            highest_powers([self.go_on, self.restart]),
            highest_powers(self.transitions),
        )


@lru_cache(maxsize=16)
def _possible_outcomes(pattern: Round) -> list[list[list[int]]]:
    """The points of a grid share this, since their factors are mostly 0 in the same places."""
    return [
        [np.flatnonzero(row).tolist() for row in rows.reshape(-1, rows.shape[-1])]
        for rows in pattern.weights((0, 0, 0))
    ]
