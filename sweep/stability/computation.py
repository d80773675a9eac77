"""What `run`, `verify` and `explain` do about stability."""

from dataclasses import dataclass

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Audit, Findings
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.reporting.contents import JsonObject
from sweep.stability import datasets, inquiry, tasks, verdicts, verify
from sweep.stability.settings import stability_of


@dataclass(frozen=True)
class StabilityComputation(Computation):
    job: Job

    def compute(self, run: Run) -> None:
        tasks.complete(self.job, run)

    def write(self, run: Run, sink: Sink) -> None:
        datasets.write(self.job, run, sink)

    def verify(self, verification: Audit) -> Findings:
        return verify.verify(verification)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        return {"stability": stability_of(self.job).notion.key} | inquiry.answer(query)

    def explanation(self, report: JsonObject) -> list[str]:
        return verdicts.explanation(self.job, report)
