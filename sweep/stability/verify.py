"""Verifying a result's catalogue and labels, in two ways.

First the search is run again, and every dataset is compared. That finds whatever was changed or
lost in the file. Then sampled points are decided by brute force, from the payoffs of pairs. That
would find a fault of the search itself. Among single strategies, brute force decides only which are
stable, and the search's own comparison says which of those are efficient.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point
from sweep.algebra.formula import holds
from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.verification import Coverage, Findings, Index, Verification
from sweep.arrays import Bool, Flags, Indices, Int
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.numbers import toml_value
from sweep.inputs.words import format_count
from sweep.model.play import Play, json_error_rate
from sweep.progress import Progress
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import comma_list, error_rate_title, point_text
from sweep.stability import datasets, tasks
from sweep.stability.brute_force import BruteForce
from sweep.stability.brute_force_mixed import stable_supports
from sweep.stability.catalogue import search_of_layer
from sweep.stability.residents import support_number
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.screen import consistent_residents
from sweep.stability.search.stability_search import StabilitySearch
from sweep.stability.settings import label_tiling
from sweep.stability.stored import StabilityContents

MAX_ALL_PAIRS = 2**13
"""The most strategies of which every pair is played. Only a whole class can have more."""

_MISMATCHES_SHOWN = 10
# A tiny step along each axis, in a direction that no game's border is likely to have.
_STEP_ASIDE = Fraction(1, 3**80), Fraction(1, 7**45)

_Parameters = Sequence[Fraction]
_Label = dict[str, list[int]]
"""The stable residents under "ess", and the efficient ones under "efficient"."""


def verify(verification: Verification) -> Findings:
    """Verify every dataset of the stability analysis."""
    job, comparison = verification.contents.job, DatasetComparison(verification.contents)
    tasks.complete(job, verification.run)
    datasets.write(job, verification.run, comparison)
    findings = comparison.findings
    findings.report["layers"] = []
    findings.checked.append(
        "Every condition, payoff and label: derived again by the job's own search"
    )
    stored = StabilityContents(verification.contents)
    try:
        row_residents = stored.row_residents
    except InputError as error:
        findings.faults.append(str(error))
        return findings
    if not comparison.has_shape("phase", (len(job.epsilons), *label_tiling(job).shape)):
        return findings

    for layer in verification.layers:
        report = _verify_sample(verification, stored, layer, row_residents)
        mismatches = report["mismatches"]
        findings.report["layers"].append(report)
        findings.checked.append(
            f"{error_rate_title(job.epsilons[layer])}: {len(mismatches)} mismatched of "
            f"{format_count(report['points'], 'point')} in "
            f"{format_count(report['phases'], 'phase')}, from {_method_text(stored)}"
        )
        findings.faults += map(_mismatch_text, mismatches[:_MISMATCHES_SHOWN])
    if not stored.residents.mixed:
        findings.checked.append(
            "Efficiency at those points: decided by the search's own comparison of payoffs"
        )
    total = len(job.epsilons) * job.point_count
    sampled = sum(report["points"] for report in findings.report["layers"])
    findings.coverage["phase"] = Coverage("point", total, total, independent=sampled)
    return findings


def _sample_of_phases(verification: Verification, layer: int) -> dict[Index, int]:
    """Return grid indices with their stored phases: one random point of each phase, and others."""
    array = verification.contents.array("phase")
    sample = verification.point_of_each_value("phase", layer)
    for index in verification.random_points():
        sample[index] = int(array[layer, *index])
    return sample


def _verify_sample(
    verification: Verification, stored: StabilityContents, layer: int, row_residents: list[int]
) -> JsonObject:
    """Compare the labels of sampled points with brute force, and return the layer's report."""
    job, size = stored.job, stored.job.strategies.size
    sample = _sample_of_phases(verification, layer)
    points = [point_at(job.axes, index) for index in sample]
    labels = [_stored_label(stored, row_residents, phase) for phase in sample.values()]
    if stored.residents.mixed:
        pairs = zip(points, labels, strict=True)
        computed = [_mixed_label(job, layer, point, label) for point, label in pairs]
    else:
        search = search_of_layer(job, layer)
        computed = _pure_labels(search, points, labels, verification.run.progress)

    def with_names(label: _Label) -> dict[str, list[str]]:
        return {key: list(map(stored.residents.name, listed)) for key, listed in label.items()}

    mismatches = [
        {
            "at": dict(zip(job.swept, map(toml_value, point), strict=True)),
            "stored": with_names(stored_label),
            "computed": with_names(computed_label),
        }
        for point, stored_label, computed_label in zip(points, labels, computed, strict=True)
        if stored_label != computed_label
    ]
    neighbour_count = job.strategies.memory.entry_count * (len(job.game.actions) - 1)
    return {
        "epsilon": json_error_rate(job.epsilons[layer]),
        "points": len(sample),
        "phases": len(set(sample.values())),
        "strategies": size,
        "residents": 2**size - 1 if stored.residents.mixed else size,
        "sampled_mutants": None if size <= MAX_ALL_PAIRS else neighbour_count,
        "mismatches": mismatches,
    }


def _stored_label(stored: StabilityContents, row_residents: list[int], phase: int) -> _Label:
    """Return the label that the file gives a phase, or an empty one if the file is invalid."""
    label = {}
    for key in ("ess", "efficient"):
        flags = stored[f"phase_{key}"]
        if not 0 <= phase < len(flags) or flags.shape[1] != len(row_residents):
            return {}
        label[key] = [row_residents[row] for row in np.flatnonzero(flags[phase])]
    return label


def _label_of(search: StabilitySearch, stable: list[int], point: _Parameters) -> _Label:
    return {"ess": stable, "efficient": search.efficient_at(stable, rational_point(point))}


def _pure_labels(
    search: StabilitySearch,
    points: Sequence[_Parameters],
    stored_labels: Sequence[_Label],
    progress: Progress,
) -> list[_Label]:
    """Label each point by brute force over single strategies."""
    conditions = search.conditions
    claimed = [label.get("ess", []) for label in stored_labels]
    residents = np.arange(conditions.strategies.size)
    if conditions.strategies.size > MAX_ALL_PAIRS:
        claimed_anywhere = np.array([each for at_point in claimed for each in at_point], np.int64)
        residents = np.union1d(consistent_residents(conditions, residents), claimed_anywhere)
    points_by_play: defaultdict[Play, list[int]] = defaultdict(list)
    for n, point in enumerate(points):
        points_by_play[conditions.play.at(point)].append(n)
    is_stable = np.zeros((len(residents), len(points)), bool)
    for group in points_by_play.values():
        is_claimed = np.array([np.isin(residents, claimed[n]) for n in group]).T
        group_points = [points[n] for n in group]
        is_stable[:, group] = _play_pairs(conditions, residents, group_points, is_claimed, progress)
    return [
        _label_of(search, residents[at_point].tolist(), point)
        for at_point, point in zip(is_stable.T, points, strict=True)
    ]


def _play_pairs(
    conditions: EssConditions,
    residents: Int[Indices, " resident"],
    points: Sequence[_Parameters],
    is_claimed: Bool[Flags, "resident point"],
    progress: Progress,
) -> Bool[Flags, "resident point"]:
    """Return where each resident is stable, at points that share their Markov chains.

    Above MAX_ALL_PAIRS strategies, a resident meets only its neighbours. It meets every mutant
    only if it resists its neighbours at a point where the file does not claim that it is stable.
    """
    brute_force = BruteForce(conditions, points)
    plays_all_pairs = conditions.strategies.size <= MAX_ALL_PAIRS
    if plays_all_pairs:
        verdicts = brute_force.against_all(residents)
    else:
        verdicts = brute_force.against_neighbours(residents)
    tracked = progress.track(verdicts, len(residents), "Brute force")
    is_stable = np.array(list(tracked), bool).reshape(is_claimed.shape)
    if not plays_all_pairs:
        disputed = np.flatnonzero((is_stable & ~is_claimed).any(axis=1))
        if len(disputed):
            is_stable[disputed] = list(brute_force.against_all(residents[disputed]))
    return is_stable


def _mixed_label(job: Job, layer: int, point: _Parameters, stored_label: _Label) -> _Label:
    """Label a point by the definition of a mixed ESS.

    A map leaves out an ESS on whose very border the point lies, where the definition may keep it.
    So the search's label is accepted if it only leaves ESSs out, and if the search and the
    definition agree at a point just beside this one.
    """
    by_definition = _label_by_definition(job, layer, point)
    if by_definition == stored_label:
        return by_definition
    beside = [
        value + step * (axis.open_range[1] - value)
        for value, axis, step in zip(point, job.axes, _STEP_ASIDE, strict=False)
    ]
    by_search, by_search_beside = _labels_by_search(search_of_layer(job, layer), [point, beside])
    only_leaves_out = set(by_search["ess"]) <= set(by_definition["ess"])
    if only_leaves_out and by_search_beside == _label_by_definition(job, layer, beside):
        return by_search
    return by_definition


def _label_by_definition(job: Job, layer: int, point: _Parameters) -> _Label:
    supports = stable_supports(job.play(layer).at(point), job.stage_payoffs.at(point))
    is_efficient = {support_number(each, job.strategies.size): supports[each] for each in supports}
    stable = sorted(is_efficient)
    return {"ess": stable, "efficient": [each for each in stable if is_efficient[each]]}


def _labels_by_search(search: StabilitySearch, points: Sequence[_Parameters]) -> list[_Label]:
    residents = search.candidates(range(search.conditions.strategies.size))
    regions = {resident: search.unsimplified_region(resident) for resident in residents}
    labels = []
    for point in points:
        stable = [
            resident
            for resident, region in regions.items()
            if region is not None and holds(region, rational_point(point))
        ]
        labels.append(_label_of(search, stable, point))
    return labels


def _method_text(stored: StabilityContents) -> str:
    """Return the words that say how the sampled points were decided."""
    size = stored.job.strategies.size
    if stored.residents.mixed:
        return f"the definition of an ESS, on all {2**size - 1:,} sets of strategies that can mix"
    if size <= MAX_ALL_PAIRS:
        return f"all {size:,} x {size:,} pairs"
    return (
        f"all {size:,} residents. Each that the search's first test does not rule out played the "
        "mutants that differ in one action, and all mutants if it resisted those where the file "
        "says that it is not stable"
    )


def _mismatch_text(mismatch: JsonObject) -> str:
    lines = [f"mismatch at {point_text(mismatch['at'])}"]
    for source in ("stored", "computed"):
        label = mismatch[source]
        if label:
            text = f"stable {comma_list(label['ess'])}; efficient {comma_list(label['efficient'])}"
        else:
            text = "an invalid label"
        lines.append(f"    {source + ':':<9} {text}")
    return "\n".join(lines)
