"""What happens in a Dask worker: running one task, and freeing memory once no more come.

A job that is killed cannot tell its workers anything. So a task itself watches whether Dask has
cancelled it, and a worker empties its caches when it has been idle for a while.
"""

import gc
import itertools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import get_worker

from sweep import caches, kernels, resuming, stopping, tuning
from sweep.engine.devices import find_devices, run_on
from sweep.engine.tasks import Finished, Task, Unfinished

_IDLE_SECONDS = 10

_task_numbers = itertools.count()


def run_task(task: Task, device: str, spare_threads: int) -> Finished | Unfinished:
    """Run a task on the next device, with up to `spare_threads` threads if the worker has them.

    A long task returns unfinished when it is due to be saved, and the job then sends it again.
    """
    worker = get_worker()
    record = worker.state.tasks[worker.get_current_task()]
    # JAX would otherwise claim most of a GPU's memory, which other workers may share.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    with tuning.xla_threads(worker.state.nthreads):
        devices = find_devices(device)
    is_due = threading.Event()
    with (
        _activity.task(),
        kernels.thread_limit(min(spare_threads, worker.state.nthreads)),
        stopping.when(lambda: is_due.is_set() or record.state == "cancelled"),
        resuming.recording(task.snapshot, lambda _: is_due.set()) as recorder,
    ):
        try:
            return run_on(devices[next(_task_numbers) % len(devices)], task)
        except stopping.Stopped:
            return Unfinished(task.name, recorder.snapshot)


class _Activity:
    """Counts the running tasks, and empties the caches when there have been none for a while."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._timer: threading.Timer | None = None

    @contextmanager
    def task(self) -> Iterator[None]:
        with self._lock:
            self._running += 1
            if self._timer is not None:
                self._timer.cancel()
        try:
            yield
        finally:
            with self._lock:
                self._running -= 1
                if self._running == 0:
                    self._timer = threading.Timer(_IDLE_SECONDS, self._free_memory)
                    self._timer.daemon = True
                    self._timer.start()

    def _free_memory(self) -> None:
        with self._lock:
            if self._running == 0:
                caches.clear_all()
                gc.collect()  # A search refers to itself, and an idle process may never collect.
                tuning.return_spare_memory()


_activity = _Activity()
