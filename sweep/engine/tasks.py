"""A task is a named, pure function that returns arrays, and runs on any worker."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from sweep.arrays import Values
from sweep.inputs import words

Arrays = Sequence[Values]
Finished = tuple[str, Arrays]


def device_kind(typed: object) -> str:
    return words.choose(typed, ("auto", "cpu", "gpu"), "device", "--device")


class Task(NamedTuple):
    name: str
    compute: Callable[[], Arrays]
    """It must pickle: a `functools.partial` of a module's function."""


class Workers(Protocol):
    description: str

    def run(self, tasks: Sequence[Task], holds_gil: bool = False) -> Iterator[Finished]:
        """Each task's name and result, as it finishes.

        `holds_gil` marks tasks that are mostly Python and FLINT, which hold the GIL.
        """
