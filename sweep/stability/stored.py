"""The catalogue and the labels of a result file."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.algebra.formula import Formula, read_formula
from sweep.algebra.ratio import read_ratio, value_at
from sweep.arrays import Flags, Float, Indices, Reals, Values
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.reporting.contents import Contents, JsonObject
from sweep.stability.settings import residents_in, stability_of

SHARES_JOINED_BY = "; "


class StabilityContents(Contents):
    """A row is a place along the dataset `strategy`."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents.file, contents.job)
        self.settings = stability_of(self.job)
        self.notion = self.settings.notion
        self.residents = residents_in(self.job)

    @cached_property
    def row_residents(self) -> list[int]:
        """The resident of each row."""
        return [self.residents.find(each, str(self.file.path)) for each in self["strategy"]]

    def row_of(self, strategy: object) -> int | None:
        """None for one of the job's strategies that stands nowhere."""
        index = self.residents.find(strategy, f"{self.file.path}: strategy")
        return self.row_residents.index(index) if index in self.row_residents else None

    def rows_of(self, strategies: str | Sequence[str] | None, strict: bool = True) -> list[int]:
        """The rows of the chosen strategies, or of all. If `strict`, each must have one."""
        if not strategies:
            return list(range(len(self["strategy"])))
        rows = []
        for typed in [strategies] if isinstance(strategies, str | int) else strategies:
            if (row := self.row_of(typed)) is not None:
                rows.append(row)
            elif strict:
                raise InputError(
                    f"{self.file.path}: the strategy {typed!r} is {self.notion.with_article} nowhere in "
                    "this result. `sweep explain` with --strategy shows who invades it."
                )
        return list(dict.fromkeys(rows))

    def in_display_order(self, rows: Sequence[int]) -> list[int]:
        """Rows in the order for people: named strategies first, as in the config."""
        place = {index: n for n, index in enumerate(self.job.names.values())}
        return sorted(rows, key=lambda row: place.get(self.row_residents[row], len(place)))

    def formula(self, name: str, layer: int, row: int) -> Formula:
        return read_formula(self[name][layer, row], self.job.swept)

    def mix(self, layer: int, row: int) -> dict[str, str]:
        """Each member's share as a formula. Empty in a layer where the support is no ESS."""
        names = map(self.job.name_of, self.residents.members(self.row_residents[row]))
        shares = self["mix"][layer, row]
        return dict(zip(names, shares.split(SHARES_JOINED_BY), strict=True)) if shares else {}

    def value(self, text: str, point: Sequence[Fraction]) -> Fraction:
        """A stored share or payoff at a point. A series is taken at epsilon = 0."""
        above, below = read_ratio(text, [*self.job.swept, "epsilon"])
        return value_at(above, [*point, Fraction(0)]) / value_at(below, [*point, Fraction(0)])

    def phase_map(
        self, layer: int, indices: Sequence[Indices], lookup: Values | None = None
    ) -> Values:
        return self.map("phase", [layer], indices, lookup)

    def mask(self, table: str, column: int | None, layer: int, indices: Sequence[Indices]) -> Flags:
        flags = self[table]
        lookup = np.zeros(len(flags), bool) if column is None else flags[:, column] == 1
        return self.phase_map(layer, indices, lookup)

    def shares(self, layer: int) -> Float[Reals, " phase"]:
        """The share of a layer's grid points in each phase."""
        return np.asarray(self["phase_points"][layer] / self["phase_points"][layer].sum())

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        phase, names = self.phase_map(layer, indices).item(), self["strategy_name"]
        stable = np.flatnonzero(self["phase_ess"][phase]).tolist()
        stored: JsonObject = {
            "phase": phase,
            "ess": list(names[stable]),
            "efficient": list(names[self["phase_efficient"][phase] == 1]),
            "region": list(self["region"][self["phase_region"][phase] == 1]),
        }
        if self.residents.mixed:
            point = point_at(self.job.axes, (index.item() for index in indices))
            stored["mix"] = {
                names[row]: {
                    k: float(self.value(x, point)) for k, x in self.mix(layer, row).items()
                }
                for row in stable
            }
        return stored
