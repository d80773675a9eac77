"""The population's tasks, and the datasets that they become.

A task computes the datasets of one tile. The invasion diagram has a task for each layer.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sweep.arrays import Indices, Values
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.engine.writer import Sink
from sweep.grid import Tiling, Window, extent
from sweep.population.invasion import doubt_datasets, invasion_datasets
from sweep.population.method import Method
from sweep.population.outcome import RANKS, Mark, dataset_axes, has_mean_strategy
from sweep.population.payoffs import clear_device_cache
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of

# A chunk of a dataset is one tile of one member, rank or action. If a tile has fewer points than
# this, a chunk holds that tile of all of them.
_FEWEST_POINTS_IN_A_CHUNK = 256

# The type and the fill value of each dataset that does not hold floats.
_INTEGER_DATASETS = {"leader": (np.int32, -1), "population_mark": (np.uint8, 255)}


def compute(method: Method, members: Indices, run: Run) -> None:
    """Complete every task of the population."""
    layers, tiling = range(len(method.job.epsilons)), method.tiling()
    tasks = []
    if method.settings.invasion is not None:
        tasks = [
            Task(f"invasion-{layer}", partial(invasion_datasets, method, layer, members))
            for layer in layers
        ]
    for layer in layers:
        for tile in range(len(tiling)):
            work = partial(_compute_tile, method, layer, tiling.window(tile), members)
            tasks.append(Task(_task_name(layer, tile), work))
    try:
        run.complete(tasks, "Population")
    finally:
        clear_device_cache()


def _task_name(layer: int, tile: int) -> str:
    return f"population-{layer}-{tile}"


def _compute_tile(method: Method, layer: int, window: Window, members: Indices) -> Arrays:
    """Do one task. It returns an array of names, and then the datasets with those names."""
    points = PointBatch.of_window(method.job, method.settings, layer, window)
    named = solver_of(method).solve(points, members).datasets
    return [np.array(list(named)), *map(np.asarray, named.values())]


def _by_name(arrays: Arrays) -> dict[str, Values]:
    """Unpack what `_compute_tile` returned."""
    return dict(zip(arrays[0].tolist(), arrays[1:], strict=True))


def write(method: Method, members: Indices, run: Run, sink: Sink) -> None:
    """Turn the finished tasks into datasets."""
    job, tiling = method.job, method.tiling()
    axis_lengths = write_labels(method, members, sink)
    tiles_are_small = math.prod(tiling.block) < _FEWEST_POINTS_IN_A_CHUNK
    for name, axes in dataset_axes(job, method.settings).items():
        inner_shape = [axis_lengths[axis] for axis in axes]
        inner_chunk = [max(1, length) if tiles_are_small else 1 for length in inner_shape]
        chunking = Tiling(
            (len(job.epsilons), *inner_shape, *tiling.shape), (1, *inner_chunk, *tiling.block)
        )
        dtype, fill_value = _INTEGER_DATASETS.get(name, (np.float64, np.nan))
        is_mark = name == "population_mark"
        sink.array(
            name,
            [job.layer_axis, *axes, *job.swept],
            chunking,
            dtype,
            _chunks(method, run, name, chunking) if len(chunking) else (),
            fill_value=fill_value,
            compress=name in _INTEGER_DATASETS,
            attributes=mark_attributes(finds_unstable(method, run)) if is_mark else None,
        )
    if method.settings.invasion is not None:
        _write_invasion(method, run, sink)


def finds_unstable(method: Method, run: Run) -> bool:
    """Whether any point of the finished tasks has the mark `unstable`."""
    tiles = itertools.product(range(len(method.job.epsilons)), range(len(method.tiling())))
    marks = (_by_name(run.read(_task_name(*tile)))["population_mark"] for tile in tiles)
    return Mark.UNSTABLE in method.marks and any(Mark.UNSTABLE in codes for codes in marks)


def mark_attributes(has_unstable: bool) -> dict[str, object]:
    """Return the marks' codes and names.

    `unstable` is listed only if it occurs, so that other results are as release 2.0 wrote them.
    """
    marks = list(Mark)
    if not has_unstable:
        marks.remove(Mark.UNSTABLE)
    return {
        "flag_values": np.array(marks, np.uint8),
        "flag_meanings": " ".join(mark.name.lower() for mark in marks),
    }


def _chunks(method: Method, run: Run, name: str, chunking: Tiling) -> Iterator[tuple[int, Values]]:
    """Yield the number and the values of each chunk of a dataset."""
    layer_count, tile_count = len(method.job.epsilons), len(method.tiling())
    chunks_per_tile = len(chunking) // (layer_count * tile_count)
    for layer in range(layer_count):
        for tile in range(tile_count):
            datasets = _by_name(run.read(_task_name(layer, tile)))
            for part, values in enumerate(datasets[name].reshape(chunks_per_tile, -1)):
                number = (layer * chunks_per_tile + part) * tile_count + tile
                yield number, values.reshape(extent(chunking.window(number)))


def _write_invasion(method: Method, run: Run, sink: Sink) -> None:
    job = method.job
    by_layer = [run.read(f"invasion-{layer}") for layer in range(len(job.epsilons))]
    strategies, abundances, fixation, *_ = map(np.stack, zip(*by_layer, strict=True))
    for axis in ("resident", "mutant"):
        sink.axis(axis, np.arange(strategies.shape[1]))
    sink.table("invasion_strategy", [job.layer_axis, "resident"], strategies)
    sink.table("invasion_abundance", [job.layer_axis, "resident"], abundances)
    sink.table("fixation", [job.layer_axis, "resident", "mutant"], fixation)
    for name, values in doubt_datasets(by_layer).items():
        sink.table(name, [job.layer_axis], values)


def write_labels(method: Method, members: Indices, sink: Sink) -> dict[str, int]:
    """Write the datasets' axes, apart from the layers and the grid, and return their lengths."""
    job, indices = method.job, members.tolist()
    labels: dict[str, Values] = {}
    if job.strategies.is_listable:
        labels["member"] = np.array([job.strategies.spell(n) for n in indices], object)
        labels["rank"] = np.arange(min(RANKS, job.strategies.size))
    if job.game.environments:
        labels["environment"] = np.array(job.game.environments, object)
    if has_mean_strategy(job, method.settings):
        labels["entry"] = np.array(job.strategies.memory.entry_labels, object)
    for name, values in labels.items():
        sink.axis(name, values)
    if job.strategies.is_listable:
        sink.table("member_name", ["member"], np.array([job.name_of(n) for n in indices], object))
    lengths = {name: len(values) for name, values in labels.items()}
    return {"action": len(job.game.actions)} | lengths
