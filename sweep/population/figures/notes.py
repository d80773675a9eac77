"""The small print under the figures of a population."""

from collections.abc import Sequence

import numpy as np

from sweep.drawing.canvas import Canvas
from sweep.drawing.charts import FlagsByLayer
from sweep.drawing.style import unbreakable
from sweep.drawing.view import ResultView
from sweep.population.method import Method
from sweep.population.outcome import MARK_MEANINGS, Mark
from sweep.population.tables import mark_text, settings_text


def note_settings(canvas: Canvas, method: Method, point_labels: Sequence[str] = ()) -> None:
    """Add a note with the population's settings, and the point if the figure is of one."""
    labels = [*map(unbreakable, settings_text(method)), *point_labels]
    if labels:
        canvas.add_note(f"Population: {', '.join(labels)}.")


def note_doubts(view: ResultView, canvas: Canvas) -> FlagsByLayer:
    """Add a note for each mark that occurs, and return the marked points, to be hatched."""
    marks = {
        layer: view.contents.map("population_mark", [layer], view.indices) for layer in view.layers
    }
    for mark in MARK_MEANINGS:
        if any(np.any(codes == mark) for codes in marks.values()):
            canvas.add_note(mark_text(mark, "Where hatched" if view.dimensions else "Here"))
    return {layer: codes != Mark.NONE for layer, codes in marks.items()}
