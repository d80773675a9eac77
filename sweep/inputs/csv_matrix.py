"""A square table in a CSV file, as spreadsheets and scripts save it.

The table may have labels on either side or both, titles above it, notes below it, and empty rows
and columns. Errors name a cell as a spreadsheet does, as in "cell B3".
"""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.decimal_marks import is_number, with_decimal_points
from sweep.inputs.matrix import MAX_ROWS, Matrix, check_row_count, read_labels, with_labels

_DELIMITERS = "\t;,|"
_SAMPLED_LINES = 40
_MOST_LINES_OF_NOTES = 100

_PAIR_OF_NUMBERS = re.compile(r"[-+.\d/]+ ?, ?[-+.\d/]+|[(\[][-+.\d/]+ ?[,;] ?[-+.\d/]+[)\]]")
_SAVED_FLOAT = re.compile(r"-?[0-9](\.[0-9]+)?[eE][-+][0-9]{2,3}")
_FRACTION = re.compile(r"[-+]?\d+/\d+")
# These would be read as arithmetic.
_NOT_AS_MEANT = (
    (
        r"\([\d.]+\)",
        "may be a negative amount in brackets. Write it with a minus sign, or without them",
    ),
    (
        r"\d{1,2}([-/])\d{1,2}\1\d{4}|\d{4}([-/])\d\d\2\d\d",
        "is a date. Format the cell as a number",
    ),
    (r"\d+ \d+/\d+", "is a mixed fraction. Write it as a decimal or as a plain fraction"),
)


class _Row(NamedTuple):
    number: int
    """Its number in a spreadsheet, from 1."""
    cells: list[str]
    """Without the empty ones at its end."""


class _Table(NamedTuple):
    """The rows of a file, without the columns that are empty throughout."""

    source: str
    rows: list[_Row]
    columns: list[int]
    """The position in the file of each column that is left."""

    def where(self, row: _Row, column: int) -> str:
        beyond = max(0, column - len(self.columns) + 1)
        position = self.columns[column - beyond] + beyond
        return f"{self.source}: cell {_column_letters(position)}{row.number}"


def read_csv_matrix(content: str, source: str) -> Matrix:
    """Return the matrix in the text of a CSV file, which errors call `source`."""
    delimiter, rows = _split(content, source)
    table = _without_empty_columns(source, _without_notes(rows))
    if not table.rows:
        raise InputError(
            f"{source}: holds no table. Give a row of payoffs for each strategy, with commas, "
            "semicolons or tabs between them."
        )
    table = table._replace(rows=_without_titles(table.rows))
    matrix = with_decimal_points(_matrix(table), delimiter)
    _refuse_lookalikes(matrix)
    if re.search(r"\d[eE][-+]\d", content):
        matrix = replace(matrix, rows=[list(map(_as_saved, row)) for row in matrix.rows])
    return matrix


def _as_saved(cell: object) -> object:
    """Return the float that a program saved, which NumPy writes as 1.000000000000000056e-01."""
    return float(str(cell)) if _SAVED_FLOAT.fullmatch(str(cell)) else cell


def _split(content: str, source: str) -> tuple[str, list[_Row]]:
    """Return the delimiter, and the rows that are not empty."""
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', content, re.IGNORECASE)
    delimiter = declared[1] if declared else _likeliest_delimiter(content)
    if declared:
        content = "\n" + content[declared.end() :]
    rows: list[_Row] = []
    try:
        for row in _rows(content, delimiter):
            rows.append(row)
            if max(len(rows), sum(map(bool, row.cells))) > MAX_ROWS + _MOST_LINES_OF_NOTES:
                raise InputError(
                    f"{source}: row {row.number:,}: the table is past the limit of {MAX_ROWS:,} "
                    "strategies. Remove some, or pass it to sweep.abundance in Python."
                )
    except (csv.Error, ValueError):
        after = rows[-1].number if rows else 0
        raise InputError(
            f"{source}: cannot be split into cells after row {after:,}. Check its quotes, and "
            "save it as CSV again."
        ) from None
    return delimiter, rows


def _rows(content: str, delimiter: str) -> Iterator[_Row]:
    if delimiter == " ":
        content = content.replace("\t", " ")
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    for number, typed in enumerate(reader, start=1):
        cells = list(map(str.strip, typed))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield _Row(number, cells)


def _likeliest_delimiter(content: str) -> str:
    """Of the delimiters that split two lines or more, return the one that yields most numbers.

    A tie goes to the semicolon over the comma, which may be a decimal mark. If none splits two
    lines, the delimiter is the space.
    """
    lines = (line for line in io.StringIO(content) if line.strip())
    sample = "".join(itertools.islice(lines, _SAMPLED_LINES))
    numbers = {}
    for delimiter in _DELIMITERS:
        try:
            split = [row.cells for row in _rows(sample, delimiter) if len(row.cells) > 1]
        except csv.Error:
            continue
        if len(split) > 1:
            numbers[delimiter] = sum(map(_number_count, split))
    return max(numbers, key=numbers.__getitem__, default=" ")


def _is_numeric(cell: str) -> bool:
    """Whether a cell is surely no label of text: a number, a fraction or a pair of numbers."""
    return is_number(cell) or bool(_FRACTION.fullmatch(cell) or _PAIR_OF_NUMBERS.fullmatch(cell))


def _number_count(cells: list[str]) -> int:
    return sum(map(_is_numeric, cells))


def _without_notes(rows: list[_Row]) -> list[_Row]:
    """Drop the comments and the lines of one cell from above and below the table."""

    def is_note(row: _Row) -> bool:
        filled = list(filter(None, row.cells))
        is_comment = re.match(r"#(?!\d)", filled[0]) and _number_count(filled) < 2
        return len(filled) == 1 or bool(is_comment)

    kept = [n for n, row in enumerate(rows) if not is_note(row)]
    if not kept:
        return []
    end = kept[-1] + 1
    while end < len(rows) and _is_numeric(rows[end].cells[-1]):  # a ragged row, and no note
        end += 1
    return rows[kept[0] : end]


def _without_empty_columns(source: str, rows: list[_Row]) -> _Table:
    width = max((len(row.cells) for row in rows), default=0)
    used = [n for n in range(width) if any(row.cells[n : n + 1] not in ([], [""]) for row in rows)]
    if len(used) < width:
        rows = [_Row(number, [cells[n] for n in used if n < len(cells)]) for number, cells in rows]
    return _Table(source, rows, used)


def _usual_width(rows: list[_Row]) -> int:
    """Return the commonest length of a row. A tie goes to the longer."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def _without_titles(rows: list[_Row]) -> list[_Row]:
    """Drop titles of several cells. A row with two numbers or with a row's label is no title."""
    width = _usual_width(rows)
    while len(rows) > 2:
        first, second = rows[0].cells, rows[1].cells
        labels_below = {row.cells[0].casefold() for row in rows[1:]} - {""}
        if _number_count(first) > 1 or labels_below & {cell.casefold() for cell in first[1:]}:
            break
        is_above_header = _has_corner(rows[1:], width) or (
            len(second) == width and not _number_count(second) and len(rows) > width + 1
        )
        if not (is_above_header or (len(first) < width - 1 and not _number_count(first[-1:]))):
            break
        rows = rows[1:]
    return rows


def _has_corner(rows: list[_Row], width: int) -> bool:
    """Whether the first row is a header, whose first cell stands above the labels of the rows."""
    corner, *above = rows[0].cells
    beside = [row.cells[0] for row in rows[1:]]
    if not corner:
        return True
    if _is_numeric(corner) or width < 3:
        return False
    if len(set(above)) == len(above) and set(above) == set(beside):
        return True
    is_text = not _number_count(above) and not _number_count(beside)
    return is_text and (len(rows) != width or _are_numeric(rows[1:], first_column=1))


def _are_numeric(rows: list[_Row], first_column: int) -> bool:
    return all(_is_numeric(cell) for row in rows for cell in row.cells[first_column:] if cell)


def _labelled_sides(rows: list[_Row]) -> tuple[int | None, bool]:
    """Return the cell at which the header's labels begin, or None, and if rows have labels."""
    width, first = _usual_width(rows), rows[0].cells
    beside = [row.cells[0] for row in rows[1:]]
    if not first[0]:
        return 1, True
    if len(first) == width - 1 > 1 and (
        set(first) == set(beside) or not _number_count(first + beside)
    ):
        return 0, True  # R leaves out the corner
    if not _number_count(first) and len(rows) == width + 1:
        return 0, False
    if _has_corner(rows, width):
        return 1, True
    if not _number_count(first) and _are_numeric(rows[1:], first_column=0):
        return 0, False
    has_row_labels = not _number_count([first[0], *beside]) and (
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
    if row_labels and column_labels and _are_two_players(row_labels, column_labels, cells):
        return replace(matrix, labels=row_labels)
    return with_labels(matrix, row_labels, column_labels, where_column)


def _is_matrix_with_a_gap(rows: list[_Row]) -> bool:
    """Whether what would be the labels beside an empty corner are numbers that do not match."""
    above, beside = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    return all(map(_is_numeric, above + beside)) and set(above) != set(beside)


def _are_two_players(
    rows: tuple[str, ...], columns: tuple[str, ...], cells: list[list[str]]
) -> bool:
    """Whether each player has labels of its own, as in Up and Left, in a table of pairs."""
    is_pair = re.search(r", |[(\[].*,", cells[0][0])
    return bool(is_pair) and not any(words.match(label, rows) for label in columns)


def _check_length(table: _Table, row: _Row, start: int, count: int, noun: str = "payoff") -> None:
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
