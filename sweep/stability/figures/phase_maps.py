"""Maps coloured by which strategies coexist."""

from sweep.drawing.atlas import Atlas
from sweep.drawing.canvas import Canvas
from sweep.drawing.view import View
from sweep.stability.figures.rows import rows_of
from sweep.stability.tables import pointer


def phase_map(view: View, canvas: Canvas) -> None:
    rows = rows_of(view)
    Atlas(view, rows.stable(rows.chosen)).draw(canvas)
    canvas.title(rows.notion.heading)


def efficiency_map(view: View, canvas: Canvas) -> None:
    rows = rows_of(view)
    Atlas(view, rows.efficient(rows.chosen)).draw(canvas)
    canvas.title(f"Efficient {rows.notion.plural}: no coexisting one earns more")


def nothing(view: View, canvas: Canvas) -> None:
    rows = rows_of(view)
    text = rows.nothing(rows.chosen)
    text = text[0].upper() + text[1:] + " anywhere in this range" * bool(view.dimensions)
    for axes in canvas.layer_panels(None if view.dimensions == 2 else 0.3).values():
        canvas.say(axes, text)
    if not rows.every and (advice := pointer(view.job, rows.notion, "The setting ")):
        canvas.note(f"{advice}.")
    canvas.title(rows.notion.heading)
