"""The figure `payoffs`: the payoff matrix as a heat map, with the strategies ranked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex

from sweep.analysis.figures import Figures
from sweep.arrays import Float, Reals
from sweep.drawing import colours, style
from sweep.drawing.bar_charts import MAX_BARS, label_rows
from sweep.drawing.canvas import Canvas, DrawFigure
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.scales import parameter_symbol
from sweep.drawing.value_ranges import colour_scale, finite_range
from sweep.drawing.view import ResultView
from sweep.inputs.numbers import format_number
from sweep.payoffs import tables
from sweep.payoffs.ranking import strategies_to_rank, too_many_text
from sweep.payoffs.settings import OTHER_RATES, PayoffSettings
from sweep.payoffs.stored import middle_of_grid, stored_ranking
from sweep.reporting.contents import Contents
from sweep.reporting.notation import IN_SYMBOLS, error_rate_title

_SCORE_GAP = 0.3  # between the matrix and the column of mean scores, in cells
_SCORE_WIDTH = 0.2  # of the matrix's width, if that is more than a cell
_MIN_ASPECT = 0.25
_NAME_WIDTH = 1.1  # inches, for a name under a column
_MAX_ROW_HEIGHT = 0.12  # of the panel's width


class PayoffFigures(Figures):
    """The one figure of the payoffs of pairs. The page shows nothing of them."""

    def __init__(self, contents: Contents, settings: PayoffSettings) -> None:
        super().__init__(contents)
        self._settings = settings

    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        return {"payoffs": None if self.why_missing(view) else self._draw}

    def why_missing(self, view: ResultView) -> str:
        has_rows = len(strategies_to_rank(view.job, view.picked.strategies)) > 0
        return "" if has_rows else too_many_text(view.job)

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        return []

    def _draw(self, view: ResultView, canvas: Canvas) -> None:
        job, settings = view.job, self._settings
        point = middle_of_grid(job, settings)
        ranking = stored_ranking(self.contents, point, view.picked.strategies)
        assert ranking
        record = ranking.top(MAX_BARS).record()
        names = list(map(view.short_name, record["strategies"]))
        values = tables.scores_and_matrix(record)
        scale = colour_scale(finite_range([values]))

        if len(job.epsilons) > 1:
            canvas.add_note(OTHER_RATES)
        count = len(names)
        left = count + _SCORE_GAP
        right = left + max(1, _SCORE_WIDTH * count)
        aspect = max(_MIN_ASPECT, count * min(_MAX_ROW_HEIGHT, 1 / right))
        (axes,) = canvas.panels(1, aspect)
        _draw_cells(canvas, axes, np.array([left, right]), values[:, :1], scale)
        _draw_cells(canvas, axes, np.arange(count + 1.0), values[:, 1:], scale)
        label_rows(axes, [f"{n}. {name}" for n, name in zip(record["rank"], names, strict=True)])
        centres = np.append(np.arange(count) + 0.5, (left + right) / 2)
        _label_columns(axes, centres, [*names, "mean score"])
        axes.set(xlim=(0, right), ylim=(count - 0.5, -0.5), frame_on=False)

        canvas.set_colour_bar(scale, "payoff per round")
        canvas.title = "What the row earns against the column"
        rate = error_rate_title(settings.epsilon, IN_SYMBOLS)
        canvas.subtitle = view.subtitle_with(job.strategies_text, rate)
        if at := {**point, **settings.held}:
            labels = (f"{parameter_symbol(name)} = {format_number(at[name])}" for name in at)
            canvas.add_note(f"At {', '.join(map(style.unbreakable, labels))}.")
        for sentence in tables.remarks(job, record):
            canvas.add_note(sentence)


def _draw_cells(
    canvas: Canvas,
    axes: Axes,
    x_edges: Float[Reals, " edge"],
    values: Float[Reals, "row column"],
    scale: ScalarMappable,
) -> None:
    """Colour a block of cells, with its rows at y = 0, 1 and so on, and write in their values."""
    y_edges = np.arange(len(values) + 1) - 0.5
    mesh = axes.pcolormesh(x_edges, y_edges, values, edgecolors="white", linewidth=0.3)
    mesh.set(cmap=scale.cmap, norm=scale.norm)
    canvas.defer(lambda: _write_values(axes, x_edges, values, scale))


def _label_columns(axes: Axes, x: Float[Reals, " column"], names: list[str]) -> None:
    """Name the columns: level if there is room, and otherwise upright."""
    size = style.font_size("small")
    # The panel will lose some of its width to the names of the rows.
    room = 0.6 * style.axes_size(axes)[0] / len(names)
    is_level = all(style.text_width(word, size) <= room for name in names for word in name.split())
    level = [style.fit_text(name, room, size) for name in names]
    if is_level and not any(label.endswith("…") for label in level):
        axes.set_xticks(x, level)
    else:
        upright = [style.fit_text(name, _NAME_WIDTH, size, max_lines=1) for name in names]
        axes.set_xticks(x, upright, rotation=90)
    axes.tick_params("x", length=0)


def _write_values(
    axes: Axes,
    x_edges: Float[Reals, " edge"],
    values: Float[Reals, "row column"],
    scale: ScalarMappable,
) -> None:
    """Write each value in its cell to three digits, if they all fit."""
    digits = tables.digits_for(values, 3)
    labels = [[style.tick_label(float(f"{value:.{digits}g}")) for value in row] for row in values]
    width, height = style.axes_size(axes)
    room = 0.92 * width * float(x_edges[1] - x_edges[0]) / axes.get_xlim()[1]
    widest = max(style.text_width(label, 1) for row in labels for label in row)
    size = min(style.note_font_size(), room / widest, style.POINTS_PER_INCH * height / len(values))
    if size < style.MIN_FONT_SIZE:
        return
    fills = np.asarray(scale.to_rgba(values)).tolist()
    centres = ((x_edges[:-1] + x_edges[1:]) / 2).tolist()
    for row, column in np.ndindex(values.shape):
        colour = colours.text_colour_on(to_hex(fills[row][column]))
        label = labels[row][column]
        axes.text(centres[column], row, label, size=size, color=colour, ha="center", va="center")
