"""A small panel for each strategy, and for each named region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sweep.algebra.formula import FALSE, Formula, Outline
from sweep.drawing import style
from sweep.stability.figures.borders import draw_borders
from sweep.stability.figures.view import View
from sweep.stability.regions import NamedRegion

MOST_PANELS = 80
_MOST_UNPICKED = 20


def _fitting(view: View) -> int:
    return max(1, MOST_PANELS // len(view.layers))


def _of(shown: int, total: int) -> str:
    return f" ({shown} of {total} shown)" if shown < total else ""


def strategy_panels(view: View) -> Figure:
    """Strategies with the same regions share a panel."""
    contents = view.contents
    alike: dict[tuple[str, ...], list[int]] = {}
    for row in view.stable_rows(view.layers) or view.rows:
        texts = (contents[name][view.layers, row] for name in ("condition", "efficient_condition"))
        alike.setdefault(tuple(np.concatenate(list(texts))), []).append(row)
    groups = {rows[0]: rows for rows in alike.values()}
    shown = view.largest(
        list(groups), min(_fitting(view), len(groups) if view.picked else _MOST_UNPICKED)
    )
    figure, panels = view.item_panels([view.names(groups[row], 26) for row in shown])
    for row, by_layer in zip(shown, panels, strict=True):
        level = contents["phase_ess"][:, row] + contents["phase_efficient"][:, row]
        fills = [style.NOTHING, style.lightened(view.colour(row)), view.colour(row)]
        for layer, axes in by_layer.items():
            _fill(view, axes, level[view.phases[layer]], fills)
            draw_borders(view, axes, view.regions(layer, "condition", [row]))
    subject = "Where each strategy is an ESS (light) and efficient (dark)"
    view.title(figure, subject + _of(len(shown), len(groups)))
    return figure


def region_panels(view: View) -> Figure:
    regions = list(view.contents.settings.regions.items())[: _fitting(view)]
    figure, panels = view.item_panels([style.wrapped(f"({name})", 26) for name, _ in regions])
    for column, ((_, region), by_layer) in enumerate(zip(regions, panels, strict=True)):
        for layer, axes in by_layer.items():
            inside = view.contents["phase_region"][:, column][view.phases[layer]]
            _fill(view, axes, inside, [style.NOTHING, style.colour(0)])
            draw_borders(view, axes, [region_outline(view, layer, region)])
    view.title(figure, "Named regions" + _of(len(regions), len(view.contents.settings.regions)))
    return figure


def region_outline(view: View, layer: int, region: NamedRegion) -> Outline:
    contents = view.contents

    def formulas(dataset: str, strategies: Sequence[int]) -> tuple[Formula, ...]:
        rows = {strategy: row for row, strategy in enumerate(contents.catalogue)}
        return tuple(
            contents.formula(dataset, layer, rows[strategy]) if strategy in rows else FALSE
            for strategy in strategies
        )

    return Outline(
        formulas("condition", region.ess) + formulas("efficient_condition", region.efficient),
        formulas("condition", region.not_ess)
        + formulas("efficient_condition", region.not_efficient),
    )


def _fill(view: View, axes: Axes, levels: NDArray[Any], fills: Sequence[str]) -> None:
    step = max(1, min(levels.shape) // 400)  # the panels are small, and there are many
    view.colours(axes, style.pixels(fills)[levels[(slice(None, None, step),) * levels.ndim]])
