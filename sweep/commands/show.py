"""A result as text, LaTeX, JSON or CSV."""

import csv
import io
import json
from collections.abc import Sequence

from sweep.analysis import latex, notation
from sweep.inputs.files import PathLike, as_path
from sweep.job import open_result


def show(
    result: PathLike,
    format: str = "text",
    epsilon: object = None,
    strategy: Sequence[str] | None = None,
) -> str:
    contents = open_result(as_path(result, "result"))
    job, layers, picked = contents.job, contents.layers(epsilon), strategy or ()
    if format == "csv":
        sheets = (analysis.sheet(contents, layers, picked) for analysis in job.analyses)
        return "\n\n".join(map(as_csv, filter(None, sheets)))
    if format == "json":
        parts = (each.records(contents, layer, picked) for each in job.analyses for layer in layers)
        return json.dumps([record for part in parts for record in part], indent=2)

    def section(layer: int) -> str:
        hooks = [each.text if format == "text" else each.latex for each in job.analyses]
        body = "\n\n".join(filter(None, (hook(contents, layer, picked) for hook in hooks)))
        if format == "text":
            return f"{notation.heading(job, layer)}\n{body or 'Nothing was searched.'}"
        return f"{latex.heading(job, layer)}\n\n{body}"

    return "\n\n".join(map(section, layers))


def as_csv(rows: Sequence[Sequence[object]]) -> str:
    def inert(cell: object) -> object:
        """A spreadsheet would run a cell that begins like a formula."""
        return (
            f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
        )

    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return table.getvalue().removesuffix("\n")
