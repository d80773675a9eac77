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
from sweep.drawing.panel import Panel
from sweep.drawing.sheet import Sheet
from sweep.drawing.view import ResultView
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import PathLike, as_path
from sweep.inputs.numbers import DECIMAL, read_integer
from sweep.page.document import page
from sweep.progress import Progress
from sweep.reporting.contents import Contents

_PICTURES = ("png", "pdf", "svg")
_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.0}
_WIDTHS = 50, 600  # millimetres
_DPI = 300
_MOST_PIXELS = 250_000_000

Names = str | Sequence[str] | None


def plot(
    result: PathLike,
    output: PathLike | None = None,
    *,
    format: str = "png",
    epsilon: object = None,
    strategy: Names = None,
    figure: Names = None,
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
    format = words.choose(format, (*_PICTURES, "html"), "format", "--format")
    inches = None if width is None else _inches(width)
    resolution = _DPI if dpi is None else read_integer(dpi, 30, 2400, "--dpi")
    view, progress = view_of(path, epsilon, strategy), Progress(quiet)
    folder = path.parent if output is None else as_path(output, "output")
    if format == "html":
        given = {"--figure": figure, "--width": width, "--dpi": dpi, "--no-title": not title}
        if option := next((option for option, value in given.items() if value), None):
            raise InputError(f"{option}: it is for png, pdf and svg. Leave it out for the page.")
        return [_save_page(view, path, folder)]

    kinds = _figures(view)
    figures, saved = _chosen(kinds, figure, path, "--figure"), []
    if not figures:
        progress.say(f"{path}: its job computed nothing that has a figure.")
    with style.journal(inches), _lettering(view, progress):
        for name, draw_on in progress.track(figures.items(), len(figures), "Figures"):
            saved.append(folder / f"{path.stem}-{name}.{format}")
            sheet = Sheet(view, inches, title, saved[-1].with_suffix(".csv").name)
            draw_on(view, sheet)
            sheet.finish()
            _save(sheet, saved[-1], resolution, progress)
    for name, suffix in itertools.product(kinds, (*_PICTURES, "csv")):
        _point_out_if_stale(folder / f"{path.stem}-{name}.{suffix}", path, progress)
    _point_out_if_stale(folder / f"{path.stem}.html", path, progress)
    return saved


def draw(
    result: PathLike,
    figure: str,
    ax: Axes | Sequence[Axes],
    *,
    epsilon: object = None,
    strategy: Names = None,
    title: bool = False,
    legend: bool = True,
) -> list[Axes]:
    """Draw one of a result's figures onto your own Matplotlib axes, and return its panels.

    A figure with several panels divides `ax`, or takes as many axes as it has panels. Without
    `legend` it gets no legend, colour bar or notes.
    """
    path, given = as_path(result, "result"), np.ravel(np.asarray(ax, object)).tolist()
    if not given or not all(isinstance(each, Axes) for each in given):
        raise InputError(
            f"ax: expected Matplotlib axes, found {words.quote(ax)}. Use plt.subplots()."
        )
    view = view_of(path, epsilon, strategy)
    (draw_on,) = _chosen(_figures(view), words.read_line(figure, "figure"), path, "figure").values()
    with _lettering(view, Progress()):
        panel = Panel(view, given, title, legend)
        draw_on(view, panel)
        panel.finish()
    return panel.axes


def view_of(path: Path, epsilon: object = None, strategy: Names = None) -> ResultView:
    """Open a result, and return the part of it that --epsilon and --strategy pick."""
    contents = open_result(path)
    figures = _figures_of(contents)
    return ResultView(
        contents,
        epsilon,
        picked_strategies(contents.job, strategy),
        colour_orders=[each.colour_order for each in figures],
        strategies_texts=[each.strategies_text for each in figures],
    )


def _figures_of(contents: Contents) -> list[Figures]:
    """Return the figures of each analysis that has any."""
    figures = (analysis.figures(contents) for analysis in analyses_of(contents.job))
    return [each for each in figures if each is not None]


def _figures(view: ResultView) -> dict[str, DrawFigure | None]:
    """Every kind of figure, with None for those that this result lacks."""
    return {
        name: kind
        for figures in _figures_of(view.contents)
        for name, kind in figures.kinds(view).items()
    }


def _chosen(
    kinds: dict[str, DrawFigure | None], typed: Names, path: Path, option: str
) -> dict[str, DrawFigure]:
    drawn = {name: kind for name, kind in kinds.items() if kind}
    names = []
    for each in (typed if isinstance(typed, list | tuple) else [typed]) if typed else drawn:
        if (known := words.match(words.read_line(each, option), kinds)) and known not in drawn:
            raise InputError(
                f"{option}: {path} has no figure {known!r}. Choose from: {', '.join(drawn)}."
            )
        names.append(words.choose(each, drawn, "figure", option))
    return {name: drawn[name] for name in names}


def _inches(width: object) -> float:
    found = re.fullmatch(rf"\s*({DECIMAL})\s*({'|'.join(_PER_INCH)})\s*", str(width).lower())
    if not found:
        raise InputError(
            f"--width: {words.quote(width)} is not a length. Give a number and one of "
            f"{', '.join(_PER_INCH)}, such as 86mm or 7in."
        )
    inches = float(found[1]) / _PER_INCH[found[2]]
    if not _WIDTHS[0] <= round(inches * 25.4, 6) <= _WIDTHS[1]:
        raise InputError(f"--width: found {width}; give {_WIDTHS[0]}mm to {_WIDTHS[1]}mm.")
    return inches


@contextmanager
def _lettering(view: ResultView, progress: Progress) -> Iterator[None]:
    with style.literal(view.characters), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if missing := style.lacking(view.characters):
            shown = missing[:20] + "..." * (len(missing) > 20)
            progress.say(
                f"No installed font has {shown}, so figures show boxes there. Install one that "
                "does, such as Noto Sans, and delete the font list in Matplotlib's cache; or use "
                "--format html."
            )
        yield


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}). Choose a folder with -o."
        ) from None


def _save(sheet: Sheet, path: Path, dpi: int, progress: Progress) -> None:
    if sheet.figure.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise InputError(
            f"--dpi: {path} would have over {_MOST_PIXELS:,} pixels. Lower it, or --width."
        )
    with _writing(path):
        sheet.figure.savefig(path, dpi=dpi)
    sheet.figure.clear()
    if sheet.rows:
        table = path.with_suffix(".csv")
        with _writing(table):
            table.write_text(as_csv(sheet.rows) + "\n", "utf-8")
        progress.say(f"The legend of {path.name} is too long, so it is in {table}.")
    for remark in sheet.remarks:
        progress.say(f"{path.name}: {remark}")


def _save_page(view: ResultView, result: Path, folder: Path) -> Path:
    exhibits = [figures.page_data(view) for figures in _figures_of(view.contents)]
    text, path = page(view, exhibits, result.stem), folder / f"{result.stem}.html"
    with _writing(path):
        path.write_text(text, "utf-8", errors="replace")
    return path


def _point_out_if_stale(figure: Path, result: Path, progress: Progress) -> None:
    if figure.exists() and figure.stat().st_mtime < result.stat().st_mtime:
        progress.say(f"{figure} is older than {result}, and was not redrawn.")
