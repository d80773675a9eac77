"""The main job: config, catalogue of ESSs, label tiles, basins, file, figures."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import jax

from sweep.batch import tasks
from sweep.batch.assemble import Assembler
from sweep.batch.checkpoint import Checkpoint
from sweep.batch.cluster import connected
from sweep.batch.devices import DEVICE_KINDS, LocalWorkers, ThisThread, Workers, find_devices
from sweep.batch.output import Workspace, claimed, tidy_up
from sweep.batch.plan import Plan, plan
from sweep.batch.tasks import Layer
from sweep.config.model import BasinSettings, Job
from sweep.config.overrides import Overrides
from sweep.errors import InputError
from sweep.ess.catalogue import Watch
from sweep.inputs import words
from sweep.inputs.numbers import spell
from sweep.progress import Progress
from sweep.report.tables import summary
from sweep.store.contents import Contents
from sweep.store.reader import is_hdf5
from sweep.store.result import Result
from sweep.store.source import Config, PathLike, as_path, read_job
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
    path = _output_path(config, output)
    if dry_run:
        return plan(job, path)
    device = words.choose(device, DEVICE_KINDS, "device", "--device")
    # With a scheduler, --device is for the workers.
    devices = find_devices(device if scheduler is None else "auto")
    if force or not _already_holds(path, job):
        with claimed(path, progress) as workspace, ExitStack() as stack:
            if force or not _already_holds(path, job):  # a run may have ended meanwhile
                cluster = (
                    None
                    if scheduler is None
                    else stack.enter_context(connected(scheduler, device, progress))
                )
                with jax.default_device(devices[0]):
                    _compute(job, workspace, cluster, devices, progress)
        progress.say(f"Wrote {path}: {summary(Contents(path))}")
    else:
        progress.say(f"{path} already holds this job; use --force to compute it again.")
        tidy_up(path)
    if plot:
        from sweep.report.figures import plot as draw

        for figure in draw(path, quiet=quiet):
            progress.say(f"Drew {figure}")
    return Result(path)


def _compute(
    job: Job,
    workspace: Workspace,
    cluster: Workers | None,
    devices: Sequence[object],
    progress: Progress,
) -> None:
    workers = cluster or LocalWorkers(devices)
    progress.say(
        f"Sweeping {job.strategies.size:,} {job.strategies.name} strategies of {job.game.name} on {workers.description}"
    )
    checkpoint = Checkpoint(workspace.folder, job, progress)

    def watch(epsilon: Fraction) -> Watch:
        step = f"Exact regions of candidates at epsilon = {spell(epsilon)}"
        return lambda residents: progress.track(residents, len(residents), step)

    searches = tasks.catalogue_tasks(job, None if cluster else watch)
    checkpoint.complete(
        searches, cluster or ThisThread(devices[0]), "Catalogues", bar=bool(cluster)
    )
    layers = [
        tasks.layer_from(job, n, checkpoint.read(task.name)) for n, task in enumerate(searches)
    ]

    if job.basins and job.basins.simplex:
        checkpoint.complete(
            _simplex_tasks(layers, job.basins, job.basins.simplex), workers, "Simplex"
        )
    checkpoint.complete(
        [t for layer in layers for t in tasks.label_tasks(layer)], workers, "Label tiles"
    )
    if job.basins:
        tiles = [task for layer in layers for task in tasks.basin_tasks(layer, job.basins)]
        checkpoint.complete(tiles, workers, "Basin tiles")

    with writing(workspace.draft) as writer:
        Assembler(layers, checkpoint, writer, progress).write(workers.description)
    workspace.publish()


def _simplex_tasks(
    layers: Sequence[Layer], settings: BasinSettings, point: Sequence[Fraction]
) -> list[tasks.Task]:
    counts = [len(tasks.coexisting(layer, point)) for layer in layers]
    if 3 not in counts:
        raise InputError(
            f"basins.simplex: a simplex needs three ESSs, and this point has "
            f"{' or '.join(map(str, dict.fromkeys(counts)))}. Choose another, or remove the key."
        )
    return [
        tasks.simplex_task(layer, settings, point)
        for layer, count in zip(layers, counts, strict=True)
        if count == 3
    ]


def _output_path(config: Config, output: PathLike | None) -> Path:
    if output is None:
        name = "job" if isinstance(config, Mapping) else Path(config).stem
        return Path("results", f"{name}.h5")
    path = as_path(output, "output")
    if str(output).endswith(("/", os.sep)) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"{output}: the output must be a file, such as {path / 'result.h5'}.")
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this would overwrite a config or game. End the name in .h5.")
    return path


def _already_holds(path: Path, job: Job) -> bool:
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
