"""The analysis that finds which strategies are stable, and where."""

from typing import TYPE_CHECKING

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.protocol import Analysis, Cost
from sweep.analysis.reporter import Reporter
from sweep.reporting.contents import Contents
from sweep.stability import cost
from sweep.stability.reporter import StabilityReporter
from sweep.stability.settings import (
    StabilitySettings,
    chosen_strategies,
    label_tiling,
    read_settings,
    residents_in,
)

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures

_BYTES_PER_ENTRY = 32  # of each strategy, while it is screened
_POINTS_PER_STORED_BYTE = 50  # since labels compress well
_SECONDS_PER_POINT = 1.5e-8  # to label and write


class Stability(Analysis[StabilitySettings]):
    """The stability analysis of a job that searches. For one that does not, see `skipped`."""

    name = "label"
    keys = ("stability", "regions")
    settings_type = StabilitySettings
    read = staticmethod(read_settings)

    def config(self) -> dict[str, object]:
        residents, key = residents_in(self.job), self.settings.notion.key
        regions = {name: each.config(residents) for name, each in self.settings.regions.items()}
        return {"regions": regions} if key == "ess" else {"regions": regions, "stability": key}

    def cost(self) -> Cost:
        job = self.job
        layers = len(job.epsilons)
        search_seconds = sum(cost.search_seconds(job.play(layer)) for layer in range(layers))
        return Cost(
            tiles=layers * len(label_tiling(job)),
            memory=_BYTES_PER_ENTRY * job.strategies.size * job.strategies.memory.entry_count,
            disk=layers * job.point_count / _POINTS_PER_STORED_BYTE,
            seconds=search_seconds + layers * job.point_count * _SECONDS_PER_POINT,
            helper_seconds=search_seconds,
        )

    def check_query(self, query: PointQuery) -> None:
        chosen_strategies(self.job, query.playing)

    def computation(self) -> Computation:
        from sweep.stability.computation import StabilityComputation  # imports JAX

        return StabilityComputation(self.job)

    def reporter(self, contents: Contents) -> Reporter:
        return StabilityReporter(contents)

    def figures(self, contents: Contents) -> "Figures":
        from sweep.stability.figures.figure_set import StabilityFigures  # imports Matplotlib

        return StabilityFigures(contents)
