"""The result of a job, as scripts see it."""

import math
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.game.strategies import Indices
from sweep.grid import Axis
from sweep.inputs import words
from sweep.inputs.numbers import number, spell
from sweep.inputs.section import Section
from sweep.store.contents import Contents
from sweep.store.pairs import PairPayoffs
from sweep.store.source import PathLike, as_path

Ranges = Mapping[str, tuple[object, object] | slice] | None


def load(path: PathLike) -> "Result":
    """Open a result file. Maps are read only when asked for, and JAX is not imported."""
    return Result(path)


class Result:
    """The phase diagram in a result file.

    Maps have one axis for each swept parameter. `epsilon` picks a layer, by default the first.
    `window` reads part of a map: {"d": (0.2, 0.4)} keeps the grid points in that range, and
    {"d": slice(0, 100)} those with these indices. A strategy is given by name or by its actions.
    """

    def __init__(self, path: PathLike) -> None:
        self._contents = Contents(as_path(path, "result"))
        self._job = self._contents.job

    def __repr__(self) -> str:
        grid = " x ".join(f"{axis.points} {axis.name}" for axis in self._job.axes)
        return f"<Result {self.path}: {len(self.strategies)} ESSs, {grid}, epsilon {self.epsilons}>"

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def path(self) -> Path:
        return self._contents.file.path

    @property
    def strategies(self) -> list[str]:
        """The name of each strategy that is an ESS somewhere; its actions if it has no name."""
        return list(self._contents["strategy_name"])

    @property
    def regions(self) -> list[str]:
        return list(self._contents["region"])

    @property
    def epsilons(self) -> list[float]:
        return [float(epsilon) for epsilon in self._job.epsilons]

    def grid(self, window: Ranges = None) -> dict[str, NDArray[np.float64]]:
        """The grid points of each swept parameter, in the order of a map's axes."""
        indices = zip(self._job.swept, self._indices(window), strict=True)
        return {name: self._contents[name][along] for name, along in indices}

    def ess(
        self, strategy: str, epsilon: object = None, window: Ranges = None
    ) -> NDArray[np.bool_]:
        """Where the strategy is an ESS."""
        return self._mask("phase_ess", self._contents.row_of(strategy), epsilon, window)

    def efficient(
        self, strategy: str, epsilon: object = None, window: Ranges = None
    ) -> NDArray[np.bool_]:
        """Where the strategy is an ESS and no other ESS earns more in self-play."""
        return self._mask("phase_efficient", self._contents.row_of(strategy), epsilon, window)

    def region(self, name: str, epsilon: object = None, window: Ranges = None) -> NDArray[np.bool_]:
        """The points of a region named in the config."""
        found = words.choose(name, self.regions, "region", str(self.path))
        return self._mask("phase_region", self.regions.index(found), epsilon, window)

    def basin(
        self, strategy: str, epsilon: object = None, window: Ranges = None
    ) -> NDArray[np.float64]:
        """The share of starts that the strategy wins; NaN outside the region asked for."""
        layer, indices = self._layer(epsilon), self._indices(window)
        if (row := self._contents.row_of(strategy)) is None:
            return self._contents.undecided(layer, indices) * 0
        return self._contents.basin(layer, row, indices)

    def at(self, /, *, epsilon: object = None, **point: object) -> dict[str, Any]:
        """What is stored at the grid point nearest to the given values of the swept parameters."""
        contents, layer = self._contents, self._layer(epsilon)
        given = Section(point, str(self.path)).keyed(self._job.swept, "swept parameter")
        indices = [np.array([_nearest(axis, given)]) for axis in self._job.axes]
        phase = contents.phases(layer, indices).item()
        names, stable = (
            contents["strategy_name"],
            np.flatnonzero(contents["phase_ess"][phase]).tolist(),
        )
        stored: dict[str, Any] = {
            name: contents[name][index].item()
            for name, index in zip(self._job.swept, indices, strict=True)
        }
        stored |= {
            "epsilon": self.epsilons[layer],
            "phase": phase,
            "ess": list(names[stable]),
            "efficient": list(names[contents["phase_efficient"][phase] == 1]),
            "region": list(contents["region"][contents["phase_region"][phase] == 1]),
        }
        if self._job.basins:
            stored["basin"] = {names[n]: contents.basin(layer, n, indices).item() for n in stable}
            stored["basin_undecided"] = contents.undecided(layer, indices).item()
        return stored

    @property
    def pairs(self) -> PairPayoffs:
        """The payoffs of all pairs, if the config had [payoffs]. They are read as needed."""
        job, tensor = self._job, self._contents.array("pair_payoff", "payoffs")
        sides = self._contents["focal"], self._contents["opponent"]
        epsilon = float(job.payoffs_epsilon or 0)
        return PairPayoffs(tensor, job.table, job.strategies, job.names, sides, epsilon)

    def _layer(self, epsilon: object) -> int:
        return self._job.find_layer(epsilon, self.path)

    def _mask(
        self, table: str, column: int | None, epsilon: object, window: Ranges
    ) -> NDArray[np.bool_]:
        flags = self._contents[table]
        lookup = np.zeros(len(flags), bool) if column is None else flags[:, column] == 1
        return self._contents.phases(self._layer(epsilon), self._indices(window), lookup)

    def _indices(self, window: Ranges) -> list[Indices]:
        top = Section({"window": window or {}}, str(self.path))
        given = top.section("window").keyed(self._job.swept, "swept parameter")
        return [_within(axis, given) for axis in self._job.axes]


def _nearest(axis: Axis, given: Section) -> int:
    value = number(given.required(axis.name, "0.5"), given.where(axis.name))
    if not axis.low <= value <= axis.high:
        raise given.error(
            axis.name,
            f"{spell(value)} is outside the grid. Give {spell(axis.low)} to {spell(axis.high)}.",
        )
    return min(math.floor(axis.position(value) + Fraction(1, 2)), axis.points - 1)


def _within(axis: Axis, given: Section) -> Indices:
    part, where = given.values.get(axis.name, slice(None)), given.where(axis.name)
    if isinstance(part, slice):
        if all(isinstance(end, int | np.integer | None) for end in (part.start, part.stop)):
            return np.sort(np.arange(axis.points)[part])
    elif len(ends := given.items(axis.name)) == 2:
        first, last = (axis.position(number(end, where)) for end in ends)
        if first <= last:
            start, stop = max(math.ceil(first), 0), min(math.floor(last) + 1, axis.points)
            if start >= stop:
                raise InputError(
                    f"{where}: no grid point is in this range. The grid has {axis.points:,} from "
                    f"{spell(axis.low)} to {spell(axis.high)}."
                )
            return np.arange(start, stop)
    raise InputError(f"{where}: give a range of values (low, high), or a slice of grid indices.")
