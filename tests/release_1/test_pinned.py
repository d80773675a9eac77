"""Release 1.0 keeps working. A later release may add a key to a dict, but change or drop none."""

import gzip
import inspect
import json

import pytest

from tests.release_1.observed import FOLDER, QUESTIONS, functions, observe

PINNED = json.loads(gzip.decompress((FOLDER / "pinned.json.gz").read_bytes()))


def assert_kept(was, now, where):
    if isinstance(was, dict):
        assert set(was) <= set(now), where
        for key in was:
            assert_kept(was[key], now[key], f"{where}.{key}")
    elif isinstance(was, list):
        assert len(was) == len(now), where
        for n, pair in enumerate(zip(was, now, strict=True)):
            assert_kept(*pair, f"{where}[{n}]")
    elif isinstance(was, float):
        assert now == pytest.approx(was, rel=1e-9, abs=1e-13, nan_ok=True), where
    elif was != repr(inspect.Parameter.empty):  # a required argument may gain a default
        assert (type(now), now) == (type(was), was), where


@pytest.mark.parametrize("job", QUESTIONS)
def test_a_job_gives_what_it_gave(job):
    was, now = PINNED[job], observe(job)
    for seen in (was, now):
        seen["file"]["names"].sort()  # older releases of h5py list them by name
    assert_kept(was, now, job)


def test_functions_keep_their_arguments():
    assert_kept(PINNED["sweep"], functions(), "sweep")
