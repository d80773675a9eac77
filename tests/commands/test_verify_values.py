"""`verify` finds a wrong value in every dataset, though the file's digests match it."""

from contextlib import nullcontext

import h5py
import numpy as np
import pytest

import sweep
from sweep.commands import verify as verify_command
from sweep.stability.search import screen
from tests.falsify import falsified, with_value
from tests.helpers import EVERYTHING, datasets
from tests.population.jobs import FIXED, RESOURCE, UNLISTED

pytestmark = pytest.mark.long

SMALL = FIXED | {"strategies": "reactive", "grid": {"b": [2, 3], "c": 1}}
SMALL_RESOURCE = RESOURCE | {
    "strategies": "unconditional",
    "grid": {"b1": [1.5, 1.8], "b2": 1.3, "c": 1},
}
INVASION = {"size": 10, "invasion": {"b1": 1.6}}
COARSE = {axis: EVERYTHING["grid"][axis] | {"points": 5} for axis in "TS"}
JOBS = {
    "ess, regions, basins and payoffs": EVERYTHING | {"grid": EVERYTHING["grid"] | COARSE},
    "nash over epsilon": {
        "game": "donation",
        "strategies": "reactive",
        "stability": "nash",
        "grid": {"epsilon": [0.01, 0.1], "b": 3, "c": 1},
    },
    "mixed": {
        "game": "hawk-dove",
        "strategies": "unconditional",
        "epsilon": "none",
        "stability": "mixed",
        "grid": {"V": 2, "C": [1, 3, 4]},
    },
    "exact chain": SMALL_RESOURCE | {"population": INVASION},
    "large class": FIXED
    | {
        "game": "crowdsourcing",
        "strategies": "reactive",
        "grid": {"d": 0.4, "q": 0.25},
        "names": {"hostile": "CA CA CA CA CA CA"},
        "population": {"size": 10, "steps": 3200},
    },
    "one-shot": {
        "game": np.random.default_rng(0).integers(10, size=(40, 40)),
        "strategies": "one-shot",
        "population": {"size": 10},
    },
    "pure mutants": SMALL_RESOURCE | {"population": INVASION | {"steps": 3200}},
    "continuous mutants": SMALL | {"population": {"size": 10, "steps": 3200, "mutants": "uniform"}},
    "unlisted class": UNLISTED | {"population": {"size": 4, "steps": 320}},
    "replicator": SMALL_RESOURCE | {"population": {"size": "infinite", "time": 5}},
}


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """`sweep.verify` for copies of one result. Tasks that do not read the file are done once."""
    monkeypatch.setattr(verify_command, "TemporaryDirectory", lambda: nullcontext(tmp_path))

    def verify(path, **options):
        for reads_the_file in tmp_path.glob("population-*"):
            reads_the_file.unlink()
        return sweep.verify(path, quiet=True, **options)

    return verify


def with_one_wrong_value(path, name):
    values = np.asarray(datasets(path)[name])
    is_text = values.dtype.kind in "OS"
    usable = np.argwhere(np.ones(values.shape) if is_text else np.isfinite(values))
    place = tuple(usable[len(usable) // 2].tolist()) if len(usable) else (0,) * values.ndim
    if is_text:
        return with_value(path, name, place, bytes(values[place]) + b"#")  # which TOML still reads
    if values.dtype.kind == "f":
        return with_value(path, name, place, np.nan_to_num(values[place]) + 0.01)
    return with_value(path, name, place, values[place] ^ 1)


@pytest.mark.parametrize("job", JOBS)
def test_one_wrong_value_of_any_dataset_fails(run, verify, job):
    path = run(JOBS[job]).path
    report = verify(falsified(path, lambda _: None))
    assert report["ok"], report["faults"]
    assert report["datasets"].keys() == datasets(path).keys()

    passed = []
    for name in (name for name, values in datasets(path).items() if np.size(values)):
        report = verify(with_one_wrong_value(path, name), samples=0)
        assert bool(report["altered"]) == (name == "chunk_digest")
        if report["ok"]:
            passed.append(name)
    assert passed == []


def test_a_wrong_attribute_fails(run, verify):
    path = run(JOBS["ess, regions, basins and payoffs"]).path
    with h5py.File(path) as file:
        numbers = [
            (name, key)
            for name in file
            for key in file[name].attrs
            if key.islower() and not isinstance(file[name].attrs[key], str)
        ]
    assert {("basin", "sampling_error"), ("pair_payoff", "epsilon")} <= set(numbers)
    for name, key in numbers:

        def change(file, name=name, key=key):
            file[name].attrs[key] += 1

        (fault,) = verify(falsified(path, change), samples=0)["faults"]
        assert f"{key!r} of {name}" in fault


def test_a_result_fails_under_the_config_of_another_job(run, verify):
    def change(file):
        config = file.attrs["config"].replace("c = 1", "c = 0.5")
        file["config"][()] = file.attrs["config"] = config

    assert "mean_payoff" in str(verify(falsified(run(SMALL).path, change))["faults"])


def test_a_winner_may_differ_only_on_the_border_of_a_basin(run, verify):
    job = JOBS["ess, regions, basins and payoffs"]
    path = run(job, epsilon=0.01, basins__divisions=50, grid__T__points=1, grid__S__points=1).path
    starts, (winners,) = (datasets(path)[name] for name in ("simplex_start", "simplex_winner"))
    distances = np.abs(starts[:, None] - starts[winners == winners[0]]).max(axis=2).min(axis=1)
    beside = np.flatnonzero(np.isclose(distances, 1 / 50))[0]
    assert verify(with_value(path, "simplex_winner", (0, beside), winners[0]))["ok"]
    assert not verify(with_value(path, "simplex_winner", (0, distances.argmax()), winners[0]))["ok"]


def test_basins_that_are_not_recomputed_must_count_whole_starts(everything, verify):
    def change(file):
        counts = file["phase_ess"][()].sum(axis=1)[file["phase"][1]]
        i, j = np.argwhere(counts == 3)[0].tolist()
        file["basin"][1, :, i, j] *= 0.999
        file["basin_undecided"][1, i, j] = 1 - file["basin"][1, :, i, j].sum()

    report = verify(everything.path, epsilon=0)
    assert report["ok"]
    assert 0 < report["datasets"]["basin"]["consistency_only"] < 36 * 20
    assert not verify(falsified(everything.path, change), epsilon=0)["ok"]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_basins_that_still_sum_to_one_fail(everything, verify, count):
    def exchange(file):
        counts = file["phase_ess"][()].sum(axis=1)[file["phase"][1]]
        i, j = np.argwhere(counts == count)[0].tolist()
        shares = file["basin"][1, :, i, j]
        present = np.flatnonzero(file["phase_ess"][file["phase"][1, i, j]])
        shares[present] = np.roll(shares[present], 1)
        file["basin"][1, :, i, j] = shares

    (fault,) = verify(falsified(everything.path, exchange), samples=0)["faults"]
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
