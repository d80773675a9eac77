"""Basins on a tile of the grid, at the point of the simplex, and at a point that is asked about."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point
from sweep.algebra.formula import holds, read_formula
from sweep.algebra.polynomial import Box
from sweep.analysis.computation import PointQuery
from sweep.arrays import Flags, Float, Indices, Int, Reals
from sweep.basins.payoffs import RelativePayoffs
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.shares import basin_shares, simplex
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.errors import InputError
from sweep.grid import extent
from sweep.model.play import json_error_rate
from sweep.reporting.contents import JsonObject
from sweep.stability.catalogue import search_of_layer
from sweep.stability.search.stability_search import make_search
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.tasks import Layer, labeller_of, layers_of


def complete(job: Job, settings: BasinSettings, run: Run) -> None:
    layers = layers_of(job, run)
    run.complete(simplex_tasks(layers, settings), "Simplex")
    run.complete(tile_tasks(layers, settings), "Basin tiles")


def tile_tasks(layers: Sequence[Layer], settings: BasinSettings) -> list[Task]:
    return [
        Task(layer.task_name("basins", tile), partial(tile_shares, layer, settings, tile))
        for layer in layers
        for tile in range(len(basin_tiling(layer.job)))
    ]


def tile_shares(
    layer: Layer, settings: BasinSettings, tile: int, followed: Flags | None = None
) -> tuple[Int[Indices, " resident"], Float[Reals, "resident_or_undecided *tile"]]:
    """The residents that occur in a tile, and their shares of the starts.

    If `followed` is given, orbits are followed at those points only, and the others that need them
    get a share of -1 for each resident there.
    """
    job, tiling = layer.job, basin_tiling(layer.job)
    window = tiling.window(tile)
    labels = labeller_of(layer).label(window, tiling.block)
    stable = labels.phases[:, 0] == 1
    phase_at = labels.per_point(window, np.arange(len(stable)))
    wanted = np.ones(len(stable), bool)
    if settings.region is not None:
        wanted = stability_of(job).regions[settings.region].holds(layer.residents, labels.phases)
    present = stable[wanted].any(axis=0)
    residents = np.array(layer.residents, np.int64)[present]
    shares = np.full((*extent(window), len(residents) + 1), np.nan)
    for phase in np.flatnonzero(wanted):
        here, playing = phase_at == phase, np.append(stable[phase, present], True)
        shares[here] = np.where(playing, -1, 0)
        if followed is not None and playing.sum() > 3:
            here = here & followed
        if here.any():
            indices = np.argwhere(here) + np.array([part.start for part in window], np.int64)
            players = residents[playing[:-1]].tolist()
            games = _games(job, layer.number, settings).on_grid(players, job.axes, indices)
            won = np.zeros((len(indices), len(residents) + 1))
            won[:, playing] = basin_shares(games, settings)
            shares[here] = won
    return residents, np.moveaxis(shares, -1, 0)


def coexisting(layer: Layer, point: Sequence[Fraction]) -> list[int]:
    return [
        entry.resident
        for entry in layer.catalogue
        if holds(read_formula(entry.condition, layer.job.swept), rational_point(point))
    ]


def simplex_tasks(layers: Sequence[Layer], settings: BasinSettings) -> list[Task]:
    """One for each layer in which three residents coexist at the point asked for."""
    if (point := settings.simplex) is None:
        return []
    counts = [len(coexisting(layer, point)) for layer in layers]
    if 3 not in counts:
        job, found = layers[0].job, " or ".join(map(str, dict.fromkeys(counts)))
        raise InputError(
            f"{job.source}: basins.simplex: a simplex needs three "
            f"{stability_of(job).notion.plural}, and this point has {found}. Choose another, or "
            "remove the key."
        )
    return [
        Task(layer.task_name("simplex"), partial(_simplex, layer, settings, point))
        for layer, count in zip(layers, counts, strict=True)
        if count == 3
    ]


def _simplex(layer: Layer, settings: BasinSettings, point: Sequence[Fraction]) -> Arrays:
    games = _games(layer.job, layer.number, settings)
    return simplex(games.at(coexisting(layer, point), point), settings)


@lru_cache(maxsize=4)
def _games(job: Job, layer: int, settings: BasinSettings) -> RelativePayoffs:
    return RelativePayoffs(
        settings.play(job, layer), job.stage_payoffs, search_of_layer(job, layer)
    )


def answer(question: PointQuery, settings: BasinSettings, names: Sequence[str]) -> JsonObject:
    job, point = question.job, question.point
    stability, play, table = (
        stability_of(job),
        settings.play(job, 0).at(point),
        job.stage_payoffs.at(point),
    )
    search = make_search(job.play(0).at(point), table, Box.of([]), stability.notion)
    players = [residents_in(job).find(name, "") for name in names]
    game = RelativePayoffs(play, table, search).at(players, ())
    *won, undecided = basin_shares(game[None], settings)[0].tolist()
    return {
        "basin": dict(zip(names, won, strict=True)),
        "basin_undecided": undecided,
        "basin_epsilon": json_error_rate(play.epsilon),
        "basin_sampling_error": settings.sampling_error if len(won) > 3 else None,
    }
