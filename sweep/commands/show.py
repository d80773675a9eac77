"""`sweep show`: a result as text, LaTeX, JSON or CSV."""

import csv
import io
import itertools
import json
from collections.abc import Iterable, Sequence

from sweep.analyses import open_result, picked_strategies, reporters_of
from sweep.analysis.reporter import Reporter
from sweep.inputs.files import PathLike, as_path
from sweep.model.strategies.standard import STANDARD_NAMES, assumed_cooperation
from sweep.reporting import latex, notation


def show(
    result: PathLike,
    format: str = "text",
    epsilon: object = None,
    strategy: Sequence[str] | None = None,
) -> str:
    """Return what `sweep show` prints."""
    contents = open_result(as_path(result, "result"))
    layers, picked = contents.layers(epsilon), picked_strategies(contents.job, strategy)
    reporters = reporters_of(contents)
    by_layer = [reporter for reporter in reporters if not reporter.is_appendix]
    appendices = [reporter for reporter in reporters if reporter.is_appendix]
    # The plain `Reporter` is that of an analysis with nothing to say.
    if appendices and all(type(reporter) is Reporter for reporter in by_layer):
        by_layer, layers = [], layers[:1]

    if format == "csv":
        tables = (reporter.csv_rows(layers, picked) for reporter in by_layer or appendices)
        return "\n\n".join(as_csv(rows) for rows in tables if rows)
    if format == "json":
        records = []
        for reporter, layer in itertools.product(by_layer or appendices, layers):
            records += reporter.records(layer, picked)
        return json.dumps(records, indent=2)

    def body(reporters: Sequence[Reporter], layer: int) -> str:
        writers = (each.text if format == "text" else each.latex for each in reporters)
        return _paragraphs(write(layer, picked) for write in writers)

    sections = []
    for layer in layers if by_layer else []:
        if format == "text":
            text = body(by_layer, layer) or "Nothing was searched."
            sections.append(f"{notation.heading(contents.job, layer)}\n{text}")
        else:
            sections.append(f"{latex.heading(contents.job, layer)}\n\n{body(by_layer, layer)}")
    sections.append(body(appendices, layers[0]))
    if format == "text" and set(contents.job.names) & set(STANDARD_NAMES):
        sections.append(assumed_cooperation(contents.job.game))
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
