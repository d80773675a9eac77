"""What `show` and `Result.at` say about stability."""

from collections.abc import Sequence

from sweep.analysis.reporter import Reporter
from sweep.arrays import Indices
from sweep.reporting.contents import JsonObject, Picked
from sweep.stability import tables
from sweep.stability.stored import StabilityContents


class StabilityReporter(Reporter):
    def summary(self) -> str:
        return tables.summary(self.contents)

    def text(self, layer: int, picked: Picked) -> str:
        return tables.Listing(self.contents, layer, picked).text()

    def latex(self, layer: int, picked: Picked) -> str:
        return tables.Listing(self.contents, layer, picked).latex()

    def records(self, layer: int, picked: Picked) -> list[JsonObject]:
        return tables.Listing(self.contents, layer, picked).records()

    def csv_rows(self, layers: Sequence[int], picked: Picked) -> list[list[object]]:
        return tables.sheet(self.contents, layers, picked)

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        return StabilityContents(self.contents).at(layer, indices)
