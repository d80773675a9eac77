"""Starting a job. Its config is checked before JAX is imported, so a refusal is quick."""

from sweep.commands.estimate import JobEstimate, plan
from sweep.commands.output import output_path
from sweep.commands.source import Config, read_job
from sweep.config.overrides import Overrides
from sweep.engine.tasks import device_kind
from sweep.inputs.files import PathLike
from sweep.progress import Progress
from sweep.result import Result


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

    `set` changes keys of the config, as in {"grid.d.points": 64}, and None removes one. Returns
    the Result, or with `dry_run` a description of the job's size.
    """
    job, progress = read_job(config, set), Progress(quiet)
    path, device = output_path(config, output), device_kind(device)
    if dry_run:
        return plan(job, path)

    from sweep.commands.batch import carry_out

    carry_out(job, path, device, scheduler, force, progress)
    if plot:
        from sweep.commands.plot import plot as draw

        for figure in draw(path, quiet=quiet):
            progress.say(f"Drew {figure}")
    return Result(path)
