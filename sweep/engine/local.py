"""Running tasks on this machine's devices and cores."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from functools import partial
from itertools import cycle, islice

from sweep import kernels, resuming, stopping
from sweep.cores import cores
from sweep.engine.devices import describe_devices, run_on
from sweep.engine.memory import UNLIMITED, Allowance
from sweep.engine.processes import SECONDS_PER_HELPER, HelperProcess
from sweep.engine.tasks import Event, Finished, Task, Unfinished
from sweep.kernels import Device

_SECONDS_BEFORE_ESTIMATE = 0.25  # of work, before its pace is judged
_THREADS_PER_GPU = 2  # so that one prepares a block while the other's runs
_RESULTS_PER_THREAD = 2  # that may be in progress or uncollected, which bounds the memory
_POLL_SECONDS = 1
_SECONDS_TO_STOP = 2  # A thread that takes longer is compiling, and stops when that is done.

_Report = Callable[[resuming.Snapshot], None]
_Runner = Callable[[Task, _Report], Finished]


class LocalWorkers:
    """Threads that take turns on the devices, and helper processes for tasks that hold the GIL."""

    def __init__(self, devices: Sequence[Device], allowance: Allowance = UNLIMITED) -> None:
        self.description = describe_devices(devices)
        self._devices = devices
        self._allowance = allowance
        self._helpers: list[HelperProcess] = []
        if devices[0].platform == "cpu":  # CPU devices all share the same cores.
            self._threads = max(cores(), len(devices))
        else:
            self._threads = _THREADS_PER_GPU * len(devices)

    def close(self) -> None:
        """End the helper processes."""
        while self._helpers:
            self._helpers.pop().close()

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Generator[Event, None, None]:
        """Yield events until every task has finished. See `Workers.run`."""
        if not holds_gil:
            self.close()  # so that these tasks have the helpers' memory
        pool = _TaskPool(tasks)
        count = 1 if holds_gil else min(self._threads, self._allowance.tasks, len(tasks))
        done = 0
        try:
            for device in islice(cycle(self._devices), count):
                pool.add_thread(partial(_run_in_thread, device, max(1, self._threads // count)))
            for helper in self._helpers:
                pool.add_thread(helper.run)
            while done < len(tasks):
                yield (event := pool.next_event())
                if not isinstance(event, Finished):
                    continue
                if done == 0:  # The first task also compiles and fills caches, so it is not timed.
                    start = time.monotonic()
                if holds_gil:
                    self._start_helpers(pool, time.monotonic() - start, done)
                done += 1
        finally:
            pool.stop()
            if done < len(tasks):
                self.close()
                pool.join(_SECONDS_TO_STOP)

    def _start_helpers(self, pool: "_TaskPool", seconds: float, tasks_done: int) -> None:
        """Start as many helpers as the remaining work pays for, at the pace so far."""
        if seconds <= _SECONDS_BEFORE_ESTIMATE:
            return
        seconds_per_task = seconds * (1 + len(self._helpers)) / max(tasks_done, 1)
        seconds_left = seconds_per_task * len(pool.waiting)
        worth_starting = min(len(pool.waiting), int(seconds_left / SECONDS_PER_HELPER))
        wanted = min(cores() - 1, self._allowance.helpers, worth_starting)
        while len(self._helpers) < wanted:
            helper = HelperProcess()
            self._helpers.append(helper)
            pool.add_thread(helper.run)


def _run_in_thread(device: Device, threads: int, task: Task, report: _Report) -> Finished:
    with kernels.thread_limit(threads), resuming.recording(task.snapshot, report):
        return run_on(device, task)


class _TaskPool:
    """Threads that each take the next waiting task, and run it in a way of their own."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.waiting = deque(tasks)
        self._events: queue.SimpleQueue[Event | BaseException] = queue.SimpleQueue()
        self._room_for_events = threading.Semaphore(0)
        self._is_stopped = threading.Event()
        self._threads: list[threading.Thread] = []

    def add_thread(self, run: _Runner) -> None:
        self._room_for_events.release(_RESULTS_PER_THREAD)
        thread = threading.Thread(target=self._work, args=(run,))
        thread.start()
        self._threads.append(thread)

    def next_event(self) -> Event:
        """Wait a moment for news of a task, and return it or raise the task's error."""
        try:
            event = self._events.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        self._room_for_events.release()
        if isinstance(event, BaseException):
            raise event
        return event

    def stop(self) -> None:
        """Drop the waiting tasks, and tell the running ones to stop."""
        self._is_stopped.set()
        self._room_for_events.release()

    def join(self, seconds: float) -> None:
        """Wait at most this long for the threads to end."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _work(self, run: _Runner) -> None:
        try:
            with stopping.when(self._is_stopped.is_set):
                while True:
                    self._wait_for_room()
                    try:
                        task = self.waiting.popleft()
                    except IndexError:
                        return
                    self._events.put(run(task, partial(self._report, task.name)))
        except stopping.Stopped:
            return
        except BaseException as error:
            self._events.put(error)

    def _report(self, name: str, snapshot: resuming.Snapshot) -> None:
        self._wait_for_room()
        self._events.put(Unfinished(name, snapshot))

    def _wait_for_room(self) -> None:
        self._room_for_events.acquire()
        if self._is_stopped.is_set():
            self._room_for_events.release()  # which wakes the next thread
            raise stopping.Stopped
