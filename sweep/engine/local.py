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
from sweep.engine.processes import HelperProcess
from sweep.engine.tasks import Finished, Task
from sweep.kernels import Device

_SECONDS_BEFORE_ESTIMATE = 0.25  # of work, before its pace is judged
_SECONDS_PER_HELPER = 1.5  # of work that must be left for each, since one takes a while to start
_THREADS_PER_GPU = 2  # so that one prepares a block while the other's runs
_RESULTS_PER_THREAD = 2  # that may be in progress or uncollected, which bounds the memory


class LocalWorkers:
    """Threads that take turns on the devices, and helper processes for tasks that hold the GIL."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self.description = describe_devices(devices)
        self._devices = devices
        self._helpers: list[HelperProcess] = []
        if devices[0].platform == "cpu":  # CPU devices all share the same cores.
            self._threads = max(cores(), len(devices))
        else:
            self._threads = _THREADS_PER_GPU * len(devices)

    def close(self) -> None:
        """End the helper processes."""
        while self._helpers:
            self._helpers.pop().close()

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Iterator[Finished]:
        """Yield each task's name and result as it finishes. See `Workers.run`."""
        pool = _TaskPool(tasks)
        count = 1 if holds_gil else min(self._threads, len(tasks))
        for device in islice(cycle(self._devices), count):
            pool.add_thread(partial(_run_with_threads, device, max(1, self._threads // count)))
        if holds_gil:
            for helper in self._helpers:
                pool.add_thread(helper.run)
        try:
            for done in range(len(tasks)):
                yield pool.next_finished()
                if done == 0:  # The first task also compiles and fills caches, so it is not timed.
                    start = time.monotonic()
                if holds_gil:
                    self._start_helpers(pool, time.monotonic() - start, done)
        finally:
            pool.stop()

    def _start_helpers(self, pool: "_TaskPool", seconds: float, tasks_done: int) -> None:
        """Start as many helpers as the remaining work pays for, at the pace so far."""
        if seconds <= _SECONDS_BEFORE_ESTIMATE:
            return
        seconds_per_task = seconds * (1 + len(self._helpers)) / max(tasks_done, 1)
        seconds_left = seconds_per_task * len(pool.waiting)
        wanted = min(cores() - 1, len(pool.waiting), int(seconds_left / _SECONDS_PER_HELPER))
        while len(self._helpers) < wanted:
            helper = HelperProcess()
            self._helpers.append(helper)
            pool.add_thread(helper.run)


def _run_with_threads(device: Device, threads: int, task: Task) -> Finished:
    with kernels.thread_limit(threads):
        return run_on(device, task)


class _TaskPool:
    """Threads that each take the next waiting task, and run it in a way of their own."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.waiting = deque(tasks)
        self._finished: queue.SimpleQueue[Finished | BaseException] = queue.SimpleQueue()
        self._may_start = threading.Semaphore(0)
        self._thread_count = 0

    def add_thread(self, run: Callable[[Task], Finished]) -> None:
        self._thread_count += 1
        self._may_start.release(_RESULTS_PER_THREAD)
        threading.Thread(target=self._work, args=(run,)).start()

    def next_finished(self) -> Finished:
        """Wait for a task to finish, and return its result or raise its error."""
        outcome = self._finished.get()
        self._may_start.release()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def stop(self) -> None:
        """Drop the waiting tasks, and wake every thread so that it ends."""
        self.waiting.clear()
        self._may_start.release(self._thread_count + 1)

    def _work(self, run: Callable[[Task], Finished]) -> None:
        while self._may_start.acquire():
            try:
                task = self.waiting.popleft()
            except IndexError:
                return
            try:
                self._finished.put(run(task))
            except BaseException as error:
                self._finished.put(error)
                return
