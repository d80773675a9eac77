"""Writing a result atomically: its path holds nothing, the old result or the whole new one.

Work goes on in the folder OUTPUT.partial beside it: a lock, the checkpoint and the draft file.
"""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sweep.engine.checkpoint import SUFFIX
from sweep.engine.lock import Lock, LockHeldError
from sweep.errors import InputError, RunError, SweepError
from sweep.progress import Progress


@dataclass(frozen=True)
class Workspace:
    """The paths of one result and of the work towards it."""

    output: Path

    @property
    def folder(self) -> Path:
        return self.output.with_name(self.output.name + ".partial")

    @property
    def draft(self) -> Path:
        return self.folder / "draft"

    def publish(self) -> None:
        """Make the closed draft the result, durably and in one step, and drop the checkpoint."""
        with self.draft.open("rb+") as file:
            os.fsync(file.fileno())
        self.draft.replace(self.output)
        with suppress(OSError):  # Not every system can sync a folder.
            descriptor = os.open(self.output.parent, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        self.drop_checkpoint()

    def drop_checkpoint(self) -> None:
        """Remove the files of all finished tasks."""
        for path in self.folder.glob(f"*{SUFFIX}"):
            path.unlink()


@contextmanager
def claim_workspace(output: Path, progress: Progress) -> Iterator[Workspace]:
    """Hold the sole right to write `output`, and turn failed writes into errors for the user.

    The system frees the lock if the process dies.
    """
    workspace = Workspace(Path(os.path.realpath(output)))
    try:
        workspace.folder.mkdir(parents=True, exist_ok=True)
        lock = Lock(workspace.folder / "lock")
    except LockHeldError:
        raise InputError(
            f"{output}: another run is writing this result. Wait for it, or choose another -o."
        ) from None
    except OSError as error:
        raise _unwritable_error(output, error) from None
    if not lock.is_effective:
        progress.say(f"{output}: this file system has no locks, so start no second run on it.")
    try:
        try:
            workspace.draft.write_bytes(b"\0")  # A full disk shows before any work is done.
        except OSError as error:
            raise _unwritable_error(output, error) from None
        yield workspace
    except (OSError, RuntimeError) as error:
        code = _error_number(error)
        if code is None:
            raise
        raise _failed_write_error(output, code) from error
    finally:
        _release(workspace, lock)


def _release(workspace: Workspace, lock: Lock) -> None:
    """Give up the lock, and remove the folder unless it holds finished tasks to resume from."""
    can_resume = any(workspace.folder.glob(f"*{SUFFIX}"))
    with suppress(OSError):
        if can_resume:
            workspace.draft.write_bytes(b"")  # Its presence tells `remove_leftovers` to keep off.
        else:
            workspace.draft.unlink(missing_ok=True)
    with suppress(OSError):
        lock.release(remove=not can_resume)
        if not can_resume:
            workspace.folder.rmdir()


def _error_number(error: OSError | RuntimeError) -> int | None:
    """Return the system's error number. For some failed writes HDF5 gives it only in the text."""
    in_text = re.search(r"errno = (\d+)", str(error))
    return int(in_text[1]) if in_text else getattr(error, "errno", None)


def remove_leftovers(output: Path) -> None:
    """Remove what a run left behind if it was killed just after publishing its result."""
    workspace = Workspace(Path(os.path.realpath(output)))
    # A draft is there from a run's start until it publishes, and its checkpoint is still wanted.
    if os.path.isdir(workspace.folder) and not workspace.draft.exists():
        with suppress(SweepError), claim_workspace(output, Progress(quiet=True)):
            workspace.drop_checkpoint()


def _unwritable_error(output: Path, error: OSError) -> InputError | RunError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return _failed_write_error(output, error.errno)
    return InputError(
        f"{output}: cannot write in this folder ({error.strerror}). Choose another with -o."
    )


def _failed_write_error(output: Path, code: int) -> RunError:
    return RunError(
        f"{output}: writing failed: {os.strerror(code)}. If the disk or your quota is full, free "
        "some space. Finished work is kept, so the same command resumes."
    )
