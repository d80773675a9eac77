"""Classes of strategies, and the nodes of the Markov chain that two of their members share.

A node is the last `memory` states, the older one varying slowest. A strategy is one action per
observation, and its index reads those actions as digits, the first most significant.
"""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.errors import InputError
from sweep.game.game import Game
from sweep.inputs import numbers, words

MAX_STRATEGIES = 2**20
MAX_NODES = 36
BY_INDEX = re.compile("#[0-9]{1,20}")

# name: (states remembered, whether a player looks at its own signal too)
_CLASSES = {
    "unconditional": (0, False),
    "reactive": (1, False),
    "memory-one": (1, True),
    "reactive-two": (2, False),
    "memory-two": (2, True),
}

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class StrategyClass:
    game: Game
    name: str

    @classmethod
    def named(cls, game: Game, name: object, where: str) -> "StrategyClass":
        """The class that a user asked for, unless it is too large."""
        spelled = re.sub("[ _]", "-", words.text(name, where))
        spelled = re.sub("-?1$", "-one", re.sub("-?2$", "-two", spelled))
        chosen = cls(game, words.choose(spelled, _CLASSES, "strategy class", where))
        actions = len(game.actions)
        if chosen.length > math.log2(MAX_STRATEGIES) or chosen.size > MAX_STRATEGIES:
            count = f" = {chosen.size:,}" if chosen.length <= 20 else ""
            size = f"{actions}^{chosen.length}{count} strategies; the limit is {MAX_STRATEGIES:,}"
        elif chosen.nodes > MAX_NODES:
            size = f"Markov chains of {chosen.nodes} states; the limit is {MAX_NODES}"
        else:
            return chosen
        raise InputError(
            f"{where}: {chosen.name} is too large for the game {game.name!r}: it has {size}. "
            "Choose a class with less memory."
        )

    @property
    def memory(self) -> int:
        return _CLASSES[self.name][0]

    @property
    def nodes(self) -> int:
        return int(len(self.game.states) ** self.memory)

    @cached_property
    def length(self) -> int:
        """The number of things that a strategy can have seen."""
        return self.nodes if _CLASSES[self.name][1] else len(self.game.signals) ** self.memory

    @cached_property
    def size(self) -> int:
        return int(len(self.game.actions) ** self.length)

    @cached_property
    def observations(self) -> list[str]:
        """What a player has seen, for each of a strategy's actions in turn."""
        if _CLASSES[self.name][1]:
            seen = [f"({own},{other})" for own, other in self.game.states]
        else:
            seen = list(self.game.signals)
        return [">".join(history) for history in itertools.product(seen, repeat=self.memory)]

    @cached_property
    def focal_sees(self) -> tuple[int, ...]:
        """For each node, the digit that gives the focal player's next action."""
        return self._digit_at_nodes(self.game.states)

    @cached_property
    def opponent_sees(self) -> tuple[int, ...]:
        return self._digit_at_nodes(tuple((other, own) for own, other in self.game.states))

    @cached_property
    def nodes_of_digit(self) -> list[list[int]]:
        return [
            [node for node, seen in enumerate(self.focal_sees) if seen == digit]
            for digit in range(self.length)
        ]

    @cached_property
    def successors(self) -> tuple[tuple[int, ...], ...]:
        """successors[node][state] is the node that follows when a round ends in that state."""
        count = len(self.game.states)
        return tuple(
            tuple((node * count + state) % self.nodes for state in range(count))
            for node in range(self.nodes)
        )

    @cached_property
    def places(self) -> Indices:
        """The place value of each digit in a strategy's index."""
        return len(self.game.actions) ** np.arange(self.length - 1, -1, -1, dtype=np.int64)

    def _digit_at_nodes(self, views: tuple[tuple[str, str], ...]) -> tuple[int, ...]:
        game = self.game
        if _CLASSES[self.name][1]:
            seen, base = [game.states.index(view) for view in views], len(game.states)
        else:
            seen, base = [game.signals.index(other) for _, other in views], len(game.signals)
        return tuple(
            sum(digit * base**age for age, digit in enumerate(reversed(history)))
            for history in itertools.product(seen, repeat=self.memory)
        )

    def digits(self, strategies: ArrayLike) -> Indices:
        """The actions of each strategy, along a new last axis."""
        indices = np.asarray(strategies, dtype=np.int64)[..., None]
        return indices // self.places % len(self.game.actions)

    def intentions(self, focal: ArrayLike, opponent: ArrayLike) -> Indices:
        """a * actions + b for the actions (a, b) that a pair means to play, at each node."""
        own = self.digits(focal)[..., self.focal_sees]
        return own * len(self.game.actions) + self.digits(opponent)[..., self.opponent_sees]

    def neighbours(self, strategies: ArrayLike) -> Indices:
        """The strategies that differ in exactly one action, along a new last axis."""
        indices, actions = np.asarray(strategies, dtype=np.int64), len(self.game.actions)
        digits = self.digits(indices)[..., None]
        steps = ((digits + np.arange(1, actions)) % actions - digits) * self.places[:, None]
        return indices[..., None] + steps.reshape(*indices.shape, self.length * (actions - 1))

    def spell(self, strategy: int) -> str:
        return " ".join(self.game.actions[digit] for digit in self.digits(strategy))

    def read(self, typed: str) -> int | None:
        """The strategy whose actions `typed` lists, if it is such a list."""
        actions = [words.match(word, self.game.actions) for word in _split(typed)]
        if len(actions) != self.length or None in actions:
            return None
        return int(self.places @ [self.game.actions.index(action) for action in actions])

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        """The strategy that a user means by its actions, a name, or # and its index."""
        if isinstance(value, list | tuple):
            value = " ".join(words.text(action, where) for action in value)
        typed = words.text(value, where, longest=4000)
        if (strategy := self.read(typed)) is not None:
            return strategy
        if name := words.match(typed, names):
            return names[name]
        if BY_INDEX.fullmatch(typed):
            return self.checked_index(int(typed[1:]), where)
        listed = _split(typed)
        if len(listed) > 1 and all(words.match(word, names) for word in listed):
            raise InputError(
                f"{where}: {words.quoted(typed)} names several strategies. Give each on its own."
            )
        unknown = [word for word in listed if words.match(word, self.game.actions) is None]
        fault = f"it has {words.counted(len(listed), 'action')}"
        if unknown:
            fault = f"{unknown[0]!r} is not an action"
        rule = f"{self.length} of the actions {', '.join(self.game.actions)}"
        if self.memory:
            rule += f", one after each of {' '.join(self.observations)}"
        by_name = f" Or give a name. {words.suggest(typed, names)}" if names else ""
        raise InputError(
            f"{where}: {words.quoted(typed)} is not a strategy: {fault}. In the class {self.name}, "
            f"list {rule}.{by_name}"
        )

    def checked_index(self, index: int, where: str) -> int:
        if not 0 <= index < self.size:
            raise InputError(
                f"{where}: no strategy has index {words.quoted(index)}. Give 0 to {self.size - 1}."
            )
        return index

    def error_rate(self, value: object, where: str) -> Fraction:
        """A checked epsilon; 0 stands for the limit of rare errors."""
        epsilon = numbers.number(value, where)
        if not 0 <= epsilon < Fraction(1, 2):
            raise InputError(
                f"{where}: {numbers.spell(epsilon)} is not an error rate. Give at least 0 "
                "(the limit of rare errors) and less than 1/2."
            )
        # The float error bound assumes that underflow is negligible; see docs/method.md.
        rarest = math.prod(epsilon / (options - 1) for options in self.game.options) ** 2
        if 0 < rarest ** (2 * self.memory) < Fraction(1, 2**900):
            raise InputError(
                f"{where}: {numbers.spell(epsilon)} is too small for a game with this many "
                "choices. Use a larger rate, or 0 for the limit."
            )
        return epsilon


def _split(typed: str) -> list[str]:
    return typed.replace(",", " ").split()
