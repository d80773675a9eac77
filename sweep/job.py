"""The main job: catalogue of ESSs, label tiles, basins, file."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import jax

from sweep.batch import tasks
from sweep.batch.assemble import Assembler
from sweep.batch.checkpoint import Checkpoint
from sweep.batch.cluster import connected
from sweep.batch.devices import LocalWorkers, ThisThread, Workers, find_devices
from sweep.batch.output import Workspace, already_holds, claimed, tidy_up
from sweep.config.model import Job
from sweep.progress import Progress
from sweep.report.tables import summary
from sweep.store.contents import Contents
from sweep.store.writer import writing


def carry_out(
    job: Job,
    source: str,
    path: Path,
    device: str,
    scheduler: str | None,
    force: bool,
    progress: Progress,
) -> None:
    """Leave the job's result at `path`. Error messages call its config `source`."""
    # With a scheduler, the choice of device is for the workers.
    devices = find_devices(device if scheduler is None else "auto")
    if not force and already_holds(path, job):
        progress.say(f"{path} already holds this job; use --force to compute it again.")
        tidy_up(path)
        return
    cluster = nullcontext() if scheduler is None else connected(scheduler, device, progress)
    with claimed(path, progress) as workspace, cluster as remote, jax.default_device(devices[0]):
        if force or not already_holds(path, job):  # another run may have ended meanwhile
            _compute(job, source, workspace, remote, devices, progress)
    progress.say(f"Wrote {path}: {summary(Contents(path))}")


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
