"""Maps over two swept parameters, coloured by which residents coexist."""

from collections.abc import Collection

import numpy as np

from sweep.drawing.area_labels import OWN_LETTERS_NOTE
from sweep.drawing.canvas import Canvas
from sweep.drawing.phase_diagram import PhaseDiagram, PhaseMembers
from sweep.drawing.view import ResultView
from sweep.inputs.words import format_count
from sweep.stability.figures.regions import ResidentRegions, residents_of
from sweep.stability.tables import mixed_ess_hint


def draw_phases(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `phases`: which residents are stable together."""
    residents = residents_of(view)
    diagram = PhaseDiagram(view, residents.stable_regions(residents.picked_rows))
    diagram.draw(canvas)
    canvas.title = residents.notion.heading
    shows_everything = not view.picked.strategies and len(view.layers) == len(view.job.epsilons)
    if shows_everything and (message := _compare_with_grid(residents, diagram.letters)):
        canvas.messages.append(message)


def _compare_with_grid(residents: ResidentRegions, phases: Collection[PhaseMembers]) -> str:
    """Say why the run counted more or fewer combinations than the map has phases, if it did."""
    on_grid = {
        tuple(np.flatnonzero(is_stable[residents.all_rows]).tolist())
        for is_stable in residents.stored["phase_ess"]
    }
    if len(on_grid) == len(phases):
        return ""
    reasons = []
    if missed := set(phases) - on_grid:
        reasons.append(f"misses {len(missed):,} between its points")
    if undrawn := on_grid - set(phases) - {()}:
        reasons.append(f"adds {len(undrawn):,} with no area to draw, as on a border")
    if () in on_grid:
        reasons.append(f"adds 1 with {residents.empty_label(residents.all_rows)}")
    return (
        f"The formulas give {format_count(len(phases), 'phase')}. The grid has "
        f"{format_count(len(on_grid), 'combination')}: it {' and '.join(reasons)}."
    )


def draw_efficiency(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `efficiency`: which of the stable residents earn most against themselves."""
    residents = residents_of(view)
    PhaseDiagram(view, residents.efficient_regions(residents.picked_rows)).draw(canvas)
    canvas.title = f"Efficient {residents.notion.plural}: no coexisting one earns more"
    canvas.add_note(OWN_LETTERS_NOTE)


def draw_nothing_stable(view: ResultView, canvas: Canvas) -> None:
    """Draw the figure `phases` when nothing on view is stable: empty panels that say so."""
    residents = residents_of(view)
    label = residents.empty_label(residents.picked_rows)
    text = label[0].upper() + label[1:]
    if view.dimensions > 0:
        text += " anywhere in this range"
    for axes in canvas.layer_panels(None if view.dimensions == 2 else 0.3).values():
        canvas.fill_empty_panel(axes, text)
    if not residents.all_rows:
        hint = mixed_ess_hint(view.job, residents.notion, "The setting ")
        if hint:
            canvas.add_note(f"{hint}.")
    canvas.title = residents.notion.heading
