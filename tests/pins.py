"""Recording what a release gives, and comparing a later release with that record.

The folders `release_1` and `release_2` each hold some jobs, the questions to ask about them, and
the answers of their release in `pinned.json.gz`. Only the public interface is used to ask.
"""

import contextlib
import gzip
import inspect
import io
import json

import h5py
import numpy as np
import pytest

from sweep.cli import execute

NO_DEFAULT = repr(inspect.Parameter.empty)
ROUNDING = {"rel": 1e-9, "abs": 1e-13}

# These root attributes describe the machine and the release, or the last bits of floats.
WRITER = {"package_version", "jax_version", "device", "digests"}


def read_pinned(folder):
    return json.loads(gzip.decompress((folder / "pinned.json.gz").read_bytes()))


def plain(value):
    """Return the value in the types that JSON has."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.decode() if isinstance(value, bytes) else value


def printed(*arguments):
    """Run a command, which must succeed, and return its standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            status = execute(list(map(str, arguments)))
        except SystemExit as stop:  # which is how --help ends
            status = stop.code
    assert status == 0
    return output.getvalue()


def stored(path):
    """Return what h5py finds in a result file."""

    def attributes(holder):
        names = (name for name in holder.attrs if name.islower() and name not in WRITER)
        return {name: holder.attrs[name] for name in names}

    with h5py.File(path) as file:
        return {
            "names": list(file),
            "attributes": attributes(file),
            "datasets": {
                name: {
                    "dtype": str(dataset.dtype),
                    "shape": dataset.shape,
                    "axes": [list(axis.keys()) for axis in dataset.dims],
                    "attributes": attributes(dataset),
                    # Digests of floats follow their last bits, which differ between machines.
                    "values": None if name == "chunk_digest" else dataset[()],
                }
                for name, dataset in file.items()
            },
        }


def arguments(function):
    """Return each argument's place, or None if it is given by keyword only, and its default."""
    return {
        name: [place if each.kind < each.KEYWORD_ONLY else None, repr(each.default)]
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def pairs(payoffs, point):
    """Return the attributes of some pair payoffs, and a column of their matrix at a point."""
    sides = [payoffs.monomials, payoffs.focal, payoffs.opponents, payoffs.epsilon]
    return [*sides, payoffs.coefficients[:, :2], payoffs.at(**point, opponents=[0])]


def assert_kept(was, now, tolerance=lambda place: ROUNDING, place=()):
    """Fail unless everything in `was` is still in `now`.

    A dict may gain keys, and a required argument may gain a default. A float may move by
    `tolerance(place)`, which gives the keywords of `pytest.approx` for the keys and indices that
    lead to it. Everything else must keep its type and its value.
    """
    where = " > ".join(map(str, place))
    if isinstance(was, dict):
        assert isinstance(now, dict), f"{where}: a dict became {now!r}"
        for key in was:
            assert key in now, f"{where}: {key!r} is gone"
            assert_kept(was[key], now[key], tolerance, (*place, key))
    elif isinstance(was, list):
        assert isinstance(now, list) and len(now) == len(was), f"{where}: {was!r} became {now!r}"
        for n, pair in enumerate(zip(was, now, strict=True)):
            assert_kept(*pair, tolerance, (*place, n))
    elif isinstance(was, float):
        close = pytest.approx(was, nan_ok=True, **tolerance(place))
        assert now == close, f"{where}: {was!r} became {now!r}"
    elif was != NO_DEFAULT:
        assert (type(now), now) == (type(was), was), f"{where}: {was!r} became {now!r}"
