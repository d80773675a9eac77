"""Choosing and saving the figures of a result."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from sweep.errors import InputError
from sweep.inputs import words
from sweep.progress import Progress
from sweep.report import basin_maps, overviews, phase_maps, region_maps, strips, style
from sweep.report.view import View
from sweep.store.contents import Contents
from sweep.store.source import PathLike, as_path


def plot(
    result: PathLike,
    output: PathLike | None = None,
    *,
    format: str = "png",
    epsilon: object = None,
    strategy: str | Sequence[str] | None = None,
    quiet: bool = False,
) -> list[Path]:
    """Draw a result's figures beside it, or in the folder `output`, and return their paths."""
    path = as_path(getattr(result, "path", result), "result")
    format = words.choose(format, ("png", "pdf", "svg"), "format", "--format")
    view = View(Contents(path), epsilon, strategy)
    folder = path.parent if output is None else as_path(output, "output")
    figures, saved = _figures(view), []
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        for name, draw in Progress(quiet).track(figures.items(), len(figures), "Figures"):
            figure = draw(view)
            saved.append(folder / f"{path.stem}-{name}.{format}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                figure.savefig(saved[-1])
            except OSError as error:
                raise InputError(
                    f"{saved[-1]}: cannot write it ({error.strerror}). Choose a folder with -o."
                ) from None
            figure.clear()
    return saved


def _figures(view: View) -> dict[str, Callable[[View], Figure]]:
    if not view.contents.catalogue:
        return {"phases": _no_ess}
    figures: dict[str, Callable[[View], Figure]] = {"phases": strips.strip_plot}
    if view.is_map:
        figures = {
            "phases": phase_maps.phase_map,
            "efficiency": phase_maps.efficiency_map,
            "strategies": region_maps.strategy_panels,
        }
    figures |= {"count": overviews.count_map, "payoff": overviews.payoff_map}
    if view.job.regions:
        figures["regions"] = region_maps.region_panels
    if len(view.layers) > 1:
        figures["areas"] = overviews.area_chart
    if view.job.basins:
        figures |= {
            "basins": basin_maps.basin_panels,
            "largest-basin": basin_maps.largest_basin_map,
        }
        if basin_maps.simplex_layers(view):
            figures["simplex"] = basin_maps.simplex_figure
    return figures


def _no_ess(view: View) -> Figure:
    figure, panels = view.layer_panels()
    for axes in panels.values():
        axes.text(0.5, 0.5, "No ESS anywhere in this range", transform=axes.transAxes, ha="center")
        if not view.is_map:
            axes.set_yticks([])
    view.title(figure, "Evolutionarily stable strategies")
    return figure
