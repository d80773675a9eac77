"""A figure as a panel of the user's own, in their type and at their size."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from sweep.drawing import style
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import ResultView
from sweep.errors import InputError


class Panel(Canvas):
    """One of the user's axes is divided if need be. Several must be one for each panel."""

    def __init__(self, view: ResultView, given: Sequence[Axes], titled: bool, keyed: bool) -> None:
        super().__init__(view, sum(style.extent(each)[0] for each in given))
        self._given, self._titled, self._keyed = list(given), titled, keyed

    @property
    def table_place(self) -> str:
        return "the table that sweep plot writes"

    @property
    def room(self) -> int:
        given = len(self._given)
        return super().room if given == 1 else max(1, given // len(self.view.layers))

    def _make_panels(self, count: int, aspect: float) -> list[Axes]:
        if count == len(self._given):
            return self._given
        if len(self._given) > 1:
            raise InputError(
                f"ax: this figure has {count} panels, and {len(self._given)} axes were given. Give "
                f"{count}, or one to be divided, or choose panels with epsilon= and strategy=."
            )
        whole, rows = self._given[0], math.ceil(count / self._across)
        whole.set_axis_off()
        line = 1.3 * style.points() / 72 * whole.figure.dpi
        gap, heading = 1.4 * line / whole.bbox.width, 2.6 * line / whole.bbox.height
        width = max((1 + gap) / self._across - gap, 0.4 / self._across)
        height = max((1 + heading) / rows - heading, 0.4 / rows)
        steps = (1 - width) / max(self._across - 1, 1), (1 - height) / max(rows - 1, 1)
        places = (divmod(n, self._across) for n in range(count))
        return [
            whole.inset_axes((column * steps[0], 1 - height - row * steps[1], width, height))
            for row, column in places
        ]

    def _arrange(self) -> None:
        first, last = self._given[0], self._given[-1]
        if self.axes != self._given:
            self._share_labels()
        width = style.extent(first)[0]
        if self._titled:
            lines = [
                style.fitted(self.subject, width, style.points("large"), lines=3),
                first.get_title(),
            ]
            lines += [""] * min(len(self.view.layers), 2) * (self.axes != self._given)
            first.set_title("\n".join(lines).removesuffix("\n"))
        if self._keyed and self._bar:
            self._draw_bar(self._bar, last.inset_axes((1.04, 0, 0.05, 1)))
        if self._keyed and self._entries:
            self._draw_legend(last, 3).set_bbox_to_anchor((1.35 if self._bar else 1.04, 1))
        if self._keyed and self.notes:
            size = style.points("small")
            last.annotate(
                style.fitted(" ".join(self.notes), width, size, lines=12),
                (0, 0),
                (0, -3.6 * style.points()),
                xycoords="axes fraction",
                textcoords="offset points",
                va="top",
                size=size,
            )
        # These texts are older than the settings under which the rest were made.
        for axes in self._given:
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.get_yticklabels()):
                if "$" in text.get_text() or not text.get_text().isascii():
                    text.set(parse_math=False, usetex=False, family=style.families())
