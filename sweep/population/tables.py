"""The population as text and LaTeX, for `show` and `explain`."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from sweep.config.job import Job
from sweep.inputs.words import format_count
from sweep.population import overview
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import MARK_MEANINGS, NEGLIGIBLE_FIXATION_ERROR, RANKS, Mark
from sweep.population.ties import tie_margin_text
from sweep.reporting import latex
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import MOST_LISTED, paragraph
from sweep.reporting.text_tables import TextTable, aligned, in_latex
from sweep.reporting.ties import MOST_NAMED, tied_names

NEAREST_PURE_NOTE = (
    "Each probabilistic strategy is counted as the pure strategy that plays its likeliest actions."
)

_MOST_ENTRIES = 65  # of a mean strategy
_MOST_ROWS = 24
_LEAST_SHOWN_ABUNDANCE = 1e-9  # a smaller one is within its error of 0
_FIRST_COLUMN_WIDTH = 0.4  # in LaTeX, as a fraction of the table's width


class _TablesAndNotes(NamedTuple):
    tables: list[TextTable]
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


def fixation_error_text(error: float) -> str:
    """Return a warning for fixation probabilities whose logarithms may be wrong by this much."""
    amount = f"up to {100 * math.expm1(error):.2g}%" if error < 1 / 2 else "a large factor"
    return (
        f"The rounding of the payoffs may change these fixation probabilities by {amount}. "
        "Lower selection or size."
    )


def text(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    """Return the population's part of `show` for one layer."""
    return "\n".join(_text_lines(maps.method, _layer_tables(maps, layer, chosen)))


def latex_tables(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> str:
    """Return the population's part of `show --format latex` for one layer."""
    tables, notes = _layer_tables(maps, layer, chosen)
    parts = [r"\noindent " + latex.escape(" ".join(_heading(maps.method)))]
    parts += [in_latex(table, _FIRST_COLUMN_WIDTH) for table in tables]
    parts += [r"\noindent " + latex.escape(note) for note in notes]
    return "\n\n".join(parts)


def explanation(method: Method, report: JsonObject) -> list[str]:
    """Return the population's lines of the text of `explain`, given its JSON."""
    invasion = report.get("invasion")
    chosen = [invasion["strategy"]] if invasion and report.get("plays", True) else []
    lines = _text_lines(method, _point_tables(method, report, chosen, most_others=RANKS))
    for key, value in report["population"].get("tied", {}).items():
        lines += ["", f"Here {key} = {value:.9g}."]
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
        lines += aligned(table)
    if invasion["fixation_error"] > NEGLIGIBLE_FIXATION_ERROR:
        lines.append(paragraph(fixation_error_text(invasion["fixation_error"])))
    return lines


def _text_lines(method: Method, content: _TablesAndNotes) -> list[str]:
    lines = _heading(method)
    for table in content.tables:
        lines += ["", *aligned(table)]
    return lines + [paragraph(note) for note in content.notes]


def _heading(method: Method) -> list[str]:
    strategies = method.settings.strategies_text(method.job)
    population = f"A population of {strategies}"
    if settings := settings_text(method):
        population += f": {', '.join(settings)}"
    description = method.description[0].upper() + method.description[1:]
    sentences = [f"{population}.", f"{description}."]
    if not method.job.strategies.is_listable:
        sentences.append("The class is too large to list, so there are no abundances.")
    elif method.settings.continuous:
        sentences.append(NEAREST_PURE_NOTE)
    return [paragraph(sentence) for sentence in sentences]


def _layer_tables(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> _TablesAndNotes:
    """Return a table of the means over the grid, and one of the strategies."""
    job = maps.contents.job
    if not job.axes:
        report = overview.at_grid_point(maps, layer, [])
        names = [job.name_of(strategy) for strategy in maps.chosen(chosen)]
        return _point_tables(maps.method, report, names, most_others=0 if names else _MOST_ROWS)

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

    tables, notes = [means], _unlisted_actions_note(job) + _unlisted_entries_note(job, report)
    if "strategies" in report:
        strategies, remarks = _strategies_over_grid(maps.method, report["strategies"], chosen)
        tables, notes = tables + strategies, notes + remarks
    for name, count in report["marks"].items():
        where = f"At {count:,} of {format_count(job.point_count, 'point')}"
        notes.append(mark_text(Mark[name.upper()], where))
    notes += [mark_text(mark, "In the invasion diagram") for mark in maps.invasion_marks([layer])]
    return _TablesAndNotes(tables, notes)


def _strategies_over_grid(
    method: Method, ranked: list[JsonObject], chosen: Sequence[str]
) -> _TablesAndNotes:
    if not chosen:
        ranked = sorted(ranked, key=lambda each: -each["leads_alone"] - each["leads_in_tie"])
    listed = ranked if chosen else ranked[:_MOST_ROWS]
    shares = {"leads_alone": "most abundant on"}
    notes = []
    if any(strategy["leads_in_tie"] for strategy in listed):
        shares["leads_in_tie"] = "tied for that on"
        notes.append(f"A tie is a difference {tie_margin_text(method)}.")
    strategies = [["strategy", *shares.values(), "average abundance", "highest"]]
    for strategy in listed:
        row = [strategy["name"], *(percent(strategy[key]) for key in shares)]
        for abundance in (strategy["average"], strategy["highest"]):
            row.append("not stored" if abundance is None else f"{abundance:.4g}")
        strategies.append(row)

    if unlisted := len(ranked) - len(listed):
        notes.append(f"{unlisted:,} more lead or reach 1% somewhere: see --format json.")
    return _TablesAndNotes([strategies], notes)


def _point_tables(
    method: Method, report: JsonObject, chosen: list[str], most_others: int
) -> _TablesAndNotes:
    """Return a table of the means at one point, and one of the top and the chosen strategies."""
    job = method.job
    means = [["mean", "value"]]
    for label, value, error in _labelled_means(job, report):
        means.append([label, f"{value:.9g}" if error is None else f"{value:.6g} +- {error:.2g}"])

    tables, notes = [means], _unlisted_actions_note(job) + _unlisted_entries_note(job, report)
    if "abundance" in report:
        tables.append(_abundance_table(report["abundance"], chosen, most_others))
        if report["tied_leaders"]:
            notes.append(_tie_text(method, report))
    if mark := report["population_mark"]:
        notes.append(mark_text(Mark[mark.upper()], "Here"))
    return _TablesAndNotes(tables, notes)


def _abundance_table(abundances: JsonObject, chosen: list[str], most_others: int) -> TextTable:
    present = [name for name, value in abundances.items() if value >= _LEAST_SHOWN_ABUNDANCE]
    strategies = [["strategy", "abundance"]]
    for name in dict.fromkeys([*present[:most_others], *chosen]):
        if name in present:
            strategies.append([name, f"{round(abundances[name], 9):.9g}"])
        elif name in abundances:
            strategies.append([name, "below 1e-9"])
        else:
            strategies.append([name, "not stored"])
    return strategies


def _tie_text(method: Method, report: JsonObject) -> str:
    """Return the sentence on which strategies tie for the lead at one point."""
    tied, count = report["tied_leaders"], method.job.strategies.size
    if len(tied) == count > MOST_NAMED:
        subject = f"All {count:,} strategies"
    elif len(report["abundance"]) < count and report["leader"][-1] in tied:
        subject = f"At least {len(tied):,} strategies"
    else:
        subject = tied_names(tied)
    return f"{subject} tie as most abundant, {tie_margin_text(method)}."


def _labelled_means(job: Job, report: JsonObject) -> Iterator[tuple[str, Any, Any]]:
    """Yield each mean's label, and the JSON of its value and of its standard error or None.

    The JSON is a number at one point, and a dict of statistics over a grid.
    """
    yield "payoff", report["mean_payoff"], report.get("mean_payoff_error")
    actions = _listed_actions(report["mean_action"])
    for name, verb, labels in (
        ("mean_action", "plays", actions),
        ("mean_environment", "time in", job.game.environments),
    ):
        errors = report.get(f"{name}_error", {})
        for label in labels:
            yield f"{verb} {label}", report[name][label], errors.get(label)
    if "mean_strategy" not in report:
        return
    if len(actions) == 2:
        actions = actions[:1]  # The second has the remaining probability.
    entries = zip(report["mean_strategy"], job.strategies.memory.entry_phrases, strict=False)
    for entry, phrase in islice(entries, _MOST_ENTRIES):
        values, errors = report["mean_strategy"][entry], report["mean_strategy_error"][entry]
        for action in actions:
            yield f"chance of {action} {phrase}".rstrip(), values[action], errors[action]


def _unlisted_entries_note(job: Job, report: JsonObject) -> list[str]:
    entries = job.strategies.memory.entry_count
    if "mean_strategy" not in report or entries <= _MOST_ENTRIES:
        return []
    return [f"Of {entries:,} entries, the first {_MOST_ENTRIES} are listed: see --format json."]


def _listed_actions(frequencies: JsonObject) -> list[str]:
    """Return all actions in the game's order or, if they are many, those that are played most."""

    def average(action: str) -> float:
        value = frequencies[action]
        return float(value["average"] if isinstance(value, dict) else value)

    if len(frequencies) <= MOST_LISTED:
        return list(frequencies)
    return sorted(frequencies, key=average, reverse=True)[:MOST_LISTED]


def _unlisted_actions_note(job: Job) -> list[str]:
    count = len(job.game.actions)
    if count <= MOST_LISTED:
        return []
    return [f"Of {count:,} actions, the {MOST_LISTED} most played are listed: see --format json."]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"


def _power_of_ten(exponent: float) -> str:
    """Format 10^exponent, which may be far below the smallest float."""
    return f"{10**exponent:.6g}" if exponent > -300 else f"10^{exponent:.1f}"
