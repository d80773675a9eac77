"""What a strategy remembers: a finite automaton that reads the state of each round."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sweep.model import graph
from sweep.model.game.game import Game
from sweep.model.rules import Rules

JointState = tuple[int, int, int]
"""The environment of the coming round, and the states of two memories."""


@dataclass(frozen=True)
class Memory(ABC):
    """States, which are numbers, with a start and a step. Equal memories share their products.

    A strategy has one entry for each thing that it can tell apart before it acts. That is the state
    of its memory or a part of it, and the environment if it sees that.
    """

    rules: Rules

    @property
    def game(self) -> Game:
        return self.rules.game

    @property
    @abstractmethod
    def start(self) -> int:
        """The state before the first round."""

    @abstractmethod
    def step(self, state: int, seen: int) -> int:
        """Return the next state, after a round in which the player saw `game.states[seen]`."""

    @abstractmethod
    def entry(self, environment: int, state: int) -> int:
        """Return the entry that applies in this state, if the coming round is in `environment`."""

    @property
    @abstractmethod
    def entry_count(self) -> int: ...

    @property
    def remembers(self) -> bool:
        """Whether a step may depend on what was seen."""
        return True


def joint_states(
    first: Memory, second: Memory, observed: bool, as_opponents: bool = True
) -> tuple[list[JointState], list[list[int]]]:
    """Return the states that two memories can be in together, and the successors of each.

    There is a successor for each outcome of `Rules.outcomes`. The two belong to opponents, or else
    both see the rounds as the focal player does. If the start matters, the states are the start and
    then, in sorted order, all that it leads to. Otherwise they are the recurrent class, or none if
    there are several.
    """
    outcomes, view = first.rules.outcomes(observed), int(as_opponents)
    following: dict[JointState, list[JointState]] = {}

    def explore(joint: JointState) -> list[JointState]:
        environment, own, other = joint
        following[joint] = [
            (outcome.environment, first.step(own, outcome[0]), second.step(other, outcome[view]))
            for outcome in outcomes[environment]
        ]
        return following[joint]

    def numbered(states: list[JointState]) -> list[list[int]]:
        number = {joint: n for n, joint in enumerate(states)}
        return [[number[after] for after in following[joint]] for joint in states]

    start, *later = graph.reachable([(0, first.start, second.start)], explore)
    states = [start, *sorted(later)]
    if not first.rules.start_matters:
        states = sorted(states[n] for n in graph.recurrent_class(numbered(states)))
    return states, numbered(states)
