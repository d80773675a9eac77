"""The main job: config, catalogue of ESSs, label tiles, basins, file, figures."""

from collections.abc import Sequence
from contextlib import nullcontext

import jax

from sweep.batch import tasks
from sweep.batch.assemble import Assembler
from sweep.batch.checkpoint import Checkpoint
from sweep.batch.cluster import connected
from sweep.batch.devices import DEVICE_KINDS, LocalWorkers, ThisThread, Workers, find_devices
from sweep.batch.output import Workspace, already_holds, claimed, output_path, tidy_up
from sweep.batch.plan import Plan, plan
from sweep.config.model import Job
from sweep.config.overrides import Overrides
from sweep.inputs import words
from sweep.progress import Progress
from sweep.report.tables import summary
from sweep.store.contents import Contents
from sweep.store.result import Result
from sweep.store.source import Config, PathLike, read_job, source_name
from sweep.store.writer import writing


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
) -> Result | Plan:
    """Run the job in a config file, a dict or an earlier result, as `sweep run` does.

    `set` changes keys of the config, as in {"grid.d.points": 64}. Returns the Result, or with
    `dry_run` a description of the job's size.
    """
    job, progress = read_job(config, set), Progress(quiet)
    path = output_path(config, output)
    device = words.choose(device, DEVICE_KINDS, "device", "--device")
    if dry_run:
        return plan(job, path)
    # With a scheduler, the choice of device is for the workers.
    devices = find_devices(device if scheduler is None else "auto")

    if not force and already_holds(path, job):
        progress.say(f"{path} already holds this job; use --force to compute it again.")
        tidy_up(path)
    else:
        cluster = nullcontext() if scheduler is None else connected(scheduler, device, progress)
        with (
            claimed(path, progress) as workspace,
            cluster as remote,
            jax.default_device(devices[0]),
        ):
            if force or not already_holds(path, job):  # another run may have ended meanwhile
                _compute(job, source_name(config), workspace, remote, devices, progress)
        progress.say(f"Wrote {path}: {summary(Contents(path))}")
    if plot:
        from sweep.report import figures

        for figure in figures.plot(path, quiet=quiet):
            progress.say(f"Drew {figure}")
    return Result(path)


def _compute(
    job: Job,
    source: str,
    workspace: Workspace,
    remote: Workers | None,
    devices: Sequence[object],
    progress: Progress,
) -> None:
    workers = remote or LocalWorkers(devices)
    checkpoint = Checkpoint(workspace.folder, job, progress)
    strategies = f"{job.strategies.size:,} {job.strategies.name} strategies"
    progress.say(f"Sweeping the {strategies} of {job.game.name} on {workers.description}")

    # A search on this machine shows its own progress.
    searches = tasks.catalogue_tasks(job, Progress(quiet=True) if remote else progress)
    checkpoint.complete(searches, remote or ThisThread(devices[0]), "Catalogues", bar=bool(remote))
    layers = [
        tasks.layer_from(job, n, checkpoint.read(task.name)) for n, task in enumerate(searches)
    ]

    checkpoint.complete(tasks.simplex_tasks(layers, source), workers, "Simplex")
    checkpoint.complete(tasks.label_tasks(layers), workers, "Label tiles")
    checkpoint.complete(tasks.basin_tasks(layers), workers, "Basin tiles")

    with writing(workspace.draft) as writer:
        Assembler(layers, checkpoint, writer, progress).write(workers.description)
    workspace.publish()
