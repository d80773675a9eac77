import random
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import sweep
from sweep.model.game.reserved import RESERVED_NAMES
from tests.helpers import EVERYTHING, assert_same_datasets, datasets, python

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1.h5"


def read_whole(path):
    result = sweep.load(path)
    methods = (result.ess, result.efficient, result.basin)
    maps = [
        read(name, e) for read in methods for name in result.strategies for e in result.epsilons
    ]
    return [*maps, *map(result.region, result.regions), np.asarray(result.pairs.coefficients)]


@pytest.fixture(scope="module")
def no_ess(run):
    grid = {"T": {"min": 2, "max": 3, "points": 4}, "S": 1, "R": 1, "P": 0}
    return run({"game": "two-by-two", "strategies": "unconditional", "grid": grid, "basins": {}})


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_it_with_named_axes(everything, no_ess, engine):
    with xarray.open_dataset(everything.path, engine=engine) as data:
        assert data.phase.dims == ("epsilon", "T", "S")
        assert data.phase.dtype.kind == "i"
        assert data.basin.dims == ("epsilon", "strategy", "T", "S")
        assert data.pair_payoff.dims == ("monomial", "focal", "opponent")
        assert set(data.dims) <= set(data.coords)
        assert (data.attrs["format"], data.attrs["format_version"]) == ("ess-sweep", 1)
        stable = data.load().phase_ess.sel(strategy="C D D C")[data.phase.sel(epsilon=0.01)]
        np.testing.assert_array_equal(stable, everything.ess("WSLS", epsilon=0.01))
    with xarray.open_dataset(no_ess.path, engine=engine) as data:
        assert data.load().sizes["strategy"] == 0
        assert data.phase_ess.dims == ("phase_id", "strategy")


def test_every_command_works_without_an_ess(no_ess, cli):
    assert no_ess.strategies == []
    assert not no_ess.ess("C").any()
    assert no_ess.at(T=2.5)["basin_undecided"] == 1
    for form in ("text", "json", "csv", "latex"):
        assert cli("show", no_ess.path, "--format", form)[0] == 0
    assert cli("verify", no_ess.path)[0] == 0
    assert "No pure ESS" in cli("explain", no_ess.path, "--at", "T=2.5")[1]
    (figure,) = sweep.plot(no_ess.path, ".", format="svg")
    assert "No pure ESS" in figure.read_text()


@pytest.mark.long
def test_reading_and_reporting_import_no_jax(everything):
    script = (
        "import sys, sweep, sweep.cli; result = sweep.load(sys.argv[1]); result.ess('WSLS');"
        "result.pairs.at(T=1, S=0); sweep.cli.execute(['show', sys.argv[1]]);"
        "sweep.plot(sys.argv[1], '.', epsilon=0); sys.exit('jax' in sys.modules)"
    )
    finished = python("-c", script, everything.path)
    assert finished.returncode == 0, finished.stderr


def test_no_parameter_can_take_a_datasets_name(everything):
    assert set(datasets(everything.path)) - {"T", "S"} <= RESERVED_NAMES


def test_phases_are_sorted_and_all_occur(everything):
    stored = datasets(everything.path)
    rows = np.hstack([stored["phase_ess"], stored["phase_efficient"]])
    np.testing.assert_array_equal(rows, np.unique(rows, axis=0))
    np.testing.assert_array_equal(np.unique(stored["phase"]), stored["phase_id"])


def test_windows(run):
    result = run("st-plane", grid__T__points=1100, grid__S__points=600)
    window = {"T": (0.9, 2), "S": slice(500, 530, 2)}
    temptation = result.grid()["T"]
    inside = (temptation >= 0.9) & (temptation <= 2)
    expected = result.ess("WSLS")[inside, 500:530:2]
    assert expected.any() and not expected.all()
    np.testing.assert_array_equal(result.ess("WSLS", window=window), expected)
    np.testing.assert_array_equal(result.grid(window)["T"], temptation[inside])
    assert result.ess("WSLS", window={"T": (-7, 8)}).shape == (1100, 600)
    assert result.at(T=3, S=-2)["T"] == temptation[-1]


def test_a_layer_is_found_despite_float_noise(donation):
    result = sweep.run(donation, set={"epsilon": [0.1, 0.1 + 0.2]}, quiet=True)
    assert result.at(b=2, epsilon=0.3)["epsilon"] == 0.1 + 0.2 != 0.3
    with pytest.raises(sweep.InputError, match="no layer"):
        result.at(b=2, epsilon=0.3 + 1e-12)


def test_a_number_is_never_taken_for_the_wrong_strategy(donation):
    changes = {"names.3": "D D D D", "payoffs.epsilon": 0.01}
    pairs = sweep.run(donation, set=changes, quiet=True).pairs
    whole = pairs.at(b=3)
    np.testing.assert_array_equal(pairs.at(b=3, focal=["3", "#3", 4]), whole[[15, 3, 4]])
    np.testing.assert_array_equal(pairs.at(b=3, focal=np.array([3])), whole[[3]])
    with pytest.raises(sweep.InputError, match="the name of another strategy"):
        pairs.at(b=3, focal=[3])


def test_a_result_serves_as_its_path(everything):
    assert sweep.verify(everything, samples=0, quiet=True)["ok"]
    assert "WSLS" in sweep.explain(everything, {"T": 1.5, "S": -1})["ess"]


def test_a_replaced_result_asks_to_be_loaded_again(donation):
    old = sweep.run(donation, quiet=True)
    sweep.run(donation, set={"grid.c": 2}, force=True, quiet=True)
    with pytest.raises(sweep.InputError, match="Load it again"):
        old.ess("WSLS")


def test_a_result_repeats_its_job(everything, cli):
    assert cli("run", everything.path, "-o", "again.h5")[0] == 0
    assert_same_datasets("again.h5", everything.path)


def test_an_existing_file_is_replaced_only_by_force(donation, cli):
    assert cli("run", donation)[:2] == (0, f"{Path('results/donation.h5')}\n")
    before = Path("results/donation.h5").read_bytes()
    status, _, message = cli("run", donation, "--set", "epsilon=1/100")
    assert status == 0
    assert "already holds this job" in message
    status, _, message = cli("run", donation, "--set", "epsilon=0.02")
    assert status == 2
    assert "--force" in message
    assert Path("results/donation.h5").read_bytes() == before
    assert cli("run", donation, "--set", "epsilon=0.02", "--force")[0] == 0
    assert sweep.load("results/donation.h5").epsilons == [0.02]
    assert cli("run", donation, "-o", donation, "--force")[0] == 2
    assert [path.name for path in Path("results").iterdir()] == ["donation.h5"]


def test_a_file_that_is_no_result_is_refused(everything, cli):
    Path("text.h5").write_text("hello")
    Path("cut.h5").write_bytes(everything.path.read_bytes()[:-2000])
    h5py.File("foreign.h5", "w").close()
    shutil.copy(everything.path, "newer.h5")
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 4
    expected = {
        "text": "not a sweep",
        "foreign": "not a sweep",
        "cut": "damaged",
        "newer": "Upgrade",
    }
    for name, complaint in expected.items():
        status, _, message = cli("show", f"{name}.h5")
        assert status == 2
        assert complaint in message


def test_a_changed_string_or_a_lost_chunk_is_noticed(everything):
    Path("string.h5").write_bytes(everything.path.read_bytes().replace(b"C D D C", b"C D C C"))
    with pytest.raises(sweep.InputError, match="digest"):
        sweep.load("string.h5")
    shutil.copy(everything.path, "lost.h5")
    with h5py.File("lost.h5", "r+") as file:
        old = file.pop("phase")
        file.create_dataset_like("phase", old)[0] = old[0]
        assert (file["phase"][1] == -1).all()
    with pytest.raises(sweep.InputError, match="digest"):
        sweep.load("lost.h5").ess("WSLS", epsilon=0.01)


@pytest.mark.long
def test_damage_never_gives_wrong_values():
    intact, content, rng = read_whole(FORMAT_1), FORMAT_1.read_bytes(), random.Random(0)
    noticed = 0
    for trial in range(60):
        start = rng.randrange(len(content) - 64)
        Path(f"{trial}.h5").write_bytes(content[:start] + rng.randbytes(64) + content[start + 64 :])
        try:
            np.testing.assert_equal(read_whole(f"{trial}.h5"), intact)
        except sweep.InputError:
            noticed += 1
    assert noticed > 10


@pytest.mark.parametrize("heap", [bytes.index, bytes.rindex])
def test_a_damaged_string_heap_is_refused_where_hdf5_would_hang(heap):
    content = bytearray(FORMAT_1.read_bytes())
    start = heap(bytes(content), b"GCOL") + 16
    content[start : start + 32] = bytes(32)
    Path("heap.h5").write_bytes(content)
    finished = python("-m", "sweep", "show", "heap.h5")
    assert finished.returncode == 2
    assert "damaged" in finished.stderr


def test_additions_by_the_user_are_harmless(everything):
    with h5py.File(shutil.copy(everything.path, "mine.h5"), "r+") as file:
        file.attrs["note"] = "for figure 2"
        file["extra"] = [1, 2]
        np.testing.assert_equal(read_whole("mine.h5"), read_whole(everything.path))
    assert sweep.load("mine.h5").strategies == everything.strategies


def test_a_format_1_file_opens_whole(everything, cli):
    old = sweep.load(FORMAT_1)
    assert old.strategies == everything.strategies
    for was, now in zip(read_whole(FORMAT_1), read_whole(everything.path), strict=True):
        np.testing.assert_allclose(was, now, atol=1e-12)
    assert old.at(T=1.5, S=-1)["ess"] == ["WSLS", "C D D D", "AllD"]
    assert cli("show", FORMAT_1) == cli("show", everything.path)
    assert cli("verify", FORMAT_1)[0] == 0
    assert sweep.run(EVERYTHING, shutil.copy(FORMAT_1, "old.h5"), quiet=True).regions == old.regions
