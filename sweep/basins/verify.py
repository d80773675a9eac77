"""Checking a result's basins.

Every point with up to two residents is computed again. So are the others if they are few, and
otherwise a sample that has a point of each phase. All must sum to 1 among the right residents.
"""

from functools import partial

import numpy as np

from sweep.analysis.verification import DatasetComparison, Findings, Verification
from sweep.arrays import Bool, Flags, Float, Reals
from sweep.basins.datasets import write_simplex
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.tasks import simplex_tasks, tile_shares
from sweep.engine.tasks import Task
from sweep.grid import indices_in
from sweep.reporting.notation import error_rate_title
from sweep.stability.tasks import Layer, layers_of, stable_residents
from sweep.stability.verify import sample_of_phases

_ALL_ORBITS = 2048  # points
_STRAY_STARTS = 3  # on a separatrix, which another kind of device may give to the other side


def verify(audit: Verification, settings: BasinSettings) -> Findings:
    job = audit.contents.job
    layers, findings = layers_of(job, audit.run), Findings()
    rows = stable_residents(layers)
    if audit.contents.array("basin").shape != (len(layers), len(rows), *basin_tiling(job).shape):
        return Findings(faults=["basin does not have a row for each stable strategy"])
    for number in audit.layers:
        _layer(audit, settings, layers[number], rows, findings)
    audit.run.complete(simplex_tasks(layers, settings), "Simplex")
    comparison = DatasetComparison(
        audit.contents, tolerance=1e-3, strays={"simplex_winner": _STRAY_STARTS}
    )
    write_simplex(layers, settings, audit.run, comparison)
    findings.faults += comparison.faults
    return findings


def _layer(
    audit: Verification, settings: BasinSettings, layer: Layer, rows: list[int], findings: Findings
) -> None:
    contents, tiling = audit.contents, basin_tiling(layer.job)
    crowded = contents["phase_ess"].sum(axis=1) > 2
    needed = int(contents["phase_points"][layer.number] @ crowded)
    followed = np.full(tiling.shape, needed <= _ALL_ORBITS)
    for index in sample_of_phases(audit, layer.number):
        followed[index] = True
    windows = list(map(tiling.window, range(len(tiling))))
    tasks = [
        Task(
            layer.task_name("basins", n), partial(tile_shares, layer, settings, n, followed[window])
        )
        for n, window in enumerate(windows)
    ]
    audit.run.complete(tasks, "Basin tiles")
    title = error_rate_title(layer.job.epsilons[layer.number])
    sampled = f", except that the {needed:,} which need orbits are sampled" * (needed > _ALL_ORBITS)
    findings.checked.append(f"{title}: basins computed again at every point{sampled}")
    for task, window in zip(tasks, windows, strict=True):
        present, shares = audit.run.read(task.name)
        expected = np.repeat(shares[-1:] * 0, len(rows) + 1, axis=0)
        expected[np.append(np.searchsorted(rows, present), len(rows))] = shares
        indices = indices_in(window)
        won = contents.map("basin", [layer.number], [np.arange(len(rows)), *indices])
        undecided = contents.map("basin_undecided", [layer.number], indices)
        by_orbits = np.take(crowded, contents.map("phase", [layer.number], indices), mode="clip")
        wrong = _wrong(np.concatenate([won, undecided[None]]), expected, by_orbits, settings)
        if wrong.any():
            first = [
                part.start + int(n) for part, n in zip(window, np.argwhere(wrong)[0], strict=True)
            ]
            findings.faults.append(f"{title}: the basins at the grid index {first} are wrong")
            return


def _wrong(
    stored: Float[Reals, "share *tile"],
    expected: Float[Reals, "share *tile"],
    by_orbits: Bool[Flags, "*tile"],
    settings: BasinSettings,
) -> Bool[Flags, "*tile"]:
    starts = min(settings.samples, (settings.divisions - 1) * (settings.divisions - 2) // 2)
    slack = 1e-8 + by_orbits * min(_STRAY_STARTS / starts, 1e-3)
    agrees = np.where(expected < 0, stored >= 0, np.abs(stored - expected) <= slack)
    sums = np.abs(stored.sum(axis=0) - 1) < 1e-9
    outside = np.isnan(expected[-1])
    return np.asarray(~np.where(outside, np.isnan(stored).all(axis=0), agrees.all(axis=0) & sums))
