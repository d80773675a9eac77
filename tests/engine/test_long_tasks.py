"""A long task is saved on the way, resumes to the same bits, and stops when it is interrupted."""

import itertools
import signal
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep import kernels, resuming, stopping
from sweep.engine.checkpoint import Run
from sweep.engine.devices import find_devices
from sweep.engine.local import LocalWorkers
from sweep.engine.processes import HelperProcess
from sweep.engine.tasks import Task
from sweep.population.finite.algorithms import Algorithm
from sweep.population.replicator import active_set
from sweep.progress import Progress
from tests.helpers import EVERYTHING, assert_same_datasets
from tests.population.jobs import CYCLING, FIXED

SIMULATION = FIXED | {
    "grid": {"b": {"min": 1, "max": 5, "points": 6}, "c": 1},
    "population": {"size": 20, "steps": 60_000},
}
SEARCH = FIXED | {"stability": "ess", "grid": {"b": {"min": 1, "max": 6, "points": 8}, "c": 1}}
del SEARCH["population"]
BASINS = {key: EVERYTHING[key] for key in ("game", "strategies", "grid", "basins")} | {
    "epsilon": 0.01
}
MANY_STRATEGIES = FIXED | {
    "grid": {"b": [2, 3], "c": 1, "delta": [0.9, 0.95]},
    "population": {"size": "infinite", "time": 600},
}


def with_active_sets(monkeypatch):
    """Treat 32 strategies as a large game, with an equation for each delta."""
    for module in ("integrator", "averages", "solver"):
        monkeypatch.setattr(f"sweep.population.replicator.{module}.LARGE_GAME", 8)
    monkeypatch.setattr("sweep.population.replicator.solver._MOST_STRATEGIES_FOR_LANE_MATRICES", 8)
    monkeypatch.setattr(active_set, "_SIZES", (16,))


def with_elimination(monkeypatch):
    """Treat 32 strategies as many, and trust no iteration."""
    monkeypatch.setattr(
        "sweep.population.finite.solver.choose_algorithm", lambda _: Algorithm.ITERATION
    )
    monkeypatch.setattr("sweep.population.finite.many_strategies.LARGEST_BOUND", -1)


def with_small_batches(monkeypatch):
    monkeypatch.setattr("sweep.basins.orbits._ORBITS_PER_BATCH", 2**10)


@pytest.fixture
def interrupt(monkeypatch):
    """Save at every chance, and press Ctrl-C after every so many snapshots. Return their list."""

    save = Run._save_snapshot

    def interrupt(every, kind=""):
        snapshots = []

        def save_and_interrupt(self, task):
            save(self, task)
            if task.name.startswith(kind):
                snapshots.append(task)
                if len(snapshots) % every == 0:
                    signal.raise_signal(signal.SIGINT)

        monkeypatch.setattr(resuming, "_SECONDS_BETWEEN_REPORTS", 0)
        monkeypatch.setattr(Run, "_save_snapshot", save_and_interrupt)
        return snapshots

    return interrupt


@pytest.mark.long
@pytest.mark.parametrize(
    ("job", "prepare", "kind", "path"),
    [
        (CYCLING, None, "population", "/twin/second half/"),
        (MANY_STRATEGIES, with_active_sets, "population", "/lane 1/"),
        (
            MANY_STRATEGIES | {"population": {"size": 100}},
            with_elimination,
            "population",
            "/point 1/",
        ),
        (SIMULATION, None, "population", "/"),
        (BASINS, with_small_batches, "basins", "/games from 16/"),
        (SEARCH, None, "search", "/1/"),
    ],
    ids=["cycles", "active sets", "elimination", "simulation", "basins", "search"],
)
def test_a_job_that_is_stopped_again_and_again_gives_the_same_bits(
    job, prepare, kind, path, run, interrupt, monkeypatch, capsys
):
    if prepare:
        prepare(monkeypatch)
    unbroken = run(job)
    snapshots = interrupt(every=2, kind=kind)
    monkeypatch.setenv("SWEEP_THREADS", "1")
    monkeypatch.setattr(kernels, "steps_per_call", lambda _: itertools.cycle([7, 100]))
    stops = 0
    while not Path("out.h5").exists():
        try:
            sweep.run(job, "out.h5")
        except KeyboardInterrupt:
            stops += 1
        assert stops < 100, "tasks start again from their beginning"
    assert_same_datasets("out.h5", unbroken.path)
    assert any(path in each for task in snapshots for each in task.snapshot)
    assert "already done and 1 begun" in capsys.readouterr().err
    assert not Path("out.h5.partial").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("job", "changes"),
    [(CYCLING, {"population.time": 1e6}), (SIMULATION, {"population.steps": 1e11})],
    ids=["cycles", "simulation"],
)
def test_ctrl_c_stops_tasks_that_would_take_hours(job, changes, interrupt):
    interrupt(every=3)
    before = set(threading.enumerate())
    # The traceback stays alive, as it does in a notebook.
    with pytest.raises(KeyboardInterrupt) as caught:
        sweep.run(job, "out.h5", set=changes, quiet=True)
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()
    assert caught.traceback


def test_the_exact_search_can_be_stopped():
    with stopping.when(lambda: True), pytest.raises(stopping.Stopped):
        sweep.explain(SEARCH, {"b": 3})


def test_an_error_in_one_thread_stops_the_others():
    has_begun, was_stopped = threading.Event(), threading.Event()

    def work(is_faulty):
        if is_faulty:
            has_begun.wait(20)
            raise ZeroDivisionError
        has_begun.set()
        with pytest.raises(stopping.Stopped):
            for _ in range(2000):
                was_stopped.wait(0.01)
                stopping.check()
        was_stopped.set()

    with kernels.thread_limit(2), pytest.raises(ZeroDivisionError):
        list(kernels.concurrent_map(work, [True, False]))
    assert was_stopped.is_set()


def squares(computed):
    """A task of four parts, which notes those that it computes."""
    resuming._SECONDS_BETWEEN_REPORTS = 0  # which a helper process must be told too

    def square(n):
        computed.append(n)
        return [np.array(n * n)]

    parts = [resuming.once(str(n), 1 / 4, partial(square, n))[0] for n in range(4)]
    return [np.array(parts), np.array(computed)]


@pytest.mark.parametrize("damage", [b"", b"?"])
def test_only_an_intact_snapshot_is_resumed(damage, interrupt):
    def complete():
        run = Run(Path(), "job", LocalWorkers(find_devices("cpu")), Progress(quiet=True))
        run.complete([Task("squares", partial(squares, []))], "Squares")
        return [each.tolist() for each in run.read("squares")]

    snapshots = interrupt(every=2)
    with pytest.raises(KeyboardInterrupt):
        complete()
    assert resuming.fraction_done(snapshots[-1].snapshot) == 1 / 2
    with Path("squares.unfinished.task").open("ab") as file:
        file.write(damage)
    interrupt(every=100)
    assert complete() == [[0, 1, 4, 9], [0, 1, 2, 3] if damage else [2, 3]]
    assert [path.name for path in Path().iterdir()] == ["squares.task"]


def test_a_helper_process_reports_snapshots_and_resumes_from_one():
    helper, snapshots = HelperProcess(), []
    task = Task("squares", partial(squares, []))
    try:
        helper.run(task, snapshots.append)
        result, computed = helper.run(task._replace(snapshot=snapshots[2]), lambda _: None).arrays
    finally:
        helper.close()
    assert list(map(resuming.fraction_done, snapshots)) == [0.25, 0.5, 0.75, 1]
    assert (result.tolist(), computed.tolist()) == ([0, 1, 4, 9], [3])
