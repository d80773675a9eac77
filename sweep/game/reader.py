"""Reading and checking game files."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import tomli_w

from sweep.errors import InputError
from sweep.game import expression
from sweep.game.game import Game, Parameter
from sweep.game.reserved import RESERVED_NAMES
from sweep.inputs import numbers, words
from sweep.inputs.files import parse_toml, read_text, with_suffix_hint
from sweep.inputs.section import Section

MAX_ACTIONS = 16
MAX_PARAMETERS = 64
MAX_OPTION_LENGTH = 40

_BUNDLED = Path(__file__).parent / "bundled"
_KEYS = ("name", "choices", "signals", "parameters", "shows", "payoffs")

State = tuple[str, str]


def load_game(game: str | os.PathLike[str]) -> Game:
    """Read a bundled game by name (such as "crowdsourcing"), or a game file by path."""
    if not isinstance(game, str | os.PathLike):
        raise InputError(f"game: expected a name or a path, found {words.quoted(game)}.")
    return find_game(os.fspath(game), Path(), "game")


def find_game(name: str, folder: Path, where: str) -> Game:
    """The bundled game of that name, or else the file at that path from `folder`."""
    bundled = sorted(path.stem for path in _BUNDLED.glob("*.toml"))
    if found := words.match(name, bundled):
        path = _BUNDLED / f"{found}.toml"
    else:
        # A config written on Windows may spell its path with backslashes.
        spellings = (name.strip(), name.strip().replace("\\", "/"))
        paths = [folder / os.path.expanduser(spelling) for spelling in spellings]
        existing = [path for path in paths if os.path.isfile(path)]
        if not existing:
            remedy = with_suffix_hint(paths[0]) or words.suggest(name, bundled)
            raise InputError(
                f"{where}: {words.quoted(name)} is neither a bundled game nor a file (looked for "
                f"{str(paths[0])[:300]}). {remedy}"
            )
        path = existing[0]
    return parse_game(read_text(path), str(path))


def parse_game(content: str, source: str) -> Game:
    file = Section(parse_toml(content, source), source, is_file=True).keyed(_KEYS)
    name = words.text(file.values.get("name", Path(source).stem), file.where("name"))
    choices = _choices(file)
    actions = _distinct(file, "choices", "action", list(map("".join, itertools.product(*choices))))
    signals = actions
    if "signals" in file:
        listed = [_word(signal, file.where("signals")) for signal in file.items("signals")]
        signals = _distinct(file, "signals", "signal", listed)
    shows = _shows(file, actions, signals)
    reached = {(shows[a][b], shows[b][a]) for a in actions for b in actions}
    states = tuple(state for state in itertools.product(signals, repeat=2) if state in reached)
    parameters = _parameters(file.section("parameters").keyed())
    names = [parameter.name for parameter in parameters]
    payoffs = _payoffs(file.section("payoffs"), signals, states)

    tidy = {
        "name": name,
        "choices": choices,
        "signals": signals,
        "parameters": {parameter.name: _declaration(parameter) for parameter in parameters},
        "shows": {
            own: hidden
            for own, row in shows.items()
            if (hidden := {other: signal for other, signal in row.items() if signal != own})
        },
        "payoffs": {
            own: {other: payoffs[own, other] for other in signals if (own, other) in payoffs}
            for own in signals
        },
    }
    return Game(
        name=name,
        actions=actions,
        signals=signals,
        states=states,
        declared=parameters,
        options=tuple(map(len, choices)),
        outcome=tuple(
            tuple(states.index((shows[a][b], shows[b][a])) for b in actions) for a in actions
        ),
        payoffs=tuple(
            expression.parse(payoffs[state], names, file.where("payoffs", *state))
            for state in states
        ),
        text=tomli_w.dumps(tidy),
    )


def _word(value: object, where: str, longest: int = words.MAX_TEXT_LENGTH) -> str:
    word = words.text(value, where, longest)
    if re.search(r"[ ,]", word):
        raise InputError(
            f"{where}: {word!r} holds a space or a comma, which separate a strategy's actions. "
            "Use - or _ instead."
        )
    return word


def _distinct(file: Section, key: str, kind: str, names: Sequence[str]) -> tuple[str, ...]:
    for name, count in Counter(names).items():
        if count > 1:
            raise file.error(key, f"duplicate {kind} {name!r}. Give each {kind} its own name.")
    return tuple(names)


def _choices(file: Section) -> list[list[str]]:
    example = '[["C", "D"]]'
    listed = file.required("choices", example)
    if (
        not isinstance(listed, list)
        or not listed
        or not all(isinstance(choice, list) and len(choice) >= 2 for choice in listed)
    ):
        raise file.error(
            "choices", f"give a list of choices, each with two or more options, as in {example}."
        )
    count = math.prod(map(len, listed))
    if count > MAX_ACTIONS:
        raise file.error(
            "choices",
            f"these make {words.quoted(count)} actions; the limit is {MAX_ACTIONS}. Remove some.",
        )
    return [
        [_word(option, file.where("choices"), MAX_OPTION_LENGTH) for option in choice]
        for choice in listed
    ]


def _shows(
    file: Section, actions: Sequence[str], signals: Sequence[str]
) -> dict[str, dict[str, str]]:
    table = file.section("shows").keyed(actions, "action")
    shows: dict[str, dict[str, str]] = {}
    for own in actions:
        row = table.section(own).keyed(actions, "action")
        if own not in signals and len(row.values) < len(actions):
            raise file.error(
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
            raise file.error("signals", f"{signal!r} is never shown. List only those that are.")
    return shows


def _parameters(table: Section) -> tuple[Parameter, ...]:
    if not 0 < len(table.values) <= MAX_PARAMETERS:
        raise table.error(
            None,
            f"found {len(table.values)}; declare 1 to {MAX_PARAMETERS} under [parameters], "
            'as in b = { label = "benefit" }.',
        )
    parameters = []
    for name in table:
        if not (re.fullmatch(expression.NAME, name) and name[0].isalpha()):
            raise table.error(name, "a name is a letter followed by letters, digits or _.")
        if name in RESERVED_NAMES:
            raise table.error(name, "collides with a dataset or keyword of results. Rename it.")
        entry = table.section(name).keyed(("label", "min", "max"))
        low, high = entry.number("min"), entry.number("max")
        if low is not None and high is not None and low >= high:
            raise entry.error("min", "must be less than max.")
        parameters.append(Parameter(name, entry.text("label", default=name), low, high))
    return tuple(parameters)


def _declaration(parameter: Parameter) -> dict[str, object]:
    bounds: dict[str, Fraction | None] = {"min": parameter.low, "max": parameter.high}
    given = {key: numbers.plain(value) for key, value in bounds.items() if value is not None}
    return {"label": parameter.label, **given}


def _payoffs(table: Section, signals: Sequence[str], states: Sequence[State]) -> dict[State, str]:
    table = table.keyed(signals, "signal")
    payoffs = {}
    for own in signals:
        row = table.section(own).keyed(signals, "signal")
        for other, value in row.values.items():
            if (own, other) not in states:
                raise row.error(
                    other, f"the state ({own}, {other}) is impossible under [shows]. Remove it."
                )
            if not isinstance(value, str):
                value = str(numbers.number(value, row.where(other)))
            payoffs[own, other] = " ".join(value.split())
    for own, other in states:
        if (own, other) not in payoffs:
            raise table.section(own).error(
                other, f"the payoff of the state ({own}, {other}) is missing. Add it."
            )
    return payoffs
