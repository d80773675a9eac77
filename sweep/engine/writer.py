"""Writing HDF5 that is also netCDF-4, with digests of everything in it."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sweep.arrays import Values
from sweep.engine.format import FORMAT, chunk_digest, table_digest
from sweep.grid import Tiling, extent

Chunks = Iterable[tuple[int, Values]]
"""(tile number, values) in any order. Values may be anything that broadcasts to the tile."""


class Sink(Protocol):
    """Where datasets go. Each is described with the names of its axes, which come first."""

    def attributes(self, values: Mapping[str, object]) -> None: ...

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None: ...

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        """A small dataset, which readers load whole."""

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
        """Stream a large dataset. `unwritten` is an invalid value, which a lost chunk reads as."""


class Writer:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._digests: dict[str, object] = {}
        self._chunk_digests = np.zeros(0, np.int64)

    def attributes(self, values: Mapping[str, object]) -> None:
        self._file.attrs.update(values)

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None:
        self._whole(name, values, attributes).make_scale(name)

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        self._attach(self._whole(name, values, {}), axes)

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
        level = int(compress)  # level 0 only stores, and still adds gzip's checksum
        layout = {"chunks": tiling.block, "compression": "gzip", "compression_opts": level}
        dataset = self._file.create_dataset(
            name, tiling.shape, dtype, fillvalue=fill_value, **(layout if len(tiling) else {})
        )
        digests = np.zeros(len(tiling), np.int64)
        uniform: dict[object, tuple[bytes, int]] = {}
        for tile, values in chunks:
            window, values = tiling.window(tile), np.asarray(values, dtype)
            key = (values.tobytes(), extent(window)) if values.size == 1 else None
            if (encoded := uniform.get(key)) is None:
                whole = np.broadcast_to(values, extent(window))
                missing = [(0, n - m) for n, m in zip(tiling.block, whole.shape, strict=True)]
                padded = np.pad(whole, missing) if whole.shape != tiling.block else whole
                encoded = zlib.compress(padded.tobytes(), level), chunk_digest(whole)
                if key:
                    uniform[key] = encoded
            dataset.id.write_direct_chunk(tuple(part.start for part in window), encoded[0])
            digests[tile] = encoded[1]
        dataset.attrs.update(attributes or {})
        self._attach(dataset, axes)
        self._digests[name] = {"chunk": tiling.block, "first": len(self._chunk_digests)}
        self._chunk_digests = np.concatenate([self._chunk_digests, digests])

    def seal(self) -> None:
        self.axis("chunk_id", np.arange(len(self._chunk_digests)))
        self.table("chunk_digest", ["chunk_id"], self._chunk_digests)
        # Of fixed length, so that it is kept under a checksum and not in a heap.
        self.attributes({"digests": np.bytes_(json.dumps(self._digests))})

    def _whole(self, name: str, given: ArrayLike, attributes: Mapping[str, object]) -> h5py.Dataset:
        values = np.asarray(given)
        is_text = values.dtype.kind in "OU"
        values = values.astype(object) if is_text else values
        dtype = h5py.string_dtype() if is_text else values.dtype
        is_large = values.size > 1024 and not is_text
        packed = {"compression": "gzip", "shuffle": True} if is_large else {}
        dataset = self._file.create_dataset(name, data=values, dtype=dtype, **packed)
        dataset.attrs.update(attributes)
        self._digests[name] = table_digest(values)
        return dataset

    def _attach(self, dataset: h5py.Dataset, axes: Sequence[str]) -> None:
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(self._file[axis])


@contextmanager
def open_writer(path: Path, version: int) -> Iterator[Writer]:
    # HDF5's locks fail on some cluster file systems, and the run holds a lock of its own.
    # The 1.8 format is netCDF-4's, and has checksums on its metadata.
    file = h5py.File(path, "w", libver=("v108", "v108"), track_order=True, locking=False)
    try:
        writer = Writer(file)
        writer.attributes({"format": FORMAT, "format_version": version})
        yield writer
        writer.seal()
    except BaseException:
        with suppress(OSError, RuntimeError):  # keep the first error
            file.close()
        raise
    file.close()
