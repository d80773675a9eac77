"""Whole figures of stored maps, for two swept parameters, one or none.

Every array is at the view's grid points, in a mapping from layers.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from sweep.arrays import Flags, Indices, Reals
from sweep.drawing import colours, marks, style
from sweep.drawing.canvas import Canvas, Entry
from sweep.drawing.frames import round_ticks, value_axis
from sweep.drawing.geometry import Shape
from sweep.drawing.tags import OWN_LETTERS, Tag, keyed, letters, tag_areas
from sweep.drawing.view import ResultView

Values = Mapping[int, Reals]
Doubts = Mapping[int, Flags]
Limits = tuple[float, float]

DASHES = ("-", "--", "-.", ":")
MOST_CURVES = 12
MOST_BARS = 24
_MOST_LEADERS = 20


def span(arrays: Iterable[Reals]) -> Limits:
    """The range of the finite values, widened if there is only one."""
    finite = np.concatenate(
        [np.empty(0), *(np.asarray(each)[np.isfinite(each)] for each in arrays)]
    )
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    room = (abs(high) / 10 or 0.5) * math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-300)
    return low - room, high + room


def scale(limits: Limits, steps: int = 256) -> ScalarMappable:
    return ScalarMappable(Normalize(*limits), colormaps["viridis"].resampled(steps))


def most_series(view: ResultView, canvas: Canvas) -> int:
    """How many bars, curves or heat maps a figure has room for."""
    return (MOST_BARS, MOST_CURVES, canvas.room)[view.dimensions]


def quantity(
    view: ResultView,
    canvas: Canvas,
    values: Values,
    label: str,
    limits: Limits | None = None,
    errors: Values | None = None,
    doubtful: Doubts | None = None,
) -> dict[int, Axes]:
    """A heat map, a curve with its band of errors, or a bar."""
    if view.dimensions == 0:
        names = [view.layer_title(layer) for layer in view.layers]
        (axes,) = canvas.panels(1, bar_aspect(canvas, len(names)))
        spread = errors and [float(errors[layer]) for layer in view.layers]
        lengths = [float(values[layer]) for layer in view.layers]
        bars(axes, names, lengths, [colours.OTHER] * len(names), label, limits, spread or None)
        return dict.fromkeys(view.layers, axes)
    panels = canvas.layer_panels()
    limits = limits or span(_with_errors(view, values, errors))
    for layer, axes in panels.items():
        if view.dimensions == 2:
            marks.heat(view, axes, values[layer], scale(limits))
        else:
            marks.curve(view, axes, values[layer], errors=errors[layer] if errors else None)
            value_axis(axes, label, limits)
    if view.dimensions == 2:
        canvas.colour_bar(scale(limits), label)
    _hatch(view, [panels], doubtful)
    return panels


def series(
    view: ResultView,
    canvas: Canvas,
    values: Mapping[str, Values],
    label: str,
    limits: Limits | None = None,
    errors: Mapping[str, Values] | None = None,
    doubtful: Doubts | None = None,
    are_strategies: bool = True,
) -> list[dict[int, Axes]]:
    """A heat map, a curve or a bar for each of the first names, as many as fit."""
    names = list(values)[: most_series(view, canvas)]
    canvas.shown(len(names), len(values), "strategies" if are_strategies else "series")
    fills = [view.colour(x) if are_strategies else colours.colour(n) for n, x in enumerate(names)]
    titles = list(map(view.short, names)) if are_strategies else names
    bands = [errors[name] if errors else None for name in names]
    reach = limits or span(
        each
        for name, band in zip(names, bands, strict=True)
        for each in _with_errors(view, values[name], band)
    )
    if view.dimensions == 2:
        panels = canvas.item_panels(titles)
        for name, by_layer in zip(names, panels, strict=True):
            for layer, axes in by_layer.items():
                marks.heat(view, axes, values[name][layer], scale(reach))
        canvas.colour_bar(scale(reach), label)
    elif view.dimensions == 1:
        panels = [canvas.layer_panels()]
        for layer, axes in panels[0].items():
            lines = [
                marks.curve(
                    view,
                    axes,
                    values[name][layer],
                    fill,
                    band[layer] if band else None,
                    DASHES[n // 2 % 4],
                )
                for n, (name, fill, band) in enumerate(zip(names, fills, bands, strict=True))
            ]
            value_axis(axes, label, reach)
        canvas.legend(list(zip(lines, titles, strict=True)))
    else:
        panels = [canvas.layer_panels(bar_aspect(canvas, len(names)))]
        for layer, axes in panels[0].items():
            spread = [float(band[layer]) for band in bands if band]
            lengths = [float(values[name][layer]) for name in names]
            bars(axes, titles, lengths, fills, label, reach, spread or None)
    _hatch(view, panels, doubtful)
    return panels


def leaders(
    view: ResultView,
    canvas: Canvas,
    codes: Mapping[int, Indices],
    name_of: Callable[[int], str],
    heading: str,
    doubtful: Doubts | None = None,
    nothing: str = "none",
    edges: list[Reals] | None = None,
) -> dict[int, Axes]:
    """Which strategy each point belongs to, or -1. Give `edges` if the grid is not the view's."""
    found, counts = np.unique(
        np.concatenate([np.ravel(codes[n]) for n in view.layers]), return_counts=True
    )
    ranked = [code for code in found[np.argsort(-counts, kind="stable")].tolist() if code >= 0]
    shown = ranked[:_MOST_LEADERS]
    fills = [view.colour(name_of(code)) for code in shown]
    texts = letters(view, len(shown))
    panels = canvas.layer_panels(None if view.dimensions == 2 else 0.2)
    for layer, axes in panels.items():
        if view.dimensions == 0:
            axes.set_xticks([])
        if view.dimensions < 2:
            axes.set_yticks([])
        shapes = (marks.cells(view, codes[layer] == code, edges) for code in shown)
        tags = [Tag(*each, _inside(each[1])) for each in zip(texts, shapes, fills, strict=True)]
        rest = marks.cells(view, np.isin(codes[layer], ranked[_MOST_LEADERS:]), edges)
        marks.fill(view, axes, rest, colours.OTHER)
        for tag in tags:
            marks.fill(view, axes, tag.shape, tag.fill)
        tag_areas(canvas, axes, tags)
    entries: list[Entry] = [
        (fill, keyed(text, view.short(name_of(code))))
        for text, code, fill in zip(texts, shown, fills, strict=True)
    ]
    entries += [(colours.OTHER, f"{len(ranked) - len(shown)} others")] * (len(shown) < len(ranked))
    canvas.legend(entries + [(colours.NOTHING, nothing)] * bool((found < 0).any()), heading)
    canvas.note(OWN_LETTERS * bool(shown))
    _hatch(view, [panels], doubtful)
    return panels


def bar_aspect(canvas: Canvas, count: int) -> float:
    """The shape of a panel that gives each of some bars a line of text."""
    across = 1 if canvas.width < style.NARROW or len(canvas.view.layers) == 1 else 2
    return min(
        0.99 if across == 2 else 4, (0.15 + 0.15 * count) / min(3.8, (canvas.width - 1.2) / across)
    )


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows at heights 0, 1 and so on, from the top."""
    room = max(1.45, 0.4 * style.extent(axes)[0])
    axes.set_yticks(
        range(len(names)), [style.fitted(name, room, style.points("small"), 1) for name in names]
    )
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params("y", length=0)


def bars(
    axes: Axes,
    names: Sequence[str],
    lengths: Sequence[float],
    fills: Sequence[str],
    label: str,
    limits: Limits | None = None,
    errors: Sequence[float] | None = None,
) -> None:
    drawn = axes.barh(
        range(len(names)),
        lengths,
        0.7,
        xerr=errors,
        color=fills,
        edgecolor=colours.INK,
        linewidth=0.4,
    )
    texts = ["" if math.isnan(each) else style.number(float(f"{each:.4g}")) for each in lengths]
    axes.bar_label(drawn, texts, padding=2, size=style.small_print())
    low, high = span([np.array([0, *(limits or lengths)])])
    axes.set(xlabel=label, xlim=(low - 0.22 * (high - low) * (low < 0), high + 0.22 * (high - low)))
    ticks = round_ticks(5 if style.extent(axes)[0] > 2 else 2).tick_values(low, high)
    kept = [tick for tick in ticks if low <= tick <= high]
    axes.set_xticks(kept, list(map(style.number, kept)))
    name_rows(axes, names)


def _inside(shape: Shape) -> tuple[float, float] | None:
    point = shape.representative_point()
    return None if point.is_empty else (point.x, point.y)


def _with_errors(view: ResultView, values: Values, errors: Values | None) -> list[Reals]:
    if errors is None or view.dimensions == 2:
        return [values[layer] for layer in view.layers]
    return [
        values[layer] + side * np.nan_to_num(errors[layer])
        for layer in view.layers
        for side in (-1, 1)
    ]


def _hatch(view: ResultView, panels: Sequence[Mapping[int, Axes]], doubtful: Doubts | None) -> None:
    if not (doubtful and view.dimensions):
        return
    for layer in view.layers:
        shape = marks.cells(view, doubtful[layer])
        for by_layer in panels:
            # Light and dark lines, so that one kind shows on any colour.
            marks.fill(
                view,
                by_layer[layer],
                shape,
                "white" if view.dimensions == 2 else colours.OTHER,
                "///",
            )
            if view.dimensions == 2:
                marks.fill(view, by_layer[layer], shape, colours.INK, "\\\\\\")
