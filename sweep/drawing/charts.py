"""Whole figures of stored maps: heat maps over two swept parameters, curves over one, or bars.

Every array holds the values at the view's grid points, and comes in a mapping from layers. Where
`doubtful` flags are given, their points are hatched.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from shapely.geometry.base import BaseGeometry

from sweep.arrays import Flags, Indices, Reals
from sweep.drawing import artists, colours
from sweep.drawing.area_labels import (
    OWN_LETTERS_NOTE,
    AreaLabel,
    choose_letters,
    label_areas,
    legend_label,
)
from sweep.drawing.axis_format import format_value_axis
from sweep.drawing.bar_charts import MAX_BARS, bar_panel_aspect, draw_bars
from sweep.drawing.canvas import Canvas, LegendEntry
from sweep.drawing.sampling import shape_of_cells
from sweep.drawing.value_ranges import ValueRange, colour_scale, finite_range
from sweep.drawing.view import ResultView
from sweep.reporting.ties import Leaders

ValuesByLayer = Mapping[int, Reals]
FlagsByLayer = Mapping[int, Flags]

MAX_CURVES = 12
BAND_ASPECT = 0.2
"""The aspect of a panel that shows only coloured bands over one parameter."""

_MAX_STRATEGIES_ON_MAP = 20
_LINE_THICKNESS = 0.002  # of the range of values; closer curves hide each other


def max_series(view: ResultView, canvas: Canvas) -> int:
    """Return how many bars, curves or heat maps a figure has room for."""
    if view.dimensions == 2:
        return canvas.max_strategies
    return MAX_CURVES if view.dimensions == 1 else MAX_BARS


def draw_quantity(
    view: ResultView,
    canvas: Canvas,
    values: ValuesByLayer,
    label: str,
    limits: ValueRange | None = None,
    errors: ValuesByLayer | None = None,
    doubtful: FlagsByLayer | None = None,
) -> None:
    """Draw one quantity in each layer: as a heat map, a curve in its band of errors, or a bar."""
    if view.dimensions == 0:
        names = [view.layer_title(layer) for layer in view.layers]
        (axes,) = canvas.panels(1, bar_panel_aspect(canvas, len(names)))
        lengths = [float(values[layer]) for layer in view.layers]
        error_bars = [float(errors[layer]) for layer in view.layers] if errors else None
        draw_bars(axes, names, lengths, [colours.GREY] * len(names), label, limits, error_bars)
        return
    panels = canvas.layer_panels()
    limits = limits or finite_range(_values_to_fit(view, values, errors))
    if view.dimensions == 2:
        for layer, axes in panels.items():
            artists.draw_heat_map(view, axes, values[layer], view.edges, colour_scale(limits))
        canvas.set_colour_bar(colour_scale(limits), label)
    else:
        for layer, axes in panels.items():
            band = errors[layer] if errors else None
            artists.draw_grid_curve(view, axes, values[layer], errors=band)
            format_value_axis(axes, label, limits)
    _hatch_doubtful(view, [panels], doubtful)


def draw_series(
    view: ResultView,
    canvas: Canvas,
    values: Mapping[str, ValuesByLayer],
    label: str,
    limits: ValueRange,
    errors: Mapping[str, ValuesByLayer] | None = None,
    doubtful: FlagsByLayer | None = None,
    are_strategies: bool = True,
) -> None:
    """Draw a heat map, a curve or a bar for each of the first names, as many as fit."""
    names = list(values)[: max_series(view, canvas)]
    canvas.note_if_partial(len(names), len(values), "strategies" if are_strategies else "series")
    if are_strategies:
        titles = list(map(view.short_name, names))
        series_colours = list(map(view.colour, names))
    else:
        titles = names
        series_colours = list(map(colours.nth_colour, range(len(names))))

    if view.dimensions == 2:
        panels = canvas.item_panels(titles)
        for name, by_layer in zip(names, panels, strict=True):
            for layer, axes in by_layer.items():
                scale = colour_scale(limits)
                artists.draw_heat_map(view, axes, values[name][layer], view.edges, scale)
        canvas.set_colour_bar(colour_scale(limits), label)
    elif view.dimensions == 1:
        panels = [canvas.layer_panels()]
        for layer, axes in panels[0].items():
            entries: list[LegendEntry] = []
            covers = _count_covering_curves([values[name][layer] for name in names], limits)
            for n, name in enumerate(names):
                band = errors[name][layer] if errors else None
                line_style = artists.LINE_STYLES[n // 2 % len(artists.LINE_STYLES)]
                line = artists.draw_grid_curve(
                    view, axes, values[name][layer], series_colours[n], band, line_style
                )
                if covers[n]:
                    artists.widen_curve(line, covers[n])
                entries.append((line, titles[n]))
            format_value_axis(axes, label, limits)
            canvas.set_legend(entries)
    else:
        panels = [canvas.layer_panels(bar_panel_aspect(canvas, len(names)))]
        for layer, axes in panels[0].items():
            lengths = [float(values[name][layer]) for name in names]
            error_bars = [float(errors[name][layer]) for name in names] if errors else None
            draw_bars(axes, titles, lengths, series_colours, label, limits, error_bars)
    _hatch_doubtful(view, panels, doubtful)


def draw_strategy_map(
    view: ResultView,
    canvas: Canvas,
    strategies: Mapping[int, Indices],
    edges: list[Reals],
    leaders: Leaders,
    legend_title: str,
    empty_label: str = "none",
    doubtful: FlagsByLayer | None = None,
) -> dict[int, Axes]:
    """Colour each cell between `edges` by its strategy or tie, and return the panels.

    `strategies` holds the numbers of `leaders`, or -1 for a blank cell. Those with the most cells
    get letters and their own colours, and the rest are grey.
    """
    every_cell = np.concatenate([np.ravel(strategies[layer]) for layer in view.layers])
    present, counts = np.unique(every_cell, return_counts=True)
    ranked = [n for n in present[np.argsort(-counts, kind="stable")].tolist() if n >= 0]
    shown, others = ranked[:_MAX_STRATEGIES_ON_MAP], ranked[_MAX_STRATEGIES_ON_MAP:]
    letters = dict(zip(shown, choose_letters(view, len(shown)), strict=True))
    fills = {strategy: view.colour(leaders.label(strategy)) for strategy in shown}

    panels = canvas.layer_panels(None if view.dimensions == 2 else BAND_ASPECT)
    for layer, axes in panels.items():
        if view.dimensions == 0:
            axes.set_xticks([])
        if view.dimensions < 2:
            axes.set_yticks([])
        rest = shape_of_cells(np.isin(strategies[layer], others), edges)
        artists.fill_shape(view, axes, rest, colours.GREY)
        labels = []
        for strategy in shown:
            shape = shape_of_cells(strategies[layer] == strategy, edges)
            artists.fill_shape(view, axes, shape, fills[strategy])
            labels.append(AreaLabel(letters[strategy], shape, fills[strategy], _point_in(shape)))
        label_areas(canvas, axes, labels)

    entries: list[LegendEntry] = [
        (fills[strategy], legend_label(letters[strategy], leaders.label(strategy, view.short_name)))
        for strategy in shown
    ]
    if others:
        entries.append((colours.GREY, f"{len(others)} others"))
    if (present < 0).any():
        entries.append((colours.WHITE, empty_label))
    canvas.set_legend(entries, legend_title)
    if shown:
        canvas.add_note(OWN_LETTERS_NOTE)
    _hatch_doubtful(view, [panels], doubtful)
    return panels


def _count_covering_curves(curves: Sequence[Reals], limits: ValueRange) -> list[int]:
    """Count the later curves that would hide each one, unless it only runs along the bottom."""
    low, high = limits
    coincide = partial(np.allclose, rtol=0, atol=_LINE_THICKNESS * (high - low))
    return [
        0 if coincide(curve, low) else sum(coincide(curve, later) for later in curves[n + 1 :])
        for n, curve in enumerate(curves)
    ]


def _point_in(shape: BaseGeometry) -> tuple[float, float] | None:
    point = shape.representative_point()
    return None if point.is_empty else (point.x, point.y)


def _values_to_fit(
    view: ResultView, values: ValuesByLayer, errors: ValuesByLayer | None
) -> list[Reals]:
    """Return the values, or both edges of their bands of errors where those are drawn."""
    if errors is None or view.dimensions == 2:
        return [values[layer] for layer in view.layers]
    return [
        values[layer] + side * np.nan_to_num(errors[layer])
        for layer in view.layers
        for side in (-1, 1)
    ]


def _hatch_doubtful(
    view: ResultView, panels: Sequence[Mapping[int, Axes]], doubtful: FlagsByLayer | None
) -> None:
    if not doubtful or view.dimensions == 0:
        return
    for layer in view.layers:
        shape = shape_of_cells(doubtful[layer], view.edges)
        for by_layer in panels:
            if view.dimensions == 2:  # Of light and dark lines, one kind shows on any colour.
                artists.fill_shape(view, by_layer[layer], shape, "white", "///")
                artists.fill_shape(view, by_layer[layer], shape, colours.INK, "\\\\\\")
            else:
                artists.fill_shape(view, by_layer[layer], shape, colours.GREY, "///")
