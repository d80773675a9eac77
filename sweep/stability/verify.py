"""Checking a result's catalogue and labels, in two ways.

The search is run again, and every dataset compared: that finds whatever was changed or lost. Then
sampled points are decided from the payoffs of pairs, which would find a fault of the search itself.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from sweep.algebra.algebraic_numbers import rational_point
from sweep.algebra.formula import holds
from sweep.analysis.verification import DatasetComparison, Findings, Verification
from sweep.arrays import Bool, Flags, Indices
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.numbers import toml_value
from sweep.inputs.words import format_count
from sweep.model.play import Play, json_error_rate
from sweep.model.strategies.sets import StrategyClass
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import comma_list, error_rate_title, point_text
from sweep.stability import datasets, tasks
from sweep.stability.brute_force import Tournament
from sweep.stability.brute_force_mixed import stable_supports
from sweep.stability.catalogue import search_of_layer
from sweep.stability.residents import support_number
from sweep.stability.search.screen import consistent
from sweep.stability.search.stability_search import StabilitySearch
from sweep.stability.stored import StabilityContents

MAX_ALL_PAIRS = 2**13

_MISMATCHES_SHOWN = 10
_ASIDE = Fraction(1, 3**80), Fraction(1, 7**45)  # a tiny step, along no border that a game has

Index = tuple[int, ...]
Label = dict[str, list[int]]
"""The residents that stand, under "ess", and the "efficient" ones."""


def verify(audit: Verification) -> Findings:
    job, comparison = audit.contents.job, DatasetComparison(audit.contents)
    tasks.complete(job, audit.run)
    datasets.write(job, audit.run, comparison)
    findings = Findings(faults=comparison.faults, report={"layers": []})
    findings.checked.append("Every condition, payoff and label: derived again")
    stored = StabilityContents(audit.contents)
    try:
        known = stored.row_residents
    except InputError as error:
        findings.faults.append(str(error))
        return findings
    for layer in audit.layers:
        report, method = _layer(audit, stored, layer, known)
        findings.report["layers"].append(report)
        findings.checked.append(
            f"{error_rate_title(job.epsilons[layer])}: {len(report['mismatches'])} mismatched of "
            f"{format_count(report['points'], 'point')} in {format_count(report['phases'], 'phase')}, "
            f"from {method}"
        )
        findings.faults += map(_mismatch_text, report["mismatches"][:_MISMATCHES_SHOWN])
    return findings


def _layer(
    audit: Verification, stored: StabilityContents, layer: int, known: list[int]
) -> tuple[JsonObject, str]:
    job, name = stored.job, stored.residents.name
    search, size = search_of_layer(job, layer), job.strategies.size
    sample = sample_of_phases(audit, layer)
    points = [point_at(job.axes, index) for index in sample]
    labels = [_stored(stored, known, phase) for phase in sample.values()]
    if stored.residents.mixed:
        computed = [_of_mixtures(job, layer, *each) for each in zip(points, labels, strict=True)]
        method = f"the definition of an ESS, on all {2**size - 1:,} supports"
    else:
        residents, stands = _by_pairs(audit, search, points, labels)
        computed = [
            _label(search, residents[here].tolist(), point)
            for here, point in zip(stands.T, points, strict=True)
        ]
        method = f"all {size:,} x {size:,} pairs"
        if size > MAX_ALL_PAIRS:
            method = (
                f"all {size:,} residents: each not ruled out by its own inconsistency against its "
                "neighbours, and against all mutants where that contradicts the file"
            )
    mismatches = []
    for point, label, found in zip(points, labels, computed, strict=True):
        if found != label:
            sides = {"stored": label, "computed": found}
            mismatches.append(
                {"at": dict(zip(job.swept, map(toml_value, point), strict=True))}
                | {
                    side: {k: list(map(name, x)) for k, x in flags.items()}
                    for side, flags in sides.items()
                }
            )
    report = {
        "epsilon": json_error_rate(job.epsilons[layer]),
        "points": len(sample),
        "phases": len(set(sample.values())),
        "strategies": size,
        "residents": 2**size - 1 if stored.residents.mixed else size,
        "sampled_mutants": None
        if size <= MAX_ALL_PAIRS
        else job.strategies.state_space.entry_count * (len(job.game.actions) - 1),
        "mismatches": mismatches,
    }
    return report, method


def _label(search: StabilitySearch, stable: list[int], point: list[Fraction]) -> Label:
    return {"ess": stable, "efficient": search.efficient_at(stable, rational_point(point))}


def _of_mixtures(job: Job, layer: int, point: list[Fraction], stored: Label) -> Label:
    """By the definition; but a map leaves out the ESSs on whose very border a point lies.

    There the search's conditions have the say, if the definition bears them out beside the point.
    """
    if (found := _by_definition(job, layer, point)) == stored:
        return found
    search, steps = search_of_layer(job, layer), zip(point, job.axes, _ASIDE, strict=False)
    beside = [x + step * (axis.open_range[1] - x) for x, axis, step in steps]
    mapped, aside = _by_conditions(search, [point, beside])
    on_border = set(mapped["ess"]) <= set(found["ess"])
    return mapped if on_border and aside == _by_definition(job, layer, beside) else found


def _by_definition(job: Job, layer: int, point: list[Fraction]) -> Label:
    supports = stable_supports(job.play(layer).at(point), job.stage_payoffs.at(point))
    efficient = {support_number(each, job.strategies.size): supports[each] for each in supports}
    return {"ess": sorted(efficient), "efficient": sorted(filter(efficient.get, efficient))}


def _by_conditions(search: StabilitySearch, points: list[list[Fraction]]) -> Iterator[Label]:
    residents = search.candidates(range(search.contest.strategies.size))
    formulas = {n: formula for n in residents if (formula := search.conditions(n)) is not None}
    for point in points:
        stable = [n for n, formula in formulas.items() if holds(formula, rational_point(point))]
        yield _label(search, stable, point)


def _by_pairs(
    audit: Verification, search: StabilitySearch, points: list[list[Fraction]], labels: list[Label]
) -> tuple[Indices, Bool[Flags, "resident point"]]:
    contest, strategies = search.contest, search.contest.strategies
    residents = np.arange(strategies.size)
    large = (
        strategies
        if isinstance(strategies, StrategyClass) and len(residents) > MAX_ALL_PAIRS
        else None
    )
    if large:
        claimed = [each for label in labels for each in label.get("ess", ())]
        residents = np.union1d(consistent(contest, large, residents), claimed).astype(np.int64)
    sharing: dict[Play, list[int]] = {}
    for n, point in enumerate(points):
        sharing.setdefault(contest.play.at(point), []).append(n)
    stands = np.zeros((len(residents), len(points)), bool)
    for group in sharing.values():
        tournament = Tournament(contest, [points[n] for n in group])
        verdicts = (
            tournament.against_neighbours(large, residents)
            if large
            else tournament.against_all(residents)
        )
        found = np.array(list(audit.run.progress.track(verdicts, len(residents), "Residents")))
        if large:  # an invader need not be a neighbour
            claims = np.array([np.isin(residents, labels[n].get("ess", [])) for n in group]).T
            if len(doubted := np.flatnonzero((found & ~claims).any(axis=1))):
                found[doubted] = list(tournament.against_all(residents[doubted]))
        stands[:, group] = found.reshape(len(residents), len(group))
    return residents, stands


def sample_of_phases(audit: Verification, layer: int) -> dict[Index, int]:
    """Grid indices with their stored phases: a random point of each phase, and random others."""
    array, random = audit.contents.array("phase"), audit.random
    chosen: dict[int, Index] = {}
    seen: dict[int, int] = {}
    per_layer = len(array.tiling) // array.shape[0]
    for window, values in array.chunks(range(layer * per_layer, (layer + 1) * per_layer)):
        uniform = values.min() == values.max()
        for phase in np.unique(values.flat[:1] if uniform else values).tolist():
            places = np.flatnonzero(values == phase)
            seen[phase] = seen.get(phase, 0) + len(places)
            if random.integers(seen[phase]) < len(places):
                within = np.unravel_index(random.choice(places), values.shape)
                chosen[phase] = tuple(
                    part.start + int(n) for part, n in zip(window, within, strict=True)
                )[1:]
    sample = {index: phase for phase, index in sorted(chosen.items())}
    return sample | {
        index: int(array[layer, *index]) for index in audit.random_points(audit.samples)
    }


def _stored(stored: StabilityContents, known: list[int], phase: int) -> Label:
    """The residents that a label claims; nothing if it is no valid label."""
    tables = {key: stored[f"phase_{key}"] for key in ("ess", "efficient")}
    if not all(0 <= phase < len(each) and each.shape[1] == len(known) for each in tables.values()):
        return {}
    return {
        key: np.array(known, np.int64)[each[phase] != 0].tolist() for key, each in tables.items()
    }


def _mismatch_text(mismatch: JsonObject) -> str:
    lines = [f"mismatch at {point_text(mismatch['at'])}"]
    for side in ("stored", "computed"):
        flags = mismatch[side]
        label = (
            flags
            and f"stable {comma_list(flags['ess'])}; efficient {comma_list(flags['efficient'])}"
        )
        lines.append(f"    {side + ':':<9} {label or 'an invalid label'}")
    return "\n".join(lines)
