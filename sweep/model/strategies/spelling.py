"""One strategy as people write it: actions or chances, an opening, gaps, or a standard name."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.section import Section
from sweep.model.strategies.state_space import StateSpace

Entry = tuple[Fraction, ...]
"""The chance of each action."""
Entries = tuple[Entry, ...]
"""An entry for each digit."""

# name: (whether it opens with the first action, whether it plays that after own and other action)
STANDARD_STRATEGIES: dict[str, tuple[bool, Callable[[int, int], bool]]] = {
    "ALLC": (True, lambda own, other: True),
    "ALLD": (False, lambda own, other: False),
    "TFT": (True, lambda own, other: other == 0),
    "WSLS": (True, lambda own, other: own == other),
    "GRIM": (True, lambda own, other: own == other == 0),
}

_LONGEST_TEXT = 40_000
_TABLE = re.compile(r"\{[^{}]*\}")


class NoStrategy(Exception):
    """What was typed does not even have a strategy's form. It may be a mistyped name."""


class NoOpening(InputError):
    """What was typed is a strategy but for its opening, which play with discounting needs."""

    def __init__(self, message: str, then: Entries) -> None:
        super().__init__(message)
        self.then = then


def certain(action: int, actions: int) -> Entry:
    return tuple(Fraction(n == action) for n in range(actions))


def is_pure(rule: Entries) -> bool:
    return all(1 in entry for entry in rule)


def split(typed: str) -> list[str]:
    return typed.replace(",", " ").split()


def as_text(value: object, where: str) -> str | None:
    """The text of a name or of plain actions. None for anything that holds chances."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(x, str | int) and not isinstance(x, bool) for x in parts):
        return None
    return " ".join(words.read_line(part, where, _LONGEST_TEXT) for part in parts)


def plain_actions(typed: str, state_space: StateSpace) -> list[int] | None:
    """The actions, if `typed` gives one for each digit and nothing else."""
    found = [words.match(word, state_space.game.actions) for word in split(typed)]
    if len(found) != state_space.entry_count or None in found:
        return None
    return [state_space.game.actions.index(action) for action in found]


def standard(name: str, state_space: StateSpace, where: str) -> Entries:
    game, (opening, reply) = state_space.game, STANDARD_STRATEGIES[name]
    if len(game.actions) != 2:
        raise InputError(
            f"{where}: {name} has a standard meaning only with two actions. Define it under "
            "[names]."
        )
    rule = []
    for nodes in state_space.nodes_of_entry:
        histories = [state_space.nodes[node].history for node in nodes]
        replies = {
            reply(own, other)
            for history in histories
            for own in range(2)
            for other in range(2)
            if not history or game.outcome[own][other] == history[-1]
        }
        if state_space.memory and not histories[0]:
            replies = {opening}
        if len(replies) > 1:
            raise InputError(
                f"{where}: {state_space.class_name} strategies see too little to play {name}. "
                "Choose a class that remembers more, such as memory-one."
            )
        rule.append(certain(not replies.pop(), 2))
    return tuple(rule)


def read(value: object, state_space: StateSpace, where: str) -> Entries:
    opening, then = _parts(value, state_space, where)
    slots = list(state_space.written_entries.values())
    if len(then) != len(slots):
        slots = [digit for digit in slots if digit is not None]
    entries = [
        None if digit is None and typed == "-" else _entry(typed, state_space, where, then)
        for typed, digit in zip(then, [*slots, *[None] * len(then)], strict=False)
    ]
    if len(then) != len(slots):
        raise NoStrategy(f"it has {words.format_count(len(then), 'action')}")
    first = [_entry(typed, state_space, where, then) for typed in opening]
    kept = [
        entry for entry, digit in zip(entries, slots, strict=True) if entry and digit is not None
    ]
    if state_space.has_opening and not first:
        example = spell((kept[0], *kept), state_space)
        raise NoOpening(
            f"{where}: it has no opening move, which a strategy needs unless delta is 1. Write "
            f'the action of its first round in front, as in "{example}".',
            tuple(kept),
        )
    return (*first[: state_space.has_opening], *kept)


def _parts(value: object, state_space: StateSpace, where: str) -> tuple[list[object], list[object]]:
    """The opening, if there is one, and the other entries."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping) and any(words.match(str(key), ["then"]) for key in value):
        table = Section(value, where).with_checked_keys(("opening", "then"))
        opening, then = _parts(table.values["then"], state_space, where)
        return [table.values["opening"]] if "opening" in table else opening, then
    if isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, str):
        parts = [*_words(words.read_line(value, where, _LONGEST_TEXT), state_space)]
    else:
        parts = [value]
    if (
        len(parts) > 1
        and isinstance(parts[1], str)
        and parts[1] == "|" not in state_space.game.actions
    ):
        return parts[:1], parts[2:]
    return [], parts


def _words(typed: str, state_space: StateSpace) -> list[str]:
    actions = state_space.game.actions
    if not any("|" in action for action in actions):
        typed = typed.replace("|", " | ")
    found = re.findall(rf"{_TABLE.pattern}|[^ ,]+", typed)

    def spelled_out(word: str) -> list[str]:
        letters = all(letter == "-" or words.match(letter, actions) for letter in word)
        return list(word) if letters else [word]

    if all(len(action) == 1 for action in actions):
        return [letter for word in found for letter in spelled_out(word)]
    return found


def _entry(typed: object, state_space: StateSpace, where: str, others: Sequence[object]) -> Entry:
    actions = state_space.game.actions
    if isinstance(typed, str) and typed not in actions and _TABLE.fullmatch(typed):
        pairs = (part.rpartition("=") for part in typed[1:-1].split(","))
        typed = {action.strip(): chance for action, _, chance in pairs}
    if isinstance(typed, Mapping):
        table = Section(typed, where).with_checked_keys(actions, "action")
        entry = tuple(_chance(table.values.get(action, 0), where) for action in actions)
        if sum(entry) != 1:
            raise InputError(
                f"{where}: the chances {words.quote(dict(typed))} sum to "
                f'{numbers.format_number(Fraction(sum(entry)))}, not 1. Correct them; "1/3" in quotes is '
                "exact."
            )
        return entry
    if action := _action(typed, actions):
        return certain(actions.index(action), len(actions))
    if isinstance(typed, str) and not re.match(r"\s*[-+\u2212]?[\d.]", typed):
        raise NoStrategy(f"{words.quote(typed)} is not an action")
    if len(actions) > 2 or any(_is_number(_action(each, actions) or "") for each in others):
        raise NoStrategy(
            f"{words.quote(typed)} is not an action, and chances need a table here, such as "
            f'{{ {actions[0]} = "1/3", {actions[1]} = "2/3" }}'
        )
    first = _chance(typed, where)
    return first, 1 - first


def _action(typed: object, actions: Sequence[str]) -> str | None:
    is_word = isinstance(typed, str) or (isinstance(typed, int) and abs(typed) < 2**63)
    return words.match(str(typed), actions) if is_word else None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(rf"{numbers.DECIMAL}(/{numbers.DECIMAL})?", word))


def _chance(typed: object, where: str) -> Fraction:
    chance = numbers.read_number(typed, where)
    if not 0 <= chance <= 1:
        raise InputError(f"{where}: {numbers.format_number(chance)} is not a chance. Give 0 to 1.")
    return chance


def _stored(entry: Entry, actions: Sequence[str]) -> str | dict[str, str]:
    if 1 in entry:
        return actions[entry.index(Fraction(1))]
    if len(actions) == 2 and not any(map(_is_number, actions)):
        return numbers.format_number(entry[0])
    return {action: numbers.format_number(x) for action, x in zip(actions, entry, strict=True) if x}


def spell(rule: Entries, state_space: StateSpace) -> str:
    def text(entry: str | dict[str, str]) -> str:
        if isinstance(entry, str):
            return entry
        return "{" + ",".join(f"{action}={chance}" for action, chance in entry.items()) + "}"

    return state_space.written([text(_stored(entry, state_space.game.actions)) for entry in rule])


def as_config(rule: Entries, state_space: StateSpace) -> object:
    """The TOML value that reads as this rule, whatever the actions are called."""
    entries = [_stored(entry, state_space.game.actions) for entry in rule]
    if len(rule) < state_space.entry_count:  # the `then` of NoOpening
        return entries
    if all(isinstance(entry, str) for entry in entries):
        return spell(rule, state_space)
    return {"opening": entries[0], "then": entries[1:]} if state_space.has_opening else entries


def form(state_space: StateSpace) -> str:
    """How to write a strategy, as the end of an error message."""
    text = f"list {len(state_space.written_entries)} of the actions {', '.join(state_space.game.actions)}"
    if state_space.memory or state_space.sees_environment:
        text += f", one after each of {' '.join(state_space.written_entries)}"
    if None in state_space.written_entries.values() or state_space.has_opening:
        text += f", as in {state_space.written([state_space.game.actions[0]] * state_space.entry_count)!r}"
    return f"In the class {state_space.class_name}, {text}."
