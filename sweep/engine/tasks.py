"""A task is a named, pure function that returns arrays, and runs on any worker."""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol

from sweep.arrays import Values
from sweep.inputs import words
from sweep.resuming import Snapshot

Arrays = Sequence[Values]


def device_kind(typed: object) -> str:
    """Read the value of --device."""
    return words.choose(typed, ("auto", "cpu", "gpu"), "device", "--device")


class Task(NamedTuple):
    """A unit of work that is saved once it finishes. Its name is unique within the job."""

    name: str
    compute: Callable[[], Arrays]
    """It must be picklable, as a `functools.partial` of a module's function is."""
    snapshot: Snapshot | None = None
    """What an earlier attempt saved on the way. See `sweep.resuming`."""


class Finished(NamedTuple):
    """A task's name and its result."""

    name: str
    arrays: Arrays


class Unfinished(NamedTuple):
    """A long task's name, and what it has saved so far."""

    name: str
    snapshot: Snapshot


Event = Finished | Unfinished | None
"""What becomes of the running tasks. None means that a second or two have passed without news."""


class Workers(Protocol):
    """Whatever runs tasks: this machine, or a Dask cluster."""

    description: str

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Generator[Event, None, None]:
        """Yield events until every task has finished. Closing the generator stops the tasks.

        `holds_gil` marks tasks that are mostly Python and FLINT, which hold the GIL.
        """
