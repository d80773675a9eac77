"""The stable residents of a result as figures need them: their names, regions and payoffs."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from sweep.algebra.formula import FALSE, Formula, SemialgebraicSet
from sweep.algebra.polynomial import xy_exponents
from sweep.algebra.ratio import read_ratio
from sweep.arrays import Float, Reals
from sweep.drawing.bernstein_form import RationalFunction
from sweep.drawing.geometry import AREA_DIGITS
from sweep.drawing.page_data import MemberDetail, RegionSet
from sweep.drawing.view import ResultView
from sweep.reporting import notation
from sweep.stability.stored import StabilityContents
from sweep.stability.truncation import PayoffTruncation

# The datasets that say where a resident is stable, and where it is efficient too.
STABLE = "condition"
EFFICIENT = "efficient_condition"

SELF_PAYOFF = "self-play payoff"


class ResidentRegions:
    """Reads the stable residents' formulas. A row is an index along the dataset `strategy`."""

    def __init__(self, view: ResultView) -> None:
        self.view = view
        self.stored = StabilityContents(view.contents)
        self.notion = self.stored.notion
        self.names: list[str] = list(self.stored["strategy_name"])
        self.region_names = list(self.stored.settings.regions)
        self.all_rows = self.stored.in_display_order(self.stored.rows_of(None))
        picked = self.stored.rows_of(view.picked.strategies, view.picked.must_be_stable)
        self.picked_rows = self.stored.in_display_order(picked)
        """The rows that --strategy picks, or all if it is not given."""
        self._formulas: dict[str, Formula] = {}
        self._truncations: dict[int, PayoffTruncation] = {}

    def formula(self, dataset: str, layer: int, row: int) -> Formula:
        text = self.stored[dataset][layer, row]
        if text not in self._formulas:
            self._formulas[text] = self.stored.formula(dataset, layer, row)
        return self._formulas[text]

    def region(self, layer: int, row: int, dataset: str = STABLE) -> SemialgebraicSet:
        return SemialgebraicSet((self.formula(dataset, layer, row),))

    def is_stable_somewhere(self, layer: int, row: int) -> bool:
        return bool(self.stored[STABLE][layer, row] != "false")

    @cached_property
    def visible_rows(self) -> list[int]:
        """The picked rows that are stable somewhere in a layer on view."""
        return [
            row
            for row in self.picked_rows
            if any(self.is_stable_somewhere(layer, row) for layer in self.view.layers)
        ]

    def stable_regions(self, rows: Sequence[int]) -> RegionSet:
        plural = self.notion.plural
        return self._region_set(plural[0].upper() + plural[1:], STABLE, rows)

    def efficient_regions(self, rows: Sequence[int]) -> RegionSet:
        return self._region_set(f"Efficient {self.notion.plural}", EFFICIENT, rows)

    def empty_label(self, rows: Sequence[int]) -> str:
        """Return what to call a point where none of these rows is stable."""
        if len(rows) < len(self.all_rows):
            return "none of those chosen"
        return self.notion.none_label

    def named_region(self, layer: int, name: str) -> SemialgebraicSet:
        """Return a region of the config's table [regions]."""
        row_of = {resident: row for row, resident in enumerate(self.stored.row_residents)}

        def formulas(dataset: str, residents: Sequence[int]) -> tuple[Formula, ...]:
            return tuple(
                self.formula(dataset, layer, row_of[resident]) if resident in row_of else FALSE
                for resident in residents
            )

        region = self.stored.settings.regions[name]
        return SemialgebraicSet(
            inside=formulas(STABLE, region.ess) + formulas(EFFICIENT, region.efficient),
            outside=formulas(STABLE, region.not_ess) + formulas(EFFICIENT, region.not_efficient),
        )

    @cached_property
    def areas(self) -> Float[Reals, " row"]:
        """The fraction of the panel where each row is stable, summed over the layers on view."""
        areas = np.zeros(len(self.names))
        for regions in self.stable_regions(self.all_rows).regions.values():
            for phase in self.view.plane.phases(regions):
                areas[[self.all_rows[member] for member in phase.members]] += phase.shape.area
        return areas.round(AREA_DIGITS)

    def most_prominent(self, rows: Sequence[int], count: int) -> list[int]:
        """Keep up to `count` rows, in their order: named strategies, then those with most area."""
        if len(rows) <= count:
            return list(rows)
        named = self.view.job.names
        ranked = sorted(rows, key=lambda row: (self.names[row] not in named, -self.areas[row]))
        kept = set(ranked[:count])
        return [row for row in rows if row in kept]

    def read_function(self, text: str) -> RationalFunction:
        """Read a stored payoff or share. A series in the error rate is taken at its limit."""
        variables = notation.formula_variables(self.view.job.swept)
        # The third variable is that error rate, so only the terms without it are kept.
        numerator, denominator = (
            tuple((xy_exponents(powers), value) for powers, value in terms if powers[2] == 0)
            for terms in read_ratio(text, variables)
        )
        return RationalFunction(numerator, denominator)

    def self_payoff(self, layer: int, row: int) -> RationalFunction:
        return self.read_function(self.stored["self_payoff"][layer, row])

    def details(self, layer: int, row: int) -> list[MemberDetail]:
        """Return the lines of the page about a row: its actions, region, shares and payoff."""
        if not self.is_stable_somewhere(layer, row):
            return [MemberDetail("where", "nowhere")]
        job, stored = self.view.job, self.stored
        details = []
        if stored["strategy"][row] != self.names[row]:
            details.append(MemberDetail("actions", stored["strategy"][row]))
        if job.axes:
            condition = notation.condition(stored[STABLE][layer, row], job.axes)
            details.append(MemberDetail("where", _say_if_rounded(condition)))
        shares = stored.mix(layer, row) if stored.residents.mixed else {}
        if len(shares) > 1:
            details += [self._function_detail(f"share of {name}", shares[name]) for name in shares]
        if layer not in self._truncations:
            self._truncations[layer] = PayoffTruncation(job.play(layer), job.stage_payoffs)
        is_series = self._truncations[layer].is_truncated(stored.row_residents[row])
        payoff = stored["self_payoff"][layer, row]
        return [*details, self._function_detail(SELF_PAYOFF, payoff, is_series)]

    def _function_detail(self, label: str, text: str, is_series: bool = False) -> MemberDetail:
        shown = notation.formula(text, self.view.job.swept, is_series)
        return MemberDetail(label, _say_if_rounded(shown), self.read_function(text))

    def _region_set(self, heading: str, dataset: str, rows: Sequence[int]) -> RegionSet:
        regions = {
            layer: [self.region(layer, row, dataset) for row in rows] for layer in self.view.layers
        }
        names = [self.names[row] for row in rows]
        return RegionSet(heading, names, regions, self.empty_label(rows), are_strategies=True)


@lru_cache(maxsize=1)
def residents_of(view: ResultView) -> ResidentRegions:
    """Return the one reader that all figures of a view share, so that each formula is read once."""
    return ResidentRegions(view)


def _say_if_rounded(shown: notation.DisplayText) -> str:
    return f"{shown.text} (rounded)" if shown.rounded else shown.text
