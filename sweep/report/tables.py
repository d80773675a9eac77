"""The catalogue of a result as text, JSON, CSV or LaTeX."""

import csv
import io
import json
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.inputs.numbers import spell
from sweep.inputs.words import counted
from sweep.report import latex, notation
from sweep.report.notation import Shown
from sweep.store.contents import Contents
from sweep.store.source import PathLike, as_path

_WIDTH = 100
_LATEX_ROWS = 10  # to a tabular, so that a long catalogue can break across pages
_TEXT_COLUMNS = ("strategy", "strategy_name", "condition", "efficient_condition", "self_payoff")


def show(
    result: PathLike,
    format: str = "text",
    epsilon: object = None,
    strategy: Sequence[str] | None = None,
) -> str:
    contents = Contents(as_path(result, "result"))
    rows = contents.rows_of(strategy)
    # A strategy that was asked for is listed even in a layer where it is no ESS.
    chosen = {
        layer: [row for row in rows if strategy or contents["condition"][layer, row] != "false"]
        for layer in contents.layers(epsilon)
    }
    if format in ("text", "latex"):
        write = _text if format == "text" else _latex
        return "\n\n".join(
            write(contents, layer, contents.listed(chosen[layer])) for layer in chosen
        )
    records = [_record(contents, layer, row) for layer in chosen for row in chosen[layer]]
    return json.dumps(records, indent=2) if format == "json" else _csv(contents, records)


def summary(contents: Contents) -> str:
    """A result in one line."""
    stable = contents["phase_ess"]
    phases = len({row.tobytes() for row in stable})
    line = f"{counted(stable.shape[1], 'ESS')} in {counted(phases, 'combination')} on the grid"
    if contents.job.basins:
        every, some = [np.arange(axis.points) for axis in contents.job.axes], stable.sum(axis=1) > 0
        undecided = total = 0.0
        for layer in contents.layers(None):
            shares = contents.undecided(layer, every)[contents.phases(layer, every, some)]
            undecided, total = undecided + np.nansum(shares), total + np.isfinite(shares).sum()
        percent = 100 * undecided / max(total, 1)
        line += f"; {percent:.3g}% of starts undecided where there is an ESS"
    return line + "."


def layer_title(epsilon: Any) -> str:
    return f"epsilon = {spell(epsilon)}" if epsilon else "the limit of rare errors"


def _record(contents: Contents, layer: int, row: int) -> dict[str, Any]:
    frequencies = contents["action_frequency"][layer, row].tolist()
    texts = {
        name: contents[name][row] if contents[name].ndim == 1 else contents[name][layer, row]
        for name in _TEXT_COLUMNS
    }
    return (
        {"epsilon": float(contents["epsilon"][layer])}
        | texts
        | {"action_frequency": dict(zip(contents["action"], frequencies, strict=True))}
    )


def _csv(contents: Contents, records: list[dict[str, Any]]) -> str:
    def inert(text: str) -> str:
        """A spreadsheet would run a cell that begins like a formula."""
        return "'" + text if text.startswith(("=", "+", "-", "@")) else text

    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    frequencies = [f"action_frequency_{action}" for action in contents["action"]]
    writer.writerow(["epsilon", *_TEXT_COLUMNS, *frequencies])
    for record in records:
        texts = [inert(record[name]) for name in _TEXT_COLUMNS]
        writer.writerow([record["epsilon"], *texts, *record["action_frequency"].values()])
    return table.getvalue().removesuffix("\n")


def _facts(contents: Contents, layer: int, row: int) -> list[Shown]:
    """Where the strategy is an ESS, where it is efficient, its payoff and its actions."""
    job, record = contents.job, _record(contents, layer, row)
    shares = {a: notation.frequency(x) for a, x in record["action_frequency"].items() if x}
    return [
        notation.condition(record["condition"], job.swept, job.box),
        notation.condition(record["efficient_condition"], job.swept, job.box),
        notation.payoff(record["self_payoff"], job.swept, is_series=not job.epsilons[layer]),
        Shown(
            ", ".join(f"{action} {share.text}" for action, share in shares.items()),
            any(share.rounded for share in shares.values()),
        ),
    ]


def _region_name(contents: Contents, layer: int, column: str, row: int) -> str:
    """The name of a region that one strategy defines, if its condition is this very one."""
    text, alike = contents[column][layer, row], []
    for name, region in contents.job.regions.items():
        defining = region.ess + region.efficient
        single = len(defining) == 1 and not region.not_ess + region.not_efficient
        if single and text != "false" and defining[0] in contents.catalogue:
            their_column = "condition" if region.ess else "efficient_condition"
            their_row = contents.catalogue.index(defining[0])
            if (their_column, their_row) == (column, row):
                return f"({name}) "
            # In a zoom, unrelated regions may both fill the box.
            if contents[their_column][layer, their_row] == text != "true":
                alike.append(f"({name}) ")
    return alike[0] if len(alike) == 1 else ""


def _text(contents: Contents, layer: int, rows: list[int]) -> str:
    job = contents.job
    total = int((contents["condition"][layer] != "false").sum())
    ranges = [f"{spell(axis.low)} < {axis.name} < {spell(axis.high)}" for axis in job.axes]
    ranges += [f"{name} = {spell(value)}" for name, value in job.fixed.items()]
    lines = [
        f"{job.game.name}, {layer_title(job.epsilons[layer])}, {', '.join(ranges)}",
        f"{counted(total, 'ESS')} among {job.strategies.size:,} {job.strategies.name} strategies",
    ]
    if job.strategies.memory and rows:
        lines.append(_wrapped("Actions follow ", " ".join(job.strategies.observations)))
    for row in rows:
        name, actions = contents["strategy_name"][row], contents["strategy"][row]
        title = actions if name == actions else f"{name}: {actions}"
        lines += ["", f"{title}  (#{contents.catalogue[row]})"]
        regions = [_region_name(contents, layer, name, row) for name in _TEXT_COLUMNS[2:4]]
        for heading, prefix, fact in zip(
            ("ESS", "efficient", "payoff", "plays"),
            [*regions, "", ""],
            _facts(contents, layer, row),
            strict=True,
        ):
            mark = "  [rounded]" if fact.rounded else ""
            lines.append(_wrapped(f"  {heading:<10}", prefix + fact.text + mark))
    return "\n".join(lines)


def _wrapped(heading: str, text: str) -> str:
    """Break a long line, between inequalities if it has them."""
    if " and " in text:
        text = text.replace(" ", "\0").replace("\0and\0", " and\0").replace("\0or\0", " or\0")
    indent = " " * len(heading)
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=heading,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def _latex(contents: Contents, layer: int, rows: list[int]) -> str:
    columns = [
        ("Strategy", 0.2),
        ("ESS", 0.24),
        ("Efficient", 0.22),
        ("Payoff", 0.22),
        ("Plays", 0.12),
    ]
    cells, rounded = [], False
    for row in rows:
        name, actions = contents["strategy_name"][row], contents["strategy"][row]
        facts = _facts(contents, layer, row)
        texts = [*(latex.mathematics(fact.text) for fact in facts[:3]), latex.escape(facts[3].text)]
        marks = [r"$^\dagger$" if fact.rounded else "" for fact in facts]
        rounded |= any(marks)
        title = latex.escape(actions if name == actions else f"{name}: {actions}")
        cells.append([title, *(text + mark for text, mark in zip(texts, marks, strict=True))])
    epsilon = contents.job.epsilons[layer]
    rate = rf"$\epsilon = {spell(epsilon)}$" if epsilon else r"$\epsilon \to 0$"
    parts = [rf"\noindent {latex.escape(contents.job.game.name)}, {rate}"]
    for start in range(0, max(len(cells), 1), _LATEX_ROWS):
        parts.append(latex.tabular(columns, cells[start : start + _LATEX_ROWS]))
    return "\n\n".join(parts + [r"\noindent $^\dagger$Rounded."] * rounded)
