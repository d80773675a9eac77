"""The strategies of a job: a whole class of pure ones, or a list. Each is known by its index."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Float, Indices, Int, Reals
from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.game.game import Game
from sweep.model.strategies import spelling, standard
from sweep.model.strategies.spelling import Entries, NotAStrategy
from sweep.model.strategies.standard import STANDARD_STRATEGIES
from sweep.model.strategies.state_space import MAX_NODES, StateSpace

MAX_STRATEGIES = 2**20
MAX_LISTED = 1000

BY_INDEX = re.compile("#[0-9]{1,20}")


def place_values(actions: int, entries: int) -> Int[Indices, " entry"]:
    """Return what each entry's action is multiplied by in the index of a pure strategy.

    The index is the number whose digits, in base `actions`, are the strategy's actions.
    """
    return actions ** np.arange(entries - 1, -1, -1, dtype=np.int64)


def read_strategy(value: object, space: StateSpace, names: Sequence[str], where: str) -> Entries:
    """Read a strategy's entries or its standard name. An error offers `names` if it is neither."""
    typed, action_count = spelling.as_text(value, where), len(space.game.actions)
    if typed and (actions := spelling.plain_actions(typed, space)):
        return tuple(spelling.certain(action, action_count) for action in actions)
    try:
        return spelling.read(value, space, where)
    except NotAStrategy as fault:
        reason = str(fault)
    if typed and (name := words.match(typed, STANDARD_STRATEGIES)):
        entries = standard.standard_entries(name, space, where)
        standard.warn_of_assumed_cooperation(space.game)
        return entries
    if typed and (remedy := standard.remedy_for_name(typed, space)):
        raise InputError(f"{where}: {words.quote(typed)} is not a strategy. {remedy}")

    known = dict.fromkeys([*names, *STANDARD_STRATEGIES] if action_count == 2 else names)
    listed = spelling.split(typed or "")
    if len(listed) > 1 and all(words.match(word, known) for word in listed):
        raise InputError(
            f"{where}: {words.quote(typed)} names several strategies. Give each on its own."
        )
    remedy = spelling.how_to_write(space)
    if typed and space.entry_count == 1:
        known |= dict.fromkeys(space.game.actions)
    if known:
        remedy += f" Or give a name. {words.suggest(typed or '', known)}"
    raise InputError(
        f"{where}: {words.quote(typed or value)} is not a strategy: {reason}. {remedy}"
    )


@dataclass(frozen=True)
class Strategies(ABC):
    """A numbered set of strategies that share one state space."""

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
        """The words that go before "strategies", such as "listed reactive"."""

    @abstractmethod
    def entries(self, strategy: int) -> Entries:
        """Return the exact probability of each action at each entry."""

    @abstractmethod
    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        """Return the probability of each action at each entry, in floats."""

    @abstractmethod
    def index(self, entries: Entries, where: str) -> int:
        """Return the index of the strategy with these entries, or refuse one that is not here."""

    def weighted_actions(self, strategy: int) -> list[list[tuple[int, int]]]:
        """Return the actions that each entry may intend, with whole numbers for their odds."""
        weighted = []
        for entry in self.entries(strategy):
            scale = math.lcm(*(p.denominator for p in entry))
            weighted.append([(action, int(p * scale)) for action, p in enumerate(entry) if p])
        return weighted

    def spell(self, strategy: int) -> str:
        return spelling.spell(self.entries(strategy), self.state_space)

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        """Return the strategy that a user means by its entries, a name, or # and its index."""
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
    """Every pure strategy of a state space, numbered as `place_values` says."""

    @classmethod
    def checked(cls, space: StateSpace, where: str) -> "StrategyClass":
        """Return the class, or refuse one that is too large."""
        actions, most_entries = len(space.game.actions), math.log2(MAX_STRATEGIES)

        def is_too_large(entries: int) -> bool:
            return entries > most_entries or actions**entries > MAX_STRATEGIES

        entries = space.fewest_entries
        if not is_too_large(entries):  # only then are the nodes worth listing
            space.check(where)
            entries = space.entry_count
        if is_too_large(entries):
            count = f"{actions}^{entries}"
            if entries <= most_entries:
                count += f" = {actions**entries:,}"
            remedy = "Choose a class with less memory"
            if space.fewest_nodes <= MAX_NODES:
                remedy += ", or list some strategies"
            raise InputError(
                f"{where}: {space.class_name} is too large for the game {space.game.name!r}: it "
                f"has {count} strategies; the limit is {MAX_STRATEGIES:,}. {remedy}."
            )
        return cls(space)

    @cached_property
    def size(self) -> int:
        return int(len(self.game.actions) ** self.state_space.entry_count)

    @property
    def kind(self) -> str:
        return self.state_space.class_name

    @cached_property
    def place_values(self) -> Int[Indices, " entry"]:
        return place_values(len(self.game.actions), self.state_space.entry_count)

    def actions(self, strategies: ArrayLike) -> Int[Indices, "*strategy entry"]:
        """Return the action that each of these strategies intends at each entry."""
        indices = np.asarray(strategies, dtype=np.int64)[..., None]
        return indices // self.place_values % len(self.game.actions)

    def intended_actions(self, focal: ArrayLike, opponent: ArrayLike) -> Int[Indices, "*pair node"]:
        """Return a * actions + b for the actions (a, b) that each pair intends at each node."""
        own = self.actions(focal)[..., self.state_space.focal_entry]
        other = self.actions(opponent)[..., self.state_space.opponent_entry]
        return own * len(self.game.actions) + other

    def neighbours(self, strategies: ArrayLike) -> Int[Indices, "*strategy neighbour"]:
        """Return, for each of these strategies, all that differ from it in exactly one entry."""
        indices, count = np.asarray(strategies, dtype=np.int64), len(self.game.actions)
        own = self.actions(indices)[..., None]
        others = (own + np.arange(1, count)) % count
        steps = (others - own) * self.place_values[:, None]
        neighbours = len(self.place_values) * (count - 1)
        return indices[..., None] + steps.reshape(*indices.shape, neighbours)

    def entries(self, strategy: int) -> Entries:
        count = len(self.game.actions)
        return tuple(spelling.certain(action, count) for action in self.actions(strategy).tolist())

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        is_intended = self.actions(strategies)[..., None] == np.arange(len(self.game.actions))
        return np.asarray(is_intended, np.float64)

    def index(self, entries: Entries, where: str) -> int:
        if not spelling.is_pure(entries):
            raise InputError(
                f"{where}: {spelling.spell(entries, self.state_space)!r} is probabilistic, and the "
                f"class {self.kind} holds pure strategies only. List the job's strategies instead, "
                'as in strategies = ["ALLD", "TFT", "GTFT"].'
            )
        return int(self.place_values @ [entry.index(Fraction(1)) for entry in entries])

    def spell(self, strategy: int) -> str:
        names = [self.game.actions[action] for action in self.actions(strategy)]
        return self.state_space.write_strategy(names)


@dataclass(frozen=True)
class StrategyList(Strategies):
    """Some strategies, pure or probabilistic. An index is a position in the list."""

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
    def _probabilities(self) -> Float[Reals, "strategy entry action"]:
        return np.array(self.listed, np.float64)

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        return np.asarray(self._probabilities[np.asarray(strategies, np.int64)])

    @cached_property
    def _index_of_entries(self) -> dict[Entries, int]:
        return {entries: n for n, entries in enumerate(self.listed)}

    @cached_property
    def _index_of_spelling(self) -> dict[str, int]:
        return {self.spell(n): n for n in range(self.size)}

    def find(self, value: object, names: Mapping[str, int], where: str) -> int:
        if isinstance(value, str) and value in self._index_of_spelling and value not in names:
            return self._index_of_spelling[value]
        return super().find(value, names, where)

    def index(self, entries: Entries, where: str) -> int:
        if entries not in self._index_of_entries:
            raise InputError(
                f"{where}: {spelling.spell(entries, self.state_space)!r} is not among the job's "
                f"{self.size:,} listed strategies. Add it to the list."
            )
        return self._index_of_entries[entries]
