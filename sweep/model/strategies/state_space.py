"""What strategies remember, and the nodes of the Markov chain that two of them share.

A node is the environment of the coming round and the last `memory` states, the older one varying
slowest. With discounting, the opening is a node too, and the first. A strategy has one digit for
each thing that it can have seen.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable

MAX_NODES = 36

# name: (states remembered, whether a player looks at its own signal too)
_CLASSES = {
    "unconditional": (0, False),
    "reactive": (1, False),
    "memory-one": (1, True),
    "reactive-two": (2, False),
    "memory-two": (2, True),
}


class Node(NamedTuple):
    environment: int
    history: tuple[int, ...]
    """Empty at the opening."""


Observation = tuple[int, tuple[int, ...]]
"""What a player sees of a node: the environment (0 if uninformed), and states or signals."""


def read_class_name(typed: object, where: str) -> str:
    spelled = re.sub("[ _]", "-", words.read_line(typed, where))
    spelled = re.sub("-?1$", "-one", re.sub("-?2$", "-two", spelled))
    return words.choose(spelled, _CLASSES, "strategy class", where)


def reachable(starts: Iterable[int], onward: Callable[[int], Iterable[int]]) -> list[int]:
    """The starts and all that they lead to, in the order found."""
    found = list(dict.fromkeys(starts))
    for node in found:
        found += [after for after in dict.fromkeys(onward(node)) if after not in found]
    return found


def recurrent_class(edges: Sequence[Iterable[int]]) -> set[int]:
    """The nodes that every node leads to. There is none if play can be trapped in several ways."""
    reached = (reachable([node], edges.__getitem__) for node in range(len(edges)))
    return set(range(len(edges))).intersection(*reached)


def possible_moves(game: Game, transitions: CoefficientTable) -> tuple[tuple[int, ...], ...]:
    """For each environment and state, the environments that can follow."""
    count, rows = game.environment_count, transitions.rows
    return tuple(
        tuple(after for after in range(count) if any(rows[first + after]))
        for first in range(0, len(rows), count)
    )


@dataclass(frozen=True)
class StateSpace:
    game: Game
    class_name: str
    moves: tuple[tuple[int, ...], ...]
    """See `possible_moves`."""
    discounted: bool = False
    informed: bool = True

    def check(self, where: str) -> None:
        """Refuse chains that are too large, or whose long run depends on luck."""
        game, fewest = self.game, self.fewest_nodes
        if fewest <= MAX_NODES and not self.nodes:
            raise InputError(
                f"{where}: the environments of {game.name!r} can trap play in more than one way, "
                "so the long run depends on luck. Give a delta below 1, such as delta = 0.99."
            )
        if (
            size := fewest if fewest > MAX_NODES else self.node_count - self.has_opening
        ) > MAX_NODES:
            raise InputError(
                f"{where}: {self.class_name} is too large for the game {game.name!r}: it has Markov "
                f"chains of {size:,} states; the limit is {MAX_NODES}. Choose a class with less "
                "memory."
            )

    @property
    def memory(self) -> int:
        return _CLASSES[self.class_name][0]

    @property
    def fewest_nodes(self) -> int:
        """A bound that is known without listing them."""
        return int(len(self.game.states) ** self.memory)

    @property
    def has_opening(self) -> bool:
        """Whether strategies have an opening move."""
        return self.discounted and self.memory > 0

    @property
    def sees_environment(self) -> bool:
        return self.informed and bool(self.game.environments)

    @cached_property
    def memories(self) -> int:
        """How many different things the class remembers."""
        return int(len(self._seen) ** self.memory)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes that can occur, errors included. Without discounting, in the long run."""
        found, waiting = {Node(0, ())}, [Node(0, ())]
        while waiting:
            new = set(self._following(waiting.pop()).values()) - found
            found, waiting = found | new, [*waiting, *new]
        nodes = sorted(found)
        if self.discounted:
            return tuple(nodes)
        if not self.game.environments:
            return tuple(nodes[bool(self.memory) :])
        number = {node: n for n, node in enumerate(nodes)}
        edges = [{number[after] for after in self._following(node).values()} for node in nodes]
        return tuple(nodes[n] for n in sorted(recurrent_class(edges)))

    def _following(self, node: Node) -> dict[tuple[int, int], Node]:
        states = len(self.game.states)
        return {
            # The first round fills the whole memory.
            (state, after): Node(after, (*node.history[1:], *[state] * self.memory)[: self.memory])
            for state in range(states)
            for after in self.moves[node.environment * states + state]
        }

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @cached_property
    def successors(self) -> tuple[dict[tuple[int, int], int], ...]:
        """For each node, the node that follows each (state, next environment) that can occur."""
        number = {node: n for n, node in enumerate(self.nodes)}
        return tuple(
            {event: number[after] for event, after in self._following(node).items()}
            for node in self.nodes
        )

    @cached_property
    def lump_of(self) -> tuple[int, ...]:
        """For each node, the first that pays and leads on alike for the same actions."""
        keys = [
            (node.environment, onward)
            for node, onward in zip(self.nodes, self.successors, strict=True)
        ]
        return tuple(map(keys.index, keys))

    def _view(self, node: Node, mirrored: bool) -> Observation:
        game = self.game
        states = [game.states[state][:: -1 if mirrored else 1] for state in node.history]
        if _CLASSES[self.class_name][1]:
            seen = tuple(map(game.states.index, states))
        else:
            seen = tuple(game.signals.index(other) for _, other in states)
        return node.environment * self.informed, seen

    @cached_property
    def observations(self) -> list[Observation]:
        """What a player has seen, for each digit."""
        return sorted({self._view(node, mirrored=False) for node in self.nodes})

    @property
    def entry_count(self) -> int:
        return len(self.observations)

    @cached_property
    def focal_entry(self) -> tuple[int, ...]:
        """For each node, the digit that gives the focal player's next action."""
        return tuple(
            self.observations.index(self._view(node, mirrored=False)) for node in self.nodes
        )

    @cached_property
    def opponent_entry(self) -> tuple[int, ...]:
        return tuple(
            self.observations.index(self._view(node, mirrored=True)) for node in self.nodes
        )

    @cached_property
    def nodes_of_entry(self) -> list[list[int]]:
        return [
            [node for node, seen in enumerate(self.focal_entry) if seen == digit]
            for digit in range(self.entry_count)
        ]

    @cached_property
    def _seen(self) -> list[str]:
        """Whatever the class can see of one round."""
        if _CLASSES[self.class_name][1]:
            return [f"({own},{other})" for own, other in self.game.states]
        return list(self.game.signals)

    @cached_property
    def written_entries(self) -> dict[str, int | None]:
        """What each written entry after the opening answers, and its digit if it can occur."""
        game, seen = self.game, self._seen
        environments = game.environments if self.sees_environment else [""]
        slots: dict[str, int | None] = {}
        for (n, environment), history in itertools.product(
            enumerate(environments), itertools.product(range(len(seen)), repeat=self.memory)
        ):
            label = ":".join(filter(None, [environment, ">".join(seen[k] for k in history)]))
            label += "'" * len(slots) * (label in slots)  # signals may hold these very marks
            slots[label] = (
                self.observations.index((n, history)) if (n, history) in self.observations else None
            )
        return slots

    @property
    def entry_labels(self) -> list[str]:
        """What each digit answers, in words."""
        occurring = [
            label or "always" for label, digit in self.written_entries.items() if digit is not None
        ]
        return ["opening"] * self.has_opening + occurring

    @property
    def entry_phrases(self) -> list[str]:
        """The same as a phrase that follows an action, such as "in rich after C then D"."""
        phrases = []
        for environment, history in self.observations[self.has_opening :]:
            place = [f"in {self.game.environments[environment]}"] if self.sees_environment else []
            past = ["after " + " then ".join(self._seen[n] for n in history)] * bool(history)
            phrases.append(" ".join(place + past))
        return ["at the opening"] * self.has_opening + phrases

    def written(self, entries: Sequence[str]) -> str:
        """A strategy's text, from that of each digit."""
        then = " ".join(
            "-" if digit is None else entries[digit] for digit in self.written_entries.values()
        )
        return f"{entries[0]} | {then}" if self.has_opening else then
