"""Reading and checking game files."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import tomli_w

from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.files import parse_toml, read_text, toml_suffix_hint
from sweep.inputs.section import Section
from sweep.model.game import cells, expression
from sweep.model.game.expression import Expression
from sweep.model.game.game import Game, Origin, Parameter
from sweep.model.game.reserved import RESERVED_NAMES

MAX_ACTIONS = 16
MAX_PARAMETERS = 64
MAX_ENVIRONMENTS = 16
MAX_OPTION_LENGTH = 40

_BUNDLED = Path(__file__).parent / "bundled"
_KEYS = (
    *("name", "choices", "signals", "parameters", "shows", "payoffs"),
    *("actions", "environments", "transitions"),
)
FIRST_BUNDLED_GAMES = ("crowdsourcing", "crowdsourcing-value", "donation", "two-by-two")
"""These names always mean the bundled game. A user's file wins over any other bundled game of its
name, so that bundling a new game never changes what an existing config means."""

GameLike = Game | str | os.PathLike[str] | Mapping[str, object]


def load_game(game: GameLike) -> Game:
    """Read a bundled game by name (such as "crowdsourcing"), a game file by path, or a dict."""
    return given_game(Section({"game": game}, ""), Path())


def given_game(parent: Section, folder: Path) -> Game:
    """Return the game under the key `game`. A path counts from `folder`."""
    game = parent.values["game"]
    if isinstance(game, Game):
        return game
    if isinstance(game, Mapping):
        name = Path(parent.source).stem if parent.source.lower().endswith(".toml") else "game"
        return _read(parent.section("game"), name)
    if not isinstance(game, str | os.PathLike):
        found = words.quote(game)
        raise parent.error("game", f"expected a name, a path or a table, found {found}.")
    return _find(os.fspath(game), folder, parent.where("game"))


def _find(name: str, folder: Path, where: str) -> Game:
    """Read the bundled game of that name, or else the file at that path from `folder`."""
    bundled = sorted(path.stem for path in _BUNDLED.glob("*.toml"))
    found = words.match(name, bundled)
    if found in FIRST_BUNDLED_GAMES or (found and not os.path.isfile(folder / name.strip())):
        path = _BUNDLED / f"{found}.toml"
        game = parse_game(read_text(path), str(path))
        return replace(game, origin=game.origin._replace(bundled=found))
    # A config written on Windows may spell its path with backslashes.
    spellings = (name.strip(), name.strip().replace("\\", "/"))
    paths = [folder / os.path.expanduser(spelling) for spelling in spellings]
    if existing := list(filter(os.path.isfile, paths)):
        return parse_game(read_text(existing[0]), str(existing[0]))
    remedy = toml_suffix_hint(paths[0]) or words.suggest(name, bundled)
    raise InputError(
        f"{where}: {words.quote(name)} is neither a bundled game nor a file (looked for "
        f"{str(paths[0])[:300]}). {remedy}"
    )


def parse_game(content: str, source: str) -> Game:
    """Read the text of a game file, which error messages call `source`."""
    return _read(Section(parse_toml(content, source), source, is_file=True), Path(source).stem)


def _read(file: Section, default_name: str) -> Game:
    file = file.with_checked_keys(_KEYS)
    name = words.read_line(file.values.get("name", default_name), file.where("name"))
    choices = _choices(file)
    joined = list(map("".join, itertools.product(*choices)))
    actions = _distinct(file, "actions" if "actions" in file else "choices", "action", joined)
    signals = _words(file, "signals", "signal") if "signals" in file else actions
    shows = _shows(file, actions, signals)
    reached = {(shows[a][b], shows[b][a]) for a in actions for b in actions}
    states = tuple(state for state in itertools.product(signals, repeat=2) if state in reached)
    if isinstance(file.values.get("parameters"), list | tuple):
        raise file.error("parameters", "is a list. Give a table, as in { b = {}, c = {} }.")
    parameters = _parameters(file.section("parameters").with_checked_keys())
    parameter_names = tuple(parameter.name for parameter in parameters)
    names = cells.GameNames(actions, signals, states, _environments(file), parameter_names)
    payoffs, transitions, tables = _tables(file, names)
    standard_keys = {
        "name": name,
        "choices": choices,
        "signals": signals,
        "parameters": {parameter.name: _declaration(parameter) for parameter in parameters},
        "shows": {
            own: hidden
            for own, row in shows.items()
            if (hidden := {other: signal for other, signal in row.items() if signal != own})
        },
    }
    return Game(
        name=name,
        actions=actions,
        signals=signals,
        states=states,
        environments=names.environments,
        declared=parameters,
        options=tuple(map(len, choices)),
        outcome=tuple(
            tuple(states.index((shows[a][b], shows[b][a])) for b in actions) for a in actions
        ),
        payoffs=tuple(payoffs),
        transitions=tuple(transitions),
        text=tomli_w.dumps(standard_keys | tables),
        origin=Origin(tuple(file), file.is_file, cells.is_matrix(file, "payoffs")),
    )


def _tables(
    file: Section, names: cells.GameNames
) -> tuple[list[Expression], list[Expression], dict[str, object]]:
    """Return the payoffs, the transitions, and the standard TOML keys for both."""

    def texts(table: Mapping[cells.State, Expression]) -> object:
        return names.nested({state: each.text for state, each in table.items()})

    def probabilities(row: list[Expression]) -> dict[str, str]:
        named = zip(names.environments, row, strict=True)
        return {name: each.text for name, each in named if each.numerator}

    if not names.environments:
        table = cells.read_payoffs(file, "payoffs", names)
        stay = [names.parse(1, file.where())] * len(names.states)
        return list(table.values()), stay, {"payoffs": texts(table)}
    sections = {
        key: file.section(key).with_checked_keys(names.environments, "environment")
        for key in ("payoffs", "transitions")
    }
    payoffs = {
        name: cells.read_payoffs(sections["payoffs"], name, names) for name in names.environments
    }
    transitions = {
        name: cells.read_transitions(sections["transitions"], name, names)
        for name in names.environments
    }
    stored: dict[str, object] = {
        "environments": names.environments,
        "payoffs": {name: texts(table) for name, table in payoffs.items()},
        "transitions": {
            name: names.nested({state: probabilities(row) for state, row in table.items()})
            for name, table in transitions.items()
        },
    }
    return (
        [each for table in payoffs.values() for each in table.values()],
        [each for table in transitions.values() for row in table.values() for each in row],
        stored,
    )


def _environments(file: Section) -> tuple[str, ...]:
    if "environments" not in file and "transitions" not in file:
        return ()
    file.required("environments", '["rich", "poor"]')
    names = _words(file, "environments", "environment")
    if not 2 <= len(names) <= MAX_ENVIRONMENTS:
        raise file.error("environments", f"lists {len(names):,}; give 2 to {MAX_ENVIRONMENTS}.")
    return names


def _words(file: Section, key: str, kind: str) -> tuple[str, ...]:
    return _distinct(file, key, kind, [_word(each, file.where(key)) for each in file.as_list(key)])


def _word(value: object, where: str, longest: int = words.MAX_TEXT_LENGTH) -> str:
    word = words.read_line(value, where, longest)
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
    """Return the options of each choice. The key `actions` gives a single choice."""
    key, example = "choices", 'a list of choices, each with two or more options, as in [["C", "D"]]'
    if "choices" not in file:
        file.required("actions", '["C", "D"]')
        key, example = "actions", 'a list of two or more actions, as in ["C", "D"]'
    elif "actions" in file:
        raise file.error("actions", "stands for a single choice. Give it or choices, not both.")
    given = [file.as_list(key)] if key == "actions" else file.as_list(key)
    listed = [choice for choice in given if isinstance(choice, list | tuple) and len(choice) >= 2]
    if not listed or len(listed) < len(given):
        raise file.error(key, f"give {example}.")
    count = math.prod(map(len, listed))
    if count > MAX_ACTIONS:
        raise file.error(
            key,
            f"these make {words.quote(count)} actions; the limit is {MAX_ACTIONS}. Remove some.",
        )
    return [
        [_word(option, file.where(key), MAX_OPTION_LENGTH) for option in choice]
        for choice in listed
    ]


def _shows(
    file: Section, actions: Sequence[str], signals: Sequence[str]
) -> dict[str, dict[str, str]]:
    """Return the signal that each action shows against each action. By default it is itself."""
    table = file.section("shows").with_checked_keys(actions, "action")
    shows: dict[str, dict[str, str]] = {}
    for own in actions:
        row = table.section(own).with_checked_keys(actions, "action")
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
    if len(table.values) > MAX_PARAMETERS:
        raise table.error(None, f"found {len(table.values):,}; the limit is {MAX_PARAMETERS}.")
    parameters = []
    for name in table:
        if not (re.fullmatch(expression.NAME, name) and name[0].isalpha()):
            raise table.error(name, "a name is a letter followed by letters, digits or _.")
        if name in RESERVED_NAMES:
            raise table.error(name, "collides with a dataset or keyword of results. Rename it.")
        entry = table.section(name).with_checked_keys(("label", "min", "max"))
        low, high = entry.number("min"), entry.number("max")
        if low is not None and high is not None and low >= high:
            raise entry.error("min", "must be less than max.")
        parameters.append(Parameter(name, entry.text("label", default=name), low, high))
    return tuple(parameters)


def _declaration(parameter: Parameter) -> dict[str, object]:
    bounds: dict[str, Fraction | None] = {"min": parameter.low, "max": parameter.high}
    given = {key: numbers.toml_value(value) for key, value in bounds.items() if value is not None}
    return {"label": parameter.label, **given}
