"""Figures that stay readable however many ESSs there are."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sweep.algebra.text import read_terms
from sweep.drawing import style
from sweep.stability.figures.view import View

_MOST_LINES = len(style.PALETTE)
_MARKERS = "os^Dv<>P"


def count_map(view: View) -> Figure:
    counts = view.contents["phase_ess"].sum(axis=1)
    values = {layer: counts[phases] for layer, phases in view.phases.items()}
    return _heat(view, values, "How many ESSs coexist", "number of ESSs", whole=True)


def payoff_map(view: View) -> Figure:
    values = {layer: _best_payoff(view, layer) for layer in view.layers}
    return _heat(view, values, "The best self-play payoff of an ESS", "payoff per round")


def _best_payoff(view: View, layer: int) -> NDArray[np.float64]:
    efficient, phases = view.contents["phase_efficient"], view.phases[layer]
    best_row = np.where(efficient.any(axis=1), efficient.argmax(axis=1), -1)[phases]
    best = np.full(phases.shape, np.nan)
    for row in np.unique(best_row[best_row >= 0]):
        places = np.nonzero(best_row == row)
        point = [along[place] for along, place in zip(view.coordinates, places, strict=True)]
        terms = read_terms(view.contents["self_payoff"][layer, row], [*view.job.swept, "epsilon"])
        best[places] = sum(
            float(coefficient) * math.prod(x**n for x, n in zip(point, exponents, strict=False))
            for exponents, coefficient in terms
            if exponents[-1] == 0
        )
    return best


def _heat(
    view: View, values: Mapping[int, NDArray[Any]], subject: str, label: str, whole: bool = False
) -> Figure:
    finite = [each[np.isfinite(each)] for each in values.values()]
    low = min((each.min() for each in finite if each.size), default=0)
    high = max((each.max() for each in finite if each.size), default=0)
    colours = colormaps["viridis"].resampled(int(high - low) + 1 if whole else 256)
    margin = 0.5 if whole else (abs(high) / 10 or 0.5) * math.isclose(low, high, rel_tol=1e-12)
    ticks = partial(
        MaxNLocator, 10 if view.is_map else 6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1
    )
    figure, panels = view.layer_panels(extra_width=0.8)
    for layer, axes in panels.items():
        image = view.image(axes, values[layer], cmap=colours, vmin=low - margin, vmax=high + margin)
        if not view.is_map:
            room = margin or 0.05 * (high - low)
            axes.set(ylabel=label, ylim=(low - room, high + room))
            axes.yaxis.set_major_locator(ticks())
    if view.is_map:
        figure.colorbar(image, ax=list(panels.values()), label=label, ticks=ticks())
    blank = view.is_map and any(np.isnan(each).any() for each in values.values())
    view.title(figure, subject + " (white: no ESS)" * blank)
    return figure


def area_chart(view: View) -> Figure:
    """How each region's area changes with epsilon."""
    contents = view.contents
    layers = sorted(view.layers, key=lambda layer: view.contents["epsilon"][layer])
    alike: dict[bytes, list[int]] = {}
    for row in view.rows:
        alike.setdefault(view.areas[layers, row].tobytes(), []).append(row)
    groups = {rows[0]: rows for rows in alike.values()}
    lines = [
        (view.names(groups[row], 30), view.areas[layers, row], view.colour(row))
        for row in view.largest(list(groups), _MOST_LINES)
    ]
    charts = {"ESS": lines}
    if view.contents.settings.regions:
        named = np.array([contents.shares(layer) for layer in layers]) @ contents["phase_region"]
        charts["named region"] = [
            (style.wrapped(f"({name})", 30), named[:, n], style.colour(n))
            for n, name in enumerate(list(view.contents.settings.regions)[:_MOST_LINES])
        ]
    figure = Figure(figsize=(6.4 * len(charts), 4.4), layout="constrained")
    for n, (heading, series) in enumerate(charts.items()):
        axes = figure.add_subplot(1, len(charts), n + 1)
        handles = [
            axes.plot(areas, color=colour, marker=_MARKERS[k % len(_MARKERS)], markersize=4)[0]
            for k, (_, areas, colour) in enumerate(series)
        ]
        rates = [view.layer_title(layer).removeprefix("ε ").removeprefix("= ") for layer in layers]
        axes.set_xticks(range(len(layers)), rates, rotation=90 if len(layers) > 6 else 0)
        if any((areas < 0.01).any() for _, areas, _ in series):  # so that slivers show
            axes.set_yscale("symlog", linthresh=1e-5, linscale=0.4)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(-2e-6, 1)
        axes.set(xlabel="error rate, ε", ylabel="share of the grid")
        style.legend(axes, handles, [label for label, *_ in series], heading)
    view.title(figure, "The area of each region as errors grow")
    return figure
