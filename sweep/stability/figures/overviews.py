"""Figures of how many residents are stable and of what they earn, however many there are."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from sweep.drawing import artists, sampling
from sweep.drawing.axis_format import format_value_axis
from sweep.drawing.bar_charts import MAX_BARS, bar_panel_aspect, draw_bars
from sweep.drawing.canvas import Canvas
from sweep.drawing.geometry import Phase
from sweep.drawing.value_ranges import colour_scale, finite_range
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import residents_of

_PAYOFF_LABEL = "payoff per round"
_VISIBLE_BLANK = 1e-4  # of the pixels; fewer may be only the poles of a formula


def draw_count(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `count`: how many residents are stable at each point."""
    residents = residents_of(view)
    label = f"number of {residents.notion.plural}"
    regions = residents.stable_regions(residents.all_rows).regions
    phases = {layer: view.plane.phases(regions[layer]) for layer in view.layers}
    counts = [len(phase.members) for layer in view.layers for phase in phases[layer]]
    low, high = min(counts), max(counts)
    panels = canvas.layer_panels()
    if view.dimensions == 2:
        scale = colour_scale((low - 0.5, high + 0.5), steps=high - low + 1)
        for layer, axes in panels.items():
            for phase in phases[layer]:
                colour = to_hex(scale.to_rgba(np.array([len(phase.members)]))[0])
                artists.fill_shape(view, axes, phase.shape, colour)
            shapes = [phase.shape for phase in phases[layer]]
            artists.draw_borders(view, axes, shapes, on_heat_map=True)
        canvas.set_colour_bar(scale, label, integer=True)
    else:
        for layer, axes in panels.items():
            _draw_count_steps(view, axes, phases[layer])
            format_value_axis(axes, label, (low - 0.3, high + 0.3), integer=True)
    canvas.title = f"How many {residents.notion.plural} coexist"
    if low == 0:
        canvas.add_note(f"0 means {residents.notion.none_label}.")


def _draw_count_steps(view: ResultView, axes: Axes, phases: Sequence[Phase]) -> None:
    steps = sorted(
        (interval, len(phase.members))
        for phase in phases
        for interval in sampling.intervals_of(phase.shape)
    )
    positions = np.ravel([interval for interval, _ in steps])
    heights = np.repeat([float(count) for _, count in steps], 2)
    artists.draw_line(view, axes, positions, heights)


def draw_best_payoff(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `payoff`: the highest self-play payoff among the stable residents."""
    residents = residents_of(view)
    panels = canvas.layer_panels()
    pieces = {layer: _best_payoff_pieces(view, layer) for layer in view.layers}
    if view.dimensions == 2:
        maps = {layer: sampling.values_at_pixels(view, pieces[layer]) for layer in view.layers}
        scale = colour_scale(finite_range(maps.values()))
        for layer, axes in panels.items():
            artists.draw_heat_map(view, axes, maps[layer], sampling.PIXEL_EDGES, scale)
            shapes = [shape for shape, _ in pieces[layer]]
            artists.draw_borders(view, axes, shapes, on_heat_map=True)
        canvas.set_colour_bar(scale, _PAYOFF_LABEL)
        if any(np.isnan(values).mean() > _VISIBLE_BLANK for values in maps.values()):
            canvas.add_note(f"White: {residents.empty_label(residents.all_rows)}.")
    else:
        curves = []
        for layer, axes in panels.items():
            for piece in pieces[layer]:
                positions, values = sampling.values_along(view, piece)
                artists.draw_line(view, axes, positions, values)
                curves.append(values)
        for axes in panels.values():
            format_value_axis(axes, _PAYOFF_LABEL, finite_range(curves))
    canvas.title = f"The best self-play payoff of any {residents.notion.noun}"


def _best_payoff_pieces(view: ResultView, layer: int) -> list[sampling.FunctionPiece]:
    """Efficient residents that coexist earn the same, so any of them gives the best payoff."""
    residents = residents_of(view)
    rows = residents.all_rows
    return [
        (phase.shape, residents.self_payoff(layer, rows[phase.members[0]]))
        for phase in view.plane.phases(residents.efficient_regions(rows).regions[layer])
        if phase.members
    ]


def draw_payoff_bars(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `phases` with nothing swept: what is stable, and its self-play payoff."""
    residents = residents_of(view)
    notion = residents.notion
    shown = residents.visible_rows[:MAX_BARS]
    payoffs = np.full((len(view.layers), len(shown)), np.nan)
    for n, layer in enumerate(view.layers):
        for bar, row in enumerate(shown):
            if residents.is_stable_somewhere(layer, row):
                payoffs[n, bar] = view.plane.evaluate_constant(residents.self_payoff(layer, row))
    labels = [view.short_name(residents.names[row]) for row in shown]
    bar_colours = [view.colour(residents.names[row]) for row in shown]
    limits = finite_range([payoffs])
    panels = canvas.layer_panels(bar_panel_aspect(canvas, max(len(shown), 2)))
    for axes, values in zip(panels.values(), payoffs, strict=True):
        draw_bars(axes, labels, list(values), bar_colours, f"self-play {_PAYOFF_LABEL}", limits)
    canvas.title = notion.heading
    if np.isnan(payoffs).any():
        canvas.add_note(f"A row with no number is not {notion.with_article} at that error rate.")
    canvas.note_if_partial(len(shown), len(residents.visible_rows), notion.plural)
