"""The output path, which holds nothing, the old result or the whole new one.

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
from sweep.engine.lock import Held, Lock
from sweep.errors import InputError, RunError, SweepError
from sweep.progress import Progress


@dataclass(frozen=True)
class Workspace:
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
        with suppress(OSError):  # not every system can sync a folder
            descriptor = os.open(self.output.parent, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        self.drop_checkpoint()

    def drop_checkpoint(self) -> None:
        for path in self.folder.glob(f"*{SUFFIX}"):
            path.unlink()


@contextmanager
def claim_workspace(output: Path, progress: Progress) -> Iterator[Workspace]:
    """The sole right to write `output`. The system frees the lock if the process dies."""
    workspace = Workspace(Path(os.path.realpath(output)))
    try:
        workspace.folder.mkdir(parents=True, exist_ok=True)
        lock = Lock(workspace.folder / "lock")
    except Held:
        raise InputError(
            f"{output}: another run is writing this result. Wait for it, or choose another -o."
        ) from None
    except OSError as error:
        raise _unwritable(output, error) from None
    if not lock.guards:
        progress.say(f"{output}: this file system has no locks, so start no second run on it.")
    try:
        try:
            workspace.draft.write_bytes(b"\0")
        except OSError as error:
            raise _unwritable(output, error) from None
        yield workspace
    except (OSError, RuntimeError) as error:
        # HDF5 reports some failed writes as RuntimeError, with the cause only in the text.
        quoted = re.search(r"errno = (\d+)", str(error))
        code = int(quoted[1]) if quoted else getattr(error, "errno", None)
        if code is None:
            raise
        raise _cannot_write(output, code) from error
    finally:
        spent = not any(workspace.folder.glob(f"*{SUFFIX}"))
        with suppress(OSError):
            if spent:
                workspace.draft.unlink(missing_ok=True)
            else:
                workspace.draft.write_bytes(b"")
        with suppress(OSError):
            lock.release(remove=spent)
            if spent:
                workspace.folder.rmdir()


def remove_leftovers(output: Path) -> None:
    """Remove what a run left behind if it was killed just after publishing its result."""
    workspace = Workspace(Path(os.path.realpath(output)))
    # A draft is there from a run's start until it publishes, and its checkpoint is still wanted.
    if os.path.isdir(workspace.folder) and not workspace.draft.exists():
        with suppress(SweepError), claim_workspace(output, Progress(quiet=True)):
            workspace.drop_checkpoint()


def _unwritable(output: Path, error: OSError) -> InputError | RunError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return _cannot_write(output, error.errno)
    return InputError(
        f"{output}: cannot write in this folder ({error.strerror}). Choose another with -o."
    )


def _cannot_write(output: Path, code: int) -> RunError:
    return RunError(
        f"{output}: writing failed: {os.strerror(code)}. If the disk or your quota is full, free "
        "some space. Finished work is kept, so the same command resumes."
    )
