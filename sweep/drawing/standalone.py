"""A canvas that is a Matplotlib figure of its own, exactly as wide as asked and as high as needed.

From the top down it holds the title, the panels, the legend and the notes. A colour bar, or the
legend of a single column of panels, goes to the right. Lengths are in inches, from the figure's
upper left corner.
"""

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
from sweep.drawing.canvas import PAGE_HEIGHT, PAGE_WIDTH, Canvas
from sweep.drawing.view import ResultView

_BORDER = 0.04  # left blank all round
_GAP = 0.08
_TITLE_GAP = 0.06
_TITLE_HEIGHT = 0.7  # that is set aside when the panels are fitted to a page
_BAR_WIDTH = 0.12
_MAX_BAR_LENGTH = 3.5
_MIN_PANEL_WIDTH = 0.2
_MAX_PANEL_WIDTH = 4.4
_SIZE_TOLERANCE = 0.002
_FITTING_PASSES = 3
_SIDE_LEGEND_FRACTION = 0.42  # of the figure's width
_LEGEND_COLUMN_GAP = 0.13
_LINE_BREAK_PENALTY = 0.04  # a broken line in a legend is as bad as this much more height

_LEFT, _BOTTOM, _RIGHT, _TOP = range(4)


class _PanelGrid(NamedTuple):
    """Where the columns of panels go, and how large each panel is."""

    left: float
    """The left side of the first column."""
    right: float
    """The right end of the last column, with its labels."""
    column_step: float
    width: float
    height: float
    margins: Float[Reals, "panel 4"]
    """How far each panel's labels reach beyond each of its sides."""


class StandaloneCanvas(Canvas):
    """Draws on a new figure. Without a `width`, that is no wider than it needs, or than a page."""

    def __init__(
        self, view: ResultView, width: float | None, with_title: bool, table_name: str
    ) -> None:
        super().__init__(view, width or PAGE_WIDTH)
        self.figure = Figure(figsize=(self.width, PAGE_HEIGHT), dpi=200)
        self.figure.set_layout_engine("none")
        FigureCanvasAgg(self.figure)
        self._has_fixed_width = width is not None
        self._with_title = with_title
        self._table_name = table_name
        self._aspect = 1.0

    @property
    def table_location(self) -> str:
        return self._table_name

    def _create_axes(self, count: int, aspect: float) -> list[Axes]:
        self._aspect = aspect
        width = (self.width - 0.6) / self._columns - 0.1  # less a guess at the labels
        if self.width > style.NARROW_WIDTH:
            width = min(width, _MAX_PANEL_WIDTH * self.width / PAGE_WIDTH)
        bounds = 0, 0, width / self.width, width * aspect / PAGE_HEIGHT
        return [self.figure.add_axes(bounds) for _ in range(count)]

    def _arrange(self) -> None:
        self._hide_inner_labels()
        bar = self._add_colour_bar()
        side_legend = self._add_side_legend()
        bottom_legend = None
        if self._legend_entries and not side_legend:
            bottom_legend = self._add_bottom_legend()
        side_width = 2 * _GAP + self._size_of(side_legend)[0] if side_legend else 0
        if bar:
            side_width += _GAP + _BAR_WIDTH + self._margins(bar)[_RIGHT]
        grid = self._fit_panels(side_width, bottom_legend)

        # Nothing can be moved into place until the figure's height is known.
        corners: dict[Artist, tuple[float, float]] = {}
        y = _BORDER
        for text in self._add_title():
            width, height = self._size_of(text)
            corners[text] = (self.width - width) / 2, y
            y += height + _TITLE_GAP
        row_tops, y = self._stack_rows(grid, y)
        if side_legend:
            width, height = self._size_of(side_legend)
            corners[side_legend] = self.width - _BORDER - width, row_tops[0]
            y = max(y, row_tops[0] + height + _GAP)
        for artist in filter(None, (bottom_legend, self._add_notes())):
            width, height = self._size_of(artist)
            corners[artist] = min(grid.left, self.width - _BORDER - width), y
            y += height + _GAP

        self.figure.set_size_inches(self.width, y - _GAP + _BORDER)
        self._move_panels(grid, row_tops, bar)
        for placed, (left, top) in corners.items():
            self._move_corner(placed, left, top)

    def _fit_panels(self, side_width: float, bottom_legend: Legend | None) -> _PanelGrid:
        """Share the width among the panels, less `side_width` for what is to their right.

        The titles of the panels, and so their margins, depend on their size. So this iterates.
        """
        legend_width, legend_height = self._size_of(bottom_legend) if bottom_legend else (0, 0)
        columns = self._columns
        for _ in range(_FITTING_PASSES):
            margins = np.array([self._margins(axes) for axes in self.axes])
            by_column = np.array([margins[n::columns].max(axis=0) for n in range(columns)])
            lefts, rights = by_column[:, _LEFT], by_column[:, _RIGHT]
            gap = (rights[:-1] + lefts[1:]).max(initial=0) + _GAP
            overhead = 2 * _BORDER + lefts[0] + gap * (columns - 1) + rights[-1] + side_width
            width = max((self.width - overhead) / columns, _MIN_PANEL_WIDTH)
            if not self._has_fixed_width:
                # The panels shrink to fit the height of a page, but by no more than half.
                row_height = (PAGE_HEIGHT - _TITLE_HEIGHT - legend_height) / self._rows
                max_height = row_height - margins[:, _TOP].max() - _GAP
                width = min(width, _MAX_PANEL_WIDTH, max(max_height / self._aspect, width / 2))
            height = width * self._aspect
            if np.allclose(style.axes_size(self.axes[0]), (width, height), atol=_SIZE_TOLERANCE):
                break
            for axes in self.axes:
                self._move_axes(axes, 0, 0, width, height)
            for axes, lines in self._panel_titles.items():
                self.set_panel_title(axes, *lines)
        needed = overhead + width * columns
        if not self._has_fixed_width:
            self.width = max(needed, legend_width + 2 * _BORDER)
        indent = _BORDER + (self.width - needed) / 2
        right = self.width - indent - side_width
        return _PanelGrid(indent + lefts[0], right, width + gap, width, height, margins)

    def _stack_rows(self, grid: _PanelGrid, y: float) -> tuple[list[float], float]:
        """Return the top of each row of panels, from `y` down, and the y below the last."""
        tops = []
        for start in range(0, len(self.axes), self._columns):
            margins = grid.margins[start : start + self._columns]
            tops.append(y + margins[:, _TOP].max())
            # Labels may hang down beside a short last row, since no panel is under them.
            panels_below = len(self.axes) - start - self._columns
            if panels_below > 0:
                margins = margins[:panels_below]
            y = tops[-1] + grid.height + _GAP + margins[:, _BOTTOM].max()
        return tops, y

    def _add_colour_bar(self) -> Axes | None:
        if not self._colour_bar:
            return None
        length = min(style.axes_size(self.axes[0])[1] * self._rows, _MAX_BAR_LENGTH)
        axes = self.figure.add_axes((0, 0, _BAR_WIDTH / self.width, length / PAGE_HEIGHT))
        self._draw_colour_bar(self._colour_bar, axes)
        return axes

    def _add_title(self) -> list[Text]:
        if not (self._with_title and self.title):
            return []
        size = style.font_size()
        return [
            self._add_text(self.title, size + 1, "center", max_lines=3),
            self._add_text(self.subtitle, size - 0.75, "center", max_lines=3),
        ]

    def _add_notes(self) -> Text | None:
        if not self.notes:
            return None
        return self._add_text(" ".join(self.notes), style.note_font_size(), "left", max_lines=12)

    def _add_text(self, text: str, size: float, alignment: str, max_lines: int) -> Text:
        fitted = style.fit_text(text, self.width - 2 * _BORDER - 0.05, size, max_lines)
        return self.figure.text(0, 0, fitted, size=size, va="top", multialignment=alignment)

    def _add_side_legend(self) -> Legend | None:
        """Add the legend beside a single column of panels, unless it is much higher than they."""
        if not self._legend_entries or self._columns > 1 or self.width < style.NARROW_WIDTH:
            return None
        legend = self._draw_legend(self.figure, _SIDE_LEGEND_FRACTION * self.width)
        if self._size_of(legend)[1] < self._rows * self._size_of(self.axes[0])[1] + 0.5:
            return legend
        legend.remove()
        return None

    def _add_bottom_legend(self) -> Legend:
        """Add the legend in the number of columns that makes it lowest and breaks few lines."""
        available = self.width - 2 * _BORDER
        costs = {}
        for columns in range(1, min(len(self._legend_entries), int(available / 0.8)) + 1):
            equal_width = (available + _LEGEND_COLUMN_GAP) / columns - _LEGEND_COLUMN_GAP
            for column_width in {available, max(1.5, equal_width)}:
                trial = self._draw_legend(self.figure, column_width, columns)
                width, height = self._size_of(trial)
                if width <= available or columns == 1:
                    breaks = sum(text.get_text().count("\n") for text in trial.get_texts())
                    costs[column_width, columns] = height + _LINE_BREAK_PENALTY * breaks
                trial.remove()
        return self._draw_legend(self.figure, *min(costs, key=costs.__getitem__))

    def _size_of(self, artist: Artist) -> tuple[float, float]:
        extent = artist.get_window_extent()
        return extent.width / self.figure.dpi, extent.height / self.figure.dpi

    def _margins(self, axes: Axes) -> Float[Reals, "4"]:
        """Return how far labels reach beyond the left, bottom, right and top of a panel."""
        outer = axes.get_tightbbox(bbox_extra_artists=axes.texts, for_layout_only=True) or axes.bbox
        beyond = np.subtract(outer.extents, axes.bbox.extents) * [-1, -1, 1, 1]
        return np.asarray(beyond.clip(0) / self.figure.dpi)

    def _move_panels(self, grid: _PanelGrid, row_tops: list[float], bar: Axes | None) -> None:
        for n, axes in enumerate(self.axes):
            row, column = divmod(n, self._columns)
            left = grid.left + column * grid.column_step
            self._move_axes(axes, left, row_tops[row], grid.width, grid.height)
        if bar:
            height = row_tops[-1] + grid.height - row_tops[0]
            length = height if len(row_tops) == 1 else min(height, _MAX_BAR_LENGTH)
            top = row_tops[0] + (height - length) / 2
            self._move_axes(bar, grid.right + _GAP, top, _BAR_WIDTH, length)

    def _move_axes(self, axes: Axes, left: float, top: float, width: float, height: float) -> None:
        full_width, full_height = self.figure.get_size_inches()
        bottom = 1 - (top + height) / full_height
        axes.set_position((left / full_width, bottom, width / full_width, height / full_height))

    def _move_corner(self, artist: Artist, left: float, top: float) -> None:
        """Move a legend or a text by its upper left corner."""
        full_width, full_height = self.figure.get_size_inches()
        corner = left / full_width, 1 - top / full_height
        if isinstance(artist, Legend):
            artist.set_bbox_to_anchor(corner, self.figure.transFigure)
        elif isinstance(artist, Text):
            artist.set_position(corner)
