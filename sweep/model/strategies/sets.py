"""The strategies of a job: a whole class of pure ones, or a list. Each is known by its index."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Float, Indices, Int, Reals
from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.game.game import Game
from sweep.model.strategies import entries
from sweep.model.strategies.entries import NoStrategy, Rule
from sweep.model.strategies.layout import MAX_NODES, Layout

MAX_STRATEGIES = 2**20
MAX_LISTED = 1000
BY_INDEX = re.compile("#[0-9]{1,20}")


def read_rule(value: object, layout: Layout, names: Sequence[str], where: str) -> Rule:
    """A strategy by its entries or its standard name. `names` are offered if it is neither."""
    typed = entries.as_text(value, where)
    if typed and (actions := entries.plain_actions(typed, layout)):
        return tuple(entries.certain(action, len(layout.game.actions)) for action in actions)
    try:
        return entries.read(value, layout, where)
    except NoStrategy as fault:
        if typed and (name := words.match(typed, entries.STANDARD)):
            return entries.standard(name, layout, where)
        known = [*names, *(entries.STANDARD if len(layout.game.actions) == 2 else ())]
        listed = entries.split(typed or "")
        if len(listed) > 1 and all(words.match(word, dict.fromkeys(known)) for word in listed):
            raise InputError(
                f"{where}: {words.quoted(typed)} names several strategies. Give each on its own."
            ) from None
        offer = words.suggest(typed or "", dict.fromkeys(known))
        raise InputError(
            f"{where}: {words.quoted(typed or value)} is not a strategy: {fault}. "
            f"{entries.form(layout)}{f' Or give a name. {offer}' if known else ''}"
        ) from None


@dataclass(frozen=True)
class Strategies(ABC):
    layout: Layout

    @property
    def game(self) -> Game:
        return self.layout.game

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    @abstractmethod
    def kind(self) -> str:
        """The adjective for "strategies"."""

    @abstractmethod
    def rule(self, strategy: int) -> Rule: ...

    @abstractmethod
    def chances(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]: ...

    @abstractmethod
    def index(self, rule: Rule, where: str) -> int: ...

    def spell(self, strategy: int) -> str:
        return entries.spell(self.rule(strategy), self.layout)

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        """The strategy that a user means by its entries, a name, or # and its index."""
        typed = entries.as_text(value, where)
        if typed and entries.plain_actions(typed, self.layout) is None:
            if name := words.match(typed, names):
                return names[name]
            if BY_INDEX.fullmatch(typed):
                return self.checked_index(int(typed[1:]), where)
        return self.index(read_rule(value, self.layout, list(names), where), where)

    def checked_index(self, index: int, where: str) -> int:
        if not 0 <= index < self.size:
            raise InputError(
                f"{where}: no strategy has index {words.quoted(index)}. Give 0 to {self.size - 1}."
            )
        return index


@dataclass(frozen=True)
class StrategyClass(Strategies):
    """Every pure strategy. An index reads the actions as digits, the first most significant."""

    @classmethod
    def checked(cls, layout: Layout, where: str) -> "StrategyClass":
        """The class, unless it is too large."""
        actions, length = len(layout.game.actions), layout.memories
        if length <= math.log2(MAX_STRATEGIES) and actions**length <= MAX_STRATEGIES:
            layout.check(where)
            length = layout.length
        if length > math.log2(MAX_STRATEGIES) or actions**length > MAX_STRATEGIES:
            fits = layout.fewest_nodes <= MAX_NODES
            count = f" = {actions**length:,}" if length <= 20 else ""
            raise InputError(
                f"{where}: {layout.name} is too large for the game {layout.game.name!r}: it has "
                f"{actions}^{length}{count} strategies; the limit is {MAX_STRATEGIES:,}. "
                f"Choose a class with less memory{', or list some strategies' * fits}."
            )
        return cls(layout)

    @cached_property
    def size(self) -> int:
        return int(len(self.game.actions) ** self.layout.length)

    @property
    def kind(self) -> str:
        return self.layout.name

    @cached_property
    def places(self) -> Int[Indices, " digit"]:
        """The place value of each digit in a strategy's index."""
        return len(self.game.actions) ** np.arange(self.layout.length - 1, -1, -1, dtype=np.int64)

    def digits(self, strategies: ArrayLike) -> Int[Indices, "*strategy digit"]:
        indices = np.asarray(strategies, dtype=np.int64)[..., None]
        return indices // self.places % len(self.game.actions)

    def intentions(self, focal: ArrayLike, opponent: ArrayLike) -> Int[Indices, "*pair node"]:
        """a * actions + b for the actions (a, b) that a pair means to play."""
        own = self.digits(focal)[..., self.layout.focal_sees]
        return own * len(self.game.actions) + self.digits(opponent)[..., self.layout.opponent_sees]

    def neighbours(self, strategies: ArrayLike) -> Int[Indices, "*strategy neighbour"]:
        """The strategies that differ in exactly one action."""
        indices, actions = np.asarray(strategies, dtype=np.int64), len(self.game.actions)
        digits = self.digits(indices)[..., None]
        steps = ((digits + np.arange(1, actions)) % actions - digits) * self.places[:, None]
        return indices[..., None] + steps.reshape(*indices.shape, len(self.places) * (actions - 1))

    def rule(self, strategy: int) -> Rule:
        return tuple(
            entries.certain(n, len(self.game.actions)) for n in self.digits(strategy).tolist()
        )

    def chances(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]:
        return np.asarray(np.eye(len(self.game.actions))[self.digits(strategies)])

    def index(self, rule: Rule, where: str) -> int:
        if not entries.is_pure(rule):
            raise InputError(
                f"{where}: {entries.spell(rule, self.layout)!r} is probabilistic, and the class "
                f"{self.kind} holds pure strategies only. List the job's strategies instead, as in "
                'strategies = ["ALLD", "TFT", "GTFT"].'
            )
        return int(self.places @ [entry.index(max(entry)) for entry in rule])

    def spell(self, strategy: int) -> str:
        return self.layout.written([self.game.actions[n] for n in self.digits(strategy)])


@dataclass(frozen=True)
class StrategyList(Strategies):
    """Some strategies, pure or probabilistic. An index is a place in the list."""

    rules: tuple[Rule, ...]

    @cached_property
    def _hash(self) -> int:
        return hash(self.rules)

    def __hash__(self) -> int:
        return self._hash

    @property
    def size(self) -> int:
        return len(self.rules)

    @property
    def kind(self) -> str:
        return f"listed {self.layout.name}"

    def rule(self, strategy: int) -> Rule:
        return self.rules[strategy]

    @cached_property
    def _chances(self) -> Float[Reals, "strategy digit action"]:
        return np.array(self.rules, np.float64)

    def chances(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]:
        return np.asarray(self._chances[np.asarray(strategies, np.int64)])

    @cached_property
    def _places(self) -> dict[Rule, int]:
        return {rule: n for n, rule in enumerate(self.rules)}

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {self.spell(n): n for n in range(self.size)}

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        if isinstance(value, str) and value in self._spellings and value not in names:
            return self._spellings[value]
        return super().find(value, names, where)

    def index(self, rule: Rule, where: str) -> int:
        if rule not in self._places:
            raise InputError(
                f"{where}: {entries.spell(rule, self.layout)!r} is not among the job's "
                f"{self.size:,} listed strategies. Add it to the list."
            )
        return self._places[rule]
