"""Figures of the basins of attraction over the swept parameters.

A row is an index along the dataset `strategy`. A stored phase is one along `phase_ess`: a
combination of stable residents that occurs on the grid.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_edt

from sweep.algebra.formula import SemialgebraicSet
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals
from sweep.basins.figures.notes import note_dynamics
from sweep.basins.settings import BasinSettings
from sweep.drawing import artists, charts, colours, sampling
from sweep.drawing.area_labels import AreaLabel, label_areas
from sweep.drawing.canvas import Canvas
from sweep.drawing.geometry import Phase
from sweep.drawing.value_ranges import colour_scale
from sweep.drawing.view import ResultView
from sweep.reporting.ties import NOBODY, Leaders
from sweep.stability.figures.regions import residents_of

_LABEL = "share of starts won"
_MAX_WITH_ALL_BORDERS = 4  # Among more residents, each panel has only the borders of its own.
_MAX_NAME_LENGTH = 12  # characters of a subregion's name
_MIN_OWN_POINTS = 0.98  # of a subregion's; points exactly on a border may fall either way


def competing_rows(view: ResultView, rows: Sequence[int]) -> list[int]:
    """Return the rows that are stable at a grid point on view where basins were computed."""
    in_view = view.contents["phase_points"][view.layers].any(axis=0)
    is_stable = view.contents["phase_ess"][_has_basins(view) & in_view]
    return [row for row in rows if is_stable[:, row].any()]


def draw_basins(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `basins`: a heat map, a curve or a bar for each resident's basin."""
    residents = residents_of(view)
    competing = competing_rows(view, residents.picked_rows) or residents.picked_rows
    canvas.title = "Basins of attraction"
    note_dynamics(view, canvas, view.layers)
    if view.dimensions == 2:
        shown = _draw_heat_maps(view, canvas, competing)
    else:
        shown = residents.most_prominent(competing, charts.MAX_CURVES)
        shares = {
            residents.names[row]: {layer: _read_basin(view, layer, row) for layer in view.layers}
            for row in shown
        }
        charts.draw_series(view, canvas, shares, _LABEL, (0, 1))
    canvas.note_if_partial(len(shown), len(competing), residents.notion.plural)


def draw_largest_basin(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `largest-basin`: which resident takes over from the most starts."""
    residents = residents_of(view)
    is_map = view.dimensions == 2
    leaders = Leaders(len(residents.names), residents.names.__getitem__)
    winners = {}
    for layer in view.layers:
        winners[layer] = _largest_basins(view, layer, leaders)
        if is_map:
            winners[layer] = np.append(winners[layer], -1)[_grid_point_of_pixel(view, layer)]
    panels = charts.draw_strategy_map(
        view,
        canvas,
        winners,
        sampling.PIXEL_EDGES if is_map else view.edges,
        leaders,
        "Largest basin",
        empty_label=f"{'another' if view.picked.strategies else 'none'}, or not computed",
    )
    if is_map:
        for layer, axes in panels.items():
            shapes = [phase.shape for phase in _phases_with_basins(view, layer)]
            artists.draw_borders(view, axes, shapes)
    canvas.title = f"The {residents.notion.noun} with the largest basin"
    note_dynamics(view, canvas, view.layers)
    if any(leaders.is_tie(int(numbers.max())) for numbers in winners.values()):
        canvas.add_note("In a tie, the basins are equal within their accuracy.")


def _read_basin(view: ResultView, layer: int, row: int) -> Float[Reals, "*grid"]:
    return view.contents.map("basin", [layer, row], view.indices)


def _largest_basins(view: ResultView, layer: int, leaders: Leaders) -> Int[Indices, "*grid"]:
    """Return the number of the row with the largest basin at each grid point, or of the tie.

    It is -1 where no row has a basin, and where --strategy picks none of those with the largest.
    """
    residents = residents_of(view)
    rows = competing_rows(view, residents.all_rows)
    largest = np.zeros([len(indices) for indices in view.indices])
    for row in rows:
        largest = np.fmax(largest, _read_basin(view, layer, row))
    least_tied = largest - _tie_margins(view, layer)
    winners = np.full(largest.shape, NOBODY)
    is_picked = np.zeros(largest.shape, bool)
    for row in rows:
        shares = _read_basin(view, layer, row)
        is_largest = (shares > 0) & (shares >= least_tied)
        leaders.add(winners, row, is_largest)
        if row in residents.picked_rows:
            is_picked |= is_largest
    return np.where(is_picked, winners, NOBODY)


def _tie_margins(view: ResultView, layer: int) -> Float[Reals, "*grid"]:
    """Return by how much two basins may differ at each grid point, and still count as equal."""
    settings = view.job.find(BasinSettings)
    assert settings
    counts = view.contents["phase_ess"].sum(axis=1).tolist()
    margins = np.array(list(map(settings.tie_margin, counts)))
    return np.asarray(residents_of(view).stored.phase_map(layer, view.indices, margins))


def _covered_region(view: ResultView) -> str | None:
    """Return the named region in which basins were computed, or None if they were everywhere."""
    settings = view.job.find(BasinSettings)
    return settings.region if settings else None


def _has_basins(view: ResultView) -> Bool[Flags, " phase"]:
    """Return whether basins were computed in each stored phase."""
    in_region = view.contents["phase_region"]
    name = _covered_region(view)
    if name is None:
        return np.ones(len(in_region), bool)
    return np.asarray(in_region[:, residents_of(view).region_names.index(name)] == 1)


def _phases_with_basins(view: ResultView, layer: int) -> list[Phase]:
    """Return the parts of the phases where basins were computed, with rows as their members."""
    residents = residents_of(view)
    name = _covered_region(view)
    covered = SemialgebraicSet() if name is None else residents.named_region(layer, name)
    regions = [residents.region(layer, row) for row in range(len(residents.names))]
    # The covered region is the last member of each phase in it.
    return [
        phase._replace(members=phase.members[:-1])
        for phase in view.plane.phases([*regions, covered])
        if len(regions) in phase.members
    ]


def _grid_point_of_pixel(view: ResultView, layer: int) -> Int[Indices, "x y"]:
    """Return for each pixel the flat index of the nearest grid point of its own phase, or -1.

    Basins jump at the borders of phases, and this puts the jumps where the formulas do.
    """
    stored_phases = residents_of(view).stored.phase_map(layer, view.indices)
    is_stable = view.contents["phase_ess"]
    has_basins = _has_basins(view)
    cells = np.ix_(*(np.searchsorted(edges, sampling.PIXEL_CENTRES) - 1 for edges in view.edges))
    grid_points = np.full((sampling.PIXELS, sampling.PIXELS), -1)
    for phase in _phases_with_basins(view, layer):
        is_member = np.isin(range(is_stable.shape[1]), phase.members)
        matches = has_basins & (is_stable == is_member).all(axis=1)
        in_phase = matches[stored_phases]
        if in_phase.any():
            nearest = distance_transform_edt(~in_phase, return_distances=False, return_indices=True)
            flat_nearest = np.ravel_multi_index(tuple(nearest), in_phase.shape)
            inside = sampling.pixels_in(phase.shape)
            grid_points[inside] = flat_nearest[cells][inside]
    return grid_points


def _draw_heat_maps(view: ResultView, canvas: Canvas, competing: list[int]) -> list[int]:
    """Draw the subregions, if there are any, and then the basins. Return the rows shown."""
    residents = residents_of(view)
    subregions = _subregions(view)
    first_titles = ["subregions"] if subregions else []
    shown = residents.most_prominent(competing, max(1, canvas.max_strategies - len(first_titles)))
    titles = [view.short_name(residents.names[row]) for row in shown]
    panels = canvas.item_panels(first_titles + titles)
    if subregions:
        for layer, axes in panels.pop(0).items():
            _draw_subregions(view, canvas, axes, layer, subregions)
    with_all_borders = len(competing) <= _MAX_WITH_ALL_BORDERS
    for layer in view.layers:
        grid_points = _grid_point_of_pixel(view, layer)
        phases = _phases_with_basins(view, layer)
        for row, by_layer in zip(shown, panels, strict=True):
            axes = by_layer[layer]
            values = np.append(_read_basin(view, layer, row), np.nan)[grid_points]  # -1 gives NaN
            artists.draw_heat_map(view, axes, values, sampling.PIXEL_EDGES, colour_scale((0, 1)))
            shapes = [phase.shape for phase in phases if with_all_borders or row in phase.members]
            artists.draw_borders(view, axes, shapes, on_heat_map=True)
    canvas.set_colour_bar(colour_scale((0, 1)), _LABEL)
    return shown


def _subregions(view: ResultView) -> list[str]:
    """Return named regions that have basins and do not overlap, the smallest first, if several."""
    in_region = view.contents["phase_region"].T == 1
    phase_points = view.contents["phase_points"][view.layers].sum(axis=0)
    region_points = in_region @ phase_points
    is_free = _has_basins(view)
    names = []
    for region in np.argsort(region_points, kind="stable").tolist():
        free_points = (in_region[region] & is_free) @ phase_points
        if free_points > _MIN_OWN_POINTS * region_points[region]:
            is_free = is_free & ~in_region[region]
            names.append(residents_of(view).region_names[region])
    return names if len(names) > 1 else []


def _draw_subregions(
    view: ResultView, canvas: Canvas, axes: Axes, layer: int, names: Sequence[str]
) -> None:
    labels = []
    for n, name in enumerate(names):
        phase = view.plane.phase_of(residents_of(view).named_region(layer, name))
        if phase:
            colour = colours.lighten(colours.nth_colour(n))
            artists.fill_shape(view, axes, phase.shape, colour)
            labels.append(AreaLabel(name[:_MAX_NAME_LENGTH], phase.shape, colour, phase.position))
    artists.draw_borders(view, axes, [label.shape for label in labels])
    label_areas(canvas, axes, labels)
