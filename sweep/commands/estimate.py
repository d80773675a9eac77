"""`sweep run --dry-run`: how large a job is, without running it."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sweep.analyses import analyses_of
from sweep.commands.output import already_holds
from sweep.config.job import Job, plain_value
from sweep.cores import cores
from sweep.engine.memory import UNLIMITED, Allowance, available_memory
from sweep.engine.processes import HELPER_BYTES, SECONDS_PER_HELPER
from sweep.errors import InputError
from sweep.inputs.words import format_count
from sweep.progress import duration
from sweep.reporting.notation import axis_points

# Rough allowances, from the bundled configs on a CPU.
_RUNTIME_BYTES = 600e6
_FILE_BYTES = 100e3
_TILE_OVERHEAD_BYTES = 4096
_START_SECONDS = 1.5

_USABLE_FRACTION = 0.9  # of the available memory, since those allowances are rough

_SEARCH_MARGIN = 4
"""A search starts helpers by its measured pace, which may be this much slower than the estimate."""


@dataclass(frozen=True)
class JobEstimate:
    """What `dry_run=True` returns: rough estimates of a job's needs, in bytes and seconds."""

    tiles: int
    memory: int
    disk: int
    summary: str
    seconds: float

    def __str__(self) -> str:
        return self.summary


class Needs(NamedTuple):
    """What a job will take of this machine."""

    allowance: Allowance
    seconds: float
    memory: float
    helpers: int
    """The helper processes that its search may start."""
    available: float
    """The bytes that the machine has for it."""
    is_held_back: bool
    """Whether it would use more cores if there were more memory."""

    @property
    def remark(self) -> str | None:
        """A sentence on how memory limits the job, if it does."""
        there_is = f"Only {_format_bytes(self.available)} of memory is available"
        if self.memory > self.available:
            return (
                f"{there_is}, and the job may need {_format_bytes(self.memory)} even on one core."
            )
        return f"{there_is}, so some cores may be idle at times." if self.is_held_back else None


def needs_of(job: Job) -> Needs:
    """Fit as many tasks and helpers into the memory as the cores can run, and estimate the rest."""
    costs = [analysis.cost() for analysis in analyses_of(job)]
    available, core_count = available_memory(), cores()
    shared = _RUNTIME_BYTES + sum(cost.memory for cost in costs)
    spare = max(0, min(_USABLE_FRACTION * available - shared, sys.maxsize))
    too_large = [cost.task_memory for cost in costs if cost.tasks * cost.task_memory > spare]
    tasks = max(1, int(spare / max(too_large))) if too_large else UNLIMITED.tasks
    allowance = Allowance(tasks, helpers=int(spare / HELPER_BYTES))

    search_seconds = sum(cost.helper_seconds for cost in costs)
    wanted_helpers = min(core_count - 1, int(_SEARCH_MARGIN * search_seconds / SECONDS_PER_HELPER))
    helpers = min(wanted_helpers, allowance.helpers)
    seconds = _START_SECONDS + search_seconds / min(core_count, 1 + allowance.helpers)
    peak = helpers * HELPER_BYTES
    is_held_back = helpers < wanted_helpers
    for cost in costs:
        wanted = min(core_count, cost.tasks)
        running = min(wanted, allowance.tasks)
        seconds += (cost.seconds - cost.helper_seconds) / core_count * wanted / running
        peak = max(peak, running * cost.task_memory)
        is_held_back |= running < wanted
    return Needs(allowance, seconds, shared + peak, helpers, available, is_held_back)


def estimate_job(job: Job, output: Path) -> JobEstimate:
    """Add up the costs of a job's analyses, and word the summary that --dry-run prints."""
    costs = {analysis.name: analysis.cost() for analysis in analyses_of(job)}
    tiles = {name: cost.tiles for name, cost in costs.items() if cost.tiles}
    needs = needs_of(job)
    time = f"about {duration(needs.seconds)} on {format_count(cores(), 'CPU core')}"
    memory = f"about {_format_bytes(needs.memory)}"
    if needs.helpers:
        memory += f", with up to {format_count(needs.helpers, 'helper')} for the search"
    disk = _FILE_BYTES + sum(
        cost.disk + _TILE_OVERHEAD_BYTES * cost.tiles for cost in costs.values()
    )
    sides = " x ".join(f"{axis.points:,} {axis.name}" for axis in job.axes)
    lines = {
        "game": job.game.name,
        "strategies": job.strategies_text.rpartition(" ")[0],
        "epsilon": ", ".join(str(plain_value(each)) for each in job.epsilons),
        "grid": f"{sides} = {job.point_count:,} points" if sides else "1 point",
        **{f"axis {n}": axis_points(axis) for n, axis in enumerate(job.axes, 1)},
        "tiles": ", ".join(f"{count:,} for {kind}s" for kind, count in tiles.items()) or "0",
        "time": ", ".join([time, *(cost.caveat for cost in costs.values() if cost.caveat)]),
        "memory": f"{memory}. {needs.remark}" if needs.remark else memory,
        "disk": f"about {_format_bytes(disk)}, checkpoint included",
        "output": f"{output}{_note_on_output(output, job)}",
    }
    summary = "\n".join(f"{key:<11} {value}" for key, value in lines.items())
    return JobEstimate(sum(tiles.values()), int(needs.memory), int(disk), summary, needs.seconds)


def _note_on_output(output: Path, job: Job) -> str:
    """Return a remark on what is at the output's path already, if anything is."""
    try:
        return " (already holds this job)" if already_holds(output, job) else ""
    except InputError:
        return " (something else is there; replacing it takes --force)"


def _format_bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
