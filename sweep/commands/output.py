"""Where a result goes, and what is there already."""

import os
from collections.abc import Mapping
from pathlib import Path

from sweep.analyses import open_result
from sweep.commands.source import Config
from sweep.config.job import Job
from sweep.engine.reader import is_hdf5
from sweep.errors import InputError
from sweep.inputs.files import PathLike, as_path


def output_path(config: Config, output: PathLike | None) -> Path:
    """Return where the result goes: `output` if it is given, or else results/CONFIG.h5."""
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
        contents = open_result(path)
        if contents.job == job:
            contents.file.check_array_digests()
            return True
    except InputError as error:
        kind = "damaged, foreign or newer result" if is_hdf5(path) else "file that is no result"
        raise InputError(f"{path}: a {kind} is already there. {remedy}") from error
    raise InputError(f"{path}: the result of a different job is already there. {remedy}")
