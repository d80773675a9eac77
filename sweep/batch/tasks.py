"""The pieces of a job. Each is a pure function that returns arrays, and runs on any worker."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.algebra.formula import holds, read_formula
from sweep.algebra.reals import rational_point
from sweep.config.model import BasinSettings, Job
from sweep.dynamics.basins import basin_shares, simplex
from sweep.dynamics.games import Games
from sweep.errors import InputError
from sweep.ess.catalogue import Entry, build_catalogue
from sweep.ess.contest import Contest
from sweep.ess.labels import Labeller
from sweep.grid import Tiling, extent
from sweep.progress import Progress

Arrays = Sequence[NDArray[Any]]


class Task(NamedTuple):
    name: str
    compute: Callable[[], Arrays]


class Layer(NamedTuple):
    """One error rate of a job, once its catalogue is known."""

    job: Job
    number: int
    catalogue: tuple[Entry, ...]

    @property
    def strategies(self) -> list[int]:
        return [entry.strategy for entry in self.catalogue]

    def task_name(self, kind: str, tile: int = 0) -> str:
        return f"{kind}-{self.number}-{tile}"


# Tiles are the same on every device, so that checkpoints and files are too.
def label_tiling(job: Job) -> Tiling:
    return Tiling.of_grid(job.axes, 512)


def basin_tiling(job: Job) -> Tiling:
    return Tiling.of_grid(job.axes, 32)


def catalogue_tasks(job: Job, progress: Progress) -> list[Task]:
    return [
        Task(f"catalogue-{n}", partial(_catalogue, job, epsilon, progress))
        for n, epsilon in enumerate(job.epsilons)
    ]


def _catalogue(job: Job, epsilon: Fraction, progress: Progress) -> Arrays:
    entries = build_catalogue(Contest(job.strategies, epsilon, job.table, job.box), progress)
    return [np.array(entries, str).reshape(-1, len(Entry._fields))]


def layer_from(job: Job, number: int, catalogue: Arrays) -> Layer:
    entries = (Entry(int(index), *texts) for index, *texts in catalogue[0].tolist())
    return Layer(job, number, tuple(entries))


def label_tasks(layers: Sequence[Layer]) -> list[Task]:
    return [
        Task(layer.task_name("labels", tile), partial(_labels, layer, tile))
        for layer in layers
        for tile in range(len(label_tiling(layer.job)))
    ]


def _labels(layer: Layer, tile: int) -> Arrays:
    tiling = label_tiling(layer.job)
    return _labeller(layer).label(tiling.window(tile), tiling.block)


def basin_tasks(layers: Sequence[Layer]) -> list[Task]:
    return [
        Task(layer.task_name("basins", tile), partial(_basins, layer, settings, tile))
        for layer in layers
        if (settings := layer.job.basins)
        for tile in range(len(basin_tiling(layer.job)))
    ]


def _basins(layer: Layer, settings: BasinSettings, tile: int) -> Arrays:
    """The strategies that occur in a tile, and shares (those strategies and undecided, *tile)."""
    job, tiling = layer.job, basin_tiling(layer.job)
    window = tiling.window(tile)
    labels = _labeller(layer).label(window, tiling.block)
    stable = labels.phases[:, 0] == 1
    phase_at = labels.expanded(window, np.arange(len(stable)))
    wanted = np.ones(len(stable), bool)
    if settings.region is not None:
        wanted = job.regions[settings.region].holds(layer.strategies, labels.phases)
    present = stable[wanted].any(axis=0)
    strategies = np.array(layer.strategies, np.int64)[present]

    shares = np.full((*extent(window), len(strategies) + 1), np.nan)
    for phase in np.flatnonzero(wanted):
        here, playing = phase_at == phase, stable[phase, present]
        indices = np.argwhere(here) + [part.start for part in window]
        games = _games(layer, settings).on_grid(strategies[playing].tolist(), job.axes, indices)
        won = np.zeros((len(indices), len(strategies) + 1))
        won[:, np.append(playing, True)] = basin_shares(games, settings)
        shares[here] = won
    return strategies, np.moveaxis(shares, -1, 0)


def coexisting(layer: Layer, point: Sequence[Fraction]) -> list[int]:
    return [
        entry.strategy
        for entry in layer.catalogue
        if holds(read_formula(entry.condition, layer.job.swept), rational_point(point))
    ]


def simplex_tasks(layers: Sequence[Layer], source: str) -> list[Task]:
    """One for each layer in which three ESSs coexist at the point asked for."""
    settings = layers[0].job.basins
    if settings is None or (point := settings.simplex) is None:
        return []
    counts = [len(coexisting(layer, point)) for layer in layers]
    if 3 not in counts:
        raise InputError(
            f"{source}: basins.simplex: a simplex needs three ESSs, and this point has "
            f"{' or '.join(map(str, dict.fromkeys(counts)))}. Choose another, or remove the key."
        )
    return [
        Task(layer.task_name("simplex"), partial(_simplex, layer, settings, point))
        for layer, count in zip(layers, counts, strict=True)
        if count == 3
    ]


def _simplex(layer: Layer, settings: BasinSettings, point: Sequence[Fraction]) -> Arrays:
    return simplex(_games(layer, settings).at(coexisting(layer, point), point), settings)


@lru_cache(maxsize=4)
def _labeller(layer: Layer) -> Labeller:
    return Labeller(layer.catalogue, layer.job.axes)


@lru_cache(maxsize=4)
def _games(layer: Layer, settings: BasinSettings) -> Games:
    job = layer.job
    return Games(job.strategies, settings.dynamics_epsilon(job.epsilons[layer.number]), job.table)
