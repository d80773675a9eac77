"""The rows of a result's `strategy` axis as figures need them: names, regions and payoffs."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np

from sweep.algebra.formula import FALSE, Formula, SemialgebraicSet
from sweep.algebra.polynomial import xy_exponents
from sweep.algebra.ratio import read_ratio
from sweep.arrays import Float, Reals
from sweep.drawing.page_data import Fact, RegionSet
from sweep.drawing.surfaces import Quotient
from sweep.drawing.view import ResultView
from sweep.reporting import notation
from sweep.stability.stored import StabilityContents
from sweep.stability.truncation import PayoffTruncation

PAYOFF = "self-play payoff"


class Rows:
    def __init__(self, view: ResultView) -> None:
        self.view, self.stored = view, StabilityContents(view.contents)
        self.notion = self.stored.notion
        self.names: list[str] = list(self.stored["strategy_name"])
        self.every = self.stored.in_display_order(self.stored.rows_of(None))
        self.chosen = self.stored.in_display_order(
            self.stored.rows_of(view.chosen, view.must_be_stable)
        )
        self._remainders = cache(
            lambda layer: PayoffTruncation(view.job.play(layer), view.job.stage_payoffs)
        )
        self._formulas: dict[str, Formula] = {}

    def formula(self, dataset: str, layer: int, row: int) -> Formula:
        if (text := self.stored[dataset][layer, row]) not in self._formulas:
            self._formulas[text] = self.stored.formula(dataset, layer, row)
        return self._formulas[text]

    def region(self, layer: int, row: int, dataset: str = "condition") -> SemialgebraicSet:
        return SemialgebraicSet((self.formula(dataset, layer, row),))

    def stands(self, layer: int, row: int) -> bool:
        """Anywhere in the layer."""
        return bool(self.stored["condition"][layer, row] != "false")

    def present(self, rows: Sequence[int]) -> list[int]:
        return [row for row in rows if any(self.stands(layer, row) for layer in self.view.layers)]

    def stable(self, rows: Sequence[int]) -> RegionSet:
        plural = self.notion.plural
        return self._family(plural[0].upper() + plural[1:], "condition", rows)

    def efficient(self, rows: Sequence[int]) -> RegionSet:
        return self._family(f"Efficient {self.notion.plural}", "efficient_condition", rows)

    def nothing(self, rows: Sequence[int]) -> str:
        """What to call a place where none of these rows stands."""
        return (
            "n" + self.notion.none_found[1:]
            if len(rows) == len(self.every)
            else "none of those chosen"
        )

    def _family(self, heading: str, dataset: str, rows: Sequence[int]) -> RegionSet:
        return RegionSet(
            heading,
            [self.names[row] for row in rows],
            {
                layer: [self.region(layer, row, dataset) for row in rows]
                for layer in self.view.layers
            },
            self.nothing(rows),
            are_strategies=True,
        )

    def named_region(self, layer: int, name: str) -> SemialgebraicSet:
        rows = {resident: row for row, resident in enumerate(self.stored.row_residents)}

        def formulas(dataset: str, residents: Sequence[int]) -> tuple[Formula, ...]:
            return tuple(
                self.formula(dataset, layer, rows[each]) if each in rows else FALSE
                for each in residents
            )

        region = self.stored.settings.regions[name]
        return SemialgebraicSet(
            formulas("condition", region.ess) + formulas("efficient_condition", region.efficient),
            formulas("condition", region.not_ess)
            + formulas("efficient_condition", region.not_efficient),
        )

    @cached_property
    def areas(self) -> Float[Reals, " row"]:
        """The share of the panel where each row stands, summed over the layers on view."""
        areas, family = np.zeros(len(self.names)), self.stable(self.every)
        for layer in self.view.layers:
            for phase in self.view.plane.phases(family.regions[layer]):
                areas[[self.every[n] for n in phase.members]] += phase.shape.area
        return areas.round(9)

    def largest(self, rows: Sequence[int], count: int) -> list[int]:
        """Up to `count` rows, in their order: named strategies, then those with most area."""
        if len(rows) <= count:
            return list(rows)
        named = self.view.job.names
        kept = set(
            sorted(rows, key=lambda row: (self.names[row] not in named, -self.areas[row]))[:count]
        )
        return [row for row in rows if row in kept]

    def quotient(self, text: str) -> Quotient:
        """A stored payoff or share. A series in epsilon is taken at its limit."""
        sides = read_ratio(text, notation.formula_variables(self.view.job.swept))
        return Quotient(
            *(tuple((xy_exponents(e), value) for e, value in side if not e[2]) for side in sides)
        )

    def payoff(self, layer: int, row: int) -> Quotient:
        return self.quotient(self.stored["self_payoff"][layer, row])

    def facts(self, layer: int, row: int) -> list[Fact]:
        job, stored = self.view.job, self.stored
        if not self.stands(layer, row):
            return [Fact("where", "nowhere")]

        def fact(label: str, text: str, is_series: bool = False) -> Fact:
            shown = notation.formula(text, job.swept, is_series)
            return Fact(label, shown.text + " (rounded)" * shown.rounded, self.quotient(text))

        is_series = self._remainders(layer).is_truncated(stored.row_residents[row])
        where = notation.condition(stored["condition"][layer, row], job.axes)
        spelling, mix = (
            stored["strategy"][row],
            stored.mix(layer, row) if stored.residents.mixed else {},
        )
        return [
            *[Fact("actions", spelling)] * (spelling != self.names[row]),
            *[Fact("where", where.text + " (rounded)" * where.rounded)] * bool(job.axes),
            *(fact(f"share of {name}", text) for name, text in mix.items() if len(mix) > 1),
            fact(PAYOFF, stored["self_payoff"][layer, row], is_series),
        ]


rows_of = lru_cache(maxsize=1)(Rows)
