"""`sweep show`: a result as text, LaTeX, JSON or CSV."""

import csv
import io
import itertools
import json
from collections.abc import Iterable, Sequence

from sweep.analyses import open_result, picked_strategies, reporters_of
from sweep.inputs.files import PathLike, as_path
from sweep.reporting import latex, notation


def show(
    result: PathLike,
    format: str = "text",
    epsilon: object = None,
    strategy: Sequence[str] | None = None,
) -> str:
    """Return what `sweep show` prints."""
    contents = open_result(as_path(result, "result"))
    job, layers = contents.job, contents.layers(epsilon)
    reporters, picked = reporters_of(contents), picked_strategies(job, strategy)
    if format == "csv":
        tables = (reporter.csv_rows(layers, picked) for reporter in reporters)
        return "\n\n".join(as_csv(rows) for rows in tables if rows)
    if format == "json":
        records = []
        for reporter, layer in itertools.product(reporters, layers):
            records += reporter.records(layer, picked)
        return json.dumps(records, indent=2)

    sections = []
    for layer in layers:
        if format == "text":
            body = _paragraphs(reporter.text(layer, picked) for reporter in reporters)
            sections.append(f"{notation.heading(job, layer)}\n{body or 'Nothing was searched.'}")
        else:
            body = _paragraphs(reporter.latex(layer, picked) for reporter in reporters)
            sections.append(f"{latex.heading(job, layer)}\n\n{body}")
    return _paragraphs(sections)


def _paragraphs(texts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, texts))


def as_csv(rows: Sequence[Sequence[object]]) -> str:
    """Return rows as CSV, in which no text can act as a spreadsheet's formula."""
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows(map(_as_plain_text, row) for row in rows)
    return table.getvalue().removesuffix("\n")


def _as_plain_text(cell: object) -> object:
    """Put a quote before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
