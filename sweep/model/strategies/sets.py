"""The strategies of a job, each known by its index, and a whole class of pure ones."""

import itertools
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
from sweep.model.game.table import ParameterBinding
from sweep.model.memory import Memory
from sweep.model.product import Product, product_of
from sweep.model.strategies import forms, spelling
from sweep.model.strategies.entries import NO_PARAMETERS, EntryReader
from sweep.model.strategies.forms import StrategyReader
from sweep.model.strategies.history import HistoryMemory
from sweep.model.strategies.strategy import Formulas, Strategy, certain

MAX_STRATEGIES = 2**20
"""A larger class is too large to list. It can only supply the mutants of a simulation."""

BY_INDEX = re.compile("#[0-9]{1,20}")


def place_values(actions: int, entries: int) -> Int[Indices, " entry"]:
    """Return what each entry's action is multiplied by in the index of a pure strategy.

    The index is the number whose digits, in base `actions`, are the strategy's actions.
    """
    return actions ** np.arange(entries - 1, -1, -1, dtype=np.int64)


@dataclass(frozen=True)
class Strategies(ABC):
    """A numbered set of strategies."""

    memory: HistoryMemory
    """That of the job's class. A listed strategy may have another."""

    @property
    def game(self) -> Game:
        return self.memory.game

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    @abstractmethod
    def kind(self) -> str:
        """The words that go before "strategies", such as "listed reactive"."""

    @abstractmethod
    def strategy(self, index: int) -> Strategy: ...

    @abstractmethod
    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        """Return the probability of each action at each entry, for strategies of one memory."""

    @abstractmethod
    def position(self, strategy: Strategy) -> int | None:
        """Return a strategy's index, or None if it is not among these."""

    @property
    def memories(self) -> tuple[Memory, ...]:
        """The distinct memories that the strategies have."""
        return (self.memory,)

    @property
    def have_usual_memory(self) -> bool:
        """Whether all strategies have the memory of the job's class."""
        return self.memories == (self.memory,)

    def memory_numbers(self, strategies: ArrayLike) -> Int[Indices, "*strategy"]:
        """Return which of `memories` each of these strategies has."""
        return np.zeros(np.shape(strategies), np.int64)

    def memory_of(self, index: int) -> Memory:
        return self.memories[self.memory_numbers(index)]

    def first_with(self, focal: int, opponent: int) -> tuple[int, int]:
        """Return the first strategies that have these two of `memories`."""
        if len(self.memories) == 1:
            return 0, 0
        numbers = self.memory_numbers(np.arange(self.size)).tolist()
        return numbers.index(focal), numbers.index(opponent)

    @property
    def memory_counts(self) -> list[int]:
        """How many strategies have each of `memories`."""
        return [self.size]

    @property
    def formulas(self) -> Sequence[Formulas]:
        """The distinct entries whose chances are expressions."""
        return ()

    def at(self, point: Sequence[Fraction]) -> "Strategies":
        """Return the strategies at a point of the grid, where their chances are numbers."""
        return self

    @property
    def are_pure(self) -> bool:
        return True

    @property
    def is_listable(self) -> bool:
        return self.size <= MAX_STRATEGIES

    @property
    def size_text(self) -> str:
        """The number of strategies, as a power if they are too many to list."""
        if self.is_listable:
            return f"{self.size:,}"
        return f"{len(self.game.actions)}^{self.memory.entry_count}"

    def check_listable(self, where: str, remedy: str) -> None:
        """Refuse a class that is too large to list."""
        if not self.is_listable:
            count = self.size_text
            if self.size < 10**12:
                count += f" = {self.size:,}"
            raise InputError(
                f"{where}: {self.kind} is too large for the game {self.game.name!r}: it has "
                f"{count} strategies; the limit is {MAX_STRATEGIES:,}. {remedy}"
            )

    @cached_property
    def remember(self) -> bool:
        """Whether any strategy looks at past rounds."""
        return any(memory.remembers for memory in self.memories)

    @property
    def is_matrix_game(self) -> bool:
        """Whether all rounds are alike, so that every chain has one node and needs no solving."""
        return not self.remember and not self.game.environments

    def product(self, focal: int = 0, opponent: int = 0) -> Product:
        """Return the product of two of `memories`. By default it is that of a class."""
        return product_of(self.memories[focal], self.memories[opponent], self.remember)

    @cached_property
    def node_counts(self) -> dict[tuple[int, int], int]:
        """The nodes in the product of each two `memories`, which are the same in either order."""
        pairs = itertools.combinations_with_replacement(range(len(self.memories)), 2)
        return {pair: self.product(*pair).node_count for pair in pairs}

    @property
    def most_nodes(self) -> int:
        """The number of nodes in the largest chain of any pair."""
        return max(self.node_counts.values())

    @property
    def have_one_node(self) -> bool:
        return not self.remember and self.most_nodes == 1

    def spell(self, index: int) -> str:
        return forms.spell(self.strategy(index), self.memory)

    def reader(self, binding: ParameterBinding) -> StrategyReader:
        """Return the reader of strategies that need not be among these."""
        return StrategyReader(self.memory, EntryReader(self.game, binding))

    def find(
        self,
        value: object,
        names: Mapping[str, int],
        where: str,
        binding: ParameterBinding = NO_PARAMETERS,
    ) -> int:
        """Return the strategy that a user means by its entries, a name, or # and its index.

        Its chances may be expressions in the parameters of `binding`.
        """
        typed = spelling.as_text(value, where)
        if typed and spelling.plain_actions(typed, self.memory) is None:
            if name := words.match(typed, names):
                return names[name]
            if BY_INDEX.fullmatch(typed):
                return self.checked_index(int(typed[1:]), where)
        strategy = self.reader(binding).read(value, list(names), where)
        if (index := self.position(strategy)) is None:
            called = typed or forms.spell(strategy, self.memory)
            raise InputError(f"{where}: {words.quote(called)} {self._why_absent(strategy)}")
        return index

    @abstractmethod
    def _why_absent(self, strategy: Strategy) -> str:
        """Return the end of a message on a strategy that is not among these."""

    def checked_index(self, index: int, where: str) -> int:
        if not 0 <= index < self.size:
            raise InputError(
                f"{where}: no strategy has index {words.quote(index)}. Give 0 to {self.size - 1}."
            )
        return index


@dataclass(frozen=True)
class StrategyClass(Strategies):
    """Every pure strategy with one memory, numbered as `place_values` says.

    The methods that take or return arrays of indices need a class that `is_listable`.
    """

    @cached_property
    def size(self) -> int:
        return int(len(self.game.actions) ** self.memory.entry_count)

    @property
    def kind(self) -> str:
        return self.memory.class_name

    @cached_property
    def place_values(self) -> Int[Indices, " entry"]:
        assert self.is_listable
        return place_values(len(self.game.actions), self.memory.entry_count)

    def actions(self, strategies: ArrayLike) -> Int[Indices, "*strategy entry"]:
        """Return the action that each of these strategies intends at each entry."""
        indices = np.asarray(strategies, dtype=np.int64)[..., None]
        return indices // self.place_values % len(self.game.actions)

    def actions_of(self, index: int) -> list[int]:
        """Return one strategy's actions. NumPy would be slower, and its integers too short."""
        count = len(self.game.actions)
        return [int(index) // value % count for value in self._exact_place_values]

    @cached_property
    def _exact_place_values(self) -> list[int]:
        return [len(self.game.actions) ** n for n in reversed(range(self.memory.entry_count))]

    def intended_actions(self, focal: ArrayLike, opponent: ArrayLike) -> Int[Indices, "*pair node"]:
        """Return a * actions + b for the actions (a, b) that each pair intends at each node."""
        product = self.product()
        own = self.actions(focal)[..., product.focal_entry]
        other = self.actions(opponent)[..., product.opponent_entry]
        return own * len(self.game.actions) + other

    def neighbours(self, strategies: ArrayLike) -> Int[Indices, "*strategy neighbour"]:
        """Return, for each of these strategies, all that differ from it in exactly one entry."""
        indices, count = np.asarray(strategies, dtype=np.int64), len(self.game.actions)
        own = self.actions(indices)[..., None]
        others = (own + np.arange(1, count)) % count
        steps = (others - own) * self.place_values[:, None]
        neighbours = len(self.place_values) * (count - 1)
        return indices[..., None] + steps.reshape(*indices.shape, neighbours)

    def strategy(self, index: int) -> Strategy:
        count = len(self.game.actions)
        return Strategy(self.memory, tuple(certain(a, count) for a in self.actions_of(index)))

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        is_intended = self.actions(strategies)[..., None] == np.arange(len(self.game.actions))
        return np.asarray(is_intended, np.float64)

    def position(self, strategy: Strategy) -> int | None:
        """Return the index of the member that always acts like the strategy, if there is one."""
        member = strategy.expressed_in(self.memory)
        if member is None or not member.is_pure:
            return None
        actions = (entry.index(Fraction(1)) for entry in member.chances)
        return sum(a * value for a, value in zip(actions, self._exact_place_values, strict=True))

    def _why_absent(self, strategy: Strategy) -> str:
        fault = f"is probabilistic, and the class {self.kind} holds pure strategies only"
        if strategy.is_pure:
            fault = f"needs more memory: {self.kind} strategies see too little to play it"
        return (
            f"{fault}. List the job's strategies instead, as in strategies = "
            f'["{self.kind}", "mine"], and define mine under [names].'
        )

    def spell(self, index: int) -> str:
        return self.memory.write_strategy([self.game.actions[a] for a in self.actions_of(index)])
