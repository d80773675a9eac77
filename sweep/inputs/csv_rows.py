"""Splitting a CSV file into rows of cells, whichever delimiter it has."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs.decimal_marks import is_number
from sweep.inputs.matrix import MAX_ROWS

_DELIMITERS = "\t;,|"
_SAMPLED_LINES = 40
_MOST_LINES_OF_NOTES = 100

_PAIR_OF_NUMBERS = re.compile(r"[-+.\d/]+ ?, ?[-+.\d/]+|[(\[][-+.\d/]+ ?[,;] ?[-+.\d/]+[)\]]")
_FRACTION = re.compile(r"[-+]?\d+/\d+")


class Row(NamedTuple):
    number: int
    """Its number in a spreadsheet, from 1."""
    cells: list[str]
    """Without the empty ones at its end."""


def split_into_rows(content: str, source: str) -> tuple[str, list[Row]]:
    """Return the delimiter, and the rows that are not empty."""
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', content, re.IGNORECASE)
    delimiter = declared[1] if declared else _likeliest_delimiter(content)
    if declared:
        content = "\n" + content[declared.end() :]
    rows: list[Row] = []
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


def _rows(content: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        content = content.replace("\t", " ")
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    for number, typed in enumerate(reader, start=1):
        cells = list(map(str.strip, typed))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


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
            numbers[delimiter] = sum(map(number_count, split))
    return max(numbers, key=numbers.__getitem__, default=" ")


def is_numeric(cell: str) -> bool:
    """Whether a cell is surely no label of text: a number, a fraction or a pair of numbers."""
    return is_number(cell) or bool(_FRACTION.fullmatch(cell) or _PAIR_OF_NUMBERS.fullmatch(cell))


def number_count(cells: list[str]) -> int:
    return sum(map(is_numeric, cells))
