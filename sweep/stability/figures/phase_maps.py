"""Maps coloured by which strategies coexist."""

import string
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, label, maximum_position

from sweep.algebra.formula import Outline
from sweep.drawing import style
from sweep.stability.figures.borders import draw_borders, on_borders
from sweep.stability.figures.view import View

_TAG_ROOM = 0.022  # of the panel's side
_DIAGONALS = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]])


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
    points = np.sum([np.bincount(each.ravel(), minlength=len(sets)) for each in maps.values()], 0)
    visible = np.argsort(-points, kind="stable")[: np.count_nonzero(points)].tolist()
    ranked = [n for n in visible if sets[n].any()]
    members = {
        n: [view.rows[k] for k in np.flatnonzero(sets[n])] for n in ranked[: len(style.PALETTE)]
    }
    coloured = _assign_colours(view, members)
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
        (fills[n], f"{tag}:  " + view.names(members[n], 52).replace("\n", "\n     "))
        for n, tag in tags.items()
    ]
    if others := len(ranked) - len(coloured):
        entries.append((style.OTHER, f"{others} smaller phase{'s' * (others > 1)}"))
    if len(visible) > len(ranked):
        entries.append((style.NOTHING, "none of those chosen" if view.picked else "no ESS"))
    style.swatches(figure, entries, heading)
    view.title(figure, subject)
    return figure


def _assign_colours(view: View, members: dict[int, list[int]]) -> dict[int, str]:
    """A strategy on its own keeps its colour. Sets of several take the colours left over."""
    alone = {n: rows[0] for n, rows in members.items() if len(rows) == 1}
    own = dict(zip(alone, view.distinct_colours(list(alone.values())), strict=True))
    spare = (colour for colour in style.PALETTE if colour not in own.values())
    return {n: own.get(n) or next(spare) for n in members}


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
    """Write a tag in each part of an area that has room, or else point at its widest place."""
    if not inside.any():
        return
    coarse = inside[::4, ::4] if inside[::4, ::4].sum() > 200 else inside
    room = distance_transform_edt(np.pad(coarse, 1), [1 / n for n in coarse.shape])[1:-1, 1:-1]
    roomy = room.max() >= _TAG_ROOM
    parts = label(coarse)[0]
    widest = np.unique(parts[room >= (_TAG_ROOM if roomy else room.max())])
    places = maximum_position(room, parts, widest if roomy else widest[:1])
    common: dict[str, Any] = {"xycoords": "axes fraction", "ha": "center", "va": "center"}
    for x, y in (np.array(places) + 0.5) / room.shape:
        if roomy:
            axes.annotate(tag, (x, y), color=style.ink_on(fill), size=8, **common)
            continue
        taken = np.array([text.get_position() for text in axes.texts]).reshape(-1, 2)
        spots = np.array([x, y]) + np.concatenate([reach * _DIAGONALS for reach in (0.05, 0.1)])
        free = (
            (spot[0], spot[1])
            for spot in spots
            if 0.03 < spot.min() <= spot.max() < 0.97 and (np.hypot(*(taken - spot).T) > 0.06).all()
        )
        axes.annotate(
            tag,
            (x, y),
            next(free, (x, y)),
            size=7,
            bbox={"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4},
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0},
            **common,
        )
