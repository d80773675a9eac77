"""What `run`, `verify` and `explain` do about a population."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.arrays import Indices
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.population import overview, tables, tasks, verify
from sweep.population.invasion import invasions
from sweep.population.maps import chosen_strategies
from sweep.population.method import Method
from sweep.population.outcome import MOST_MEMBERS
from sweep.population.payoffs import clear_device_cache
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.reporting.contents import JsonObject
from sweep.stability.settings import StabilitySettings
from sweep.stability.tasks import layers_of, stable_residents


@dataclass(frozen=True)
class PopulationComputation(Computation):
    method: Method

    def compute(self, run: Run) -> None:
        job = self.method.job
        tasks.compute(self.method, _members(job, _stable_in_run(job, run)), run)

    def write(self, run: Run, sink: Sink) -> None:
        job = self.method.job
        tasks.write(self.method, _members(job, _stable_in_run(job, run)), run, sink)

    def verify(self, verification: Verification) -> Findings:
        job, stable = self.method.job, verification.contents.file.tables.get("strategy", ())
        found = (job.strategies.find(each, {}, "strategy") for each in stable)
        return verify.verify(self.method, _members(job, found), verification)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        method, job, settings = self.method, self.method.job, self.method.settings
        points = PointBatch.at(job, settings, 0, query.point)
        asked = [] if query.strategy is None else chosen_strategies(job, [query.strategy])
        members = _members(job, chain(asked, map(job.find_strategy, report.get("ess", ()))))
        try:
            outcome = solver_of(method).solve(points, members)
        finally:
            clear_device_cache()
        found = overview.at_point(method, members, outcome)
        found["population"] = {"method": method.description, "settings": settings.config(job)}
        if not settings.infinite:
            found["invasion"] = invasions(points, asked[0] if asked else int(outcome.leader[0, 0]))
        return found

    def explanation(self, report: JsonObject) -> list[str]:
        return tables.explanation(self.method, report)


def _members(job: Job, others: Iterable[int]) -> Indices:
    """Whose abundance is stored. `others` is not read if all are."""
    if job.strategies.size <= MOST_MEMBERS:
        return np.arange(job.strategies.size)
    return np.array(sorted({*job.names.values(), *others}), np.int64)


def _stable_in_run(job: Job, run: Run) -> Iterator[int]:
    if job.find(StabilitySettings):
        yield from stable_residents(layers_of(job, run))
