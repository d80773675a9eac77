"""Where a job comes from: a config file, a dict, or an earlier result."""

from collections.abc import Mapping

from sweep.config.job import Job
from sweep.config.overrides import Overrides
from sweep.engine.reader import ResultFile, is_hdf5
from sweep.inputs.files import PathLike, as_path, read_text
from sweep.job import job_of, stored_job

Config = PathLike | Mapping[str, object]


def read_job(config: Config, overrides: Overrides = ()) -> Job:
    if isinstance(config, Mapping):
        return job_of(config, "config", overrides=overrides)
    path = as_path(config, "config")
    if is_hdf5(path):
        return stored_job(ResultFile(path), overrides)
    return job_of(read_text(path), str(path), path.parent, overrides=overrides)
