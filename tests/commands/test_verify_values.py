"""`verify` finds a wrong value in every dataset, though the file's digests match it."""

import json
import shutil

import h5py
import numpy as np
import pytest

import sweep
from sweep.engine import local
from sweep.engine.format import chunk_digest, table_digest
from sweep.grid import Tiling
from sweep.stability.search import screen
from tests.helpers import datasets

pytestmark = pytest.mark.long

NOT_CITED = {"config", "game", "chunk_id", "chunk_digest"}  # the job itself, and the digests


def falsified(source, change):
    """A copy that `change` has altered, with its digests brought up to date."""
    with h5py.File(shutil.copy(source, "false.h5"), "r+") as file:
        change(file)
        digests = json.loads(file.attrs["digests"])
        for name, digest in digests.items():
            if isinstance(digest, dict):
                tiling = Tiling(file[name].shape, tuple(digest["chunk"]))
                for n in range(len(tiling)):
                    file["chunk_digest"][digest["first"] + n] = chunk_digest(
                        file[name][tiling.window(n)]
                    )
        for name in [name for name, digest in digests.items() if isinstance(digest, str)]:
            is_text = h5py.check_string_dtype(file[name].dtype)
            values = np.asarray(file[name].asstr()[()], object) if is_text else file[name][()]
            digests[name] = table_digest(values)
        file.attrs["digests"] = np.bytes_(json.dumps(digests))
    return "false.h5"


def one_wrong_entry(name):
    def change(file):
        values = file[name][()]
        is_text = values.dtype == object
        usable = np.argwhere(np.ones(values.shape) if is_text else np.isfinite(values))
        place = tuple(usable[len(usable) // 2].tolist())
        if is_text:
            file[name][place] = values[place] + b"1"
        else:
            file[name][place] = (
                values[place] + 0.01 if values.dtype.kind == "f" else values[place] ^ 1
            )

    return change


def passes_as_false(result, names):
    reports = {
        name: sweep.verify(falsified(result.path, one_wrong_entry(name)), samples=0, quiet=True)
        for name in names
    }
    assert not any(report["altered"] for report in reports.values())
    return [name for name, report in reports.items() if report["ok"]]


@pytest.fixture(scope="module")
def finished():
    return {}


@pytest.fixture
def everything(everything, finished, monkeypatch):
    """Tasks depend on the job and not on its file, so all its copies can share them."""
    real = local.run_on

    def once(device, task):
        if task.name not in finished:
            finished[task.name] = real(device, task)
        return finished[task.name]

    monkeypatch.setattr(local, "run_on", once)
    return everything


def test_one_wrong_entry_of_any_dataset_fails(everything):
    assert sweep.verify(falsified(everything.path, lambda _: None), quiet=True)["ok"]
    assert passes_as_false(everything, sorted(set(datasets(everything.path)) - NOT_CITED)) == []


def test_wrong_shares_of_a_mixture_fail(run):
    result = run("hawk-dove", grid__V__points=4, grid__C__points=4)
    assert passes_as_false(result, ["mix", "action_formula"]) == []


@pytest.mark.parametrize("count", [2, 3, 4])
def test_basins_that_still_sum_to_one_fail(everything, count):
    def exchange(file):
        counts = file["phase_ess"][()].sum(axis=1)[file["phase"][1]]
        i, j = np.argwhere(counts == count)[0].tolist()
        shares = file["basin"][1, :, i, j]
        present = np.flatnonzero(file["phase_ess"][file["phase"][1, i, j]])
        shares[present] = np.roll(shares[present], 1)
        file["basin"][1, :, i, j] = shares

    (fault,) = sweep.verify(falsified(everything.path, exchange), quiet=True)["faults"]
    assert "basins at the grid index" in fault


def test_an_ess_that_the_search_loses_in_a_large_class_is_found(run, monkeypatch):
    """The fault stays in place during `verify`, so searching again cannot be what finds it."""
    real, all_or_none = screen.candidates, 0b0110_1111_1111_0110
    monkeypatch.setattr(
        screen, "candidates", lambda *x: {n: [] for n in real(*x) if n != all_or_none}
    )
    result = run("donation-memory-two", grid__b={"min": 1.53, "max": 1.6, "points": 2})
    report = sweep.verify(result, samples=0, quiet=True)
    assert not report["ok"]
    assert all(
        "all-or-none" in each["computed"]["ess"] for each in report["layers"][0]["mismatches"]
    )
    assert all(fault.startswith("mismatch at b") for fault in report["faults"])
