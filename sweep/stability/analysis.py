"""The keys `stability` and [regions], and the hooks of their analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from sweep.analysis.contents import Contents
from sweep.analysis.protocol import Analysis, Cost, Findings, Question, Report
from sweep.arrays import Indices
from sweep.config.job import Job
from sweep.grid import Tiling
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.stability import reach
from sweep.stability.notions import NOTIONS, Notion
from sweep.stability.regions import NamedRegion, read_regions
from sweep.stability.residents import Residents

if TYPE_CHECKING:
    from sweep.analysis.audit import Audit
    from sweep.drawing.canvas import Draw
    from sweep.drawing.exhibits import Family, Field
    from sweep.drawing.view import View
    from sweep.engine.checkpoint import Run
    from sweep.engine.writer import Sink


def label_tiling(job: Job) -> Tiling:
    """Tiles are the same on every device, so that checkpoints and files are too."""
    return Tiling.of_grid(job.axes, 512)


@dataclass(frozen=True)
class Stability(Analysis):
    """Every job has this analysis. Under `none` it only records that nothing was searched."""

    name = "label"
    keys = ("stability", "regions")

    notion: Notion
    regions: Mapping[str, NamedRegion]
    typed_as_in_1: bool

    @classmethod
    def of(cls, job: Job) -> Self:
        found = job.find(cls)
        assert found
        return found

    @classmethod
    def read(cls, file: Section, job: Job) -> Self:
        where = file.where("stability")
        notion = NOTIONS[
            words.choose(file.values.get("stability", "ess"), NOTIONS, "notion", where)
        ]
        if notion.key == "none" and file.section("regions").values:
            raise file.error("regions", 'with stability = "none" there are none. Remove the table.')
        if notion.key != "none":
            reach.check_reach(job, notion, where)
        if notion.key == "mixed":
            job.reserve(["mix"], 'stability = "mixed"', where)
        if notion.key != "none" and has_formulas(job, notion):
            job.reserve(["action_formula"], "action rates that vary over the grid", where)
        residents = Residents(job, notion.key == "mixed")
        regions, typed_as_in_1 = read_regions(file.section("regions"), residents)
        return cls(notion, regions, typed_as_in_1 and "stability" not in file)

    @property
    def searches(self) -> bool:
        return self.notion.key != "none"

    @property
    def in_release_1(self) -> bool:
        return self.typed_as_in_1

    def residents(self, job: Job) -> Residents:
        return Residents(job, self.notion.key == "mixed")

    def config(self, job: Job) -> dict[str, object]:
        regions = {name: each.config(self.residents(job)) for name, each in self.regions.items()}
        return {"regions": regions} | (
            {} if self.notion.key == "ess" else {"stability": self.notion.key}
        )

    def cost(self, job: Job) -> Cost:
        if not self.searches:
            return Cost()
        layers, strategies = range(len(job.epsilons)), job.strategies
        return Cost(
            tiles=len(layers) * len(label_tiling(job)),
            memory=32 * strategies.size * strategies.layout.length,
            disk=len(layers) * job.points / 50,
            seconds=sum(reach.search_seconds(job.play(n)) + job.points * 1.5e-8 for n in layers),
        )

    def compute(self, job: Job, run: "Run") -> None:
        from sweep.stability import tasks

        if self.searches:
            tasks.complete(job, run)

    def write(self, job: Job, run: "Run", sink: "Sink") -> None:
        from sweep.stability import datasets

        if job.format_version > 1:
            sink.attributes({"stability": self.notion.key})
        if self.searches:
            datasets.write(job, run, sink)

    def verify(self, audit: "Audit") -> Findings:
        from sweep.stability import check

        return check.verify(audit)

    def among(self, job: Job) -> str:
        return job.among if self.searches else ""

    def summary(self, contents: Contents) -> str:
        from sweep.stability import tables

        return tables.summary(contents) if self.searches else ""

    def text(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        from sweep.stability import tables

        return tables.Listing(contents, layer, strategies).text() if self.searches else ""

    def latex(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        from sweep.stability import tables

        return tables.Listing(contents, layer, strategies).latex() if self.searches else ""

    def records(self, contents: Contents, layer: int, strategies: Sequence[str]) -> list[Report]:
        from sweep.stability import tables

        return tables.Listing(contents, layer, strategies).records() if self.searches else []

    def sheet(
        self, contents: Contents, layers: Sequence[int], strategies: Sequence[str]
    ) -> list[list[object]]:
        from sweep.stability import tables

        return tables.sheet(contents, layers, strategies) if self.searches else []

    def at(self, contents: Contents, layer: int, indices: Sequence[Indices]) -> Report:
        from sweep.stability.stored import Phases

        return Phases(contents).at(layer, indices) if self.searches else {}

    def check_question(self, question: Question) -> None:
        if question.strategy is not None:
            self.residents(question.job).find(question.strategy, "--strategy")

    def explain(self, question: Question, report: Report) -> Report:
        from sweep.stability import inquiry

        return {"stability": self.notion.key} | (inquiry.answer(question) if self.searches else {})

    def explanation(self, job: Job, report: Report) -> list[str]:
        from sweep.stability import verdicts

        return verdicts.explanation(job, report) if self.searches else []

    def figures(self, view: "View") -> dict[str, "Draw | None"]:
        from sweep.stability.figures import hooks

        return hooks.figures(view) if self.searches else {}

    def exhibits(self, view: "View") -> list["Family | Field"]:
        from sweep.stability.figures import hooks

        return hooks.exhibits(view) if self.searches else []

    def cast(self, view: "View") -> list[str]:
        from sweep.stability.figures import hooks

        return hooks.cast(view) if self.searches else []


def has_formulas(job: Job, notion: Notion) -> bool:
    """Whether how often a resident plays each action can depend on the point."""
    return bool(job.play(0).variables) or (notion.key == "mixed" and bool(job.axes))
