"""Tables whose cells are already text, laid out for a terminal or in LaTeX."""

import re

from sweep.reporting import latex

TextTable = list[list[str]]
"""Rows of cells, with the headings first. The first column holds names, and the others values."""

COLUMN_GAP = 3
INDENT = 2


def column_widths(table: TextTable) -> list[int]:
    return [max(map(len, column)) for column in zip(*table, strict=True)]


def aligned(table: TextTable) -> list[str]:
    """Return the lines of a table, with its columns aligned at their left."""
    widths, gap = column_widths(table), " " * COLUMN_GAP
    return [" " * INDENT + gap.join(map(str.ljust, row, widths)).rstrip() for row in table]


def in_latex(table: TextTable, first_width: float) -> str:
    """Return a tabular, whose first column takes that fraction of the line."""
    headings, *rows = table
    others = len(headings) - 1
    widths = [first_width] + [round((1 - first_width) / others, 3)] * others
    columns = list(zip(map(latex.escape, headings), widths, strict=True))
    cells = [[latex.escape(name), *map(_value_in_latex, values)] for name, *values in rows]
    return latex.tabular(columns, cells)


def _value_in_latex(value: str) -> str:
    if re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", value):
        return latex.mathematics(value)
    return latex.escape(value).replace("+-", r"$\pm$")
