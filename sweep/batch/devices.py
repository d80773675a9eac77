"""Choosing devices, and running tasks on all of them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import cycle
from typing import Any, Protocol

import jax

from sweep import kernels
from sweep.batch.tasks import Arrays, Task
from sweep.errors import InputError
from sweep.inputs import words

DEVICE_KINDS = ("auto", "cpu", "gpu")

Finished = tuple[str, Arrays]


class Workers(Protocol):
    description: str

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        """Each task's name and result, as it finishes."""


def find_devices(kind: object) -> list[Any]:
    """This machine's devices of a kind: auto, cpu or gpu."""
    chosen = words.choose(kind, DEVICE_KINDS, "device", "--device")
    try:
        return list(jax.local_devices(backend=None if chosen == "auto" else chosen))
    except RuntimeError as error:
        if chosen != "gpu":
            raise InputError(f"--device {chosen}: JAX cannot start: {error}") from None
        raise InputError(
            "--device gpu: JAX finds no GPU. Install sweep with the cuda12 or cuda13 extra on a "
            "machine with an NVIDIA driver, or use --device cpu."
        ) from None


def describe(devices: Sequence[Any]) -> str:
    kind = str(devices[0].device_kind)
    return kind if len(devices) == 1 else f"{len(devices)} x {kind}"


def run_on(device: Any, task: Task) -> Finished:
    with jax.default_device(device):
        return task.name, task.compute()


class LocalWorkers:
    """Threads that take turns on the devices. JAX must not be forked."""

    def __init__(self, devices: Sequence[Any]) -> None:
        self.description = describe(devices)
        self._devices = devices
        with jax.default_device(devices[0]):
            each = kernels.threads()
        on_cpu = devices[0].platform == "cpu"  # CPU devices all share the same cores
        self._threads = max(each, len(devices)) if on_cpu else each * len(devices)

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        pool = ThreadPoolExecutor(self._threads)
        running: set[Future[Finished]] = set()
        try:
            for task, device in zip(tasks, cycle(self._devices)):
                running.add(pool.submit(run_on, device, task))
                if len(running) >= 2 * self._threads:
                    done, running = wait(running, return_when=FIRST_COMPLETED)
                    yield from (future.result() for future in done)
            while running:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


class ThisThread:
    """For tasks that are mostly Python and gain nothing from threads."""

    def __init__(self, device: Any) -> None:
        self.description = describe([device])
        self._device = device

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        return (run_on(self._device, task) for task in tasks)
