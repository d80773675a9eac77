"""The population's tasks, and the datasets that they become."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from sweep.arrays import Indices, Values
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.engine.writer import Sink
from sweep.grid import Tiling, Window, extent
from sweep.population.invasion import diagram
from sweep.population.method import Method, SavedState
from sweep.population.outcome import RANKS, Mark, dataset_axes
from sweep.population.payoffs import clear_device_cache
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of

_LEAST_IN_CHUNK = 256  # points, below which a chunk holds every member or rank


def compute(method: Method, members: Indices, run: Run) -> None:
    layers = range(len(method.job.epsilons))
    tiles = [(layer, tile) for layer in layers for tile in range(len(method.tiling()))]
    diagrams = [
        Task(f"invasion-{layer}", partial(diagram, method, layer, members))
        for layer in layers
        if method.settings.invasion is not None
    ]
    # What the tiles in progress have saved is in memory and on disk, so only some go at once.
    starts = range(0, len(tiles), step := method.tiles_at_once() or len(tiles))
    try:
        for n, start in enumerate(starts):
            title = "Population" + f", part {n + 1:,} of {len(starts):,}" * (len(starts) > 1)
            _complete(method, members, run, tiles[start : start + step], diagrams * (not n), title)
    finally:
        clear_device_cache()


def _complete(
    method: Method,
    members: Indices,
    run: Run,
    tiles: Sequence[tuple[int, int]],
    beside: list[Task],
    title: str,
) -> None:
    """Every round of these tiles, each as (layer, tile), and other tasks `beside` the last."""
    tiling, rounds = method.tiling(), method.stages()
    # A tile's earlier rounds are dropped, so it goes on from the last that is there.
    reached = {
        each: next((n for n in range(rounds - 1, 0, -1) if run.is_finished(_name(*each, n))), 0)
        for each in tiles
    }
    for n in range(min(reached.values()), rounds):
        due = [each for each in tiles if reached[each] <= n]
        tasks = []
        for layer, tile in due:
            name = _name(layer, tile, n)
            saved = run.read(_name(layer, tile, n - 1)) if n and not run.is_finished(name) else ()
            work = partial(_round, method, layer, tiling.window(tile), members, n, saved)
            tasks.append(Task(name, work))
        step = title + f", round {n + 1:,} of {rounds:,}" * (rounds > 1)
        run.complete(beside * (n == rounds - 1) + tasks, step)
        for each in due if n else ():
            run.discard(_name(*each, n - 1))


def write(method: Method, members: Indices, run: Run, sink: Sink) -> None:
    job, settings, tiling = method.job, method.settings, method.tiling()
    layers, last = len(job.epsilons), method.stages() - 1
    labels = write_labels(method, members, sink)

    def chunks(name: str, stacked: Tiling) -> Iterator[tuple[int, Values]]:
        parts = len(stacked) // (layers * len(tiling))
        for layer in range(layers):
            for tile in range(len(tiling)):
                values = _unpacked(run.read(_name(layer, tile, last)))[name]
                values = values.reshape(parts, -1)
                for part in range(parts):
                    number = (layer * parts + part) * len(tiling) + tile
                    yield number, values[part].reshape(extent(stacked.window(number)))

    for name, axes in dataset_axes(job, settings).items():
        inner = tuple(labels[axis] for axis in axes)
        whole = math.prod(tiling.block) < _LEAST_IN_CHUNK
        block = tuple(max(1, count * whole) for count in inner)
        stacked = Tiling((layers, *inner, *tiling.shape), (1, *block, *tiling.block))
        dtype, fill_value = _KINDS.get(name, (np.float64, np.nan))
        sink.array(
            name,
            [job.layer_axis, *axes, *job.swept],
            stacked,
            dtype,
            chunks(name, stacked) if len(stacked) else (),
            fill_value=fill_value,
            compress=name in _KINDS,
            attributes=_FLAGS if name == "population_mark" else None,
        )

    if settings.invasion is not None:
        found = zip(*(run.read(f"invasion-{layer}") for layer in range(layers)), strict=True)
        strategies, shares, chances = map(np.stack, found)
        for side in ("resident", "mutant"):
            sink.axis(side, np.arange(strategies.shape[1]))
        sink.table("invasion_strategy", [job.layer_axis, "resident"], strategies)
        sink.table("invasion_abundance", [job.layer_axis, "resident"], shares)
        sink.table("fixation", [job.layer_axis, "resident", "mutant"], chances)


def write_labels(method: Method, members: Indices, sink: Sink) -> dict[str, int]:
    """The axes of the datasets, apart from the layers and the grid. Returns their lengths."""
    job, chosen = method.job, members.tolist()
    labels: dict[str, Values] = {
        "member": np.array([job.strategies.spell(n) for n in chosen], object),
        "rank": np.arange(min(RANKS, job.strategies.size)),
    }
    if job.game.environments:
        labels["environment"] = np.array(job.game.environments, object)
    if method.settings.continuous:
        labels["entry"] = np.array(job.strategies.state_space.entry_labels, object)
    for name, values in labels.items():
        sink.axis(name, values)
    sink.table("member_name", ["member"], np.array([job.name_of(n) for n in chosen], object))
    return {"action": len(job.game.actions)} | {name: len(each) for name, each in labels.items()}


_KINDS = {"leader": (np.int32, -1), "population_mark": (np.uint8, 255)}
_FLAGS = {
    "flag_values": np.array(list(Mark), np.uint8),
    "flag_meanings": " ".join(mark.name.lower() for mark in Mark),
}


def _name(layer: int, tile: int, round: int) -> str:
    return f"population-{layer}-{tile}-{round}"


def _round(
    method: Method, layer: int, window: Window, members: Indices, round: int, saved: Arrays
) -> Arrays:
    points = PointBatch.of_window(method.job, method.settings, layer, window)
    before = _unpacked(saved) if saved else None
    if round < method.stages() - 1:
        found = solver_of(method).advance(points, round, before)
    else:
        found = solver_of(method).solve(points, members, before).datasets
    return [np.array(list(found)), *map(np.asarray, found.values())]


def _unpacked(arrays: Arrays) -> SavedState:
    return dict(zip(arrays[0].tolist(), arrays[1:], strict=True))
