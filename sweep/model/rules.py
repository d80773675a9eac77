"""What can happen in a round, and what a player is told of it. No probabilities are given here."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable


class Outcome(NamedTuple):
    """How a round ends."""

    focal_state: int
    """The round's state as the focal player sees it: its own signal, and then the opponent's."""
    opponent_state: int
    environment: int
    """The environment of the next round."""


@dataclass(frozen=True)
class Rules:
    """All that a strategy must know of a job in order to be complete."""

    game: Game
    next_environments: tuple[tuple[int, ...], ...]
    """See `possible_environments`."""
    start_matters: bool = False
    """Whether payoffs depend on how play starts. They do unless it is endless and has errors."""
    informed: bool = True

    def outcomes(self, observed: bool) -> tuple[tuple[Outcome, ...], ...]:
        """Return the outcomes that a round can have in each environment, errors included.

        If the round is not `observed`, because no player remembers anything, outcomes differ only
        in the next environment, and their states are given as 0.
        """
        return self._observed_outcomes if observed else self._unobserved_outcomes

    @cached_property
    def _observed_outcomes(self) -> tuple[tuple[Outcome, ...], ...]:
        states = self.game.states
        number = {state: n for n, state in enumerate(states)}
        return tuple(
            tuple(
                Outcome(n, number[other, own], after)
                for n, (own, other) in enumerate(states)
                for after in self._following(environment * len(states) + n)
            )
            for environment in range(self.game.environment_count)
        )

    @cached_property
    def _unobserved_outcomes(self) -> tuple[tuple[Outcome, ...], ...]:
        if not self.game.environments:
            return ((Outcome(0, 0, 0),),)
        return tuple(
            tuple(sorted({Outcome(0, 0, outcome.environment) for outcome in observed}))
            for observed in self._observed_outcomes
        )

    def _following(self, row: int) -> tuple[int, ...]:
        return self.next_environments[row] if self.game.environments else (0,)


def possible_environments(game: Game, transitions: CoefficientTable) -> tuple[tuple[int, ...], ...]:
    """Return the environments that can come next, for each environment and then each state.

    Without environments the result is empty.
    """
    if not game.environments:
        return ()
    count, rows = game.environment_count, transitions.rows
    return tuple(
        tuple(after for after in range(count) if any(rows[first + after]))
        for first in range(0, len(rows), count)
    )
