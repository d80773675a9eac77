"""What `run`, `verify` and `explain` do about basins."""

from dataclasses import dataclass

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Findings, Verification
from sweep.basins import datasets, tasks, verify
from sweep.basins.reporter import basin_lines, who_takes_part
from sweep.basins.settings import BasinSettings
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.model.play import json_error_rate
from sweep.reporting.contents import JsonObject
from sweep.stability.tasks import layers_of


@dataclass(frozen=True)
class BasinComputation(Computation):
    """Computes, stores, verifies and explains the basins of one job."""

    job: Job
    settings: BasinSettings

    def compute(self, run: Run) -> None:
        layers = layers_of(self.job, run)
        run.complete(tasks.simplex_tasks(layers, self.settings), "Simplex")
        run.complete(tasks.tile_tasks(layers, self.settings), "Basin tiles")

    def write(self, run: Run, sink: Sink) -> None:
        datasets.write(self.job, self.settings, run, sink)

    def verify(self, verification: Verification) -> Findings:
        return verify.verify(verification, self.settings)

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        shares = tasks.shares_at_point(query, self.settings, report["ess"])
        *strategy_shares, undecided = shares.tolist()
        is_sampled = len(strategy_shares) > 3
        play = self.settings.play(query.job, 0).at(query.point)
        return {
            "basin": dict(zip(report["ess"], strategy_shares, strict=True)),
            "basin_undecided": undecided,
            "basin_epsilon": json_error_rate(play.epsilon),
            "basin_sampling_error": self.settings.sampling_error if is_sampled else None,
        }

    def explanation(self, report: JsonObject) -> list[str]:
        conclusion = (
            f"Basins are at epsilon = {report['basin_epsilon']}, with "
            f"{report['basin_undecided']:.4f} undecided"
        )
        if report["basin_sampling_error"] is not None:
            conclusion += f" and a sampling error of up to {report['basin_sampling_error']:.2g}"
        return [
            who_takes_part(self.job),
            *basin_lines(report["basin"]),
            f"{conclusion}.",
        ]
