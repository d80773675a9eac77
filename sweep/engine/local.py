"""Running tasks on this machine's devices and cores."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle, islice

from sweep import kernels
from sweep.cores import cores
from sweep.engine.devices import describe_devices, run_on
from sweep.engine.processes import Helper
from sweep.engine.tasks import Finished, Task
from sweep.kernels import Device

_PATIENCE = 0.25  # seconds of work before its pace is judged
_HELPER_SECONDS = 1.5  # what must be left for each core, since a helper takes a while to start


class LocalWorkers:
    """Threads that take turns on the devices, and for work on the host, helper processes."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self.description = describe_devices(devices)
        self._devices = devices
        self._helpers: list[Helper] = []
        on_cpu = devices[0].platform == "cpu"  # CPU devices all share the same cores
        self._threads = max(cores(), len(devices)) if on_cpu else 2 * len(devices)

    def close(self) -> None:
        while self._helpers:
            self._helpers.pop().close()

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Iterator[Finished]:
        lanes = _Lanes(tasks)
        count = 1 if holds_gil else min(self._threads, len(tasks))
        for device in islice(cycle(self._devices), count):
            lanes.add(partial(self._run_here, device, max(1, self._threads // count)))
        for helper in self._helpers if holds_gil else ():
            lanes.add(helper.run)
        first_done = None  # the first task also compiles and fills caches
        try:
            for done in range(len(tasks)):
                yield lanes.next_finished()
                first_done = first_done or time.monotonic()
                if holds_gil and (spent := time.monotonic() - first_done) > _PATIENCE:
                    each = spent * (1 + len(self._helpers)) / max(done, 1)
                    self._enlist(lanes, each * len(lanes.waiting))
        finally:
            lanes.stop()

    def _run_here(self, device: Device, threads: int, task: Task) -> Finished:
        with kernels.thread_limit(threads):
            return run_on(device, task)

    def _enlist(self, lanes: "_Lanes", seconds_left: float) -> None:
        wanted = min(cores() - 1, len(lanes.waiting), int(seconds_left / _HELPER_SECONDS))
        while len(self._helpers) < wanted:
            self._helpers.append(Helper())
            lanes.add(self._helpers[-1].run)


class _Lanes:
    """Threads that each take the next waiting task. Few results wait to be collected."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.waiting = deque(tasks)
        self._finished: queue.SimpleQueue[Finished | BaseException] = queue.SimpleQueue()
        self._room = threading.Semaphore(0)
        self._count = 0

    def add(self, run: Callable[[Task], Finished]) -> None:
        self._count += 1
        self._room.release(2)
        threading.Thread(target=self._work, args=(run,)).start()

    def next_finished(self) -> Finished:
        outcome = self._finished.get()
        self._room.release()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def stop(self) -> None:
        self.waiting.clear()
        self._room.release(self._count + 1)

    def _work(self, run: Callable[[Task], Finished]) -> None:
        while self._room.acquire():
            try:
                task = self.waiting.popleft()
            except IndexError:
                return
            try:
                self._finished.put(run(task))
            except BaseException as error:
                self._finished.put(error)
                return
