"""A game's actions and signals: the keys `actions`, `choices`, `signals` and `shows`."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.matrix import MAX_ROWS, Matrix
from sweep.inputs.section import Section
from sweep.model.game.game import MAX_REPEATED_ACTIONS

MAX_OPTION_LENGTH = 40

_COOPERATION = re.compile(r"all[- ]?c|(always[- ])?[ck]o[- ]?[oö]p(er\w*)?", re.IGNORECASE)

State = tuple[str, str]


class Actions(NamedTuple):
    """What players can do, and what they then see of each other."""

    choices: list[list[str]]
    actions: tuple[str, ...]
    signals: tuple[str, ...]
    hidden: dict[str, dict[str, str]]
    """The signal that each action shows against each action, wherever that is not itself."""
    states: tuple[State, ...]
    outcome: tuple[tuple[int, ...], ...]
    """outcome[a][b] is the state that actions a and b lead to."""


def read_actions(game: Section, payoffs: Matrix | None) -> Actions:
    """Read the actions and the signals. If no key lists the actions, the matrix's rows do."""
    choices = _choices(game, payoffs)
    joined = list(map("".join, itertools.product(*choices)))
    actions = distinct(game, "choices" if "choices" in game else "actions", "action", joined)
    count = len(actions)
    if count > MAX_REPEATED_ACTIONS:
        for key in ("signals", "shows", "environments", "transitions"):
            if game.values.get(key):
                raise game.error(
                    key,
                    f"the game has {count:,} actions; with {key} the limit is "
                    f"{MAX_REPEATED_ACTIONS}. Remove some.",
                )
    elif "signals" in game or "shows" in game:
        return _with_signals(game, choices, actions)
    states = tuple(itertools.product(actions, actions))
    outcome = tuple(tuple(range(own * count, (own + 1) * count)) for own in range(count))
    return Actions(choices, actions, actions, {}, states, outcome)


def _with_signals(game: Section, choices: list[list[str]], actions: tuple[str, ...]) -> Actions:
    signals = actions
    if "signals" in game and game.as_list("signals") != list(actions):
        signals = read_words(game, "signals", "signal")
    shows = _shows(game, actions, signals)
    reached = {(shows[a][b], shows[b][a]) for a in actions for b in actions}
    states = tuple(state for state in itertools.product(signals, repeat=2) if state in reached)
    outcome = tuple(
        tuple(states.index((shows[a][b], shows[b][a])) for b in actions) for a in actions
    )
    hidden = {
        own: others
        for own, row in shows.items()
        if (others := {other: signal for other, signal in row.items() if signal != own})
    }
    return Actions(choices, actions, signals, hidden, states, outcome)


def read_cooperation(game: Section, actions: Sequence[str]) -> int | None:
    """Return the action that `cooperation` gives, or else the one whose name says so, if any."""
    if "cooperation" in game:
        typed, where = game.values["cooperation"], game.where("cooperation")
        return actions.index(words.choose(typed, actions, "action", where))
    if "C" in actions or {"c", "d"} <= set(actions):
        return actions.index("C" if "C" in actions else "c")
    return next((n for n, name in enumerate(actions) if _COOPERATION.fullmatch(name)), None)


def read_words(game: Section, key: str, kind: str) -> tuple[str, ...]:
    """Read a list of distinct names without spaces or commas."""
    return distinct(game, key, kind, [_word(each, game.where(key)) for each in game.as_list(key)])


def distinct(game: Section, key: str, kind: str, names: Sequence[str]) -> tuple[str, ...]:
    for name, count in Counter(names).items():
        if count > 1:
            raise game.error(key, f"duplicate {kind} {name!r}. Give each {kind} its own name.")
    return tuple(names)


def is_word(name: str) -> bool:
    """Whether a name can stand in a row of others, which spaces or commas separate."""
    return not re.search(r"[ ,]", name)


def _word(value: object, where: str, longest: int = words.MAX_TEXT_LENGTH) -> str:
    word = words.read_line(value, where, longest)
    if not is_word(word):
        raise InputError(
            f"{where}: {word!r} holds a space or a comma, which separate a strategy's actions. "
            "Use - or _ instead."
        )
    return word


def _choices(game: Section, payoffs: Matrix | None) -> list[list[str]]:
    """Return the options of each choice. The key `actions` gives a single choice."""
    if "choices" in game:
        if "actions" in game:
            raise game.error("actions", "stands for a single choice. Give it or choices, not both.")
        return _several_choices(game)
    if "actions" not in game and payoffs:
        return [list(payoffs.labels or (f"A{n + 1}" for n in range(len(payoffs.rows))))]
    game.required("actions", '["C", "D"]')
    listed = game.as_list("actions")
    if len(listed) < 2:
        raise game.error("actions", 'give a list of two or more actions, as in ["C", "D"].')
    if len(listed) > MAX_ROWS:
        raise game.error(
            "actions",
            f"these make {len(listed):,} actions; the limit is {MAX_ROWS:,}. Remove some.",
        )
    return [[words.read_line(action, game.where("actions")) for action in listed]]


def _several_choices(game: Section) -> list[list[str]]:
    given = game.as_list("choices")
    listed = [choice for choice in given if isinstance(choice, list | tuple) and len(choice) >= 2]
    if not listed or len(listed) < len(given):
        raise game.error(
            "choices", 'give a list of choices, each with two or more options, as in [["C", "D"]].'
        )
    count = math.prod(map(len, listed))
    if count > MAX_REPEATED_ACTIONS:
        raise game.error(
            "choices",
            f"these make {words.quote(count)} actions; the limit is {MAX_REPEATED_ACTIONS}. "
            "Remove some or, for a one-shot game, list them as actions.",
        )
    where = game.where("choices")
    return [[_word(option, where, MAX_OPTION_LENGTH) for option in choice] for choice in listed]


def _shows(
    game: Section, actions: Sequence[str], signals: Sequence[str]
) -> dict[str, dict[str, str]]:
    """Return the signal that each action shows against each action. By default it is itself."""
    table = game.section("shows").with_checked_keys(actions, "action")
    shows: dict[str, dict[str, str]] = {}
    for own in actions:
        row = table.section(own).with_checked_keys(actions, "action")
        if own not in signals and len(row.values) < len(actions):
            raise game.error(
                "signals",
                f"action {own!r} is not a signal. List it, or say under [shows] what it shows "
                "against every action.",
            )
        shows[own] = {
            other: words.choose(row.values[other], signals, "signal", row.where(other))
            if other in row
            else own
            for other in actions
        }
    shown = {signal for row in shows.values() for signal in row.values()}
    for signal in signals:
        if signal not in shown:
            raise game.error("signals", f"{signal!r} is never shown. List only those that are.")
    return shows
