"""Choosing the figures of a result, and saving them or drawing them onto a user's axes."""

import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from sweep.analyses import analyses_of, open_result, picked_strategies
from sweep.analysis.figures import Figures
from sweep.commands.show import as_csv
from sweep.drawing import style
from sweep.drawing.canvas import DrawFigure
from sweep.drawing.embedded import EmbeddedCanvas
from sweep.drawing.standalone import StandaloneCanvas
from sweep.drawing.view import ResultView
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import PathLike, as_path
from sweep.inputs.numbers import DECIMAL, read_integer
from sweep.page.document import render_page
from sweep.progress import Progress
from sweep.reporting.contents import Contents

_IMAGE_FORMATS = ("png", "pdf", "svg")
_UNITS_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.0}
_MIN_WIDTH_MM, _MAX_WIDTH_MM = 50, 600
_DEFAULT_DPI = 300
_MIN_DPI, _MAX_DPI = 30, 2400
_MAX_PIXELS = 250_000_000  # a gigabyte in memory
_MAX_CHARACTERS_LISTED = 20

OneOrMoreNames = str | Sequence[str] | None


def plot(
    result: PathLike,
    output: PathLike | None = None,
    *,
    format: str = "png",
    epsilon: object = None,
    strategy: OneOrMoreNames = None,
    figure: OneOrMoreNames = None,
    width: str | None = None,
    dpi: int | None = None,
    title: bool = True,
    quiet: bool = False,
) -> list[Path]:
    """Draw a result's figures beside it, or in the folder `output`, and return their paths.

    `figure` picks some by name, and `width` is a length such as "86mm" or "7in". The format
    "html" gives one page to explore in a browser.
    """
    path = as_path(result, "result")
    format = words.choose(format, (*_IMAGE_FORMATS, "html"), "format", "--format")
    inches = None if width is None else _read_width(width)
    resolution = _DEFAULT_DPI if dpi is None else read_integer(dpi, _MIN_DPI, _MAX_DPI, "--dpi")
    view = view_of(path, epsilon, strategy)
    progress = Progress(quiet)
    folder = path.parent if output is None else as_path(output, "output")
    if format == "html":
        image_options = {
            "--figure": figure,
            "--width": width,
            "--dpi": dpi,
            "--no-title": not title,
        }
        given = [option for option, value in image_options.items() if value]
        if given:
            raise InputError(f"{given[0]}: it is for png, pdf and svg. Leave it out for the page.")
        return [_save_page(view, path, folder, progress)]

    kinds = _figure_kinds(view)
    reasons = [why for each in _figure_sets(view.contents) if (why := each.why_missing(view))]
    for reason in reasons:
        progress.say(f"{path}: {reason}")
    figures = _choose_figures(kinds, figure, path, "--figure")
    if not figures and not reasons:
        progress.say(f"{path}: its job computed nothing that has a figure.")
    saved = []
    with style.journal_style(inches), _fonts_for(view, progress):
        for name, draw_figure in progress.track(figures.items(), len(figures), "Figures"):
            target = folder / f"{path.stem}-{name}.{format}"
            canvas = StandaloneCanvas(view, inches, title, target.with_suffix(".csv").name)
            draw_figure(view, canvas)
            canvas.finish()
            _save_figure(canvas, target, resolution, progress)
            saved.append(target)
    for name, suffix in itertools.product(kinds, (*_IMAGE_FORMATS, "csv")):
        _warn_if_stale(folder / f"{path.stem}-{name}.{suffix}", path, progress)
    _warn_if_stale(folder / f"{path.stem}.html", path, progress)
    return saved


def draw(
    result: PathLike,
    figure: str,
    ax: Axes | Sequence[Axes],
    *,
    epsilon: object = None,
    strategy: OneOrMoreNames = None,
    title: bool = False,
    legend: bool = True,
) -> list[Axes]:
    """Draw one of a result's figures onto your own Matplotlib axes, and return its panels.

    A figure with several panels divides `ax`, or takes as many axes as it has panels. Without
    `legend` it gets no legend, colour bar or notes.
    """
    path = as_path(result, "result")
    user_axes = np.ravel(np.asarray(ax, object)).tolist()
    if not user_axes or not all(isinstance(axes, Axes) for axes in user_axes):
        raise InputError(
            f"ax: expected Matplotlib axes, found {words.quote(ax)}. Use plt.subplots()."
        )
    view = view_of(path, epsilon, strategy)
    kinds = _figure_kinds(view)
    name = words.read_line(figure, "figure")
    (draw_figure,) = _choose_figures(kinds, name, path, "figure").values()
    with _fonts_for(view, Progress()):
        canvas = EmbeddedCanvas(view, user_axes, title, legend)
        draw_figure(view, canvas)
        canvas.finish()
    return canvas.axes


def view_of(path: Path, epsilon: object = None, strategy: OneOrMoreNames = None) -> ResultView:
    """Open a result, and return the part of it that --epsilon and --strategy pick."""
    contents = open_result(path)
    figure_sets = _figure_sets(contents)
    return ResultView(
        contents,
        epsilon,
        picked_strategies(contents.job, strategy),
        colour_orders=[figures.colour_order for figures in figure_sets],
        strategies_texts=[figures.strategies_text for figures in figure_sets],
    )


def _figure_sets(contents: Contents) -> list[Figures]:
    """Return the figures of each analysis that has any."""
    figure_sets = (analysis.figures(contents) for analysis in analyses_of(contents.job))
    return [figures for figures in figure_sets if figures is not None]


def _figure_kinds(view: ResultView) -> dict[str, DrawFigure | None]:
    """Return every kind of figure by name, with None for those that this result lacks."""
    kinds: dict[str, DrawFigure | None] = {}
    for figures in _figure_sets(view.contents):
        kinds |= figures.kinds(view)
    return kinds


def _choose_figures(
    kinds: dict[str, DrawFigure | None], typed: OneOrMoreNames, path: Path, option: str
) -> dict[str, DrawFigure]:
    """Return the figures that the user named, or all that the result has if they named none."""
    available = {name: draw_figure for name, draw_figure in kinds.items() if draw_figure}
    if not typed:
        return available
    chosen = {}
    for typed_name in typed if isinstance(typed, list | tuple) else [typed]:
        known = words.match(words.read_line(typed_name, option), kinds)
        if known and known not in available:
            choices = f" Choose from: {', '.join(available)}." if available else ""
            raise InputError(f"{option}: {path} has no figure {known!r}.{choices}")
        name = words.choose(typed_name, available, "figure", option)
        chosen[name] = available[name]
    return chosen


def _read_width(width: object) -> float:
    """Convert a length such as "86mm" to inches."""
    units = "|".join(_UNITS_PER_INCH)
    match = re.fullmatch(rf"\s*({DECIMAL})\s*({units})\s*", str(width).lower())
    if not match:
        raise InputError(
            f"--width: {words.quote(width)} is not a length. Give a number and one of "
            f"{', '.join(_UNITS_PER_INCH)}, such as 86mm or 7in."
        )
    inches = float(match[1]) / _UNITS_PER_INCH[match[2]]
    if not _MIN_WIDTH_MM <= round(inches * _UNITS_PER_INCH["mm"], 6) <= _MAX_WIDTH_MM:
        raise InputError(f"--width: found {width}; give {_MIN_WIDTH_MM}mm to {_MAX_WIDTH_MM}mm.")
    return inches


@contextmanager
def _fonts_for(view: ResultView, progress: Progress) -> Iterator[None]:
    """Use fonts that have the result's characters, and say once if there is none for some."""
    with style.literal_text(view.characters), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if missing := style.missing_characters(view.characters):
            if len(missing) > _MAX_CHARACTERS_LISTED:
                missing = f"{missing[:_MAX_CHARACTERS_LISTED]}..."
            progress.say(
                f"No installed font has {missing}, so figures show boxes there. Install one that "
                "does, such as Noto Sans, and delete the font list in Matplotlib's cache; or use "
                "--format html."
            )
        yield


@contextmanager
def _writing_to(path: Path) -> Iterator[None]:
    """Make a file's folder, and turn a failure to write into an error for the user."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}). Choose a folder with -o."
        ) from None


def _save_figure(canvas: StandaloneCanvas, path: Path, dpi: int, progress: Progress) -> None:
    """Save a figure and its table, if it has one, and print its messages."""
    if canvas.figure.get_size_inches().prod() * dpi**2 > _MAX_PIXELS:
        raise InputError(
            f"--dpi: {path} would have over {_MAX_PIXELS:,} pixels. Lower it, or --width."
        )
    with _writing_to(path):
        canvas.figure.savefig(path, dpi=dpi)
    canvas.figure.clear()
    if canvas.table:
        table_path = path.with_suffix(".csv")
        with _writing_to(table_path):
            table_path.write_text(as_csv(canvas.table) + "\n", "utf-8")
        progress.say(f"The legend of {path.name} is too long, so it is in {table_path}.")
    for message in canvas.messages:
        progress.say(f"{path.name}: {message}")


def _save_page(view: ResultView, result: Path, folder: Path, progress: Progress) -> Path:
    page_data = [figures.page_data(view) for figures in _figure_sets(view.contents)]
    if not any(page_data):
        progress.say(f"{result}: its job computed no map for the page. Try sweep show.")
    text = render_page(view, page_data, result.stem)
    path = folder / f"{result.stem}.html"
    with _writing_to(path):
        path.write_text(text, "utf-8", errors="replace")
    return path


def _warn_if_stale(figure: Path, result: Path, progress: Progress) -> None:
    if figure.exists() and figure.stat().st_mtime < result.stat().st_mtime:
        progress.say(f"{figure} is older than {result}, and was not redrawn.")
