"""Saving a long task on the way, so that it shows progress and can be resumed.

How long a task takes cannot always be foreseen, so the task itself says where it can be saved. It
divides its work into named parts, which may have parts of their own, and each part saves its state
or its result. To resume, the task runs again from its start, and each part takes up what it saved.
The result is that of an unbroken run, provided that

- a part's name, with those of the enclosing parts, determines its work on any machine, and
- the saved state holds everything that the rest of that work depends on.

Outside a task, nothing is saved.
"""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from sweep.arrays import Values

_SECONDS_BETWEEN_REPORTS = 10


class SavedPart(NamedTuple):
    """The state or the result of one part."""

    arrays: Sequence[Values]
    done: float
    """The fraction of the whole task that it stands for."""


Snapshot = Mapping[str, SavedPart]
"""All that a task has saved, by the path of each part, such as "/first half/lane 3/"."""


def fraction_done(snapshot: Snapshot) -> float:
    """Return roughly how much of its task a snapshot holds."""
    return min(1.0, sum(saved.done for saved in snapshot.values()))


class Recorder:
    """Collects what the parts of one task save, from any thread, and reports it now and then."""

    def __init__(self, snapshot: Snapshot, report: Callable[[Snapshot], None]) -> None:
        self.snapshot = snapshot
        """It is replaced and never changed, so that another thread may write it to disk."""
        self._report = report
        self._lock = threading.Lock()
        self._last_report: float | None = None

    def record(self, path: str, saved: SavedPart) -> None:
        """Keep a part's new state, which makes those of its own parts needless."""
        with self._lock:
            others = {key: each for key, each in self.snapshot.items() if not key.startswith(path)}
            self.snapshot = others | {path: saved}
            if self._last_report is None:  # The clock starts once compiling and set-up are over.
                self._last_report = time.monotonic()
            if time.monotonic() - self._last_report >= _SECONDS_BETWEEN_REPORTS:
                self._report(self.snapshot)
                self._last_report = time.monotonic()


class _Part(NamedTuple):
    recorder: Recorder | None
    path: str
    share: float
    """Its fraction of the whole task."""


_OUTSIDE_A_TASK = _Part(None, "/", 1)
_current: ContextVar[_Part] = ContextVar("part", default=_OUTSIDE_A_TASK)


@contextmanager
def _within(entered: _Part) -> Iterator[None]:
    token = _current.set(entered)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def recording(snapshot: Snapshot | None, report: Callable[[Snapshot], None]) -> Iterator[Recorder]:
    """Run a task that resumes from `snapshot`, and report a new one about every ten seconds."""
    recorder = Recorder(snapshot or {}, report)
    with _within(_Part(recorder, "/", 1)):
        yield recorder


@contextmanager
def part(name: str, share: float) -> Iterator[None]:
    """Enter a part that is about this fraction of the current one. Its name has no slash."""
    outer = _current.get()
    with _within(_Part(outer.recorder, f"{outer.path}{name}/", outer.share * share)):
        yield


def name_of(*arrays: Values) -> str:
    """Return a name for a part whose work these arrays determine."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def saved() -> list[Values] | None:
    """Return a copy of what the current part last saved, if it has saved anything."""
    recorder, path, _ = _current.get()
    if recorder is None or path not in recorder.snapshot:
        return None
    return [array.copy() for array in recorder.snapshot[path].arrays]


def save(arrays: Sequence[Values], done: float) -> None:
    """Save a copy of the current part's state, when about this fraction of the part is done."""
    recorder, path, share = _current.get()
    if recorder is not None:
        recorder.record(path, SavedPart([array.copy() for array in arrays], float(share * done)))


def once(name: str, share: float, compute: Callable[[], Sequence[Values]]) -> Sequence[Values]:
    """Return the result of a part, which is computed only if it has not been saved.

    `compute` may have parts, but must not itself call `save`.
    """
    with part(name, share):
        if (earlier := saved()) is not None:
            return earlier
        arrays = compute()
        save(arrays, done=1)
        return arrays
