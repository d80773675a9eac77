"""Checking HDF5's global heaps, where strings live, before the library reads from them.

They have no checksum, and HDF5 loops for ever on a heap whose object sizes are damaged. This is
the only code that reads HDF5's own structures. The plain alternative, reading in a process with a
time limit, would double the time of `sweep show`. A test damages a heap and fails on a hang.
"""

import struct
from pathlib import Path
from typing import BinaryIO

import h5py

_SIGNATURE = b"GCOL\x01"
# An object's header holds its index and size. The heap's own is as long, and ends with its size.
_HEADER = struct.Struct("<H6xQ")
# A dataset holds each string as its length and the address of its heap.
_STRING = struct.Struct("<IQ4x")
_ALIGNMENT = 8  # Objects are padded to a multiple of this many bytes.
_FIRST_HEAP_BYTES = 2**16  # The first heap begins within this many.


def first_heap_is_sound(path: Path) -> bool:
    """Check the heap near the start of the file, which holds the first attributes."""
    with path.open("rb") as file:
        address = file.read(_FIRST_HEAP_BYTES).find(_SIGNATURE)
        return address < 0 or _heap_is_sound(file, address)


def heaps_are_sound(path: Path, strings: h5py.Dataset) -> bool:
    """Check every heap that a dataset of strings refers to."""
    offset = strings.id.get_offset()
    if offset is None:  # The dataset is empty, or another tool has repacked it.
        return True
    with path.open("rb") as file:
        file.seek(offset)
        references = _STRING.iter_unpack(file.read(_STRING.size * strings.size))
        lengths, addresses = zip(*references, strict=True)
        fits = max(lengths) < path.stat().st_size
        return fits and all(_heap_is_sound(file, address) for address in set(addresses))


def _heap_is_sound(file: BinaryIO, address: int) -> bool:
    """Tell whether the heap's objects, laid end to end, stay within it."""
    file.seek(address)
    header = file.read(_HEADER.size)
    if not header.startswith(_SIGNATURE):
        return False
    _, heap_size = _HEADER.unpack(header)
    end = address + heap_size
    position = address + _HEADER.size
    while position + _HEADER.size <= end:
        file.seek(position)
        index, size = _HEADER.unpack(file.read(_HEADER.size))
        padding = -size % _ALIGNMENT
        # Object 0 is the free space, and its size counts its header.
        step = size if index == 0 else _HEADER.size + size + padding
        if not 0 < step <= end - position:
            return False
        position += step
    return True
