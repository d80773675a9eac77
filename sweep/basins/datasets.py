"""Turning the finished tasks of the basins into datasets."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.arrays import Float, Indices, Reals
from sweep.basins import starts
from sweep.basins.certificate import UNDECIDED
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.tasks import stable_residents_at
from sweep.config.job import Job, error_rates_as_floats
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Chunks, Sink
from sweep.stability.tasks import Layer, layers_of, stable_residents


def write(job: Job, settings: BasinSettings, run: Run, sink: Sink) -> None:
    """Write `basin`, with a row for each stable resident, `basin_undecided` and the simplex."""
    layers = layers_of(job, run)
    tiling = basin_tiling(job)
    residents = stable_residents(layers)

    def finished_tiles() -> Iterator[tuple[int, int, Indices, Reals]]:
        for layer in layers:
            for tile in range(len(tiling)):
                tile_residents, shares = run.read(layer.task_name("basins", tile))
                yield layer.number, tile, tile_residents, shares

    def basin_chunks() -> Chunks:
        for layer, tile, tile_residents, shares in finished_tiles():
            rows = np.searchsorted(residents, tile_residents).tolist()
            shares_by_row = dict(zip(rows, shares[:-1], strict=True))
            no_basin = _one_value_if_uniform(np.asarray(shares[-1] * 0))  # NaN outside the region
            for row in range(len(residents)):
                chunk = (layer * len(residents) + row) * len(tiling) + tile
                yield chunk, shares_by_row.get(row, no_basin)

    attributes = basin_attributes(job, settings)
    undecided_chunks = enumerate(shares[-1] for *_, shares in finished_tiles())
    for name, inner_axes, chunks in (
        ("basin", {"strategy": len(residents)}, basin_chunks()),
        ("basin_undecided", {}, undecided_chunks),
    ):
        axes = [job.layer_axis, *inner_axes, *job.swept]
        chunking = tiling.stacked(len(layers), *inner_axes.values())
        sink.array(name, axes, chunking, np.float64, chunks, fill_value=-1, attributes=attributes)
    write_simplex(layers, settings, run, sink)


def basin_attributes(job: Job, settings: BasinSettings) -> dict[str, object]:
    """Return the attributes of `basin` and `basin_undecided`."""
    epsilons = [settings.play(job, layer).epsilon for layer in range(len(job.epsilons))]
    return {
        "epsilon": error_rates_as_floats(epsilons),
        "seed": settings.seed,
        "divisions": settings.divisions,
        "samples": settings.samples,
        "sampling_error": settings.sampling_error,
    }


def write_simplex(layers: Sequence[Layer], settings: BasinSettings, run: Run, sink: Sink) -> None:
    """Write the datasets of the figure of the simplex, if the settings name a point for it.

    A layer in which that point does not have three stable residents holds -1 and NaN.
    """
    if settings.simplex is None:
        return
    residents = stable_residents(layers)
    portraits = {}
    for layer in layers:
        players = stable_residents_at(layer, settings.simplex)
        if len(players) == 3:
            corner_rows = np.searchsorted(residents, players)
            portraits[layer.number] = (corner_rows, *run.read(layer.task_name("simplex")))
    corner_rows, winner, orbits = next(iter(portraits.values()))
    blank = np.full_like(corner_rows, -1), np.full_like(winner, UNDECIDED), orbits * np.nan
    by_layer = [portraits.get(layer.number, blank) for layer in layers]
    all_corner_rows, all_winners, all_orbits = zip(*by_layer, strict=True)

    sizes = {
        "simplex_corner": 3,
        "simplex_start_id": len(winner),
        "simplex_orbit_id": len(orbits),
        "simplex_step": orbits.shape[1],
    }
    for name, size in sizes.items():
        sink.axis(name, np.arange(size))
    corner, start, orbit, step = sizes
    layer_axis = layers[0].job.layer_axis
    sink.table("simplex_start", [start, corner], starts.lattice(settings.divisions))
    sink.table("simplex_strategy", [layer_axis, corner], all_corner_rows)
    sink.table("simplex_winner", [layer_axis, start], all_winners)
    sink.table("simplex_orbit", [layer_axis, orbit, step, corner], all_orbits)


def _one_value_if_uniform(values: Float[Reals, "*tile"]) -> Reals:
    """Return a single value in place of a tile that holds no other. It is far cheaper to write."""
    first = values.ravel()[:1]
    is_uniform = np.array_equal(values.ravel(), np.broadcast_to(first, values.size), equal_nan=True)
    return first if is_uniform else values
