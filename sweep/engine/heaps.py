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
_HEADER = struct.Struct("<H6xQ")  # of an object: its index and size. The heap's own is as long.
_STRING = struct.Struct("<IQ4x")  # a stored string: its length, and the address of its heap


def first_heap_is_sound(path: Path) -> bool:
    """The heap near the start of the file, which holds the first attributes."""
    with path.open("rb") as file:
        address = file.read(2**16).find(_SIGNATURE)
        return address < 0 or _is_sound(file, address)


def heaps_are_sound(path: Path, strings: h5py.Dataset) -> bool:
    if (offset := strings.id.get_offset()) is None:  # empty, or repacked by another tool
        return True
    with path.open("rb") as file:
        file.seek(offset)
        lengths, addresses = zip(
            *_STRING.iter_unpack(file.read(_STRING.size * strings.size)), strict=True
        )
        fits = max(lengths) < path.stat().st_size
        return fits and all(_is_sound(file, address) for address in set(addresses))


def _is_sound(file: BinaryIO, address: int) -> bool:
    """Whether the heap's objects, laid end to end, stay within it."""
    file.seek(address)
    header = file.read(_HEADER.size)
    if not header.startswith(_SIGNATURE):
        return False
    place, end = address + _HEADER.size, address + _HEADER.unpack(header)[1]
    while place + _HEADER.size <= end:
        file.seek(place)
        index, size = _HEADER.unpack(file.read(_HEADER.size))
        # Object 0 is the free space, and its size counts its header.
        step = _HEADER.size + -(-size // 8) * 8 if index else size
        if not 0 < step <= end - place:
            return False
        place += step
    return True
