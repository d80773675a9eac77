"""Reading the catalogue and the labels of a result file."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.algebra.formula import Formula, holds_with_signs, read_formula
from sweep.algebra.ratio import read_ratio, value_at
from sweep.arrays import Flags, Indices, Values
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.reporting.contents import Contents, JsonObject
from sweep.stability.settings import residents_in, stability_of

SHARES_JOINED_BY = "; "
NOWHERE = "false"
"""The stored condition of an empty region."""


_read_formula = lru_cache(maxsize=2**12)(read_formula)  # for scripts that call `at` in a loop


class StabilityContents(Contents):
    """A result's stability datasets. A row is an index along the dataset `strategy`."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents.file, contents.job)
        self.settings = stability_of(self.job)
        self.notion = self.settings.notion
        self.residents = residents_in(self.job)

    @cached_property
    def row_residents(self) -> list[int]:
        """The resident of each row."""
        return [self.residents.find(spelled, str(self.file.path)) for spelled in self["strategy"]]

    def row_of(self, strategy: object) -> int | None:
        """Return the row of a strategy as a user typed it, or None if it is stable nowhere."""
        resident = self.residents.find(strategy, f"{self.file.path}: strategy")
        return self.row_residents.index(resident) if resident in self.row_residents else None

    def rows_of(self, strategies: str | Sequence[str] | None, strict: bool = True) -> list[int]:
        """Return the rows of the chosen strategies, or all rows if none is chosen.

        A strategy that is stable nowhere is refused if `strict`, and otherwise left out.
        """
        if not strategies:
            return list(range(len(self["strategy"])))
        chosen = [strategies] if isinstance(strategies, str | int) else strategies
        rows = []
        for typed in chosen:
            row = self.row_of(typed)
            if row is not None:
                rows.append(row)
            elif strict:
                raise InputError(
                    f"{self.file.path}: the strategy {typed!r} is {self.notion.with_article} "
                    "nowhere in this result. `sweep explain` with --strategy shows who invades it."
                )
        return list(dict.fromkeys(rows))

    def in_display_order(self, rows: Sequence[int]) -> list[int]:
        """Sort rows so that named strategies come first, in the order of the config."""
        rank = {strategy: n for n, strategy in enumerate(self.job.names.values())}
        return sorted(rows, key=lambda row: rank.get(self.row_residents[row], len(rank)))

    def formula(self, name: str, layer: int, row: int) -> Formula:
        """Return a region from the dataset "condition" or "efficient_condition"."""
        return _read_formula(self[name][layer, row], self.job.swept)

    def mix(self, layer: int, row: int) -> dict[str, str]:
        """Return each member's share as a formula, or nothing if none is stored for this layer."""
        shares = self["mix"][layer, row]
        if not shares:
            return {}
        names = map(self.job.name_of, self.residents.members(self.row_residents[row]))
        return dict(zip(names, shares.split(SHARES_JOINED_BY), strict=True))

    def phase_map(
        self, layer: int, indices: Sequence[Indices], lookup: Values | None = None
    ) -> Values:
        """Return the phase id at each point of a subgrid, or that phase's item of `lookup`."""
        return self.map("phase", [layer], indices, lookup)

    def mask(self, table: str, column: int | None, layer: int, indices: Sequence[Indices]) -> Flags:
        """Return where a column of flags by phase is set. With no column, that is nowhere."""
        flags = self[table]
        lookup = np.zeros(len(flags), bool) if column is None else flags[:, column] == 1
        return self.phase_map(layer, indices, lookup)

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        """Return the label of one grid point, as `Result.at` gives it."""
        phase = self.phase_map(layer, indices).item()
        names = self["strategy_name"]
        stable_rows = np.flatnonzero(self["phase_ess"][phase]).tolist()
        label: JsonObject = {
            "phase": phase,
            "ess": list(names[stable_rows]),
            "efficient": list(names[self["phase_efficient"][phase] == 1]),
            "region": list(self["region"][self["phase_region"][phase] == 1]),
        }
        point = point_at(self.job.axes, (index.item() for index in indices))
        label["on_border"] = self._is_on_a_border(layer, point)
        if self.residents.mixed:
            label["mix"] = {names[row]: self._shares_at(layer, row, point) for row in stable_rows}
        return label

    def _is_on_a_border(self, layer: int, point: Sequence[Fraction]) -> bool:
        """Whether a resident misses its region only by inequalities whose two sides are equal."""
        sign = cache(partial(sign_at, point=rational_point(point)))
        for row in range(len(self["strategy"])):
            clauses = self.formula("condition", layer, row)
            failing = [each for each in clauses if not holds_with_signs((each,), sign)]
            if failing and all(any(sign(x.polynomial) == 0 for x in each) for each in failing):
                return True
        return False

    def _shares_at(self, layer: int, row: int, point: Sequence[Fraction]) -> dict[str, float]:
        values = [*point, Fraction(0)]  # a stored share has no term in the series' epsilon
        shares = {}
        for member, formula in self.mix(layer, row).items():
            numerator, denominator = read_ratio(formula, [*self.job.swept, "epsilon"])
            shares[member] = float(value_at(numerator, values) / value_at(denominator, values))
        return shares
