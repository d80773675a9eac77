"""A Dask worker with one thread, in a process of its own."""

import time
from pathlib import Path

import pytest

import sweep
from sweep import kernels, resuming
from sweep.engine import cluster_worker
from sweep.engine.checkpoint import Run
from sweep.engine.cluster import ClusterWorkers
from sweep.engine.tasks import Task
from sweep.population import payoffs
from sweep.progress import Progress
from tests.engine.test_batch import LOOPBACK
from tests.helpers import assert_same_datasets
from tests.population.jobs import CYCLING

pytestmark = pytest.mark.long


def set_times(between_reports, idle):
    resuming._SECONDS_BETWEEN_REPORTS = between_reports
    cluster_worker._IDLE_SECONDS = idle


def cached_tensors():
    return len(payoffs._device_cache)


def running_tasks():
    return cluster_worker._activity._running


def threads_of_a_task():
    """Return how many threads sweep would use, and how many XLA has for a matrix product."""
    names = [path.read_text() for path in Path("/proc/self/task").glob("*/comm")]
    return [kernels.thread_count(), sum("XLAEigen" in name for name in names)]


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def on_worker(client, function):
    (value,) = client.run(function).values()
    return value


def wait_for_zero(client, function):
    deadline = time.monotonic() + 30
    while on_worker(client, function):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_long_task_comes_back_to_be_saved_and_its_tensors_are_freed(client, run, monkeypatch):
    client.run(set_times, 0, 2)
    held, save = [], Run._save_snapshot

    def save_and_look(self, task):
        held.append(on_worker(client, cached_tensors))
        save(self, task)

    monkeypatch.setattr(Run, "_save_snapshot", save_and_look)
    sweep.run(CYCLING, "out.h5", scheduler=client.scheduler.address, quiet=True)
    assert len(held) > 4
    assert max(held) > 0
    wait_for_zero(client, cached_tensors)
    assert_same_datasets("out.h5", run(CYCLING).path)


def test_a_task_stops_when_its_job_is_interrupted(client, monkeypatch):
    client.run(set_times, 3600, 0)

    def interrupt_once_it_runs(*_):
        if on_worker(client, cached_tensors):
            raise KeyboardInterrupt

    monkeypatch.setattr("sweep.progress.Step.update", interrupt_once_it_runs)
    wait_for_zero(client, cached_tensors)
    with pytest.raises(KeyboardInterrupt):
        address = client.scheduler.address
        sweep.run(CYCLING, "out.h5", set={"population.time": 1e6}, scheduler=address, quiet=True)
    wait_for_zero(client, running_tasks)
    wait_for_zero(client, cached_tensors)


def test_a_worker_with_one_thread_uses_one(client):
    events = ClusterWorkers(client, "", "cpu", Progress()).run([Task("count", threads_of_a_task)])
    assert list(filter(None, events)) == [("count", [1, 1])]
