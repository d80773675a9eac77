"""Reading what commands print and figures show."""

import csv
import io

from matplotlib.figure import Figure

import sweep


def matrix_job(actions, payoffs, /, **keys):
    """Return a job that plays a matrix game once, and searches for nothing unless told to."""
    parameters = {name: {} for name in keys.get("grid", {}) if name not in ("size", "selection")}
    game = {"actions": actions, "parameters": parameters, "payoffs": payoffs}
    job = {"game": game, "strategies": "unconditional", "epsilon": "none", "stability": "none"}
    return job | keys


def printed(cli, *arguments):
    """Return the standard output of a command that succeeds, with single spaces between words."""
    status, text, message = cli(*arguments)
    assert status == 0, message
    return " ".join(text.split())


def csv_records(cli, path, *options):
    return list(csv.DictReader(io.StringIO(cli("show", path, "--format", "csv", *options)[1])))


def panel(result, figure, **options):
    (axes,) = sweep.draw(result, figure, Figure().add_subplot(), **options)
    return axes


def legend_of(axes):
    """Return the entries of a legend, without the letters of a map's areas."""
    return [
        " ".join(text.get_text().split(":\xa0")[-1].split()) for text in axes.get_legend().texts
    ]


def notes_of(axes):
    return " ".join(" ".join(text.get_text() for text in axes.texts).split())
