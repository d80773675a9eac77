"""Verifying a result's basins, by computing them again with the job's own code.

Every point with up to two stable residents is computed again. Points with more need orbits. All of
them are computed again if they are few, and otherwise a sample that has a point of each phase. At
every point, the shares must sum to 1, belong to residents that are stable there, and count whole
starts.
"""

from functools import partial

import numpy as np

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.verification import Coverage, Findings, Verification
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals, Values
from sweep.basins import starts
from sweep.basins.datasets import basin_attributes, write_simplex
from sweep.basins.settings import BasinSettings, basin_tiling
from sweep.basins.tasks import NOT_COMPUTED, simplex_tasks, tile_shares
from sweep.engine.tasks import Task
from sweep.grid import indices_in
from sweep.reporting.contents import Contents
from sweep.reporting.notation import error_rate_title
from sweep.stability.settings import stability_of
from sweep.stability.tasks import Layer, layers_of, stable_residents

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
    job = verification.contents.job
    layers = layers_of(job, verification.run)
    residents = stable_residents(layers)
    comparison = _SimplexComparison(verification.contents, settings)
    findings = comparison.findings
    for name, rows in (("basin", [len(residents)]), ("basin_undecided", [])):
        if not comparison.has_shape(name, (len(layers), *rows, *basin_tiling(job).shape)):
            return findings
        comparison.attributes_of(name, basin_attributes(job, settings))

    total = recomputed = len(layers) * job.point_count
    for layer in layers:
        is_skipped = _skipped_points(verification, settings, layer.number)
        skipped = int(is_skipped.sum())
        recomputed -= skipped
        title = error_rate_title(job.epsilons[layer.number])
        sentence = f"{title}: basins computed again by the job's own code, at every point"
        if skipped:
            sentence += (
                f" except {skipped:,} that need orbits. There the shares must sum to 1 among the "
                "stable strategies, and count whole starts"
            )
        findings.checked.append(sentence)
        if fault := _first_fault(verification, settings, layer, residents, ~is_skipped):
            findings.faults.append(f"{title}: {fault}")
    for name in ("basin", "basin_undecided"):
        findings.coverage[name] = Coverage("point", total, recomputed)

    verification.run.complete(simplex_tasks(layers, settings), "Simplex")
    write_simplex(layers, settings, verification.run, comparison)
    return findings


def _skipped_points(
    verification: Verification, settings: BasinSettings, layer: int
) -> Bool[Flags, "*grid"]:
    """Return the points of a layer that need orbits, and whose orbits will not be followed."""
    contents = verification.contents
    phase_needs_orbits = contents["phase_ess"].sum(axis=1) > 2
    if settings.region is not None:
        column = list(stability_of(contents.job).regions).index(settings.region)
        phase_needs_orbits &= contents["phase_region"][:, column] == 1
    phases = contents.map("phase", [layer], contents.whole_grid)
    is_skipped = np.array(np.take(phase_needs_orbits, phases, mode="clip"))
    if layer not in verification.layers:
        return is_skipped
    positions = np.flatnonzero(is_skipped)
    if len(positions) <= _MOST_POINTS_WITH_ORBITS:
        return np.zeros_like(is_skipped)
    for (n,) in verification.random_indices([len(positions)]):
        is_skipped.flat[positions[n]] = False
    for index in verification.point_of_each_value("phase", layer):
        is_skipped[index] = False
    return is_skipped


def _first_fault(
    verification: Verification,
    settings: BasinSettings,
    layer: Layer,
    residents: list[int],
    follow_orbits: Flags,
) -> str | None:
    """Compute one layer's basins again, and return a sentence on its first wrong point, if any."""
    contents, tiling = verification.contents, basin_tiling(layer.job)
    windows = [tiling.window(tile) for tile in range(len(tiling))]
    tasks = [
        Task(
            layer.task_name("basins", tile),
            partial(tile_shares, layer, settings, tile, follow_orbits[window]),
        )
        for tile, window in enumerate(windows)
    ]
    verification.run.complete(tasks, "Basin tiles")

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
        stable_counts = np.take(contents["phase_ess"].sum(axis=1), phases, mode="clip")
        is_wrong = _wrong_points(stored, expected, np.asarray(stable_counts), settings)
        if is_wrong.any():
            offsets = np.argwhere(is_wrong)[0].tolist()
            first = [part.start + offset for part, offset in zip(window, offsets, strict=True)]
            return f"the basins at the grid index {first} are wrong"
    return None


def _wrong_points(
    stored: Float[Reals, "share *tile"],
    expected: Float[Reals, "share *tile"],
    stable_counts: Int[Indices, "*tile"],
    settings: BasinSettings,
) -> Bool[Flags, "*tile"]:
    """Return where the stored shares differ from the expected ones, or cannot be shares."""
    needs_orbits = stable_counts > 2
    lattice_starts = len(starts.lattice(settings.divisions))
    start_counts = np.where(stable_counts == 3, lattice_starts, settings.samples)
    stray_share = np.minimum(_STRAY_STARTS / start_counts, _MOST_STRAY_SHARE)
    tolerance = _SHARE_TOLERANCE + np.where(needs_orbits, stray_share, 0)
    agrees = np.where(expected == NOT_COMPUTED, stored >= 0, np.abs(stored - expected) <= tolerance)
    whole_starts = np.rint(stored * start_counts) / start_counts
    agrees &= ~needs_orbits | np.isclose(stored, whole_starts, rtol=0, atol=_SUM_TOLERANCE)
    sums_to_one = np.abs(stored.sum(axis=0) - 1) < _SUM_TOLERANCE
    is_outside_region = np.isnan(expected[-1])
    is_right = np.where(
        is_outside_region, np.isnan(stored).all(axis=0), agrees.all(axis=0) & sums_to_one
    )
    return np.asarray(~is_right)


class _SimplexComparison(DatasetComparison):
    """A comparison in which a few starts on the border of a basin may have the winner beyond it."""

    def __init__(self, contents: Contents, settings: BasinSettings) -> None:
        super().__init__(contents, {"simplex_orbit": _DRAWN_ORBIT_TOLERANCE})
        self._divisions = settings.divisions

    def differences(self, name: str, stored: Values, expected: Values) -> Flags:
        is_wrong = super().differences(name, stored, expected)
        most_strays = min(_STRAY_STARTS, _MOST_STRAY_SHARE * is_wrong.size)
        if name == "simplex_winner" and is_wrong.sum() <= most_strays:
            lattice = starts.lattice(self._divisions)
            for layer, start in np.argwhere(is_wrong):
                is_adjacent = np.abs(lattice - lattice[start]).max(axis=1) < 1.5 / self._divisions
                is_wrong[layer, start] = stored[layer, start] not in expected[layer, is_adjacent]
        return is_wrong
