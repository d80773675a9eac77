"""What `show` and `Result` say about basins."""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.reporter import Reporter
from sweep.arrays import Indices, Reals
from sweep.config.job import Job
from sweep.reporting.contents import Contents, JsonObject, Picked
from sweep.stability.settings import stability_of
from sweep.stability.stored import StabilityContents


class BasinReporter(Reporter):
    def summary(self) -> str:
        contents = self.contents
        stored, every = StabilityContents(contents), contents.whole_grid
        some, undecided, total = contents["phase_ess"].sum(axis=1) > 0, 0.0, 0
        for layer in contents.layers(None):
            has_residents = stored.phase_map(layer, every, some)
            shares = contents.map("basin_undecided", [layer], every)[has_residents]
            undecided, total = undecided + np.nansum(shares), total + np.isfinite(shares).sum()
        return (
            f"{100 * undecided / max(total, 1):.3g}% of starts undecided where there is "
            f"{stored.notion.with_article} (only {stored.notion.plural} take part in basins)"
        )

    def text(self, layer: int, picked: Picked) -> str:
        return who_takes_part(self.contents.job)

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        contents = self.contents
        phase, names = (
            StabilityContents(contents).phase_map(layer, indices).item(),
            contents["strategy_name"],
        )
        return {
            "basin": {
                names[row]: contents.map("basin", [layer, row], indices).item()
                for row in np.flatnonzero(contents["phase_ess"][phase]).tolist()
            },
            "basin_undecided": contents.map("basin_undecided", [layer], indices).item(),
        }


def who_takes_part(job: Job) -> str:
    plural = stability_of(job).notion.plural
    return f"Only the {plural} at a point take part in its basins: no other strategy is present."


def basin_map(
    contents: Contents, strategy: object, layer: int, indices: Sequence[Indices]
) -> Reals:
    contents.array("basin", "basins")
    if (row := StabilityContents(contents).row_of(strategy)) is None:
        return contents.map("basin_undecided", [layer], indices) * 0
    return contents.map("basin", [layer, row], indices)
