"""Figures of the strategies' abundances."""

import numpy as np

from sweep.drawing import artists, charts
from sweep.drawing.bar_charts import MAX_BARS
from sweep.drawing.canvas import Canvas
from sweep.drawing.charts import FlagsByLayer, ValuesByLayer
from sweep.drawing.view import ResultView
from sweep.population.figures.notes import note_doubts, note_settings
from sweep.population.maps import PopulationMaps
from sweep.population.summary import tie_note
from sweep.population.tables import NEAREST_PURE_NOTE
from sweep.population.ties import tie_margin_text
from sweep.stability.figures.regions import residents_of
from sweep.stability.settings import StabilitySettings, chosen_strategies

# By the number of swept parameters, and so for bars, curves and heat maps: the abundance that a
# strategy must reach somewhere to be shown without being picked, and how many are shown.
_MIN_ABUNDANCE = {0: 0, 1: 0.02, 2: 0.15}
_MAX_STRATEGIES = {0: 24, 1: 12, 2: 12}
_ALWAYS_SHOWN = 4


def draw_most_abundant(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `leader`: the most abundant strategy, under the borders of the phases."""
    canvas.title = "The most abundant strategy"
    doubtful = _add_notes(maps, view, canvas)
    strategies = {layer: maps.most_abundant(layer, view.indices) for layer in view.layers}
    panels = charts.draw_strategy_map(
        view, canvas, strategies, view.edges, maps.leaders, "most abundant", doubtful=doubtful
    )
    if any(maps.leaders.is_tie(int(numbers.max())) for numbers in strategies.values()):
        canvas.add_note(f"A tie is a difference {tie_margin_text(maps.method)}.")
    if view.dimensions == 2 and view.job.find(StabilitySettings) is not None:
        residents = residents_of(view)
        canvas.add_note(f"Lines border the regions of the {residents.notion.plural}.")
        for layer, regions in residents.stable_regions(residents.all_rows).regions.items():
            shapes = [phase.shape for phase in view.plane.phases(regions) if phase.members]
            artists.draw_borders(view, panels[layer], shapes)


def draw_abundances(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `abundance`, of the picked strategies or else of those that matter most."""
    job = view.job
    if picked := chosen_strategies(job, view.picked.strategies):
        abundances = {job.name_of(each): _read_abundance(maps, view, each) for each in picked}
    else:
        limit = min(charts.max_series(view, canvas), _MAX_STRATEGIES[view.dimensions])
        abundances = _notable_abundances(maps, view, limit)
        canvas.note_if_partial(len(abundances), job.strategies.size, "strategies")
    canvas.title = "Abundance"
    doubtful = _add_notes(maps, view, canvas)
    canvas.add_note(tie_note(maps, view.layers, view.indices))
    arrays = [values for by_layer in abundances.values() for values in by_layer.values()]
    if any(np.isnan(values).any() for values in arrays):
        canvas.add_note(
            "Blank: not stored, as the strategy has no name and is not among the most abundant."
        )
    # If every abundance is small, the scale ends at the highest.
    highest = max(map(_highest, abundances.values()))
    limits = (0, highest if 0 < highest <= 0.5 else 1)
    charts.draw_series(view, canvas, abundances, "abundance", limits, doubtful=doubtful)


def _notable_abundances(
    maps: PopulationMaps, view: ResultView, limit: int
) -> dict[str, ValuesByLayer]:
    """Return those of the prominent strategies, and then the named, that are large somewhere."""
    prominent = maps.prominent_strategies(view.layers, view.indices)[:MAX_BARS]
    named = list(view.job.names.values())[:MAX_BARS]
    abundances: dict[str, ValuesByLayer] = {}
    for strategy in dict.fromkeys([*prominent, *named]):
        if len(abundances) == limit:
            break
        by_layer = _read_abundance(maps, view, strategy)
        if len(abundances) < _ALWAYS_SHOWN or _highest(by_layer) >= _MIN_ABUNDANCE[view.dimensions]:
            abundances[view.job.name_of(strategy)] = by_layer
    return abundances


def _read_abundance(maps: PopulationMaps, view: ResultView, strategy: int) -> ValuesByLayer:
    return {layer: maps.known_abundance(strategy, layer, view.indices) for layer in view.layers}


def _highest(by_layer: ValuesByLayer) -> float:
    return float(max(np.nan_to_num(values).max() for values in by_layer.values()))


def _add_notes(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> FlagsByLayer:
    """Add the notes of both figures, and return the points to hatch."""
    note_settings(canvas, maps.method)
    doubtful = note_doubts(view, canvas)
    if maps.method.settings.continuous:
        canvas.add_note(NEAREST_PURE_NOTE)
    return doubtful
