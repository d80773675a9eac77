import importlib
import json
import os
import pkgutil
import signal
import socket

import jax
import numpy as np
import pytest

import sweep
from sweep import kernels, tuning
from sweep.engine import checkpoint
from tests.helpers import EVERYTHING, assert_same_datasets, python
from tests.population.finite import test_many_strategies as many
from tests.population.jobs import FIXED

pytestmark = pytest.mark.long

TILED = {
    **EVERYTHING,
    "epsilon": 0.01,
    "grid": {
        "T": {"min": 1.1, "max": 3, "points": 36},
        "S": {"min": -2, "max": 0, "points": 600},
        "R": 1,
        "P": 0,
    },
}

MEMORIES = {
    "game": "donation",
    "strategies": ["reactive", "TF2T", "generous", "grudge"],
    "rounds": 6,
    "epsilon": 0.01,
    "grid": {"b": [2, 3, 5], "g": {"min": 0, "max": 1, "points": 3}, "c": 1},
    "names": {
        "generous": "C | 1 g 1 g",
        "grudge": {
            "start": "calm",
            "states": {
                "calm": {"play": "C", "next": {"C": "calm", "D": "angry"}},
                "angry": {"play": "D", "next": "angry"},
            },
        },
    },
    "payoffs": {"g": 0.5},
    "population": {"size": 20},
}

UNOPTIMISED = {"xla_backend_optimization_level": 0}

ON_THREE_DEVICES = """
import json, sys, jax
jax.config.update("jax_num_cpu_devices", 3)
import sweep, sweep.basins.replicator as replicator
used, real = set(), replicator.advance._for_cpu
def noted(*arrays, **static):
    result = real(*arrays, **static)
    used.update(device.id for device in result[1].devices())
    return result
replicator.advance._for_cpu = noted
sweep.run(json.loads(sys.argv[1]), "out.h5", device="cpu")
print(sorted(used))
"""


@pytest.fixture(scope="module")
def one_device(run):
    return run(TILED).path


@pytest.fixture(scope="module")
def memories(run):
    return run(MEMORIES).path


def test_machines_on_several_devices(memories):
    finished = python("-c", ON_THREE_DEVICES, json.dumps(MEMORIES))
    assert finished.returncode == 0, finished.stderr
    assert_same_datasets("out.h5", memories)


def test_several_devices_all_take_tiles_and_agree(one_device):
    finished = python("-c", ON_THREE_DEVICES, json.dumps(TILED))
    assert finished.stdout == "[0, 1, 2]\n", finished.stderr
    assert_same_datasets("out.h5", one_device)


def test_block_sizes_change_no_result(one_device, run, monkeypatch):
    monkeypatch.setenv("SWEEP_BLOCK_SCALE", "0.25")
    assert_same_datasets(run(TILED).path, one_device)


def test_dask_workers_agree_though_one_is_killed(one_device, memories, monkeypatch):
    from distributed import Client, LocalCluster

    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        with Client(cluster, set_as_default=False) as client:
            victim = min(client.run(os.getpid).values())
        sweep.run(MEMORIES, "memories.h5", scheduler=cluster.scheduler_address, quiet=True)
        assert_same_datasets("memories.h5", memories)
        saves, encode = [], checkpoint._encode

        def kill_midway(arrays):
            saves.append(0)
            if len(saves) == 12:
                os.kill(victim, signal.SIGKILL)
            return encode(arrays)

        monkeypatch.setattr(checkpoint, "_encode", kill_midway)
        monkeypatch.setattr("sweep.stability.tasks.Labeller", None)  # nothing is labelled here
        sweep.run(TILED, "out.h5", scheduler=cluster.scheduler_address, quiet=True)
        assert len(saves) > 20
        with pytest.raises(sweep.InputError, match="finds no GPU"):
            sweep.run(TILED, "gpu.h5", scheduler=cluster.scheduler_address, device="gpu")
    assert_same_datasets("out.h5", one_device)


def test_a_scheduler_that_does_not_answer(donation, cli, monkeypatch):
    monkeypatch.setattr("sweep.engine.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, message = cli(
            "run", donation, "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}"
        )
    assert status == 2
    assert "no Dask scheduler answers" in message


def test_every_kernel_lowers_for_cuda(run, monkeypatch):
    calls, compiled = {}, {}

    def noted(kernel, *arrays, **static):
        """Only the calls matter here, so kernels are compiled in haste."""
        with jax.enable_x64(True):
            key = kernel, str(jax.tree.map(jax.typeof, arrays)), str(static)
            calls[key] = kernel, arrays, static
            if key not in compiled:
                lowered = kernel.jitted.lower(*arrays, **static)
                compiled[key] = lowered.compile(tuning.CPU_COMPILER_OPTIONS | UNOPTIMISED)
            return jax.tree.map(np.asarray, compiled[key](*arrays))

    monkeypatch.setattr(kernels.Kernel, "__call__", noted)
    run(EVERYTHING)
    for epsilon in (0, 0.01):
        sweep.pair_payoffs("donation", ["TFT", [1, 0.5, 1, 0.5]], epsilon)
        sweep.pair_payoffs("crowdsourcing", "reactive", epsilon, opponents=[0])
    for play in ({"epsilon": 0}, {"rounds": 2}, {"rounds": 10**6}):  # each method of `sparse`
        sweep.pair_payoffs("donation", ["TFT", "TF2T"], **play)
    for strategies, mutants in ((["TFT", "TF2T"], "pure"), ("reactive-three", "uniform")):
        simulation = {"size": 10, "steps": 100, "mutants": mutants}
        run(FIXED | {"strategies": strategies, "names": {}, "population": simulation})
    run("population-donation", grid__b=3, grid__selection=1, population__invasion={})
    sweep.abundance(np.eye(2))
    tied = {"game": [[0.1, 0], [0, 0.1]], "strategies": "one-shot", "stability": "none"}
    run(tied | {"population": {"size": 100, "selection": 1e8}})  # which needs an enclosure
    run(FIXED | {"population": {"size": 10, "steps": 100, "mutants": "arcsine"}})
    for module in ("integrator", "averages", "solver"):
        monkeypatch.setattr(f"sweep.population.replicator.{module}.LARGE_GAME", 8)
    for mutation in (0, 1000):  # the one thins out, and the other is stiff
        run(
            FIXED | {"population": {"size": "infinite", "time": 100, "mutation": mutation}},
            grid__b=[3],
        )
    many.by_iteration_or_elimination(many.population_of_copies(np.eye(2), [143, 100], 20)[0])

    names = (module.name for module in pkgutil.walk_packages(sweep.__path__, "sweep."))
    modules = [importlib.import_module(name) for name in names if name != "sweep.__main__"]
    defined = {
        x for module in modules for x in vars(module).values() if isinstance(x, kernels.Kernel)
    }
    called = {kernel for kernel, *_ in calls.values()}
    assert [kernel.function.__name__ for kernel in defined ^ called] == []
    with jax.enable_x64(True):
        for kernel, arrays, static in calls.values():
            lowered = jax.export.export(kernel.jitted, platforms=["cuda"])(*arrays, **static)
            assert "xf64>" in lowered.mlir_module()
            assert "xf32>" not in lowered.mlir_module()


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="this machine has an accelerator")
def test_asking_for_a_missing_gpu(donation, cli):
    status, _, message = cli("run", donation, "--device", "gpu")
    assert status == 2
    assert "finds no GPU" in message


def test_running_out_of_device_memory_says_what_to_change():
    greedy = kernels.Kernel(lambda x: jax.numpy.broadcast_to(x, (2**25, 2**25)))
    with pytest.raises(sweep.RunError, match=r"ran out of memory\. Set SWEEP_BLOCK_SCALE="):
        greedy(1.0)
