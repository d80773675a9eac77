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
from sweep.model.strategies import spelling
from sweep.model.strategies.spelling import Entries, NoStrategy
from sweep.model.strategies.state_space import MAX_NODES, StateSpace

MAX_STRATEGIES = 2**20
MAX_LISTED = 1000
BY_INDEX = re.compile("#[0-9]{1,20}")


def place_values(actions: int, entries: int) -> Int[Indices, " entry"]:
    """Return what each entry's action is multiplied by in the index of a pure strategy."""
    return actions ** np.arange(entries - 1, -1, -1, dtype=np.int64)


def read_strategy(
    value: object, state_space: StateSpace, names: Sequence[str], where: str
) -> Entries:
    """A strategy by its entries or its standard name. `names` are offered if it is neither."""
    typed = spelling.as_text(value, where)
    if typed and (actions := spelling.plain_actions(typed, state_space)):
        return tuple(spelling.certain(action, len(state_space.game.actions)) for action in actions)
    try:
        return spelling.read(value, state_space, where)
    except NoStrategy as fault:
        if typed and (name := words.match(typed, spelling.STANDARD_STRATEGIES)):
            return spelling.standard(name, state_space, where)
        known = [
            *names,
            *(spelling.STANDARD_STRATEGIES if len(state_space.game.actions) == 2 else ()),
        ]
        listed = spelling.split(typed or "")
        if len(listed) > 1 and all(words.match(word, dict.fromkeys(known)) for word in listed):
            raise InputError(
                f"{where}: {words.quote(typed)} names several strategies. Give each on its own."
            ) from None
        offer = words.suggest(typed or "", dict.fromkeys(known))
        raise InputError(
            f"{where}: {words.quote(typed or value)} is not a strategy: {fault}. "
            f"{spelling.form(state_space)}{f' Or give a name. {offer}' if known else ''}"
        ) from None


@dataclass(frozen=True)
class Strategies(ABC):
    state_space: StateSpace

    @property
    def game(self) -> Game:
        return self.state_space.game

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    @abstractmethod
    def kind(self) -> str:
        """The adjective for "strategies"."""

    @abstractmethod
    def entries(self, strategy: int) -> Entries: ...

    @abstractmethod
    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]: ...

    @abstractmethod
    def index(self, rule: Entries, where: str) -> int: ...

    def spell(self, strategy: int) -> str:
        return spelling.spell(self.entries(strategy), self.state_space)

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        """The strategy that a user means by its entries, a name, or # and its index."""
        typed = spelling.as_text(value, where)
        if typed and spelling.plain_actions(typed, self.state_space) is None:
            if name := words.match(typed, names):
                return names[name]
            if BY_INDEX.fullmatch(typed):
                return self.checked_index(int(typed[1:]), where)
        return self.index(read_strategy(value, self.state_space, list(names), where), where)

    def checked_index(self, index: int, where: str) -> int:
        if not 0 <= index < self.size:
            raise InputError(
                f"{where}: no strategy has index {words.quote(index)}. Give 0 to {self.size - 1}."
            )
        return index


@dataclass(frozen=True)
class StrategyClass(Strategies):
    """Every pure strategy. An index reads the actions as digits, the first most significant."""

    @classmethod
    def checked(cls, state_space: StateSpace, where: str) -> "StrategyClass":
        """The class, unless it is too large."""
        actions, length = len(state_space.game.actions), state_space.memories
        if length <= math.log2(MAX_STRATEGIES) and actions**length <= MAX_STRATEGIES:
            state_space.check(where)
            length = state_space.entry_count
        if length > math.log2(MAX_STRATEGIES) or actions**length > MAX_STRATEGIES:
            fits = state_space.fewest_nodes <= MAX_NODES
            count = f" = {actions**length:,}" if length <= 20 else ""
            raise InputError(
                f"{where}: {state_space.class_name} is too large for the game {state_space.game.name!r}: it has "
                f"{actions}^{length}{count} strategies; the limit is {MAX_STRATEGIES:,}. "
                f"Choose a class with less memory{', or list some strategies' * fits}."
            )
        return cls(state_space)

    @cached_property
    def size(self) -> int:
        return int(len(self.game.actions) ** self.state_space.entry_count)

    @property
    def kind(self) -> str:
        return self.state_space.class_name

    @cached_property
    def place_values(self) -> Int[Indices, " digit"]:
        """The place value of each digit in a strategy's index."""
        return place_values(len(self.game.actions), self.state_space.entry_count)

    def actions(self, strategies: ArrayLike) -> Int[Indices, "*strategy digit"]:
        indices = np.asarray(strategies, dtype=np.int64)[..., None]
        return indices // self.place_values % len(self.game.actions)

    def intended_actions(self, focal: ArrayLike, opponent: ArrayLike) -> Int[Indices, "*pair node"]:
        """a * actions + b for the actions (a, b) that a pair means to play."""
        own = self.actions(focal)[..., self.state_space.focal_entry]
        return (
            own * len(self.game.actions)
            + self.actions(opponent)[..., self.state_space.opponent_entry]
        )

    def neighbours(self, strategies: ArrayLike) -> Int[Indices, "*strategy neighbour"]:
        """The strategies that differ in exactly one action."""
        indices, actions = np.asarray(strategies, dtype=np.int64), len(self.game.actions)
        digits = self.actions(indices)[..., None]
        steps = ((digits + np.arange(1, actions)) % actions - digits) * self.place_values[:, None]
        return indices[..., None] + steps.reshape(
            *indices.shape, len(self.place_values) * (actions - 1)
        )

    def entries(self, strategy: int) -> Entries:
        return tuple(
            spelling.certain(n, len(self.game.actions)) for n in self.actions(strategy).tolist()
        )

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]:
        return np.asarray(np.eye(len(self.game.actions))[self.actions(strategies)])

    def index(self, rule: Entries, where: str) -> int:
        if not spelling.is_pure(rule):
            raise InputError(
                f"{where}: {spelling.spell(rule, self.state_space)!r} is probabilistic, and the class "
                f"{self.kind} holds pure strategies only. List the job's strategies instead, as in "
                'strategies = ["ALLD", "TFT", "GTFT"].'
            )
        return int(self.place_values @ [entry.index(max(entry)) for entry in rule])

    def spell(self, strategy: int) -> str:
        return self.state_space.written([self.game.actions[n] for n in self.actions(strategy)])


@dataclass(frozen=True)
class StrategyList(Strategies):
    """Some strategies, pure or probabilistic. An index is a place in the list."""

    listed: tuple[Entries, ...]

    @cached_property
    def _hash(self) -> int:
        return hash(self.listed)

    def __hash__(self) -> int:
        return self._hash

    @property
    def size(self) -> int:
        return len(self.listed)

    @property
    def kind(self) -> str:
        return f"listed {self.state_space.class_name}"

    def entries(self, strategy: int) -> Entries:
        return self.listed[strategy]

    @cached_property
    def _chances(self) -> Float[Reals, "strategy digit action"]:
        return np.array(self.listed, np.float64)

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy digit action"]:
        return np.asarray(self._chances[np.asarray(strategies, np.int64)])

    @cached_property
    def _places(self) -> dict[Entries, int]:
        return {rule: n for n, rule in enumerate(self.listed)}

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {self.spell(n): n for n in range(self.size)}

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        if isinstance(value, str) and value in self._spellings and value not in names:
            return self._spellings[value]
        return super().find(value, names, where)

    def index(self, rule: Entries, where: str) -> int:
        if rule not in self._places:
            raise InputError(
                f"{where}: {spelling.spell(rule, self.state_space)!r} is not among the job's "
                f"{self.size:,} listed strategies. Add it to the list."
            )
        return self._places[rule]
