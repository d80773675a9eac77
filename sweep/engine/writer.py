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
"""Pairs (tile number, values) in any order. The values need only broadcast to the tile."""

_MOST_UNCOMPRESSED_VALUES = 1024  # In a smaller table, the index of chunks outweighs the saving.


class Sink(Protocol):
    """Where datasets go. Each names its axes, which must have been written before it."""

    def attributes(self, values: Mapping[str, object]) -> None:
        """Set attributes of the whole file."""

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None:
        """Write an axis with its coordinates, which netCDF calls a dimension."""

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        """Write a small dataset, which readers load whole."""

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
        """Stream a large dataset. A lost chunk reads as `fill_value`, so give an invalid one."""


class Writer:
    """The `Sink` that writes to an HDF5 file, and keeps a digest of each table and chunk."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._digests: dict[str, object] = {}
        self._chunk_digests = np.zeros(0, np.int64)

    def attributes(self, values: Mapping[str, object]) -> None:
        self._file.attrs.update(values)

    def axis(self, name: str, values: ArrayLike, **attributes: object) -> None:
        self._write_whole(name, values, attributes).make_scale(name)

    def table(self, name: str, axes: Sequence[str], values: ArrayLike) -> None:
        self._attach_axes(self._write_whole(name, values, {}), axes)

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
        level = 1 if compress else 0  # Level 0 only stores, and still adds gzip's checksum.
        storage: dict[str, object] = {}
        if len(tiling):  # HDF5 cannot cut an empty dataset into chunks.
            storage = {"chunks": tiling.block, "compression": "gzip", "compression_opts": level}
        dataset = self._file.create_dataset(
            name, tiling.shape, dtype, fillvalue=fill_value, **storage
        )
        digests = np.zeros(len(tiling), np.int64)
        # Most tiles of a large map hold one value, so each such chunk is encoded only once.
        constant_chunks: dict[object, tuple[bytes, int]] = {}
        for tile, given in chunks:
            window = tiling.window(tile)
            values, shape = np.asarray(given, dtype), extent(window)
            if values.size == 1:
                key = values.tobytes(), shape
                if key not in constant_chunks:
                    constant_chunks[key] = _encode_chunk(values, shape, tiling.block, level)
                content, digest = constant_chunks[key]
            else:
                content, digest = _encode_chunk(values, shape, tiling.block, level)
            dataset.id.write_direct_chunk(tuple(span.start for span in window), content)
            digests[tile] = digest
        dataset.attrs.update(attributes or {})
        self._attach_axes(dataset, axes)
        self._digests[name] = {"chunk": tiling.block, "first": len(self._chunk_digests)}
        self._chunk_digests = np.concatenate([self._chunk_digests, digests])

    def write_digests(self) -> None:
        """Finish the file with the digests of all its datasets, as `format` describes."""
        self.axis("chunk_id", np.arange(len(self._chunk_digests)))
        self.table("chunk_digest", ["chunk_id"], self._chunk_digests)
        # Bytes have a fixed length, so HDF5 keeps them under a checksum and not in a heap.
        self.attributes({"digests": np.bytes_(json.dumps(self._digests))})

    def _write_whole(
        self, name: str, given: ArrayLike, attributes: Mapping[str, object]
    ) -> h5py.Dataset:
        values = np.asarray(given)
        is_text = values.dtype.kind in "OU"
        values = values.astype(object) if is_text else values
        dtype = h5py.string_dtype() if is_text else values.dtype
        is_large = values.size > _MOST_UNCOMPRESSED_VALUES and not is_text
        storage = {"compression": "gzip", "shuffle": True} if is_large else {}
        dataset = self._file.create_dataset(name, data=values, dtype=dtype, **storage)
        dataset.attrs.update(attributes)
        self._digests[name] = table_digest(values)
        return dataset

    def _attach_axes(self, dataset: h5py.Dataset, axes: Sequence[str]) -> None:
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(self._file[axis])


def _encode_chunk(
    values: Values, shape: tuple[int, ...], chunk_shape: tuple[int, ...], level: int
) -> tuple[bytes, int]:
    """Return a tile's compressed bytes and its digest. HDF5 stores a tile at an edge padded."""
    tile = np.broadcast_to(values, shape)
    padded = tile
    if shape != chunk_shape:
        padded = np.pad(tile, [(0, full - n) for full, n in zip(chunk_shape, shape, strict=True)])
    return zlib.compress(padded.tobytes(), level), chunk_digest(tile)


@contextmanager
def open_writer(path: Path, version: int) -> Iterator[Writer]:
    """Create a result file of this format version. Its digests are written if no error occurs."""
    # HDF5's locks fail on some cluster file systems, and the run holds a lock of its own.
    # The 1.8 format is netCDF-4's, and has checksums on its metadata.
    file = h5py.File(path, "w", libver=("v108", "v108"), track_order=True, locking=False)
    try:
        writer = Writer(file)
        writer.attributes({"format": FORMAT, "format_version": version})
        yield writer
        writer.write_digests()
    except BaseException:
        with suppress(OSError, RuntimeError):  # The first error is the one to report.
            file.close()
        raise
    file.close()
