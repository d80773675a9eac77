"""The shares in each stable mixture, from their formulas."""

from dataclasses import dataclass, field

import numpy as np

from sweep.drawing import charts, marks
from sweep.drawing.canvas import Canvas, Entry
from sweep.drawing.frames import value_axis
from sweep.drawing.geometry import Shape
from sweep.drawing.surfaces import Quotient
from sweep.drawing.view import ResultView
from sweep.stability.figures.rows import rows_of

_SHARE = "share in the mixture"


@dataclass
class _Share:
    member: str
    pieces: dict[int, list[tuple[Shape, Quotient]]] = field(default_factory=dict)


def mix_figure(view: ResultView, canvas: Canvas) -> None:
    rows, shares = rows_of(view), _shares(view)
    labels = list(shares)[: charts.most_series(view, canvas)]
    shown = {label: shares[label] for label in labels}
    (_bars, _curves, _maps)[view.dimensions](view, canvas, shown)
    canvas.title(f"Shares in the {rows.notion.plural}")
    canvas.shown(len(shown), len(shares), "shares")


def _shares(view: ResultView) -> dict[str, _Share]:
    """One for each strategy if mixtures never coexist, and else for each member of each mixture."""
    rows = rows_of(view)
    present, regions = rows.present(rows.chosen), rows.stable(rows.chosen).regions
    alone = all(
        len(phase.members) < 2
        for layer in view.layers
        for phase in view.plane.phases(regions[layer])
    )
    mixes = {
        (layer, row): rows.stored.mix(layer, row)
        for row in sorted(present, key=lambda row: -rows.areas[row])
        for layer in view.layers
        if rows.stands(layer, row)
    }
    members = sorted({name for mix in mixes.values() for name in mix}, key=view.job.find_strategy)
    shares: dict[str, _Share] = {}
    for (layer, row), mix in mixes.items():
        shape = view.plane.shape(rows.region(layer, row))
        for name in members if alone else mix if len(mix) > 1 else ():
            label = (
                view.short(name)
                if alone
                else f"{view.short(name)} in ({view.short(rows.names[row])})"
            )
            pieces = shares.setdefault(label, _Share(name)).pieces
            pieces.setdefault(layer, []).append((shape, rows.quotient(mix.get(name, "0"))))
    return shares


def _maps(view: ResultView, canvas: Canvas, shares: dict[str, _Share]) -> None:
    scale, blank = charts.scale((0, 1)), False
    for share, by_layer in zip(shares.values(), canvas.item_panels(list(shares)), strict=True):
        for layer, axes in by_layer.items():
            pieces = share.pieces.get(layer, [])
            marks.heat(view, axes, marks.computed(view, pieces), scale, stored=False)
            marks.outline(view, axes, [shape for shape, _ in pieces], on_scale=True)
            blank |= sum(shape.area for shape, _ in pieces) < 0.999
    canvas.colour_bar(scale, _SHARE)
    if blank:
        canvas.note("White: no such mixture is stable.")


def _curves(view: ResultView, canvas: Canvas, shares: dict[str, _Share]) -> None:
    entries: dict[str, Entry] = {}
    for layer, axes in canvas.layer_panels().items():
        for n, (label, share) in enumerate(shares.items()):
            for piece in share.pieces.get(layer, []):
                look = view.colour(share.member), charts.DASHES[n % len(charts.DASHES)]
                entries[label] = marks.line(view, axes, *marks.along(view, *piece), *look), label
        value_axis(axes, _SHARE, (0, 1))
    canvas.legend(list(entries.values()))


def _bars(view: ResultView, canvas: Canvas, shares: dict[str, _Share]) -> None:
    fills = [view.colour(share.member) for share in shares.values()]
    for layer, axes in canvas.layer_panels(charts.bar_aspect(canvas, len(shares))).items():
        lengths = [
            view.plane.constant(share.pieces[layer][0][1]) if layer in share.pieces else np.nan
            for share in shares.values()
        ]
        charts.bars(axes, list(shares), lengths, fills, _SHARE, (0, 1))
