"""One layer's catalogue as text, LaTeX or JSON records, and wording that other reports share."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.config.job import Job
from sweep.model.play import json_error_rate
from sweep.model.strategies.history import HistoryMemory
from sweep.reporting import latex, notation
from sweep.reporting.contents import JsonObject, Picked
from sweep.reporting.notation import MOST_LISTED, DisplayText, wrapped
from sweep.stability.notions import MAX_MIXED, Notion
from sweep.stability.residents import members_of
from sweep.stability.stored import NOWHERE, StabilityContents
from sweep.stability.truncation import PayoffTruncation

if TYPE_CHECKING:
    from sweep.stability.without_errors import SearchWithoutErrors

NEEDS_ERRORS = 'It is stable only with errors: with epsilon = "none" it is not stable'
"""The start of a sentence, which goes on to say where."""

_LATEX_ROWS = 10  # to a tabular, so that a long catalogue can break across pages
_ROUNDED_SIGN = r"$^\dagger$"
_NEEDS_ERRORS_SIGN = r"$^\ddagger$"
_RATES_AMONG_MANY = 3
_LONGEST_RATE = 200  # characters of an action's formula, beyond which it is not shown

_LONGEST_BESIDE_A_NAME = 120  # characters


def none_found(job: Job, notion: Notion) -> str:
    """Return the sentence, without its full stop, that says that nothing is stable."""
    return f"{notion.none_found} among {job.strategies_text}{mixed_ess_hint(job, notion, '; ')}"


def mixed_ess_hint(job: Job, notion: Notion, before: str) -> str:
    """Return `before` and the advice to try mixtures, or nothing if they were tried."""
    if notion.key == "mixed":
        return ""
    hint = f'{before}stability = "mixed" finds stable mixtures'
    return f"{hint} of a list of up to {MAX_MIXED}" if job.strategies.size > MAX_MIXED else hint


class _Description(NamedTuple):
    """What the text and the LaTeX table say about one resident."""

    title: str
    region: DisplayText
    efficient_region: DisplayText
    payoff: DisplayText
    action_rates: dict[str, DisplayText]
    shares: dict[str, DisplayText]
    """Empty for a single strategy."""
    needs_errors: bool


class Listing:
    """The residents of one layer. One that was picked is listed even if it is not stable there."""

    def __init__(self, stored: StabilityContents, layer: int, picked: Picked) -> None:
        self._stored = stored
        self._job = stored.job
        self._layer = layer
        self._is_stable = stored["condition"][layer] != NOWHERE
        self._region_heading = "Nash" if stored.notion.key == "nash" else "ESS"
        rows = stored.rows_of(picked.strategies, strict=picked.must_be_stable)
        self._rows = rows if picked.strategies else [row for row in rows if self._is_stable[row]]

    def records(self) -> list[JsonObject]:
        """Return the items of `show --format json`, with the exact formulas."""
        return [self._record(row) for row in self._rows]

    def text(self) -> str:
        """Return the text of `show`, in which long formulas are rounded."""
        lines = self._introduction()
        for row in self._stored.in_display_order(self._rows):
            lines += ["", *self._paragraph(row)]
        return "\n".join(lines)

    def latex(self) -> str:
        """Return the tables of `show --format latex`."""
        columns = [  # each with its share of the line's width
            ("Strategy", 0.2),
            (self._region_heading, 0.24),
            ("Efficient", 0.22),
            ("Payoff", 0.22),
            ("Plays", 0.12),
        ]
        descriptions = [self._describe(row) for row in self._stored.in_display_order(self._rows)]
        table = [_latex_cells(description) for description in descriptions]
        strategies = latex.escape(self._job.strategies_text)
        parts = [rf"\noindent {self._stored.notion.heading} among {strategies}"]
        if not self._is_stable.any():
            parts.append(rf"\noindent {latex.escape(none_found(self._job, self._stored.notion))}.")
        for start in range(0, len(table), _LATEX_ROWS):
            parts.append(latex.tabular(columns, table[start : start + _LATEX_ROWS]))
        if any(_ROUNDED_SIGN in cell for cells in table for cell in cells):
            parts.append(rf"\noindent {_ROUNDED_SIGN}Rounded.")
        if any(description.needs_errors for description in descriptions):
            parts.append(rf"\noindent {_NEEDS_ERRORS_SIGN}Stable only with errors.")
        return "\n\n".join(parts)

    def _introduction(self) -> list[str]:
        job, notion = self._job, self._stored.notion
        count = int(self._is_stable.sum())
        if count:
            lines = [
                f"{notion.counted(count)} among {job.strategies_text}",
                notion.meaning,
                "It is efficient where no other one that is stable there earns more in self-play.",
            ]
            if job.play(self._layer).in_rare_error_limit:
                lines.append("Where payoffs tie without errors, their terms in epsilon decide.")
            if any(axis.listed for axis in job.axes):  # whose round values often meet a border
                lines.append("A point on a border counts as outside. `sweep explain` settles it.")
        else:
            lines = [f"{notion.none_found} among {job.strategies_text}"]
            if hint := mixed_ess_hint(job, notion, "Hint: "):
                lines.append(hint)
        spelled = [self._stored.row_residents[row] for row in self._rows if self._is_spelled(row)]
        return lines + _spelling_lines(job, spelled)

    def _is_spelled(self, row: int) -> bool:
        """Whether a resident's title gives its entries. A name stands alone if they are long."""
        name, entries = self._stored["strategy_name"][row], self._stored["strategy"][row]
        return bool(name == entries or len(entries) <= _LONGEST_BESIDE_A_NAME)

    def _paragraph(self, row: int) -> list[str]:
        description, resident = self._describe(row), self._stored.row_residents[row]
        is_strategy = resident < self._job.strategies.size
        lines = [
            f"{description.title}  (#{resident})" if is_strategy else description.title,
            _text_line(self._region_heading, description.region, self._tag("condition", row)),
            _text_line(
                "efficient", description.efficient_region, self._tag("efficient_condition", row)
            ),
            _text_line("payoff", description.payoff),
            _text_line("plays", _joined(description.action_rates)),
        ]
        if description.shares:
            lines.append(_text_line("shares", _joined(description.shares)))
        if description.needs_errors:
            lines.append(f"  {NEEDS_ERRORS} in some or all of this region.")
        return lines

    def _record(self, row: int) -> JsonObject:
        stored, cell = self._stored, (self._layer, row)
        rates = [None if math.isnan(x) else x for x in stored["action_frequency"][cell].tolist()]
        record: JsonObject = {
            "epsilon": json_error_rate(self._job.epsilons[self._layer]),
            "strategy": stored["strategy"][row],
            "strategy_name": stored["strategy_name"][row],
            "condition": stored["condition"][cell],
            "efficient_condition": stored["efficient_condition"][cell],
            "self_payoff": stored["self_payoff"][cell],
            "action_frequency": dict(zip(stored["action"], rates, strict=True)),
        }
        if "action_formula" in stored.file.tables:
            formulas = stored["action_formula"][cell]
            record["action_formula"] = dict(zip(stored["action"], formulas, strict=True))
        if stored.residents.mixed:
            record["mix"] = stored.mix(self._layer, row)
        return record | {"stability": stored.notion.key, "owed_to_errors": self._needs_errors(row)}

    def _describe(self, row: int) -> _Description:
        stored, job, cell = self._stored, self._job, (self._layer, row)
        name, entries = stored["strategy_name"][row], stored["strategy"][row]
        is_truncated = self._truncation.is_truncated(stored.row_residents[row])
        return _Description(
            title=f"{name}: {entries}" if name != entries and self._is_spelled(row) else str(name),
            region=notation.condition(stored["condition"][cell], job.axes),
            efficient_region=notation.condition(stored["efficient_condition"][cell], job.axes),
            payoff=notation.formula(stored["self_payoff"][cell], job.swept, is_truncated),
            action_rates=self._action_rates(row),
            shares=self._shares(row),
            needs_errors=self._needs_errors(row),
        )

    def _action_rates(self, row: int) -> dict[str, DisplayText]:
        """Return the rate of each action that is played, as a number or else as a formula.

        If many are played, only the largest rates are given, and then how many more there are.
        """
        stored = self._stored
        frequencies = stored["action_frequency"][self._layer, row].tolist()
        rates = {}
        for n, (action, frequency) in enumerate(zip(stored["action"], frequencies, strict=True)):
            if frequency == 0:
                continue
            if not math.isnan(frequency):
                rates[action] = notation.frequency(frequency)
            elif "action_formula" in stored.file.tables:
                formula = stored["action_formula"][self._layer, row, n]
                if len(formula) <= _LONGEST_RATE:
                    rates[action] = notation.formula(formula, self._job.swept)
                else:
                    rates[action] = DisplayText("varies")
        played = {action: rate for action, rate in rates.items() if rate.text not in ("", "0")}
        if len(played) <= MOST_LISTED:
            return played
        # A rate that varies is NaN, and comes first.
        sizes = dict(zip(stored["action"], np.nan_to_num(frequencies, nan=1), strict=True))
        largest = sorted(played, key=sizes.__getitem__, reverse=True)[:_RATES_AMONG_MANY]
        others = f"and {len(played) - len(largest):,} more"
        return {action: played[action] for action in largest} | {others: DisplayText("")}

    def _shares(self, row: int) -> dict[str, DisplayText]:
        mix = self._stored.mix(self._layer, row) if self._stored.residents.mixed else {}
        if len(mix) <= 1:
            return {}
        return {name: notation.formula(share, self._job.swept) for name, share in mix.items()}

    def _needs_errors(self, row: int) -> bool:
        if not self._job.strategies.have_one_node or not self._is_stable[row]:
            return False
        region = self._stored.formula("condition", self._layer, row)
        return self._without_errors.needs_errors(self._stored.row_residents[row], region)

    def _tag(self, dataset: str, row: int) -> str:
        """Return "(name) " if a named region is the one in this dataset and row, and otherwise "".

        Only a region that one resident defines counts. It is this row's own if there is one, and
        otherwise the only one that has the same formula.
        """
        stored = self._stored
        formula = stored[dataset][self._layer, row]
        if formula == NOWHERE:
            return ""
        with_same_formula = []
        for name, region in stored.settings.regions.items():
            defining = region.ess + region.efficient
            if len(defining) != 1 or region.not_ess or region.not_efficient:
                continue
            if defining[0] not in stored.row_residents:
                continue
            its_dataset = "condition" if region.ess else "efficient_condition"
            its_row = stored.row_residents.index(defining[0])
            if its_dataset == dataset and its_row == row:
                return f"({name}) "
            # In a zoom, unrelated regions may both fill the box.
            if formula != "true" and stored[its_dataset][self._layer, its_row] == formula:
                with_same_formula.append(name)
        return f"({with_same_formula[0]}) " if len(with_same_formula) == 1 else ""

    @cached_property
    def _truncation(self) -> PayoffTruncation:
        return PayoffTruncation(self._job.play(self._layer), self._job.stage_payoffs)

    @cached_property
    def _without_errors(self) -> "SearchWithoutErrors":
        # This imports the whole search, which is slow, and which only matrix games need.
        from sweep.stability.without_errors import SearchWithoutErrors

        job, play = self._job, self._job.play(self._layer)
        return SearchWithoutErrors(play, job.stage_payoffs, job.box, self._stored.notion)


def _spelling_lines(job: Job, residents: Iterable[int]) -> list[str]:
    """Return the lines that say how to read the entries of these residents' strategies."""
    strategies, lines = job.strategies, []
    members = (member for each in residents for member in members_of(each, strategies.size))
    for number in np.unique(strategies.memory_numbers(list(members))):
        memory = strategies.memories[number]
        if not isinstance(memory, HistoryMemory):
            lines.append("A machine is written from its start on, as state: action (seen > next).")
        elif memory.remembers or memory.sees_environment:
            whose = "Actions" if memory == strategies.memory else f"In {memory.class_name}, actions"
            lines.append(wrapped(f"{whose} follow ", memory.order_of_entries))
            if None in memory.written_entries.values():
                lines.append("A dash (-) marks a case that cannot occur.")
    return list(dict.fromkeys(lines))


def _text_line(heading: str, value: DisplayText, tag: str = "") -> str:
    rounded = "  [rounded]" if value.rounded else ""
    return wrapped(f"  {heading:<10}", f"{tag}{value.text}{rounded}")


def _joined(values: dict[str, DisplayText]) -> DisplayText:
    text = ", ".join(f"{name} {value.text}".rstrip() for name, value in values.items())
    return DisplayText(text, any(value.rounded for value in values.values()))


def _latex_cells(description: _Description) -> list[str]:
    title = latex.escape(description.title)
    if description.needs_errors:
        title += _NEEDS_ERRORS_SIGN
    if description.shares:
        title += f" ({_latex_list(description.shares)}){_footnote(_joined(description.shares))}"
    formulas = description.region, description.efficient_region, description.payoff
    return [
        title,
        *(latex.mathematics(formula.text) + _footnote(formula) for formula in formulas),
        _latex_list(description.action_rates) + _footnote(_joined(description.action_rates)),
    ]


def _latex_list(values: dict[str, DisplayText]) -> str:
    return ", ".join(
        f"{latex.escape(name)} {latex.mathematics(value.text)}" for name, value in values.items()
    )


def _footnote(value: DisplayText) -> str:
    """Return the footnote sign that follows a rounded value, and nothing for an exact one."""
    return _ROUNDED_SIGN if value.rounded else ""
