"""The tables of a game file that have a cell for each state: payoffs and transitions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.expression import Expression

State = tuple[str, str]


class GameNames(NamedTuple):
    """The names that a game's tables may use."""

    actions: tuple[str, ...]
    signals: tuple[str, ...]
    states: tuple[State, ...]
    environments: tuple[str, ...]
    parameters: tuple[str, ...]

    def nested(self, cells: Mapping[State, object]) -> dict[str, dict[str, object]]:
        """Arrange cells as a game file does: by own signal, and then by the opponent's."""
        return {
            own: {other: cells[own, other] for other in self.signals if (own, other) in cells}
            for own in self.signals
        }

    def parse(self, typed: object, where: str) -> Expression:
        return expression.parse(expression.as_text(typed, where), self.parameters, where)


class _Cell(NamedTuple):
    """Where one state's value was typed."""

    row: Section
    key: str


def read_payoffs(parent: Section, key: str, names: GameNames) -> dict[State, Expression]:
    """Return the payoff of each state, from the table or matrix under `key`."""
    return {
        state: names.parse(row.values[other], row.where(other))
        for state, (row, other) in _read_cells(parent, key, names, "payoff").items()
    }


def read_transitions(parent: Section, key: str, names: GameNames) -> dict[State, list[Expression]]:
    """Return the probability of each next environment after each state."""
    cells = _read_cells(parent, key, names, "transition")
    probabilities = {state: _probabilities(cell, names) for state, cell in cells.items()}
    for (own, other), (row, _) in cells.items():
        mirrored = probabilities[other, own]
        if _as_ratios(probabilities[own, other], names) != _as_ratios(mirrored, names):
            raise row.error(
                other,
                f"differs from the transition of ({other}, {own}). Both players share one "
                "environment, so make the two the same.",
            )
    return probabilities


def _as_ratios(probabilities: Sequence[Expression], names: GameNames) -> list[Ratio]:
    count = len(names.parameters)
    variables = [Ratio.of(each) for each in polynomial_ring(count).gens()]
    return [each.substitute(variables, count) for each in probabilities]


def _probabilities(cell: _Cell, names: GameNames) -> list[Expression]:
    """Read a table of probabilities, or the name of the environment that surely follows."""
    typed, where = cell.row.values[cell.key], cell.row.where(cell.key)
    if isinstance(typed, Mapping):
        given = (
            cell.row.section(cell.key).with_checked_keys(names.environments, "environment").values
        )
    else:
        given = {words.choose(typed, names.environments, "environment", where): 1}
    return [names.parse(given.get(name, 0), f"{where}.{name}") for name in names.environments]


def _read_cells(parent: Section, key: str, names: GameNames, kind: str) -> dict[State, _Cell]:
    """Find the cell of every state, and refuse one that is missing or cannot occur."""
    table = _matrix_as_table(parent, key, names) if is_matrix(parent, key) else parent.section(key)
    table = table.with_checked_keys(names.signals, "signal")
    cells = {}
    for own in names.signals:
        row = table.section(own).with_checked_keys(names.signals, "signal")
        for other in row:
            if (own, other) not in names.states:
                raise row.error(
                    other, f"the state ({own}, {other}) is impossible under [shows]. Remove it."
                )
            cells[own, other] = _Cell(row, other)
    for own, other in names.states:
        if (own, other) not in cells:
            raise table.section(own).error(
                other, f"the {kind} of the state ({own}, {other}) is missing. Add it."
            )
    return {state: cells[state] for state in names.states}


def is_matrix(parent: Section, key: str) -> bool:
    """Whether the value under `key` is a list of rows or an array, and not a table."""
    value = parent.values.get(key)
    return isinstance(value, list | tuple) or hasattr(value, "tolist")


def _matrix_as_table(parent: Section, key: str, names: GameNames) -> Section:
    """Return the table of tables that a matrix over the actions stands for."""
    actions, rows = names.actions, parent.as_list(key)
    if set(names.states) != {(own, other) for own in actions for other in actions}:
        raise parent.error(
            key, "a matrix needs every action to be seen. With [shows], give a table of signals."
        )
    shape = f"Give {len(actions)} rows of {len(actions)}, in the order {', '.join(actions)}."
    if len(rows) != len(actions):
        raise parent.error(key, f"the matrix has {words.format_count(len(rows), 'row')}. {shape}")
    table = {}
    for action in actions:
        row = Section(dict(zip(actions, rows, strict=True)), parent.source).as_list(action)
        if len(row) != len(actions):
            found = words.format_count(len(row), "value")
            raise parent.error(key, f"the matrix's row for {action} has {found}. {shape}")
        table[action] = dict(zip(actions, row, strict=True))
    return Section(table, parent.source, (*parent.path, key))
