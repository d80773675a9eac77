"""Copies of a result with wrong values, whose digests match them."""

import json
import shutil

import h5py
import numpy as np

from sweep.engine.format import chunk_digest, table_digest
from sweep.grid import Tiling


def falsified(source, change):
    """Return a copy that `change` has altered, with its digests brought up to date."""
    with h5py.File(shutil.copy(source, "false.h5"), "r+") as file:
        digests = json.loads(file.attrs["digests"])
        arrays = {name: file[name][()] for name in digests if isinstance(digests[name], dict)}
        change(file)
        for name, digest in digests.items():
            if name in arrays and arrays[name].tobytes() != file[name][()].tobytes():
                tiling = Tiling(file[name].shape, tuple(digest["chunk"]))
                for n in range(len(tiling)):
                    chunk = file[name][tiling.window(n)]
                    file["chunk_digest"][digest["first"] + n] = chunk_digest(chunk)
        for name in digests.keys() - arrays.keys():
            is_text = h5py.check_string_dtype(file[name].dtype)
            values = np.asarray(file[name].asstr()[()], object) if is_text else file[name][()]
            digests[name] = table_digest(values)
        file.attrs["digests"] = np.bytes_(json.dumps(digests))
    return "false.h5"


def with_value(source, name, place, value):
    """Return a copy with another value at one place of one dataset."""

    def change(file):
        file[name][place] = value

    return falsified(source, change)
