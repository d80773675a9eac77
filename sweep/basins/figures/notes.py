"""The small print under every figure of basins."""

from collections.abc import Sequence

from sweep.basins.settings import BasinSettings
from sweep.drawing.canvas import Canvas
from sweep.drawing.style import unbreakable
from sweep.drawing.view import ResultView
from sweep.inputs.numbers import format_number
from sweep.stability.figures.regions import residents_of


def note_dynamics(view: ResultView, canvas: Canvas, layers: Sequence[int]) -> None:
    """Say who takes part in the dynamics, and at which error rate they run in the limit."""
    canvas.add_note(f"Only {residents_of(view).notion.plural} take part.")
    settings = view.job.find(BasinSettings)
    if settings and any(view.job.epsilons[layer] == 0 for layer in layers):
        rate = unbreakable(f"ε = {format_number(settings.epsilon)}")
        canvas.add_note(f"For {unbreakable('ε → 0')} the dynamics run at {rate}.")
