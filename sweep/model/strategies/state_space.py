"""The nodes of the Markov chain that two strategies make, and what each player observes at them.

A state of that chain is called a node, since "state" means the two signals of one round. A node is
the environment of the coming round and the states of the last `memory` rounds. With discounting,
the opening is a node too, and the first round then fills the whole memory: in round two, a player
who remembers two rounds acts as if the first had happened twice. Nodes are sorted by environment
and then by history, the oldest round varying slowest, so the opening comes first.

A player need not see the whole node: a reactive one sees only its opponent's signals, and an
uninformed one does not see the environment. What it sees is its observation. A strategy has one
entry for each observation that can occur, in the same kind of order.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model import graph
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable

MAX_NODES = 36
ONE_SHOT = "one-shot"
"""Another name for the class "unconditional", with which play has no errors by default."""


class _ClassMemory(NamedTuple):
    rounds: int
    sees_own_signal: bool


_CLASSES = {
    "unconditional": _ClassMemory(0, sees_own_signal=False),
    "reactive": _ClassMemory(1, sees_own_signal=False),
    "memory-one": _ClassMemory(1, sees_own_signal=True),
    "reactive-two": _ClassMemory(2, sees_own_signal=False),
    "memory-two": _ClassMemory(2, sees_own_signal=True),
}
CLASS_NAMES = (ONE_SHOT, *_CLASSES)


class Node(NamedTuple):
    """A state of a pair's Markov chain."""

    environment: int
    history: tuple[int, ...]
    """The states of the last rounds as the focal player sees them. It is empty at the opening."""


class Observation(NamedTuple):
    """What one player sees of a node."""

    environment: int
    """It is always 0 for an uninformed player."""
    history: tuple[int, ...]
    """The states of the last rounds or, for a reactive player, its opponent's signals."""


def read_class_name(typed: object, where: str) -> str:
    """Return the standard name of a class of strategies, which may be typed as "Memory 1"."""
    spelled = _with_dashes(words.read_line(typed, where))
    name = words.choose(spelled, CLASS_NAMES, "strategy class", where)
    return "unconditional" if name == ONE_SHOT else name


def find_class_name(typed: object) -> str | None:
    """Return the one of CLASS_NAMES that was typed, if any."""
    return words.match(_with_dashes(typed.strip()), CLASS_NAMES) if isinstance(typed, str) else None


def _with_dashes(name: str) -> str:
    spelled = re.sub("[ _]", "-", re.sub("(?i)^oneshot$", ONE_SHOT, name))
    return re.sub("-?1$", "-one", re.sub("-?2$", "-two", spelled))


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


@dataclass(frozen=True)
class StateSpace:
    """The nodes and entries that all strategies of one class have in one game."""

    game: Game
    class_name: str
    next_environments: tuple[tuple[int, ...], ...]
    """See `possible_environments`."""
    discounted: bool = False
    informed: bool = True

    def check(self, where: str) -> None:
        """Refuse a chain that is too large, or that has more than one recurrent class."""
        size = self.fewest_nodes
        if size <= MAX_NODES:
            if not self.nodes:
                raise InputError(
                    f"{where}: the environments of {self.game.name!r} can trap play in more than "
                    "one way, so the long run depends on luck. Give a delta below 1, such as "
                    "delta = 0.99."
                )
            size = self.node_count - 1 if self.has_opening else self.node_count
        if size > MAX_NODES:
            raise InputError(
                f"{where}: {self.class_name} is too large for the game {self.game.name!r}: it has "
                f"Markov chains of {size:,} states; the limit is {MAX_NODES}. Choose a class with "
                "less memory."
            )

    @property
    def memory(self) -> int:
        """How many rounds a strategy remembers."""
        return _CLASSES[self.class_name].rounds

    @property
    def has_opening(self) -> bool:
        return self.discounted and self.memory > 0

    @property
    def is_matrix_game(self) -> bool:
        """Whether all rounds are alike, so that the chain has one node and needs no solving."""
        return self.memory == 0 and not self.game.environments

    @property
    def sees_environment(self) -> bool:
        return self.informed and bool(self.game.environments)

    @property
    def fewest_nodes(self) -> int:
        """A lower bound on the number of nodes, which is known without listing them."""
        return int(len(self.game.states) ** self.memory)

    @property
    def fewest_entries(self) -> int:
        """A lower bound on the number of entries, which is known without listing the nodes."""
        return int(len(self._round_labels) ** self.memory)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes that can occur, errors included.

        Without discounting only the long run counts, so they are the recurrent class. If there are
        several of those, there are no nodes.
        """
        opening = Node(0, ())
        if self.is_matrix_game:
            return (opening,)
        found, waiting = {opening}, [opening]
        while waiting:
            new = set(self._next_nodes(waiting.pop()).values()) - found
            found |= new
            waiting += new
        nodes = sorted(found)
        if self.discounted:
            return tuple(nodes)
        if not self.game.environments:  # errors lead to every node but the opening
            return tuple(nodes[1:] if self.memory else nodes)
        number = {node: n for n, node in enumerate(nodes)}
        edges = [{number[after] for after in self._next_nodes(node).values()} for node in nodes]
        return tuple(nodes[n] for n in sorted(graph.recurrent_class(edges)))

    def _next_nodes(self, node: Node) -> dict[tuple[int, int], Node]:
        """Return the node that follows each (state, next environment) that can occur."""
        states, following = len(self.game.states), {}
        for state in range(states):
            # The first round fills the whole memory. A later one pushes out the oldest.
            history = (*node.history[1:], state) if node.history else (state,) * self.memory
            row = node.environment * states + state
            for environment in self.next_environments[row] if self.game.environments else [0]:
                following[state, environment] = Node(environment, history)
        return following

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @cached_property
    def successors(self) -> tuple[dict[tuple[int, int], int], ...]:
        """For each node, the number of the node after each possible (state, next environment)."""
        number = {node: n for n, node in enumerate(self.nodes)}
        return tuple(
            {event: number[after] for event, after in self._next_nodes(node).items()}
            for node in self.nodes
        )

    @cached_property
    def lump_of(self) -> tuple[int, ...]:
        """For each node, the first node of its lump.

        Nodes are lumped if they have the same environment and the same successors, which is to say
        that they differ only in the round that is about to be forgotten. Given the same intended
        actions, they have the same rewards and transition probabilities.
        """
        if self.is_matrix_game:
            return (0,)
        futures = [
            (node.environment, successors)
            for node, successors in zip(self.nodes, self.successors, strict=True)
        ]
        return tuple(map(futures.index, futures))

    def _observe(self, node: Node, as_opponent: bool) -> Observation:
        game = self.game
        rounds = [game.states[state] for state in node.history]
        if as_opponent:
            rounds = [(other, own) for own, other in rounds]
        if _CLASSES[self.class_name].sees_own_signal:
            history = tuple(map(game.states.index, rounds))
        else:
            history = tuple(game.signals.index(other) for _, other in rounds)
        return Observation(node.environment if self.informed else 0, history)

    @cached_property
    def observations(self) -> list[Observation]:
        """The observation that each entry answers."""
        return sorted({self._observe(node, as_opponent=False) for node in self.nodes})

    @property
    def entry_count(self) -> int:
        return len(self.observations)

    @cached_property
    def focal_entry(self) -> tuple[int, ...]:
        """For each node, the entry that gives the focal player's next action."""
        return self._entry_at_each_node(as_opponent=False)

    @cached_property
    def opponent_entry(self) -> tuple[int, ...]:
        """For each node, the entry that gives the opponent's next action."""
        return self._entry_at_each_node(as_opponent=True)

    def _entry_at_each_node(self, as_opponent: bool) -> tuple[int, ...]:
        observed = (self._observe(node, as_opponent) for node in self.nodes)
        return tuple(map(self.observations.index, observed))

    @cached_property
    def nodes_of_entry(self) -> list[list[int]]:
        """For each entry, the nodes at which the focal player uses it."""
        return [
            [node for node, used in enumerate(self.focal_entry) if used == entry]
            for entry in range(self.entry_count)
        ]

    @cached_property
    def _round_labels(self) -> list[str]:
        """The label of each thing that a player can observe of one round."""
        if _CLASSES[self.class_name].sees_own_signal:
            return [f"({own},{other})" for own, other in self.game.states]
        return list(self.game.signals)

    @cached_property
    def written_entries(self) -> dict[str, int | None]:
        """The label and the entry of each position in a written strategy, after its opening.

        A written strategy has a position for every environment and history. One that cannot occur
        has the entry None, and is written as a dash.
        """
        rounds = self._round_labels
        environments = self.game.environments if self.sees_environment else [""]
        entry_of = {observation: n for n, observation in enumerate(self.observations)}
        positions: dict[str, int | None] = {}
        for environment, name in enumerate(environments):
            for history in itertools.product(range(len(rounds)), repeat=self.memory):
                label = ":".join(filter(None, [name, ">".join(rounds[n] for n in history)]))
                if label in positions:  # signals may themselves hold a : or a >
                    label += "'" * len(positions)
                positions[label] = entry_of.get(Observation(environment, history))
        return positions

    @property
    def entry_labels(self) -> list[str]:
        """A short label for each entry, such as "rich:C>D"."""
        written = self.written_entries.items()
        labels = [label or "always" for label, entry in written if entry is not None]
        return ["opening", *labels] if self.has_opening else labels

    @property
    def entry_phrases(self) -> list[str]:
        """For each entry, a phrase that can follow an action, such as "in rich after C then D"."""
        phrases = []
        for environment, history in self.observations:
            parts = []
            if self.sees_environment:
                parts.append(f"in {self.game.environments[environment]}")
            if history:
                parts.append("after " + " then ".join(self._round_labels[n] for n in history))
            phrases.append(" ".join(parts))
        if self.has_opening:
            phrases[0] = "at the opening"
        return phrases

    def write_strategy(self, entries: Sequence[str]) -> str:
        """Join the texts of a strategy's entries, as in "C | C D - D"."""
        positions = self.written_entries.values()
        then = " ".join("-" if entry is None else entries[entry] for entry in positions)
        return f"{entries[0]} | {then}" if self.has_opening else then
