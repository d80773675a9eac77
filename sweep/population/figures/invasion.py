"""The invasion diagram: abundances on nodes, and fixation relative to 1/N on arrows."""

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
from sweep.population.maps import PopulationMaps, chosen_strategies
from sweep.population.points import PointBatch

_NODES, _MOST_PICKED = 5, 10
_NEUTRAL = 0.01  # how near to 1/N a chance must be to pass for drift
_RADIUS = 0.2
_GAP = 0.035  # between the two arrows of a pair and the line through their nodes


def draw_invasion(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    job, settings = view.job, maps.method.settings
    point = settings.invasion or ()
    size = PointBatch.at(job, settings, 0, point).size[0]
    place = view.point(point)
    canvas.title("Who invades whom" + " at " * bool(place) + ", ".join(place))
    shown = 0
    for layer, axes in zip(view.layers, canvas.panels(len(view.layers), aspect=0.9), strict=True):
        strategies, shares = (
            maps.contents[f"invasion_{x}"][layer] for x in ("strategy", "abundance")
        )
        rows = _rows(view, strategies.tolist(), shares)
        relative = size * maps.contents["fixation"][layer][np.ix_(rows, rows)]
        _diagram(
            view, axes, [job.name_of(int(n)) for n in strategies[rows]], shares[rows], relative
        )
        if len(view.layers) > 1:
            canvas.heading(axes, view.layer_title(layer))
        shown = len(rows)
    note_settings(canvas, maps.method, place)
    canvas.note(
        "Nodes give abundances. An arrow leads from a resident to a mutant that selection favours, "
        "with its fixation probability in units of 1/N. A dashed line is drift, within 1%."
    )
    canvas.shown(shown, job.strategies.size, "strategies")


def _rows(view: ResultView, strategies: list[int], shares: Float[Reals, " resident"]) -> list[int]:
    if not view.chosen:
        return sorted(range(len(shares)), key=lambda row: -shares[row])[:_NODES]
    chosen = chosen_strategies(view.job, view.chosen)[:_MOST_PICKED]
    if rare := [each for each in chosen if each not in strategies]:
        raise InputError(
            f"--strategy: {view.job.name_of(rare[0])} is too rare at population.invasion for "
            "its chances to be stored. Leave it out, or ask `sweep explain` about it."
        )
    return list(map(strategies.index, chosen))


def _diagram(
    view: ResultView,
    axes: Axes,
    names: list[str],
    shares: Float[Reals, " node"],
    relative: Float[Reals, "resident mutant"],
) -> None:
    count = len(names)
    angles = math.pi / 2 + math.pi / count * (count % 2 == 0) - math.tau * np.arange(count) / count
    centres = np.exp(1j * angles) * (count > 1)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.44, 1.44), aspect="equal")
    axes.set_axis_off()
    for centre, name, share in zip(centres, names, shares, strict=True):
        fill, (x, y) = view.colour(name), _xy(centre)
        axes.add_patch(
            Circle((x, y), _RADIUS, facecolor=fill, edgecolor=colours.INK, linewidth=0.6)
        )
        text = f"{100 * share:.3g}%" if share >= 0.1 else f"{100 * share:.1f}%"
        axes.text(x, y, text, ha="center", va="center", size="small", color=colours.ink_on(fill))
        label = style.fitted(view.short(name), 0.3 * style.extent(axes)[0], style.points(), 2)
        if abs(y) < 0.1 < abs(x):  # at the side, where arrows come from above and below
            axes.text(
                1.27 * x,
                y,
                label,
                ha="center",
                va="bottom",
                rotation=-90 * np.sign(x),
                rotation_mode="anchor",
            )
        else:
            above = y >= 0
            y += (_RADIUS + 0.04) * (1 if above else -1)
            axes.text(1.15 * x, y, label, ha="center", va="bottom" if above else "top")

    lines, texts = [], []
    for one, other in itertools.permutations(range(count), 2):
        chance, reverse = relative[one, other], relative[other, one]
        if max(abs(chance - 1), abs(reverse - 1)) > _NEUTRAL and chance > 1:
            lines.append(_ends(centres[one], centres[other], _GAP * (reverse > 1)))
            texts.append(f"{chance:.3g}" if chance < 1000 else f"{chance:.0f}")
            axes.add_patch(_arrow(*lines[-1], chance))
        elif max(abs(chance - 1), abs(reverse - 1)) <= _NEUTRAL and one < other:
            lines.append(_ends(centres[one], centres[other], 0))
            texts.append("")
            axes.plot(
                np.real(lines[-1]), np.imag(lines[-1]), "--", color=colours.INK, linewidth=0.6
            )
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for place, text in zip(_clear_places(lines), texts, strict=True):
        if text:
            axes.text(*_xy(place), text, ha="center", va="center", size="small", bbox=paper)


def _ends(start: complex, end: complex, gap: float) -> tuple[complex, complex]:
    along = (end - start) / abs(end - start)
    return start + along * (_RADIUS + 0.02 + 1j * gap), end - along * (_RADIUS + 0.02 - 1j * gap)


def _arrow(start: complex, end: complex, chance: float) -> FancyArrowPatch:
    return FancyArrowPatch(
        _xy(start),
        _xy(end),
        arrowstyle="-|>",
        mutation_scale=8,
        shrinkA=0,
        shrinkB=0,
        linewidth=min(2, 0.5 + 0.6 * math.log10(chance)),
        color=colours.INK,
    )


def _clear_places(lines: list[tuple[complex, complex]]) -> list[complex]:
    """On each line, a place for its label that keeps away from the other lines and labels."""
    dots = np.array([np.linspace(start, end, 41) for start, end in lines])
    places: list[complex] = []
    for n, own in enumerate(dots):
        candidates, others = own[7:27, None], np.delete(dots, n, axis=0).ravel()
        room = np.minimum(
            np.abs(candidates - others).min(axis=1, initial=0.2),
            np.abs(candidates - np.array(places)).min(axis=1, initial=0.4) / 2,
        )
        places.append(candidates[np.argmax(room - 1e-3 * np.abs(np.arange(20) - 10)), 0])
    return places


def _xy(place: complex) -> tuple[float, float]:
    return place.real, place.imag
