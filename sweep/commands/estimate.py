"""`sweep run --dry-run`: how large a job is, without running it."""

import math
from dataclasses import dataclass
from pathlib import Path

from sweep.analyses import analyses_of
from sweep.commands.output import already_holds
from sweep.config.job import Job, plain_value
from sweep.cores import cores
from sweep.errors import InputError
from sweep.inputs.words import format_count
from sweep.progress import duration
from sweep.reporting.notation import axis_points

# Rough allowances, from the bundled configs on a CPU.
_RUNTIME_BYTES = 600e6
_FILE_BYTES = 100e3
_TILE_OVERHEAD_BYTES = 4096
_START_SECONDS = 1.5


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


def estimate_seconds(job: Job) -> float:
    """Return roughly how long a job takes on the cores at hand."""
    return _START_SECONDS + sum(analysis.cost().seconds for analysis in analyses_of(job)) / cores()


def estimate_job(job: Job, output: Path) -> JobEstimate:
    """Add up the costs of a job's analyses, and word the summary that --dry-run prints."""
    costs = {analysis.name: analysis.cost() for analysis in analyses_of(job)}
    tiles = {name: cost.tiles for name, cost in costs.items() if cost.tiles}
    memory = _RUNTIME_BYTES + sum(cost.memory for cost in costs.values())
    disk = _FILE_BYTES + sum(
        cost.disk + _TILE_OVERHEAD_BYTES * cost.tiles for cost in costs.values()
    )
    sides = " x ".join(f"{axis.points:,} {axis.name}" for axis in job.axes)
    seconds = estimate_seconds(job)
    lines = {
        "game": job.game.name,
        "strategies": job.strategies_text.rpartition(" ")[0],
        "epsilon": ", ".join(str(plain_value(each)) for each in job.epsilons),
        "grid": f"{sides} = {job.point_count:,} points" if sides else "1 point",
        **{f"axis {n}": axis_points(axis) for n, axis in enumerate(job.axes, 1)},
        "tiles": ", ".join(f"{count:,} for {kind}s" for kind, count in tiles.items()) or "0",
        "time": f"about {duration(seconds)} on {format_count(cores(), 'CPU core')}",
        "memory": f"about {_format_bytes(memory)}",
        "disk": f"about {_format_bytes(disk)}, checkpoint included",
        "output": f"{output}{_note_on_output(output, job)}",
    }
    summary = "\n".join(f"{key:<11} {value}" for key, value in lines.items())
    return JobEstimate(sum(tiles.values()), int(memory), int(disk), summary, seconds)


def _note_on_output(output: Path, job: Job) -> str:
    """Return a remark on what is at the output's path already, if anything is."""
    try:
        return " (already holds this job)" if already_holds(output, job) else ""
    except InputError:
        return " (something else is there; replacing it takes --force)"


def _format_bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
