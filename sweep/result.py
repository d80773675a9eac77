"""The result of a job, as scripts see it."""

import html
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from sweep.analyses import open_result, reporters_of, summary_of
from sweep.arrays import Flags, Indices, Reals
from sweep.basins.reporter import basin_map
from sweep.errors import InputError
from sweep.grid import Axis
from sweep.inputs import words
from sweep.inputs.files import PathLike, as_path
from sweep.inputs.numbers import format_number, read_number
from sweep.inputs.section import Section
from sweep.model.play import json_error_rate
from sweep.payoffs.pairs import PairPayoffs
from sweep.payoffs.stored import stored_pairs
from sweep.population.maps import maps_of
from sweep.reporting import notation
from sweep.reporting.contents import Contents, JsonObject
from sweep.stability.settings import StabilitySettings
from sweep.stability.stored import StabilityContents

Ranges = Mapping[str, tuple[object, object] | slice] | None

_MOST_NAMES_SHOWN = 20


def load(path: PathLike) -> "Result":
    """Open a result file. Maps are read only when asked for, and JAX is not imported."""
    return Result(path)


class Result:
    """The maps in a result file.

    Maps have one axis for each swept parameter. `epsilon` picks an error rate, by default the
    first. `window` reads part of a map: {"d": (0.2, 0.4)} keeps the grid points in that range, and
    {"d": slice(0, 100)} those with these indices. A strategy is given by name or by its actions.
    """

    def __init__(self, path: PathLike) -> None:
        self._contents = open_result(as_path(path, "result"))
        self._job = self._contents.job

    def __repr__(self) -> str:
        grid = " x ".join(f"{axis.points} {axis.name}" for axis in self._job.axes)
        stability, count = self._job.find(StabilitySettings), len(self.strategies)
        found = stability.notion.counted(count) if stability else self._job.strategies_text
        return f"<Result {self.path}: {found}, {grid or 'one point'}, epsilon {self.epsilons}>"

    def _repr_html_(self) -> str:
        """Return the summary that a notebook shows."""
        job, names = self._job, self.strategies
        if len(names) > _MOST_NAMES_SHOWN:
            names[_MOST_NAMES_SHOWN:] = [f"and {len(names) - _MOST_NAMES_SHOWN:,} more"]
        axes = (
            f"{notation.axis_range(axis)} ({words.format_count(axis.points, 'point')})"
            for axis in job.axes
        )
        lines = {
            "File": str(self.path),
            "Game": ", ".join([job.game.name, *(f"{k} = {x}" for k, x in job.constants.items())]),
            "Among": job.strategies_text,
            "Axes": ", ".join(axes),
            "Layers": ", ".join(map(notation.error_rate_title, job.epsilons)),
            "Found": summary_of(self._contents),
            "Stable": ", ".join(names),
        }
        # The class keeps MathJax from reading names as formulas.
        rows = (
            f'<tr><th>{heading}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for heading, text in lines.items()
            if text
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def path(self) -> Path:
        return self._contents.file.path

    @property
    def strategies(self) -> list[str]:
        """The name of each strategy that is stable somewhere, or its actions if it has no name."""
        return list(self._contents.file.tables.get("strategy_name", ()))

    @property
    def regions(self) -> list[str]:
        """The names of the config's regions."""
        stability = self._job.find(StabilitySettings)
        return list(stability.regions) if stability else []

    @property
    def epsilons(self) -> list[float | str | None]:
        """The error rate of each layer: 0 for the limit, "none" for none, None if it is swept."""
        return [json_error_rate(epsilon) for epsilon in self._job.epsilons]

    def grid(self, window: Ranges = None) -> dict[str, Reals]:
        """Return the grid points of each swept parameter, in the order of a map's axes."""
        indices = zip(self._job.swept, self._indices(window), strict=True)
        return {name: self._contents[name][along] for name, along in indices}

    def ess(self, strategy: str, epsilon: object = None, window: Ranges = None) -> Flags:
        """Return where the strategy is stable, under the job's notion of stability."""
        return self._mask("phase_ess", self._phases.row_of(strategy), epsilon, window)

    def efficient(self, strategy: str, epsilon: object = None, window: Ranges = None) -> Flags:
        """Return where the strategy is stable and no other stable one earns more against itself."""
        return self._mask("phase_efficient", self._phases.row_of(strategy), epsilon, window)

    def region(self, name: str, epsilon: object = None, window: Ranges = None) -> Flags:
        """Return which points are in a region that the config names."""
        found = words.choose(name, self.regions, "region", str(self.path))
        return self._mask("phase_region", self.regions.index(found), epsilon, window)

    def basin(self, strategy: str, epsilon: object = None, window: Ranges = None) -> Reals:
        """Return the share of starting populations from which the strategy takes over.

        It is NaN outside the region that [basins] asked for.
        """
        return basin_map(self._contents, strategy, self._layer(epsilon), self._indices(window))

    def abundance(self, strategy: str, epsilon: object = None, window: Ranges = None) -> Reals:
        """Return the strategy's long-run share of the population."""
        maps = maps_of(self._contents)
        return maps.abundance(strategy, self._layer(epsilon), self._indices(window))

    def mean_payoff(self, epsilon: object = None, window: Ranges = None) -> Reals:
        """Return the population's mean payoff per round."""
        return maps_of(self._contents).mean_payoff(self._layer(epsilon), self._indices(window))

    def mean_action(self, action: str, epsilon: object = None, window: Ranges = None) -> Reals:
        """Return the share of rounds in which the population plays the action, errors included."""
        maps = maps_of(self._contents)
        return maps.mean_action(action, self._layer(epsilon), self._indices(window))

    def at(self, /, *, epsilon: object = None, **point: object) -> JsonObject:
        """Return what is stored at the grid point nearest to these values of the parameters."""
        job, contents = self._job, self._contents
        if "epsilon" in job.swept and epsilon is not None:
            point, epsilon = point | {"epsilon": epsilon}, None
        layer, given = self._layer(epsilon), Section(point, str(self.path))
        given = given.with_checked_keys(job.swept, "swept parameter")
        indices = [np.array([_nearest_index(axis, given)]) for axis in job.axes]
        stored: JsonObject = {
            name: contents[name][index].item()
            for name, index in zip(job.swept, indices, strict=True)
        }
        stored.setdefault("epsilon", self.epsilons[layer])
        for reporter in reporters_of(contents):
            stored |= reporter.at(layer, indices)
        return stored

    @property
    def pairs(self) -> PairPayoffs:
        """The payoffs of all pairs, if the config had [payoffs]. They are read as needed."""
        return stored_pairs(self._contents)

    @cached_property
    def _phases(self) -> StabilityContents:
        return StabilityContents(self._contents)

    def _layer(self, epsilon: object) -> int:
        return self._job.find_layer(epsilon, self.path)

    def _mask(self, table: str, column: int | None, epsilon: object, window: Ranges) -> Flags:
        return self._phases.mask(table, column, self._layer(epsilon), self._indices(window))

    def _indices(self, window: Ranges) -> list[Indices]:
        """Return the grid indices that a window keeps, for each axis."""
        top = Section({"window": window or {}}, str(self.path))
        given = top.section("window").with_checked_keys(self._job.swept, "swept parameter")
        return [_indices_within(axis, given) for axis in self._job.axes]


def contents_of(result: Result) -> Contents:
    """Return the file and the job behind a result, which a large game makes slow to read again."""
    return result._contents


def _nearest_index(axis: Axis, given: Section) -> int:
    """Return the index of the axis's point that is nearest to the value given for it."""
    value = read_number(given.required(axis.name, "0.5"), given.where(axis.name))
    if not axis.low <= value <= axis.high:
        raise given.error(
            axis.name,
            f"{format_number(value)} is outside the grid. "
            f"Give {format_number(axis.low)} to {format_number(axis.high)}.",
        )
    return axis.nearest(value)


def _indices_within(axis: Axis, given: Section) -> Indices:
    """Return the indices of the axis's points that are in the range or slice given for it."""
    part, where = given.values.get(axis.name, slice(None)), given.where(axis.name)
    if isinstance(part, slice):
        if all(isinstance(end, int | np.integer | None) for end in (part.start, part.stop)):
            return np.sort(np.arange(axis.points)[part])
    elif len(ends := given.as_list(axis.name)) == 2:
        first, last = (read_number(end, where) for end in ends)
        if first <= last:
            if not (inside := axis.indices_between(first, last)):
                raise InputError(
                    f"{where}: no grid point is in this range. The grid has {axis.points:,} from "
                    f"{format_number(axis.low)} to {format_number(axis.high)}."
                )
            return np.array(inside)
    raise InputError(f"{where}: give a range of values (low, high), or a slice of grid indices.")
