"""Entries that are given by what they answer, as in { CC = 1, CD = 0, DC = 0, DD = 1 }.

A key names the environment, if the strategy sees one, and then each round from the oldest on. A
round is the player's own signal, unless the strategy is reactive, and then the opponent's. Spaces
and punctuation between these are optional.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.game.game import Game
from sweep.model.strategies.history import HistoryMemory

_PUNCTUATION = re.compile(r"[\s,():>/;]+")


class Keys:
    """Labels that may be typed with any punctuation or, if that is unambiguous, with none."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._spaced = [_with_spaces(label) for label in labels]
        joined = [label.replace(" ", "") for label in self._spaced]
        counts = Counter(joined)
        self._by_joined = {key: n for n, key in enumerate(joined) if counts[key] == 1}
        self.shown = joined if len(self._by_joined) == len(joined) else self._spaced
        """The labels as messages give them."""

    @classmethod
    def of_states(cls, game: Game) -> "Keys":
        return cls(f"{own} {other}" for own, other in game.states)

    def position(self, typed: object, where: str) -> int | None:
        """Return the position of the label that was typed, if any."""
        parts = typed if isinstance(typed, tuple | list) else [typed]
        key = _with_spaces(" ".join(words.read_line(part, where) for part in parts))
        if found := words.match(key, self._spaced):
            return self._spaced.index(found)
        found = words.match(key.replace(" ", ""), self._by_joined)
        return None if found is None else self._by_joined[found]


def in_written_order(
    keyed: Mapping[object, object], memory: HistoryMemory, where: str
) -> list[object]:
    """Return the value for each position of a written strategy, with "-" for what cannot occur."""
    keys = Keys(memory.written_entries)
    values: dict[int, object] = {}
    for typed, value in keyed.items():
        if typed == "name":
            raise InputError(
                f"{where}: a strategy has no key 'name'. List its name, and define it under "
                "[names], as in generous = [1, 0.3, 1, 0.3]."
            )
        position = keys.position(typed, where)
        if position is None:
            raise InputError(
                f"{where}: a {memory.class_name} strategy has no entry {words.quote(typed)}. Its "
                f"keys are {words.listing(keys.shown)}. For other keys, give another class."
            )
        if position in values:
            raise InputError(
                f"{where}: the entry {keys.shown[position]} is given twice. Remove one."
            )
        values[position] = value
    for position, entry in enumerate(memory.written_entries.values()):
        if entry is not None and position not in values:
            raise InputError(f"{where}: the entry {keys.shown[position]} is missing. Add it.")
    return [values.get(position, "-") for position in range(len(keys.shown))]


def _with_spaces(key: str) -> str:
    return _PUNCTUATION.sub(" ", key).strip()
