"""Checking a result's catalogue and labels, in two ways.

The search is run again, and every dataset compared: that finds whatever was changed or lost. Then
sampled points are decided by playing pairs, which would find a fault of the search itself.
"""

from fractions import Fraction

import numpy as np

from sweep.algebra.formula import holds
from sweep.algebra.reals import rational_point
from sweep.analysis.audit import Audit, Comparison
from sweep.analysis.notation import layer_title, listing, point_text
from sweep.analysis.protocol import Findings, Report
from sweep.arrays import Bool, Flags, Indices
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.numbers import plain
from sweep.inputs.words import counted
from sweep.model.play import Play, plain_rate
from sweep.model.strategies.sets import StrategyClass
from sweep.stability.analysis import Stability
from sweep.stability.catalogue import arena_of
from sweep.stability.search.arena import Arena
from sweep.stability.search.screen import consistent
from sweep.stability.stored import Phases
from sweep.stability.tournament import Tournament

MAX_ALL_PAIRS = 2**13

_MISMATCHES_SHOWN = 10

Index = tuple[int, ...]


def verify(audit: Audit) -> Findings:
    job, comparison = audit.contents.job, Comparison(audit.contents)
    settings = Stability.of(job)
    settings.compute(job, audit.run)
    settings.write(job, audit.run, comparison)
    findings = Findings(faults=comparison.faults, report={"layers": []})
    if not settings.searches:
        return findings
    findings.checked.append("Every condition, payoff and label: derived again")
    stored = Phases(audit.contents)
    try:
        known = stored.catalogue
    except InputError as error:
        findings.faults.append(str(error))
        return findings
    for layer in audit.layers:
        report, method = _layer(audit, stored, layer, known)
        findings.report["layers"].append(report)
        findings.checked.append(
            f"{layer_title(job.epsilons[layer])}: {len(report['mismatches'])} mismatched of "
            f"{counted(report['points'], 'point')} in {counted(report['phases'], 'phase')}, "
            f"from {method}"
        )
        findings.faults += map(_mismatch_text, report["mismatches"][:_MISMATCHES_SHOWN])
    return findings


def _layer(audit: Audit, stored: Phases, layer: int, known: list[int]) -> tuple[Report, str]:
    job, name = stored.job, stored.residents.name
    search, size = arena_of(job, layer), job.strategies.size
    sample = sample_of_phases(audit, layer)
    points = [point_at(job.axes, index) for index in sample]
    labels = [_stored(stored, known, phase) for phase in sample.values()]
    if stored.residents.mixed:
        residents, stands = _by_conditions(search, points)
        method = f"the unsimplified conditions of all {len(residents):,} supports"
    else:
        residents, stands = _by_pairs(audit, search, points, labels)
        method = f"all {size:,} x {size:,} pairs"
        if size > MAX_ALL_PAIRS:
            method = (
                f"all {size:,} residents: each not ruled out by its own inconsistency against its "
                "neighbours, and against all mutants where that contradicts the file"
            )
    mismatches = []
    for n, (point, label) in enumerate(zip(points, labels, strict=True)):
        stable = residents[stands[:, n]].tolist()
        found = {"ess": stable, "efficient": search.efficient_at(stable, rational_point(point))}
        if found != label:
            sides = {"stored": label, "computed": found}
            mismatches.append(
                {"at": dict(zip(job.swept, map(plain, point), strict=True))}
                | {
                    side: {k: list(map(name, x)) for k, x in flags.items()}
                    for side, flags in sides.items()
                }
            )
    report = {
        "epsilon": plain_rate(job.epsilons[layer]),
        "points": len(sample),
        "phases": len(set(sample.values())),
        "strategies": size,
        "residents": max(size, len(residents)),
        "sampled_mutants": None
        if size <= MAX_ALL_PAIRS
        else job.strategies.layout.length * (len(job.game.actions) - 1),
        "mismatches": mismatches,
    }
    return report, method


def _by_conditions(
    search: Arena, points: list[list[Fraction]]
) -> tuple[Indices, Bool[Flags, "resident point"]]:
    residents = list(search.candidates(range(search.contest.strategies.size)))
    formulas = map(search.conditions, residents)
    stands = [[x is not None and holds(x, rational_point(p)) for p in points] for x in formulas]
    return np.array(residents), np.array(stands)


def _by_pairs(
    audit: Audit, search: Arena, points: list[list[Fraction]], labels: list[dict[str, list[int]]]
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


def sample_of_phases(audit: Audit, layer: int) -> dict[Index, int]:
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


def _stored(stored: Phases, known: list[int], phase: int) -> dict[str, list[int]]:
    """The residents that a label claims; nothing if it is no valid label."""
    tables = {key: stored[f"phase_{key}"] for key in ("ess", "efficient")}
    if not all(0 <= phase < len(each) and each.shape[1] == len(known) for each in tables.values()):
        return {}
    return {
        key: np.array(known, np.int64)[each[phase] != 0].tolist() for key, each in tables.items()
    }


def _mismatch_text(mismatch: Report) -> str:
    lines = [f"mismatch at {point_text(mismatch['at'])}"]
    for side in ("stored", "computed"):
        flags = mismatch[side]
        label = flags and f"stable {listing(flags['ess'])}; efficient {listing(flags['efficient'])}"
        lines.append(f"    {side + ':':<9} {label or 'an invalid label'}")
    return "\n".join(lines)
