"""Warnings about input that is accepted, and yet may not mean what the user intends.

They go to standard error, even with --quiet. A job is read again whenever its result is opened, so
they are printed only within `shown`, which the functions that take fresh input enter.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_SHOWN = 10

_printed: ContextVar[set[str] | None] = ContextVar("printed", default=None)


def warn(message: str) -> None:
    """Print a warning, unless warnings are off or it has been printed already."""
    printed = _printed.get()
    if printed is not None and message not in printed and len(printed) < _MOST_SHOWN:
        printed.add(message)
        print(f"Warning: {message}", file=sys.stderr, flush=True)


@contextmanager
def shown() -> Iterator[None]:
    """Print each distinct warning once."""
    printed = _printed.get()
    with _recorded_in(set() if printed is None else printed):
        yield


@contextmanager
def silenced() -> Iterator[None]:
    """Print no warning."""
    with _recorded_in(None):
        yield


@contextmanager
def _recorded_in(printed: set[str] | None) -> Iterator[None]:
    token = _printed.set(printed)
    try:
        yield
    finally:
        _printed.reset(token)
