"""The caches in which a job's tasks share large things, and which a Dask worker must empty."""

from collections.abc import Callable

_clearers: list[Callable[[], None]] = []


def register(clear: Callable[[], None]) -> None:
    """Have `clear_all` call a function that empties a cache."""
    _clearers.append(clear)


def clear_all() -> None:
    """Empty every registered cache."""
    for clear in _clearers:
        clear()
