"""The analysis that finds what evolves in a population of all the strategies."""

from typing import TYPE_CHECKING

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.protocol import Analysis, Cost
from sweep.analysis.reporter import Reporter
from sweep.config.job import Job
from sweep.cores import cores
from sweep.inputs.section import Section
from sweep.population.methods import method_of
from sweep.population.outcome import MOST_MEMBERS, RANKS, dataset_axes, mean_strategy_values
from sweep.population.reporter import PopulationReporter
from sweep.population.settings import (
    VARIABLES,
    PopulationSettings,
    check_has_abundances,
    read_settings,
)
from sweep.reporting.contents import Contents

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures

MAX_POINTS = 2**22

# For the estimate of disk space: the members of a large class, and the means at each point.
_TYPICAL_MEMBERS = 32
_TYPICAL_MEANS = 8

_INVASION_NAMES = (
    *("resident", "mutant", "invasion_strategy", "invasion_abundance", "invasion_mark"),
    *("fixation", "fixation_error"),
)


class Population(Analysis[PopulationSettings]):
    """The table [population] of a config."""

    name = "population"
    keys = ("population",)
    settings_type = PopulationSettings
    variables = VARIABLES
    describes_unstable_strategies = True

    @staticmethod
    def read(config: Section, job: Job) -> PopulationSettings | None:
        if "population" not in config:
            return None
        table = config.section("population")
        if job.point_count > MAX_POINTS:
            raise table.error(
                None,
                f"the grid has {job.point_count:,} points; with a population the limit is "
                f"{MAX_POINTS:,}. Use fewer.",
            )
        settings = read_settings(table, job)
        datasets = dataset_axes(job, settings)
        names = [*datasets, *(axis for axes in datasets.values() for axis in axes), "member_name"]
        if settings.invasion is not None:
            names += _INVASION_NAMES
        job.reserve(names, "[population]", table.where())
        return settings

    def config(self) -> dict[str, object]:
        return {"population": self.settings.config(self.job)}

    def cost(self) -> Cost:
        job, count = self.job, self.job.strategies.size
        method = method_of(job, self.settings)
        cost = method.cost()
        points = len(job.epsilons) * job.point_count
        tiles = len(job.epsilons) * len(method.tiling())
        busy_cores = min(cores(), tiles)
        members = count if count <= MOST_MEMBERS else _TYPICAL_MEMBERS
        bytes_per_point = 8 * (members + 2 * RANKS + _TYPICAL_MEANS)
        bytes_per_point += 8 * mean_strategy_values(job, self.settings)
        return Cost(
            tiles=tiles,
            memory=cost.shared,
            # The values are in the checkpoint, and then in the file too.
            disk=2 * points * bytes_per_point,
            seconds=cores() * (cost.startup + points * cost.seconds / busy_cores),
            tasks=tiles,
            task_memory=cost.memory,
            caveat=cost.caveat,
        )

    def check_query(self, query: PointQuery) -> None:
        self.settings.check_point(query.point)
        if query.strategy is not None:
            check_has_abundances(self.job, "--strategy")

    def computation(self) -> Computation:
        from sweep.population.computation import PopulationComputation  # imports JAX

        return PopulationComputation(method_of(self.job, self.settings))

    def reporter(self, contents: Contents) -> Reporter:
        return PopulationReporter(contents)

    def figures(self, contents: Contents) -> "Figures":
        from sweep.population.figures.figure_set import PopulationFigures  # imports Matplotlib

        return PopulationFigures(contents)
