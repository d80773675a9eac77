"""A square table in a CSV file, as spreadsheets and scripts save it.

The table may have labels on either side or both, titles above it, notes below it, and empty rows
and columns. Errors name a cell as a spreadsheet does, as in "cell B3".
"""

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.inputs.csv_rows import Row, is_numeric, number_count, split_into_rows
from sweep.inputs.decimal_marks import with_decimal_points
from sweep.inputs.matrix import (
    Matrix,
    are_numbered,
    check_row_count,
    read_labels,
    share_a_label,
    with_labels,
)

_SAVED_FLOAT = re.compile(r"-?[0-9](\.[0-9]+)?[eE][-+][0-9]{2,3}")
_TOTAL = re.compile("(grand )?total|sum|mean|average|all", re.IGNORECASE)
# These would be read as arithmetic.
_NOT_AS_MEANT = (
    (
        r"\([\d.]+\)",
        "may be a negative amount in brackets. Write it with a minus sign, or without them",
    ),
    (
        r"\d{1,2}([-/])\d{1,2}\1(\d\d){1,2}|\d{4}([-/])\d\d\3\d\d",
        "is a date. Format the cell as a number",
    ),
    (r"-?[\d.]+ ?\([\d.]+\)", "may be a mean with its error. Keep only the mean"),
    (r"\d+ \d+/\d+", "is a mixed fraction. Write it as a decimal or as a plain fraction"),
)


class _Table(NamedTuple):
    """The rows of a file, without the columns that are empty throughout."""

    source: str
    rows: list[Row]
    columns: list[int]
    """The position in the file of each column that is left."""

    def where(self, row: Row, column: int) -> str:
        beyond = max(0, column - len(self.columns) + 1)
        position = self.columns[column - beyond] + beyond
        return f"{self.source}: cell {_column_letters(position)}{row.number}"


def read_csv_matrix(content: str, source: str) -> Matrix:
    """Return the matrix in the text of a CSV file, which errors call `source`."""
    delimiter, rows = split_into_rows(content, source)
    rows = _without_notes(rows)
    if not rows:
        raise InputError(
            f"{source}: holds no table. Give a row of payoffs for each strategy, with commas, "
            "semicolons or tabs between them."
        )
    table = _without_empty_columns(source, rows)
    table = table._replace(rows=_without_titles(table.rows))
    matrix = with_decimal_points(_matrix(table), delimiter)
    _refuse_lookalikes(matrix)
    if matrix.labels and _TOTAL.fullmatch(matrix.labels[-1]):
        warnings.warn(
            f"{source}: {matrix.labels[-1]!r} is read as a strategy. If its row and column hold "
            "totals, remove them."
        )
    if re.search(r"\d[eE][-+]\d", content):
        matrix = replace(matrix, rows=[list(map(_as_saved, row)) for row in matrix.rows])
    return matrix


def _as_saved(cell: object) -> object:
    """Return the float that a program saved, which NumPy writes as 1.000000000000000056e-01."""
    return float(str(cell)) if _SAVED_FLOAT.fullmatch(str(cell)) else cell


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop the comments and lines of one cell around the table, and short lines of text below."""

    def is_note(row: Row) -> bool:
        filled = list(filter(None, row.cells))
        is_comment = re.match(r"#(?!\d)", filled[0]) and number_count(filled) < 2
        return len(filled) == 1 or bool(is_comment)

    kept = [n for n, row in enumerate(rows) if not is_note(row)]
    if not kept:
        return []
    end, width = kept[-1] + 1, _usual_width([rows[n] for n in kept])
    while end > 1 and len(rows[end - 1].cells) < width and not number_count(rows[end - 1].cells):
        end -= 1
    while end < len(rows) and is_numeric(rows[end].cells[-1]):  # a ragged row, and no note
        end += 1
    return rows[kept[0] : end]


def _without_empty_columns(source: str, rows: list[Row]) -> _Table:
    """Drop the empty columns, and a first one that only names the player of the rows."""
    filled: Counter[int] = Counter()
    for row in rows:
        filled.update(itertools.compress(itertools.count(), row.cells))
    used = sorted(filled)
    first_column = ["".join(row.cells[used[0] : used[0] + 1]) for row in rows]
    if (
        filled[used[0]] == 1 < len(rows) - 1
        and not first_column[0]
        and not number_count(first_column)
    ):
        del used[0]
    if len(used) <= used[-1]:
        rows = [Row(number, [cells[n] for n in used if n < len(cells)]) for number, cells in rows]
    return _Table(source, rows, used)


def _usual_width(rows: list[Row]) -> int:
    """Return the commonest length of a row. A tie goes to the longer."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop titles of several cells. A row with two numbers or with a row's label is no title."""
    width = _usual_width(rows)
    while len(rows) > 2:
        first, second = rows[0].cells, rows[1].cells
        labels_below = {row.cells[0].casefold() for row in rows[1:]} - {""}
        if number_count(first) > 1 or labels_below & {cell.casefold() for cell in first[1:]}:
            break
        is_above_header = _has_corner(rows[1:], width) or (
            len(rows) > width + 1 and not number_count(second) and _are_numeric(rows[2:], 0)
        )
        if not (is_above_header or (len(first) < width - 1 and not number_count(first[-1:]))):
            break
        rows = rows[1:]
    return rows


def _has_corner(rows: list[Row], width: int) -> bool:
    """Whether the first row is a header, whose first cell stands above the labels of the rows."""
    corner, *above = rows[0].cells
    beside = [row.cells[0] for row in rows[1:]]
    if not corner:
        return True
    if is_numeric(corner) or width < 3:
        return False
    if len(set(above)) == len(above) and set(above) == set(beside):
        return True
    if any(is_numeric(cell) or cell.startswith("-") for cell in above + beside):
        return False
    is_square_without_header = len(rows) in (width, width - 1)
    return not is_square_without_header or _are_numeric(rows[1:], first_column=1)


def _are_numeric(rows: list[Row], first_column: int) -> bool:
    return all(is_numeric(cell) for row in rows for cell in row.cells[first_column:] if cell)


def _labelled_sides(rows: list[Row]) -> tuple[int | None, bool]:
    """Return the cell at which the header's labels begin, or None, and if rows have labels."""
    width, first = _usual_width(rows), rows[0].cells
    beside = [row.cells[0] for row in rows[1:]]
    if not first[0]:
        return 1, True
    if len(first) == width - 1 > 1 and (
        set(first) == set(beside) or not number_count(first + beside)
    ):
        return 0, True  # R leaves out the corner
    if not number_count(first) and len(rows) == width + 1:
        return 0, False
    if _has_corner(rows, width):
        return 1, True
    if not number_count(first) and _are_numeric(rows[1:], first_column=0):
        return 0, False
    has_row_labels = not number_count([first[0], *beside]) and (
        len(rows) == width - 1 or _are_numeric(rows, first_column=1)
    )
    return None, has_row_labels


def _matrix(table: _Table) -> Matrix:
    """Take the labels off a table, and refuse one that is ragged or not square."""
    header_start, has_row_labels = _labelled_sides(table.rows)
    header = table.rows[0]
    body = table.rows if header_start is None else table.rows[1:]
    left = 1 if has_row_labels else 0
    count = (_usual_width(body) if body else 0) - left
    if header_start is not None and len(header.cells) - header_start == len(body):
        count = len(body)
    for row in body:
        _check_length(table, row, left, count)
    if len(body) != count:
        last = table.where(body[-1] if body else header, left + max(count, 1) - 1)
        raise InputError(
            f"{last}: the payoffs end here, in {words.format_count(len(body), 'row')} and "
            f"{words.format_count(max(count, 0), 'column')}, so the table is not square. Give one "
            "row and one column for each strategy, and no totals. Labels that are numbers need "
            "both sides, with an empty corner."
        )
    check_row_count(count, table.source)

    def where_column(n: int) -> str:
        return table.where(header, (header_start or 0) + n)

    row_labels = column_labels = None
    if header_start and not header.cells[0] and _is_matrix_with_a_gap(table.rows):
        _check_length(table, header, 0, len(header.cells))
    if header_start is not None:
        _check_length(table, header, header_start, count, "label")
        column_labels = read_labels(header.cells[header_start:], where_column)
    if has_row_labels:
        row_labels = read_labels([row.cells[0] for row in body], lambda n: table.where(body[n], 0))
    cells = [row.cells[left:] for row in body]
    matrix = Matrix(cells, None, lambda row, column: table.where(body[row], left + column))
    if row_labels and column_labels and not share_a_label(row_labels, column_labels):
        if are_numbered(row_labels):  # as pandas and R save a table without labels beside it
            row_labels = None
        elif are_numbered(column_labels) or re.search(r", |[(\[].*,", cells[0][0]):
            column_labels = None  # in a table of pairs, each player may have labels of its own
    return with_labels(matrix, row_labels, column_labels, where_column)


def _is_matrix_with_a_gap(rows: list[Row]) -> bool:
    """Whether what would be the labels beside an empty corner are numbers that do not match."""
    above, beside = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    return all(map(is_numeric, above + beside)) and set(above) != set(beside)


def _check_length(table: _Table, row: Row, start: int, count: int, noun: str = "payoff") -> None:
    """Refuse a row that has not just `count` cells from `start` on, or that has an empty one."""
    cells = row.cells[start:]
    if len(cells) > count:
        raise InputError(
            f"{table.where(row, start + count)}: {words.quote(cells[count])} is beyond the "
            f"{words.format_count(count, noun)} of the other rows. Remove it, or put quotes "
            "around a cell that holds the delimiter."
        )
    if len(cells) < count or "" in cells:
        empty = [*cells, ""].index("")
        raise InputError(
            f"{table.where(row, start + empty)}: is empty. Give a {noun} in each of the "
            f"{count:,} columns."
        )


def _refuse_lookalikes(matrix: Matrix) -> None:
    """Refuse cells that a spreadsheet has formatted so that they read as another number."""
    for row, cells in enumerate(matrix.rows):
        if not re.search(r"[(/]|\d-\d", " ".join(map(str, cells))):
            continue
        for (column, cell), (pattern, fault) in itertools.product(enumerate(cells), _NOT_AS_MEANT):
            if re.fullmatch(pattern, str(cell)):
                raise InputError(f"{matrix.where(row, column)}: {words.quote(cell)} {fault}.")


def _column_letters(position: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, Z for 25, and AA for 26."""
    before, last = divmod(position, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + last)
