"""The hooks of the analysis [population]."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Self

import numpy as np

from sweep.analysis.contents import Contents
from sweep.analysis.protocol import Analysis, Cost, Findings, Question, Report
from sweep.arrays import Indices
from sweep.config.job import Job
from sweep.cores import cores
from sweep.errors import InputError
from sweep.inputs.section import Section
from sweep.model.play import plain_rate
from sweep.population import overview, tables
from sweep.population.finite.method import ExactChain
from sweep.population.maps import Maps, picked
from sweep.population.method import Method
from sweep.population.outcome import MOST_MEMBERS, RANKS, dataset_axes
from sweep.population.points import Points
from sweep.population.replicator.method import Replicator
from sweep.population.settings import VARIABLES, Settings, read_settings
from sweep.population.sheet import sheet
from sweep.population.simulation.method import Simulation
from sweep.stability.analysis import Stability

if TYPE_CHECKING:
    from sweep.analysis.audit import Audit
    from sweep.drawing.canvas import Draw
    from sweep.drawing.exhibits import Family, Field
    from sweep.drawing.view import View
    from sweep.engine.checkpoint import Run
    from sweep.engine.writer import Sink

MAX_POINTS = 2**22

_TYPICAL_MEMBERS = 32
_INVASION_NAMES = ("resident", "mutant", "invasion_strategy", "invasion_abundance", "fixation")


@dataclass(frozen=True)
class Population(Analysis):
    name = "population"
    keys = ("population",)
    variables = VARIABLES
    lists_any_strategy = True

    settings: Settings

    @classmethod
    def read(cls, file: Section, job: Job) -> Self | None:
        if "population" not in file:
            return None
        table = file.section("population")
        if job.points > MAX_POINTS:
            raise table.error(
                None,
                f"the grid has {job.points:,} points; with a population the limit is "
                f"{MAX_POINTS:,}. Use fewer.",
            )
        settings = read_settings(table, job)
        datasets = dataset_axes(job, settings)
        names = [*datasets, *(axis for axes in datasets.values() for axis in axes), "member_name"]
        names += _INVASION_NAMES * (settings.invasion is not None)
        job.reserve(names, "[population]", table.where())
        return cls(settings)

    def method(self, job: Job) -> Method:
        if self.settings.infinite:
            return Replicator(job, self.settings)
        return (Simulation if self.settings.steps else ExactChain)(job, self.settings)

    def config(self, job: Job) -> dict[str, object]:
        return {"population": self.settings.config(job)}

    def cost(self, job: Job) -> Cost:
        method, layers = self.method(job), len(job.epsilons)
        effort, tiles = method.cost(), layers * len(method.tiling())
        count, busy = job.strategies.size, min(cores(), tiles)
        values = (count if count <= MOST_MEMBERS else _TYPICAL_MEMBERS) + 2 * RANKS + 8
        return Cost(
            tiles=tiles,
            memory=effort.shared + busy * effort.memory,
            # The values are in the checkpoint, and then in the file.
            disk=effort.disk + 2 * 8 * layers * job.points * values,
            seconds=cores() * (effort.startup + layers * job.points * effort.seconds / busy),
        )

    def compute(self, job: Job, run: "Run") -> None:
        from sweep.population import tasks

        tasks.compute(self.method(job), _members(job, _stable_in_run(job, run)), run)

    def write(self, job: Job, run: "Run", sink: "Sink") -> None:
        from sweep.population import tasks

        tasks.write(self.method(job), _members(job, _stable_in_run(job, run)), run, sink)

    def verify(self, audit: "Audit") -> Findings:
        from sweep.population import check

        job, stable = audit.contents.job, audit.contents.file.tables.get("strategy", ())
        found = (job.strategies.find(each, {}, "strategy") for each in stable)
        return check.verify(self.method(job), _members(job, found), audit)

    def among(self, job: Job) -> str:
        return self.settings.among(job)

    def summary(self, contents: Contents) -> str:
        return tables.summary(maps_of(contents))

    def text(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        return tables.text(maps_of(contents), layer, strategies)

    def latex(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        return tables.latex_tables(maps_of(contents), layer, strategies)

    def records(self, contents: Contents, layer: int, strategies: Sequence[str]) -> list[Report]:
        found = overview.over_layer(maps_of(contents), layer, strategies)
        return [{"epsilon": plain_rate(contents.job.epsilons[layer]), "population": found}]

    def sheet(
        self, contents: Contents, layers: Sequence[int], strategies: Sequence[str]
    ) -> list[list[object]]:
        return sheet(maps_of(contents), layers, strategies)

    def at(self, contents: Contents, layer: int, indices: Sequence[Indices]) -> Report:
        maps = maps_of(contents)
        return overview.at_point(maps.method, maps.members, maps.outcome(layer, indices))

    def explain(self, question: Question, report: Report) -> Report:
        from sweep.population.invasion import invasions
        from sweep.population.payoffs import release_tensors

        job, method = question.job, self.method(question.job)
        points = Points.at(job, self.settings, 0, question.point)
        asked = [] if question.strategy is None else picked(job, [question.strategy])
        members = _members(job, chain(asked, map(job.find_strategy, report.get("ess", ()))))
        try:
            outcome = method.solve(points, members)
        finally:
            release_tensors()
        found = overview.at_point(method, members, outcome)
        found["population"] = {"method": method.description, "settings": self.settings.config(job)}
        if not self.settings.infinite:
            found["invasion"] = invasions(points, asked[0] if asked else int(outcome.leader[0, 0]))
        return found

    def explanation(self, job: Job, report: Report) -> list[str]:
        return tables.explanation(self.method(job), report)

    def figures(self, view: "View") -> dict[str, "Draw | None"]:
        from sweep.population.figures import kinds

        return kinds.figures(maps_of(view.contents))

    def exhibits(self, view: "View") -> list["Family | Field"]:
        from sweep.population.figures import kinds

        return [*kinds.exhibits(maps_of(view.contents), view)]

    def cast(self, view: "View") -> list[str]:
        from sweep.population.figures import kinds

        return kinds.cast(maps_of(view.contents), view)


def maps_of(contents: Contents) -> Maps:
    if (population := contents.job.find(Population)) is None:
        raise InputError(
            f"{contents.file.path}: holds no population. Run its job with a table [population], "
            "such as size = 100."
        )
    return Maps(contents, population.method(contents.job))


def _members(job: Job, others: Iterable[int]) -> Indices:
    """Whose abundance is stored. `others` is not read if all are."""
    if job.strategies.size <= MOST_MEMBERS:
        return np.arange(job.strategies.size)
    return np.array(sorted({*job.names.values(), *others}), np.int64)


def _stable_in_run(job: Job, run: "Run") -> Iterator[int]:
    from sweep.stability import tasks

    if Stability.of(job).searches:
        yield from tasks.residents_of(tasks.layers_of(job, run))
