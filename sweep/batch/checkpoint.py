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
from sweep.batch.devices import Workers
from sweep.batch.tasks import Arrays, Task
from sweep.config.model import Job
from sweep.errors import RunError
from sweep.progress import Progress

SUFFIX = ".task"

_DIGEST_BYTES = 32


class Checkpoint:
    def __init__(self, folder: Path, job: Job, progress: Progress) -> None:
        self._folder = folder
        self._job = hashlib.sha256(repr((__version__, *job.identity)).encode()).digest()
        self._progress = progress

    def complete(
        self, tasks: Sequence[Task], workers: Workers, step: str, bar: bool = True
    ) -> None:
        """Run those tasks that are not finished yet, and save each as it finishes."""
        remaining = [task for task in tasks if self._content(task.name) is None]
        if kept := len(tasks) - len(remaining):
            self._progress.say(f"{step}: resuming, {kept:,} of {len(tasks):,} already done")
        finished = workers.run(remaining)
        for name, arrays in self._progress.track(finished, len(remaining) * bar, step):
            content = _encoded(arrays)
            self._path(name).write_bytes(self._digest(name, content) + content)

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
