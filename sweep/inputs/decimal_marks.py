"""Deciding whether a spreadsheet's numbers have decimal points or decimal commas.

The whole table must follow one convention. Only the cells whose value depends on it have a say:
1,5 and 1.234,5 can only have a decimal comma, while 1,234 is a thousand times more in one reading.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.inputs.matrix import Matrix

_SIGN = "[-+\u2212]?"
_DIGITS_AND_MARKS = re.compile(rf"{_SIGN}[.,]?[0-9]+(?:[.,' ][0-9]+)*\.?(?:[eE][-+]?[0-9]+)?")
_COMMA_BETWEEN_DIGITS = re.compile("(?<=[0-9]),(?=[0-9])")
_BARE_PAIR = re.compile("-?[0-9]+,[0-9]+")


class _Convention(NamedTuple):
    pattern: re.Pattern[str]
    to_plain: dict[int, str]

    @classmethod
    def of(cls, decimal: str, thousands: str) -> "_Convention":
        whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{thousands}' ][0-9]{{3}})+)"
        pattern = rf"{_SIGN}{whole}(?:[{decimal}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
        changes = {decimal: ".", thousands: "", "'": "", " ": ""}
        return cls(re.compile(pattern), str.maketrans(changes))


_POINT, _COMMA = _Convention.of(".", ","), _Convention.of(",", ".")
_Place = tuple[int, int]


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in either convention."""
    return _DIGITS_AND_MARKS.fullmatch(cell) is not None


def with_decimal_points(matrix: Matrix, delimiter: str) -> Matrix:
    """Return a matrix of texts with decimal points and without separators of thousands."""
    rows = [list(map(str, row)) for row in matrix.rows]
    joined = "\n".join(map(";".join, rows))
    if delimiter != ";" and not re.search("[0-9][,' ][0-9]", joined):
        return matrix
    if _holds_pairs(matrix, rows, delimiter):
        return matrix
    convention = _convention(matrix, rows, delimiter)

    def plain(cell: str) -> str:
        if is_number(cell):
            return cell.translate(convention.to_plain)
        is_formula = delimiter == ";" and re.search(r"[^\W\d]", cell)
        return _COMMA_BETWEEN_DIGITS.sub(".", cell) if is_formula else cell

    return replace(matrix, rows=[list(map(plain, row)) for row in rows])


def _holds_pairs(matrix: Matrix, rows: list[list[str]], delimiter: str) -> bool:
    """Whether commas separate both players' payoffs. Refuse a table that may be read either way."""
    if not all("," in cell for row in rows for cell in row):
        return False
    if _first(rows, lambda cell: not is_number(cell) and _is_surely_pair(cell)):
        return True
    if _first(rows, lambda cell: not _BARE_PAIR.fullmatch(cell)):
        has_formula = _first(rows, lambda cell: not is_number(cell)) is not None
        return has_formula and delimiter != ";"
    is_symmetric = all(
        cell.split(",") == rows[column][row].split(",")[::-1]
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
    )
    if delimiter == ",":
        if is_symmetric:
            return True
        fault = "a decimal, or both players' payoffs in a game that is asymmetric"
    elif is_symmetric:
        fault = "a decimal, or both players' payoffs"
    else:
        warnings.warn(
            f"{matrix.where(0, 0)}: {words.quote(rows[0][0])} is read as a decimal, as is every "
            "cell. As pairs of payoffs, they would make an asymmetric game."
        )
        return False
    raise InputError(
        f"{matrix.where(0, 1)}: {words.quote(rows[0][1])} is ambiguous: it may be {fault}. Write "
        "decimals with a point, or pairs as (3, 0)."
    )


def _is_surely_pair(cell: str) -> bool:
    """Whether a cell has a comma that no decimal could have, or is two numbers or fractions."""
    has_other_comma = "," in _COMMA_BETWEEN_DIGITS.sub("", cell)
    return has_other_comma or re.fullmatch(r"[(\[]?[-0-9./]+,[0-9./]+[)\]]?", cell) is not None


def _convention(matrix: Matrix, rows: list[list[str]], delimiter: str) -> _Convention:
    def first_against(convention: _Convention) -> _Place | None:
        return _first(rows, lambda cell: is_number(cell) and not convention.pattern.fullmatch(cell))

    def quoted(place: _Place) -> str:
        return words.quote(rows[place[0]][place[1]])

    not_point, not_comma = first_against(_POINT), first_against(_COMMA)
    if not_point and not_comma:
        other = "" if not_point == not_comma else f" beside {quoted(not_comma)}"
        raise InputError(
            f"{matrix.where(*not_point)}: {quoted(not_point)} cannot be read as a number{other}. "
            "Use one decimal mark throughout, and no separator of thousands."
        )
    if not_point or not_comma:
        return _COMMA if not_point else _POINT
    # Every mark stands before three digits. One that is the usual decimal mark is taken for that.
    usual, unusual_mark = (_COMMA, ".") if delimiter == ";" else (_POINT, ",")
    if doubtful := _first(rows, lambda cell: is_number(cell) and unusual_mark in cell):
        raise InputError(
            f"{matrix.where(*doubtful)}: {quoted(doubtful)} is ambiguous: its mark may separate "
            "decimals or thousands. Save the table without separators of thousands, or with a "
            "fourth decimal place."
        )
    return usual


def _first(rows: list[list[str]], test: Callable[[str], bool]) -> _Place | None:
    """Return the row and the column of the first cell that passes a test."""
    places = ((r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if test(cell))
    return next(places, None)
