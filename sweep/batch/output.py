"""The output path, which holds nothing, the old result or the whole new one.

Work goes on in the folder OUTPUT.partial beside it: a lock, the checkpoint and the draft file.
"""

import errno
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from sweep.batch.checkpoint import SUFFIX
from sweep.config.model import Job
from sweep.errors import InputError, RunError, SweepError
from sweep.progress import Progress
from sweep.store.contents import Contents
from sweep.store.reader import is_hdf5
from sweep.store.source import Config, PathLike, as_path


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
            os.fsync(descriptor)
            os.close(descriptor)
        self.drop_checkpoint()

    def drop_checkpoint(self) -> None:
        for path in self.folder.glob(f"*{SUFFIX}"):
            path.unlink()


def output_path(config: Config, output: PathLike | None) -> Path:
    if output is None:
        name = "job" if isinstance(config, Mapping) else Path(config).stem
        return Path("results", f"{name}.h5")
    path = as_path(output, "output")
    if str(output).endswith(("/", os.sep)) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"{output}: the output must be a file, such as {path / 'result.h5'}.")
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this would overwrite a config or game. End the name in .h5.")
    return path


def already_holds(path: Path, job: Job) -> bool:
    """Whether the file is this job's intact result. Any other existing file is an error."""
    if not os.path.exists(path):
        return False
    remedy = "Use --force to replace it, or -o to write elsewhere."
    try:
        contents = Contents(path)
        if contents.job == job:
            contents.file.check_arrays()
            return True
    except InputError:
        kind = "damaged, foreign or newer result" if is_hdf5(path) else "file that is no result"
        raise InputError(f"{path}: a {kind} is already there. {remedy}") from None
    raise InputError(f"{path}: the result of a different job is already there. {remedy}")


@contextmanager
def claimed(output: Path, progress: Progress) -> Iterator[Workspace]:
    """The sole right to write `output`. The system frees the lock if the process dies."""
    workspace = Workspace(Path(os.path.realpath(output)))
    lock = FileLock(workspace.folder / "lock", blocking=False)
    try:
        workspace.folder.mkdir(parents=True, exist_ok=True)
        _acquire(lock, output, progress)
    except OSError as error:
        raise _unwritable(output, error) from None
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
        raise _cannot_write(output, code) from None
    finally:
        with suppress(OSError):
            if any(workspace.folder.glob(f"*{SUFFIX}")):
                workspace.draft.write_bytes(b"")
            else:
                workspace.draft.unlink(missing_ok=True)
                Path(lock.lock_file).unlink()
                workspace.folder.rmdir()
        lock.release()


def tidy_up(output: Path) -> None:
    """Remove what a run left behind if it was killed just after publishing its result."""
    workspace = Workspace(Path(os.path.realpath(output)))
    # A draft is there from a run's start until it publishes, and its checkpoint is still wanted.
    if os.path.isdir(workspace.folder) and not workspace.draft.exists():
        with suppress(SweepError), claimed(output, Progress(quiet=True)):
            workspace.drop_checkpoint()


def _acquire(lock: FileLock, output: Path, progress: Progress) -> None:
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{output}: another run is writing this result. Wait for it, or choose another -o."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise
        progress.say(f"{output}: this file system has no locks, so start no second run on it.")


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
