"""The figure `mix`: the shares in each stable mixture, from their formulas."""

from dataclasses import dataclass, field

import numpy as np

from sweep.drawing import artists, charts, sampling
from sweep.drawing.axis_format import format_value_axis
from sweep.drawing.bar_charts import bar_panel_aspect, draw_bars
from sweep.drawing.canvas import Canvas, LegendEntry
from sweep.drawing.value_ranges import colour_scale
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import residents_of

_LABEL = "share in the mixture"
_WHOLE_PANEL = 0.999  # Pieces with this area leave no visible blank.


@dataclass
class _MemberShare:
    """The share of one strategy, as a piecewise function of the parameters in each layer."""

    strategy: str
    pieces: dict[int, list[sampling.FunctionPiece]] = field(default_factory=dict)


def draw_mixture_shares(view: ResultView, canvas: Canvas) -> None:
    """Draw a heat map, a curve or a bar for each share, as many as fit."""
    shares = _shares_by_label(view)
    shown = dict(list(shares.items())[: charts.max_series(view, canvas)])
    if view.dimensions == 2:
        _draw_heat_maps(view, canvas, shown)
    elif view.dimensions == 1:
        _draw_curves(view, canvas, shown)
    else:
        _draw_share_bars(view, canvas, shown)
    canvas.title = f"Shares in the {residents_of(view).notion.plural}"
    canvas.note_if_partial(len(shown), len(shares), "shares")


def _shares_by_label(view: ResultView) -> dict[str, _MemberShare]:
    """Return the shares to draw, by their labels.

    If no two residents are ever stable together, each strategy has one share over the whole panel.
    Otherwise each member of each mixture has its own, and pure residents are left out.
    """
    residents = residents_of(view)
    ever_coexist = any(
        len(phase.members) > 1
        for regions in residents.stable_regions(residents.picked_rows).regions.values()
        for phase in view.plane.phases(regions)
    )
    mixtures = {
        (layer, row): residents.stored.mix(layer, row)
        for row in sorted(residents.visible_rows, key=lambda row: -residents.areas[row])
        for layer in view.layers
        if residents.is_stable_somewhere(layer, row)
    }
    in_any = {name for mixture in mixtures.values() for name in mixture}
    strategies = sorted(in_any, key=view.job.find_strategy)
    shares: dict[str, _MemberShare] = {}
    for (layer, row), mixture in mixtures.items():
        if not ever_coexist:
            labels = {name: view.short_name(name) for name in strategies}
        elif len(mixture) > 1:
            whole = view.short_name(residents.names[row])
            labels = {name: f"{view.short_name(name)} in ({whole})" for name in mixture}
        else:
            continue
        shape = view.plane.shape_of(residents.region(layer, row))
        for name, label in labels.items():
            share = shares.setdefault(label, _MemberShare(name))
            function = residents.read_function(mixture.get(name, "0"))
            share.pieces.setdefault(layer, []).append((shape, function))
    return shares


def _draw_heat_maps(view: ResultView, canvas: Canvas, shares: dict[str, _MemberShare]) -> None:
    scale = colour_scale((0, 1))
    has_blank = False
    for share, by_layer in zip(shares.values(), canvas.item_panels(list(shares)), strict=True):
        for layer, axes in by_layer.items():
            pieces = share.pieces.get(layer, [])
            shapes = [shape for shape, _ in pieces]
            values = sampling.values_at_pixels(view, pieces)
            artists.draw_heat_map(view, axes, values, sampling.PIXEL_EDGES, scale)
            artists.draw_borders(view, axes, shapes, on_heat_map=True)
            has_blank |= sum(shape.area for shape in shapes) < _WHOLE_PANEL
    canvas.set_colour_bar(scale, _LABEL)
    if has_blank:
        canvas.add_note("White: no such mixture is stable.")


def _draw_curves(view: ResultView, canvas: Canvas, shares: dict[str, _MemberShare]) -> None:
    lines = {}
    for layer, axes in canvas.layer_panels().items():
        for n, (label, share) in enumerate(shares.items()):
            colour = view.colour(share.strategy)
            line_style = artists.LINE_STYLES[n % len(artists.LINE_STYLES)]
            for piece in share.pieces.get(layer, []):
                positions, values = sampling.values_along(view, piece)
                lines[label] = artists.draw_line(view, axes, positions, values, colour, line_style)
        format_value_axis(axes, _LABEL, (0, 1))
    entries: list[LegendEntry] = [(line, label) for label, line in lines.items()]
    canvas.set_legend(entries)


def _draw_share_bars(view: ResultView, canvas: Canvas, shares: dict[str, _MemberShare]) -> None:
    bar_colours = [view.colour(share.strategy) for share in shares.values()]
    for layer, axes in canvas.layer_panels(bar_panel_aspect(canvas, len(shares))).items():
        values = []
        for share in shares.values():
            if layer in share.pieces:
                _, function = share.pieces[layer][0]
                values.append(view.plane.evaluate_constant(function))
            else:
                values.append(np.nan)
        draw_bars(axes, list(shares), values, bar_colours, _LABEL, (0, 1))
