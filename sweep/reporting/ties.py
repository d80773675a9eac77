"""Maps of which strategy leads at each point, where several may tie."""

from collections.abc import Callable, Sequence

import numpy as np

from sweep.arrays import Bool, Flags, Indices, Int

NOBODY = -1
MOST_NAMED = 4
"""How many of the strategies in a tie a sentence or a legend names."""


class Leaders:
    """Numbers whatever may lead: a strategy, or several that tie.

    Each of the `count` strategies has its own index. The next number, `many`, stands for a tie of
    more strategies than are known. Other ties get the further numbers as they are met.
    """

    def __init__(self, count: int, name_of: Callable[[int], str]) -> None:
        self.many = count
        self._name_of = name_of
        self._ties: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {}

    def is_tie(self, number: int) -> bool:
        return number >= self.many

    def members(self, number: int) -> tuple[int, ...]:
        """Return the strategies of a number in order. `NOBODY` and `many` have none."""
        if self.is_tie(number):
            return self._ties[number - self.many]
        return () if number == NOBODY else (number,)

    def add(
        self,
        numbers: Int[Indices, "*point"],
        strategies: Int[Indices, "*point"] | int,
        where: Bool[Flags, "*point"],
    ) -> None:
        """Let a further strategy share the lead at some points, by changing `numbers` in place."""
        added = np.broadcast_to(strategies, numbers.shape)[where]
        pairs, pair_of_point = np.unique(numbers[where] * self.many + added, return_inverse=True)
        joined = [self._joined(*divmod(pair, self.many)) for pair in pairs.tolist()]
        numbers[where] = np.array(joined, np.int64)[pair_of_point]

    def label(
        self, number: int, shorten: Callable[[str], str] = str, most_named: int = MOST_NAMED
    ) -> str:
        """Return a strategy's name, or a text such as "Rock = Paper (tie)"."""
        names = [shorten(name) for name in self.names(number)]
        if not self.is_tie(number):
            return names[0]
        return f"{' = '.join(_cut_short(names, most_named)) or 'many strategies'} (tie)"

    def names(self, number: int) -> list[str]:
        return list(map(self._name_of, self.members(number)))

    def _joined(self, number: int, strategy: int) -> int:
        members = tuple(sorted({*self.members(number), strategy}))
        if len(members) == 1:
            return strategy
        if members not in self._numbers:
            self._numbers[members] = self.many + len(self._ties)
            self._ties.append(members)
        return self._numbers[members]


def tied_names(names: Sequence[str]) -> str:
    """Return the subject of a sentence about a tie, such as "Rock, Paper and Scissors"."""
    if not names:
        return "Many strategies"
    *others, last = _cut_short(names, MOST_NAMED)
    return f"{', '.join(others)} and {last}"


def _cut_short(names: Sequence[str], most: int) -> list[str]:
    if len(names) <= most:
        return list(names)
    return [*names[: most - 1], f"{len(names) - most + 1:,} more"]
