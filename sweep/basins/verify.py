"""Verifying a result's basins, by computing them again with the same method as the run.

Every point with up to two stable residents is computed again. Points with more need orbits. All of
them are computed again if they are few, and otherwise a sample that has a point of each phase. At
every point, the shares must sum to 1 and belong to residents that are stable there.
"""

from functools import partial

import numpy as np

from sweep.analysis.verification import DatasetComparison, Findings, Verification
from sweep.arrays import Bool, Flags, Float, Reals
from sweep.basins.datasets import write_simplex
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.tasks import NOT_COMPUTED, simplex_tasks, tile_shares
from sweep.engine.tasks import Task
from sweep.grid import indices_in
from sweep.reporting.notation import error_rate_title
from sweep.stability.tasks import Layer, layers_of, stable_residents
from sweep.stability.verify import sample_of_phases

_MOST_POINTS_WITH_ORBITS = 2048
"""If more points of a layer than this need orbits, only a sample of them is computed again."""

_STRAY_STARTS = 3
"""How many winners may differ: another kind of device may decide a separatrix the other way."""

_MOST_STRAY_SHARE = 1e-3  # however few the starts
_SHARE_TOLERANCE = 1e-8  # for rounding: the payoff differences have nine digits
_SUM_TOLERANCE = 1e-9
_DRAWN_ORBIT_TOLERANCE = 1e-3


def verify(verification: Verification, settings: BasinSettings) -> Findings:
    """Compare the basins and the simplex of a result with fresh computations."""
    contents = verification.contents
    layers = layers_of(contents.job, verification.run)
    residents = stable_residents(layers)
    expected_shape = (len(layers), len(residents), *basin_tiling(contents.job).shape)
    if contents.array("basin").shape != expected_shape:
        return Findings(faults=["basin does not have a row for each stable strategy"])
    findings = Findings()
    for number in verification.layers:
        _verify_layer(verification, settings, layers[number], residents, findings)
    verification.run.complete(simplex_tasks(layers, settings), "Simplex")
    comparison = DatasetComparison(
        contents, tolerance=_DRAWN_ORBIT_TOLERANCE, strays={"simplex_winner": _STRAY_STARTS}
    )
    write_simplex(layers, settings, verification.run, comparison)
    findings.faults += comparison.faults
    return findings


def _verify_layer(
    verification: Verification,
    settings: BasinSettings,
    layer: Layer,
    residents: list[int],
    findings: Findings,
) -> None:
    """Add to `findings` what was compared in one layer, and its first wrong point if any."""
    contents = verification.contents
    tiling = basin_tiling(layer.job)
    phase_needs_orbits = contents["phase_ess"].sum(axis=1) > 2
    orbit_points = int(contents["phase_points"][layer.number] @ phase_needs_orbits)
    is_sampled = orbit_points > _MOST_POINTS_WITH_ORBITS
    follow_orbits = np.full(tiling.shape, not is_sampled)
    for index in sample_of_phases(verification, layer.number):
        follow_orbits[index] = True

    windows = [tiling.window(tile) for tile in range(len(tiling))]
    tasks = [
        Task(
            layer.task_name("basins", tile),
            partial(tile_shares, layer, settings, tile, follow_orbits[window]),
        )
        for tile, window in enumerate(windows)
    ]
    verification.run.complete(tasks, "Basin tiles")
    title = error_rate_title(layer.job.epsilons[layer.number])
    sentence = f"{title}: basins computed again, by the same method, at every point"
    if is_sampled:
        sentence += f", except that the {orbit_points:,} which need orbits are sampled"
    findings.checked.append(sentence)

    for task, window in zip(tasks, windows, strict=True):
        tile_residents, shares = verification.run.read(task.name)
        # A resident that is not stable in the tile has 0, or NaN outside the region.
        expected = np.repeat(shares[-1:] * 0, len(residents) + 1, axis=0)
        expected[np.append(np.searchsorted(residents, tile_residents), len(residents))] = shares

        indices = indices_in(window)
        basins = contents.map("basin", [layer.number], [np.arange(len(residents)), *indices])
        undecided = contents.map("basin_undecided", [layer.number], indices)
        stored = np.concatenate([basins, undecided[None]])
        phases = contents.map("phase", [layer.number], indices)
        needs_orbits = np.take(phase_needs_orbits, phases, mode="clip")
        is_wrong = _wrong_points(stored, expected, np.asarray(needs_orbits), settings)
        if is_wrong.any():
            offsets = np.argwhere(is_wrong)[0].tolist()
            first = [part.start + offset for part, offset in zip(window, offsets, strict=True)]
            findings.faults.append(f"{title}: the basins at the grid index {first} are wrong")
            return


def _wrong_points(
    stored: Float[Reals, "share *tile"],
    expected: Float[Reals, "share *tile"],
    needs_orbits: Bool[Flags, "*tile"],
    settings: BasinSettings,
) -> Bool[Flags, "*tile"]:
    """Return where the stored shares differ from the expected ones, or do not sum to 1."""
    lattice_starts = (settings.divisions - 1) * (settings.divisions - 2) // 2
    stray_share = min(_STRAY_STARTS / min(settings.samples, lattice_starts), _MOST_STRAY_SHARE)
    tolerance = _SHARE_TOLERANCE + np.where(needs_orbits, stray_share, 0)
    agrees = np.where(expected == NOT_COMPUTED, stored >= 0, np.abs(stored - expected) <= tolerance)
    sums_to_one = np.abs(stored.sum(axis=0) - 1) < _SUM_TOLERANCE
    is_outside_region = np.isnan(expected[-1])
    is_right = np.where(
        is_outside_region, np.isnan(stored).all(axis=0), agrees.all(axis=0) & sums_to_one
    )
    return np.asarray(~is_right)
