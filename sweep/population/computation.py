"""What `run`, `verify` and `explain` do about a population."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.arrays import Indices, Int
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.population import overview, tables, tasks
from sweep.population.invasion import invasion_report
from sweep.population.method import Method
from sweep.population.outcome import MOST_MEMBERS, Mark
from sweep.population.payoffs import clear_device_cache
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.reporting.contents import JsonObject
from sweep.stability.settings import StabilitySettings, chosen_strategies
from sweep.stability.tasks import layers_of, stable_residents


@dataclass(frozen=True)
class PopulationComputation(Computation):
    """It chooses the members, and leaves the rest to `tasks`, `verify` and the method's solver."""

    method: Method

    def compute(self, run: Run) -> None:
        job = self.method.job
        tasks.compute(self.method, _members(job, _stable_strategies(job, run)), run)

    def write(self, run: Run, sink: Sink) -> None:
        job = self.method.job
        tasks.write(self.method, _members(job, _stable_strategies(job, run)), run, sink)

    def newer_values(self, run: Run) -> set[str]:
        return {Mark.UNSTABLE.name} if tasks.finds_unstable(self.method, run) else set()

    def verify(self, verification: Verification) -> Findings:
        from sweep.population import verify  # It loads every solver and SciPy, which slows a run.

        job = self.method.job
        spellings = verification.contents.file.tables.get("strategy", ())
        stable = (job.strategies.find(text, {}, "strategy") for text in spellings)
        return verify.verify(self.method, _members(job, stable), verification)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        method, job, settings = self.method, self.method.job, self.method.settings
        points = PointBatch.at(job, settings, 0, query.point)
        chosen = chosen_strategies(job, query.playing)
        stable = map(job.find_strategy, report.get("ess", ()))
        members = _members(job, itertools.chain(chosen, stable))
        try:
            outcome = solver_of(method).solve(points, members)
        finally:
            clear_device_cache()
        size = np.full(1, np.inf) if settings.infinite else points.size
        keys = overview.at_point(method, members, outcome, size)
        keys["population"] = {"method": method.description, "settings": settings.config(job)}
        if settings.tied:
            keys["population"]["tied"] = {key: points.setting(key).item() for key in settings.tied}
        if not settings.infinite and job.strategies.is_listable:
            strategy = chosen[0] if chosen else int(outcome.leader[0, 0])
            keys["invasion"] = invasion_report(points, query.non_player or strategy)
        return keys

    def explanation(self, report: JsonObject) -> list[str]:
        return tables.explanation(self.method, report)


def _members(job: Job, others: Iterable[int]) -> Int[Indices, " member"]:
    """Return every strategy if there are few, and else the named ones and these others.

    `others` may be a generator, which is run only in the second case. A class that is too large to
    list has no members.
    """
    if job.strategies.size <= MOST_MEMBERS:
        return np.arange(job.strategies.size)
    if not job.strategies.is_listable:
        return np.zeros(0, np.int64)
    return np.array(sorted({*job.names.values(), *others}), np.int64)


def _stable_strategies(job: Job, run: Run) -> Iterator[int]:
    """Yield the strategies that this run's search, if it has one, found stable somewhere."""
    if job.find(StabilitySettings):
        yield from stable_residents(layers_of(job, run))
