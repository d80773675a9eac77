"""What `show` and `Result.at` say about stability."""

from collections.abc import Sequence
from functools import cached_property

from sweep.analysis.reporter import Reporter
from sweep.arrays import Indices
from sweep.inputs.words import format_count
from sweep.reporting.contents import JsonObject, Picked
from sweep.stability.stored import StabilityContents
from sweep.stability.tables import Listing, none_found


class StabilityReporter(Reporter):
    """Reports each layer's stable residents, and the label of a grid point."""

    @cached_property
    def _stored(self) -> StabilityContents:
        return StabilityContents(self.contents)

    def summary(self) -> str:
        job, notion = self.contents.job, self._stored.notion
        phases = self.contents["phase_ess"]
        resident_count = phases.shape[1]
        if resident_count == 0:
            return none_found(job, notion)
        if not job.axes:
            return notion.counted(resident_count)
        combinations = format_count(len({phase.tobytes() for phase in phases}), "combination")
        return f"{notion.counted(resident_count)} in {combinations} on the grid"

    def text(self, layer: int, picked: Picked) -> str:
        return Listing(self._stored, layer, picked).text()

    def latex(self, layer: int, picked: Picked) -> str:
        return Listing(self._stored, layer, picked).latex()

    def records(self, layer: int, picked: Picked) -> list[JsonObject]:
        return Listing(self._stored, layer, picked).records()

    def csv_rows(self, layers: Sequence[int], picked: Picked) -> list[list[object]]:
        headings = self._csv_headings()
        rows: list[list[object]] = [list(headings)]
        for layer in layers:
            for record in map(_flattened, self.records(layer, picked)):
                rows.append([record[heading] for heading in headings])
        return rows

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        return self._stored.at(layer, indices)

    def _csv_headings(self) -> list[str]:
        datasets, actions = self.contents.file.tables, self.contents["action"]
        headings = ["epsilon", "strategy", "strategy_name"]
        headings += ["condition", "efficient_condition", "self_payoff"]
        headings += [f"action_frequency_{action}" for action in actions]
        if "action_formula" in datasets:
            headings += [f"action_formula_{action}" for action in actions]
        if "mix" in datasets:
            headings.append("mix")
        if self.contents.job.format_version > 1:
            headings.append("stability")
        return headings


def _flattened(record: JsonObject) -> JsonObject:
    """Return a record with a key for each action's rate, and with its shares as one text."""
    flat = dict(record)
    for key in ("action_frequency", "action_formula"):
        for action, rate in record.get(key, {}).items():
            flat[f"{key}_{action}"] = rate
    flat["mix"] = "; ".join(f"{name}: {share}" for name, share in record.get("mix", {}).items())
    return flat
