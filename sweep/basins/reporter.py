"""What `show` and `Result` say about basins."""

from collections.abc import Mapping, Sequence

import numpy as np

from sweep.analysis.reporter import Reporter
from sweep.arrays import Indices, Reals
from sweep.config.job import Job
from sweep.reporting.contents import Contents, JsonObject, Picked
from sweep.stability.settings import stability_of
from sweep.stability.stored import StabilityContents


class BasinReporter(Reporter):
    """Reports the basins that a result holds."""

    def summary(self) -> str:
        """Give the mean undecided share, over the points at which some strategy is stable."""
        contents = self.contents
        stability = StabilityContents(contents)
        phase_has_stable = contents["phase_ess"].sum(axis=1) > 0
        undecided_sum = 0.0
        point_count = 0
        for layer in contents.layers(None):
            has_stable = stability.phase_map(layer, contents.whole_grid, phase_has_stable)
            undecided = contents.map("basin_undecided", [layer], contents.whole_grid)[has_stable]
            undecided_sum += np.nansum(undecided)
            point_count += np.isfinite(undecided).sum()
        return (
            f"{100 * undecided_sum / max(point_count, 1):.3g}% of starts undecided where there is "
            f"{stability.notion.with_article} (only {stability.notion.plural} take part in basins)"
        )

    def text(self, layer: int, picked: Picked) -> str:
        job = self.contents.job
        if job.axes:
            where = "For the basins, use sweep plot, or sweep explain at a point."
            return f"{who_takes_part(job)}\n{where}"
        return "\n".join([who_takes_part(job), *basin_lines(self.at(layer, [])["basin"])])

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        contents = self.contents
        phase = StabilityContents(contents).phase_map(layer, indices).item()
        names = contents["strategy_name"]
        return {
            "basin": {
                names[row]: contents.map("basin", [layer, row], indices).item()
                for row in np.flatnonzero(contents["phase_ess"][phase]).tolist()
            },
            "basin_undecided": contents.map("basin_undecided", [layer], indices).item(),
        }


def who_takes_part(job: Job) -> str:
    """Return the sentence that says which strategies the dynamics include."""
    plural = stability_of(job).notion.plural
    return f"Only the {plural} at a point take part in its basins: no other strategy is present."


def basin_lines(basins: Mapping[str, float]) -> list[str]:
    """Return a line for each strategy's basin at a point."""
    width = max(map(len, basins), default=0)
    return [f"  {name:<{width}}  basin {share:.4f}" for name, share in basins.items()]


def basin_map(
    contents: Contents, strategy: object, layer: int, indices: Sequence[Indices]
) -> Reals:
    """Return a strategy's basin at these grid indices.

    It is 0 where the strategy is not stable, and NaN outside the region that [basins] names.
    """
    contents.array("basin", "basins")  # raises an error if the job had no [basins]
    row = StabilityContents(contents).row_of(strategy)
    if row is None:
        return contents.map("basin_undecided", [layer], indices) * 0
    return contents.map("basin", [layer, row], indices)
