"""Stopping work that runs on another thread, which Python cannot do from outside.

The work calls `check` often: before every kernel call, and in the loops of the exact search. Long
loops within kernels are cut into calls of about half a second. So work stops within a second or
two, unless it is compiling a kernel or in one very large factorisation.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_conditions: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("conditions", default=())


class Stopped(BaseException):
    """The work is no longer wanted. Like KeyboardInterrupt, it passes `except Exception`."""


@contextmanager
def when(condition: Callable[[], bool]) -> Iterator[None]:
    """Within this, `check` raises Stopped once this condition holds, or an enclosing one."""
    token = _conditions.set((*_conditions.get(), condition))
    try:
        yield
    finally:
        _conditions.reset(token)


def check() -> None:
    """Raise Stopped if the calling thread's work is no longer wanted."""
    for condition in _conditions.get():
        if condition():
            raise Stopped
