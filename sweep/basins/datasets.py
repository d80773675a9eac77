"""Turning finished basin tiles into datasets."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.arrays import Indices, Reals
from sweep.basins import starts
from sweep.basins.replicator import UNDECIDED
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.tasks import coexisting
from sweep.config.job import Job, error_rates_as_floats
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Chunks, Sink
from sweep.stability.tasks import Layer, layers_of, stable_residents


def write(job: Job, settings: BasinSettings, run: Run, sink: Sink) -> None:
    layers, tiling = layers_of(job, run), basin_tiling(job)
    rows = stable_residents(layers)

    def tiles() -> Iterator[tuple[int, int, Indices, Reals]]:
        for layer in layers:
            for tile in range(len(tiling)):
                present, shares = run.read(layer.task_name("basins", tile))
                yield layer.number, tile, present, shares

    def basins() -> Chunks:
        for layer, tile, present, shares in tiles():
            won = dict(zip(np.searchsorted(rows, present).tolist(), shares, strict=False))
            nothing = _uniform(shares[-1] * 0)
            for row in range(len(rows)):
                yield (layer * len(rows) + row) * len(tiling) + tile, won.get(row, nothing)

    attributes = {
        "epsilon": error_rates_as_floats(
            [settings.play(job, layer.number).epsilon for layer in layers]
        ),
        "seed": settings.seed,
        "divisions": settings.divisions,
        "samples": settings.samples,
        "sampling_error": settings.sampling_error,
    }
    for name, inner, chunks in (
        ("basin", {"strategy": len(rows)}, basins()),
        ("basin_undecided", {}, enumerate(shares[-1] for *_, shares in tiles())),
    ):
        axes = [job.layer_axis, *inner, *job.swept]
        whole = tiling.stacked(len(layers), *inner.values())
        sink.array(name, axes, whole, np.float64, chunks, fill_value=-1, attributes=attributes)
    write_simplex(layers, settings, run, sink)


def write_simplex(layers: Sequence[Layer], settings: BasinSettings, run: Run, sink: Sink) -> None:
    if settings.simplex is None:
        return
    rows, leading = stable_residents(layers), layers[0].job.layer_axis
    drawn = {
        layer.number: (np.searchsorted(rows, players), *run.read(layer.task_name("simplex")))
        for layer in layers
        if len(players := coexisting(layer, settings.simplex)) == 3
    }
    corners, winner, orbits = next(iter(drawn.values()))
    blank = np.full_like(corners, -1), np.full_like(winner, UNDECIDED), orbits * np.nan
    stacked = zip(*(drawn.get(layer.number, blank) for layer in layers), strict=True)
    sizes = {"corner": 3, "start_id": len(winner), "orbit_id": len(orbits), "step": orbits.shape[1]}
    for name, size in sizes.items():
        sink.axis(f"simplex_{name}", np.arange(size))
    corner, start, orbit, step = (f"simplex_{name}" for name in sizes)
    sink.table("simplex_start", [start, corner], starts.lattice(settings.divisions))
    sink.table("simplex_strategy", [leading, corner], next(stacked))
    sink.table("simplex_winner", [leading, start], next(stacked))
    sink.table("simplex_orbit", [leading, orbit, step, corner], next(stacked))


def _uniform(values: Reals) -> Reals:
    """A single value in place of a tile that holds no other, which is far cheaper to write."""
    first = values.ravel()[:1]
    is_uniform = np.array_equal(values.ravel(), np.broadcast_to(first, values.size), equal_nan=True)
    return first if is_uniform else values
