"""Reading and checking a game's table, and writing it back in one standard way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import tomli_w

from sweep.inputs import matrix, words
from sweep.inputs.section import Section
from sweep.model.game import cells, expression, parameters
from sweep.model.game.actions import (
    MAX_OPTION_LENGTH,
    Actions,
    is_word,
    read_actions,
    read_cooperation,
    read_words,
)
from sweep.model.game.cells import Cells
from sweep.model.game.expression import Expression
from sweep.model.game.game import MAX_REPEATED_ACTIONS, Game, Origin, Parameter

MAX_ENVIRONMENTS = 16

_KEYS = (
    *("name", "choices", "signals", "parameters", "shows", "payoffs"),
    *("actions", "environments", "transitions", "cooperation"),
)


def read_game(table: Section, default_name: str) -> Game:
    """Return the game of a table. Its `payoffs` may be a `Matrix` that was read from a file."""
    _refuse_bare_payoffs(table)
    table = table.with_checked_keys(_KEYS)
    name = words.read_line(table.values.get("name", default_name), table.where("name"))
    payoff_matrix = cells.labelled_matrix(table, "payoffs")
    if (
        not payoff_matrix
        and cells.is_matrix(table, "payoffs")
        and not {"actions", "choices"} & set(table)
    ):
        payoff_matrix = matrix.of_rows(table.values["payoffs"], table.where("payoffs"))
    if payoff_matrix:
        table = replace(table, values={**table.values, "payoffs": payoff_matrix})
    actions = read_actions(table, payoff_matrix)
    environments = _environments(table)

    payoff_cells, transition_cells = _find_cells(table, actions, environments)
    declared = _parameters(table, payoff_cells, transition_cells)
    names = [parameter.name for parameter in declared]
    payoffs = [cells.parse_payoffs(each, actions, names) for each in payoff_cells]
    transitions = [
        cells.parse_transitions(each, actions, environments, names) for each in transition_cells
    ]

    cooperation = read_cooperation(table, actions.actions)
    keys = _standard_keys(name, actions, declared)
    if cooperation is not None and "cooperation" in table:
        keys["cooperation"] = actions.actions[cooperation]
    probabilities = [each for by_state in transitions for row in by_state for each in row]
    return Game(
        name=name,
        actions=actions.actions,
        signals=actions.signals,
        states=actions.states,
        environments=environments,
        declared=declared,
        cooperation=cooperation,
        options=tuple(map(len, actions.choices)),
        outcome=actions.outcome,
        payoffs=tuple(each for by_state in payoffs for each in by_state),
        transitions=tuple(probabilities or [expression.read(1, names, table.where())]),
        text=_standard_text(keys, actions, environments, payoffs, transitions),
        origin=Origin(tuple(table), table.is_file, cells.is_matrix(table, "payoffs"), tuple(keys)),
    )


def _refuse_bare_payoffs(table: Section) -> None:
    """Refuse a square dict of dicts, which DataFrame.to_dict() gives transposed."""
    rows = table.values.values()
    is_square = all(isinstance(row, Mapping) and set(row) == set(table) for row in rows)
    if is_square and len(rows) > 1:
        raise table.error(
            None,
            "this is a table of payoffs, and may be one of columns, as from to_dict(). Give the "
            "DataFrame itself, or a list of rows with the player's own action in the rows.",
        )


def _environments(table: Section) -> tuple[str, ...]:
    if "environments" not in table and "transitions" not in table:
        return ()
    table.required("environments", '["rich", "poor"]')
    names = read_words(table, "environments", "environment")
    if not 2 <= len(names) <= MAX_ENVIRONMENTS:
        raise table.error("environments", f"lists {len(names):,}; give 2 to {MAX_ENVIRONMENTS}.")
    return names


def _find_cells(
    table: Section, actions: Actions, environments: Sequence[str]
) -> tuple[list[Cells], list[Cells]]:
    """Return the cells of the payoffs and those of the transitions, for each environment."""
    if not environments:
        return [cells.find_cells(table, "payoffs", actions, "payoff")], []

    def by_environment(key: str, kind: str) -> list[Cells]:
        section = table.section(key).with_checked_keys(environments, "environment")
        return [cells.find_cells(section, name, actions, kind) for name in environments]

    return by_environment("payoffs", "payoff"), by_environment("transitions", "transition")


def _parameters(
    table: Section, payoffs: Sequence[Cells], transitions: Sequence[Cells]
) -> tuple[Parameter, ...]:
    if "parameters" in table:
        return parameters.read_declared(table)
    # A transition that is no table of chances is the name of an environment.
    chances = [
        each._replace(typed=[cell if isinstance(cell, Mapping) else 0 for cell in each.typed])
        for each in transitions
    ]
    return parameters.infer(
        formula for each in (*payoffs, *chances) for formula in cells.formulas_in(each)
    )


def _standard_keys(name: str, actions: Actions, declared: Sequence[Parameter]) -> dict[str, object]:
    """Return the keys before the payoffs. Only `actions` can hold many actions, or long names."""
    declarations = {each.name: parameters.declaration(each) for each in declared}
    options = [option for choice in actions.choices for option in choice]
    are_words = all(is_word(each) and len(each) <= MAX_OPTION_LENGTH for each in options)
    if len(actions.actions) > MAX_REPEATED_ACTIONS:
        return {"name": name, "actions": actions.actions, "parameters": declarations}
    return {
        "name": name,
        **({"choices": actions.choices} if are_words else {"actions": actions.actions}),
        "signals": actions.signals,
        "parameters": declarations,
        "shows": actions.hidden,
    }


def _standard_text(
    keys: Mapping[str, object],
    actions: Actions,
    environments: Sequence[str],
    payoffs: Sequence[Sequence[Expression]],
    transitions: Sequence[Sequence[Sequence[Expression]]],
) -> str:
    """Return the game as TOML, spelled the same way however it was typed."""
    texts = [[each.text for each in by_state] for by_state in payoffs]
    count = len(actions.actions)
    if count > MAX_REPEATED_ACTIONS:
        # With each row as one literal string, a large game is written and parsed far faster.
        rows = (";".join(texts[0][start : start + count]) for start in range(0, count**2, count))
        return (
            "payoffs = [\n"
            + "".join(f"    '{row}',\n" for row in rows)
            + "]\n"
            + tomli_w.dumps(keys)
        )

    def nested(by_state: Sequence[object]) -> dict[str, dict[str, object]]:
        table: dict[str, dict[str, object]] = {own: {} for own in actions.signals}
        for (own, other), cell in zip(actions.states, by_state, strict=True):
            table[own][other] = cell
        return table

    def chances(row: Sequence[Expression]) -> dict[str, str]:
        named = zip(environments, row, strict=True)
        return {name: each.text for name, each in named if each.numerator}

    if not environments:
        return tomli_w.dumps({**keys, "payoffs": nested(texts[0])})
    tables = {
        "environments": environments,
        "payoffs": dict(zip(environments, map(nested, texts), strict=True)),
        "transitions": {
            name: nested(list(map(chances, rows)))
            for name, rows in zip(environments, transitions, strict=True)
        },
    }
    return tomli_w.dumps({**keys, **tables})
