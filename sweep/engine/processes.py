"""A helper process that runs tasks, for work that holds the GIL.

It is a fresh interpreter that runs this module, so JAX is never forked and the user's script is
never imported. It sees no GPU. It ends when its input closes, which the system does however the
parent dies.

On two cores, a helper makes configs/crowdsourcing-noise.toml 1.45 times as fast.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from sweep import resuming, tuning
from sweep.engine.tasks import Finished, Task, Unfinished
from sweep.errors import RunError, SweepError

HELPER_BYTES = 300e6
"""About how much memory a helper takes, most of it for its imports."""

SECONDS_PER_HELPER = 1.5
"""How much work must be left for each helper, since one takes a while to start."""

_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    "CUDA_VISIBLE_DEVICES": "",
    "SWEEP_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    tuning.XLA_THREADS_VARIABLE: "1",
}
# The helper takes the parent's import path. It collects garbage rarely, since imports make many
# objects and free few.
_START_CODE = (
    "import gc, sys; gc.set_threshold(50_000); sys.path[:] = sys.argv[1:]; "
    "from sweep.engine.processes import serve; serve()"
)


class HelperProcess:
    """The parent's handle on one helper, which starts at once."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START_CODE, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
        )

    def run(self, task: Task, report: Callable[[resuming.Snapshot], None]) -> Finished:
        """Run one task in the helper, and return its result or raise its error."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        # Pickled twice, so that a task that fails to load is reported like any other failure.
        request = pickle.dumps(pickle.dumps(task))
        try:
            requests.write(request)
            requests.flush()
            while isinstance(reply := pickle.load(replies), Unfinished):
                report(reply.snapshot)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise RunError(
                "a helper process ended early, perhaps for want of memory. Repeat the command to "
                "resume; with SWEEP_THREADS=1 it starts no helper."
            ) from error
        if isinstance(reply, BaseException):
            raise reply
        return Finished(task.name, reply)

    def close(self) -> None:
        """End the process, even in the middle of a task."""
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """In the helper: answer each task on standard input with its arrays or its error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Anything printed goes to standard error, and not among the replies.
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(sys.stdin.buffer, waiting), daemon=True).start()

    def send(reply: object) -> None:
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)

    def compute(task: Task) -> object:
        with resuming.recording(task.snapshot, lambda saved: send(Unfinished(task.name, saved))):
            return task.compute()

    while True:
        try:
            send(compute(pickle.loads(waiting.get())))
        except (SweepError, MemoryError) as error:
            send(error)
        except Exception:
            send(RuntimeError(f"in a helper process:\n{traceback.format_exc()}"))


def _read_requests(requests: IO[bytes], waiting: queue.SimpleQueue[bytes]) -> None:
    """Queue the requests, and end the process when they end, even during a task."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            waiting.put(pickle.load(requests))
    os._exit(0)
