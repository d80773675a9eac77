"""The scales, ticks and labels of a panel over the swept parameters."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from sweep.arrays import Reals
from sweep.drawing import style
from sweep.drawing.rulers import Ruler
from sweep.drawing.view import ResultView

_SMALL = 1.7  # inches: a narrower panel names its axes by their symbols alone


def frame(view: ResultView, axes: Axes) -> list[str]:
    """Returns what the labels had no room to define, for a note."""
    size, undefined = style.extent(axes), []
    for n, ruler in enumerate(view.rulers):
        along = axes.yaxis if n else axes.xaxis
        _scale(ruler, axes, upright=bool(n))
        ticks = _ticks(ruler, size[n], upright=bool(n))
        along.set_ticks(ticks)
        along.set_major_formatter(formatter(as_power=bool(ruler.growth) and ticks[0] < 1e-3))
        decades = ruler.growth / math.log(10)
        fine = 1 <= decades <= 3 * size[n]
        along.set_minor_locator(LogLocator(subs="auto", numticks=99) if fine else NullLocator())
        along.set_minor_formatter(NullFormatter())
        (axes.set_ylim if n else axes.set_xlim)(*ruler.limits)
        label = view.label(ruler, ruler.symbol)
        if size[0] < _SMALL or style.inches(label, style.points()) > 1.7 * size[n]:
            label = ruler.symbol.partition(" = ")[0]
            undefined += [f"{ruler.symbol}."] * bool(ruler.origin)
        along.set_label_text(style.fitted(label, size[n], style.points(), lines=3))
    return undefined


def formatter(as_power: bool = False) -> FuncFormatter:
    """Matplotlib's own writes powers as markup, which figures have switched off."""
    return FuncFormatter(lambda value, _: style.number(value, as_power))


def round_ticks(most: int | None = None, whole: bool = False) -> MaxNLocator:
    """At multiples of 1, 2 or 5. Without `most` steps, as many as the axis has room for."""
    return MaxNLocator(
        most or "auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 if most else 1
    )


def value_axis(axes: Axes, label: str, limits: tuple[float, float], whole: bool = False) -> None:
    """The upright axis of a curve, with a little room at both ends."""
    room = 0.04 * (limits[1] - limits[0])
    axes.set_ylim(limits[0] - room, limits[1] + room)
    axes.yaxis.set_major_locator(round_ticks(whole=whole))
    axes.yaxis.set_major_formatter(formatter())
    height = style.extent(axes)[1]
    axes.set_ylabel(style.fitted(label, 1.25 * height, style.points(), lines=3))


def _scale(ruler: Ruler, axes: Axes, upright: bool) -> None:
    scale = axes.set_yscale if upright else axes.set_xscale
    if ruler.knots.size:
        places = np.linspace(0, 1, ruler.knots.size)
        values = ruler.coordinates(places)
        scale(
            "function",
            functions=(partial(_joined, values, places), partial(_joined, places, values)),
        )
    elif ruler.growth and not ruler.origin:
        scale("log")


def _joined(known: Reals, images: Reals, wanted: Reals) -> Reals:
    """Straight lines through the given points, continued past both ends."""
    piece = np.searchsorted(known, wanted).clip(1, len(known) - 1) - 1
    slopes = np.diff(images) / np.diff(known)
    return np.asarray(images[piece] + (wanted - known[piece]) * slopes[piece])


def _ticks(ruler: Ruler, length: float, upright: bool) -> list[float]:
    """As many round values as have room for their labels."""
    if len(ruler.axis.listed) == 1:
        return [float(ruler.axis.low)]
    size, ticks = style.points(), list(ruler.limits)
    for most in range(12 if ruler.knots.size else 9 if ruler.growth else 6, 1, -1):
        if len(trial := _round_values(ruler, most)) > 1:
            ticks = trial
        widest = max(style.inches(style.number(tick), size) for tick in ticks)
        if (len(ticks) - 1) * (2.2 * size / 72 if upright else widest + 0.12) <= length:
            return ticks
    return [ticks[0], ticks[-1]]


def _round_values(ruler: Ruler, most: int) -> list[float]:
    low, high = ruler.limits
    if count := ruler.knots.size:
        return list(ruler.coordinates(np.linspace(0, 1, count))[:: math.ceil(count / most)])
    found: list[float] = list(round_ticks(most).tick_values(low, high))
    slack = 1e-9 * (high - low)
    if ruler.growth >= math.log(9.99):
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        factors = (1, 2, 5) if 3 * ruler.growth / math.log(10) < most or len(powers) < 4 else (1,)
        found = [factor * 10.0**power for power in powers for factor in factors]
        found = [tick for tick in found if low * (1 - 1e-9) <= tick <= high * (1 + 1e-9)]
        return found[:: math.ceil(len(found) / (most + 1))]
    return [tick * (abs(tick) > slack) + 0 for tick in found if low - slack <= tick <= high + slack]
