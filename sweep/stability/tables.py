"""The catalogue of a result as text, LaTeX, JSON records or a sheet."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from sweep.config.job import Job
from sweep.inputs.words import format_count
from sweep.model.play import json_error_rate
from sweep.reporting import latex, notation
from sweep.reporting.contents import Contents, JsonObject, Picked
from sweep.reporting.notation import DisplayText, wrapped
from sweep.stability.notions import MAX_MIXED, Notion
from sweep.stability.settings import stability_of
from sweep.stability.stored import StabilityContents
from sweep.stability.truncation import PayoffTruncation

if TYPE_CHECKING:
    from sweep.stability.without_errors import Errorless

OWED = 'It owes its place to errors: with epsilon = "none" it does not stand'

_LATEX_ROWS = 10  # to a tabular, so that a long catalogue can break across pages
_TEXT_COLUMNS = ("strategy", "strategy_name", "condition", "efficient_condition", "self_payoff")
_LONGEST_RATES = 200  # characters


def summary(contents: Contents) -> str:
    stable, notion = contents["phase_ess"], stability_of(contents.job).notion
    if not stable.shape[1]:
        return none_found(contents.job, notion)
    phases = len({row.tobytes() for row in stable})
    where = f" in {format_count(phases, 'combination')} on the grid" * bool(contents.job.axes)
    return notion.counted(stable.shape[1]) + where


def none_found(job: Job, notion: Notion) -> str:
    return f"{notion.none_found} among {job.strategies_text}{mixed_ess_hint(job, notion, '; ')}"


def mixed_ess_hint(job: Job, notion: Notion, before: str) -> str:
    """Where to look next if there is no ESS."""
    few = f" of a list of up to {MAX_MIXED}" * (job.strategies.size > MAX_MIXED)
    return f'{before}stability = "mixed" finds stable mixtures{few}' * (notion.key == "ess")


def sheet(contents: Contents, layers: Sequence[int], picked: Picked) -> list[list[object]]:
    tables, actions = contents.file.tables, contents["action"]
    headings = ["epsilon", *_TEXT_COLUMNS, *(f"action_frequency_{each}" for each in actions)]
    headings += [f"action_formula_{each}" for each in actions if "action_formula" in tables]
    headings += ["mix"] * ("mix" in tables) + ["stability"] * (contents.job.format_version > 1)
    rows: list[list[object]] = [list(headings)]
    for layer in layers:
        for record in Listing(contents, layer, picked).records():
            for name in ("action_frequency", "action_formula"):
                record |= {f"{name}_{key}": value for key, value in record.get(name, {}).items()}
            shares = record.get("mix", {}).items()
            record["mix"] = "; ".join(f"{name}: {share}" for name, share in shares)
            rows.append([record[heading] for heading in headings])
    return rows


class Listing:
    """One layer's residents. One that was asked for is listed even where it does not stand."""

    def __init__(self, contents: Contents, layer: int, picked: Picked) -> None:
        self.stored = stored = StabilityContents(contents)
        self.job = contents.job
        self.layer = layer
        self.stands = stored["condition"][layer] != "false"
        rows = stored.rows_of(picked.strategies, strict=picked.must_be_stable)
        self.rows = [row for row in rows if picked.strategies or self.stands[row]]

    def records(self) -> list[JsonObject]:
        return list(map(self._record, self.rows))

    def text(self) -> str:
        job, stored, notion = self.job, self.stored, self.stored.notion
        total, state_space = int(self.stands.sum()), job.strategies.state_space
        lines = [
            f"{notion.counted(total) if total else notion.none_found} among {job.strategies_text}"
        ]
        lines += (
            [notion.meaning] if total else filter(None, [mixed_ess_hint(job, notion, "Hint: ")])
        )
        lines += ["It is efficient where none that stands beside it earns more."] * bool(total)
        if total and job.play(self.layer).in_rare_error_limit:
            lines.append("Where payoffs tie without errors, their terms in epsilon decide.")
        if (state_space.memory or state_space.sees_environment) and self.rows:
            order = "opening | " * state_space.has_opening + " ".join(state_space.written_entries)
            lines.append(wrapped("Actions follow ", order))
            lines += ["A - stands for what cannot occur."] * (
                None in state_space.written_entries.values()
            )
        for row in stored.in_display_order(self.rows):
            resident = stored.row_residents[row]
            index = f"  (#{resident})" * (resident < job.strategies.size)
            lines += ["", self._title(row) + index]
            tags = [self._region_name(name, row) for name in _TEXT_COLUMNS[2:4]]
            for n, (heading, fact) in enumerate(self._facts(row).items()):
                text = (tags[n] if n < 2 else "") + fact.text + "  [rounded]" * fact.rounded
                lines.append(wrapped(f"  {heading:<10}", text))
            lines += [f"  {OWED} on all of this region."] * self._owes(row)
        return "\n".join(lines)

    def latex(self) -> str:
        shares = {
            "Strategy": 0.2,
            self._heading: 0.24,
            "Efficient": 0.22,
            "Payoff": 0.22,
            "Plays": 0.12,
        }
        cells, rounded, owed = [], False, False
        for row in self.stored.in_display_order(self.rows):
            facts, owes = self._facts(row), self._owes(row)
            texts = [latex.mathematics(facts[key].text) for key in list(facts)[:3]]
            texts.append(self._latex_pairs(self._rates(row)))
            marks = [r"$^\dagger$" * fact.rounded for fact in list(facts.values())[:4]]
            title = latex.escape(self._title(row)) + r"$^\ddagger$" * owes
            if "shares" in facts:
                title += f" ({self._latex_pairs(self._shares(row))})"
                title += r"$^\dagger$" * facts["shares"].rounded
            rounded |= any(fact.rounded for fact in facts.values())
            owed |= owes
            cells.append([title, *(text + mark for text, mark in zip(texts, marks, strict=True))])
        parts = [
            rf"\noindent {self.stored.notion.heading} among {latex.escape(self.job.strategies_text)}"
        ]
        for start in range(0, max(len(cells), 1), _LATEX_ROWS):
            parts.append(latex.tabular(list(shares.items()), cells[start : start + _LATEX_ROWS]))
        parts += [r"\noindent $^\dagger$Rounded."] * rounded
        return "\n\n".join(parts + [r"\noindent $^\ddagger$Owes its place to errors."] * owed)

    @property
    def _heading(self) -> str:
        return "Nash" if self.stored.notion.key == "nash" else "ESS"

    @cached_property
    def _remainders(self) -> PayoffTruncation:
        return PayoffTruncation(self.job.play(self.layer), self.job.stage_payoffs)

    @cached_property
    def _errorless(self) -> "Errorless":
        from sweep.stability.without_errors import (
            Errorless,  # the whole search, which is slow to import
        )

        job = self.job
        return Errorless(job.play(self.layer), job.stage_payoffs, job.box, self.stored.notion)

    def _owes(self, row: int) -> bool:
        if self.job.strategies.state_space.node_count > 1 or not self.stands[row]:
            return False
        region = self.stored.formula("condition", self.layer, row)
        return self._errorless.is_missed(self.stored.row_residents[row], region)

    def _title(self, row: int) -> str:
        name, actions = self.stored["strategy_name"][row], self.stored["strategy"][row]
        return str(actions if name == actions else f"{name}: {actions}")

    def _record(self, row: int) -> JsonObject:
        stored, place = self.stored, (self.layer, row)
        numbers = [None if math.isnan(x) else x for x in stored["action_frequency"][place].tolist()]
        record: JsonObject = {"epsilon": json_error_rate(self.job.epsilons[self.layer])}
        record |= {name: stored[name][place[2 - stored[name].ndim :]] for name in _TEXT_COLUMNS}
        record["action_frequency"] = dict(zip(stored["action"], numbers, strict=True))
        if "action_formula" in stored.file.tables:
            formulas = stored["action_formula"][place]
            record["action_formula"] = dict(zip(stored["action"], formulas, strict=True))
        if stored.residents.mixed:
            record["mix"] = stored.mix(*place)
        return record | {"stability": stored.notion.key, "owed_to_errors": self._owes(row)}

    def _facts(self, row: int) -> dict[str, DisplayText]:
        stored, job, place = self.stored, self.job, (self.layer, row)
        is_series = self._remainders.is_truncated(stored.row_residents[row])
        facts = {
            self._heading: notation.condition(stored["condition"][place], job.axes),
            "efficient": notation.condition(stored["efficient_condition"][place], job.axes),
            "payoff": notation.formula(stored["self_payoff"][place], job.swept, is_series),
            "plays": _joined(self._rates(row)),
        }
        return facts | ({"shares": _joined(shares)} if len(shares := self._shares(row)) > 1 else {})

    def _rates(self, row: int) -> dict[str, DisplayText]:
        stored, rates = self.stored, {}
        numbers = stored["action_frequency"][self.layer, row].tolist()
        for n, (action, rate) in enumerate(zip(stored["action"], numbers, strict=True)):
            if not math.isnan(rate):
                rates[action] = notation.frequency(rate)
            elif "action_formula" in stored.file.tables:
                text = stored["action_formula"][self.layer, row, n]
                fits = len(text) <= _LONGEST_RATES
                rates[action] = (
                    notation.formula(text, self.job.swept) if fits else DisplayText("varies")
                )
        return {action: rate for action, rate in rates.items() if rate.text not in ("", "0")}

    def _shares(self, row: int) -> dict[str, DisplayText]:
        mix = self.stored.mix(self.layer, row) if self.stored.residents.mixed else {}
        return {name: notation.formula(share, self.job.swept) for name, share in mix.items()}

    @staticmethod
    def _latex_pairs(values: dict[str, DisplayText]) -> str:
        return ", ".join(
            f"{latex.escape(k)} {latex.mathematics(x.text)}" for k, x in values.items()
        )

    def _region_name(self, column: str, row: int) -> str:
        """The name of a region that one strategy defines, if its condition is this very one."""
        stored, layer = self.stored, self.layer
        text, alike = stored[column][layer, row], []
        for name, region in stored.settings.regions.items():
            defining = region.ess + region.efficient
            single = len(defining) == 1 and not region.not_ess + region.not_efficient
            if single and text != "false" and defining[0] in stored.row_residents:
                their_column = "condition" if region.ess else "efficient_condition"
                their_row = stored.row_residents.index(defining[0])
                if (their_column, their_row) == (column, row):
                    return f"({name}) "
                # In a zoom, unrelated regions may both fill the box.
                if stored[their_column][layer, their_row] == text != "true":
                    alike.append(f"({name}) ")
        return alike[0] if len(alike) == 1 else ""


def _joined(values: dict[str, DisplayText]) -> DisplayText:
    text = ", ".join(f"{name} {value.text}" for name, value in values.items())
    return DisplayText(text, any(value.rounded for value in values.values()))
