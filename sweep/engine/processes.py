"""A helper process that runs tasks, for work that holds the GIL.

It is a fresh interpreter that runs this module, so JAX is never forked and the user's script is
never imported. It sees no GPU. It ends when its input closes, which the system does however the
parent dies.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from typing import IO

from sweep.engine.tasks import Finished, Task
from sweep.errors import RunError, SweepError

_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    "CUDA_VISIBLE_DEVICES": "",
    "SWEEP_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_START = (
    "import gc, sys; gc.set_threshold(50_000); sys.path[:] = sys.argv[1:]; "
    "from sweep.engine.processes import serve; serve()"
)


class Helper:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
        )

    def run(self, task: Task) -> Finished:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        request = pickle.dumps(pickle.dumps(task))
        try:
            requests.write(request)
            requests.flush()
            outcome = pickle.load(replies)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise RunError(
                "a helper process ended early, perhaps for want of memory. Repeat the command to "
                "resume; with SWEEP_THREADS=1 it starts no helper."
            ) from error
        if isinstance(outcome, BaseException):
            raise outcome
        return task.name, outcome

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed ends up among the replies
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, waiting), daemon=True).start()
    while True:
        outcome: object
        try:
            outcome = pickle.loads(waiting.get()).compute()
        except (SweepError, MemoryError) as error:
            outcome = error
        except Exception:
            outcome = RuntimeError(f"in a helper process:\n{traceback.format_exc()}")
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except OSError:
            os._exit(0)


def _listen(requests: IO[bytes], waiting: queue.SimpleQueue[bytes]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            waiting.put(pickle.load(requests))
    os._exit(0)
