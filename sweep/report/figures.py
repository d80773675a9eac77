"""Choosing and saving the figures of a result."""

import itertools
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

_FORMATS = ("png", "pdf", "svg")

_Draw = Callable[[View], Figure]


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
    path = as_path(result, "result")
    format = words.choose(format, _FORMATS, "format", "--format")
    view = View(Contents(path), epsilon, strategy)
    folder = path.parent if output is None else as_path(output, "output")
    progress, kinds = Progress(quiet), _figures(view)
    figures, saved = {name: draw for name, draw in kinds.items() if draw}, []
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        for name, draw in progress.track(figures.items(), len(figures), "Figures"):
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
    for name, suffix in itertools.product(kinds, _FORMATS):
        other = folder / f"{path.stem}-{name}.{suffix}"
        if other not in saved and other.exists() and other.stat().st_mtime < path.stat().st_mtime:
            progress.say(f"{other} is older than {path}, and was not redrawn.")
    return saved


def _figures(view: View) -> dict[str, _Draw | None]:
    """Every kind of figure, with None for those that this result lacks."""
    job = view.job
    figures: dict[str, _Draw | None] = {
        "phases": phase_maps.phase_map if view.is_map else strips.strip_plot,
        "efficiency": phase_maps.efficiency_map if view.is_map else None,
        "strategies": region_maps.strategy_panels if view.is_map else None,
        "count": overviews.count_map,
        "payoff": overviews.payoff_map,
        "regions": region_maps.region_panels if job.regions else None,
        "areas": overviews.area_chart if len(view.layers) > 1 else None,
        "basins": basin_maps.basin_panels if job.basins else None,
        "largest-basin": basin_maps.largest_basin_map if job.basins else None,
        "simplex": basin_maps.simplex_figure if basin_maps.simplex_layers(view) else None,
    }
    return figures if view.contents.catalogue else dict.fromkeys(figures) | {"phases": _no_ess}


def _no_ess(view: View) -> Figure:
    figure, panels = view.layer_panels()
    for axes in panels.values():
        axes.text(0.5, 0.5, "No ESS anywhere in this range", transform=axes.transAxes, ha="center")
        if not view.is_map:
            axes.set_yticks([])
    view.title(figure, "Evolutionarily stable strategies")
    return figure
