"""A figure on its own, exactly as wide as asked and as high as it needs."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from sweep.arrays import Float, Reals
from sweep.drawing import style
from sweep.drawing.canvas import PAGE, Canvas
from sweep.drawing.view import ResultView

# In inches.
_EDGE = 0.04
_GAP = 0.08
_BAR = 0.12
_LONGEST_BAR = 3.5
_LARGEST_PANEL = 4.4
_SETTLED = 0.002
_LEGEND_BESIDE = 0.42  # of the width


class _Grid(NamedTuple):
    left: float
    right: float
    step: float
    width: float
    height: float
    margins: Float[Reals, "panel 4"]


class Sheet(Canvas):
    """Without a width, a sheet is no wider than it needs, or than a page."""

    def __init__(
        self, view: ResultView, width: float | None, titled: bool, table_name: str
    ) -> None:
        super().__init__(view, width or PAGE[0])
        self.figure = Figure(figsize=(self.width, PAGE[1]), dpi=200)
        self.figure.set_layout_engine("none")
        FigureCanvasAgg(self.figure)
        self._fixed, self._titled, self._table_name = width is not None, titled, table_name
        self._shape = 1.0

    @property
    def table_place(self) -> str:
        return self._table_name

    def _make_panels(self, count: int, aspect: float) -> list[Axes]:
        self._shape = aspect
        side = (self.width - 0.6) / self._across - 0.1
        side = (
            min(side, _LARGEST_PANEL * self.width / PAGE[0]) if self.width > style.NARROW else side
        )
        box = 0, 0, side / self.width, side * aspect / PAGE[1]
        return [self.figure.add_axes(box) for _ in range(count)]

    def _arrange(self) -> None:
        self._share_labels()
        bar = self._scale()
        beside = self._legend_beside()
        aside = 2 * _GAP + self._size(beside)[0] if beside else 0
        below = self._legend_below() if self._entries and not beside else None
        grid = self._fit(aside + (_GAP + _BAR + self._margins(bar)[2] if bar else 0), below)

        # From the top down: each thing's upper left corner, in inches from the sheet's.
        corners: dict[Artist, tuple[float, float]] = {}
        depth = _EDGE
        for text in self._title():
            corners[text] = (self.width - self._size(text)[0]) / 2, depth
            depth += self._size(text)[1] + 0.06
        tops, depth = self._stack(grid, depth)
        if beside:
            corners[beside] = self.width - _EDGE - self._size(beside)[0], tops[0]
            depth = max(depth, tops[0] + self._size(beside)[1] + _GAP)
        for each in filter(None, (below, self._small_print())):
            corners[each] = min(grid.left, self.width - _EDGE - self._size(each)[0]), depth
            depth += self._size(each)[1] + _GAP

        height = depth - _GAP + _EDGE
        self.figure.set_size_inches(self.width, height)
        for n, axes in enumerate(self.axes):
            row, column = divmod(n, self._across)
            self._place(axes, grid.left + column * grid.step, tops[row], grid.width, grid.height)
        if bar:
            block = tops[-1] + grid.height - tops[0]
            length = block if len(tops) == 1 else min(block, _LONGEST_BAR)
            self._place(bar, grid.right + _GAP, tops[0] + (block - length) / 2, _BAR, length)
        for artist, (left, top) in corners.items():
            corner = left / self.width, 1 - top / height
            if isinstance(artist, Legend):
                artist.set_bbox_to_anchor(corner, self.figure.transFigure)
            elif isinstance(artist, Text):
                artist.set_position(corner)

    def _scale(self) -> Axes | None:
        if not self._bar:
            return None
        length = min(style.extent(self.axes[0])[1] * self._rows, _LONGEST_BAR)
        axes = self.figure.add_axes((0, 0, _BAR / self.width, length / PAGE[1]))
        self._draw_bar(self._bar, axes)
        return axes

    def _fit(self, aside: float, below: Legend | None) -> _Grid:
        """Share the width among the panels, less what stands beside them."""
        key_width, key_height = self._size(below) if below else (0, 0)
        for _ in range(3):  # Ticks and headings, and so margins, depend on the size of the panels.
            margins = np.array([self._margins(axes) for axes in self.axes])
            lefts, _, rights, _ = np.array(
                [margins[n :: self._across].max(axis=0) for n in range(self._across)]
            ).T
            gap = (rights[:-1] + lefts[1:]).max(initial=0) + _GAP
            taken = 2 * _EDGE + lefts[0] + gap * (self._across - 1) + rights[-1] + aside
            side = max((self.width - taken) / self._across, 0.2)
            row = (PAGE[1] - 0.7 - key_height) / self._rows - margins[:, 3].max() - _GAP
            side = (
                side if self._fixed else min(side, _LARGEST_PANEL, max(row / self._shape, side / 2))
            )
            before = style.extent(self.axes[0])
            if np.allclose(before, (side, side * self._shape), atol=_SETTLED):
                break
            for axes in self.axes:
                self._place(axes, 0, 0, side, side * self._shape)
            for axes, lines in self._headings.items():
                self.heading(axes, *lines)
        needed = taken + side * self._across
        self.width = self.width if self._fixed else max(needed, key_width + 2 * _EDGE)
        edge = _EDGE + (self.width - needed) / 2
        return _Grid(
            edge + lefts[0],
            self.width - edge - aside,
            side + gap,
            side,
            side * self._shape,
            margins,
        )

    def _stack(self, grid: _Grid, depth: float) -> tuple[list[float], float]:
        """The top of each row of panels, and where there is room again."""
        tops = []
        for start in range(0, len(self.axes), self._across):
            row = grid.margins[start : start + self._across]
            tops.append(depth + row[:, 3].max())
            # Beside a short last row, labels may hang down.
            above_others = row[: max(0, len(self.axes) - start - self._across)]
            depth = (
                tops[-1]
                + grid.height
                + _GAP
                + (above_others if len(above_others) else row)[:, 1].max()
            )
        return tops, depth

    def _small_print(self) -> Text | None:
        size = style.small_print()
        return self._text(" ".join(self.notes), size, centred=False) if self.notes else None

    @property
    def _rows(self) -> int:
        return math.ceil(len(self.axes) / self._across)

    def _title(self) -> list[Text]:
        if not (self._titled and self.subject):
            return []
        size = style.points()
        return [self._text(self.subject, size + 1), self._text(self.view.facts, size - 0.75)]

    def _text(self, text: str, size: float, centred: bool = True) -> Text:
        lines = style.fitted(text, self.width - 2 * _EDGE - 0.05, size, lines=3 if centred else 12)
        return self.figure.text(
            0, 0, lines, size=size, va="top", ma="center" if centred else "left"
        )

    def _legend_beside(self) -> Legend | None:
        if not self._entries or self._across > 1 or self.width < style.NARROW:
            return None
        legend = self._draw_legend(self.figure, _LEGEND_BESIDE * self.width)
        if self._size(legend)[1] < self._rows * self._size(self.axes[0])[1] + 0.5:
            return legend
        legend.remove()
        return None

    def _legend_below(self) -> Legend:
        """In the number of columns that makes it lowest, unless that breaks many lines."""
        room, heights = self.width - 2 * _EDGE, {}
        for columns in range(1, min(len(self._entries), int(room / 0.8)) + 1):
            for width in {room, max(1.5, (room + 0.13) / columns - 0.13)}:
                trial = self._draw_legend(self.figure, width, columns)
                if self._size(trial)[0] <= room or columns == 1:
                    breaks = sum(text.get_text().count("\n") for text in trial.get_texts())
                    heights[width, columns] = self._size(trial)[1] + 0.04 * breaks
                trial.remove()
        return self._draw_legend(self.figure, *min(heights, key=heights.__getitem__))

    def _size(self, artist: Artist) -> tuple[float, float]:
        box = artist.get_window_extent()
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def _margins(self, axes: Axes) -> list[float]:
        """How far labels stand out to the left, bottom, right and top."""
        outer = axes.get_tightbbox(bbox_extra_artists=axes.texts, for_layout_only=True) or axes.bbox
        beyond = np.subtract(outer.extents, axes.bbox.extents) * [-1, -1, 1, 1]
        return list(beyond.clip(0) / self.figure.dpi)

    def _place(self, axes: Axes, left: float, top: float, width: float, height: float) -> None:
        across, upward = self.figure.get_size_inches()
        axes.set_position(
            (left / across, 1 - (top + height) / upward, width / across, height / upward)
        )
