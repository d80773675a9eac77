"""The population as text and LaTeX, for `show` and `explain`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.config.job import Job
from sweep.inputs.words import format_count
from sweep.population import overview
from sweep.population.maps import PopulationMaps, chosen_strategies
from sweep.population.method import Method
from sweep.population.outcome import MARK_MEANINGS, RANKS, Mark
from sweep.reporting import latex
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import wrapped

Table = list[list[str]]
"""Headings first."""

NEAREST_PURE_NOTE = "A probabilistic strategy counts for the pure one with its likeliest actions."

_MOST_ROWS = 24
_VANISHING = 1e-9  # an abundance within its error bound of 0


def settings_text(method: Method) -> list[str]:
    """Counts have their thousands marked."""
    return [
        f"{key} = {value:{',' if isinstance(value, int) and key != 'seed' else ''}}"
        for key, value in method.settings.config(method.job).items()
        if key != "invasion"
    ]


def mark_text(mark: Mark, where: str) -> str:
    meaning, cure = MARK_MEANINGS[mark]
    return f"{where}, {meaning}. {cure}"


def summary(maps: PopulationMaps) -> str:
    job = maps.contents.job
    leads, marks = np.zeros(job.strategies.size, np.int64), np.zeros(256, np.int64)
    for layer in maps.contents.layers(None):
        every = maps.contents.whole_grid
        np.add.at(leads, maps.most_abundant(layer, every), 1)
        np.add.at(marks, maps.whole("population_mark", layer, every), 1)
    share = (
        "" if leads.sum() == leads.max() else f" at {_percent(leads.max() / leads.sum())} of points"
    )
    warnings = [
        mark_text(mark, f"at {format_count(int(marks[mark]), 'point')}").removesuffix(".")
        for mark in MARK_MEANINGS
        if marks[mark]
    ]
    rounded = "rounded to pure strategies, " * maps.method.settings.continuous
    leader = f"{rounded}{job.name_of(int(leads.argmax()))} is most abundant{share}"
    return "; ".join([leader, *warnings])


def text(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    tables, notes = _layer(maps, layer, chosen)
    lines = [*_heading(maps.method), *(line for table in tables for line in ["", *_aligned(table)])]
    return "\n".join([*lines, *(wrapped("", note) for note in notes)])


def latex_tables(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    def cell(words: str) -> str:
        if re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", words):
            return latex.mathematics(words)
        return latex.escape(words).replace("+-", r"$\pm$")

    tables, notes = _layer(maps, layer, chosen)
    parts = [r"\noindent " + cell(" ".join(_heading(maps.method)))]
    for headings, *rows in tables:
        shares = [0.4, *[round(0.6 / (len(headings) - 1), 3)] * (len(headings) - 1)]
        columns = list(zip(map(cell, headings), shares, strict=True))
        parts.append(latex.tabular(columns, [list(map(cell, row)) for row in rows]))
    return "\n\n".join([*parts, *(r"\noindent " + cell(note) for note in notes)])


def explanation(method: Method, report: JsonObject) -> list[str]:
    invasion = report.get("invasion")
    tables, notes = _point(method.job, report, [invasion["strategy"]] if invasion else [], RANKS)
    lines = [*_heading(method), *(line for table in tables for line in ["", *_aligned(table)])]
    lines += [wrapped("", note) for note in notes]
    for side, verb in (("invaded_by", "is invaded by"), ("invades", "invades")):
        if invasion and invasion[side]["likeliest"]:
            count = invasion[side]["favoured"]
            others = f"{count:,} {'strategy' if count == 1 else 'strategies'}"
            lines += ["", f"{invasion['strategy']} {verb} {others} more often than by drift."]
            rows = [
                [each["strategy"], _tiny(each["log10_fixation"]), _tiny(each["log10_relative"])]
                for each in invasion[side]["likeliest"]
            ]
            lines += _aligned([["likeliest", "fixation", "relative to 1/N"], *rows])
    return lines


def _heading(method: Method) -> list[str]:
    settings = ", ".join(settings_text(method))
    sentences = [
        f"A population of {method.settings.among(method.job)}{': ' * bool(settings)}{settings}.",
        f"{method.description[0].upper()}{method.description[1:]}.",
        *[NEAREST_PURE_NOTE] * method.settings.continuous,
    ]
    return [wrapped("", sentence) for sentence in sentences]


def _layer(
    maps: PopulationMaps, layer: int, chosen: Sequence[str]
) -> tuple[list[Table], list[str]]:
    job = maps.contents.job
    if not job.axes:
        report = overview.at_point(maps.method, maps.members, maps.outcome(layer, []))
        names = [job.name_of(each) for each in chosen_strategies(job, chosen)]
        return _point(job, report, names, 0 if names else _MOST_ROWS)

    report = overview.over_layer(maps, layer, chosen)
    spans = overview.SPAN
    means = [
        ["over the grid", *spans, *["standard error up to"] * bool(maps.method.settings.steps)]
    ]
    for label, span, error in _means(job, report):
        errors = [f"{error['highest']:.2g}"] if error else []
        means.append([label, *(f"{span[key]:.6g}" for key in spans), *errors])

    listed = report["strategies"] if chosen else report["strategies"][:_MOST_ROWS]
    strategies = [["strategy", "most abundant on", "average abundance", "highest"]]
    for each in listed:
        shares = ("not stored" if each[key] is None else f"{each[key]:.4g}" for key in spans[1:])
        strategies.append([each["name"], _percent(each["leads"]), *shares])
    notes = [
        mark_text(Mark[name.upper()], f"At {count:,} of {format_count(job.point_count, 'point')}")
        for name, count in report["marks"].items()
    ]
    if left := len(report["strategies"]) - len(listed):
        notes.insert(0, f"{left:,} more reach 1% somewhere: see --format json.")
    return [means, strategies], notes


def _point(
    job: Job, report: JsonObject, chosen: list[str], most: int
) -> tuple[list[Table], list[str]]:
    means = [["mean", "value"]]
    for label, value, error in _means(job, report):
        means.append([label, f"{value:.9g}" if error is None else f"{value:.6g} +- {error:.2g}"])
    shares = report["abundance"]
    strategies = [["strategy", "abundance"]]
    present = [name for name, share in shares.items() if share >= _VANISHING]
    for name in dict.fromkeys([*present[:most], *chosen]):
        if name not in present:
            strategies.append([name, "below 1e-9" if name in shares else "not stored"])
        else:
            strategies.append([name, f"{round(shares[name], 9):.9g}"])
    mark = report["population_mark"]
    return [means, strategies], [mark_text(Mark[mark.upper()], "Here")] if mark else []


def _means(job: Job, report: JsonObject) -> Iterator[tuple[str, Any, Any]]:
    """Each mean in words, with its entry of the report and that of its error."""
    yield "payoff", report["mean_payoff"], report.get("mean_payoff_error")
    for name, verb in (("mean_action", "plays"), ("mean_environment", "time in")):
        for label, value in report.get(name, {}).items():
            yield f"{verb} {label}", value, report.get(f"{name}_error", {}).get(label)
    entries = report.get("mean_strategy", {}).items()
    for (entry, chances), occasion in zip(
        entries, job.strategies.state_space.entry_phrases, strict=False
    ):
        for action in list(chances)[: 1 if len(chances) == 2 else None]:
            error = report["mean_strategy_error"][entry][action]
            yield f"chance of {action} {occasion}".rstrip(), chances[action], error


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _tiny(log10: float) -> str:
    """A positive number that may be far below the smallest float."""
    return f"{10**log10:.6g}" if log10 > -300 else f"10^{log10:.1f}"
