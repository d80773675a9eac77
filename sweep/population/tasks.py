"""The population's tasks, and the datasets that they become.

A task is one stage of one tile. The last stage gives the tile's datasets, and each earlier one a
saved state, so that a long simulation can be resumed. The invasion diagram has a task per layer.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.arrays import Indices, Values
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.engine.writer import Sink
from sweep.grid import Tiling, Window, extent
from sweep.population.invasion import invasion_datasets
from sweep.population.method import Method, SavedState
from sweep.population.outcome import RANKS, Mark, dataset_axes
from sweep.population.payoffs import clear_device_cache
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of

# A chunk of a dataset is one tile of one member, rank or action. If a tile has fewer points than
# this, a chunk holds that tile of all of them.
_FEWEST_POINTS_IN_A_CHUNK = 256

# The type and the fill value of each dataset that does not hold floats.
_INTEGER_DATASETS = {"leader": (np.int32, -1), "population_mark": (np.uint8, 255)}


class _LayerTile(NamedTuple):
    layer: int
    number: int

    def task_name(self, stage: int) -> str:
        return f"population-{self.layer}-{self.number}-{stage}"


def compute(method: Method, members: Indices, run: Run) -> None:
    """Complete every task of the population."""
    layers = range(len(method.job.epsilons))
    tiles = [_LayerTile(layer, n) for layer in layers for n in range(len(method.tiling()))]
    invasion_tasks = []
    if method.settings.invasion is not None:
        invasion_tasks = [
            Task(f"invasion-{layer}", partial(invasion_datasets, method, layer, members))
            for layer in layers
        ]
    # The saved states of unfinished tiles fill memory and disk, so a method may limit their number.
    at_once = method.tiles_at_once() or len(tiles)
    parts = [tiles[start : start + at_once] for start in range(0, len(tiles), at_once)]
    try:
        for number, part in enumerate(parts, start=1):
            title = "Population"
            if len(parts) > 1:
                title += f", part {number:,} of {len(parts):,}"
            _complete_tiles(
                method, members, run, part, invasion_tasks if number == 1 else [], title
            )
    finally:
        clear_device_cache()


def _complete_tiles(
    method: Method,
    members: Indices,
    run: Run,
    tiles: Sequence[_LayerTile],
    other_tasks: list[Task],
    title: str,
) -> None:
    """Complete every stage of these tiles. The other tasks run together with the last stage."""
    tiling, stages = method.tiling(), method.stages()
    first_stages = {tile: _latest_finished_stage(run, tile, stages) for tile in tiles}
    for stage in range(min(first_stages.values()), stages):
        due = [tile for tile in tiles if first_stages[tile] <= stage]
        tasks = list(other_tasks) if stage == stages - 1 else []
        for tile in due:
            name = tile.task_name(stage)
            needs_state = stage > 0 and not run.is_finished(name)
            saved = run.read(tile.task_name(stage - 1)) if needs_state else ()
            window = tiling.window(tile.number)
            work = partial(_compute_stage, method, tile.layer, window, members, stage, saved)
            tasks.append(Task(name, work))
        run.complete(tasks, f"{title}, stage {stage + 1:,} of {stages:,}" if stages > 1 else title)
        if stage > 0:
            for tile in due:
                run.discard(tile.task_name(stage - 1))


def _latest_finished_stage(run: Run, tile: _LayerTile, stages: int) -> int:
    """Return the stage from which a tile resumes, since earlier ones are discarded. 0 if none."""
    for stage in range(stages - 1, 0, -1):
        if run.is_finished(tile.task_name(stage)):
            return stage
    return 0


def _compute_stage(
    method: Method, layer: int, window: Window, members: Indices, stage: int, saved: Arrays
) -> Arrays:
    """Do one task. It returns an array of names, and then the arrays with those names."""
    points = PointBatch.of_window(method.job, method.settings, layer, window)
    state = _by_name(saved) if saved else None
    if stage < method.stages() - 1:
        named = solver_of(method).advance(points, stage, state)
    else:
        named = solver_of(method).solve(points, members, state).datasets
    return [np.array(list(named)), *map(np.asarray, named.values())]


def _by_name(arrays: Arrays) -> SavedState:
    """Unpack what `_compute_stage` returned."""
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
            attributes=_mark_attributes(method, run, chunking) if is_mark else None,
        )
    if method.settings.invasion is not None:
        _write_invasion(method, run, sink)


def _mark_attributes(method: Method, run: Run, chunking: Tiling) -> dict[str, object]:
    """Return the marks' codes and names.

    `unstable` is listed only if it occurs, so that other results are as release 2.0 wrote them.
    """
    marks = list(Mark)
    chunks = _chunks(method, run, "population_mark", chunking)
    if Mark.UNSTABLE not in method.marks or not any(Mark.UNSTABLE in codes for _, codes in chunks):
        marks.remove(Mark.UNSTABLE)
    return {
        "flag_values": np.array(marks, np.uint8),
        "flag_meanings": " ".join(mark.name.lower() for mark in marks),
    }


def _chunks(method: Method, run: Run, name: str, chunking: Tiling) -> Iterator[tuple[int, Values]]:
    """Yield the number and the values of each chunk of a dataset."""
    layer_count, tile_count = len(method.job.epsilons), len(method.tiling())
    last_stage = method.stages() - 1
    chunks_per_tile = len(chunking) // (layer_count * tile_count)
    for layer in range(layer_count):
        for tile in range(tile_count):
            datasets = _by_name(run.read(_LayerTile(layer, tile).task_name(last_stage)))
            for part, values in enumerate(datasets[name].reshape(chunks_per_tile, -1)):
                number = (layer * chunks_per_tile + part) * tile_count + tile
                yield number, values.reshape(extent(chunking.window(number)))


def _write_invasion(method: Method, run: Run, sink: Sink) -> None:
    job = method.job
    by_layer = [run.read(f"invasion-{layer}") for layer in range(len(job.epsilons))]
    strategies, abundances, fixation = map(np.stack, zip(*by_layer, strict=True))
    for axis in ("resident", "mutant"):
        sink.axis(axis, np.arange(strategies.shape[1]))
    sink.table("invasion_strategy", [job.layer_axis, "resident"], strategies)
    sink.table("invasion_abundance", [job.layer_axis, "resident"], abundances)
    sink.table("fixation", [job.layer_axis, "resident", "mutant"], fixation)


def write_labels(method: Method, members: Indices, sink: Sink) -> dict[str, int]:
    """Write the datasets' axes, apart from the layers and the grid, and return their lengths."""
    job, indices = method.job, members.tolist()
    labels: dict[str, Values] = {
        "member": np.array([job.strategies.spell(n) for n in indices], object),
        "rank": np.arange(min(RANKS, job.strategies.size)),
    }
    if job.game.environments:
        labels["environment"] = np.array(job.game.environments, object)
    if method.settings.continuous:
        labels["entry"] = np.array(job.strategies.state_space.entry_labels, object)
    for name, values in labels.items():
        sink.axis(name, values)
    sink.table("member_name", ["member"], np.array([job.name_of(n) for n in indices], object))
    lengths = {name: len(values) for name, values in labels.items()}
    return {"action": len(job.game.actions)} | lengths
