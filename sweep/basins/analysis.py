"""The analysis that finds the basins of attraction of coexisting stable strategies."""

from typing import TYPE_CHECKING

from sweep.analysis.computation import Computation
from sweep.analysis.protocol import Analysis, Cost
from sweep.analysis.reporter import Reporter
from sweep.basins.reporter import BasinReporter
from sweep.basins.settings import BasinSettings, basin_tiling, read_settings
from sweep.inputs.numbers import toml_value
from sweep.reporting.contents import Contents

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures

# Rough allowances, from the bundled configs on a CPU.
_RUNTIME_BYTES = 240e6
_TASK_BYTES = 30e6
_STARTUP_SECONDS = 3
_TYPICAL_COEXISTING = 4
_SECONDS_PER_START = 2.5e-8  # averaged over all points, most of which need no orbit
_SAMPLED_START_COST = 64  # of a start among many strategies, in starts among three


class Basins(Analysis[BasinSettings]):
    """The analysis that the table [basins] asks for."""

    name = "basin"
    keys = ("basins",)
    settings_type = BasinSettings
    read = staticmethod(read_settings)

    def config(self) -> dict[str, object]:
        settings = self.settings
        table = vars(settings) | {"epsilon": toml_value(settings.epsilon)}
        if settings.simplex is not None:
            table["simplex"] = dict(
                zip(self.job.swept, map(toml_value, settings.simplex), strict=True)
            )
        return {"basins": {key: value for key, value in table.items() if value is not None}}

    def cost(self) -> Cost:
        job, settings = self.job, self.settings
        layers = len(job.epsilons)
        starts = settings.divisions**2 / 2
        if settings.region is None:  # only then are points with many strategies likely
            starts += _SAMPLED_START_COST * settings.samples
        shares = layers * job.point_count * _TYPICAL_COEXISTING
        tiles = layers * len(basin_tiling(job))
        return Cost(
            tiles=tiles,
            memory=_RUNTIME_BYTES,
            disk=2 * 8 * shares,  # a float each, in the checkpoint and again in the file
            seconds=_STARTUP_SECONDS + layers * job.point_count * starts * _SECONDS_PER_START,
            tasks=tiles,
            task_memory=_TASK_BYTES,
        )

    def computation(self) -> Computation:
        from sweep.basins.computation import BasinComputation  # imports JAX

        return BasinComputation(self.job, self.settings)

    def reporter(self, contents: Contents) -> Reporter:
        return BasinReporter(contents)

    def figures(self, contents: Contents) -> "Figures":
        from sweep.basins.figures.figure_set import BasinFigures  # imports Matplotlib

        return BasinFigures(contents)
