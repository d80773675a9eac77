"""The population in numbers fit for JSON: at one point, and over a whole layer."""

import math
from collections.abc import Sequence

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.grid import indices_in
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import (
    MARK_CODES,
    MARK_MEANINGS,
    Mark,
    Outcome,
    axis_labels,
    mean_axes,
)
from sweep.population.ties import TieRule
from sweep.reporting.contents import JsonObject
from sweep.stability.settings import chosen_strategies

STATISTICS = ("lowest", "average", "highest")
"""What is reported of each mean over the grid."""

_LEAST_LISTED_ABUNDANCE = 0.01  # a strategy that stays below this is listed only if it leads
_ROUNDING = 1e-9  # relative


def at_point(method: Method, members: Indices, outcome: Outcome, size: Reals) -> JsonObject:
    """Return the outcome of one point, with the datasets' names as keys, and who ties for the lead.

    `size` is that of the population there.
    """
    job = method.job
    report = {
        name: _labelled(method, axes, outcome.datasets[name][..., 0].tolist())
        for name, axes in mean_axes(job, method.settings).items()
    }
    leaders = outcome.leader[:, 0].tolist()
    leader_abundances = outcome.leader_abundance[:, 0].tolist()
    abundances = dict(zip(members.tolist(), outcome.abundance[:, 0].tolist(), strict=True))
    abundances |= dict(zip(leaders, leader_abundances, strict=True))
    by_abundance = sorted(abundances, key=lambda n: (-abundances[n], n))
    known = np.array(sorted(abundances))
    values = np.array([[abundances[n]] for n in known.tolist()])
    rule = TieRule(method, outcome.datasets.__getitem__, size.ravel())
    tied = known[rule.ties(values, outcome.leader_abundance[0])[:, 0]].tolist()
    mark = Mark(outcome.population_mark[0])
    return report | {
        "abundance": {job.name_of(n): abundances[n] for n in by_abundance},
        "leader": [job.name_of(n) for n in leaders],
        "leader_abundance": leader_abundances,
        "tied_leaders": [job.name_of(n) for n in tied] if len(tied) > 1 else [],
        "population_mark": mark.name.lower() if mark else None,
    }


def at_grid_point(maps: PopulationMaps, layer: int, indices: Sequence[Indices]) -> JsonObject:
    """Return `at_point` for a stored point, given by one grid index along each axis."""
    return at_point(maps.method, maps.members, maps.outcome(layer, indices), maps.sizes(indices))


def over_layer(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> JsonObject:
    """Return each mean's range over the grid, the strategies that matter, and the marks.

    The strategies are those chosen, or else all that somewhere lead or reach an abundance of 1%.
    """
    method, job, members = maps.method, maps.contents.job, maps.members
    means = mean_axes(job, method.settings)
    window_statistics: dict[str, list[Values]] = {name: [] for name in means}
    points_led, points_alone, points_tied = np.zeros((3, job.strategies.size))
    highest = np.full(job.strategies.size, np.nan)
    member_totals = np.zeros(len(members))
    mark_counts = np.zeros(MARK_CODES, np.int64)
    for window, outcome in maps.outcomes_by_window(layer):
        for name, statistics in window_statistics.items():
            values = outcome.datasets[name]
            statistics.append(np.stack([values.min(-1), values.sum(-1), values.max(-1)]))
        np.add.at(points_led, _first_ranked(outcome), 1)
        sizes = maps.sizes(indices_in(window)).ravel()
        alone, tied = _count_leads(
            TieRule(method, outcome.datasets.__getitem__, sizes), outcome, members
        )
        points_alone += alone
        points_tied += tied
        np.fmax.at(highest, outcome.leader.ravel(), outcome.leader_abundance.ravel())
        highest[members] = np.fmax(highest[members], outcome.abundance.max(axis=1))
        member_totals += outcome.abundance.sum(axis=1)
        mark_counts += np.bincount(outcome.population_mark, minlength=MARK_CODES)

    report: JsonObject = {"method": method.description, "settings": method.settings.config(job)}
    for name, statistics in window_statistics.items():
        lows, totals, highs = np.stack(statistics, axis=1)
        overall = np.stack([lows.min(0), totals.sum(0) / job.point_count, highs.max(0)], axis=-1)
        report[name] = _labelled(method, (*means[name], "statistic"), overall.tolist())

    listed = chosen_strategies(job, chosen)
    if not listed:
        ever_leads = points_alone + points_tied > 0
        notable = np.flatnonzero(ever_leads | (highest >= _LEAST_LISTED_ABUNDANCE))
        listed = sorted(notable.tolist(), key=lambda n: (-points_led[n], -highest[n], n))
    averages = dict(zip(members.tolist(), (member_totals / job.point_count).tolist(), strict=True))
    report["strategies"] = [
        {
            "name": job.name_of(n),
            "strategy": job.strategies.spell(n),
            "index": n,
            "leads": points_led[n].item() / job.point_count,
            "leads_alone": points_alone[n].item() / job.point_count,
            "leads_in_tie": points_tied[n].item() / job.point_count,
            "average": averages.get(n),
            "highest": None if math.isnan(highest[n]) else highest[n].item(),
        }
        for n in listed
    ]
    report["marks"] = {
        mark.name.lower(): int(mark_counts[mark]) for mark in MARK_MEANINGS if mark_counts[mark]
    }
    return report


def _count_leads(
    rule: TieRule, outcome: Outcome, members: Int[Indices, " member"]
) -> Float[Reals, "2 strategy"]:
    """Count for each strategy the points that it leads alone, and those where it ties to lead."""
    alone, tied = counts = np.zeros((2, rule.method.job.strategies.size))
    highest = outcome.leader_abundance[0]
    is_highest = rule.ties(outcome.leader_abundance, highest)
    has_tie = is_highest.sum(axis=0) > 1
    np.add.at(alone, outcome.leader[0, ~has_tie], 1)
    if has_tie.any():
        np.add.at(tied, outcome.leader[is_highest & has_tie], 1)
        # More members may tie than there are ranks.
        tied[members] = (rule.ties(outcome.abundance, highest) & has_tie).sum(axis=1)
    return counts


def _first_ranked(outcome: Outcome) -> Int[Indices, " point"]:
    """Return one leader for each point: of those that differ only by rounding, the lowest index."""
    is_highest = outcome.leader_abundance >= outcome.leader_abundance[0] * (1 - _ROUNDING)
    return np.asarray(np.where(is_highest, outcome.leader, outcome.leader[0]).min(axis=0))


def _labelled(method: Method, axes: Sequence[str], values: object) -> object:
    """Turn nested lists into nested dicts, with the labels of these axes as keys."""
    if not axes:
        return values
    labels = STATISTICS if axes[0] == "statistic" else axis_labels(method.job, axes[0])
    assert isinstance(values, list)
    pairs = zip(labels, values, strict=True)
    return {label: _labelled(method, axes[1:], inner) for label, inner in pairs}
