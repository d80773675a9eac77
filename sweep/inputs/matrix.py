"""A square matrix of cells as they were typed, from lists, an array, a DataFrame or a file."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.inputs import words

MAX_ROWS = 1000


@dataclass(frozen=True)
class Matrix:
    """Rows of cells, in which column n belongs to the same strategy as row n."""

    rows: Sequence[Sequence[object]]
    labels: tuple[str, ...] | None
    where: Callable[[int, int], str]
    """Returns the start of an error about the cell in a row and a column."""

    def reordered(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        """Return the matrix of these rows and columns. Errors still name the places as typed."""
        return Matrix(
            [[self.rows[row][column] for column in columns] for row in rows],
            self.labels and tuple(self.labels[row] for row in rows),
            lambda row, column: self.where(rows[row], columns[column]),
        )


def check_row_count(count: int, where: str) -> None:
    if not 2 <= count <= MAX_ROWS:
        raise InputError(
            f"{where}: the matrix has {words.format_count(count, 'row')}; a game has 2 to "
            f"{MAX_ROWS:,} actions. Give one row and one column for each."
        )


def read_labels(typed: Sequence[object], where: Callable[[int], str]) -> tuple[str, ...]:
    """Read the labels along one side of a matrix, which must differ from each other."""
    labels = tuple(words.read_line(str(label), where(n)) for n, label in enumerate(typed))
    for label, count in Counter(labels).items():
        if count > 1:
            second = labels.index(label, labels.index(label) + 1)
            raise InputError(
                f"{where(second)}: the label {words.quote(label)} is used twice. Give each "
                "strategy its own name."
            )
    return labels


def are_numbered(labels: Sequence[str]) -> bool:
    """Whether labels only count the rows or columns, from 0 or from 1."""
    return any(list(labels) == [str(first + n) for n in range(len(labels))] for first in (0, 1))


def share_a_label(rows: Sequence[str], columns: Sequence[str]) -> bool:
    return bool({label.casefold() for label in rows} & {label.casefold() for label in columns})


def positions_of(
    wanted: Sequence[str], labels: Sequence[str], kind: str, where: Callable[[int], str]
) -> list[int]:
    """Return the position among `labels` of each of `wanted`. Errors call these a `kind`."""
    position_of: dict[str, int] = {}
    exact = dict.fromkeys(wanted)
    for n, label in enumerate(labels):
        name = words.match(label, exact)
        if name is None or name in position_of:
            unused = [each for each in wanted if each not in labels] or wanted
            raise InputError(
                f"{where(n)}: the label {words.quote(label)} matches no {kind}, and payoffs are "
                f"matched by label. {words.suggest(label, unused)}"
            )
        position_of[name] = n
    return [position_of[name] for name in wanted]


def with_labels(
    matrix: Matrix,
    row_labels: tuple[str, ...] | None,
    column_labels: tuple[str, ...] | None,
    where_column: Callable[[int], str],
) -> Matrix:
    """Label a square matrix. If both sides have labels, the columns take the rows' order."""
    matrix = replace(matrix, labels=row_labels or column_labels)
    if not row_labels or not column_labels or row_labels == column_labels:
        return matrix
    columns = positions_of(row_labels, column_labels, "row", where_column)
    return matrix.reordered(range(len(columns)), columns)


def is_frame(value: object) -> bool:
    """Whether a value is a DataFrame. This asks without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def is_matrix(value: object) -> bool:
    """Whether a value is a list of rows, an array or a DataFrame."""
    return isinstance(value, list | tuple) or hasattr(value, "tolist") or is_frame(value)


def as_list(value: Any) -> list[Any]:
    """Return the items of a list or an array. Any other value is a list of one."""
    if hasattr(value, "tolist"):  # A config given as a dict may hold NumPy arrays or scalars.
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def frame_labels(frame: Any) -> tuple[list[object] | None, list[object] | None]:
    """Return the labels of a DataFrame's rows and columns. A side numbered 0, 1, ... has none.

    If both sides hold those same numbers in different orders, they are labels after all.
    """
    rows, columns = list(getattr(frame, "index", range(len(frame)))), list(frame.columns)
    if rows != columns and set(map(str, rows)) == set(map(str, columns)):
        return rows, columns
    return (
        None if rows == list(range(len(rows))) else rows,
        None if columns == list(range(len(columns))) else columns,
    )


def of_frame(frame: Any, where: str) -> Matrix:
    """Return a DataFrame's matrix. Its row labels may be its index or its first column."""
    height, width = frame.shape
    check_row_count(height, where)
    if width not in (height, height + 1):
        raise _not_square(height, width, where)
    rows = frame.to_numpy(dtype=object).tolist()
    typed_rows, typed_columns = frame_labels(frame)
    if width > height:
        if typed_rows or not all(isinstance(row[0], str) for row in rows):
            raise _not_square(height, width, where)
        typed_rows, rows = [row[0] for row in rows], [row[1:] for row in rows]
        typed_columns = typed_columns and typed_columns[1:]

    def where_column(n: int) -> str:
        return f"{where}, column {n + 1}"

    def where_cell(row: int, column: int) -> str:
        own = words.quote(typed_rows[row]) if typed_rows else row + 1
        other = words.quote(typed_columns[column]) if typed_columns else column + 1
        return f"{where}, row {own}, column {other}"

    return with_labels(
        Matrix(rows, None, where_cell),
        read_labels(typed_rows, lambda n: f"{where}, row {n + 1}") if typed_rows else None,
        read_labels(typed_columns, where_column) if typed_columns else None,
        where_column,
    )


def of_rows(value: Any, where: str, labels: Sequence[str] | None = None) -> Matrix:
    """Return the matrix of a list of rows or an array, with a row for each of `labels` if given.

    A row may also be one text with semicolons between its cells, as a large game is stored. Two
    arrays are the row player's and the column player's matrix, as Nashpy has them.
    """
    if isinstance(value, list | tuple) and [getattr(each, "ndim", 0) for each in value] == [2, 2]:
        value = _as_pairs(value, where)
    if getattr(value, "ndim", 0) > 0:  # a large array is refused before it is copied
        check_row_count(len(value), where)
    rows = [
        row.split(";") if isinstance(row, str) and ";" in row else as_list(row)
        for row in as_list(value)
    ]
    if labels is None:
        check_row_count(len(rows), where)
    count = len(labels or rows)
    shape = f"Give {count} rows of {count}"
    shape += f", in the order {words.listing(labels)}." if labels else "."
    if len(rows) != count:
        raise InputError(f"{where}: the matrix has {words.format_count(len(rows), 'row')}. {shape}")
    for n, row in enumerate(rows):
        if len(row) != count:
            which = f"for {labels[n]}" if labels else n + 1
            found = words.format_count(len(row), "value")
            raise InputError(f"{where}: the matrix's row {which} has {found}. {shape}")

    def where_cell(row: int, column: int) -> str:
        if labels:
            return f"{where}.{labels[row]}.{labels[column]}"
        return f"{where}, row {row + 1}, column {column + 1}"

    return Matrix(rows, tuple(labels) if labels else None, where_cell)


def _as_pairs(matrices: Sequence[Any], where: str) -> Any:
    if matrices[0].shape != matrices[1].shape:
        raise InputError(
            f"{where}: the two players' matrices differ in shape. Give the first only."
        )
    return np.stack([np.asarray(each) for each in matrices], axis=-1)


def _not_square(height: int, width: int, where: str) -> InputError:
    return InputError(
        f"{where}: the matrix has {height:,} rows and {words.format_count(width, 'column')}. "
        "Give one row and one column for each strategy."
    )
