"""Figures of the basins of attraction."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_edt

from sweep.algebra.formula import SemialgebraicSet
from sweep.analysis.figures import Figures
from sweep.arrays import Flags, Indices, Reals
from sweep.basins.figures.simplex import dynamics_note, simplex_figure, simplex_layers
from sweep.basins.settings import BasinSettings
from sweep.drawing import charts, colours, marks
from sweep.drawing.canvas import Canvas, DrawFigure
from sweep.drawing.geometry import Phase
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.tags import Tag, tag_areas
from sweep.drawing.view import ResultView
from sweep.stability.figures.rows import rows_of

_SHARE = "share of starts won"


class BasinFigures(Figures):
    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        return _kinds(view)

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        return _page_data(view)


def _kinds(view: ResultView) -> dict[str, DrawFigure | None]:
    drawn = rows_of(view).chosen
    return {
        "basins": basin_panels if drawn else None,
        "largest-basin": largest_basin_map if drawn and view.dimensions else None,
        "simplex": simplex_figure if drawn and simplex_layers(view) else None,
    }


def _page_data(view: ResultView) -> list[RegionSet | StoredMap]:
    rows, contents = rows_of(view), view.contents

    def read(row: int, layer: int, indices: Sequence[Indices]) -> Reals:
        return contents.map("basin", [layer, row], indices)

    def undecided(layer: int, indices: Sequence[Indices]) -> Reals:
        return contents.map("basin_undecided", [layer], indices)

    group = f"Basins among the {rows.notion.plural}"
    return [
        *(
            StoredMap(group, rows.names[row], partial(read, row), (0, 1), sparse=True)
            for row in _competing(view, rows.chosen)
        ),
        StoredMap(group, "undecided", undecided, (0, 1), sparse=True),
    ]


def _basin(view: ResultView, layer: int, row: int) -> Reals:
    return view.contents.map("basin", [layer, row], view.indices)


def _covered(view: ResultView) -> Flags:
    """Whether basins were computed in each stored phase."""
    settings, inside = view.job.find(BasinSettings), view.contents["phase_region"]
    if settings is None or settings.region is None:
        return np.ones(len(inside), bool)
    return np.asarray(
        inside[:, list(rows_of(view).stored.settings.regions).index(settings.region)] == 1
    )


def _competing(view: ResultView, rows: Sequence[int]) -> list[int]:
    drawn = view.contents["phase_points"][view.layers].any(axis=0)
    stable = view.contents["phase_ess"][_covered(view) & drawn].sum(axis=0)
    return [row for row in rows if stable[row]]


def _phases(view: ResultView, layer: int) -> list[Phase]:
    """Those where basins were computed, with rows as their members."""
    rows, settings = rows_of(view), view.job.find(BasinSettings)
    within = (
        rows.named_region(layer, settings.region)
        if settings and settings.region
        else SemialgebraicSet()
    )
    count = len(rows.names)
    found = view.plane.phases([*(rows.region(layer, row) for row in range(count)), within])
    return [phase._replace(members=phase.members[:-1]) for phase in found if count in phase.members]


def _sources(view: ResultView, layer: int) -> Indices:
    """For each pixel, the nearest grid point of its own phase, or -1.

    Basins jump at borders, and this puts the jumps where the formulas do.
    """
    stored, flags = rows_of(view).stored.phase_map(layer, view.indices), view.contents["phase_ess"]
    cell = np.ix_(*(np.searchsorted(edges, marks.PIXEL_PLACES) - 1 for edges in view.edges))
    sources = np.full((marks.PIXELS, marks.PIXELS), -1)
    for phase in _phases(view, layer):
        same = _covered(view) & (flags == np.isin(range(flags.shape[1]), phase.members)).all(axis=1)
        if same[stored].any():
            nearest = distance_transform_edt(
                ~same[stored], return_distances=False, return_indices=True
            )
            inside = marks.pixels_in(phase.shape)
            sources[inside] = np.ravel_multi_index(tuple(nearest), stored.shape)[cell][inside]
    return sources


def basin_panels(view: ResultView, canvas: Canvas) -> None:
    """On a map: the named subregions, then a heat map for each strategy."""
    rows = rows_of(view)
    competing = _competing(view, rows.chosen) or rows.chosen
    canvas.title("Basins of attraction")
    canvas.note(dynamics_note(view, view.layers))
    if view.dimensions < 2:
        shown = rows.largest(competing, charts.MOST_CURVES)
        shares = {rows.names[row]: {n: _basin(view, n, row) for n in view.layers} for row in shown}
        charts.series(view, canvas, shares, _SHARE, (0, 1))
    else:
        subregions = _subregions(view)
        shown = rows.largest(competing, max(1, canvas.room - bool(subregions)))
        panels = canvas.item_panels(
            ["subregions"] * bool(subregions) + [view.short(rows.names[row]) for row in shown]
        )
        for layer, axes in (panels.pop(0) if subregions else {}).items():
            _draw_subregions(view, canvas, axes, layer, subregions)
        for layer in view.layers:
            sources, phases = _sources(view, layer), _phases(view, layer)
            for row, by_layer in zip(shown, panels, strict=True):
                values = np.append(_basin(view, layer, row), np.nan)[sources]
                marks.heat(view, by_layer[layer], values, charts.scale((0, 1)), stored=False)
                shapes = [
                    phase.shape for phase in phases if row in phase.members or len(competing) <= 4
                ]
                marks.outline(view, by_layer[layer], shapes, on_scale=True)
        canvas.colour_bar(charts.scale((0, 1)), _SHARE)
    canvas.shown(len(shown), len(competing), rows.notion.plural)


def _subregions(view: ResultView) -> list[str]:
    """Named regions that lie within the covered part and do not overlap, the smallest first."""
    inside, free = view.contents["phase_region"].T == 1, _covered(view)
    points, chosen = view.contents["phase_points"][view.layers].sum(axis=0), []
    for column in np.argsort(inside @ points, kind="stable").tolist():
        # Points exactly on a border may fall either way, so a thin overlap is allowed.
        own = inside[column] @ points
        if own and (inside[column] & free) @ points > 0.98 * own:
            free = free & ~inside[column]
            chosen.append(list(rows_of(view).stored.settings.regions)[column])
    return chosen if len(chosen) > 1 else []


def _draw_subregions(
    view: ResultView, canvas: Canvas, axes: Axes, layer: int, names: Sequence[str]
) -> None:
    tags = []
    for n, name in enumerate(names):
        for phase in view.plane.phases([rows_of(view).named_region(layer, name)]):
            if phase.members:
                tags.append(
                    Tag(name[:12], phase.shape, colours.lightened(colours.colour(n)), phase.place)
                )
                marks.fill(view, axes, phase.shape, tags[-1].fill)
    marks.outline(view, axes, [tag.shape for tag in tags])
    tag_areas(canvas, axes, tags)


def largest_basin_map(view: ResultView, canvas: Canvas) -> None:
    rows, leaders = rows_of(view), {}
    for layer in view.layers:
        best = np.zeros([len(each) for each in view.indices])
        leaders[layer] = np.full(best.shape, -1)
        for row in _competing(view, rows.every):
            shares = _basin(view, layer, row)
            leaders[layer][shares > best] = row
            best = np.fmax(best, shares)
        leaders[layer][~np.isin(leaders[layer], rows.chosen)] = -1
        if view.dimensions == 2:
            leaders[layer] = np.append(leaders[layer], -1)[_sources(view, layer)]
    edges = [np.linspace(0, 1, marks.PIXELS + 1)] * 2 if view.dimensions == 2 else None
    nothing = ("another" if view.chosen else "none") + ", or not computed"
    panels = charts.leaders(
        view, canvas, leaders, rows.names.__getitem__, "Largest basin", None, nothing, edges
    )
    for layer, axes in panels.items() if view.dimensions == 2 else ():
        marks.outline(view, axes, [phase.shape for phase in _phases(view, layer)])
    canvas.title(f"The {rows.notion.noun} with the largest basin")
    canvas.note(dynamics_note(view, view.layers))
