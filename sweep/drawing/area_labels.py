"""Letters that tie the areas of a map to its legend, so that no reader depends on colour.

A label is written in the roomiest parts of its area. If it fits nowhere, it may get a callout: a
small box nearby, with a line to the area.
"""

import itertools
import string
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from sweep.drawing import colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView

OWN_LETTERS_NOTE = "Letters apply to this figure only."
"""The note of every map with letters, except that of the phases."""

_UNLABELLED_NOTE = "Areas too small for a letter have none."
_MAX_REPEATS = 3  # of one label, in different parts of its area
_MAX_PARTS = 8  # of one area that are searched for room
_AREA_PER_CALLOUT = 5000  # square points of the panel
_CALLOUT_BOX = {
    "boxstyle": "round,pad=0.18,rounding_size=0.5",
    "facecolor": "white",
    "linewidth": 0.4,
}
_CALLOUT_HALO = withStroke(linewidth=1.1, foreground="white")
_CALLOUT_DISTANCES = 2.3, 3.4, 4.6, 6  # font sizes
_CALLOUT_DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) + 2) / 16)  # from the upper right


class AreaLabel(NamedTuple):
    """The text to write in an area of a map, which is filled with `colour`."""

    text: str
    shape: BaseGeometry
    colour: str
    callout_position: tuple[float, float] | None = None
    """Where to point if the text does not fit. Without it, such a label is left out."""


class _InscribedCircle(NamedTuple):
    radius: float
    centre: complex


def choose_letters(view: ResultView, count: int) -> list[str]:
    """Return a to z, then aa and so on, without the names of parameters and strategies."""
    parameters = {name.casefold() for name in (*view.job.swept, *view.job.constants)}
    # "l" looks like 1, and "as" is a word that legends use.
    taken = parameters | set(view.colour_ranks) | {"l", "as"}
    words = (
        "".join(word)
        for length in itertools.count(1)
        for word in itertools.product(string.ascii_lowercase, repeat=length)
    )
    return list(itertools.islice((word for word in words if word not in taken), count))


def legend_label(letter: str, meaning: str) -> str:
    return f"{letter}:\xa0\xa0{meaning}"


def label_areas(canvas: Canvas, axes: Axes, labels: Sequence[AreaLabel]) -> None:
    """Label the areas of a panel once it has its final size. Only the first few get callouts."""
    placer = _LabelPlacer(axes)
    callouts_left = int(placer.width * placer.height / _AREA_PER_CALLOUT) + 2
    kept = []
    for label in labels:
        if not placer.find_spots(label)[0]:
            if label.callout_position and callouts_left:
                callouts_left -= 1
            elif label.callout_position or label.shape.area:
                canvas.add_note(_UNLABELLED_NOTE)
                label = label._replace(callout_position=None)
        kept.append(label)
    canvas.defer(lambda: _LabelPlacer(axes).write(kept))


class _LabelPlacer:
    """Places labels in a panel. Lengths are in points, and a spot is the complex number x + iy."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.width, self.height = (style.POINTS_PER_INCH * side for side in style.axes_size(axes))
        reduction = 0.5 if self.width > 250 else 1.25
        self.font_size = max(style.MIN_FONT_SIZE, style.font_size() - reduction)

    def find_spots(self, label: AreaLabel) -> tuple[list[complex], complex]:
        """Return the spots where a label fits, and the one that a callout would point to."""
        text_width = style.POINTS_PER_INCH * style.text_width(label.text, self.font_size)
        text_radius = 0.5 * float(np.hypot(text_width, 0.75 * self.font_size))
        circles = _inscribed_circles(self._in_points(label.shape), text_radius)
        if circles and circles[0].radius > 0.5:
            target = circles[0].centre
        else:
            x, y = label.callout_position or (0, 0)
            target = complex(x * self.width, y * self.height)
        spots = [circle.centre for circle in circles if circle.radius >= text_radius]
        return spots[:_MAX_REPEATS], target

    def write(self, labels: Sequence[AreaLabel]) -> None:
        """Write the labels that fit, and then the callouts in what room is left."""
        occupied: list[complex] = []
        callouts = []
        for label in labels:
            spots, target = self.find_spots(label)
            for spot in spots:
                self._add_text(label.text, spot).set_color(colours.text_colour_on(label.colour))
            occupied += spots
            if label.callout_position and not spots:
                callouts.append((label.text, target))
                occupied.append(target)
        outlines = [
            shapely.simplify(label.shape.boundary, 2e-3) for label in labels if label.shape.area
        ]
        borders = self._in_points(shapely.GeometryCollection(outlines))
        for text, target in callouts:
            spot = self._callout_spot(target, occupied, borders)
            occupied.append(spot)
            self._add_text(text, spot).set_bbox(_CALLOUT_BOX)
            ends = np.array([target, spot])
            x, y = ends.real / self.width, ends.imag / self.height
            line = Line2D(x, y, linewidth=0.45, color="black", path_effects=[_CALLOUT_HALO])
            self.axes.add_artist(line).set_transform(self.axes.transAxes)

    def _callout_spot(
        self, target: complex, occupied: list[complex], borders: BaseGeometry
    ) -> complex:
        """Choose a spot near the target: clear of other labels above all, and then of borders."""
        size = self.font_size
        candidates = np.concatenate(
            [target + distance * size * _CALLOUT_DIRECTIONS for distance in _CALLOUT_DISTANCES]
        )
        x, y = candidates.real, candidates.imag
        to_edge = np.min([x, self.width - x, y, self.height - y], axis=0)
        to_label = np.abs(candidates[:, None] - occupied).min(axis=1)
        to_border = shapely.distance(shapely.points(x, y), borders)
        clearance = np.minimum(to_label, 2 * to_edge)
        score = 10 * np.minimum(clearance, 1.8 * size) + np.minimum(to_border, size)
        return complex(candidates[score.round(3).argmax()])

    def _in_points(self, shape: BaseGeometry) -> BaseGeometry:
        return affinity.scale(shape, self.width, self.height, origin=(0, 0))

    def _add_text(self, text: str, spot: complex) -> Text:
        x, y = spot.real / self.width, spot.imag / self.height
        return self.axes.text(
            x, y, text, transform=self.axes.transAxes, size=self.font_size, ha="center", va="center"
        )


def _inscribed_circles(shape: BaseGeometry, text_radius: float) -> list[_InscribedCircle]:
    """Return the largest circle in each sizeable part of a shape, the largest first."""
    parts = [part for part in shapely.get_parts(shape) if part.area]
    parts.sort(key=lambda part: -part.area)
    # A part after the first repeats the label only if it has about four times the room needed.
    others = [part for part in parts[1:_MAX_PARTS] if part.area > 12 * text_radius**2]
    circles = []
    for part in parts[:1] + others:
        radius = shapely.maximum_inscribed_circle(part, tolerance=0.2)
        centre = shapely.get_point(radius, 0)
        # Of equally roomy spots in a long strip, the middle one reads best.
        middle = part.centroid
        is_roomy = part.contains(middle) and part.boundary.distance(middle) >= 0.9 * radius.length
        if is_roomy and radius.length > 0:
            centre = middle
        circles.append(
            _InscribedCircle(radius.length, complex(*shapely.get_coordinates(centre)[0]))
        )
    return sorted(circles, key=lambda circle: -circle.radius)
