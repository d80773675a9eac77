"""Figures of the basins of attraction."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sweep.algebra.formula import Outline
from sweep.basins.analysis import Basins
from sweep.drawing import style
from sweep.inputs.numbers import spell
from sweep.stability.figures.borders import draw_borders
from sweep.stability.figures.phase_maps import tag_area
from sweep.stability.figures.region_maps import MOST_PANELS, region_outline
from sweep.stability.figures.view import View

_MOST_UNPICKED = 19
_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])


def figures(view: View) -> dict[str, Callable[[View], Figure] | None]:
    if not view.contents.catalogue:
        return dict.fromkeys(["basins", "largest-basin", "simplex"])
    simplex = simplex_figure if simplex_layers(view) else None
    return {"basins": basin_panels, "largest-basin": largest_basin_map, "simplex": simplex}


def _covered(view: View) -> NDArray[np.bool_]:
    """Whether basins were computed in each phase."""
    settings, inside = view.job.find(Basins), view.contents["phase_region"]
    if settings is None or settings.region is None:
        return np.ones(len(inside), bool)
    return np.asarray(inside[:, list(view.contents.settings.regions).index(settings.region)] == 1)


def _competing(view: View, rows: Sequence[int]) -> list[int]:
    drawn = view.contents["phase_points"][view.layers].any(axis=0)
    stable = view.contents["phase_ess"][_covered(view) & drawn].sum(axis=0)
    return [row for row in rows if stable[row]]


def _outlines(view: View, layer: int, rows: Sequence[int]) -> list[Outline]:
    """The strategies' regions, within the region that basins cover."""
    settings, within = view.job.find(Basins), Outline()
    if settings and settings.region:
        within = region_outline(view, layer, view.contents.settings.regions[settings.region])
    regions = view.regions(layer, "condition", rows)
    return [within._replace(inside=within.inside + each.inside) for each in regions]


def _dynamics(view: View, layers: Sequence[int]) -> str:
    settings = view.job.find(Basins)
    in_limit = settings and any(view.job.epsilons[layer] == 0 for layer in layers)
    if not (settings and in_limit):
        return ""
    which = "for ε\xa0→\xa00, " * (len(view.layers) > 1)
    return f" ({which}dynamics at ε\xa0=\xa0{spell(settings.epsilon)})"


def basin_panels(view: View) -> Figure:
    """The named subregions, then a heat map for each strategy."""
    competing = _competing(view, view.rows) or view.rows
    room = max(1, MOST_PANELS // len(view.layers) - 1)
    rows = view.largest(competing, room if view.picked else min(room, _MOST_UNPICKED))
    subregions = _subregions(view) if view.is_map else []
    titles = ["subregions"] * bool(subregions) + [view.names([row], 26) for row in rows]
    figure, panels = view.item_panels(titles)
    for layer, axes in (panels.pop(0) if subregions else {}).items():
        _draw_subregions(view, axes, layer, subregions)
    for row, by_layer in zip(rows, panels, strict=True):
        for layer, axes in by_layer.items():
            shares = view.contents.map("basin", [layer, row], view.indices).astype(np.float32)
            image = view.image(axes, shares, cmap="viridis", vmin=0, vmax=1)
            outlines = _outlines(view, layer, competing if len(competing) <= 4 else [row])
            draw_borders(view, axes, outlines, colour="white")
            if not view.is_map:
                axes.set(ylim=(-0.03, 1.03), ylabel="share of starts")
    if view.is_map:
        shrink = min(1, 3.5 / figure.get_figheight())
        figure.colorbar(image, ax=figure.axes, label="share of starts won", shrink=shrink)
    part = f", {len(rows)} of {len(competing)} shown" if len(rows) < len(competing) else ""
    view.title(figure, "Basins of attraction" + _dynamics(view, view.layers) + part)
    return figure


def _subregions(view: View) -> list[int]:
    """Named regions that lie within the covered part and do not overlap, the smallest first."""
    inside, covered = view.contents["phase_region"].T == 1, _covered(view)
    points = view.contents["phase_points"][view.layers].sum(axis=0)
    free, chosen = covered.copy(), []
    for column in np.argsort(inside @ points, kind="stable").tolist():
        # Points exactly on a border may fall either way, so a thin overlap is allowed.
        own = inside[column] @ points
        if own and (inside[column] & free) @ points > 0.98 * own:
            free &= ~inside[column]
            chosen.append(column)
    return chosen if len(chosen) > 1 else []


def _draw_subregions(view: View, axes: Axes, layer: int, columns: list[int]) -> None:
    pixels = np.ones((*view.phases[layer].shape, 3), np.float32)
    regions = list(view.contents.settings.regions.items())
    for n, column in enumerate(columns):
        inside = view.contents["phase_region"][:, column][view.phases[layer]] == 1
        pixels[inside] = to_rgb(style.colour(n))
        tag_area(axes, inside, style.wrapped(regions[column][0], 12, lines=1), style.colour(n))
        draw_borders(view, axes, [region_outline(view, layer, regions[column][1])])
    view.image(axes, pixels)


def largest_basin_map(view: View) -> Figure:
    contents = view.contents
    competing = _competing(view, contents.listed(contents.rows_of(None)))
    leaders = {}
    for layer in view.layers:
        best = np.zeros(view.phases[layer].shape)
        leaders[layer] = np.full(best.shape, -1, np.int32)
        for row in competing:
            shares = contents.map("basin", [layer, row], view.indices)
            leaders[layer][shares > best] = row
            best = np.fmax(best, shares)
    counts = sum(
        np.bincount(each.ravel() + 1, minlength=len(contents.catalogue) + 1)
        for each in leaders.values()
    )
    leading = [row for row in competing if np.asarray(counts)[row + 1]]
    shown = view.largest([row for row in leading if row in view.rows], len(style.PALETTE))
    fills = dict(zip(shown, view.distinct_colours(shown), strict=True))
    colours = [fills.get(row, style.OTHER) for row in range(len(contents.catalogue))]
    pixels = style.pixels([*colours, style.NOTHING])

    figure, panels = view.layer_panels()
    for layer, axes in panels.items():
        view.colours(axes, pixels[leaders[layer]])
        draw_borders(
            view,
            axes,
            _outlines(view, layer, competing if len(competing) < 30 else shown),
            width=0.4,
        )
    entries = [(fills[row], view.names([row])) for row in shown]
    entries += [(style.OTHER, "another strategy")] * (len(shown) < len(leading))
    entries += [(style.NOTHING, "none, or not computed")] * bool(np.asarray(counts)[0])
    style.swatches(figure, entries, "Largest basin")
    view.title(figure, "The ESS with the largest basin" + _dynamics(view, view.layers))
    return figure


def simplex_layers(view: View) -> list[int]:
    if "simplex_strategy" not in view.contents.file.tables:
        return []
    return [layer for layer in view.layers if view.contents["simplex_strategy"][layer, 0] >= 0]


def simplex_figure(view: View) -> Figure:
    contents, layers = view.contents, simplex_layers(view)
    figure, panels = style.panels(len(layers), (5.5, 4.4), style.balanced(len(layers)))
    starts = contents["simplex_start"] @ _CORNERS
    for layer, axes in zip(layers, panels, strict=True):
        rows, winner = (
            contents["simplex_strategy"][layer].tolist(),
            contents["simplex_winner"][layer],
        )
        fills = view.distinct_colours(rows)
        colours = style.pixels([*fills, style.OTHER]) / 255
        dot = (340 * contents["simplex_start"].min()) ** 2
        axes.scatter(
            starts[:, 0],
            starts[:, 1],
            s=dot,
            c=colours[winner],
            marker="h",
            linewidths=0,
            rasterized=True,
        )
        for orbit in contents["simplex_orbit"][layer] @ _CORNERS:
            _draw_orbit(axes, orbit)
        axes.fill(*_CORNERS.T, fill=False, edgecolor=style.INK, linewidth=0.8)
        for n, (row, corner) in enumerate(zip(rows, _CORNERS, strict=True)):
            axes.annotate(
                f"{view.names([row], 20)}\n{np.mean(winner == n):.1%} of starts",
                corner,
                (0, 9 if n == 2 else -9),
                textcoords="offset points",
                ha="center",
                va="bottom" if n == 2 else "top",
            )
            axes.plot(*corner, "o", color=fills[n], markeredgecolor=style.INK, markersize=9)
        if (winner < 0).any():
            axes.text(0, 0.8, f"grey: undecided, {np.mean(winner < 0):.1%}")
        axes.set(
            aspect="equal",
            xlim=(-0.18, 1.18),
            ylim=(-0.13, 1),
            title=view.layer_title(layer) * (len(view.layers) > 1),
        )
        axes.set_axis_off()
    settings = view.job.find(Basins)
    point = zip(view.job.swept, (settings and settings.simplex) or (), strict=True)
    where = ", ".join(f"{name} = {spell(value)}" for name, value in point)
    only = ", in the layers with three ESSs there" * (len(layers) < len(view.layers))
    view.title(figure, f"Basins and orbits at {where}{only}" + _dynamics(view, layers))
    return figure


def _draw_orbit(axes: Axes, orbit: NDArray[np.float64]) -> None:
    axes.plot(*orbit.T, color=style.INK, linewidth=0.5)
    arrow = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    # One arrow soon after the start, and one on the approach to the end.
    for n in (
        np.argmax(np.hypot(*(orbit - orbit[0]).T) > 0.03),
        np.argmax(np.hypot(*(orbit - orbit[-1]).T) < 0.1),
    ):
        if n:
            axes.annotate("", orbit[n], orbit[n - 1], arrowprops=arrow, size=8)
