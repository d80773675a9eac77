"""Long searches on several cores and workers, and machines that let a job down."""

import errno
import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray

import sweep
from sweep.cores import cores
from sweep.engine import local, lock, reader
from sweep.engine.cluster import ClusterWorkers
from sweep.engine.tasks import Task
from sweep.progress import Progress
from tests.engine.test_result_file import read_whole
from tests.helpers import CONFIGS, assert_same_datasets, python

SEARCH = {
    "game": "donation",
    "strategies": "memory-two",
    "epsilon": 0.01,
    "grid": {"b": {"min": 1, "max": 6, "points": 20}, "c": 1},
}
# With no __main__ guard. It enlists a helper at once, and stops after 12 tasks of the search.
SCRIPT = """
import json, pathlib, sys, time
import sweep
from sweep.engine import checkpoint, local
print("imported", flush=True)
local._SECONDS_BEFORE_ESTIMATE, local.SECONDS_PER_HELPER, encode = -1, 1e-9, checkpoint._encode
def pausing(arrays):
    if len(list(pathlib.Path("out.h5.partial").glob("search-*"))) == 12:
        print("paused", flush=True)
        time.sleep(200)
    return encode(arrays)
checkpoint._encode = pausing
sweep.run(json.loads(sys.argv[1]), "out.h5", quiet=True)
"""
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def unbroken(run):
    return run(SEARCH).path


def saved():
    return {path.stem for path in Path("out.h5.partial").glob("*.task")}


def test_a_killed_search_resumes_and_leaves_no_process(unbroken, monkeypatch):
    Path("script.py").write_text(SCRIPT)
    command, environment = (
        [sys.executable, "script.py", json.dumps(SEARCH)],
        os.environ | {"SWEEP_THREADS": "2"},
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as first:
        try:
            assert [first.stdout.readline() for _ in range(2)] == ["imported\n", "paused\n"]
            (helper,) = psutil.Process(first.pid).children()
            assert (
                helper.environ()["CUDA_VISIBLE_DEVICES"],
                helper.environ()["JAX_PLATFORMS"],
            ) == ("", "cpu")
        finally:
            first.kill()
        deadline = time.monotonic() + 30
        while helper.is_running() and helper.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    finished, names, real = saved(), [], local.run_on
    monkeypatch.setenv("SWEEP_THREADS", "1")
    monkeypatch.setattr(local, "run_on", lambda on, task: names.append(task.name) or real(on, task))
    sweep.run(SEARCH, "out.h5", quiet=True)
    assert sum(name.startswith("search") for name in finished) == 12
    assert any(name.startswith("search") for name in names)
    assert not finished & set(names)
    assert_same_datasets("out.h5", unbroken)


def test_helpers_share_a_long_search_and_no_short_one(unbroken, run, monkeypatch):
    helped, real = [], local.HelperProcess.run
    monkeypatch.setenv("SWEEP_THREADS", "3")
    monkeypatch.setattr(
        local.HelperProcess, "run", lambda *given: helped.append(given[0]) or real(*given)
    )
    run("donation-memory-one")
    assert not helped
    monkeypatch.setattr(local, "_SECONDS_BEFORE_ESTIMATE", -1)
    monkeypatch.setattr(local, "SECONDS_PER_HELPER", 1e-9)
    assert_same_datasets(run(SEARCH).path, unbroken)
    assert len(set(helped)) == 2
    assert not [each for each in psutil.Process().children() if "serve()" in str(each.cmdline())]


def test_a_fault_in_a_helper_keeps_its_cause():
    helper = local.HelperProcess()
    with pytest.raises(RuntimeError, match="TypeError: divmod expected"):
        helper.run(Task("faulty", divmod), print)
    with pytest.raises(sweep.RunError, match="ended early"):
        helper.run(Task("fatal", os.abort), print)
    helper.close()


@pytest.mark.long
def test_two_dask_workers_share_one_search_and_the_payoffs(unbroken):
    from distributed import Client, LocalCluster, get_task_stream

    def preallocation():
        return os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE")

    listed = {"class": "unconditional", "strategies": [[f"{n}/999"] for n in range(1000)]}
    payoffs = SEARCH | listed | {"stability": "none", "payoffs": {}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        with get_task_stream(client) as stream:
            sweep.run(SEARCH, "out.h5", scheduler=cluster.scheduler_address, quiet=True)
            sweep.run(payoffs, "pairs.h5", scheduler=cluster.scheduler_address)
        assert set(client.run(preallocation).values()) == {"false"}
        # A fault of ours is not the cluster's.
        with pytest.raises(TypeError, match="divmod expected"):
            list(ClusterWorkers(client, "", "cpu", Progress()).run([Task("faulty", divmod)]))
    for kind in ("search", "payoffs"):
        assert len({each["worker"] for each in stream.data if each["key"].startswith(kind)}) == 2
    assert_same_datasets("out.h5", unbroken)


@pytest.mark.long
def test_losing_the_last_worker_and_then_the_scheduler_takes_a_line_each(donation):
    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    command = [
        sys.executable,
        "-m",
        "sweep",
        "run",
        CONFIGS / "basins.toml",
        "--scheduler",
        address,
    ]
    processes = [dask("scheduler", "--port", str(port)), dask("worker", address, "--no-nanny")]
    try:
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        processes.append(job := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        watchdog = threading.Timer(120, job.kill)
        watchdog.start()
        assert any(line.startswith("Screening") for line in job.stderr)
        processes[1].kill()
        assert any("has no workers; waiting" in line for line in job.stderr)
        processes[0].kill()
        (last,) = job.stderr.readlines()
        assert (job.wait(), last.startswith("sweep: lost the Dask scheduler")) == (1, True)
        watchdog.cancel()
    finally:
        for each in processes:
            each.kill()
            each.wait()


def test_a_file_system_without_locks_resumes_under_any_host_name(donation, cli, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    stop = (
        "import errno, fcntl, os, signal, sweep.cli, sweep.engine.workspace as w\n"
        "def flock(*_): raise OSError(errno.ENOSYS, '')\n"
        "fcntl.flock = flock; w.Workspace.publish = lambda _: os.kill(os.getpid(), "
        "signal.SIGTERM)\nsweep.cli.main()"
    )
    assert python("-c", stop, "run", donation, "-o", "out.h5").returncode == -signal.SIGTERM
    Path("out.h5.partial/lock").write_text("4242\nanother-host\n")  # as release 1.0 left it
    monkeypatch.setattr(fcntl, "flock", unsupported)
    status, _, message = cli("run", donation, "-o", "out.h5")
    assert (status, "has no locks" in message, "resuming" in message) == (0, True, True)
    assert not Path("out.h5.partial").exists()


def test_on_windows_the_lock_is_closed_before_it_is_removed(monkeypatch):
    held, order = lock.Lock(Path("lock")), []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os, "close", lambda _: order.append("close"))
        patch.setattr(Path, "unlink", lambda *_, **__: order.append("remove"))
        held.release(remove=True)
    assert order == ["close", "remove"]


def test_the_main_path_needs_no_call_that_other_systems_lack(donation, monkeypatch):
    for name in ("sched_getaffinity", "fork", "getuid", "killpg", "setsid"):
        monkeypatch.delattr(os, name)
    assert sweep.run(donation, quiet=True).ess("WSLS").any()


def test_every_core_is_used_unless_told_otherwise(monkeypatch):
    monkeypatch.delenv("SWEEP_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert cores() == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "24")
    assert cores() == 24
    monkeypatch.setenv("SWEEP_THREADS", "100")
    assert cores() == 100
    monkeypatch.setenv("SWEEP_THREADS", "many")
    with pytest.raises(sweep.InputError, match="SWEEP_THREADS must be"):
        cores()


def test_a_platform_that_fails_to_start_is_named_and_spares_the_cpu(donation):
    script = (
        "import sys, sweep\n"
        "try: sweep.run(sys.argv[1], quiet=True)\n"
        "except sweep.InputError as error: print(error)\n"
        "print(sweep.run(sys.argv[1], device='cpu', quiet=True).strategies[0])"
    )
    finished = python("-c", script, donation, env=os.environ | {"JAX_PLATFORMS": "cuda"})
    complaint, found = finished.stdout.splitlines()
    assert "JAX cannot start (JAX_PLATFORMS is cuda" in complaint
    assert found == "WSLS"


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_result_that_xarray_saved_again_opens(everything, engine):
    with xarray.open_dataset(everything.path, engine=engine) as data:
        data.to_netcdf("again.nc", engine=engine)
    np.testing.assert_equal(read_whole("again.nc"), read_whole(everything.path))


def test_a_fault_while_reading_keeps_its_cause(everything, monkeypatch):
    monkeypatch.setattr(reader, "table_digest", lambda _: {}["a bug"])
    with pytest.raises(sweep.InputError) as caught:
        sweep.load(everything.path)
    assert repr(caught.value.__cause__) == "KeyError('a bug')"
