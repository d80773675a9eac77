"""A list of strategies, which may have different memories."""

import bisect
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.game.table import ParameterBinding
from sweep.model.memory import Memory
from sweep.model.strategies.entries import NO_PARAMETERS
from sweep.model.strategies.sets import Strategies, StrategyClass
from sweep.model.strategies.strategy import Formulas, Strategy


@dataclass(frozen=True)
class StrategyList(Strategies):
    """Single strategies and whole classes, with any memories. An index is a position among all."""

    parts: tuple[Strategy | StrategyClass, ...]

    @cached_property
    def _hash(self) -> int:
        """A hash of numbers only, since it is pickled and a text's differs between processes."""
        entries = (entry for part in self._singles for entry in part.entries)
        return hash((self.size, *(entry for entry in entries if isinstance(entry, tuple))))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _singles(self) -> dict[Strategy, int]:
        """The index of each strategy that is listed on its own."""
        pairs = zip(self.parts, self.starts, strict=False)
        return {part: start for part, start in pairs if isinstance(part, Strategy)}

    @cached_property
    def starts(self) -> list[int]:
        """The first index of each part, and last the size."""
        sizes = (1 if isinstance(part, Strategy) else part.size for part in self.parts)
        return list(itertools.accumulate(sizes, initial=0))

    @cached_property
    def classes(self) -> list[tuple[int, StrategyClass]]:
        """Each whole class in the list, with its first index."""
        pairs = zip(self.starts, self.parts, strict=False)
        return [(start, part) for start, part in pairs if isinstance(part, StrategyClass)]

    @property
    def size(self) -> int:
        return self.starts[-1]

    @property
    def kind(self) -> str:
        return f"listed {self.memory.class_name}" if self.have_usual_memory else "listed"

    def strategy(self, index: int) -> Strategy:
        number = bisect.bisect_right(self.starts, index) - 1
        part = self.parts[number]
        return part if isinstance(part, Strategy) else part.strategy(index - self.starts[number])

    @cached_property
    def memories(self) -> tuple[Memory, ...]:
        return tuple(dict.fromkeys(part.memory for part in self.parts))

    def memory_numbers(self, strategies: ArrayLike) -> Int[Indices, "*strategy"]:
        return np.asarray(self._memory_numbers[np.asarray(strategies, np.int64)])

    @cached_property
    def _memory_numbers(self) -> Int[Indices, " strategy"]:
        number_of = {memory: n for n, memory in enumerate(self.memories)}
        return np.repeat([number_of[part.memory] for part in self.parts], np.diff(self.starts))

    @cached_property
    def memory_counts(self) -> list[int]:
        return list(map(int, np.bincount(self._memory_numbers)))

    @cached_property
    def formulas(self) -> Sequence[Formulas]:
        return list(dict.fromkeys(each for part in self._singles for each in part.formulas))

    def at(self, point: Sequence[Fraction]) -> "StrategyList":
        if not any(each.table.varies for each in self.formulas):
            return self
        parts = (part.at(point) if isinstance(part, Strategy) else part for part in self.parts)
        return replace(self, parts=tuple(parts))

    @property
    def are_pure(self) -> bool:
        return all(part.is_pure for part in self._singles)

    def probabilities(self, strategies: ArrayLike) -> Float[Reals, "*strategy entry action"]:
        indices = np.asarray(strategies, np.int64)
        members, table = self._by_memory[
            self._memory_numbers[indices.flat[0] if indices.size else 0]
        ]
        return np.asarray(table[np.searchsorted(members, indices)])

    @cached_property
    def _by_memory(self) -> list[tuple[Indices, Reals]]:
        """The indices and the probabilities of the strategies with each memory."""
        tables: dict[Memory, list[Reals]] = {memory: [] for memory in self.memories}
        for part in self.parts:
            tables[part.memory].append(
                np.array([part.chances], np.float64)
                if isinstance(part, Strategy)
                else part.probabilities(np.arange(part.size))
            )
        return [
            (np.flatnonzero(self._memory_numbers == number), np.concatenate(parts))
            for number, parts in enumerate(tables.values())
        ]

    def position(self, strategy: Strategy) -> int | None:
        """Return the index of that very strategy, or else of a class's member that acts alike."""
        if strategy in self._singles:
            return self._singles[strategy]
        for start, part in sorted(self.classes, key=lambda each: each[1].memory != strategy.memory):
            if (index := part.position(strategy)) is not None:
                return start + index
        return None

    @cached_property
    def _index_of_spelling(self) -> dict[str, int]:
        return {self.spell(n): n for n in range(self.size)}

    def find(
        self,
        value: object,
        names: Mapping[str, int],
        where: str,
        binding: ParameterBinding = NO_PARAMETERS,
    ) -> int:
        if isinstance(value, str) and value in self._index_of_spelling and value not in names:
            return self._index_of_spelling[value]
        return super().find(value, names, where, binding)

    def _why_absent(self, strategy: Strategy) -> str:
        return f"is not among the job's {self.size:,} listed strategies. Add it to the list."
