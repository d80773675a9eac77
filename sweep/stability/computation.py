"""What `run`, `verify` and `explain` do about stability."""

from dataclasses import dataclass

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.reporting.contents import JsonObject
from sweep.stability import datasets, explanation, point_query, tasks, verdict, verify
from sweep.stability.settings import NO_SEARCH, stability_of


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


@dataclass(frozen=True)
class RecordOfNoSearch(Computation):
    """What a job with stability = "none" stores, and its verdict on a single strategy."""

    job: Job

    def compute(self, run: Run) -> None:
        """There are no tasks."""

    def write(self, run: Run, sink: Sink) -> None:
        sink.attributes({"stability": NO_SEARCH})

    def verify(self, verification: Verification) -> Findings:
        comparison = DatasetComparison(verification.contents)
        self.write(verification.run, comparison)
        return Findings(faults=comparison.findings.faults, report={"layers": []})

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        keys = {} if query.strategy is None else verdict.without_search(query)
        return {"stability": NO_SEARCH} | keys

    def explanation(self, report: JsonObject) -> list[str]:
        return explanation.verdict_lines(self.job, report) if "status" in report else []
