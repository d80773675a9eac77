"""What `run`, `verify` and `explain` do about basins."""

from dataclasses import dataclass

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.basins import datasets, tasks, verify
from sweep.basins.reporter import who_takes_part
from sweep.basins.settings import BasinSettings
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.reporting.contents import JsonObject


@dataclass(frozen=True)
class BasinComputation(Computation):
    job: Job
    settings: BasinSettings

    def compute(self, run: Run) -> None:
        tasks.complete(self.job, self.settings, run)

    def write(self, run: Run, sink: Sink) -> None:
        datasets.write(self.job, self.settings, run, sink)

    def verify(self, verification: Verification) -> Findings:
        return verify.verify(verification, self.settings)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        return tasks.answer(query, self.settings, report["ess"])

    def explanation(self, report: JsonObject) -> list[str]:
        width, error = max(map(len, report["basin"]), default=0), report["basin_sampling_error"]
        return [
            who_takes_part(self.job),
            *(f"  {name:<{width}}  basin {share:.4f}" for name, share in report["basin"].items()),
            f"Basins are at epsilon = {report['basin_epsilon']}, with "
            f"{report['basin_undecided']:.4f} undecided"
            + (f" and a sampling error of up to {error:.2g}." if error else "."),
        ]
