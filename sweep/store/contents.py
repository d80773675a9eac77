"""A result file together with the job that it holds."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.algebra.formula import Formula, read_formula
from sweep.errors import InputError
from sweep.game.strategies import Indices
from sweep.store.reader import ResultFile, StoredArray
from sweep.store.source import stored_job


class Contents:
    def __init__(self, path: Path, tolerant: bool = False) -> None:
        self.file = ResultFile(path, tolerant)
        self.job = stored_job(self.file)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.file.tables:
            raise self.file.damaged(f"the dataset {name!r} is missing")
        return self.file.tables[name]

    def array(self, name: str, section: str = "grid") -> StoredArray:
        if name not in self.file.arrays:
            raise InputError(f"{self.file.path}: holds no {name!r}. Run its job with [{section}].")
        return self.file.arrays[name]

    @cached_property
    def catalogue(self) -> list[int]:
        """The index in its class of each row of the `strategy` axis."""
        return [self.job.find_strategy(actions) for actions in self["strategy"]]

    def layers(self, epsilon: object) -> list[int]:
        """The layers with one error rate or a list of them; for None, every layer."""
        rates = epsilon if isinstance(epsilon, list | tuple) else [epsilon]
        if epsilon is None or not rates:
            return list(range(len(self.job.epsilons)))
        return list(dict.fromkeys(self.job.find_layer(rate, self.file.path) for rate in rates))

    def row_of(self, strategy: object) -> int | None:
        """None for a strategy of the class that is an ESS nowhere."""
        index = self.job.find_strategy(strategy, f"{self.file.path}: strategy")
        return self.catalogue.index(index) if index in self.catalogue else None

    def rows_of(self, strategies: str | Sequence[str] | None) -> list[int]:
        """The rows of the chosen strategies, or of all."""
        if not strategies:
            return list(range(len(self.catalogue)))
        rows = []
        for typed in [strategies] if isinstance(strategies, str | int) else strategies:
            if (row := self.row_of(typed)) is None:
                raise InputError(
                    f"{self.file.path}: the strategy {typed!r} is an ESS nowhere in this result. "
                    "`sweep explain` with --strategy shows who invades it."
                )
            rows.append(row)
        return list(dict.fromkeys(rows))

    def listed(self, rows: Sequence[int]) -> list[int]:
        """Rows in the order for people: named strategies first, as in the config."""
        place = {index: n for n, index in enumerate(self.job.names.values())}
        return sorted(rows, key=lambda row: place.get(self.catalogue[row], len(place)))

    def formula(self, name: str, layer: int, row: int) -> Formula:
        return read_formula(self[name][layer, row], self.job.swept)

    def phases(
        self, layer: int, indices: Sequence[Indices], lookup: NDArray[Any] | None = None
    ) -> NDArray[Any]:
        return np.asarray(self.array("phase").take([np.array([layer]), *indices], lookup)[0])

    def basin(self, layer: int, row: int, indices: Sequence[Indices]) -> NDArray[np.float64]:
        picked = [np.array([layer]), np.array([row]), *indices]
        return np.asarray(self.array("basin", "basins").take(picked)[0, 0])

    def undecided(self, layer: int, indices: Sequence[Indices]) -> NDArray[np.float64]:
        self.array("basin", "basins")
        return np.asarray(self.array("basin_undecided").take([np.array([layer]), *indices])[0])

    def shares(self, layer: int) -> NDArray[np.float64]:
        """The share of a layer's grid points in each phase."""
        return np.asarray(self["phase_points"][layer] / self["phase_points"][layer].sum())
