"""The tables of a game that have a cell for each state: payoffs and transitions.

Each is read in two steps. First its cells are found, as they were typed. They are parsed once the
game's parameters are known, which the cells themselves may decide.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.errors import InputError
from sweep.inputs import matrix, numbers, warnings, words
from sweep.inputs.matrix import Matrix
from sweep.inputs.pairs import split_pair
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.actions import Actions
from sweep.model.game.expression import Expression


class Cells(NamedTuple):
    """What was typed for each state, in the order of the game's states."""

    typed: Sequence[object]
    where: Callable[[int], str]
    """Returns the start of an error about a state's cell."""


def labelled_matrix(parent: Section, key: str) -> Matrix | None:
    """Return the matrix under `key` if it can have labels of its own: a file or a DataFrame."""
    value = parent.values.get(key)
    if isinstance(value, Matrix):
        return value
    return matrix.of_frame(value, parent.where(key)) if matrix.is_frame(value) else None


def is_matrix(parent: Section, key: str) -> bool:
    """Whether the value under `key` is a matrix over the actions, and not a table of signals."""
    value = parent.values.get(key)
    return isinstance(value, Matrix) or matrix.is_matrix(value)


def find_cells(parent: Section, key: str, game: Actions, kind: str) -> Cells:
    """Find the cell of every state, and refuse one that is missing or cannot occur."""
    if is_matrix(parent, key):
        return _cells_of_matrix(parent, key, game)
    table = parent.section(key).with_checked_keys(game.signals, "signal")
    rows = {
        own: table.section(own).with_checked_keys(game.signals, "signal") for own in game.signals
    }
    possible = set(game.states)
    for own, row in rows.items():
        for other in row:
            if (own, other) not in possible:
                raise row.error(
                    other, f"the state ({own}, {other}) is impossible under [shows]. Remove it."
                )
    for own, other in game.states:
        if other not in rows[own]:
            raise rows[own].error(
                other, f"the {kind} of the state ({own}, {other}) is missing. Add it."
            )
    typed = [rows[own].values[other] for own, other in game.states]
    return Cells(typed, lambda state: table.where(*game.states[state]))


def _cells_of_matrix(parent: Section, key: str, game: Actions) -> Cells:
    actions, count = game.actions, len(game.actions)
    if len(game.states) != count**2 or set(game.signals) != set(actions):
        raise parent.error(
            key, "a matrix needs every action to be seen. With [shows], give a table of signals."
        )
    typed = labelled_matrix(parent, key) or matrix.of_rows(
        parent.values[key], parent.where(key), actions
    )
    if len(typed.rows) != count:
        raise parent.error(
            key,
            f"the matrix has {len(typed.rows):,} rows. Give one for each of the {count} actions.",
        )
    labels = typed.labels or actions
    if labels != game.signals:
        order = matrix.positions_of(game.signals, labels, "action", lambda _: parent.where(key))
        typed = typed.reordered(order, order)
    cells = [cell for row in typed.rows for cell in row]
    return Cells(cells, lambda state: typed.where(*divmod(state, count)))


def formulas_in(cells: Cells) -> Iterator[tuple[str, str]]:
    """Yield the text and the place of everything in the cells that may use a parameter."""
    seen = set()
    for state, cell in enumerate(cells.typed):
        if isinstance(cell, int | float) or (isinstance(cell, str) and not _may_hold_name(cell)):
            continue
        for part in cell.values() if isinstance(cell, Mapping) else matrix.as_list(cell):
            if isinstance(part, str) or words.is_symbolic(part):
                text = str(part)[: expression.MAX_LENGTH]
                if text not in seen and _may_hold_name(text):
                    seen.add(text)
                    yield text, cells.where(state)


_may_hold_name = re.compile(r"[^\W\deE]|(?<![0-9.])[eE]|[eE](?![-+]?[0-9])").search


def parse_payoffs(cells: Cells, game: Actions, parameters: Sequence[str]) -> list[Expression]:
    """Return the payoff of each state. If all cells give both players', they must be symmetric."""
    if not all(map(split_pair, cells.typed)):
        return _parse_all(cells, parameters)
    sides = zip(*filter(None, map(split_pair, cells.typed)), strict=True)
    own, others = (_parse_all(Cells(side, cells.where), parameters) for side in sides)
    for state, mirrored in enumerate(_mirrored_states(game)):
        if not _are_equal(others[state], own[mirrored], parameters):
            first, second = game.states[state]
            raise InputError(
                f"{cells.where(state)}: the game is asymmetric. Playing {second} against {first} "
                f"pays the column player {others[state].text}, and the row player "
                f"{own[mirrored].text}. Only symmetric games can be analysed. If the commas are "
                "decimal marks, write points."
            )
    return own


def _parse_all(cells: Cells, parameters: Sequence[str]) -> list[Expression]:
    """Parse each distinct text once. Plain decimals bypass the parser, for large games."""
    known: dict[str, Expression] = {}
    parsed, count = [], len(parameters)
    for state, typed in enumerate(cells.typed):
        if type(typed) is not str:
            parsed.append(_parse_value(typed, cells, state, parameters))
            continue
        if (each := known.get(typed)) is None:
            if (value := numbers.short_decimal(typed)) is not None:
                each = Expression.of_number(value, typed, count)
            else:
                each = expression.read(typed, parameters, cells.where(state))
            known[typed] = each
        parsed.append(each)
    return parsed


def _parse_value(typed: object, cells: Cells, state: int, parameters: Sequence[str]) -> Expression:
    is_short = type(typed) is float or (type(typed) is int and typed.bit_length() < 64)
    value = numbers.short_decimal(repr(typed)) if is_short else None
    if value is not None:
        return Expression.of_number(value, str(value), len(parameters))
    try:
        return expression.read(typed, parameters, cells.where(state))
    except numbers.TooManyDigits:
        if not isinstance(typed, float) or abs(typed) >= 1:
            raise
    warnings.warn(
        f"Payoffs that are very close to 0 are rounded to {numbers.MAX_DIGITS} decimal places."
    )
    value = round(Fraction(typed), numbers.MAX_DIGITS)
    return Expression.of_number(value, str(value), len(parameters))


def _mirrored_states(game: Actions) -> list[int]:
    """Return, for each state, the same state as the opponent sees it."""
    number = {state: n for n, state in enumerate(game.states)}
    return [number[other, own] for own, other in game.states]


def _are_equal(first: Expression, second: Expression, parameters: Sequence[str]) -> bool:
    if first == second:
        return True
    count = len(parameters)
    variables = [Ratio.of(each) for each in polynomial_ring(count).gens()]
    return first.substitute(variables, count) == second.substitute(variables, count)


def parse_transitions(
    cells: Cells, game: Actions, environments: Sequence[str], parameters: Sequence[str]
) -> list[list[Expression]]:
    """Return the probability of each next environment after each state."""
    rows = [
        _probabilities(typed, cells.where(state), environments, parameters)
        for state, typed in enumerate(cells.typed)
    ]
    for state, mirrored in enumerate(_mirrored_states(game)):
        pairs = zip(rows[state], rows[mirrored], strict=True)
        if not all(_are_equal(first, second, parameters) for first, second in pairs):
            own, other = game.states[state]
            raise InputError(
                f"{cells.where(state)}: differs from the transition of ({other}, {own}). Both "
                "players share one environment, so make the two the same."
            )
    return rows


def _probabilities(
    typed: object, where: str, environments: Sequence[str], parameters: Sequence[str]
) -> list[Expression]:
    """Read a table of probabilities, or the name of the environment that surely follows."""
    if isinstance(typed, Mapping):
        given = Section(typed, where).with_checked_keys(environments, "environment").values
    else:
        given = {words.choose(typed, environments, "environment", where): 1}
    places = [f"{where}.{name}" for name in environments]
    row = [
        expression.read(given.get(name, 0), parameters, place)
        for name, place in zip(environments, places, strict=True)
    ]
    chances: list[Fraction] = [each.constant for each in row if each.constant is not None]
    if len(chances) < len(row) or (meant := numbers.chances_meant(chances)) == chances:
        return row
    return [expression.read(x, parameters, place) for x, place in zip(meant, places, strict=True)]
