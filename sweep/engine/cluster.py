"""Running tasks through Dask distributed. Results come back here, so workers need no disk."""

import logging
import pickle
import queue
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from sweep._version import __version__
from sweep.engine.tasks import Event, Finished, Task, Unfinished
from sweep.errors import InputError, RunError
from sweep.progress import Progress

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 10
_POLL_SECONDS = 2
_TASKS_PER_THREAD = 4  # submitted at once, so that no worker waits and few results pile up
_THREADS_WITHOUT_WORKERS = 2  # assumed while there are none, so that one that joins finds work
_TASKS_BETWEEN_COUNTS = 32  # Workers come and go.

_Reply = Finished | Unfinished


class _OpaqueCall:
    """A task in a form that Dask leaves alone. It looks inside tuples and partials."""

    def __init__(self, device: str, task: Task, spare_threads: int) -> None:
        # The task is pickled, so that a worker of any release gets as far as comparing versions.
        self._arguments = __version__, device, pickle.dumps((task, spare_threads))

    def __call__(self) -> _Reply:
        """Run on a worker. Checking the version here covers workers that join late."""
        version, device, pickled = self._arguments
        if version != __version__:
            raise RunError(f"a worker has sweep {__version__}. Install {version} on every machine.")
        from sweep.engine.cluster_worker import run_task  # imports Dask, which is optional

        task, spare_threads = pickle.loads(pickled)
        return run_task(task, device, spare_threads)


class ClusterWorkers:
    """The workers of a Dask scheduler."""

    def __init__(self, client: "Client", address: str, device: str, progress: Progress) -> None:
        self.description = f"dask workers ({device})"
        self._client = client
        self._address = address
        self._device = device
        self._progress = progress
        self._threads: int | None = None

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Generator[Event, None, None]:
        """Yield events until every task has finished. Dask decides where each runs.

        Those that are left when the client closes are cancelled, and stop.
        """
        waiting = deque(tasks)
        running: dict[Future[_Reply], Task] = {}
        returned: queue.SimpleQueue[Future[_Reply]] = queue.SimpleQueue()
        replies = 0
        while waiting or running:
            if replies % _TASKS_BETWEEN_COUNTS == 0:
                self._count_threads()
            threads = self._threads or _THREADS_WITHOUT_WORKERS
            while waiting and len(running) < _TASKS_PER_THREAD * threads:
                spare_threads = max(1, threads // (len(waiting) + len(running)))
                task = waiting.popleft()
                future = self._submit(task, spare_threads)
                running[future] = task
                future.add_done_callback(returned.put)
            try:
                future = returned.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._count_threads()
                yield None
                continue
            task, reply = running.pop(future), self._result(future)
            replies += 1
            if isinstance(reply, Unfinished):
                waiting.appendleft(task._replace(snapshot=reply.snapshot))
            yield reply

    def _submit(self, task: Task, spare_threads: int) -> "Future[_Reply]":
        call = _OpaqueCall(self._device, task, spare_threads)
        with self._reporting_lost_scheduler():
            return self._client.submit(call, key=f"{task.name}-{uuid.uuid4().hex}")

    def _count_threads(self) -> None:
        """Count the workers' threads, and warn when there come to be none."""
        with self._reporting_lost_scheduler():
            if self._client.status != "running":
                raise ConnectionError
            threads = sum(self._client.nthreads().values())
        if not threads and self._threads != 0:
            self._progress.warn(
                f"The scheduler at {self._address} has no workers; waiting for one."
            )
        self._threads = threads

    def _result(self, future: "Future[_Reply]") -> _Reply:
        from distributed import KilledWorker  # Dask is optional.

        with self._reporting_lost_scheduler():
            error = future.exception()
            if error is None:
                return future.result()
        if isinstance(error, KilledWorker | ImportError):
            raise RunError(
                f"a Dask worker failed: {' '.join(str(error).split())} Check that each has sweep "
                "installed and enough memory, then repeat the command to resume."
            ) from error
        raise error

    @contextmanager
    def _reporting_lost_scheduler(self) -> Iterator[None]:
        """Turn a lost connection into a RunError.

        Only calls to Dask belong inside, so that a task's own fault is never taken for the
        cluster's.
        """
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
    """Connect to the Dask scheduler at `address`, whose workers will use this kind of device."""
    try:
        from distributed import Client  # Dask is optional.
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
    """Silence Dask's long log of a lost connection, which sweep reports in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
