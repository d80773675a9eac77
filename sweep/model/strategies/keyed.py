"""Entries that are given by what they answer, as in { CC = 1, CD = 0, DC = 0, DD = 1 }.

A key names the environment, if the strategy sees one, and then each round from the oldest on. A
round is the player's own signal, unless the strategy is reactive, and then the opponent's. Spaces
and punctuation between these are optional.
"""

import re
from collections import Counter
from collections.abc import Mapping

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.strategies.state_space import StateSpace

_PUNCTUATION = re.compile(r"[\s,():>/;]+")


def in_written_order(keyed: Mapping[object, object], space: StateSpace, where: str) -> list[object]:
    """Return the value for each position of a written strategy, with "-" for what cannot occur."""
    labels = list(space.written_entries)
    spaced = [_with_spaces(label) for label in labels]
    joined = [label.replace(" ", "") for label in spaced]
    is_unique = Counter(joined)
    by_joined = {key: n for n, key in enumerate(joined) if is_unique[key] == 1}
    shown = joined if len(by_joined) == len(joined) else spaced

    values: dict[int, object] = {}
    for typed, value in keyed.items():
        key = _with_spaces(
            words.read_line(" ".join(typed) if isinstance(typed, tuple) else typed, where)
        )
        if key == "name":
            raise InputError(
                f"{where}: a strategy has no key 'name'. List its name, and define it under "
                "[names], as in generous = [1, 0.3, 1, 0.3]."
            )
        if found := words.match(key, spaced):
            position = spaced.index(found)
        elif found := words.match(key.replace(" ", ""), by_joined):
            position = by_joined[found]
        else:
            raise InputError(
                f"{where}: a {space.class_name} strategy has no entry {words.quote(typed)}. Its "
                f"keys are {words.listing(shown)}. For other keys, give another class."
            )
        if position in values:
            raise InputError(f"{where}: the entry {shown[position]} is given twice. Remove one.")
        values[position] = value
    for position, entry in enumerate(space.written_entries.values()):
        if entry is not None and position not in values:
            raise InputError(f"{where}: the entry {shown[position]} is missing. Add it.")
    return [values.get(position, "-") for position in range(len(labels))]


def _with_spaces(key: str) -> str:
    return _PUNCTUATION.sub(" ", key).strip()
