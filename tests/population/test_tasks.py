"""However the work is cut up or interrupted, the result is the same to the last bit."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.engine import local
from sweep.population.finite.method import RareMutationChain
from tests.helpers import datasets, python
from tests.population.jobs import MAP, RESOURCE

pytestmark = pytest.mark.long

KILLED_ON_TWO_DEVICES = """
import json, os, signal, sys, jax
jax.config.update("jax_num_cpu_devices", 2)
import sweep
from sweep.engine import local
from sweep.population.finite.method import RareMutationChain
RareMutationChain.points_per_tile = lambda self: 16
used, real = [], local.run_on
def noted(device, task):
    if task.name.startswith("population") and len(used) == 30:
        print(sorted(set(used)), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    if task.name.startswith("population"):
        used.append(device.id)
    return real(device, task)
local.run_on = noted
sweep.run(json.loads(sys.argv[1]), "out.h5", device="cpu")
"""


def assert_same(first, second):
    def values(path):
        return {name: each for name, each in datasets(path).items() if "chunk" not in name}

    np.testing.assert_equal(values(first), values(second))


def test_devices_tiles_and_a_kill(run, monkeypatch):
    job = MAP | {"epsilon": 0.01, "stability": "none", "population": {"size": 100}}
    unbroken = run(job)
    finished = python("-c", KILLED_ON_TWO_DEVICES, json.dumps(job))
    assert finished.returncode == -signal.SIGKILL
    assert finished.stdout.startswith("[0, 1]")
    assert len(list(Path("out.h5.partial").glob("population*.task"))) > 15

    computed, real = [], local.run_on

    def counted(device, task):
        computed.append(task.name)
        return real(device, task)

    monkeypatch.setattr(local, "run_on", counted)
    monkeypatch.setattr(RareMutationChain, "points_per_tile", lambda self: 16)
    assert_same(sweep.run(job, "out.h5", quiet=True), unbroken)
    assert 0 < len(computed) < 40 - 15


def test_dask(donation_map):
    from distributed import LocalCluster

    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", **loopback
    ) as cluster:
        result = sweep.run(MAP, "out.h5", scheduler=cluster.scheduler_address, quiet=True)
    assert_same(result, donation_map)


def test_tiles_of_many_strategies(run, monkeypatch):
    job = RESOURCE | {"population": {"size": 100}}
    job["grid"] = job["grid"] | {"selection": [0.1, 10, 1e5], "delta": [0.5, 0.9]}
    whole = run(job)
    monkeypatch.setattr(RareMutationChain, "points_per_tile", lambda self: 2)
    assert_same(run(job), whole)
    assert sweep.verify(whole, quiet=True)["ok"]
