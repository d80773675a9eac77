"""What `run`, `verify` and `explain` do about stability."""

from dataclasses import dataclass

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.reporting.contents import JsonObject
from sweep.stability import datasets, explanation, point_query, tasks, verify
from sweep.stability.settings import stability_of


@dataclass(frozen=True)
class StabilityComputation(Computation):
    """Hands each command to the module that carries it out."""

    job: Job

    def compute(self, run: Run) -> None:
        tasks.complete(self.job, run)

    def write(self, run: Run, sink: Sink) -> None:
        datasets.write(self.job, run, sink)

    def verify(self, verification: Verification) -> Findings:
        return verify.verify(verification)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        return {"stability": stability_of(self.job).notion.key} | point_query.answer(query)

    def explanation(self, report: JsonObject) -> list[str]:
        return explanation.explanation(self.job, report)
