"""The small print that every figure of a population has."""

from collections.abc import Sequence

from sweep.drawing.canvas import Canvas
from sweep.population.method import Method
from sweep.population.tables import settings_text


def note_settings(canvas: Canvas, method: Method, point: Sequence[str] = ()) -> None:
    settings = [each.replace(" ", "\xa0") for each in settings_text(method)]
    if settings or point:
        canvas.note(f"Population: {', '.join([*settings, *point])}.")
