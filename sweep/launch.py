"""Starting a job. Its config is checked before JAX is imported, so a refusal is quick."""

from typing import TYPE_CHECKING

from sweep.config.overrides import Overrides
from sweep.inputs import words
from sweep.progress import Progress
from sweep.store.result import Result
from sweep.store.source import Config, PathLike, read_job, source_name

if TYPE_CHECKING:
    from sweep.batch.plan import Plan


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
) -> "Result | Plan":
    """Run the job in a config file, a dict or an earlier result, as `sweep run` does.

    `set` changes keys of the config, as in {"grid.d.points": 64}. Returns the Result, or with
    `dry_run` a description of the job's size.
    """
    job, progress = read_job(config, set), Progress(quiet)

    from sweep.batch.devices import DEVICE_KINDS
    from sweep.batch.output import output_path
    from sweep.batch.plan import plan
    from sweep.job import carry_out

    path = output_path(config, output)
    device = words.choose(device, DEVICE_KINDS, "device", "--device")
    if dry_run:
        return plan(job, path)
    carry_out(job, source_name(config), path, device, scheduler, force, progress)
    if plot:
        from sweep.report import figures

        for figure in figures.plot(path, quiet=quiet):
            progress.say(f"Drew {figure}")
    return Result(path)
