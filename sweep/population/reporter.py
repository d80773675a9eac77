"""What `show` and `Result.at` say about a population."""

from collections.abc import Sequence

from sweep.analysis.reporter import Reporter
from sweep.arrays import Indices
from sweep.model.play import json_error_rate
from sweep.population import overview, summary, tables
from sweep.population.csv_table import csv_rows
from sweep.population.maps import maps_of
from sweep.reporting.contents import Contents, JsonObject, Picked


class PopulationReporter(Reporter):
    """The text is in `tables`, the JSON in `overview` and the CSV in `csv_table`."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.maps = maps_of(contents)

    def summary(self) -> str:
        return summary.summary(self.maps)

    def warnings(self) -> list[str]:
        return summary.mark_warnings(self.maps)

    def text(self, layer: int, picked: Picked) -> str:
        return tables.text(self.maps, layer, picked.strategies)

    def latex(self, layer: int, picked: Picked) -> str:
        return tables.latex_tables(self.maps, layer, picked.strategies)

    def records(self, layer: int, picked: Picked) -> list[JsonObject]:
        population = overview.over_layer(self.maps, layer, picked.strategies)
        epsilon = json_error_rate(self.contents.job.epsilons[layer])
        return [{"epsilon": epsilon, "population": population}]

    def csv_rows(self, layers: Sequence[int], picked: Picked) -> list[list[object]]:
        return csv_rows(self.maps, layers, picked.strategies)

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        return overview.at_grid_point(self.maps, layer, indices)
