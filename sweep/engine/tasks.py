"""A task is a named, pure function that returns arrays, and runs on any worker."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from sweep.arrays import Values
from sweep.inputs import words

Arrays = Sequence[Values]
Finished = tuple[str, Arrays]
"""A task's name and its result."""


def device_kind(typed: object) -> str:
    """Read the value of --device."""
    return words.choose(typed, ("auto", "cpu", "gpu"), "device", "--device")


class Task(NamedTuple):
    """A unit of work that is saved once it finishes. Its name is unique within the job."""

    name: str
    compute: Callable[[], Arrays]
    """It must be picklable, as a `functools.partial` of a module's function is."""


class Workers(Protocol):
    """Whatever runs tasks: this machine, or a Dask cluster."""

    description: str

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Iterator[Finished]:
        """Yield each task's name and result as it finishes.

        `holds_gil` marks tasks that are mostly Python and FLINT, which hold the GIL.
        """
