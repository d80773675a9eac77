"""The small print that every figure of a population has."""

from collections.abc import Sequence

from sweep.drawing.canvas import Canvas
from sweep.population.method import Method


def note_settings(canvas: Canvas, method: Method, point: Sequence[str] = ()) -> None:
    """Counts have their thousands marked."""
    settings = [
        f"{key}\xa0=\xa0{value:{',' if isinstance(value, int) and key != 'seed' else ''}}"
        for key, value in method.settings.config(method.job).items()
        if key != "invasion"
    ]
    if settings or point:
        canvas.note(f"Population: {', '.join([*settings, *point])}.")
