"""Finished tasks, and the snapshots of long unfinished ones, on disk in one file each.

A file begins with a digest of the release, the job, its own name and its content. One that belongs
to another job, or is damaged or half written, fails that digest and is computed again.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from sweep._version import __version__
from sweep.engine.tasks import Arrays, Finished, Task, Unfinished, Workers
from sweep.errors import RunError
from sweep.progress import Progress, TimeEstimate
from sweep.resuming import SavedPart, Snapshot, fraction_done

SUFFIX = ".task"

_DIGEST_BYTES = hashlib.sha256().digest_size


class Run:
    """A job's tasks. Each is run once, by whichever attempt at the job first gets to it."""

    def __init__(
        self,
        folder: Path,
        identity: object,
        workers: Workers,
        progress: Progress,
        estimate: TimeEstimate | None = None,
    ) -> None:
        self.progress = progress
        self._folder = folder
        self._job_digest = hashlib.sha256(repr((__version__, identity)).encode()).digest()
        self._workers = workers
        self._estimate = estimate

    def complete(self, tasks: Sequence[Task], title: str, holds_gil: bool = False) -> None:
        """Run those tasks that are not finished yet, and save each on the way and at its end.

        `holds_gil` marks tasks that are mostly Python and FLINT, and gain nothing from threads.
        """
        remaining = [self._resumed(task) for task in tasks if not self.is_finished(task.name)]
        begun = {task.name: fraction_done(task.snapshot) for task in remaining if task.snapshot}
        already_done = len(tasks) - len(remaining)
        if already_done or begun:
            line = f"{title}: resuming, {already_done:,} of {len(tasks):,} already done"
            self.progress.say(f"{line} and {len(begun):,} begun" if begun else line)
        if not remaining:
            return
        finished = 0
        with (
            self.progress.step(title, len(remaining), sum(begun.values())) as step,
            closing(self._workers.run(remaining, holds_gil)) as events,
        ):
            for event in events:
                if isinstance(event, Finished):
                    self._path(event.name).write_bytes(self._with_digest(event.name, event.arrays))
                    finished += 1
                    if begun.pop(event.name, None) is not None:
                        self._path(_snapshot_name(event.name)).unlink(missing_ok=True)
                elif isinstance(event, Unfinished):
                    self._save_snapshot(event)
                    begun[event.name] = fraction_done(event.snapshot)
                step.update(finished, sum(begun.values()))
                if self._estimate is not None and finished < len(remaining):
                    self._estimate.compare(step)

    def is_finished(self, name: str) -> bool:
        """Tell whether the task's result is on disk and intact."""
        return self._intact_content(name) is not None

    def read(self, name: str) -> Arrays:
        """Return a finished task's arrays, which are read-only."""
        content = self._intact_content(name)
        if content is None:
            raise RunError(f"{self._path(name)} changed during the run. Repeat the command.")
        return _decode(content)

    def _resumed(self, task: Task) -> Task:
        """Return the task with its snapshot, if an intact one is on disk."""
        content = self._intact_content(_snapshot_name(task.name))
        return task if content is None else task._replace(snapshot=_unflatten(_decode(content)))

    def _save_snapshot(self, task: Unfinished) -> None:
        """Replace a task's snapshot in one step, so that a kill cannot lose the last one too."""
        name = _snapshot_name(task.name)
        draft = self._path(f"{name}.new")
        draft.write_bytes(self._with_digest(name, _flatten(task.snapshot)))
        draft.replace(self._path(name))

    def _with_digest(self, name: str, arrays: Arrays) -> bytes:
        content = _encode(arrays)
        return self._digest(name, content) + content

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


def _snapshot_name(task_name: str) -> str:
    return f"{task_name}.unfinished"


def _flatten(snapshot: Snapshot) -> Arrays:
    """Return a table of contents as the bytes of its JSON, and then every part's arrays."""
    contents = [(path, len(part.arrays), part.done) for path, part in snapshot.items()]
    arrays = [array for part in snapshot.values() for array in part.arrays]
    return [np.frombuffer(json.dumps(contents).encode(), np.uint8), *arrays]


def _unflatten(flat: Arrays) -> Snapshot:
    arrays = iter(flat[1:])
    return {
        path: SavedPart(list(islice(arrays, count)), done)
        for path, count, done in json.loads(flat[0].tobytes())
    }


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
