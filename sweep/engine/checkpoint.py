"""Finished tasks on disk, one file each.

A file begins with a digest of the release, the job, its own name and its content. One that is
foreign, damaged or half written fails that digest and is computed again.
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

_DIGEST_BYTES = 32


class Run:
    """A job's tasks. Each is run once, by whichever attempt at the job first gets to it."""

    def __init__(
        self, folder: Path, identity: object, workers: Workers, progress: Progress
    ) -> None:
        self.progress = progress
        self._folder = folder
        self._job = hashlib.sha256(repr((__version__, identity)).encode()).digest()
        self._workers = workers

    def complete(self, tasks: Sequence[Task], step: str, holds_gil: bool = False) -> None:
        """Run those tasks that are not finished yet, and save each as it finishes.

        `holds_gil` marks tasks that are mostly Python and FLINT, and gain nothing from threads.
        """
        remaining = [task for task in tasks if not self.is_finished(task.name)]
        if kept := len(tasks) - len(remaining):
            self.progress.say(f"{step}: resuming, {kept:,} of {len(tasks):,} already done")
        if not remaining:
            return
        finished = self._workers.run(remaining, holds_gil)
        for name, arrays in self.progress.track(finished, len(remaining), step):
            content = _encoded(arrays)
            self._path(name).write_bytes(self._digest(name, content) + content)

    def is_finished(self, name: str) -> bool:
        return self._content(name) is not None

    def discard(self, name: str) -> None:
        """Drop a task's result, once a later one has made it needless."""
        self._path(name).unlink(missing_ok=True)

    def read(self, name: str) -> Arrays:
        if (content := self._content(name)) is None:
            raise RunError(f"{self._path(name)} changed during the run. Repeat the command.")
        return _decoded(content)

    def _path(self, name: str) -> Path:
        return self._folder / (name + SUFFIX)

    def _digest(self, name: str, content: bytes) -> bytes:
        return hashlib.sha256(self._job + name.encode() + b"\0" + content).digest()

    def _content(self, name: str) -> bytes | None:
        try:
            saved = self._path(name).read_bytes()
        except OSError:
            return None
        digest, content = saved[:_DIGEST_BYTES], saved[_DIGEST_BYTES:]
        return content if digest == self._digest(name, content) else None


# A line of JSON and then raw bytes: for small tiles, `np.load` would cost more than computing them.
def _encoded(arrays: Arrays) -> bytes:
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays])
    return b"".join([header.encode(), b"\n", *(array.tobytes() for array in arrays)])


def _decoded(content: bytes) -> Arrays:
    header, _, raw = content.partition(b"\n")
    arrays, offset = [], 0
    for dtype, shape in json.loads(header):
        arrays.append(np.frombuffer(raw, dtype, math.prod(shape), offset).reshape(shape))
        offset += arrays[-1].nbytes
    return arrays
