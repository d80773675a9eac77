"""The population's maps and curves, and what it shows on the page."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sweep.analysis.figures import Figures
from sweep.arrays import Flags, Indices, Reals
from sweep.drawing import charts, marks
from sweep.drawing.canvas import Canvas, DrawFigure
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.view import ResultView
from sweep.population.figures.invasion import draw_invasion
from sweep.population.figures.notes import note_settings
from sweep.population.maps import PopulationMaps, chosen_strategies, maps_of
from sweep.population.outcome import MARK_MEANINGS, Mark, axis_labels, dataset_axes
from sweep.population.tables import NEAREST_PURE_NOTE, mark_text
from sweep.stability.figures.rows import rows_of
from sweep.stability.settings import StabilitySettings

_MOST_ON_PAGE = 24
_VISIBLE = 0, 0.02, 0.15  # an abundance worth a bar, a curve and a panel
_MOST_SHOWN = 24, 12, 12  # unless they are picked
_RANKS = "most abundant", "second most abundant", "third most abundant"
_WORDS = {
    "mean_action": ("How often each action is played", "share of rounds"),
    "mean_environment": ("Time in each environment", "share of rounds"),
    "mean_strategy": ("The mean strategy", "chance"),
}


class PopulationFigures(Figures):
    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        return _kinds(maps_of(self.contents))

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        return [*_page_data(maps_of(self.contents), view)]

    def colour_order(self, view: ResultView) -> list[str]:
        return _colour_order(maps_of(self.contents), view)

    @property
    def strategies_text(self) -> str:
        return maps_of(self.contents).method.settings.among(self.contents.job)


def _kinds(maps: PopulationMaps) -> dict[str, DrawFigure | None]:
    held = dataset_axes(maps.contents.job, maps.method.settings)
    kinds: dict[str, DrawFigure | None] = {
        name.replace("_", "-"): partial(_rates, maps, name) if name in held else None
        for name in _WORDS
    }
    return kinds | {
        "mean-payoff": partial(_payoff, maps),
        "leader": partial(_leader, maps) if maps.contents.job.axes else None,
        "abundance": partial(_abundance, maps),
        "invasion": None if maps.method.settings.invasion is None else partial(draw_invasion, maps),
    }


def _colour_order(maps: PopulationMaps, view: ResultView) -> list[str]:
    prominent = maps.prominent_strategies(maps.contents.layers(None), view.indices)
    return list(map(view.job.name_of, prominent[:_MOST_ON_PAGE]))


def _page_data(maps: PopulationMaps, view: ResultView) -> list[StoredMap]:
    job, simulated = view.job, bool(maps.method.settings.steps)

    def reader(name: str, *leading: int) -> Callable[[int, Sequence[Indices]], Reals]:
        return lambda layer, indices: maps.contents.map(name, [layer, *leading], indices)

    def mean(label: str, name: str, *leading: int) -> StoredMap:
        error = reader(f"{name}_error", *leading) if simulated else None
        limits = None if name == "mean_payoff" else (0, 1)
        return StoredMap("Population", label, reader(name, *leading), limits, error)

    fields = [mean("mean payoff", "mean_payoff")]
    for name in _WORDS:
        if name in dataset_axes(job, maps.method.settings):
            fields += [mean(label, name, *index) for label, index in _series(maps, name).items()]
    words = {int(mark): mark_text(mark, "Here") for mark in maps.method.marks}
    fields.append(StoredMap("Population", "warning", reader("population_mark"), words=words))
    fields += [
        StoredMap(
            "Abundance",
            label,
            reader("leader_abundance", rank),
            limits=(0, 1),
            who=reader("leader", rank),
            name_of=job.name_of,
        )
        for rank, label in enumerate(_RANKS[: job.strategies.size])
    ]
    members = maps.members.tolist()
    ordered = dict.fromkeys([*maps.prominent_strategies(view.layers, view.indices), *members])
    for each in [each for each in ordered if each in members][:_MOST_ON_PAGE]:
        read = reader("abundance", members.index(each))
        fields.append(StoredMap("Abundance", job.name_of(each), read, (0, 1), sparse=True))
    return fields


def _series(maps: PopulationMaps, name: str) -> dict[str, tuple[int, ...]]:
    """The parts of a dataset of rates that are worth showing. The second of two adds nothing."""
    job = maps.contents.job
    labels = axis_labels(job, "environment" if name == "mean_environment" else "action")
    labels = labels[: 1 if len(labels) == 2 else None]
    if name == "mean_strategy":
        return {
            f"{action} {occasion}".strip(): (e, a)
            for e, occasion in enumerate(job.strategies.state_space.entry_phrases)
            for a, action in enumerate(labels)
        }
    verb = "plays" if name == "mean_action" else "time in"
    return {f"{verb} {label}": (n,) for n, label in enumerate(labels)}


def _read(maps: PopulationMaps, view: ResultView, name: str, *leading: int) -> dict[int, Reals]:
    return {n: maps.contents.map(name, [n, *leading], view.indices) for n in view.layers}


def _errors(
    maps: PopulationMaps, view: ResultView, name: str, *leading: int
) -> dict[int, Reals] | None:
    return _read(maps, view, f"{name}_error", *leading) if maps.method.settings.steps else None


def _caption(
    maps: PopulationMaps,
    view: ResultView,
    canvas: Canvas,
    subject: str,
    errors: Sequence[charts.Values | None] = (),
) -> dict[int, Flags]:
    """Write the title and the small print. Returns the points to hatch."""
    canvas.title(subject)
    note_settings(canvas, maps.method)
    if spreads := [np.max(each) for by_layer in errors for each in (by_layer or {}).values()]:
        shown = ("Lines are one standard error.", "Bands are one standard error.")
        canvas.note((*shown, f"Standard errors are up to {max(spreads):.2g}.")[view.dimensions])
    codes = _read(maps, view, "population_mark")
    for mark in MARK_MEANINGS:
        if any(np.any(each == mark) for each in codes.values()):
            canvas.note(mark_text(mark, "Where hatched" if view.dimensions else "Here"))
    return {layer: each != Mark.NONE for layer, each in codes.items()}


def _note_rounding(maps: PopulationMaps, canvas: Canvas) -> None:
    if maps.method.settings.continuous:
        canvas.note(NEAREST_PURE_NOTE)


def _payoff(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    values, errors = _read(maps, view, "mean_payoff"), _errors(maps, view, "mean_payoff")
    doubtful = _caption(maps, view, canvas, "Mean payoff", [errors])
    charts.quantity(view, canvas, values, "mean payoff", None, errors, doubtful)


def _rates(maps: PopulationMaps, name: str, view: ResultView, canvas: Canvas) -> None:
    (subject, unit), parts = _WORDS[name], _series(maps, name)
    values = {label: _read(maps, view, name, *index) for label, index in parts.items()}
    errors = {k: x for k, index in parts.items() if (x := _errors(maps, view, name, *index))}
    label = shown = next(iter(parts))
    if name == "mean_action" and view.job.game.actions == ("C", "D"):
        subject, shown = "Cooperation rate", "cooperation rate"
    doubtful = _caption(maps, view, canvas, subject, list(errors.values()))
    if len(parts) == 1:
        charts.quantity(view, canvas, values[label], shown, (0, 1), errors.get(label), doubtful)
    else:
        charts.series(
            view, canvas, values, unit, (0, 1), errors or None, doubtful, are_strategies=False
        )


def _leader(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    doubtful = _caption(maps, view, canvas, "The most abundant strategy")
    _note_rounding(maps, canvas)
    codes = {n: maps.most_abundant(n, view.indices) for n in view.layers}
    panels = charts.leaders(view, canvas, codes, view.job.name_of, "most abundant", doubtful)
    stability = view.job.find(StabilitySettings)
    if stability and view.dimensions == 2:
        canvas.note(f"Lines border the regions of the {stability.notion.plural}.")
        rows = rows_of(view)
        for layer, regions in rows.stable(rows.every).regions.items():
            shapes = [phase.shape for phase in view.plane.phases(regions) if phase.members]
            marks.outline(view, panels[layer], shapes)


def _abundance(maps: PopulationMaps, view: ResultView, canvas: Canvas) -> None:
    job = view.job
    chosen = chosen_strategies(job, view.chosen)
    likely = maps.prominent_strategies(view.layers, view.indices)[: charts.MOST_BARS]
    values: dict[str, dict[int, Reals]] = {}
    for each in chosen or dict.fromkeys([*likely, *list(job.names.values())[: charts.MOST_BARS]]):
        shares = {n: maps.known_abundance(each, n, view.indices) for n in view.layers}
        highest = max(np.nan_to_num(by_point).max() for by_point in shares.values())
        if chosen or len(values) < 4 or highest >= _VISIBLE[view.dimensions]:
            values[job.name_of(each)] = shares
    if not chosen:
        most = min(charts.most_series(view, canvas), _MOST_SHOWN[view.dimensions])
        values = dict(list(values.items())[:most])
        canvas.shown(len(values), job.strategies.size, "strategies")
    doubtful = _caption(maps, view, canvas, "Abundance")
    _note_rounding(maps, canvas)
    every = [each for shares in values.values() for each in shares.values()]
    if any(np.isnan(each).any() for each in every):
        canvas.note("Blank: not stored, as the strategy is unnamed and not among the leaders.")
    top = max(np.nan_to_num(each).max() for each in every)
    limits = (0, 1 if top > 0.5 or top == 0 else float(top))
    charts.series(view, canvas, values, "abundance", limits, doubtful=doubtful)
