"""The record of a ranking as text and LaTeX, and the sentences that go with it."""

import itertools
import math
import string
from collections.abc import Iterator

import numpy as np

from sweep.arrays import Float, Reals
from sweep.config.job import Job
from sweep.reporting import latex
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import DIGITS, WIDTH, paragraph
from sweep.reporting.text_tables import (
    COLUMN_GAP,
    INDENT,
    TextTable,
    aligned,
    column_widths,
    in_latex,
)

_MOST_DIGITS = 13
_LONGEST_HEADING = 11  # characters
_LATEX_COLUMNS = 6  # to a tabular, beside the names
_LATEX_NAMES_WIDTH = 0.22


def text_lines(job: Job, record: JsonObject) -> list[str]:
    """Return the table, in as many blocks of columns as a terminal needs."""
    table = _table(record)
    lines = [paragraph(" ".join(_introduction(job, record)))]
    for columns in _blocks_that_fit(column_widths(table)):
        lines += ["", *aligned(_with_columns(table, columns))]
    return lines


def latex_tables(job: Job, record: JsonObject) -> str:
    """Return the table, in as many tabulars as a page needs."""
    table = _table(record)
    parts = [r"\noindent " + latex.escape(" ".join(_introduction(job, record)))]
    count = len(table[0])
    for start in range(1, count, _LATEX_COLUMNS):
        columns = range(start, min(start + _LATEX_COLUMNS, count))
        parts.append(in_latex(_with_columns(table, columns), _LATEX_NAMES_WIDTH))
    return "\n\n".join(parts)


def remarks(job: Job, record: JsonObject) -> list[str]:
    """Return sentences on what the mean score is, on ties, and on which strategies are left out."""
    total, ranked, shown = job.strategies.size, record["ranked"], len(record["strategies"])
    sentences = [f"The mean score is against all {total:,} strategies, itself included."]
    if ranked < total:
        sentences.append(f"Ranks are among the {ranked:,} picked or named.")
    if len(set(record["rank"])) < shown:
        sentences.append("Equal ranks are ties.")
    if shown < ranked:
        sentences.append(f"{shown} of {ranked:,} are shown.")
    return sentences


def scores_and_matrix(record: JsonObject) -> Float[Reals, "strategy strategy+1"]:
    """Return the mean scores as a column before the matrix, with 0 for what may be 0."""
    values = np.column_stack([record["mean_score"], record["matrix"]])
    errors = np.column_stack([record["mean_score_error"], record["matrix_error"]])
    return np.where(np.abs(values) <= errors, 0.0, values)


def digits_for(values: Float[Reals, "row column"], usual: int) -> int:
    """Return the usual significant digits, and one more for each that all the values share."""
    spread = np.ptp(values)
    shared = math.floor(math.log10(np.abs(values).max() / spread)) if spread else 0
    return min(usual + max(shared, 0), _MOST_DIGITS)


def _introduction(job: Job, record: JsonObject) -> list[str]:
    what = f"Payoffs of {job.strategies_text}: what the row earns per round against the column"
    return [
        f"{what}, to {digits_for(scores_and_matrix(record), DIGITS)} digits.",
        *remarks(job, record),
    ]


def _table(record: JsonObject) -> TextTable:
    """Return the cells. If any name is long, the rows get letters, which head the columns."""
    names = headings = record["strategies"]
    if max(map(len, names)) > _LONGEST_HEADING:
        headings = [f"({letter})" for letter in string.ascii_lowercase[: len(names)]]
        names = [f"{letter} {name}" for letter, name in zip(headings, names, strict=True)]
    table = [["strategy", "rank", "mean score", *headings]]
    rows = scores_and_matrix(record)
    digits = digits_for(rows, DIGITS)
    for name, rank, values in zip(names, record["rank"], rows, strict=True):
        table.append([name, str(rank), *(f"{value:.{digits}g}" for value in values)])
    return table


def _with_columns(table: TextTable, columns: range) -> TextTable:
    return [[row[0], *row[columns.start : columns.stop]] for row in table]


def _blocks_that_fit(widths: list[int]) -> Iterator[range]:
    """Cut the columns after the first into runs that fit in a line beside it, or are one wide."""
    start, room = 1, WIDTH - INDENT - widths[0]
    while start < len(widths):
        totals = itertools.accumulate(width + COLUMN_GAP for width in widths[start:])
        stop = start + max(1, sum(total <= room for total in totals))
        yield range(start, stop)
        start = stop
