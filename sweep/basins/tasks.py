"""Computing basins: on a tile of the grid, for the figure of the simplex, and at one point."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from sweep import caches, resuming
from sweep.algebra.algebraic_numbers import rational_point
from sweep.algebra.formula import holds, read_formula
from sweep.algebra.polynomial import Box
from sweep.analysis.computation import PointQuery
from sweep.arrays import Flags, Float, Indices, Int, Reals
from sweep.basins.payoffs import RelativePayoffs
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.shares import basin_shares, simplex_portrait
from sweep.config.job import Job
from sweep.engine.tasks import Arrays, Task
from sweep.errors import InputError
from sweep.grid import extent
from sweep.stability.catalogue import search_of_layer
from sweep.stability.search.stability_search import make_search
from sweep.stability.settings import residents_in, stability_of
from sweep.stability.tasks import Layer, labeller_of

NOT_COMPUTED = -1
"""In place of a share, at a point whose orbits were not asked for."""


def tile_tasks(layers: Sequence[Layer], settings: BasinSettings) -> list[Task]:
    """Return a task for each tile of each layer."""
    return [
        Task(layer.task_name("basins", tile), partial(tile_shares, layer, settings, tile))
        for layer in layers
        for tile in range(len(basin_tiling(layer.job)))
    ]


def tile_shares(
    layer: Layer, settings: BasinSettings, tile: int, follow_orbits: Flags | None = None
) -> tuple[Int[Indices, " resident"], Float[Reals, "resident+1 *tile"]]:
    """Return the residents that are stable somewhere in a tile, and their shares of the starts.

    The last row is the undecided share. Points outside the region of the settings hold NaN. If the
    mask `follow_orbits` is given, a point outside it that needs orbits holds NOT_COMPUTED for each
    of its stable residents and for the undecided share.
    """
    job = layer.job
    tiling = basin_tiling(job)
    window = tiling.window(tile)
    corner = np.array([part.start for part in window], np.int64)
    labels = labeller_of(layer).label(window, tiling.block)
    is_stable = labels.phases[:, 0] == 1  # by phase and resident
    phase_at = labels.per_point(window, np.arange(len(is_stable)))
    if settings.region is None:
        in_region = np.ones(len(is_stable), bool)
    else:
        in_region = stability_of(job).regions[settings.region].holds(layer.residents, labels.phases)
    occurs = is_stable[in_region].any(axis=0)
    residents = np.array(layer.residents, np.int64)[occurs]

    shares = np.full((*extent(window), len(residents) + 1), np.nan)
    for phase in np.flatnonzero(in_region):
        players = residents[is_stable[phase, occurs]].tolist()
        columns = np.append(is_stable[phase, occurs], True)  # of the players, and the undecided
        chosen = phase_at == phase
        shares[chosen] = np.where(columns, NOT_COMPUTED, 0)
        if follow_orbits is not None and len(players) > 2:
            chosen = chosen & follow_orbits
        if chosen.any():
            indices = np.argwhere(chosen) + corner
            games = _layer_payoffs(job, layer.number, settings).on_grid(players, job.axes, indices)
            computed = np.zeros((len(indices), len(residents) + 1))
            with resuming.part(f"phase {phase}", float(chosen.mean())):
                computed[:, columns] = basin_shares(games, settings)
            shares[chosen] = computed
    return residents, np.moveaxis(shares, -1, 0)


def stable_residents_at(layer: Layer, point: Sequence[Fraction]) -> list[int]:
    """Return the residents whose regions contain this point, decided exactly."""
    return [
        entry.resident
        for entry in layer.catalogue
        if holds(read_formula(entry.condition, layer.job.swept), rational_point(point))
    ]


def simplex_tasks(layers: Sequence[Layer], settings: BasinSettings) -> list[Task]:
    """Return a task for each layer in which three residents are stable at `settings.simplex`."""
    point = settings.simplex
    if point is None:
        return []
    counts = [len(stable_residents_at(layer, point)) for layer in layers]
    if 3 not in counts:
        job = layers[0].job
        distinct_counts = " or ".join(map(str, dict.fromkeys(counts)))
        raise InputError(
            f"{job.source}: basins.simplex: a simplex needs three "
            f"{stability_of(job).notion.plural}, and this point has {distinct_counts}. Choose "
            "another, or remove the key."
        )
    return [
        Task(layer.task_name("simplex"), partial(_portrait_at, layer, settings, point))
        for layer, count in zip(layers, counts, strict=True)
        if count == 3
    ]


def _portrait_at(layer: Layer, settings: BasinSettings, point: Sequence[Fraction]) -> Arrays:
    payoffs = _layer_payoffs(layer.job, layer.number, settings)
    return simplex_portrait(payoffs.at(stable_residents_at(layer, point), point), settings)


@lru_cache(maxsize=4)
def _layer_payoffs(job: Job, layer: int, settings: BasinSettings) -> RelativePayoffs:
    return RelativePayoffs(
        settings.play(job, layer), job.stage_payoffs, search_of_layer(job, layer)
    )


caches.register(_layer_payoffs.cache_clear)


def shares_at_point(
    query: PointQuery, settings: BasinSettings, names: Sequence[str]
) -> Float[Reals, " share"]:
    """Return the shares of the named residents at the query's point, and the undecided share."""
    job, point = query.job, query.point
    stage_payoffs = job.stage_payoffs.at(point)
    search = make_search(job.play(0).at(point), stage_payoffs, Box.of([]), stability_of(job).notion)
    payoffs = RelativePayoffs(settings.play(job, 0).at(point), stage_payoffs, search)
    players = [residents_in(job).find(name, "") for name in names]
    return np.asarray(basin_shares(payoffs.at(players, ())[None], settings)[0])
