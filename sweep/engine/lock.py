"""A lock that the system frees when its process dies, and that leaves no marker to go stale."""

import errno
import os
import sys
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_HELD_CODES = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_UNSUPPORTED_CODES = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)


class LockHeldError(Exception):
    """Another process has the lock."""


class Lock:
    """An exclusive lock on a file, which is created if it is missing."""

    def __init__(self, path: Path) -> None:
        """Take the lock. On a file system that has no locks, `is_effective` is False."""
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self.is_effective = True
        try:
            _lock_without_waiting(self._descriptor)
            # Its last holder may have removed the file between our opening and locking it.
            if not (path.exists() and os.path.samestat(path.stat(), os.fstat(self._descriptor))):
                raise BlockingIOError(errno.EAGAIN, "replaced")
        except OSError as error:
            self.is_effective = False
            if error.errno in _UNSUPPORTED_CODES:
                return
            os.close(self._descriptor)
            if error.errno in _HELD_CODES:
                raise LockHeldError from None
            raise

    def release(self, remove: bool) -> None:
        """Give up the lock, and remove its file if asked to."""
        # The file is removed before it is unlocked, so that nobody locks it in between. Windows
        # cannot remove an open file, which makes the other order safe there.
        try:
            if remove and sys.platform != "win32":
                self._path.unlink(missing_ok=True)
        finally:
            os.close(self._descriptor)
        if remove and sys.platform == "win32":
            self._path.unlink(missing_ok=True)


def _lock_without_waiting(descriptor: int) -> None:
    if sys.platform == "win32":
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
