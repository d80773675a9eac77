"""Where a job comes from: a config file, a dict, or an earlier result."""

from collections.abc import Mapping
from pathlib import Path

from sweep.analyses import job_of, stored_job
from sweep.config.job import Job
from sweep.config.overrides import Overrides, overridden
from sweep.engine.reader import ResultFile, is_hdf5
from sweep.inputs import warnings
from sweep.inputs.files import PathLike, as_path, parse_toml, read_text

Config = PathLike | Mapping[str, object]


def read_job(config: Config, overrides: Overrides = ()) -> Job:
    """Return the job of a config file, a dict or a result, with the overrides applied."""
    return read_config(config, overrides)[0]


@warnings.shown()
def read_config(config: Config, overrides: Overrides) -> tuple[Job, Mapping[str, object]]:
    """Return the job and the keys that it was read from, with the overrides applied.

    For a result file, the keys are those that it stored, and not those that were once typed.
    """
    source, folder = "config", Path()
    if not isinstance(config, Mapping):
        path = as_path(config, "config")
        if is_hdf5(path):
            job = stored_job(ResultFile(path), overrides)
            return job, parse_toml(job.text, job.source)
        config, source, folder = parse_toml(read_text(path), str(path)), str(path), path.parent
    keys = overridden(config, overrides)
    return job_of(keys, source, folder), keys
