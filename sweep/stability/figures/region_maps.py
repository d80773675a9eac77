"""Figures with a small panel for each stable resident, or for each named region."""

from matplotlib.axes import Axes

from sweep.algebra.formula import SemialgebraicSet
from sweep.drawing import artists, colours
from sweep.drawing.canvas import Canvas
from sweep.drawing.charts import BAND_ASPECT
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import EFFICIENT, STABLE, residents_of

_HAIRLINE = 0.008  # of the panel's side: a region thinner than this gets a ring
_RING_NOTE = "A ring marks a very thin region."


def draw_strategy_regions(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `strategies`. Residents with the same regions share a panel."""
    residents = residents_of(view)
    rows_by_formulas: dict[tuple[str, ...], list[int]] = {}
    for row in residents.visible_rows:
        stable, efficient = (view.contents[name][view.layers, row] for name in (STABLE, EFFICIENT))
        rows_by_formulas.setdefault((*stable, *efficient), []).append(row)
    names_by_first_row = {
        rows[0]: [residents.names[row] for row in rows] for rows in rows_by_formulas.values()
    }
    shown = residents.most_prominent(list(names_by_first_row), canvas.max_strategies)
    titles = [view.list_names(names_by_first_row[row]) for row in shown]
    has_ring = False
    for row, by_layer in zip(shown, canvas.item_panels(titles), strict=True):
        colour = view.colour(residents.names[row])
        for layer, axes in by_layer.items():
            region = residents.region(layer, row)
            has_ring |= _draw_region(view, axes, region, colours.lighten(colour))
            efficient_shape = view.plane.shape_of(residents.region(layer, row, EFFICIENT))
            artists.fill_shape(view, axes, efficient_shape, colour)
            artists.draw_borders(view, axes, [efficient_shape])
    canvas.title = f"The region of each {residents.notion.noun}"
    canvas.add_note("In full colour it is efficient too.")
    if has_ring:
        canvas.add_note(_RING_NOTE)
    canvas.note_if_partial(len(shown), len(names_by_first_row), "different regions")


def draw_named_regions(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `regions`: those of the config's table [regions]."""
    residents = residents_of(view)
    names = residents.region_names[: canvas.items_per_page]
    aspect = None if view.dimensions == 2 else BAND_ASPECT
    panels = canvas.item_panels([f"({name})" for name in names], aspect)
    has_ring = False
    for name, by_layer in zip(names, panels, strict=True):
        for layer, axes in by_layer.items():
            region = residents.named_region(layer, name)
            has_ring |= _draw_region(view, axes, region, colours.nth_colour(0))
            if view.dimensions == 1:
                axes.set_yticks([])
    canvas.title = "Named regions"
    if has_ring:
        canvas.add_note(_RING_NOTE)
    canvas.note_if_partial(len(names), len(residents.region_names), "regions")


def _draw_region(view: ResultView, axes: Axes, region: SemialgebraicSet, colour: str) -> bool:
    """Fill and outline a region, and return whether it is so thin that it got a ring too."""
    phase = view.plane.phase_of(region)
    if phase is None:
        return False
    artists.fill_shape(view, axes, phase.shape, colour)
    artists.draw_borders(view, axes, [phase.shape])
    # A thin shape is half as long as its perimeter.
    if phase.shape.area > _HAIRLINE * phase.shape.length / 2:
        return False
    axes.plot(
        *phase.position,
        "o",
        color=colours.INK,
        fillstyle="none",
        markeredgewidth=0.5,
        transform=axes.transAxes,
    )
    return True
