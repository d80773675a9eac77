"""What the figures see of a result: some layers, some strategies, and a bounded grid."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sweep.algebra.formula import Outline
from sweep.algebra.text import decimal
from sweep.analysis.contents import Contents
from sweep.config.job import plain_value
from sweep.drawing import style
from sweep.grid import Axis
from sweep.inputs.numbers import MAX_DIGITS
from sweep.stability.stored import Phases

MOST_POINTS = 1024
"""Along an axis. Larger maps are sampled, so that memory does not grow with the grid."""


def _origin(axis: Axis) -> Fraction:
    """Where a figure counts from. In a deep zoom, floats could not tell the values apart."""
    return axis.low if (axis.high - axis.low) * 10**6 < abs(axis.low) else Fraction(0)


def _offset(name: str, origin: Fraction) -> str:
    typed = decimal(abs(origin), MAX_DIGITS + 1)
    size = typed if Fraction(typed) == abs(origin) else abs(origin)
    return f"Δ{name} = {name} {'-' if origin > 0 else '+'} {size}"


class View:
    def __init__(self, contents: Contents, epsilon: object, strategy: Sequence[str] | None) -> None:
        self.contents = contents = Phases(contents)
        self.job = job = contents.job
        self.layers = contents.layers(epsilon)
        self.rows = contents.listed(contents.rows_of(strategy))
        self.picked = bool(strategy)
        self.indices = []
        for axis in job.axes:
            count = min(axis.points, MOST_POINTS)
            self.indices.append((2 * np.arange(count) + 1) * axis.points // (2 * count))
        self.origins = [_origin(axis) for axis in job.axes]
        self.ranges = [
            (float(axis.low - origin), float(axis.high - origin))
            for axis, origin in zip(job.axes, self.origins, strict=True)
        ]

    @property
    def is_map(self) -> bool:
        return len(self.job.axes) == 2

    @cached_property
    def phases(self) -> dict[int, NDArray[Any]]:
        return {layer: self.contents.phases(layer, self.indices) for layer in self.layers}

    @cached_property
    def coordinates(self) -> list[NDArray[np.float64]]:
        return [
            self.contents[name][n] for name, n in zip(self.job.swept, self.indices, strict=True)
        ]

    @cached_property
    def shares(self) -> list[NDArray[np.float64]]:
        """How far along each axis the points lie, from 0 to 1."""
        pairs = zip(self.indices, self.job.axes, strict=True)
        return [(indices + 0.5) / axis.points for indices, axis in pairs]

    @cached_property
    def areas(self) -> NDArray[np.float64]:
        """(layer, row): the share of the grid where each strategy is an ESS."""
        shares = [self.contents.shares(layer) for layer in range(len(self.job.epsilons))]
        return np.asarray(np.array(shares) @ self.contents["phase_ess"])

    def largest(self, rows: Sequence[int], count: int) -> list[int]:
        """Up to `count` rows, in their order: named strategies, then those with most area."""
        named = set(self.job.names.values())
        area = self.areas[self.layers].sum(axis=0)
        ranked = sorted(
            rows, key=lambda row: (self.contents.catalogue[row] not in named, -area[row])
        )
        return [row for row in rows if row in ranked[:count]]

    def stable_rows(self, layers: Sequence[int]) -> list[int]:
        """The chosen strategies that are an ESS somewhere in these layers."""
        conditions = self.contents["condition"][list(layers)]
        return [row for row in self.rows if (conditions[:, row] != "false").any()]

    def regions(self, layer: int, dataset: str, rows: Sequence[int]) -> list[Outline]:
        formulas = dict.fromkeys(self.contents.formula(dataset, layer, row) for row in rows)
        return [Outline((formula,)) for formula in formulas]

    def name(self, row: int) -> str:
        """A strategy's name; for a long unnamed one, the index that `sweep show` prints."""
        name, actions = self.contents["strategy_name"][row], self.contents["strategy"][row]
        longest = 36 if len(self.rows) <= 8 else 17
        too_long = name == actions and len(name) > longest
        return f"#{self.contents.catalogue[row]}" if too_long else str(name)

    def names(self, rows: Sequence[int], width: int = 44) -> str:
        listing = ", ".join(self.name(row).replace(" ", "\xa0") for row in rows)
        if len(rows) > 1 and len(listing) > 2 * width - 12:
            listing = f"{len(rows)} strategies: {listing}"
        return style.wrapped(listing, width)

    def colour(self, row: int) -> str:
        """The same in every layer and figure of a result."""
        return style.colour(self._colour_order.index(row))

    def distinct_colours(self, rows: Sequence[int]) -> list[str]:
        """Their own colours, except that one which repeats gives way to an unused one."""
        own = list(map(self.colour, rows))
        spare = (colour for colour in style.PALETTE if colour not in own)
        return [next(spare) if colour in own[:n] else colour for n, colour in enumerate(own)]

    @cached_property
    def _colour_order(self) -> list[int]:
        return self.contents.listed(self.contents.rows_of(None))

    def layer_title(self, layer: int) -> str:
        epsilon = self.job.epsilons[layer]
        return f"ε = {plain_value(epsilon)}" if epsilon else "ε → 0"

    def title(self, figure: Figure, subject: str) -> None:
        job = self.job
        facts = [job.game.name, f"{job.strategies.kind} strategies"]
        facts += [f"{name}\xa0=\xa0{value}" for name, value in job.constants.items()]
        facts += [self.layer_title(self.layers[0]).replace(" ", "\xa0")] * (len(self.layers) == 1)
        width = int(figure.get_figwidth() * 13)
        lines = [style.wrapped(subject, width), style.wrapped(", ".join(facts), width)]
        lines += [_offset(*pair) for pair in zip(job.swept, self.origins, strict=True) if pair[1]]
        figure.suptitle("\n".join(lines))

    def frame(self, axes: Axes, title: str = "", small: bool = False) -> None:
        """Limits and labels of a panel over the swept parameters."""
        for name, origin, ends, along in zip(
            self.job.swept, self.origins, self.ranges, "xy", strict=False
        ):
            label = self.job.labels[name]
            symbol = f"Δ{name}" if origin else name
            text = symbol if small or label == name else style.wrapped(f"{label}, {symbol}", 44)
            axes.set(**{f"{along}lim": ends, f"{along}label": text})
            axes.locator_params(axis=along, nbins=3 if small else 5)  # type: ignore[arg-type]
        ticks = axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks()))
        if max(map(len, ticks)) > (5 if small else 6):  # as in a deep zoom
            axes.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
        if self.is_map:
            axes.set_box_aspect(1)
        axes.set_title(title)

    def layer_panels(self, extra_width: float = 0) -> tuple[Figure, dict[int, Axes]]:
        """One panel per layer, side by side."""
        count = len(self.layers)
        side = 4.4 if count == 1 else 3.3
        size = (side, side) if self.is_map else (side + 1.4, 2.8)
        figure, axes = style.panels(count, size, style.balanced(count), extra_width)
        for layer, each in zip(self.layers, axes, strict=True):
            self.frame(each, self.layer_title(layer) if count > 1 else "")
        return figure, dict(zip(self.layers, axes, strict=True))

    def item_panels(self, titles: Sequence[str]) -> tuple[Figure, list[dict[int, Axes]]]:
        """One small panel per item and layer, with an item's layers side by side."""
        layers = len(self.layers)
        items = min(round(math.sqrt(len(titles) / layers)), 8 // layers)  # a squarish figure
        across = style.balanced(len(titles), 5) if layers == 1 else layers * max(1, items)
        few = len(titles) * layers <= 4
        across = 2 if few and len(titles) == 4 else across
        size = ((3, 3) if few else (2.1, 2.25)) if self.is_map else (2.8, 1.8)
        figure, axes = style.panels(len(titles) * layers, size, min(across, 8))
        grouped = [
            dict(zip(self.layers, axes[n * layers :], strict=False)) for n in range(len(titles))
        ]
        for title, group in zip(titles, grouped, strict=True):
            for layer, each in group.items():
                heading = f"{title}\n{self.layer_title(layer)}" if layers > 1 else title
                self.frame(each, heading, small=not few)
        return figure, grouped

    def colours(self, axes: Axes, pixels: NDArray[Any]) -> None:
        """Draw a colour at each point: a map, or for one swept parameter a band."""
        if self.is_map:
            self.image(axes, pixels)
        else:
            extent = (*self.ranges[0], 0, 1)
            axes.imshow(pixels[None], aspect="auto", interpolation="nearest", extent=extent)
            axes.set_yticks([])

    def image(self, axes: Axes, values: NDArray[Any], **options: Any) -> Any:
        """Draw a map, or for one swept parameter a curve."""
        if not self.is_map:
            low, high = self.ranges[0]
            places = low + self.shares[0] * (high - low)
            return axes.plot(places, values, drawstyle="steps-mid", color=style.INK)
        return axes.imshow(
            values.swapaxes(0, 1),
            origin="lower",
            extent=(*self.ranges[0], *self.ranges[1]),
            aspect="auto",
            interpolation="nearest",
            **options,
        )
