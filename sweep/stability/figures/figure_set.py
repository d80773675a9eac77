"""Which figures a result has of what is stable, and what its page shows."""

from dataclasses import replace

from sweep.analysis.figures import Figures
from sweep.drawing.canvas import DrawFigure
from sweep.drawing.page_data import Height, RegionSet, StoredMap
from sweep.drawing.view import ResultView
from sweep.stability.figures import areas, mixes, overviews, phase_maps, region_maps, strips
from sweep.stability.figures.rows import PAYOFF, rows_of


class StabilityFigures(Figures):
    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        return _kinds(view)

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        return _page_data(view)

    def colour_order(self, view: ResultView) -> list[str]:
        return _colour_order(view)


def _kinds(view: ResultView) -> dict[str, DrawFigure | None]:
    rows, has_axes = rows_of(view), view.dimensions > 0
    present, size = rows.present(rows.chosen), view.job.strategies.size
    phases = (overviews.payoff_bars, strips.strip_plot, phase_maps.phase_map)[view.dimensions]
    wanted: dict[str, tuple[DrawFigure, object]] = {
        "phases": (phases if present else phase_maps.nothing, True),
        "efficiency": (phase_maps.efficiency_map, present and view.dimensions == 2),
        "strategies": (region_maps.strategy_panels, present and view.dimensions == 2),
        "mix": (mixes.mix_figure, any(rows.stored.row_residents[row] >= size for row in present)),
        "count": (overviews.count_map, rows.every and has_axes),
        "payoff": (overviews.payoff_map, rows.every and has_axes),
        "regions": (
            region_maps.region_panels,
            rows.every and has_axes and rows.stored.settings.regions,
        ),
        "areas": (areas.area_chart, present and has_axes and len(view.layers) > 1),
    }
    return {name: draw if applies else None for name, (draw, applies) in wanted.items()}


def _page_data(view: ResultView) -> list[RegionSet | StoredMap]:
    rows = rows_of(view)
    stable = replace(
        rows.stable(rows.chosen),
        facts=lambda layer, member: rows.facts(layer, rows.chosen[member]),
        count=f"number of {rows.notion.plural}",
    )
    best = Height(f"best {PAYOFF}", lambda layer, member: rows.payoff(layer, rows.chosen[member]))
    efficient = replace(rows.efficient(rows.chosen), height=None if view.chosen else best)
    names = list(rows.stored.settings.regions)
    named = {layer: [rows.named_region(layer, name) for name in names] for layer in view.layers}
    return [
        stable,
        efficient,
        *[RegionSet("Named regions", names, named, "none")] * bool(names),
    ]


def _colour_order(view: ResultView) -> list[str]:
    """Each row, and then any strategy that stands only as part of a mixture."""
    rows = rows_of(view)
    members = (
        each
        for row in rows.every
        for each in rows.stored.residents.members(rows.stored.row_residents[row])
    )
    return [
        *(rows.names[row] for row in rows.every),
        *map(view.job.name_of, dict.fromkeys(members)),
    ]
