"""Finished tasks on disk, one file each.

A file begins with a digest of the release, the job, its own name and its content. One that belongs
to another job, or is damaged or half written, fails that digest and is computed again.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sweep._version import __version__
from sweep.engine.tasks import Arrays, Task, Workers
from sweep.errors import RunError
from sweep.progress import Progress

SUFFIX = ".task"

_DIGEST_BYTES = hashlib.sha256().digest_size


class Run:
    """A job's tasks. Each is run once, by whichever attempt at the job first gets to it."""

    def __init__(
        self, folder: Path, identity: object, workers: Workers, progress: Progress
    ) -> None:
        self.progress = progress
        self._folder = folder
        self._job_digest = hashlib.sha256(repr((__version__, identity)).encode()).digest()
        self._workers = workers

    def complete(self, tasks: Sequence[Task], step: str, holds_gil: bool = False) -> None:
        """Run those tasks that are not finished yet, and save each as it finishes.

        `holds_gil` marks tasks that are mostly Python and FLINT, and gain nothing from threads.
        """
        remaining = [task for task in tasks if not self.is_finished(task.name)]
        already_done = len(tasks) - len(remaining)
        if already_done:
            self.progress.say(f"{step}: resuming, {already_done:,} of {len(tasks):,} already done")
        if not remaining:
            return
        finished = self._workers.run(remaining, holds_gil)
        for name, arrays in self.progress.track(finished, len(remaining), step):
            content = _encode(arrays)
            self._path(name).write_bytes(self._digest(name, content) + content)

    def is_finished(self, name: str) -> bool:
        """Tell whether the task's result is on disk and intact."""
        return self._intact_content(name) is not None

    def discard(self, name: str) -> None:
        """Drop a task's result, once a later one has made it needless."""
        self._path(name).unlink(missing_ok=True)

    def read(self, name: str) -> Arrays:
        """Return a finished task's arrays, which are read-only."""
        content = self._intact_content(name)
        if content is None:
            raise RunError(f"{self._path(name)} changed during the run. Repeat the command.")
        return _decode(content)

    def _path(self, name: str) -> Path:
        return self._folder / (name + SUFFIX)

    def _digest(self, name: str, content: bytes) -> bytes:
        return hashlib.sha256(self._job_digest + name.encode() + b"\0" + content).digest()

    def _intact_content(self, name: str) -> bytes | None:
        try:
            saved = self._path(name).read_bytes()
        except OSError:
            return None
        digest, content = saved[:_DIGEST_BYTES], saved[_DIGEST_BYTES:]
        return content if digest == self._digest(name, content) else None


def _encode(arrays: Arrays) -> bytes:
    """Write a line of JSON with the types and shapes, and then the raw bytes.

    NumPy's own format is slow to parse for small tiles. With this one, configs/high-resolution.toml
    runs 1.3 times as fast.
    """
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays])
    return b"".join([header.encode(), b"\n", *(array.tobytes() for array in arrays)])


def _decode(content: bytes) -> Arrays:
    header, _, raw = content.partition(b"\n")
    arrays = []
    offset = 0
    for dtype, shape in json.loads(header):
        arrays.append(np.frombuffer(raw, dtype, math.prod(shape), offset).reshape(shape))
        offset += arrays[-1].nbytes
    return arrays
