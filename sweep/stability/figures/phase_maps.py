"""Maps coloured by which strategies coexist."""

from collections.abc import Collection

import numpy as np

from sweep.drawing.canvas import Canvas
from sweep.drawing.phase_diagram import Atlas, Members
from sweep.drawing.tags import OWN_LETTERS
from sweep.drawing.view import ResultView
from sweep.inputs.words import format_count
from sweep.stability.figures.rows import Rows, rows_of
from sweep.stability.tables import mixed_ess_hint


def phase_map(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    atlas = Atlas(view, rows.stable(rows.chosen))
    atlas.draw(canvas)
    canvas.title(rows.notion.heading)
    if not view.chosen and len(view.layers) == len(view.job.epsilons):
        canvas.remarks += _against_the_grid(rows, atlas.letters)


def _against_the_grid(rows: Rows, phases: Collection[Members]) -> list[str]:
    """Why the run counted another number of combinations than the map has phases, if it did."""
    on_grid = {tuple(np.flatnonzero(x[rows.every]).tolist()) for x in rows.stored["phase_ess"]}
    if len(on_grid) == len(phases):
        return []
    missed, undrawn = len(set(phases) - on_grid), len(on_grid - set(phases) - {()})
    reasons = [
        *[f"misses {missed:,} between its points"] * bool(missed),
        *[f"adds {undrawn:,} with no area to draw, as on a border"] * bool(undrawn),
        *[f"adds 1 with {rows.nothing(rows.every)}"] * (() in on_grid),
    ]
    return [
        f"The formulas give {format_count(len(phases), 'phase')}. The grid has "
        f"{format_count(len(on_grid), 'combination')}: it {' and '.join(reasons)}."
    ]


def efficiency_map(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    Atlas(view, rows.efficient(rows.chosen)).draw(canvas)
    canvas.title(f"Efficient {rows.notion.plural}: no coexisting one earns more")
    canvas.note(OWN_LETTERS)


def nothing(view: ResultView, canvas: Canvas) -> None:
    rows = rows_of(view)
    text = rows.nothing(rows.chosen)
    text = text[0].upper() + text[1:] + " anywhere in this range" * bool(view.dimensions)
    for axes in canvas.layer_panels(None if view.dimensions == 2 else 0.3).values():
        canvas.say(axes, text)
    if not rows.every and (advice := mixed_ess_hint(view.job, rows.notion, "The setting ")):
        canvas.note(f"{advice}.")
    canvas.title(rows.notion.heading)
