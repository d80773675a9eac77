"""The figure `invasion`: abundances in circles, and fixation probabilities on arrows between them.

An arrow carries N rho, where rho is the probability that one mutant takes over a population of N.
That is 1 under neutral drift. Points of the diagram are complex numbers x + iy, and the circles
lie on the unit circle.
"""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from sweep.arrays import Float, Reals
from sweep.drawing import colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.errors import InputError
from sweep.population.figures.notes import note_settings
from sweep.population.maps import PopulationMaps
from sweep.population.points import PointBatch
from sweep.population.tables import fixation_error_text, mark_text
from sweep.stability.settings import chosen_strategies

_DEFAULT_STRATEGIES = 5
_MAX_PICKED = 10
_NEUTRAL_TOLERANCE = 0.01  # how near to 1 both values of N rho must be to pass for drift
_THIRD_DIGIT = 1e-3  # the least that it is worth, relative to its number
_RADIUS = 0.2
_ARROW_OFFSET = 0.035  # of each of two opposite arrows from the line through their circles
# A line is sampled at so many points. Its label goes between a sixth and two thirds of the way.
_LINE_SAMPLES = 41
_LABEL_SAMPLES = slice(7, 27)


def draw_invasion(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    """Draw the diagram of each layer, at the point that the setting `invasion` names."""
    job, settings = view.job, maps.method.settings
    point = settings.invasion or ()
    population_size = PointBatch.at(job, settings, 0, point).size[0]
    point_labels = view.point_labels(point)
    canvas.title = "Who invades whom"
    if point_labels:
        canvas.title += f" at {', '.join(point_labels)}"
    rows: list[int] = []
    finest_digit = _THIRD_DIGIT
    for layer, axes in zip(view.layers, canvas.panels(len(view.layers), aspect=0.9), strict=True):
        strategies = view.contents["invasion_strategy"][layer].tolist()
        abundances = view.contents["invasion_abundance"][layer]
        rows = _choose_rows(view, strategies, abundances)
        axes.set(xlim=(-1.6, 1.6), ylim=(-1.44, 1.44), aspect="equal")
        axes.set_axis_off()
        centres = _circle_centres(len(rows))
        for centre, row in zip(centres, rows, strict=True):
            _draw_strategy(view, axes, centre, job.name_of(strategies[row]), abundances[row])
        fixation = view.contents["fixation"][layer][np.ix_(rows, rows)]
        _draw_links(axes, centres, population_size * fixation)
        # A label from 1,000 up has all its whole digits.
        finest_digit = min(finest_digit, 1 / (population_size * fixation.max()))
        if len(view.layers) > 1:
            canvas.set_panel_title(axes, view.layer_title(layer))
    note_settings(canvas, maps.method, point_labels)
    canvas.add_note(
        "Circles give abundances. An arrow leads from a resident to a mutant that selection "
        "favours, with its fixation probability in units of 1/N. A dashed line is drift, within 1%."
    )
    for mark in maps.invasion_marks(view.layers):
        canvas.add_note(mark_text(mark, "Here"))
    if (error := maps.fixation_error(view.layers)) > finest_digit / 2:
        canvas.add_note(fixation_error_text(error))
    canvas.note_if_partial(len(rows), job.strategies.size, "strategies")


def _choose_rows(
    view: ResultView, strategies: list[int], abundances: Float[Reals, " strategy"]
) -> list[int]:
    """Return where the picked strategies, or else the most abundant, are among the stored ones."""
    if not view.picked.strategies:
        ranked = sorted(range(len(abundances)), key=lambda row: -abundances[row])
        return ranked[:_DEFAULT_STRATEGIES]
    picked = chosen_strategies(view.job, view.picked.strategies)[:_MAX_PICKED]
    missing = [strategy for strategy in picked if strategy not in strategies]
    if missing:
        raise InputError(
            f"--strategy: {view.job.name_of(missing[0])} is too rare at population.invasion for "
            "its fixation probabilities to be stored. Leave it out, or ask `sweep explain` "
            "about it."
        )
    return list(map(strategies.index, picked))


def _circle_centres(count: int) -> list[complex]:
    """Return the corners of a regular polygon with a level base, clockwise from its top."""
    if count == 1:
        return [0j]
    first = math.pi / 2 + math.pi / count if count % 2 == 0 else math.pi / 2
    return list(np.exp(1j * (first - math.tau * np.arange(count) / count)))


def _draw_strategy(
    view: ResultView, axes: Axes, centre: complex, name: str, abundance: float
) -> None:
    """Draw a strategy's circle, with its abundance inside and its name outside."""
    colour = view.colour(name)
    x, y = _xy(centre)
    axes.add_patch(Circle((x, y), _RADIUS, facecolor=colour, edgecolor=colours.INK, linewidth=0.6))
    percent = f"{100 * abundance:.3g}%" if abundance >= 0.1 else f"{100 * abundance:.1f}%"
    text_colour = colours.text_colour_on(colour)
    axes.text(x, y, percent, ha="center", va="center", size="small", color=text_colour)

    width = 0.3 * style.axes_size(axes)[0]
    label = style.fit_text(view.short_name(name), width, style.font_size())
    offset = _RADIUS + 0.04
    if abs(y) < 0.1 and abs(x) > 0.1:  # At the side, arrows come from above and below.
        rotation = -90 if x > 0 else 90
        axes.text(
            1.27 * x, y, label, ha="center", va="bottom", rotation=rotation, rotation_mode="anchor"
        )
    elif y >= 0:
        axes.text(1.15 * x, y + offset, label, ha="center", va="bottom")
    else:
        axes.text(1.15 * x, y - offset, label, ha="center", va="top")


def _draw_links(
    axes: Axes, centres: list[complex], relative_fixation: Float[Reals, "resident mutant"]
) -> None:
    """Draw an arrow to each favoured mutant, and a dashed line between neutral strategies."""
    lines = []
    labels = []
    for resident, mutant in itertools.permutations(range(len(centres)), 2):
        forward = relative_fixation[resident, mutant]
        backward = relative_fixation[mutant, resident]
        is_neutral = max(abs(forward - 1), abs(backward - 1)) <= _NEUTRAL_TOLERANCE
        if is_neutral and resident < mutant:
            line = _line_between(centres[resident], centres[mutant], 0)
            axes.plot(np.real(line), np.imag(line), "--", color=colours.INK, linewidth=0.6)
            lines.append(line)
            labels.append("")
        elif not is_neutral and forward > 1:
            offset = _ARROW_OFFSET if backward > 1 else 0
            line = _line_between(centres[resident], centres[mutant], offset)
            axes.add_patch(_arrow(*line, forward))
            lines.append(line)
            labels.append(f"{forward:.3g}" if forward < 1000 else f"{forward:.0f}")
    background = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for spot, label in zip(_label_spots(lines), labels, strict=True):
        if label:
            axes.text(*_xy(spot), label, ha="center", va="center", size="small", bbox=background)


def _line_between(start: complex, end: complex, offset: float) -> tuple[complex, complex]:
    """Return the ends of a line between two circles' rims, moved to its left by `offset`."""
    direction = (end - start) / abs(end - start)
    clearance = _RADIUS + 0.02
    tail = start + direction * (clearance + 1j * offset)
    head = end - direction * (clearance - 1j * offset)
    return tail, head


def _arrow(start: complex, end: complex, relative_fixation: float) -> FancyArrowPatch:
    return FancyArrowPatch(
        _xy(start),
        _xy(end),
        arrowstyle="-|>",
        mutation_scale=8,
        shrinkA=0,
        shrinkB=0,
        linewidth=min(2, 0.5 + 0.6 * math.log10(relative_fixation)),
        color=colours.INK,
    )


def _label_spots(lines: list[tuple[complex, complex]]) -> list[complex]:
    """Choose on each line a spot for its label that keeps away from the other lines and labels."""
    samples = np.array([np.linspace(start, end, _LINE_SAMPLES) for start, end in lines])
    spots: list[complex] = []
    for n, on_line in enumerate(samples):
        candidates = on_line[_LABEL_SAMPLES]
        on_others = np.delete(samples, n, axis=0).ravel()
        to_line = np.abs(candidates[:, None] - on_others).min(axis=1, initial=0.2)
        to_label = np.abs(candidates[:, None] - np.array(spots)).min(axis=1, initial=0.4)
        # Of equally clear spots, the middle one wins.
        off_middle = np.abs(np.arange(len(candidates)) - len(candidates) // 2)
        spots.append(candidates[np.argmax(np.minimum(to_line, to_label / 2) - 1e-3 * off_middle)])
    return spots


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
