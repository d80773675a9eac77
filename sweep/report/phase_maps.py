"""Maps coloured by which strategies coexist."""

import string
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from sweep.algebra.formula import Outline
from sweep.report import style
from sweep.report.borders import draw_borders, on_borders
from sweep.report.view import View

_TAG_ROOM = 0.022  # of the panel's side


def phase_map(view: View) -> Figure:
    return _coexistence(view, "phase_ess", "condition", "Evolutionarily stable strategies", "ESSs")


def efficiency_map(view: View) -> Figure:
    subject = "Efficient ESSs: no coexisting ESS earns more"
    return _coexistence(view, "phase_efficient", "efficient_condition", subject, "Efficient ESSs")


def _coexistence(view: View, flags: str, conditions: str, subject: str, heading: str) -> Figure:
    chosen = view.contents[flags][:, view.rows]
    sets, set_of_phase = np.unique(
        np.c_[chosen, np.zeros(len(chosen))], axis=0, return_inverse=True
    )
    regions = {layer: view.regions(layer, conditions, view.rows) for layer in view.layers}
    maps = {
        layer: _without_border_points(view, set_of_phase[view.phases[layer]], regions[layer])
        for layer in view.layers
    }
    # Ranked over all the file's layers, so that a set keeps its colour whichever are drawn.
    points = np.bincount(set_of_phase, view.contents["phase_points"].sum(axis=0))
    visible = set(np.unique(np.concatenate([np.unique(each) for each in maps.values()])).tolist())
    ranked = [n for n in np.argsort(-points, kind="stable").tolist() if sets[n].any()]
    coloured = _assign_colours(ranked, visible)
    tags = dict(zip(coloured, string.ascii_lowercase, strict=False))
    fills = [
        coloured.get(n, style.OTHER if row.any() else style.NOTHING) for n, row in enumerate(sets)
    ]

    figure, panels = view.layer_panels()
    for layer, axes in panels.items():
        view.image(axes, style.pixels(fills)[maps[layer]])
        draw_borders(view, axes, regions[layer], width=0.6 if len(regions[layer]) < 30 else 0.25)
        for n, tag in tags.items():
            tag_area(axes, maps[layer] == n, tag, fills[n])
    entries = [
        (fills[n], f"{tag}:  {view.names([view.rows[k] for k in np.flatnonzero(sets[n])])}")
        for n, tag in tags.items()
    ]
    if others := len(visible.intersection(ranked)) - len(coloured):
        entries.append((style.OTHER, f"{others} smaller phase{'s' * (others > 1)}"))
    if visible.difference(ranked):
        entries.append((style.NOTHING, "none of those chosen" if view.picked else "no ESS"))
    style.swatches(figure, entries, heading)
    view.title(figure, subject)
    return figure


def _assign_colours(ranked: list[int], visible: set[int]) -> dict[int, str]:
    """The largest visible sets get colours: that of their rank, or else one left unused."""
    own = {n: colour for n, colour in zip(ranked, style.PALETTE, strict=False) if n in visible}
    spare = [colour for colour in style.PALETTE if colour not in own.values()]
    return own | dict(
        zip((n for n in ranked if n in visible and n not in own), spare, strict=False)
    )


def _without_border_points(view: View, sets: NDArray[Any], regions: list[Outline]) -> NDArray[Any]:
    """Give points whose set occurs only on a border the set of the nearest other point."""
    counts = np.bincount(sets.ravel())
    rare = np.nonzero((counts <= 8 * max(sets.shape))[sets])
    off_border = np.bincount(sets[rare][~on_borders(view, regions, rare)], minlength=len(counts))
    hidden = ((off_border == 0) & (counts <= 8 * max(sets.shape)))[sets]
    if not hidden.any() or hidden.all():
        return sets
    return np.asarray(
        sets[tuple(distance_transform_edt(hidden, return_distances=False, return_indices=True))]
    )


def tag_area(axes: Axes, inside: NDArray[np.bool_], tag: str, fill: str) -> None:
    """Write a letter where its area is widest, with a pointer if it does not fit."""
    if not inside.any():
        return
    coarse = inside[::4, ::4] if inside[::4, ::4].sum() > 200 else inside
    room = distance_transform_edt(np.pad(coarse, 1), [1 / n for n in coarse.shape])[1:-1, 1:-1]
    x, y = (np.array(np.unravel_index(room.argmax(), room.shape)) + 0.5) / room.shape
    common: dict[str, Any] = {
        "xycoords": "axes fraction",
        "ha": "center",
        "va": "center",
        "size": 8,
    }
    if room.max() >= _TAG_ROOM:
        axes.annotate(tag, (x, y), color=style.ink_on(fill), **common)
        return
    taken = np.array([text.get_position() for text in axes.texts]).reshape(-1, 2)
    turns = np.exp(1j * np.pi * (0.75 + np.arange(8) / 4))
    spots = [(x + z.real, y + z.imag) for reach in (0.07, 0.12) for z in reach * turns]
    free = (
        spot
        for spot in spots
        if min(spot) > 0.03 and max(spot) < 0.97 and (np.hypot(*(taken - spot).T) > 0.06).all()
    )
    axes.annotate(
        tag,
        (x, y),
        next(free, (x, y)),
        bbox={"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4},
        arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0},
        **common,
    )
