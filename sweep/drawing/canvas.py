"""What a figure is drawn on: a Matplotlib figure of its own, or a user's axes.

A figure asks for panels, draws in them, and says what its title, legend and notes are. Only the
canvas knows sizes, so every figure can be had at any width. Lengths are in inches, and a panel's
`aspect` is its height divided by its width.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from sweep.drawing import colours, style
from sweep.drawing.axis_format import format_parameter_axes, round_locator, tick_formatter
from sweep.drawing.view import ResultView

# The room that a figure may take on a printed page, if no width is given.
PAGE_WIDTH = 7.0
PAGE_HEIGHT = 8.8

_PANELS_HEIGHT = PAGE_HEIGHT - 1  # which leaves room for the title and the notes
_CURVE_ASPECT = 0.62
_MIN_MAP_WIDTH = 0.8
_MIN_CURVE_WIDTH = 1.4
_PANEL_TITLE_HEIGHT = 0.27
_LEGEND_HANDLE_WIDTH = 0.42
_MAX_PANELS = 80  # for the strategies that the user picked
_MAX_UNPICKED_STRATEGIES = 20

LegendEntry = tuple[str | Artist, str]
"""A colour or a drawn line, and its label."""


class ColourBar(NamedTuple):
    """A colour scale to show beside the panels. With `integer`, it has a step for each integer."""

    scale: ScalarMappable
    label: str
    integer: bool


class Canvas(ABC):
    """Collects the parts of one figure, and arranges them when it is finished."""

    def __init__(self, view: ResultView, width: float) -> None:
        self.view = view
        self.width = width
        self.axes: list[Axes] = []
        self.title = ""
        self.subtitle = view.subtitle
        self.notes: list[str] = []
        self.table: list[Sequence[object]] = []
        """The rows of a table that goes with the figure, with its headings first."""
        self.messages: list[str] = []
        """Lines for the terminal: what the figure's maker should know, but its readers need not."""
        self._legend_entries: Sequence[LegendEntry] = ()
        self._legend_title = ""
        self._colour_bar: ColourBar | None = None
        self._deferred: list[Callable[[], None]] = []
        self._panel_titles: dict[Axes, tuple[str, ...]] = {}
        self._columns = 1

    @abstractmethod
    def _create_axes(self, count: int, aspect: float) -> list[Axes]:
        """Return the panels in reading order, at about the size that they will have."""

    @abstractmethod
    def _arrange(self) -> None:
        """Give the panels their final size, and add the title, legend, colour bar and notes."""

    @property
    @abstractmethod
    def table_location(self) -> str:
        """Where a reader finds the table, as in "listed in ..."."""

    def panels(self, count: int, aspect: float = 1, columns: int | None = None) -> list[Axes]:
        """Return bare panels. A figure asks for panels once, by this method or the next two."""
        self._columns = min(count, columns or self._choose_columns(count, aspect))
        self.axes = self._create_axes(count, aspect)
        return self.axes

    def layer_panels(self, aspect: float | None = None) -> dict[int, Axes]:
        """Return a panel over the swept parameters for each layer."""
        layers = self.view.layers
        panels = self.panels(len(layers), aspect or self._default_aspect)
        self._format_panels([self._layer_title_lines(layer) for layer in layers])
        return dict(zip(layers, panels, strict=True))

    def item_panels(
        self, titles: Sequence[str], aspect: float | None = None
    ) -> list[dict[int, Axes]]:
        """Return a small panel for each item and layer, with an item's layers side by side."""
        layers = self.view.layers
        aspect = aspect or self._default_aspect
        columns = self._items_per_row(len(titles), aspect) * len(layers)
        panels = self.panels(len(titles) * len(layers), aspect, min(columns, self._max_columns + 1))
        self._format_panels(
            [[title, *self._layer_title_lines(layer)] for title in titles for layer in layers]
        )
        return [
            dict(zip(layers, panels[start : start + len(layers)], strict=True))
            for start in range(0, len(panels), len(layers))
        ]

    @property
    def max_strategies(self) -> int:
        """The most strategies that `item_panels` should be given."""
        if self.view.picked.strategies:
            return max(1, _MAX_PANELS // len(self.view.layers))
        return min(self.items_per_page, _MAX_UNPICKED_STRATEGIES)

    @property
    def items_per_page(self) -> int:
        """The most items whose panels fit on a page."""
        layers = len(self.view.layers)
        columns = max(self._max_columns // layers * layers, min(layers, self._max_columns + 1))
        row_height = self._default_aspect * (self.width - 0.5) / columns + _PANEL_TITLE_HEIGHT
        return max(1, columns * int(_PANELS_HEIGHT / row_height) // layers)

    def set_panel_title(self, axes: Axes, *lines: str) -> None:
        """Title one panel. A narrower panel gets smaller text and fewer lines."""
        self._panel_titles[axes] = lines
        width = style.axes_size(axes)[0]
        if width > 1.6:
            size, max_lines = style.font_size(), 3
        elif width > 0.9:
            size, max_lines = style.note_font_size(), 2
        else:
            size, max_lines = style.MIN_FONT_SIZE, 2
        fitted = [style.fit_text(line, 1.08 * width, size, max_lines) for line in lines]
        axes.set_title("\n".join(fitted), size=size)

    def fill_empty_panel(self, axes: Axes, text: str) -> None:
        """Write in the middle of a panel why it has nothing to show."""
        width = 0.9 * style.axes_size(axes)[0]
        fitted = style.fit_text(text, width, style.font_size(), max_lines=4)
        axes.text(0.5, 0.5, fitted, transform=axes.transAxes, ha="center", va="center")
        for axis in (axes.xaxis, axes.yaxis)[self.view.dimensions :]:
            axis.set_ticks([])

    def add_note(self, text: str) -> None:
        """Add small print under the figure, which a reader needs even without the title."""
        if text and text not in self.notes:
            self.notes.append(text)

    def note_if_partial(self, shown: int, total: int, things: str) -> None:
        """Add a note that says how many things are shown, unless all are."""
        if shown < total:
            self.add_note(f"{shown} of {total:,} {things} are shown.")

    def set_legend(self, entries: Sequence[LegendEntry], title: str = "") -> None:
        self._legend_entries = entries
        self._legend_title = title

    def set_colour_bar(self, scale: ScalarMappable, label: str, integer: bool = False) -> None:
        self._colour_bar = ColourBar(scale, label, integer)

    def defer(self, draw: Callable[[], None]) -> None:
        """Call a function once the panels have their final size."""
        self._deferred.append(draw)

    def finish(self) -> None:
        """Arrange the figure, after everything is drawn."""
        if self.view.dash_note and any(map(self.view.has_dash, self._texts_with_names())):
            self.add_note(self.view.dash_note)
        self._arrange()
        for draw in self._deferred:
            draw()

    def _texts_with_names(self) -> Iterator[str]:
        """Yield every text in which the figure may name a strategy."""
        yield from (label for _, label in self._legend_entries)
        for axes in self.axes:
            yield from self._panel_titles.get(axes, ())
            row_labels = axes.get_yticklabels() if self.view.dimensions < 2 else []
            yield from (text.get_text() for text in (*axes.texts, *row_labels))

    @property
    def _default_aspect(self) -> float:
        return 1 if self.view.dimensions == 2 else _CURVE_ASPECT

    @property
    def _max_columns(self) -> int:
        """The most panels that are legible side by side. A row of layers may have one more."""
        min_width = _MIN_MAP_WIDTH if self.view.dimensions == 2 else _MIN_CURVE_WIDTH
        return max(1, int((self.width - 0.45) / min_width))

    @property
    def _rows(self) -> int:
        return math.ceil(len(self.axes) / self._columns)

    def _choose_columns(self, count: int, aspect: float) -> int:
        """Return up to three columns, or more if the panels would not fit on a page."""
        is_narrow = self.width < style.NARROW_WIDTH
        is_flat = aspect < 1
        if is_narrow and is_flat:
            columns = 1
        elif is_narrow or is_flat or count == 4:
            columns = 2
        else:
            columns = 3
        while columns < self._max_columns and self._is_too_high(count / columns, columns, aspect):
            columns += 1
        return _balance_rows(count, columns)

    def _items_per_row(self, count: int, aspect: float) -> int:
        """Return a number that makes the figure roughly square, or more if the page needs it."""
        layers = len(self.view.layers)
        limit = self._max_columns // layers
        items = round(math.sqrt(count / layers * min(1.2, 1.6 * aspect)))
        if count * layers in (2, 3):  # So few panels look best in one row.
            items += 1
        items = max(1, min(items, limit))
        while items < limit and self._is_too_high(count / items, items * layers, aspect):
            items += 1
        return _balance_rows(count, items)

    def _is_too_high(self, rows: float, columns: int, aspect: float) -> bool:
        return math.ceil(rows) * aspect * self.width / columns > _PANELS_HEIGHT

    def _layer_title_lines(self, layer: int) -> list[str]:
        """A single layer is named in the subtitle, and not above its panels."""
        return [self.view.layer_title(layer)] if len(self.view.layers) > 1 else []

    def _format_panels(self, titles: Sequence[Sequence[str]]) -> None:
        for axes, lines in zip(self.axes, titles, strict=True):
            for definition in format_parameter_axes(self.view, axes):
                self.add_note(definition)
            self.set_panel_title(axes, *lines)

    def _hide_inner_labels(self) -> None:
        """Drop the labels that the panel below, or the one to the left, has too."""
        for n, axes in enumerate(self.axes):
            below = n + self._columns
            if below < len(self.axes) and self.axes[below].get_xlim() == axes.get_xlim():
                axes.tick_params(labelbottom=False)
                axes.set_xlabel("")
            if n % self._columns > 0 and self.axes[n - 1].get_ylim() == axes.get_ylim():
                axes.tick_params(labelleft=False)
                axes.set_ylabel("")

    def _draw_legend(self, parent: Figure | Axes, width: float, columns: int = 1) -> Legend:
        """Draw the legend with columns of this width, anchored by its upper left corner."""
        handles = [
            Patch(facecolor=key, edgecolor=colours.INK, linewidth=0.4)
            if isinstance(key, str)
            else key
            for key, _ in self._legend_entries
        ]
        # Matplotlib drops labels that begin with "_", so they are set afterwards.
        legend = parent.legend(
            handles,
            ["x"] * len(handles),
            title=self._legend_title or None,
            alignment="left",
            loc="upper left",
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.35,
            columnspacing=1.2,
            handletextpad=0.5,
            handlelength=1.3 if all(isinstance(handle, Patch) for handle in handles) else 2.2,
        )
        for text, (_, label) in zip(legend.get_texts(), self._legend_entries, strict=True):
            size = style.font_size(text.get_fontsize())
            fitted = style.fit_text(label, width - _LEGEND_HANDLE_WIDTH, size, max_lines=40)
            text.set_text(fitted.replace("\n", "\n    "))
        return legend

    def _draw_colour_bar(self, bar: ColourBar, axes: Axes) -> None:
        drawn = axes.figure.colorbar(bar.scale, cax=axes, ticks=round_locator(integer=bar.integer))
        axes.yaxis.set_major_formatter(tick_formatter())
        height = style.axes_size(axes)[1]
        drawn.set_label(style.fit_text(bar.label, height, style.font_size(), max_lines=3))
        if bar.integer and drawn.solids:
            drawn.solids.set_rasterized(False)


DrawFigure = Callable[[ResultView, Canvas], None]
"""A function that draws one kind of figure."""


def _balance_rows(count: int, per_row: int) -> int:
    """Return the fewest in a row that need no more rows, so that the last is not nearly empty."""
    return math.ceil(count / math.ceil(count / per_row))
