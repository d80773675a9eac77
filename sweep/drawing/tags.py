"""Letters that tie the areas of a map to its legend, so that no reader depends on colour."""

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
from shapely.affinity import scale

from sweep.drawing import colours, style
from sweep.drawing.canvas import Canvas
from sweep.drawing.geometry import Shape
from sweep.drawing.view import ResultView

OWN_LETTERS = "Letters apply to this figure only."
"""A note for every lettered map but that of the phases."""

_MOST_REPEATS = 3
_ROOM_FOR_A_POINTER = 5000  # square points
_SMALL = "Areas too small for a letter have none."
_BUBBLE = {"boxstyle": "round,pad=0.18,rounding_size=0.5", "facecolor": "white", "linewidth": 0.4}
_HALO = withStroke(linewidth=1.1, foreground="white")
_REACHES = 2.3, 3.4, 4.6, 6  # in font sizes
_TURNS = np.exp(2j * np.pi * (np.arange(16) + 2) / 16)


class Tag(NamedTuple):
    text: str
    shape: Shape
    fill: str
    place: tuple[float, float] | None = None
    """Where to point if the shape has no room. Without it the tag is then left out."""


def letters(view: ResultView, count: int) -> list[str]:
    """a to z, aa and so on, without the names of parameters and strategies."""
    taken = {name.casefold() for name in view.symbols} | set(view.cast) | {"l", "as"}
    words = (
        "".join(word)
        for length in itertools.count(1)
        for word in itertools.product(string.ascii_lowercase, repeat=length)
    )
    return list(itertools.islice((word for word in words if word not in taken), count))


def keyed(letter: str, meaning: str) -> str:
    """The legend's label for a letter."""
    return f"{letter}:\xa0\xa0{meaning}"


def tag_areas(canvas: Canvas, axes: Axes, tags: Sequence[Tag]) -> None:
    """Write each tag in the roomiest parts of its area, or else point at it, if few need that."""
    lettering = _Lettering(axes)
    cramped = [tag for tag in tags if not lettering.spots(tag)[0]]
    most = int(lettering.width * lettering.height / _ROOM_FOR_A_POINTER) + 2
    dropped = [tag for tag in cramped if tag.place][most:]
    if dropped or any(not tag.place and tag.shape.area for tag in cramped):
        canvas.note(_SMALL)
    kept = [
        tag._replace(place=None) if any(tag is each for each in dropped) else tag for tag in tags
    ]
    canvas.afterwards(lambda: _Lettering(axes).write(kept))


class _Lettering:
    """Lengths are in points, and a spot in the panel is a complex number."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.width, self.height = (72 * side for side in style.extent(axes))
        self.size = max(style.SMALLEST, style.points() - (0.5 if self.width > 250 else 1.25))

    def spots(self, tag: Tag) -> tuple[list[complex], complex]:
        """Where a tag has room, and where best to point if nowhere."""
        needed = 0.5 * float(np.hypot(72 * style.inches(tag.text, self.size), 0.75 * self.size))
        found = _roomiest(scale(tag.shape, self.width, self.height, origin=(0, 0)), needed)
        x, y = tag.place or (0, 0)
        best = (
            found[0][1] if found and found[0][0] > 0.5 else complex(x * self.width, y * self.height)
        )
        return [spot for room, spot in found if room >= needed][:_MOST_REPEATS], best

    def write(self, tags: Sequence[Tag]) -> None:
        taken: list[complex] = []
        cramped = []
        for tag in tags:
            roomy, target = self.spots(tag)
            for spot in roomy:
                self._put(tag.text, spot).set_color(colours.ink_on(tag.fill))
            cramped += [(tag.text, target)] * bool(tag.place and not roomy)
            taken += roomy or [target] * bool(tag.place)
        edges = [shapely.simplify(tag.shape.boundary, 2e-3) for tag in tags if tag.shape.area]
        borders = scale(shapely.GeometryCollection(edges), self.width, self.height, origin=(0, 0))
        for text, target in cramped:
            around = np.concatenate([target + reach * self.size * _TURNS for reach in _REACHES])
            x, y = around.real, around.imag
            edge = np.min([x, self.width - x, y, self.height - y], axis=0)
            clear = np.minimum(np.abs(around[:, None] - taken).min(axis=1), 2 * edge)
            # Clear of other letters above all, and then of borders.
            off_border = shapely.distance(shapely.points(x, y), borders)
            merit = 10 * np.minimum(clear, 1.8 * self.size) + np.minimum(off_border, self.size)
            taken.append(around[merit.round(3).argmax()])
            self._put(text, taken[-1]).set_bbox(_BUBBLE)
            ends = np.array([target, taken[-1]])
            x, y = ends.real / self.width, ends.imag / self.height
            pointer = Line2D(x, y, linewidth=0.45, color="black", path_effects=[_HALO])
            self.axes.add_artist(pointer).set_transform(self.axes.transAxes)

    def _put(self, text: str, spot: complex) -> Text:
        x, y = spot.real / self.width, spot.imag / self.height
        return self.axes.text(
            x, y, text, transform=self.axes.transAxes, size=self.size, ha="center", va="center"
        )


def _roomiest(shape: Shape, needed: float) -> list[tuple[float, complex]]:
    """The radius and centre of the largest circle in each sizeable part, the largest first."""
    parts = sorted(
        (part for part in shapely.get_parts(shape) if part.area), key=lambda part: -part.area
    )
    found = []
    for part in parts[:1] + [part for part in parts[1:8] if part.area > 12 * needed**2]:
        # Of equally roomy places in a long strip, the middle one reads best.
        radius, middle = shapely.maximum_inscribed_circle(part, 0.2), part.centroid
        room = part.boundary.distance(middle) * part.contains(middle)
        centre = middle if room >= 0.9 * radius.length > 0 else shapely.get_point(radius, 0)
        found.append((radius.length, complex(*shapely.get_coordinates(centre)[0])))
    return sorted(found, key=lambda each: -each[0])
