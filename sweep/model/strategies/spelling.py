"""One strategy as people write it: in one of these forms, unless it has a name.

"C D D C"                            an action for each entry
"C | C D - D"                        an opening, and a dash for what cannot occur
[1, 0.5, 1, "1/3"]                   with two actions, probabilities of the first
[{ R = "1/3", P = "2/3" }, "S", "S"]    with any number, tables of probabilities
{ opening = "C", then = [1, 0.5] }
{ CC = 1, CD = 0, DC = 0, DD = 1 }   keyed by what each entry answers
"""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import numbers, warnings, words
from sweep.inputs.section import Section
from sweep.model.strategies.keyed import in_written_order
from sweep.model.strategies.state_space import StateSpace

Entry = tuple[Fraction, ...]
"""The probability of intending each action, after one observation."""
Entries = tuple[Entry, ...]
"""A whole strategy."""


_NEVER = Fraction(0)
_LONGEST_TEXT = 40_000
_INLINE_TABLE = re.compile(r"\{[^{}]*\}")


class NotAStrategy(Exception):
    """What was typed does not even have a strategy's form. It may be a mistyped name."""


class MissingOpening(InputError):
    """What was typed is a strategy but for its opening, which play with discounting needs."""

    def __init__(self, message: str, then: Entries) -> None:
        super().__init__(message)
        self.then = then


def certain(action: int, actions: int) -> Entry:
    """Return the entry that always intends one of that many actions."""
    return (_NEVER,) * action + (Fraction(1),) + (_NEVER,) * (actions - action - 1)


def is_pure(strategy: Entries) -> bool:
    return all(1 in entry for entry in strategy)


def split(typed: str) -> list[str]:
    return typed.replace(",", " ").split()


def as_text(value: object, where: str) -> str | None:
    """Return the text of a name or of a list of words. Anything else gives None."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(x, str | int) and not isinstance(x, bool) for x in parts):
        return None
    return " ".join(words.read_line(part, where, _LONGEST_TEXT) for part in parts)


def plain_actions(typed: str, space: StateSpace) -> list[int] | None:
    """Return the actions, if `typed` gives one for each entry and nothing else."""
    if space.entry_count == 1 and (action := words.match(typed, space.game.actions)):
        return [space.game.actions.index(action)]  # its name may hold spaces
    found = [words.match(word, space.game.actions) for word in split(typed)]
    if len(found) != space.entry_count or None in found:
        return None
    return [space.game.actions.index(action) for action in found]


def read(value: object, space: StateSpace, where: str) -> Entries:
    """Return the strategy whose entries were typed. Those that cannot occur may be left out."""
    typed_opening, typed_then = _opening_and_rest(value, space, where)
    can_occur = [entry is not None for entry in space.written_entries.values()]
    if len(typed_then) != len(can_occur):
        can_occur = [True] * sum(can_occur)

    then = []
    for position, typed in enumerate(typed_then):
        is_needed = position < len(can_occur) and can_occur[position]
        if is_needed:
            then.append(_read_entry(typed, space, where, typed_then))
        elif typed != "-":
            _read_entry(typed, space, where, typed_then)  # only to refuse what is no entry
    if len(typed_then) != len(can_occur):
        raise NotAStrategy(f"it has {words.format_count(len(typed_then), 'action')}")

    opening = [_read_entry(typed, space, where, typed_then) for typed in typed_opening]
    if not space.has_opening:
        return tuple(then)
    if not opening:
        example = spell((then[0], *then), space)
        raise MissingOpening(
            f"{where}: it has no opening move, which a strategy needs unless delta is 1. Write "
            f'the action of its first round in front, as in "{example}".',
            tuple(then),
        )
    return (opening[0], *then)


def _opening_and_rest(
    value: object, space: StateSpace, where: str
) -> tuple[list[object], list[object]]:
    """Split what was typed into a list with its opening, if it has one, and the other entries."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping) and any(words.match(str(key), ["then"]) for key in value):
        table = Section(value, where).with_checked_keys(("opening", "then"))
        opening, then = _opening_and_rest(table.values["then"], space, where)
        return [table.values["opening"]] if "opening" in table else opening, then

    if isinstance(value, Mapping) and len(space.written_entries) > 1:
        opening_key = words.match("opening", [key for key in value if isinstance(key, str)])
        keyed = {key: entry for key, entry in value.items() if key != opening_key}
        return [value[opening_key]] if opening_key else [], in_written_order(keyed, space, where)

    if isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, str):
        parts = [*_split_entries(words.read_line(value, where, _LONGEST_TEXT), space)]
    else:
        parts = [value]
    has_bar = len(parts) > 1 and isinstance(parts[1], str) and parts[1] == "|"
    if has_bar and "|" not in space.game.actions:
        return parts[:1], parts[2:]
    return [], parts


def _split_entries(typed: str, space: StateSpace) -> list[str]:
    """Split a text into entries. If every action is one letter, "CDDC" is four of them."""
    actions = space.game.actions
    if typed in actions:
        return [typed]
    if not any("|" in action for action in actions):
        typed = typed.replace("|", " | ")
    found = re.findall(rf"{_INLINE_TABLE.pattern}|[^ ,]+", typed)
    if any(len(action) != 1 for action in actions):
        return found
    entries = []
    for word in found:
        is_actions = all(letter == "-" or words.match(letter, actions) for letter in word)
        entries += list(word) if is_actions else [word]
    return entries


def _read_entry(typed: object, space: StateSpace, where: str, siblings: Sequence[object]) -> Entry:
    """Read an action, a table of probabilities, or the probability of the first of two actions.

    A bare number is no probability if one of the strategy's `siblings` is an action called, say, 1.
    """
    actions = space.game.actions
    if isinstance(typed, str) and typed not in actions and _INLINE_TABLE.fullmatch(typed):
        pairs = (part.rpartition("=") for part in typed[1:-1].split(","))
        typed = {action.strip(): probability for action, _, probability in pairs}
    if isinstance(typed, Mapping):
        table = Section(typed, where).with_checked_keys(actions, "action")
        typed_chances = (table.values.get(action, 0) for action in actions)
        entry = tuple(numbers.chances_meant([_read_probability(x, where) for x in typed_chances]))
        if sum(entry) != 1:
            raise InputError(
                f"{where}: the chances {words.quote(dict(typed))} sum to "
                f"{numbers.format_number(Fraction(sum(entry)))}, not 1. Correct them; "
                '"1/3" in quotes is exact.'
            )
        return entry
    if action := _match_action(typed, actions):
        return certain(actions.index(action), len(actions))
    if isinstance(typed, str) and not re.match(r"\s*[-+\u2212]?[\d.]", typed):
        raise NotAStrategy(f"{words.quote(typed)} is not an action")
    if len(actions) > 2 or any(_is_number(_match_action(x, actions) or "") for x in siblings):
        raise NotAStrategy(
            f"{words.quote(typed)} is not an action, and chances need a table here, such as "
            f'{{ {actions[0]} = "1/3", {actions[1]} = "2/3" }}'
        )
    first = _read_probability(typed, where)
    if space.game.cooperation:
        warnings.warn(
            f"A bare number in a strategy is the chance of the game's first action, {actions[0]}, "
            f"and entries for {actions[0]} come first. To avoid that, list {actions[1]} first."
        )
    return first, 1 - first


def _match_action(typed: object, actions: Sequence[str]) -> str | None:
    is_word = isinstance(typed, str) or (isinstance(typed, int) and abs(typed) < 2**63)
    return words.match(str(typed), actions) if is_word else None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(rf"{numbers.DECIMAL}(/{numbers.DECIMAL})?", word))


def _read_probability(typed: object, where: str) -> Fraction:
    probability = numbers.read_number(typed, where)
    if not 0 <= probability <= 1:
        raise InputError(
            f"{where}: {numbers.format_number(probability)} is not a chance. Give 0 to 1."
        )
    return probability


def _entry_as_toml(entry: Entry, actions: Sequence[str]) -> str | dict[str, str]:
    if 1 in entry:
        return actions[entry.index(Fraction(1))]
    if len(actions) == 2 and not any(map(_is_number, actions)):
        return numbers.format_number(entry[0])
    return {action: numbers.format_number(p) for action, p in zip(actions, entry, strict=True) if p}


def spell(strategy: Entries, space: StateSpace) -> str:
    """Return a strategy's standard text, which `read` turns back into the same entries."""
    texts = []
    for entry in strategy:
        value = _entry_as_toml(entry, space.game.actions)
        if isinstance(value, dict):
            value = "{" + ",".join(f"{action}={p}" for action, p in value.items()) + "}"
        texts.append(value)
    return space.write_strategy(texts)


def as_config(strategy: Entries, space: StateSpace) -> object:
    """Return the TOML value that reads as this strategy, whatever the actions are called."""
    entries = [_entry_as_toml(entry, space.game.actions) for entry in strategy]
    if len(strategy) < space.entry_count:  # it lacks its opening; see `MissingOpening`
        return entries
    if all(isinstance(entry, str) for entry in entries):
        return spell(strategy, space)
    return {"opening": entries[0], "then": entries[1:]} if space.has_opening else entries


def how_to_write(space: StateSpace) -> str:
    """Return a sentence for the end of an error message, on how to write a strategy."""
    positions, actions = space.written_entries, space.game.actions
    text = f"list {len(positions)} of the actions {words.listing(actions)}"
    if space.memory or space.sees_environment:
        text += f", one after each of {' '.join(positions)}"
    if None in positions.values() or space.has_opening:
        text += f", as in {space.write_strategy([actions[0]] * space.entry_count)!r}"
    chances = f" A number such as 0.3 is the chance of {actions[0]}." if len(actions) == 2 else ""
    return f"In the class {space.class_name}, {text}.{chances}"
