import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from sweep.engine import checkpoint, local
from tests.helpers import CONFIGS, assert_same_datasets, python

SETTINGS = ["grid.T.points=3000", "grid.S.points=2000"]
COMMAND = [
    "run",
    CONFIGS / "st-plane.toml",
    "-o",
    "out.h5",
    *(f"--set={each}" for each in SETTINGS),
]
TILES = 6 * 4
TASKS = 1 + 4 + 4 + 1 + TILES  # screening, regions, efficiency, self-play and labels

# The real command, except that just before the nth call of one function it runs some code.
INTERRUPTED = """
import importlib, os, signal, sys, time
import sweep.cli
module, owner, name, nth, code = sys.argv[1:6]
del sys.argv[1:6]
holder = importlib.import_module(module)
holder = getattr(holder, owner) if owner else holder
real, calls = getattr(holder, name), []
def counted(*arguments, **options):
    calls.append(0)
    if len(calls) == int(nth):
        exec(code)
    return real(*arguments, **options)
setattr(holder, name, counted)
sweep.cli.main()
"""
SAVING = "sweep.engine.checkpoint", "", "_encode"
KILL = "os.kill(os.getpid(), signal.SIGKILL)"

seeded = random.Random(0)
MOMENTS = {
    "early tile": (*SAVING, seeded.randint(11, 20)),
    "late tile": (*SAVING, seeded.randint(21, TASKS)),
    "final write": ("sweep.engine.writer", "", "chunk_digest", seeded.randint(2, 10)),
    "before the rename": ("sweep.engine.workspace", "Workspace", "publish", 1),
    "after the rename": ("sweep.engine.workspace", "Workspace", "drop_checkpoint", 1),
}


@pytest.fixture(scope="module")
def unbroken(run):
    return run("st-plane", grid__T__points=3000, grid__S__points=2000).path


@pytest.fixture
def computed(monkeypatch):
    """The names of the tasks that this process runs."""
    names, real = [], local.run_on
    monkeypatch.setattr(local, "run_on", lambda on, task: names.append(task.name) or real(on, task))
    return names


def saved():
    return {path.stem for path in Path("out.h5.partial").glob("*.task")}


def stop_before_publishing(cli, monkeypatch, *options):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("sweep.engine.workspace.Workspace.publish", lambda _: signal.raise_signal(2))
        cli(*COMMAND, *options)


@pytest.mark.long
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_killed_run_resumes_without_redoing_tiles(moment, unbroken, cli, computed):
    assert python("-c", INTERRUPTED, *MOMENTS[moment], KILL, *COMMAND).returncode == -signal.SIGKILL
    finished = saved()
    assert finished
    assert Path("out.h5").exists() == (moment == "after the rename")
    assert cli(*COMMAND)[0] == 0
    assert len(computed) == TASKS - len(finished)
    assert not finished & set(computed)
    assert_same_datasets("out.h5", unbroken)
    assert [path.name for path in Path().iterdir()] == ["out.h5"]


def test_damaged_and_foreign_checkpoints_are_recomputed(unbroken, cli, computed, monkeypatch):
    stop_before_publishing(cli, monkeypatch)
    folder = Path("out.h5.partial")
    content = (folder / "labels-0-1.task").read_bytes()
    (folder / "labels-0-1.task").write_bytes(content[:-1] + b"\x7f")
    (folder / "labels-0-2.task").write_bytes(b"")
    (folder / "labels-0-3.task").write_bytes(content)
    computed.clear()
    stop_before_publishing(cli, monkeypatch)
    assert sorted(computed) == ["labels-0-1", "labels-0-2", "labels-0-3"]

    for other_job, version in ((["--set=epsilon=0.2"], checkpoint.__version__), ([], "0.0")):
        with monkeypatch.context() as patch:
            patch.setattr(checkpoint, "__version__", version)
            stop_before_publishing(cli, monkeypatch, *other_job)
        computed.clear()
        assert cli(*COMMAND)[0] == 0
        assert len(computed) == TASKS
        assert_same_datasets("out.h5", unbroken)
        Path("out.h5").unlink()


def test_the_old_result_stays_until_the_new_one_is_whole(donation, cli, monkeypatch):
    cli("run", donation, "-o", "out.h5")
    stop_before_publishing(cli, monkeypatch, "--force")
    assert cli("run", donation, "-o", "out.h5")[0] == 0
    assert list(sweep.load("out.h5").grid()) == ["b"]
    assert len(saved()) == TASKS


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_run_is_refused_and_a_signal_stops_the_first(number, unbroken, cli):
    pause = "print('paused', flush=True); time.sleep(200)"
    command = [
        sys.executable,
        "-c",
        INTERRUPTED,
        *SAVING,
        str(TASKS - TILES + 4),
        pause,
        *map(str, COMMAND),
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as first:
        try:
            assert first.stdout.readline() == "paused\n"
            status, _, message = cli(*COMMAND)
            assert status == 2
            assert "another run is writing" in message
            first.send_signal(number)
            log = first.communicate(timeout=60)[1]
        finally:
            first.kill()
    assert first.returncode == -number
    assert "repeat the same command to resume" in log
    assert "Traceback" not in log
    assert "\x1b" not in log
    assert "resuming, 3 of 24 already done" in cli(*COMMAND)[2]
    assert_same_datasets("out.h5", unbroken)


@pytest.mark.long
@pytest.mark.parametrize("limit", [2_000, 60_000])
def test_a_full_disk_gets_a_clear_error(limit, unbroken, cli):
    shrink = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    finished = python("-c", INTERRUPTED, *SAVING, 1, shrink, *COMMAND, "--quiet")
    assert finished.returncode == 1
    assert finished.stderr.startswith("sweep: out.h5: writing failed")
    assert finished.stderr.count("\n") == 1
    assert not Path("out.h5").exists()
    assert cli(*COMMAND)[0] == 0
    assert_same_datasets("out.h5", unbroken)


def test_an_unwritable_folder_is_refused_before_any_computing(donation, cli, computed):
    status, _, message = cli("run", donation, "-o", donation / "out.h5")
    assert status == 2
    assert "cannot write in this folder" in message
    assert not computed
    assert cli("run", donation, "-o", os.devnull, "--force")[0] == 2
