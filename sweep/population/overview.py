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
    if job.strategies.is_listable:
        report |= _abundances_at_point(method, members, outcome, size)
    mark = Mark(outcome.population_mark[0])
    return report | {"population_mark": mark.name.lower() if mark else None}


def _abundances_at_point(
    method: Method, members: Indices, outcome: Outcome, size: Reals
) -> JsonObject:
    job = method.job
    leaders = outcome.leader[:, 0].tolist()
    leader_abundances = outcome.leader_abundance[:, 0].tolist()
    abundances = dict(zip(members.tolist(), outcome.abundance[:, 0].tolist(), strict=True))
    abundances |= dict(zip(leaders, leader_abundances, strict=True))
    by_abundance = sorted(abundances, key=lambda n: (-abundances[n], n))
    known = np.array(sorted(abundances))
    values = np.array([[abundances[n]] for n in known.tolist()])
    rule = TieRule(method, outcome.datasets.__getitem__, size.ravel())
    tied = known[rule.ties(values, outcome.leader_abundance[0])[:, 0]].tolist()
    return {
        "abundance": {job.name_of(n): abundances[n] for n in by_abundance},
        "leader": [job.name_of(n) for n in leaders],
        "leader_abundance": leader_abundances,
        "tied_leaders": [job.name_of(n) for n in tied] if len(tied) > 1 else [],
    }


def at_grid_point(maps: PopulationMaps, layer: int, indices: Sequence[Indices]) -> JsonObject:
    """Return `at_point` for a stored point, given by one grid index along each axis."""
    return at_point(maps.method, maps.members, maps.outcome(layer, indices), maps.sizes(indices))


def over_layer(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> JsonObject:
    """Return each mean's range over the grid, the strategies that matter, and the marks.

    The strategies are those chosen, or else all that somewhere lead or reach an abundance of 1%. A
    class that is too large to list has none.
    """
    method, job, listed = maps.method, maps.contents.job, maps.chosen(chosen)
    means = mean_axes(job, method.settings)
    window_statistics: dict[str, list[Values]] = {name: [] for name in means}
    leads = _Leads(maps) if job.strategies.is_listable else None
    mark_counts = np.zeros(MARK_CODES, np.int64)
    for window, outcome in maps.outcomes_by_window(layer):
        for name, statistics in window_statistics.items():
            values = outcome.datasets[name]
            statistics.append(np.stack([values.min(-1), values.sum(-1), values.max(-1)]))
        if leads:
            leads.add(outcome, maps.sizes(indices_in(window)).ravel())
        mark_counts += np.bincount(outcome.population_mark, minlength=MARK_CODES)

    report: JsonObject = {"method": method.description, "settings": method.settings.config(job)}
    for name, statistics in window_statistics.items():
        lows, totals, highs = np.stack(statistics, axis=1)
        overall = np.stack([lows.min(0), totals.sum(0) / job.point_count, highs.max(0)], axis=-1)
        report[name] = _labelled(method, (*means[name], "statistic"), overall.tolist())
    if leads:
        report["strategies"] = leads.records(listed or leads.notable())
    report["marks"] = {
        mark.name.lower(): int(mark_counts[mark]) for mark in MARK_MEANINGS if mark_counts[mark]
    }
    return report


class _Leads:
    """For each strategy, how many points it leads and how abundant it is, window by window."""

    def __init__(self, maps: PopulationMaps) -> None:
        self.method, self.members = maps.method, maps.members
        count = maps.contents.job.strategies.size
        self.led, self.alone, self.tied = np.zeros((3, count))
        self.highest = np.full(count, np.nan)
        self.member_totals = np.zeros(len(self.members))

    def add(self, outcome: Outcome, sizes: Reals) -> None:
        members, highest = self.members, self.highest
        np.add.at(self.led, _first_ranked(outcome), 1)
        rule = TieRule(self.method, outcome.datasets.__getitem__, sizes)
        alone, tied = _count_leads(rule, outcome, members)
        self.alone += alone
        self.tied += tied
        np.fmax.at(highest, outcome.leader.ravel(), outcome.leader_abundance.ravel())
        highest[members] = np.fmax(highest[members], outcome.abundance.max(axis=1))
        self.member_totals += outcome.abundance.sum(axis=1)

    def notable(self) -> list[int]:
        ever_leads = self.alone + self.tied > 0
        notable = np.flatnonzero(ever_leads | (self.highest >= _LEAST_LISTED_ABUNDANCE))
        return sorted(notable.tolist(), key=lambda n: (-self.led[n], -self.highest[n], n))

    def records(self, strategies: Sequence[int]) -> list[JsonObject]:
        job, points = self.method.job, self.method.job.point_count
        totals = (self.member_totals / points).tolist()
        averages = dict(zip(self.members.tolist(), totals, strict=True))
        return [
            {
                "name": job.name_of(n),
                "strategy": job.strategies.spell(n),
                "index": n,
                "leads": self.led[n].item() / points,
                "leads_alone": self.alone[n].item() / points,
                "leads_in_tie": self.tied[n].item() / points,
                "average": averages.get(n),
                "highest": None if math.isnan(self.highest[n]) else self.highest[n].item(),
            }
            for n in strategies
        ]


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
