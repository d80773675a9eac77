"""Verifying datasets by writing them again, to a sink that compares them with a result's."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sweep.analysis.verification import Coverage, Findings
from sweep.arrays import Flags, Values
from sweep.engine.writer import Chunks
from sweep.grid import Tiling, Window, extent
from sweep.reporting.contents import Contents

_PROSE = {"long_name"}
"""The attributes that hold words for people, which another release may choose differently."""


class DatasetComparison:
    """Takes datasets as a writer would, and notes a fault for each that differs from the file's.

    The last bits of floats depend on the device, so `tolerances` may allow a dataset to differ by
    some amount. Its `findings` count all that it was given as recomputed by the job's own code.
    """

    def __init__(self, contents: Contents, tolerances: Mapping[str, float] | None = None) -> None:
        self.findings = Findings()
        self._file = contents.file
        self._tolerances = tolerances or {}

    def attributes(self, values: Mapping[str, object]) -> None:
        for name, value in values.items():
            if self._file.attributes.get(name) != value:
                self.findings.faults.append(f"the attribute {name!r} should be {value!r}")

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None:
        self.table(name, [name], values)
        self.attributes_of(name, attributes)

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        expected = np.asarray(values)
        self.findings.coverage[name] = Coverage("value", expected.size, expected.size)
        if self.has_shape(name, expected.shape, is_table=True):
            self._compare(name, self._file.tables[name], expected, ())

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
        size = math.prod(tiling.shape)
        self.findings.coverage[name] = Coverage("value", size, size)
        if not self.has_shape(name, tiling.shape):
            return
        self.attributes_of(name, attributes or {})
        with self._file.open_hdf5() as file:
            for tile, values in chunks:
                window = tiling.window(tile)
                expected = np.broadcast_to(np.asarray(values), extent(window))
                if not self._compare(name, file[name][window], expected, window):
                    return

    def has_shape(self, name: str, shape: tuple[int, ...], is_table: bool = False) -> bool:
        """Return whether the file has a dataset of this shape. If not, note that as a fault."""
        stored = self._file.tables.get(name) if is_table else self._file.arrays.get(name)
        if stored is None or stored.shape != shape:
            self.findings.faults.append(f"{name} is missing, or does not have the shape {shape}")
            return False
        return True

    def attributes_of(self, name: str, attributes: Mapping[str, object]) -> None:
        """Compare the attributes of a dataset, which no digest covers."""
        keys = [key for key in attributes if key not in _PROSE]
        if not keys or name not in {*self._file.tables, *self._file.arrays}:
            return
        with self._file.open_hdf5() as file:
            stored = {key: file[name].attrs.get(key) for key in keys}
        for key in keys:
            if _as_texts(stored[key]) != _as_texts(attributes[key]):
                fault = f"the attribute {key!r} of {name} should be {attributes[key]}"
                self.findings.faults.append(fault)

    def differences(self, name: str, stored: Values, expected: Values) -> Flags:
        """Return which stored values are wrong."""
        if expected.dtype.kind == "f" and stored.dtype.kind == "f":
            tolerance = self._tolerances.get(name, 0)
            return np.asarray(~np.isclose(stored, expected, rtol=0, atol=tolerance, equal_nan=True))
        return np.asarray(stored != expected)

    def _compare(self, name: str, stored: Values, expected: Values, window: Window) -> bool:
        """Return whether two arrays agree. If not, note their first difference as a fault."""
        is_wrong = self.differences(name, stored, expected)
        if not is_wrong.any():
            return True
        first = tuple(np.argwhere(is_wrong)[0].tolist())
        index = [n + part.start for n, part in zip(first, window, strict=True)] if window else first
        found, right = (str(each[first])[:200] for each in (stored, expected))
        self.findings.faults.append(f"{name}{list(index)} is {found}, and should be {right}")
        return False


def _as_texts(attribute: object) -> list[str]:
    """Return an attribute's items in a form that survives netCDF, and in which NaN equals NaN."""
    items = np.ravel(np.asarray(attribute)).tolist()
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items
    ]
