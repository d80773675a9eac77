"""Carrying out a job: each analysis's tasks, and then the file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import jax

from sweep._version import __version__
from sweep.analyses import analyses_of
from sweep.analysis.header import write_header
from sweep.commands.estimate import Needs, needs_of
from sweep.commands.output import already_holds
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.cluster import connect_to_cluster
from sweep.engine.devices import find_devices
from sweep.engine.local import LocalWorkers
from sweep.engine.memory import Allowance
from sweep.engine.tasks import Workers
from sweep.engine.workspace import Workspace, claim_workspace, remove_leftovers
from sweep.engine.writer import open_writer
from sweep.formats import format_of_result
from sweep.progress import LONG_SECONDS, Progress, TimeEstimate, duration


def compute_result(
    job: Job, path: Path, device: str, scheduler: str | None, force: bool, progress: Progress
) -> bool:
    """Compute a job and write its result to `path`. Return False if that holds it already."""
    needs = needs_of(job)
    with workers_for(device, scheduler, needs.allowance, progress) as workers:
        if not force and already_holds(path, job):
            progress.say(f"{path} already holds this job; use --force to compute it again.")
            remove_leftovers(path)
            return False
        with claim_workspace(path, progress) as workspace:
            if force or not already_holds(path, job):  # another run may have ended meanwhile
                progress.say(
                    f"Sweeping the {job.strategies_text} of {job.game.name} "
                    f"on {workers.description}"
                )
                if scheduler is None:
                    _announce(needs, progress)
                estimate = TimeEstimate(needs.seconds, progress)
                run = Run(workspace.folder, job.identity, workers, progress, estimate)
                _compute_and_write(job, workspace, run, workers.description)
    return True


@contextmanager
def workers_for(
    device: str, scheduler: str | None, allowance: Allowance, progress: Progress
) -> Iterator[Workers]:
    """Provide local workers on the chosen devices, or those of a Dask scheduler.

    With a scheduler, `device` applies to its workers, and this process keeps to the CPU.
    """
    devices = find_devices(device if scheduler is None else "cpu")
    with jax.default_device(devices[0]):
        if scheduler is None:
            with closing(LocalWorkers(devices, allowance)) as local:
                yield local
        else:
            with connect_to_cluster(scheduler, device, progress) as remote:
                yield remote


def _announce(needs: Needs, progress: Progress) -> None:
    """Say if the job is long, or short of memory."""
    if needs.remark:
        tell = progress.warn if needs.memory > needs.available else progress.say
        tell(needs.remark)
    if needs.seconds > LONG_SECONDS:
        progress.warn(
            f"This job may take {duration(needs.seconds)} on these CPU cores. It can be stopped "
            "and resumed."
        )


def _compute_and_write(job: Job, workspace: Workspace, run: Run, device: str) -> None:
    computations = [analysis.computation() for analysis in analyses_of(job)]
    for computation in computations:
        computation.compute(run)
    newer_values = {name for each in computations for name in each.newer_values(run)}
    with open_writer(workspace.draft, format_of_result(job, newer_values)) as writer:
        versions = {"package_version": __version__, "jax_version": jax.__version__}
        writer.attributes(versions | {"device": device})
        write_header(job, writer)
        for computation in computations:
            computation.write(run, writer)
    workspace.publish()
