"""Reading datasets from a result file, each checked against its digest."""

import json
import math
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from sweep.arrays import Indices, Values
from sweep.engine.format import FORMAT, FORMAT_VERSION, chunk_digest, table_digest
from sweep.engine.heaps import first_heap_is_sound, heaps_are_sound
from sweep.errors import InputError
from sweep.grid import Tiling, Window

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Damage can surface as any of these.
_UNREADABLE = (
    *(OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError),
    *(ArithmeticError, MemoryError, struct.error),
)


def _attribute(file: h5py.File, name: str) -> Any:
    """netCDF libraries save a number as a list of one, and text as bytes."""
    value = file.attrs.get(name)
    value = (
        value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    )
    return value.decode() if isinstance(value, bytes) else value


def is_hdf5(path: Path) -> bool:
    if not os.path.isfile(path):  # Reading from a pipe would use it up.
        return False
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


class ResultFile:
    """Small datasets are read at once into `tables`; large ones wait in `arrays`.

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
            raise self._foreign()
        self._written = self._modified()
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
                    continue
                is_text = h5py.check_string_dtype(dataset.dtype)
                if is_text and not heaps_are_sound(self._location, dataset):
                    raise self.damage_error(f"the text of {name!r} cannot be read")
                values = np.asarray(dataset.asstr()[()], object) if is_text else dataset[()]
                self.check(name, table_digest(values) == digest)
                values.flags.writeable = False
                self.tables[name] = values

    @contextmanager
    def open_hdf5(self) -> Iterator[h5py.File]:
        try:
            with h5py.File(self._location, "r", **self._locking()) as file:
                yield file
        except _UNREADABLE as error:
            raise self.damage_error(f"it cannot be read ({error})") from error

    def _locking(self) -> dict[str, bool]:
        """No locks, which some file systems lack; but HDF5 wants all openers in a process alike."""
        try:
            h5py.File(self._location, "r", locking=False).close()
        except OSError:
            return {}
        return {"locking": False}

    def check(self, name: str, intact: bool) -> None:
        if not intact:
            self.altered.add(name)
            if not self._tolerant:
                raise self.damage_error(f"the dataset {name!r} does not match its digest")

    def _modified(self) -> int | None:
        try:
            return self._location.stat().st_mtime_ns
        except OSError:
            return None

    def damage_error(self, fault: str) -> InputError:
        if self._modified() != self._written:
            return InputError(
                f"{self.path}: was changed or removed after it was loaded. Load it again."
            )
        return InputError(
            f"{self.path}: this result is damaged, cut short or was changed: {fault}. "
            "Copy it again, or repeat its job with --force."
        )

    def check_array_digests(self) -> None:
        """Read every chunk of every large dataset."""
        for array in self.arrays.values():
            for _ in array.chunks(range(len(array.tiling))):
                pass

    def _foreign(self) -> InputError:
        return InputError(f"{self.path}: not a sweep result. Give a file that `sweep run` wrote.")

    def _check_format(self) -> None:
        if str(self.attributes.get("format")) != FORMAT:
            raise self._foreign()
        version = int(self.attributes["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: written in format version {version}, which is newer than this "
                f"release reads ({FORMAT_VERSION}). Upgrade sweep."
            )


class StoredArray:
    """A large dataset. Index it like a NumPy array; only the chunks asked for are read."""

    def __init__(
        self, file: ResultFile, name: str, tiling: Tiling, dtype: np.dtype[Any], first: int
    ) -> None:
        self.shape = tiling.shape
        self.dtype = dtype
        self.tiling = tiling
        self._file = file
        self._name = name
        self._first = first

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def chunks(self, tiles: Iterator[int] | range) -> Iterator[tuple[Window, Values]]:
        with self._file.open_hdf5() as file:
            dataset, digests = file[self._name], self._file.tables["chunk_digest"]
            self._file.check(self._name, math.prod(dataset.shape) == math.prod(self.shape))
            for tile in tiles:
                window = self.tiling.window(tile)
                values = dataset[window]
                self._file.check(self._name, chunk_digest(values) == digests[self._first + tile])
                yield window, values

    def take(self, indices: Sequence[Indices], lookup: Values | None = None) -> Values:
        """The outer product of ascending indices, one array per axis; or `lookup` of that."""
        taken = np.empty(list(map(len, indices)), self.dtype if lookup is None else lookup.dtype)
        for window, values in self.chunks(self.tiling.covering(indices)):
            places = []
            for axis, (along, part) in enumerate(zip(indices, window, strict=True)):
                places.append(slice(*np.searchsorted(along, [part.start, part.stop])))
                if len(wanted := along[places[-1]] - part.start) < values.shape[axis]:
                    values = values.take(wanted, axis)
            taken[tuple(places)] = values if lookup is None else lookup[values]
        return taken

    def __getitem__(self, key: Any) -> Any:
        parts = list(key) if isinstance(key, tuple) else [key]
        gap = next((n for n, part in enumerate(parts) if part is Ellipsis), len(parts))
        parts[gap : gap + 1] = [slice(None)] * (self.ndim - len(parts) + (gap < len(parts)))
        indices, within = [], []
        for size, part in zip(self.shape, parts, strict=True):
            asked = np.arange(size)[part]
            distinct, place = np.unique(asked, return_inverse=True)
            indices.append(distinct)
            backwards = isinstance(part, slice) and (part.step or 1) < 0
            kept = slice(None, None, -1 if backwards else 1)
            within.append(kept if isinstance(part, slice) else place.reshape(np.shape(asked))[()])
        return self.take(indices)[tuple(within)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        return np.asarray(self[...], dtype)
