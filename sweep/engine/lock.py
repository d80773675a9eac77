"""A lock that the system frees when its process dies, and that leaves no marker to go stale."""

import errno
import os
import sys
from pathlib import Path

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_UNSUPPORTED = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)


class Held(Exception):
    """Another process has the lock."""


class Lock:
    def __init__(self, path: Path) -> None:
        """Take the lock. On a file system that has none, `guards` is false."""
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self.guards = True
        try:
            _take(self._descriptor)
            # Its last holder may have removed the file between our opening and locking it.
            if not (path.exists() and os.path.samestat(path.stat(), os.fstat(self._descriptor))):
                raise BlockingIOError(errno.EAGAIN, "replaced")
        except OSError as error:
            self.guards = False
            if error.errno not in _UNSUPPORTED:
                os.close(self._descriptor)
                raise Held if error.errno in _HELD else error from None

    def release(self, remove: bool) -> None:
        # Elsewhere the file goes first, so that nobody locks it in between. Windows cannot remove
        # an open file, which is as safe.
        try:
            if remove and sys.platform != "win32":
                self._path.unlink(missing_ok=True)
        finally:
            os.close(self._descriptor)
        if remove and sys.platform == "win32":
            self._path.unlink(missing_ok=True)


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
