"""The population in a few words: what leads, and which points are marked."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sweep.arrays import Indices
from sweep.inputs.words import format_count
from sweep.population.maps import PopulationMaps
from sweep.population.outcome import MARK_CODES, MARK_MEANINGS
from sweep.population.tables import mark_text, percent
from sweep.population.ties import tie_margin_text
from sweep.reporting.ties import tied_names


def summary(maps: PopulationMaps) -> str:
    """Return which strategy or tie leads at most points, or else the payoff, and any marks."""
    if not maps.contents.job.strategies.is_listable:
        return "; ".join([_mean_payoff_text(maps), *mark_warnings(maps)])
    points_led = maps.points_led(maps.contents.layers(None), maps.contents.whole_grid)
    ((commonest, _),) = points_led.most_common(1)
    text = _lead_text(maps, commonest, points_led)
    tied_points = sum(count for each, count in points_led.items() if maps.leaders.is_tie(each))
    if tied_points and not maps.leaders.is_tie(commonest):
        text += f", and there is a tie at {percent(tied_points / points_led.total())}"
    if maps.method.settings.continuous:
        text = f"rounded to pure strategies, {text}"
    return "; ".join([text, *mark_warnings(maps)])


def mark_warnings(maps: PopulationMaps) -> list[str]:
    """Return how many points have each mark that occurs, what it means and what to do."""
    counts = np.zeros(MARK_CODES, np.int64)
    for layer in maps.contents.layers(None):
        np.add.at(counts, maps.read_dataset("population_mark", layer, maps.contents.whole_grid), 1)
    # Without axes, the diagram is of the grid's only point.
    in_diagram = maps.invasion_marks(maps.contents.layers(None)) if maps.contents.job.axes else []
    warnings = []
    for mark in MARK_MEANINGS:
        places = [f"at {format_count(int(counts[mark]), 'point')}"] if counts[mark] else []
        if mark in in_diagram:
            places.append("in the invasion diagram")
        if places:
            warnings.append(mark_text(mark, " and ".join(places)).removesuffix("."))
    return warnings


def tie_note(maps: PopulationMaps, layers: Sequence[int], indices: Sequence[Indices]) -> str:
    """Return sentences on the ties for the lead at these points, or nothing if there is none."""
    points_led = maps.points_led(layers, indices)
    ties = [number for number, _ in points_led.most_common() if maps.leaders.is_tie(number)]
    if not ties:
        return ""
    note = f"{_lead_text(maps, ties[0], points_led)}, {tie_margin_text(maps.method)}."
    if other_points := sum(points_led[number] for number in ties[1:]):
        note += f" Others tie at {percent(other_points / points_led.total())}."
    return note


def _mean_payoff_text(maps: PopulationMaps) -> str:
    grid = maps.contents.whole_grid
    means = np.array([maps.mean_payoff(layer, grid) for layer in maps.contents.layers(None)])
    extremes = dict.fromkeys(f"{value:.3g}" for value in (means.min(), means.max()))
    return f"the simulated mean payoff is {' to '.join(extremes)}"


def _lead_text(maps: PopulationMaps, number: int, points_led: Counter[int]) -> str:
    if maps.leaders.is_tie(number):
        text = f"{tied_names(maps.leaders.names(number))} tie as most abundant"
    else:
        text = f"{maps.leaders.label(number)} is most abundant"
    if len(points_led) > 1:
        text += f" at {percent(points_led[number] / points_led.total())} of points"
    return text
