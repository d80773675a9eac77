"""A canvas on the user's own axes, in their fonts and at their size."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from sweep.drawing import style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.errors import InputError

_LEGEND_WIDTH = 3  # inches
_MIN_PANELS_FRACTION = 0.4  # of the user's axes, however much room the gaps between panels want


class EmbeddedCanvas(Canvas):
    """Draws on one of the user's axes, which is divided if need be, or on one for each panel."""

    def __init__(
        self, view: ResultView, user_axes: Sequence[Axes], with_title: bool, with_legend: bool
    ) -> None:
        super().__init__(view, sum(style.axes_size(axes)[0] for axes in user_axes))
        self._user_axes = list(user_axes)
        self._with_title = with_title
        self._with_legend = with_legend

    @property
    def table_location(self) -> str:
        return "the table that sweep plot writes"

    @property
    def max_strategies(self) -> int:
        if len(self._user_axes) == 1:
            return super().max_strategies
        return max(1, len(self._user_axes) // len(self.view.layers))

    @property
    def _is_divided(self) -> bool:
        return self.axes != self._user_axes

    def _create_axes(self, count: int, aspect: float) -> list[Axes]:
        given = len(self._user_axes)
        if count == given:
            return self._user_axes
        if given > 1:
            raise InputError(
                f"ax: this figure has {count} panels, and {given} axes were given. Give "
                f"{count}, or one to be divided, or choose panels with epsilon= and strategy=."
            )
        (parent,) = self._user_axes
        parent.set_axis_off()
        line_height = 1.3 * style.font_size() / style.POINTS_PER_INCH * parent.figure.dpi
        rows = math.ceil(count / self._columns)
        width, x_step = _divide_side(self._columns, gap=1.4 * line_height / parent.bbox.width)
        height, y_step = _divide_side(rows, gap=2.6 * line_height / parent.bbox.height)
        panels = []
        for n in range(count):
            row, column = divmod(n, self._columns)
            bounds = column * x_step, 1 - height - row * y_step, width, height
            panels.append(parent.inset_axes(bounds))
        return panels

    def _arrange(self) -> None:
        if self._is_divided:
            self._hide_inner_labels()
        if self._with_title:
            self._draw_title()
        if self._with_legend:
            self._draw_legend_and_notes()
        # The user made these texts before markup was switched off and the fonts were chosen.
        for axes in self._user_axes:
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.get_yticklabels()):
                if "$" in text.get_text() or not text.get_text().isascii():
                    text.set(parse_math=False, usetex=False, family=style.font_families())

    def _draw_title(self) -> None:
        first = self._user_axes[0]
        width = style.axes_size(first)[0]
        title = style.fit_text(self.title, width, style.font_size("large"), max_lines=3)
        lines = [title, first.get_title()]
        if self._is_divided:  # Blank lines leave room for the panels' own titles.
            lines += [""] * min(len(self.view.layers), 2)
        first.set_title("\n".join(lines).removesuffix("\n"))

    def _draw_legend_and_notes(self) -> None:
        """Put the colour bar and the legend to the right of the last axes, and the notes below."""
        last = self._user_axes[-1]
        width = style.axes_size(self._user_axes[0])[0]
        if self._colour_bar:
            self._draw_colour_bar(self._colour_bar, last.inset_axes((1.04, 0, 0.05, 1)))
        if self._legend_entries:
            left = 1.35 if self._colour_bar else 1.04
            self._draw_legend(last, _LEGEND_WIDTH).set_bbox_to_anchor((left, 1))
        if self.notes:
            size = style.font_size("small")
            last.annotate(
                style.fit_text(" ".join(self.notes), width, size, max_lines=12),
                (0, 0),
                (0, -3.6 * style.font_size()),
                xycoords="axes fraction",
                textcoords="offset points",
                va="top",
                size=size,
            )


def _divide_side(count: int, gap: float) -> tuple[float, float]:
    """Return the length of each of some panels along a side of length 1, and the step between."""
    length = max((1 + gap) / count - gap, _MIN_PANELS_FRACTION / count)
    return length, (1 - length) / max(count - 1, 1)
