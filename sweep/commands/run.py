"""`sweep run`: a job is checked before JAX is imported, so that a refusal is quick."""

from sweep.analyses import reporters_of, summary_of
from sweep.commands.estimate import JobEstimate, estimate_job
from sweep.commands.output import output_path
from sweep.commands.source import Config, read_job
from sweep.config.overrides import Overrides
from sweep.engine.tasks import device_kind
from sweep.inputs.files import PathLike
from sweep.progress import Progress
from sweep.reporting.contents import Contents
from sweep.reporting.notation import axis_points
from sweep.result import Result, contents_of


def run(
    config: Config,
    output: PathLike | None = None,
    *,
    plot: bool = False,
    set: Overrides = (),
    device: str = "auto",
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    dry_run: bool = False,
) -> Result | JobEstimate:
    """Run the job in a config file, a dict or an earlier result, as `sweep run` does.

    `set` changes keys of the config, as in {"grid.d.points": 64}, and None removes one. The return
    value is the Result or, with `dry_run`, an estimate of the job's needs.
    """
    job, progress = read_job(config, set), Progress(quiet)
    path, device = output_path(config, output), device_kind(device)
    if dry_run:
        return estimate_job(job, path)

    for axis in job.axes:
        progress.say(f"Axis {axis_points(axis)}")

    from sweep.commands.batch import compute_result  # imports JAX

    is_new = compute_result(job, path, device, scheduler, force, progress)
    result = Result(path)
    contents = contents_of(result)
    if quiet:  # Otherwise the run's last line says so.
        _warn_of_marks(contents, progress)
    elif is_new:
        progress.say(f"Wrote {path}: {summary_of(contents) or 'nothing was searched'}.")
    if plot:
        from sweep.commands.plot import plot as draw  # imports Matplotlib

        for figure in draw(path, quiet=quiet):
            progress.say(f"Drew {figure}")
    return result


def _warn_of_marks(contents: Contents, progress: Progress) -> None:
    """Print one line on all the doubtful points of a result, if it has any."""
    reporters = reporters_of(contents)
    if warnings := [warning for reporter in reporters for warning in reporter.warnings()]:
        progress.warn(f"Warning: in {contents.file.path}, {'; '.join(warnings)}.")
