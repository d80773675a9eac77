"""What `show` says about the payoffs of pairs: their table, at the middle of the grid."""

from collections.abc import Sequence
from fractions import Fraction

from sweep.analysis.reporter import Reporter
from sweep.errors import InputError
from sweep.inputs.numbers import format_number, toml_value
from sweep.inputs.words import format_count
from sweep.model.play import json_error_rate
from sweep.payoffs import tables
from sweep.payoffs.ranking import too_many_text
from sweep.payoffs.settings import OTHER_RATES, PayoffSettings
from sweep.payoffs.stored import middle_of_grid, stored_ranking
from sweep.reporting import latex, notation
from sweep.reporting.contents import Contents, JsonObject, Picked

_OTHER_POINTS = "This is the middle of the grid. For another point, use sweep explain --at."


class PayoffReporter(Reporter):
    """The payoffs have an error rate of their own, so the layer that it is given plays no part."""

    is_appendix = True

    def __init__(self, contents: Contents, settings: PayoffSettings) -> None:
        super().__init__(contents)
        self._job = contents.job
        self._settings = settings

    def summary(self) -> str:
        return f"the payoffs of {format_count(self._job.strategies.size**2, 'pair')}"

    def text(self, layer: int, picked: Picked) -> str:
        job, point = self._job, middle_of_grid(self._job, self._settings)
        ranking = stored_ranking(self.contents, point, picked.strategies)
        if ranking is None:
            return notation.paragraph(too_many_text(job))
        rate = notation.error_rate_title(self._settings.epsilon)
        lines = [", ".join([job.game.name, rate, *self._equations(point)])]
        if point:
            lines.append(_OTHER_POINTS)
        if len(job.epsilons) > 1:
            lines.append(OTHER_RATES)
        lines += tables.text_lines(job, ranking.top(notation.MOST_LISTED).record())
        return "\n".join(lines)

    def latex(self, layer: int, picked: Picked) -> str:
        job, point = self._job, middle_of_grid(self._job, self._settings)
        ranking = stored_ranking(self.contents, point, picked.strategies)
        if ranking is None:
            return r"\noindent " + latex.escape(too_many_text(job))
        rate = notation.error_rate_title(self._settings.epsilon, notation.IN_LATEX)
        parts = [latex.escape(job.game.name), rate, *map(latex.mathematics, self._equations(point))]
        body = tables.latex_tables(job, ranking.top(notation.MOST_LISTED).record())
        return rf"\noindent {', '.join(parts)}" + f"\n\n{body}"

    def records(self, layer: int, picked: Picked) -> list[JsonObject]:
        point = middle_of_grid(self._job, self._settings)
        ranking = stored_ranking(self.contents, point, picked.strategies)
        if ranking is None:
            raise InputError(f"{self.contents.file.path}: {too_many_text(self._job)}")
        at = {name: toml_value(value) for name, value in {**point, **self._settings.held}.items()}
        epsilon = json_error_rate(self._settings.epsilon)
        return [{"epsilon": epsilon, "at": at, "payoffs": ranking.record()}]

    def csv_rows(self, layers: Sequence[int], picked: Picked) -> list[list[object]]:
        (record,) = self.records(0, picked)
        table = record["payoffs"]
        against = [f"against_{name}" for name in table["strategies"]]
        rows: list[list[object]] = [
            ["epsilon", *record["at"], "strategy", "rank", "mean_score", *against]
        ]
        columns = (table[key] for key in ("strategies", "rank", "mean_score", "matrix"))
        for name, rank, score, payoffs in zip(*columns, strict=True):
            rows.append([record["epsilon"], *record["at"].values(), name, rank, score, *payoffs])
        return rows

    def _equations(self, point: dict[str, Fraction]) -> list[str]:
        """Return "name = value" for the swept parameters, and then for the fixed ones."""
        swept = {name: format_number(x) for name, x in {**point, **self._settings.held}.items()}
        return [f"{name} = {value}" for name, value in (swept | self._job.constants).items()]
