"""The population as text and LaTeX, for `show` and `explain`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.config.job import Job
from sweep.inputs.words import format_count
from sweep.population import overview
from sweep.population.maps import PopulationMaps, chosen_strategies
from sweep.population.method import Method
from sweep.population.outcome import MARK_CODES, MARK_MEANINGS, RANKS, Mark
from sweep.reporting import latex
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import wrapped

NEAREST_PURE_NOTE = (
    "Each probabilistic strategy is counted as the pure strategy that plays its likeliest actions."
)

_MOST_ROWS = 24
_LEAST_SHOWN_ABUNDANCE = 1e-9  # a smaller one is within its error of 0
_FIRST_COLUMN_WIDTH = 0.4  # in LaTeX, as a fraction of the table's width

_TextTable = list[list[str]]
"""Rows of cells, with the headings first."""


class _TablesAndNotes(NamedTuple):
    tables: list[_TextTable]
    notes: list[str]


def settings_text(method: Method) -> list[str]:
    """Return "key = value" for each setting but `invasion`, with commas in large counts."""
    settings = []
    for key, value in method.settings.config(method.job).items():
        if key == "invasion":
            continue
        is_count = isinstance(value, int) and key != "seed"
        settings.append(f"{key} = {value:,}" if is_count else f"{key} = {value}")
    return settings


def mark_text(mark: Mark, where: str) -> str:
    """Return what is doubtful and the remedy, after words such as "Here" or "At 3 points"."""
    meaning, remedy = MARK_MEANINGS[mark]
    return f"{where}, {meaning}. {remedy}"


def summary(maps: PopulationMaps) -> str:
    """Return which strategy is the most abundant at most points, and a warning for each mark."""
    job, grid = maps.contents.job, maps.contents.whole_grid
    points_led = np.zeros(job.strategies.size, np.int64)
    mark_counts = np.zeros(MARK_CODES, np.int64)
    for layer in maps.contents.layers(None):
        np.add.at(points_led, maps.most_abundant(layer, grid), 1)
        np.add.at(mark_counts, maps.read_dataset("population_mark", layer, grid), 1)

    leader = f"{job.name_of(int(points_led.argmax()))} is most abundant"
    if maps.method.settings.continuous:
        leader = f"rounded to pure strategies, {leader}"
    if points_led.max() < points_led.sum():
        leader += f" at {_percent(points_led.max() / points_led.sum())} of points"
    warnings = [
        mark_text(mark, f"at {format_count(int(mark_counts[mark]), 'point')}").removesuffix(".")
        for mark in MARK_MEANINGS
        if mark_counts[mark]
    ]
    return "; ".join([leader, *warnings])


def text(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    """Return the population's part of `show` for one layer."""
    return "\n".join(_text_lines(maps.method, _layer_tables(maps, layer, chosen)))


def latex_tables(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    """Return the population's part of `show --format latex` for one layer."""
    tables, notes = _layer_tables(maps, layer, chosen)
    parts = [r"\noindent " + _latex_cell(" ".join(_heading(maps.method)))]
    for headings, *rows in tables:
        others = len(headings) - 1
        widths = [_FIRST_COLUMN_WIDTH] + [round((1 - _FIRST_COLUMN_WIDTH) / others, 3)] * others
        columns = list(zip(map(_latex_cell, headings), widths, strict=True))
        parts.append(latex.tabular(columns, [list(map(_latex_cell, row)) for row in rows]))
    parts += [r"\noindent " + _latex_cell(note) for note in notes]
    return "\n\n".join(parts)


def explanation(method: Method, report: JsonObject) -> list[str]:
    """Return the population's lines of the text of `explain`, given its JSON."""
    invasion = report.get("invasion")
    chosen = [invasion["strategy"]] if invasion else []
    lines = _text_lines(method, _point_tables(method.job, report, chosen, most_others=RANKS))
    if not invasion:
        return lines
    for key, verb in (("invaded_by", "is invaded by"), ("invades", "invades")):
        count, likeliest = invasion[key]["favoured"], invasion[key]["likeliest"]
        if not likeliest:
            continue
        others = "1 strategy" if count == 1 else f"{count:,} strategies"
        lines += ["", f"{invasion['strategy']} {verb} {others} more often than by drift."]
        table = [["likeliest", "fixation", "relative to 1/N"]]
        for other in likeliest:
            logarithms = other["log10_fixation"], other["log10_relative"]
            table.append([other["strategy"], *map(_power_of_ten, logarithms)])
        lines += _aligned(table)
    return lines


def _text_lines(method: Method, content: _TablesAndNotes) -> list[str]:
    lines = _heading(method)
    for table in content.tables:
        lines += ["", *_aligned(table)]
    return lines + [wrapped("", note) for note in content.notes]


def _heading(method: Method) -> list[str]:
    strategies = method.settings.strategies_text(method.job)
    population = f"A population of {strategies}"
    if settings := settings_text(method):
        population += f": {', '.join(settings)}"
    description = method.description[0].upper() + method.description[1:]
    sentences = [f"{population}.", f"{description}."]
    if method.settings.continuous:
        sentences.append(NEAREST_PURE_NOTE)
    return [wrapped("", sentence) for sentence in sentences]


def _layer_tables(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> _TablesAndNotes:
    """Return a table of the means over the grid, and one of the strategies."""
    job = maps.contents.job
    if not job.axes:
        report = overview.at_point(maps.method, maps.members, maps.outcome(layer, []))
        names = [job.name_of(strategy) for strategy in chosen_strategies(job, chosen)]
        return _point_tables(job, report, names, most_others=0 if names else _MOST_ROWS)

    report = overview.over_layer(maps, layer, chosen)
    headings = ["over the grid", *overview.STATISTICS]
    if maps.method.settings.steps:
        headings.append("standard error up to")
    means = [headings]
    for label, statistics, error in _labelled_means(job, report):
        row = [label, *(f"{statistics[key]:.6g}" for key in overview.STATISTICS)]
        if error:
            row.append(f"{error['highest']:.2g}")
        means.append(row)

    listed = report["strategies"] if chosen else report["strategies"][:_MOST_ROWS]
    strategies = [["strategy", "most abundant on", "average abundance", "highest"]]
    for strategy in listed:
        row = [strategy["name"], _percent(strategy["leads"])]
        for abundance in (strategy["average"], strategy["highest"]):
            row.append("not stored" if abundance is None else f"{abundance:.4g}")
        strategies.append(row)

    notes = []
    if unlisted := len(report["strategies"]) - len(listed):
        notes.append(f"{unlisted:,} more reach 1% somewhere: see --format json.")
    for name, count in report["marks"].items():
        where = f"At {count:,} of {format_count(job.point_count, 'point')}"
        notes.append(mark_text(Mark[name.upper()], where))
    return _TablesAndNotes([means, strategies], notes)


def _point_tables(
    job: Job, report: JsonObject, chosen: list[str], most_others: int
) -> _TablesAndNotes:
    """Return a table of the means at one point, and one of the top and the chosen strategies."""
    means = [["mean", "value"]]
    for label, value, error in _labelled_means(job, report):
        means.append([label, f"{value:.9g}" if error is None else f"{value:.6g} +- {error:.2g}"])

    abundances = report["abundance"]
    present = [name for name, value in abundances.items() if value >= _LEAST_SHOWN_ABUNDANCE]
    strategies = [["strategy", "abundance"]]
    for name in dict.fromkeys([*present[:most_others], *chosen]):
        if name in present:
            strategies.append([name, f"{round(abundances[name], 9):.9g}"])
        elif name in abundances:
            strategies.append([name, "below 1e-9"])
        else:
            strategies.append([name, "not stored"])
    mark = report["population_mark"]
    notes = [mark_text(Mark[mark.upper()], "Here")] if mark else []
    return _TablesAndNotes([means, strategies], notes)


def _labelled_means(job: Job, report: JsonObject) -> Iterator[tuple[str, Any, Any]]:
    """Yield each mean's label, and the JSON of its value and of its standard error or None.

    The JSON is a number at one point, and a dict of statistics over a grid.
    """
    yield "payoff", report["mean_payoff"], report.get("mean_payoff_error")
    for name, verb in (("mean_action", "plays"), ("mean_environment", "time in")):
        errors = report.get(f"{name}_error", {})
        for label, value in report.get(name, {}).items():
            yield f"{verb} {label}", value, errors.get(label)
    if "mean_strategy" not in report:
        return
    entries = zip(report["mean_strategy"], job.strategies.state_space.entry_phrases, strict=False)
    for entry, phrase in entries:
        values, errors = report["mean_strategy"][entry], report["mean_strategy_error"][entry]
        actions = list(values)
        if len(actions) == 2:
            actions = actions[:1]  # The second has the remaining probability.
        for action in actions:
            yield f"chance of {action} {phrase}".rstrip(), values[action], errors[action]


def _aligned(table: _TextTable) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _latex_cell(cell: str) -> str:
    if re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", cell):
        return latex.mathematics(cell)
    return latex.escape(cell).replace("+-", r"$\pm$")


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"


def _power_of_ten(exponent: float) -> str:
    """Format 10^exponent, which may be far below the smallest float."""
    return f"{10**exponent:.6g}" if exponent > -300 else f"10^{exponent:.1f}"
