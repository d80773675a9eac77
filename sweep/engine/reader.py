"""Reading datasets from a result file, each checked against its digest."""

import json
import math
import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from sweep.arrays import Indices, Int, Values
from sweep.engine.format import FORMAT, FORMAT_VERSION, chunk_digest, table_digest
from sweep.engine.heaps import first_heap_is_sound, heaps_are_sound
from sweep.errors import InputError
from sweep.grid import Tiling, Window

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Damage can surface as any of these.
_UNREADABLE = (
    OSError,
    RuntimeError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    ArithmeticError,
    MemoryError,
    struct.error,
)


def _attribute(file: h5py.File, name: str) -> Any:
    """Read a root attribute. netCDF libraries save a number as a list, and text as bytes."""
    value = file.attrs.get(name)
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode() if isinstance(value, bytes) else value


def is_hdf5(path: Path) -> bool:
    """Tell whether the path is a readable file that begins with HDF5's signature."""
    if not os.path.isfile(path):  # Reading from a pipe would use it up.
        return False
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


class ResultFile:
    """A result on disk. Small datasets are read at once into `tables`; large ones are `arrays`.

    The file is open only while it is being read. A dataset that fails its digest raises an error,
    or if `tolerant`, is added to `altered`.
    """

    def __init__(self, path: Path, tolerant: bool = False) -> None:
        self.path = path
        self.altered: set[str] = set()
        self._location = path.absolute()
        self._tolerant = tolerant
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file. Check the path, or make it with `sweep run`.")
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: permission to read it is denied. Ask its owner.")
        if not is_hdf5(path):
            raise self._not_a_result_error()
        self._loaded_version = self._modification_time()
        self.tables: dict[str, Values] = {}
        self.arrays: dict[str, StoredArray] = {}
        with self.open_hdf5() as file:
            if not first_heap_is_sound(self._location):
                raise self.damage_error("its text cannot be read")
            self.attributes = {
                name: _attribute(file, name) for name in file.attrs if name.islower()
            }
            self._check_format()
            for name, digest in json.loads(_attribute(file, "digests")).items():
                dataset = file[name]
                if isinstance(digest, dict):
                    tiling = Tiling(dataset.shape, tuple(digest["chunk"]))
                    self.arrays[name] = StoredArray(
                        self, name, tiling, dataset.dtype, digest["first"]
                    )
                else:
                    self.tables[name] = self._read_table(name, dataset, digest)

    def _read_table(self, name: str, dataset: h5py.Dataset, digest: str) -> Values:
        values: Values
        if h5py.check_string_dtype(dataset.dtype):
            if not heaps_are_sound(self._location, dataset):
                raise self.damage_error(f"the text of {name!r} cannot be read")
            values = np.asarray(dataset.asstr()[()], object)
        else:
            values = dataset[()]
        self.record_digest_check(name, table_digest(values) == digest)
        values.flags.writeable = False
        return values

    @contextmanager
    def open_hdf5(self) -> Iterator[h5py.File]:
        """Open the file, and report any failure to read it as damage."""
        try:
            with h5py.File(self._location, "r", **self._locking_options()) as file:
                yield file
        except _UNREADABLE as error:
            raise self.damage_error(f"it cannot be read ({error})") from error

    def _locking_options(self) -> dict[str, bool]:
        """Ask for no locks, which some file systems lack, if HDF5 allows that.

        It refuses if this process already has the file open with locks.
        """
        try:
            h5py.File(self._location, "r", locking=False).close()
        except OSError:
            return {}
        return {"locking": False}

    def record_digest_check(self, name: str, intact: bool) -> None:
        """Note a dataset that is not intact, and raise an error unless the file is tolerant."""
        if not intact:
            self.altered.add(name)
            if not self._tolerant:
                raise self.damage_error(f"the dataset {name!r} does not match its digest")

    def _modification_time(self) -> int | None:
        try:
            return self._location.stat().st_mtime_ns
        except OSError:
            return None

    def damage_error(self, fault: str) -> InputError:
        """Return the error for a fault, or for a change to the file since it was loaded."""
        if self._modification_time() != self._loaded_version:
            return InputError(
                f"{self.path}: was changed or removed after it was loaded. Load it again."
            )
        return InputError(
            f"{self.path}: this result is damaged, cut short or was changed: {fault}. "
            "Copy it again, or repeat its job with --force."
        )

    def check_array_digests(self) -> None:
        """Read every chunk of every large dataset, which checks it against its digest."""
        for array in self.arrays.values():
            for _ in array.chunks(range(len(array.tiling))):
                pass

    def _not_a_result_error(self) -> InputError:
        return InputError(f"{self.path}: not a sweep result. Give a file that `sweep run` wrote.")

    def _check_format(self) -> None:
        if str(self.attributes.get("format")) != FORMAT:
            raise self._not_a_result_error()
        version = int(self.attributes["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: written in format version {version}, which is newer than this "
                f"release reads ({FORMAT_VERSION}). Upgrade sweep."
            )


class StoredArray:
    """A large dataset. Index it like a NumPy array; only the chunks asked for are read."""

    def __init__(
        self,
        file: ResultFile,
        name: str,
        tiling: Tiling,
        dtype: np.dtype[np.generic],
        first_digest: int,
    ) -> None:
        self.shape = tiling.shape
        self.dtype = dtype
        self.tiling = tiling
        self._file = file
        self._name = name
        self._first_digest = first_digest

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def chunks(self, tiles: Iterable[int]) -> Iterator[tuple[Window, Values]]:
        """Yield the window and the values of each of these tiles, checked against its digest."""
        with self._file.open_hdf5() as file:
            dataset, digests = file[self._name], self._file.tables["chunk_digest"]
            self._file.record_digest_check(
                self._name, math.prod(dataset.shape) == math.prod(self.shape)
            )
            for tile in tiles:
                window = self.tiling.window(tile)
                values = dataset[window]
                self._file.record_digest_check(
                    self._name, chunk_digest(values) == digests[self._first_digest + tile]
                )
                yield window, values

    def take(self, indices: Sequence[Int[Indices, " _"]], lookup: Values | None = None) -> Values:
        """Return array[np.ix_(*indices)], for ascending and distinct indices along each axis.

        With `lookup`, return lookup[that]. It is applied to one chunk at a time, to save memory.
        """
        taken = np.empty(list(map(len, indices)), self.dtype if lookup is None else lookup.dtype)
        for window, values in self.chunks(self.tiling.covering(indices)):
            target = []
            for axis, (along, span) in enumerate(zip(indices, window, strict=True)):
                in_chunk = slice(*np.searchsorted(along, [span.start, span.stop]))
                target.append(in_chunk)
                offsets = along[in_chunk] - span.start
                if len(offsets) < values.shape[axis]:
                    values = values.take(offsets, axis)
            taken[tuple(target)] = values if lookup is None else lookup[values]
        return taken

    def __getitem__(self, key: Any) -> Any:
        """Read the distinct indices of each axis in order, and then arrange them as `key` asks."""
        to_read = []
        arrangement: list[Any] = []
        for size, index in zip(self.shape, _index_for_each_axis(key, self.ndim), strict=True):
            asked = np.arange(size)[index]
            distinct, positions = np.unique(asked, return_inverse=True)
            to_read.append(distinct)
            if isinstance(index, slice):
                is_reversed = index.step is not None and index.step < 0
                arrangement.append(slice(None, None, -1 if is_reversed else 1))
            else:
                arrangement.append(positions.reshape(np.shape(asked))[()])
        return self.take(to_read)[tuple(arrangement)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        return np.asarray(self[...], dtype)


def _index_for_each_axis(key: object, axes: int) -> list[Any]:
    """Expand a NumPy index, with whole slices in place of its `...` or else at its end."""
    indices = list(key) if isinstance(key, tuple) else [key]
    for n, index in enumerate(indices):
        if index is Ellipsis:
            return indices[:n] + [slice(None)] * (axes - len(indices) + 1) + indices[n + 1 :]
    return indices + [slice(None)] * (axes - len(indices))
