"""Figures of the population's means: its payoff, actions, environments and strategy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.drawing import charts
from sweep.drawing.canvas import Canvas
from sweep.drawing.charts import ValuesByLayer
from sweep.drawing.view import ResultView
from sweep.population.figures.notes import note_doubts, note_settings
from sweep.population.maps import PopulationMaps
from sweep.population.outcome import axis_labels


class _Caption(NamedTuple):
    title: str
    unit: str


FREQUENCY_DATASETS = {
    "mean_action": _Caption("How often each action is played", "share of rounds"),
    "mean_environment": _Caption("Time in each environment", "share of rounds"),
    "mean_strategy": _Caption("The mean strategy", "chance"),
}
"""The means that lie between 0 and 1."""


def components(
    maps: PopulationMaps, dataset: str, layers: Sequence[int], most_actions: int
) -> dict[str, tuple[int, ...]]:
    """Return a label and an index for each part of one of those datasets that is worth showing.

    Of two actions or environments only the first is, since the frequencies sum to 1. Of more than
    `most_actions` actions, only those are that are played most.
    """
    job = maps.contents.job
    axis = "environment" if dataset == "mean_environment" else "action"
    labels = dict(enumerate(axis_labels(job, axis)))
    if len(labels) == 2:
        del labels[1]
    elif axis == "action" and len(labels) > most_actions:
        labels = {n: labels[n] for n in maps.actions_by_use(layers)[:most_actions]}
    if dataset == "mean_strategy":
        return {
            f"{label} {phrase}".strip(): (entry, action)
            for entry, phrase in enumerate(job.strategies.memory.entry_phrases)
            for action, label in labels.items()
        }
    verb = "plays" if dataset == "mean_action" else "time in"
    return {f"{verb} {label}": (n,) for n, label in labels.items()}


def draw_mean_payoff(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `mean-payoff`."""
    canvas.title = "Mean payoff"
    note_settings(canvas, maps.method)
    errors = None
    if maps.method.settings.steps:
        errors = _read_layers(view, "mean_payoff_error")
        _note_standard_errors(view, canvas, [errors])
    doubtful = note_doubts(view, canvas)
    values = _read_layers(view, "mean_payoff")
    charts.draw_quantity(view, canvas, values, "mean payoff", errors=errors, doubtful=doubtful)


def draw_frequencies(maps: PopulationMaps, dataset: str, view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `mean-action`, `mean-environment` or `mean-strategy`."""
    caption = FREQUENCY_DATASETS[dataset]
    game = view.job.game
    is_cooperation = dataset == "mean_action" and (game.actions, game.cooperation) == (
        ("C", "D"),
        0,
    )
    canvas.title = "Cooperation rate" if is_cooperation else caption.title
    note_settings(canvas, maps.method)
    room, actions = charts.max_series(view, canvas), len(view.job.game.actions)
    indices = components(maps, dataset, view.layers, room)
    if dataset == "mean_strategy" and actions == 2 and len(indices) > room:
        # The first few entries would all begin with the same round.
        labels = np.array(list(indices))[np.linspace(0, len(indices) - 1, room).round().astype(int)]
        canvas.add_note(f"Of {len(indices):,} entries, {room} evenly spaced ones are shown.")
        indices = {label: indices[label] for label in labels.tolist()}
    values = {label: _read_layers(view, dataset, index) for label, index in indices.items()}
    highest = 1.0
    if dataset != "mean_environment" and actions > max(room, 2):
        canvas.add_note(f"Of {actions:,} actions, the {room} most played are shown.")
        # Among many actions, even those may be rare.
        highest = float(max(np.max(each) for part in values.values() for each in part.values()))
    errors = {}
    if maps.method.settings.steps:
        errors = {
            label: _read_layers(view, f"{dataset}_error", indices[label]) for label in indices
        }
        _note_standard_errors(view, canvas, list(errors.values()))
    doubtful = note_doubts(view, canvas)
    if len(indices) > 1:
        charts.draw_series(
            view, canvas, values, caption.unit, (0, highest), errors, doubtful, are_strategies=False
        )
    else:
        (only,) = indices
        label = "cooperation rate" if is_cooperation else only
        charts.draw_quantity(view, canvas, values[only], label, (0, 1), errors.get(only), doubtful)


def _read_layers(view: ResultView, dataset: str, index: Sequence[int] = ()) -> ValuesByLayer:
    return {
        layer: view.contents.map(dataset, [layer, *index], view.indices) for layer in view.layers
    }


def _note_standard_errors(
    view: ResultView, canvas: Canvas, errors: Sequence[ValuesByLayer]
) -> None:
    if view.dimensions == 0:
        canvas.add_note("Lines are one standard error.")
    elif view.dimensions == 1:
        canvas.add_note("Bands are one standard error.")
    else:
        largest = max(np.max(values) for by_layer in errors for values in by_layer.values())
        canvas.add_note(f"Standard errors are up to {largest:.2g}.")
