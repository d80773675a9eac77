"""The tables of a game file that have a cell for each state: payoffs and transitions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.expression import Expression

State = tuple[str, str]


class Frame(NamedTuple):
    """What a game's tables are read against."""

    actions: tuple[str, ...]
    signals: tuple[str, ...]
    states: tuple[State, ...]
    environments: tuple[str, ...]
    parameters: tuple[str, ...]

    def nested(self, cells: Mapping[State, object]) -> dict[str, dict[str, object]]:
        return {
            own: {other: cells[own, other] for other in self.signals if (own, other) in cells}
            for own in self.signals
        }

    def parsed(self, typed: object, where: str) -> Expression:
        return expression.parse(expression.as_text(typed, where), self.parameters, where)


class _Cell(NamedTuple):
    row: Section
    key: str


def payoffs(holder: Section, key: str, frame: Frame) -> dict[State, Expression]:
    return {
        state: frame.parsed(row.values[other], row.where(other))
        for state, (row, other) in _cells(holder, key, frame, "payoff").items()
    }


def transitions(holder: Section, key: str, frame: Frame) -> dict[State, list[Expression]]:
    """For each state, the chance of each environment."""
    cells = _cells(holder, key, frame, "transition")
    chances = {state: _chances(cell, frame) for state, cell in cells.items()}
    for (own, other), (row, _) in cells.items():
        if _values(chances[own, other], frame) != _values(chances[other, own], frame):
            raise row.error(
                other,
                f"differs from the transition of ({other}, {own}). Both players share one "
                "environment, so make the two the same.",
            )
    return chances


def _values(chances: Sequence[Expression], frame: Frame) -> list[Ratio]:
    count = len(frame.parameters)
    variables = [Ratio.of(each) for each in polynomial_ring(count).gens()]
    return [each.substitute(variables, count) for each in chances]


def _chances(cell: _Cell, frame: Frame) -> list[Expression]:
    typed, where = cell.row.values[cell.key], cell.row.where(cell.key)
    if isinstance(typed, Mapping):
        given = (
            cell.row.section(cell.key).with_checked_keys(frame.environments, "environment").values
        )
    else:
        given = {words.choose(typed, frame.environments, "environment", where): 1}
    return [frame.parsed(given.get(name, 0), f"{where}.{name}") for name in frame.environments]


def _cells(holder: Section, key: str, frame: Frame, kind: str) -> dict[State, _Cell]:
    table = _matrix(holder, key, frame) if is_matrix(holder, key) else holder.section(key)
    table = table.with_checked_keys(frame.signals, "signal")
    cells = {}
    for own in frame.signals:
        row = table.section(own).with_checked_keys(frame.signals, "signal")
        for other in row:
            if (own, other) not in frame.states:
                raise row.error(
                    other, f"the state ({own}, {other}) is impossible under [shows]. Remove it."
                )
            cells[own, other] = _Cell(row, other)
    for own, other in frame.states:
        if (own, other) not in cells:
            raise table.section(own).error(
                other, f"the {kind} of the state ({own}, {other}) is missing. Add it."
            )
    return {state: cells[state] for state in frame.states}


def is_matrix(holder: Section, key: str) -> bool:
    value = holder.values.get(key)
    return isinstance(value, list | tuple) or hasattr(value, "tolist")


def _matrix(holder: Section, key: str, frame: Frame) -> Section:
    """A matrix over the actions, as the table that it stands for."""
    actions, rows = frame.actions, holder.as_list(key)
    if set(frame.states) != {(own, other) for own in actions for other in actions}:
        raise holder.error(
            key, "a matrix needs every action to be seen. With [shows], give a table of signals."
        )
    shape = f"Give {len(actions)} rows of {len(actions)}, in the order {', '.join(actions)}."
    if len(rows) != len(actions):
        raise holder.error(key, f"the matrix has {words.format_count(len(rows), 'row')}. {shape}")
    table = {}
    for action in actions:
        row = Section(dict(zip(actions, rows, strict=True)), holder.source).as_list(action)
        if len(row) != len(actions):
            found = words.format_count(len(row), "value")
            raise holder.error(key, f"the matrix's row for {action} has {found}. {shape}")
        table[action] = dict(zip(actions, row, strict=True))
    return Section(table, holder.source, (*holder.path, key))
