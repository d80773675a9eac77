"""One strategy: a memory, and the chances of the actions in each of its entries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from sweep.model import weights
from sweep.model.game.expression import Expression
from sweep.model.game.table import CoefficientTable
from sweep.model.memory import Memory, joint_states
from sweep.model.weights import Weight

Chances = tuple[Fraction, ...]
"""The probability of intending each action."""

Odds = tuple[tuple[int, Weight], ...]
"""Each action that may be intended, with its weight."""

_NEVER = Fraction(0)


@dataclass(frozen=True)
class Formulas:
    """Chances that were typed as expressions in the parameters."""

    expressions: tuple[Expression, ...]
    """The probability of each action."""
    is_complement_implied: bool = field(compare=False)
    """Whether only the first of two was typed."""
    table: CoefficientTable
    """The same probabilities, as functions of the job's axes."""

    @cached_property
    def odds(self) -> Odds:
        return tuple((a, each) for a, each in enumerate(weights.weights_of(self.table)) if each)

    def at(self, point: Sequence[Fraction]) -> Chances:
        return tuple(value for (value,) in self.table.at(point).rows)


Entry = Chances | Formulas
"""What a strategy does after one observation."""


def certain(action: int, actions: int) -> Chances:
    """Return the entry that always intends one of that many actions."""
    return (_NEVER,) * action + (Fraction(1),) + (_NEVER,) * (actions - action - 1)


class Strategy(NamedTuple):
    """A memory with its entries. Errors come on top of the chances that these give."""

    memory: Memory
    entries: tuple[Entry, ...]

    @property
    def is_pure(self) -> bool:
        return all(isinstance(entry, tuple) and 1 in entry for entry in self.entries)

    @property
    def formulas(self) -> list[Formulas]:
        return [entry for entry in self.entries if isinstance(entry, Formulas)]

    @property
    def chances(self) -> tuple[Chances, ...]:
        """The entries as numbers. None may depend on an axis."""
        assert not any(each.table.varies for each in self.formulas)
        return tuple(
            each if isinstance(each, tuple) else tuple(value for (value,) in each.table.rows)
            for each in self.entries
        )

    def at(self, point: Sequence[Fraction]) -> "Strategy":
        """Return the strategy at a point of the grid, where its formulas are numbers."""
        entries = (each if isinstance(each, tuple) else each.at(point) for each in self.entries)
        return Strategy(self.memory, tuple(entries))

    def odds(self, equal_totals: bool) -> list[Odds]:
        """Return the weights of the actions in each entry, if need be with the same total in all.

        That total is the least common multiple of the entries' whole-number factors, times each of
        their distinct polynomial factors. So it is positive in the box, as those are.
        """
        odds = [_odds(entry) for entry in self.entries]
        if not equal_totals:
            return odds
        totals = [weights.to_flint(sum(weight for _, weight in entry)) for entry in odds]
        whole, polynomials = zip(*(total.primitive() for total in totals), strict=True)
        distinct = set(map(weights.from_flint, polynomials))
        common = weights.to_flint(math.prod(distinct, start=math.lcm(*map(int, whole))))
        factors = [weights.from_flint(common / total) for total in totals]
        return [
            tuple((action, weight * factor) for action, weight in entry)
            for entry, factor in zip(odds, factors, strict=True)
        ]

    def expressed_in(self, memory: Memory) -> "Strategy | None":
        """Return the strategy with that memory which always acts alike, if there is one.

        Both memories read the same rounds. The other will do if each of its entries meets only one
        kind of entry of this strategy.
        """
        if memory == self.memory:
            return self
        observed = memory.remembers or self.memory.remembers
        states, _ = joint_states(self.memory, memory, observed, as_opponents=False)
        entries: dict[int, Entry] = {}
        for environment, own, other in states:
            entry = self.entries[self.memory.entry(environment, own)]
            if entries.setdefault(memory.entry(environment, other), entry) != entry:
                return None
        if not states or len(entries) < memory.entry_count:
            return None
        return Strategy(memory, tuple(entries[n] for n in range(len(entries))))


def _odds(entry: Entry) -> Odds:
    if isinstance(entry, Formulas):
        return entry.odds
    scale = math.lcm(*(p.denominator for p in entry))
    return tuple((action, int(p * scale)) for action, p in enumerate(entry) if p)
