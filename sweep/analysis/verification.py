"""What `verify` hands each analysis, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sweep.arrays import Values
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Chunks
from sweep.grid import Tiling, Window, extent
from sweep.reporting.contents import Contents, JsonObject


@dataclass
class Verification:
    """One run of `verify`."""

    contents: Contents
    layers: list[int]
    samples: int
    """At how many random points of each layer to recompute what is too costly everywhere."""
    random: "np.random.Generator"  # in quotes, so that reading a result does not import it
    run: Run
    """It runs tasks, with a checkpoint that starts empty and is thrown away."""

    def random_points(self, count: int) -> list[tuple[int, ...]]:
        """Return the indices of up to `count` distinct random grid points."""
        shape = [axis.points for axis in self.contents.job.axes]
        if not shape:
            return [()]
        drawn = self.random.integers(shape, size=(count, len(shape))).tolist()
        return list(dict.fromkeys(tuple(index) for index in drawn))


@dataclass
class Findings:
    """What `verify` learned of one analysis."""

    checked: list[str] = field(default_factory=list)
    """A line for each check, that says how it was made."""
    faults: list[str] = field(default_factory=list)
    report: JsonObject = field(default_factory=dict)
    """Further keys of the result of `sweep.verify`."""


class DatasetComparison:
    """Takes datasets as a writer would, and notes a fault for each that differs from the file's.

    Floats may differ by `tolerance`, since their last bits depend on the device. For the same
    reason, `strays` may allow a dataset some entries that differ altogether, though never more than
    one in a thousand.
    """

    def __init__(
        self, contents: Contents, tolerance: float = 0, strays: Mapping[str, int] | None = None
    ) -> None:
        self.faults: list[str] = []
        self._file = contents.file
        self._tolerance = tolerance
        self._strays = strays or {}

    def attributes(self, values: Mapping[str, object]) -> None:
        for name, value in values.items():
            if self._file.attributes.get(name) != value:
                self.faults.append(f"the attribute {name!r} should be {value!r}")

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None:
        self.table(name, [name], values)

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        self._compare(name, self._file.tables.get(name), np.asarray(values), ())

    def array(
        self,
        name: str,
        axes: Sequence[str],
        tiling: Tiling,
        dtype: DTypeLike,
        chunks: Chunks,
        *,
        fill_value: float,
        compress: bool = True,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        stored = self._file.arrays.get(name)
        if stored is None or stored.shape != tiling.shape:
            self.faults.append(f"{name} is missing, or does not have the shape {tiling.shape}")
            return
        with self._file.open_hdf5() as file:
            for tile, values in chunks:
                window = tiling.window(tile)
                expected = np.broadcast_to(np.asarray(values), extent(window))
                if not self._compare(name, file[name][window], expected, window):
                    return

    def _compare(self, name: str, stored: Values | None, expected: Values, window: Window) -> bool:
        """Return whether two arrays agree. If not, note their first difference as a fault."""
        if stored is None or stored.shape != expected.shape:
            self.faults.append(f"{name} is missing, or does not have the shape {expected.shape}")
            return False
        same = np.asarray(stored == expected)
        if expected.dtype.kind == "f" and stored.dtype.kind == "f":
            same = np.isclose(stored, expected, rtol=0, atol=self._tolerance, equal_nan=True)
        if (~same).sum() <= min(self._strays.get(name, 0), same.size // 1000):
            return True
        first = tuple(np.argwhere(~same)[0].tolist())
        index = [n + part.start for n, part in zip(first, window, strict=True)] if window else first
        found, right = (str(each[first])[:200] for each in (stored, expected))
        self.faults.append(f"{name}{list(index)} is {found}, and should be {right}")
        return False
