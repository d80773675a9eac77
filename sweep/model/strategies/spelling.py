"""A strategy that remembers the last rounds, as people write it: a table of its entries.

"C D D C"                            an action for each entry
"C | C D - D"                        an opening, and a dash for what cannot occur
[1, 0.5, 1, "1 - c/b"]               any entries (see `entries`)
{ opening = "C", then = [1, 0.5] }
{ CC = 1, CD = 0, DC = 0, DD = 1 }   keyed by what each entry answers
"""

import re
from collections.abc import Mapping

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.strategies import entries
from sweep.model.strategies.entries import INLINE_TABLE, EntryReader, NotAStrategy
from sweep.model.strategies.history import HistoryMemory
from sweep.model.strategies.keyed import in_written_order
from sweep.model.strategies.strategy import Entry, Strategy

_LONGEST_TEXT = 40_000


class MissingOpening(InputError):
    """What was typed is a strategy but for its opening, which it needs if the start matters."""

    def __init__(self, message: str, then: Strategy) -> None:
        super().__init__(message)
        self.then = then


def split(typed: str) -> list[str]:
    return typed.replace(",", " ").split()


def as_text(value: object, where: str) -> str | None:
    """Return the text of a name or of a list of words. Anything else gives None."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(x, str | int) and not isinstance(x, bool) for x in parts):
        return None
    return " ".join(words.read_line(part, where, _LONGEST_TEXT) for part in parts)


def plain_actions(typed: str, memory: HistoryMemory) -> list[int] | None:
    """Return the actions, if `typed` gives one for each entry and nothing else."""
    actions = memory.game.actions
    if memory.entry_count == 1 and (action := words.match(typed, actions)):
        return [actions.index(action)]  # its name may hold spaces
    found = [words.match(word, actions) for word in split(typed)]
    if len(found) != memory.entry_count or None in found:
        return None
    return [actions.index(action) for action in found]


def read(value: object, memory: HistoryMemory, reader: EntryReader, where: str) -> Strategy:
    """Return the strategy whose entries were typed. Those that cannot occur may be left out."""
    typed_opening, typed_then = opening_and_rest(value, memory, where)
    if isinstance(typed_then, Mapping):
        typed_then = in_written_order(typed_then, memory, where)
    can_occur = [entry is not None for entry in memory.written_entries.values()]
    if len(typed_then) != len(can_occur):
        can_occur = [True] * sum(can_occur)

    then = []
    for position, typed in enumerate(typed_then):
        is_needed = position < len(can_occur) and can_occur[position]
        if is_needed:
            then.append(reader.read(typed, where, typed_then))
        elif typed != "-":
            reader.read(typed, where, typed_then)  # only to refuse what is no entry
    if len(typed_then) != len(can_occur):
        raise NotAStrategy(f"it has {words.format_count(len(typed_then), 'action')}")

    opening = [reader.read(typed, where, typed_then) for typed in typed_opening]
    if opening and memory.before is not None:
        raise InputError(f"{where}: before takes the place of an opening. Remove one of them.")
    if not memory.has_opening:
        return Strategy(memory, tuple(then))
    if not opening:
        raise MissingOpening(
            f"{where}: it has no opening move, which a strategy needs unless play is endless and "
            "has errors. Write the action of its first round in front, as in "
            f'"{spell((then[0], *then), memory)}".',
            Strategy(memory, tuple(then)),
        )
    return Strategy(memory, (opening[0], *then))


def has_then(table: Mapping[object, object]) -> bool:
    return any(words.match(str(key), ["then"]) for key in table)


def opening_and_rest(
    value: object, memory: HistoryMemory, where: str
) -> tuple[list[object], list[object] | dict[object, object]]:
    """Split what was typed into a list with its opening, if it has one, and the other entries."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping) and has_then(value):
        table = Section(value, where).with_checked_keys(("class", "before", "opening", "then"))
        if nested := {"class", "before"} & set(table):
            raise table.error(min(nested), "is inside then. Move it out, beside that key.")
        opening, then = opening_and_rest(table.values["then"], memory, where)
        return [table.values["opening"]] if "opening" in table else opening, then

    if isinstance(value, Mapping) and len(memory.written_entries) > 1:
        opening_key = words.match("opening", [key for key in value if isinstance(key, str)])
        keyed = {key: entry for key, entry in value.items() if key != opening_key}
        return [value[opening_key]] if opening_key else [], keyed

    if isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, str):
        parts = [*_split_entries(words.read_line(value, where, _LONGEST_TEXT), memory.game)]
    else:
        parts = [value]
    has_bar = len(parts) > 1 and isinstance(parts[1], str) and parts[1] == "|"
    if has_bar and "|" not in memory.game.actions:
        return parts[:1], parts[2:]
    return [], parts


def _split_entries(typed: str, game: Game) -> list[str]:
    """Split a text into entries. If every action is one letter, "CDDC" is four of them."""
    actions = game.actions
    if typed in actions:
        return [typed]
    if not any("|" in action for action in actions):
        typed = typed.replace("|", " | ")
    found = re.findall(rf"{INLINE_TABLE.pattern}|[^ ,]+", typed)
    if any(len(action) != 1 for action in actions):
        return found
    split_up = []
    for word in found:
        is_actions = all(letter == "-" or words.match(letter, actions) for letter in word)
        split_up += list(word) if is_actions else [word]
    return split_up


def spell(table: tuple[Entry, ...], memory: HistoryMemory) -> str:
    """Return a strategy's standard text, which `read` turns back into the same entries."""
    return memory.write_strategy([entries.spell(entry, memory.game.actions) for entry in table])


def as_config(table: tuple[Entry, ...], memory: HistoryMemory) -> object:
    """Return the TOML value that reads as this strategy, whatever the actions are called."""
    values = [entries.as_toml(entry, memory.game.actions) for entry in table]
    if len(table) < memory.entry_count:  # it lacks its opening; see `MissingOpening`
        return values
    are_numbers = all(isinstance(entry, tuple) for entry in table)
    if are_numbers and all(isinstance(value, str) for value in values):
        return spell(table, memory)
    return {"opening": values[0], "then": values[1:]} if memory.has_opening else values


def how_to_write(memory: HistoryMemory) -> str:
    """Return a sentence for the end of an error message, on how to write a strategy."""
    positions, actions = memory.written_entries, memory.game.actions
    text = f"list {len(positions)} of the actions {words.listing(actions)}"
    if memory.remembers or memory.sees_environment:
        text += f", one after each of {words.listing(positions).replace(', ', ' ')}"
    if None in positions.values() or memory.has_opening:
        text += f", as in {memory.write_strategy([actions[0]] * memory.entry_count)!r}"
    if memory.has_opening:
        text += ", where the opening stands before the bar"
    chances = f" A number such as 0.3 is the chance of {actions[0]}." if len(actions) == 2 else ""
    return f"In the class {memory.class_name}, {text}.{chances}"
