"""How large a job is, without running it."""

import math
from dataclasses import dataclass
from pathlib import Path

from sweep.batch.output import already_holds
from sweep.batch.pairs import tensor_tiling
from sweep.batch.tasks import basin_tiling, label_tiling
from sweep.config.model import Job
from sweep.errors import InputError
from sweep.inputs.numbers import spell

# Rough allowances, from the bundled configs on a CPU.
_RUNTIME_BYTES = 600e6
_BASIN_RUNTIME_BYTES = 300e6
_TYPICAL_COEXISTING = 4
_TILE_OVERHEAD_BYTES = 4096


@dataclass(frozen=True)
class Plan:
    """What `dry_run=True` returns. Memory and disk are estimates, in bytes."""

    tiles: int
    memory: int
    disk: int
    summary: str

    def __str__(self) -> str:
        return self.summary


def plan(job: Job, output: Path) -> Plan:
    strategies, layers = job.strategies, len(job.epsilons)
    points = math.prod(axis.points for axis in job.axes)
    tiles = {"label": layers * len(label_tiling(job))}
    memory = _RUNTIME_BYTES + 32 * strategies.size * strategies.length
    disk = 100e3 + layers * points / 50
    if job.basins:
        tiles["basin"] = layers * len(basin_tiling(job))
        memory += _BASIN_RUNTIME_BYTES
        disk += 2 * 8 * layers * points * _TYPICAL_COEXISTING  # in the checkpoint, then the file
    if job.payoffs_epsilon is not None:
        tensor = tensor_tiling(job)
        memory += 2 * 8 * math.prod(tensor.shape) / tensor.counts[2]
        disk += 8 * len(tensor) * math.prod(tensor.block)
    disk += _TILE_OVERHEAD_BYTES * sum(tiles.values())
    lines = {
        "game": job.game.name,
        "strategies": f"{strategies.size:,} {strategies.name}",
        "epsilon": ", ".join(map(spell, job.epsilons)),
        "grid": " x ".join(f"{axis.points:,} {axis.name}" for axis in job.axes)
        + f" = {points:,} points",
        "tiles": ", ".join(f"{count:,} for {kind}s" for kind, count in tiles.items()),
        "memory": f"about {_size(memory)}",
        "disk": f"about {_size(disk)}, checkpoint included",
        "output": f"{output}{_found_at(output, job)}",
    }
    summary = "\n".join(f"{key:<11} {value}" for key, value in lines.items())
    return Plan(sum(tiles.values()), int(memory), int(disk), summary)


def _found_at(output: Path, job: Job) -> str:
    try:
        return " (already holds this job)" if already_holds(output, job) else ""
    except InputError:
        return " (something else is there; replacing it takes --force)"


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
