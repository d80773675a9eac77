"""Running tasks through Dask distributed. Results come back here, so workers need no disk."""

import itertools
import logging
import os
import queue
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from sweep._version import __version__
from sweep.engine.tasks import Finished, Task
from sweep.errors import InputError, RunError
from sweep.progress import Progress

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 10
_POLL_SECONDS = 2
_turns = itertools.count()


def _work(version: str, device: str, task: Task) -> Finished:
    """Runs on a worker. Checking here covers workers that join late."""
    if version != __version__:
        raise RunError(f"a worker has sweep {__version__}. Install {version} on every machine.")
    # JAX would otherwise claim most of a GPU's memory, which other workers may share.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    from sweep.engine.devices import find_devices, run_on

    devices = find_devices(device)
    return run_on(devices[next(_turns) % len(devices)], task)


class _Call:
    """Dask looks inside tuples and partials for tasks of its own. It leaves this alone."""

    def __init__(self, device: str, task: Task) -> None:
        self._arguments = __version__, device, task

    def __call__(self) -> Finished:
        return _work(*self._arguments)


class ClusterWorkers:
    def __init__(self, client: "Client", address: str, device: str, progress: Progress) -> None:
        self.description = f"dask workers ({device})"
        self._client = client
        self._address = address
        self._device = device
        self._progress = progress
        self._threads: int | None = None

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Iterator[Finished]:
        waiting, running = iter(tasks), set["Future[Finished]"]()
        finished: queue.SimpleQueue[Future[Finished]] = queue.SimpleQueue()
        for done in range(len(tasks)):
            if done % 32 == 0:  # workers come and go
                self._count_workers()
            for task in itertools.islice(waiting, max(0, 4 * (self._threads or 2) - len(running))):
                with self._talking():
                    key = f"{task.name}-{uuid.uuid4().hex}"
                    running.add(future := self._client.submit(_Call(self._device, task), key=key))
                    future.add_done_callback(finished.put)
            running.remove(future := self._next(finished))
            yield self._result(future)

    def _next(self, finished: "queue.SimpleQueue[Future[Finished]]") -> "Future[Finished]":
        while True:
            with suppress(queue.Empty):
                return finished.get(timeout=_POLL_SECONDS)
            self._count_workers()

    def _count_workers(self) -> None:
        with self._talking():
            if self._client.status != "running":
                raise ConnectionError
            threads = sum(self._client.nthreads().values())
        if not threads and self._threads != 0:
            self._progress.warn(
                f"The scheduler at {self._address} has no workers; waiting for one."
            )
        self._threads = threads

    def _result(self, future: "Future[Finished]") -> Finished:
        from distributed import KilledWorker

        with self._talking():
            if (error := future.exception()) is None:
                return future.result()
        if isinstance(error, KilledWorker | ImportError):
            raise RunError(
                f"a Dask worker failed: {' '.join(str(error).split())} Check that each has sweep "
                "installed and enough memory, then repeat the command to resume."
            ) from error
        raise error

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Around calls to Dask alone, so that no task's own fault is taken for the cluster's."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise RunError(
                f"lost the Dask scheduler at {self._address}. Start it again, then repeat the "
                "command to resume."
            ) from error


@contextmanager
def connect_to_cluster(address: str, device: str, progress: Progress) -> Iterator[ClusterWorkers]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. In sweep's folder, run: pip install '.[cluster]'."
        ) from error
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler: give the scheduler's address, as in tcp://HOST:8786.")
    try:
        client = Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler` and give its address, as in tcp://HOST:8786."
        ) from error
    with _without_tracebacks():
        try:
            yield ClusterWorkers(client, address.strip(), device, progress)
        finally:
            with suppress(OSError):
                client.close(timeout=_POLL_SECONDS)


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs a lost connection at length, and we report it in a line."""
    logger = logging.getLogger("distributed")
    client = logging.getLogger("distributed.client")
    levels = logger.level, client.level
    for each in (logger, client):
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(levels[0])
        client.setLevel(levels[1])
