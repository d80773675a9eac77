"""How much memory a job has, what --dry-run counts, and that a job keeps within it."""

import threading
import time
from pathlib import Path

import pytest

import sweep
from sweep import kernels
from sweep.commands import estimate
from sweep.commands.source import read_job
from sweep.engine import local, memory
from sweep.engine.devices import find_devices
from sweep.engine.memory import Allowance
from sweep.engine.processes import HELPER_BYTES
from sweep.engine.tasks import Task
from tests.engine.test_long_tasks import SEARCH
from tests.helpers import CONFIGS

GIB = 2**30
LONG_SEARCH = SEARCH | {"game": "crowdsourcing", "strategies": "memory-one", "epsilon": [0.01, 0.1]}
LONG_SEARCH["grid"] = {"d": {"min": 0, "max": 1, "points": 8}, "q": 0.2}

V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"


@pytest.mark.parametrize(
    ("files", "slurm", "gibibytes"),
    [
        ({}, {}, 64),
        ({}, {"MEM_PER_NODE": "8192"}, 8),
        ({}, {"MEM_PER_NODE": "0"}, 64),
        ({}, {"MEM_PER_CPU": "2048", "CPUS_PER_TASK": "3", "CPUS_ON_NODE": "6"}, 6),
        ({}, {"MEM_PER_CPU": "2048", "CPUS_ON_NODE": "6"}, 12),
        (
            {
                "proc/self/cgroup": "0::/slurm/job_7/step_0",
                f"{V2}/slurm/job_7/step_0/memory.max": "max",
                f"{V2}/slurm/job_7/memory.max": 16 * GIB,
                f"{V2}/slurm/job_7/memory.stat": f"anon {2 * GIB}\nfile {9 * GIB}\nshmem {GIB}",
            },
            {"MEM_PER_NODE": "16384"},
            13,
        ),
        ({"proc/self/cgroup": "0::/", f"{V2}/memory.high": 3 * GIB}, {}, 3),
        (
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/1f",
                f"{V1}/other/memory.limit_in_bytes": GIB,
                f"{V1}/memory.limit_in_bytes": 5 * GIB,
                f"{V1}/memory.stat": f"total_cache {3 * GIB}\ntotal_rss {GIB}",
            },
            {},
            4,
        ),
    ],
)
def test_the_least_limit_counts(files, slurm, gibibytes, monkeypatch):
    meminfo = f"MemTotal: {128 * 2**20} kB\nMemAvailable:   {64 * 2**20} kB"
    for name, text in ({"proc/meminfo": meminfo} | files).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_ROOT", Path())
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_PER_TASK", "CPUS_ON_NODE"):
        monkeypatch.setenv(f"SLURM_{name}", slurm.get(name, ""))
    assert memory.available_memory() == gibibytes * GIB


@pytest.fixture
def machine(monkeypatch):
    def machine(cores, gigabytes):
        monkeypatch.setenv("SWEEP_THREADS", str(cores))
        monkeypatch.setattr(estimate, "available_memory", lambda: gigabytes * 1e9)

    return machine


def dry_run(job):
    return sweep.run(job, "out.h5", dry_run=True)


def test_a_dry_run_counts_the_helpers(machine):
    machine(1, 1000)
    alone = dry_run(LONG_SEARCH)
    machine(8, 1000)
    helped = dry_run(LONG_SEARCH)
    assert helped.memory - alone.memory == 7 * HELPER_BYTES
    assert "7 helpers" in str(helped)
    machine(128, 1000)
    assert dry_run(SEARCH).memory < alone.memory + 2 * HELPER_BYTES  # a short search has few


@pytest.mark.parametrize("job", [LONG_SEARCH, CONFIGS / "population-crowdsourcing.toml"])
def test_a_job_is_fitted_into_the_memory(job, machine):
    machine(128, 1000)
    free = dry_run(job)
    machine(128, 4)
    fitted = dry_run(job)
    assert 3e9 < fitted.memory < 4e9 < free.memory
    assert fitted.seconds > free.seconds
    assert "Only 4.0 GB of memory is available" in str(fitted)
    assert "Only" not in str(free)


def test_a_job_short_of_memory_warns_and_starts_no_helper(machine, monkeypatch, capsys):
    machine(128, 0.5)
    assert estimate.needs_of(read_job(SEARCH, ())).allowance.helpers == 0
    monkeypatch.setattr(local, "_SECONDS_BEFORE_ESTIMATE", -1)
    monkeypatch.setattr(local, "SECONDS_PER_HELPER", 1e-9)
    monkeypatch.setattr(local, "HelperProcess", lambda: pytest.fail("a helper was started"))
    assert sweep.run(SEARCH, "out.h5", quiet=True).strategies
    assert "even on one core" in capsys.readouterr().err


def test_the_tasks_that_fit_share_all_the_cores(machine):
    machine(12, 1000)
    seen = set()

    def note():
        seen.add((threading.get_ident(), kernels.thread_count()))
        time.sleep(0.02)
        return []

    workers = local.LocalWorkers(find_devices("cpu"), Allowance(tasks=3, helpers=0))
    list(workers.run([Task(str(n), note) for n in range(24)]))
    assert len(seen) <= 3
    assert {threads for _, threads in seen} == {4}
