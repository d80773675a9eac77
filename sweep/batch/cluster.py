"""Running tasks through Dask distributed. Results come back here, so workers need no disk."""

import itertools
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from sweep._version import __version__
from sweep.batch.devices import Finished, find_devices, run_on
from sweep.batch.tasks import Task
from sweep.errors import InputError, RunError
from sweep.progress import Progress

_CONNECT_SECONDS = 10
_turns = itertools.count()


def _work(version: str, device: str, task: Task) -> Finished:
    """Runs on a worker. Checking here covers workers that join late."""
    if version != __version__:
        raise RunError(f"a worker has sweep {__version__}. Install {version} on every machine.")
    devices = find_devices(device)
    return run_on(devices[next(_turns) % len(devices)], task)


class _Call:
    """Dask looks inside tuples and partials for tasks of its own. It leaves this alone."""

    def __init__(self, device: str, task: Task) -> None:
        self._arguments = __version__, device, task

    def __call__(self) -> Finished:
        return _work(*self._arguments)


class ClusterWorkers:
    def __init__(self, client: Any, device: str) -> None:
        self.description = f"dask workers ({device})"
        self._client = client
        self._device = device

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        from distributed import KilledWorker, as_completed

        waiting, running = iter(tasks), as_completed(loop=self._client.loop)
        try:
            for done in itertools.count():
                if done % 32 == 0:  # workers come and go
                    in_flight = 4 * max(2, sum(self._client.nthreads().values()))
                for task in itertools.islice(waiting, max(0, in_flight - running.count())):
                    key = f"{task.name}-{uuid.uuid4().hex}"
                    running.add(self._client.submit(_Call(self._device, task), key=key))
                if running.is_empty():
                    return
                yield next(running).result()
        except (OSError, CancelledError, KilledWorker, ImportError, RuntimeError) as error:
            raise RunError(
                f"the Dask cluster failed: {error}. Check that the scheduler is up and that every "
                "worker has sweep installed, then repeat the command to resume."
            ) from None


@contextmanager
def connected(address: str, device: str, progress: Progress) -> Iterator[ClusterWorkers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In sweep's folder, run: pip install '.[cluster]'."
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler: give the scheduler's address, as in tcp://HOST:8786.")
    try:
        client = Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler` and give its address, as in tcp://HOST:8786."
        ) from None
    try:
        if not client.nthreads():
            progress.say(f"The scheduler at {address} has no workers yet; waiting for them.")
        yield ClusterWorkers(client, device)
    finally:
        client.close()
