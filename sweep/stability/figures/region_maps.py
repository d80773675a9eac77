"""A small panel for each strategy, and for each named region."""

from matplotlib.axes import Axes

from sweep.algebra.formula import SemialgebraicSet
from sweep.drawing import colours, marks
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.stability.figures.rows import rows_of

_HAIRLINE = 0.008  # of the panel's side: a region thinner than this is ringed


def strategy_panels(view: ResultView, canvas: Canvas) -> None:
    """Strategies with the same regions share a panel."""
    rows = rows_of(view)
    alike: dict[tuple[str, ...], list[int]] = {}
    for row in rows.present(rows.chosen):
        texts = (
            view.contents[name][view.layers, row] for name in ("condition", "efficient_condition")
        )
        alike.setdefault(tuple(text for each in texts for text in each), []).append(row)
    groups = {group[0]: group for group in alike.values()}
    shown = rows.largest(list(groups), canvas.room)
    titles = [view.listing([rows.names[each] for each in groups[row]]) for row in shown]
    ringed = False
    for row, by_layer in zip(shown, canvas.item_panels(titles), strict=True):
        colour = view.colour(rows.names[row])
        for layer, axes in by_layer.items():
            ringed |= _draw_region(view, axes, rows.region(layer, row), colours.lightened(colour))
            efficient = view.plane.shape(rows.region(layer, row, "efficient_condition"))
            marks.fill(view, axes, efficient, colour)
            marks.outline(view, axes, [efficient])
    canvas.title(f"Where each {rows.notion.noun} stands")
    canvas.note("In full colour it is efficient too." + " A ring marks a sliver." * ringed)
    canvas.shown(len(shown), len(groups), "different regions")


def region_panels(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    names = list(rows.stored.settings.regions)[: canvas.most]
    panels = canvas.item_panels(
        [f"({name})" for name in names], None if view.dimensions == 2 else 0.2
    )
    ringed = False
    for name, by_layer in zip(names, panels, strict=True):
        for layer, axes in by_layer.items():
            ringed |= _draw_region(view, axes, rows.named_region(layer, name), colours.colour(0))
            if view.dimensions == 1:
                axes.set_yticks([])
    canvas.title("Named regions")
    if ringed:
        canvas.note("A ring marks a sliver.")
    canvas.shown(len(names), len(rows.stored.settings.regions), "regions")


def _draw_region(view: ResultView, axes: Axes, region: SemialgebraicSet, colour: str) -> bool:
    """Whether it was so thin that it got a ring."""
    for phase in view.plane.phases([region]):
        if phase.members:
            marks.fill(view, axes, phase.shape, colour)
            marks.outline(view, axes, [phase.shape])
            if phase.shape.area <= _HAIRLINE * phase.shape.length / 2:
                axes.plot(
                    *phase.place,
                    "o",
                    color=colours.INK,
                    fillstyle="none",
                    mew=0.5,
                    transform=axes.transAxes,
                )
                return True
    return False
