"""Which figures a result has of its stable strategies, and what its page shows of them."""

from dataclasses import replace

from sweep.analysis.figures import Figures
from sweep.drawing.canvas import DrawFigure
from sweep.drawing.page_data import CommonValue, RegionSet, StoredMap
from sweep.drawing.view import ResultView
from sweep.stability.figures.areas import draw_areas
from sweep.stability.figures.mixtures import draw_mixture_shares
from sweep.stability.figures.overviews import draw_best_payoff, draw_count, draw_payoff_bars
from sweep.stability.figures.phase_maps import draw_efficiency, draw_nothing_stable, draw_phases
from sweep.stability.figures.region_maps import draw_named_regions, draw_strategy_regions
from sweep.stability.figures.regions import SELF_PAYOFF, residents_of
from sweep.stability.figures.strips import draw_strips

_PHASES_BY_DIMENSIONS = {0: draw_payoff_bars, 1: draw_strips, 2: draw_phases}


class StabilityFigures(Figures):
    """The figures that are drawn from the exact regions and payoffs of the stable residents."""

    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        residents = residents_of(view)
        visible = residents.visible_rows
        has_axes = view.dimensions > 0
        has_maps = bool(visible) and view.dimensions == 2
        has_overviews = bool(residents.all_rows) and has_axes
        # Mixtures are numbered after the strategies.
        has_mixtures = any(
            residents.stored.row_residents[row] >= view.job.strategies.size for row in visible
        )
        return {
            "phases": _PHASES_BY_DIMENSIONS[view.dimensions] if visible else draw_nothing_stable,
            "efficiency": draw_efficiency if has_maps else None,
            "strategies": draw_strategy_regions if has_maps else None,
            "mix": draw_mixture_shares if has_mixtures else None,
            "count": draw_count if has_overviews else None,
            "payoff": draw_best_payoff if has_overviews else None,
            "regions": draw_named_regions if has_overviews and residents.region_names else None,
            "areas": draw_areas if visible and has_axes and len(view.layers) > 1 else None,
        }

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        residents = residents_of(view)
        rows = residents.picked_rows
        stable = replace(
            residents.stable_regions(rows),
            details=lambda layer, member: residents.details(layer, rows[member]),
            count_label=f"number of {residents.notion.plural}",
        )
        efficient = residents.efficient_regions(rows)
        if not view.picked.strategies:
            best_payoff = CommonValue(
                f"best {SELF_PAYOFF}",
                lambda layer, member: residents.self_payoff(layer, rows[member]),
            )
            efficient = replace(efficient, common_value=best_payoff)
        names = residents.region_names
        if not names:
            return [stable, efficient]
        regions = {
            layer: [residents.named_region(layer, name) for name in names] for layer in view.layers
        }
        return [stable, efficient, RegionSet("Named regions", names, regions, "none")]

    def colour_order(self, view: ResultView) -> list[str]:
        """Return each stable resident, and then the strategies that are part of a mixture."""
        residents = residents_of(view)
        stored = residents.stored
        names = [residents.names[row] for row in residents.all_rows]
        members = dict.fromkeys(
            member
            for row in residents.all_rows
            for member in stored.residents.members(stored.row_residents[row])
        )
        return [*names, *map(view.job.name_of, members)]
