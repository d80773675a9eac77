"""Which figures a result's regions have."""

from collections.abc import Callable

from matplotlib.figure import Figure

from sweep.stability.figures import overviews, phase_maps, region_maps, strips
from sweep.stability.figures.view import View


def figures(view: View) -> dict[str, Callable[[View], Figure] | None]:
    figures: dict[str, Callable[[View], Figure] | None] = {
        "phases": phase_maps.phase_map if view.is_map else strips.strip_plot,
        "efficiency": phase_maps.efficiency_map if view.is_map else None,
        "strategies": region_maps.strategy_panels if view.is_map else None,
        "count": overviews.count_map,
        "payoff": overviews.payoff_map,
        "regions": region_maps.region_panels if view.contents.settings.regions else None,
        "areas": overviews.area_chart if len(view.layers) > 1 else None,
    }
    return figures if view.contents.catalogue else dict.fromkeys(figures) | {"phases": _no_ess}


def _no_ess(view: View) -> Figure:
    figure, panels = view.layer_panels()
    for axes in panels.values():
        text = f"{view.contents.notion.none_found} anywhere in this range"
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center")
        if not view.is_map:
            axes.set_yticks([])
    view.title(figure, view.contents.notion.heading)
    return figure
