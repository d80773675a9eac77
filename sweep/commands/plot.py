"""Choosing and saving the figures of a result."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib

from sweep.drawing import style
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import PathLike, as_path
from sweep.job import open_result
from sweep.progress import Progress
from sweep.stability.figures.view import View

_FORMATS = ("png", "pdf", "svg")


def plot(
    result: PathLike,
    output: PathLike | None = None,
    *,
    format: str = "png",
    epsilon: object = None,
    strategy: str | Sequence[str] | None = None,
    quiet: bool = False,
) -> list[Path]:
    """Draw a result's figures beside it, or in the folder `output`, and return their paths."""
    path = as_path(result, "result")
    format = words.choose(format, _FORMATS, "format", "--format")
    view = View(open_result(path), epsilon, strategy)
    folder = path.parent if output is None else as_path(output, "output")
    progress = Progress(quiet)
    kinds = {k: v for each in view.job.analyses for k, v in each.figures(view).items()}
    figures, saved = {name: draw for name, draw in kinds.items() if draw}, []
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        for name, draw in progress.track(figures.items(), len(figures), "Figures"):
            figure = draw(view)
            saved.append(folder / f"{path.stem}-{name}.{format}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                figure.savefig(saved[-1])
            except OSError as error:
                raise InputError(
                    f"{saved[-1]}: cannot write it ({error.strerror}). Choose a folder with -o."
                ) from None
            figure.clear()
    for name, suffix in itertools.product(kinds, _FORMATS):
        other = folder / f"{path.stem}-{name}.{suffix}"
        if other not in saved and other.exists() and other.stat().st_mtime < path.stat().st_mtime:
            progress.say(f"{other} is older than {path}, and was not redrawn.")
    return saved
