"""Basins of attraction."""

from functools import partial

import numpy as np

from benchmarks import jobs
from benchmarks.baseline import EPSILON
from benchmarks.bench import CONFIGS, Bench, drain, seconds
from sweep.basins.orbits import winners
from sweep.basins.payoffs import RelativePayoffs
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.starts import lattice
from sweep.basins.tasks import tile_tasks
from sweep.commands.source import read_job
from sweep.engine.checkpoint import Run
from sweep.engine.devices import find_devices
from sweep.engine.local import LocalWorkers
from sweep.engine.tasks import Finished
from sweep.progress import Progress
from sweep.stability.catalogue import search_of_layer
from sweep.stability.computation import StabilityComputation
from sweep.stability.settings import stability_of
from sweep.stability.tasks import layers_of


def basin_point(bench: Bench) -> None:
    """Both sides work on the grid points of region (L1), where three ESSs coexist."""
    import nashpy

    job = read_job(CONFIGS / "basins.toml", {"basins.region": "L1"})
    settings, workers = job.find(BasinSettings), LocalWorkers(find_devices("auto"))
    assert settings
    run = Run(bench.folder, job.identity, workers, Progress(quiet=True))
    StabilityComputation(job).compute(run)
    workers.close()
    tiles = tile_tasks(layers_of(job, run), settings)
    shares = dict(event for event in workers.run(tiles) if isinstance(event, Finished))
    inside = [
        np.argwhere(np.isfinite(shares[task.name][1][-1])) + [part.start for part in window]
        for task, window in zip(
            tiles, map(basin_tiling(job).window, range(len(tiles))), strict=True
        )
    ]
    points = np.concatenate(inside)
    ours = min(seconds(lambda: drain(workers.run(tiles))) for _ in range(bench.repeats)) / len(
        points
    )

    random, starts = np.random.default_rng(0), lattice(settings.divisions)
    players = list(stability_of(job).regions["L1"].ess)
    games = RelativePayoffs(
        job.play_with(EPSILON), job.stage_payoffs, search_of_layer(job, 0)
    ).on_grid(players, job.axes, random.choice(points, 20))
    sample = random.choice(starts, 20)
    horizon = np.r_[0, np.geomspace(1, 1e10, 11)]  # its slowest orbits arrive by about 1e9

    def integrate() -> list[list[int]]:
        runs = (
            partial(nashpy.Game(game).replicator_dynamics, timepoints=horizon) for game in games
        )
        return [[int(run(y0=start)[-1].argmax()) for start in sample] for run in runs]

    theirs = bench.best(integrate) / (len(games) * len(sample)) * len(starts)
    agreeing = np.mean(np.equal(integrate(), list(winners(games, sample))))
    bench.row(
        "A three-ESS basin point in Nashpy",
        f"{theirs:.3g} s; same winner for {agreeing:.1%} of starts",
    )
    figure = f"{ours * 1e3:.3g} ms = {theirs / ours:,.0f} x Nashpy"
    bench.row("A three-ESS basin point", figure, "20,000 x", theirs / ours >= 20_000)


def basins(bench: Bench) -> None:
    for job in jobs.BASINS:
        bench.timed_job(job)


GROUPS = [basin_point, basins]
