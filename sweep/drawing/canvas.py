"""What a figure is drawn on: a sheet of its own, or a user's axes.

A figure asks for panels, draws in them, and says what its title, legend and notes are. Only the
canvas knows sizes, so every figure can be had at any width.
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
from sweep.drawing.frames import formatter, frame, round_ticks
from sweep.drawing.view import ResultView

PAGE = 7.0, 8.8
"""The inches that a figure may take, if no width is given."""

_CURVE = 0.62  # the height of a panel with curves, for its width
_MOST_PANELS = 80
_MOST_UNPICKED = 20

Entry = tuple[str | Artist, str]
"""A colour or a drawn line, and its label."""


class Bar(NamedTuple):
    scale: ScalarMappable
    label: str
    whole: bool


class Canvas(ABC):
    def __init__(self, view: ResultView, width: float) -> None:
        self.view, self.width = view, width
        self.axes: list[Axes] = []
        self.subject = ""
        self.notes: list[str] = []
        self.rows: list[Sequence[object]] = []
        """A table that goes with the figure, under a row of headings."""
        self.remarks: list[str] = []
        """For the terminal: what its maker should know, but its readers need not."""
        self._entries: Sequence[Entry] = ()
        self._heading = ""
        self._bar: Bar | None = None
        self._pending: list[Callable[[], None]] = []
        self._headings: dict[Axes, tuple[str, ...]] = {}
        self._across = 1

    @abstractmethod
    def _make_panels(self, count: int, aspect: float) -> list[Axes]: ...

    @abstractmethod
    def _arrange(self) -> None: ...

    @property
    @abstractmethod
    def table_place(self) -> str:
        """Where a reader finds `rows`, as in "listed in ..."."""

    def panels(self, count: int, aspect: float = 1, across: int | None = None) -> list[Axes]:
        """Bare panels, `aspect` times as high as wide."""
        most = 1 if self.width < style.NARROW and aspect < 1 else 2 if count == 4 else 3
        self._across = min(count, across or self._columns(count, aspect, most))
        self.axes = self._make_panels(count, aspect)
        return self.axes

    def layer_panels(self, aspect: float | None = None) -> dict[int, Axes]:
        """A panel over the swept parameters for each layer."""
        layers = self.view.layers
        panels = self.panels(len(layers), aspect or self._aspect)
        self._frame([[self.view.layer_title(layer)] * (len(layers) > 1) for layer in layers])
        return dict(zip(layers, panels, strict=True))

    @property
    def room(self) -> int:
        """How many strategies `item_panels` should be given at most."""
        if self.view.chosen:
            return max(1, _MOST_PANELS // len(self.view.layers))
        return min(self.most, _MOST_UNPICKED)

    @property
    def most(self) -> int:
        """How many items fit on a page."""
        layers = len(self.view.layers)
        across = max(self._most_across // layers * layers, min(layers, self._most_across + 1))
        rows = int((PAGE[1] - 1) / (self._aspect * (self.width - 0.5) / across + 0.27))
        return max(1, across * rows // layers)

    def item_panels(
        self, titles: Sequence[str], aspect: float | None = None
    ) -> list[dict[int, Axes]]:
        """A small panel for each item and layer, with an item's layers side by side."""
        layers, count, aspect = self.view.layers, len(titles), aspect or self._aspect
        items = round(math.sqrt(count / len(layers) * min(1.2, 1.6 * aspect)))
        items = max(
            1, min(items + (count * len(layers) in (2, 3)), self._most_across // len(layers))
        )
        while items < self._most_across // len(layers) and self._is_too_high(
            count / items, items * len(layers), aspect
        ):
            items += 1
        items = math.ceil(count / math.ceil(count / items))
        panels = self.panels(
            count * len(layers), aspect, min(items * len(layers), self._most_across + 1)
        )
        named = [[self.view.layer_title(layer)] * (len(layers) > 1) for layer in layers]
        self._frame([[title, *layer] for title in titles for layer in named])
        return [dict(zip(layers, panels[n * len(layers) :], strict=False)) for n in range(count)]

    def title(self, subject: str) -> None:
        self.subject = subject

    def note(self, text: str) -> None:
        """Small print under the figure, which a reader needs even without the title."""
        if text and text not in self.notes:
            self.notes.append(text)

    def shown(self, count: int, total: int, things: str) -> None:
        if count < total:
            self.note(f"{count} of {total:,} {things} are shown.")

    def legend(self, entries: Sequence[Entry], heading: str = "") -> None:
        self._entries, self._heading = entries, heading

    def colour_bar(self, scale: ScalarMappable, label: str, whole: bool = False) -> None:
        self._bar = Bar(scale, label, whole)

    def afterwards(self, draw: Callable[[], None]) -> None:
        """Draw something once the panels have their final size."""
        self._pending.append(draw)

    def finish(self) -> None:
        if self.view.dash_key and any(map(self.view.has_dash, self._labels())):
            self.note(self.view.dash_key)
        self._arrange()
        for draw in self._pending:
            draw()

    def _labels(self) -> Iterator[str]:
        """Wherever a figure may name a strategy."""
        yield from (label for _, label in self._entries)
        for axes in self.axes:
            yield from self._headings.get(axes, ())
            rows = axes.get_yticklabels() if self.view.dimensions < 2 else []
            yield from (text.get_text() for text in (*axes.texts, *rows))

    @property
    def _aspect(self) -> float:
        return 1 if self.view.dimensions == 2 else _CURVE

    @property
    def _most_across(self) -> int:
        return max(1, int((self.width - 0.45) / (0.8 if self.view.dimensions == 2 else 1.4)))

    def _columns(self, count: int, aspect: float, most: int) -> int:
        """Panels in a row: `most`, or more if the page needs it, with no nearly empty last row."""
        most = min(most, 2) if self.width < style.NARROW or aspect < 1 else most
        while most < self._most_across and self._is_too_high(count / most, most, aspect):
            most += 1
        return math.ceil(count / math.ceil(count / most))

    def _is_too_high(self, rows: float, columns: int, aspect: float) -> bool:
        return math.ceil(rows) * aspect * self.width / columns > PAGE[1] - 1

    def _frame(self, titles: Sequence[Sequence[str]]) -> None:
        for axes, lines in zip(self.axes, titles, strict=True):
            for definition in frame(self.view, axes):
                self.note(definition)
            self.heading(axes, *lines)

    def heading(self, axes: Axes, *lines: str) -> None:
        """The title of one panel."""
        self._headings[axes] = lines
        width = style.extent(axes)[0]
        size = style.points() if width > 1.6 else style.small_print()
        size = size if width > 0.9 else style.SMALLEST
        fitted = (style.fitted(line, 1.08 * width, size, 2 + (width > 1.6)) for line in lines)
        axes.set_title("\n".join(fitted), size=size)

    def say(self, axes: Axes, text: str) -> None:
        """Fill a panel that has nothing to show."""
        fitted = style.fitted(text, 0.9 * style.extent(axes)[0], style.points(), lines=4)
        axes.text(0.5, 0.5, fitted, transform=axes.transAxes, ha="center", va="center")
        for along in (axes.xaxis, axes.yaxis)[self.view.dimensions :]:
            along.set_ticks([])

    def _share_labels(self) -> None:
        """Drop labels that the panel below, or to the left, has too."""
        for n, axes in enumerate(self.axes):
            below, left = (
                self.axes[n + self._across :][:1],
                self.axes[n - 1 : n] * bool(n % self._across),
            )
            if any(other.get_xlim() == axes.get_xlim() for other in below):
                axes.tick_params(labelbottom=False)
                axes.set_xlabel("")
            if any(other.get_ylim() == axes.get_ylim() for other in left):
                axes.tick_params(labelleft=False)
                axes.set_ylabel("")

    def _draw_legend(self, owner: Figure | Axes, width: float, columns: int = 1) -> Legend:
        """With its upper left corner at the anchor, and labels that fit `width` inches."""
        handles = [
            Patch(facecolor=key, edgecolor=colours.INK, linewidth=0.4)
            if isinstance(key, str)
            else key
            for key, _ in self._entries
        ]
        # Matplotlib drops labels that begin with "_", so they are set afterwards.
        legend = owner.legend(
            handles,
            ["x"] * len(handles),
            title=self._heading or None,
            alignment="left",
            loc="upper left",
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.35,
            columnspacing=1.2,
            handletextpad=0.5,
            handlelength=1.3 if all(isinstance(each, Patch) for each in handles) else 2.2,
        )
        for text, (_, label) in zip(legend.get_texts(), self._entries, strict=True):
            fitted = style.fitted(label, width - 0.42, style.points(text.get_fontsize()), lines=40)
            text.set_text(fitted.replace("\n", "\n    "))
        return legend

    def _draw_bar(self, bar: Bar, axes: Axes) -> None:
        drawn = axes.figure.colorbar(bar.scale, cax=axes, ticks=round_ticks(whole=bar.whole))
        axes.yaxis.set_major_formatter(formatter())
        height = style.extent(axes)[1]
        drawn.set_label(style.fitted(bar.label, height, style.points(), lines=3))
        if bar.whole and drawn.solids:
            drawn.solids.set_rasterized(False)


DrawFigure = Callable[[ResultView, Canvas], None]
