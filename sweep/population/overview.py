"""The population in numbers fit for JSON: at one point, and over a whole layer."""

import math
from collections.abc import Sequence

import numpy as np

from sweep.arrays import Indices, Values
from sweep.population.maps import PopulationMaps, chosen_strategies, first_among_equals
from sweep.population.method import Method
from sweep.population.outcome import MARK_MEANINGS, Mark, Outcome, axis_labels, dataset_axes
from sweep.reporting.contents import JsonObject

SPAN = ("lowest", "average", "highest")

_RARE = 0.01  # a strategy that never reaches this share is listed only on request


def at_point(method: Method, members: Indices, outcome: Outcome) -> JsonObject:
    """For the first point. The keys are the datasets' names."""
    job, report = method.job, {}
    for name, axes in dataset_axes(job, method.settings).items():
        if name.startswith("mean"):
            report[name] = _labelled(method, axes, outcome.datasets[name][..., 0].tolist())
    shares = dict(zip(members.tolist(), outcome.abundance[:, 0].tolist(), strict=True))
    leaders = outcome.leader[:, 0].tolist()
    shares |= dict(zip(leaders, outcome.leader_abundance[:, 0].tolist(), strict=True))
    mark = Mark(outcome.population_mark[0])
    return report | {
        "abundance": {
            job.name_of(n): shares[n] for n in sorted(shares, key=lambda n: (-shares[n], n))
        },
        "leader": [job.name_of(n) for n in leaders],
        "leader_abundance": outcome.leader_abundance[:, 0].tolist(),
        "population_mark": mark.name.lower() if mark else None,
    }


def over_layer(maps: PopulationMaps, layer: int, chosen: Sequence[str]) -> JsonObject:
    """Each mean's range over the grid, the strategies that matter, and the marks."""
    method, job, members = maps.method, maps.contents.job, maps.members
    axes = {k: v for k, v in dataset_axes(job, method.settings).items() if k.startswith("mean")}
    spans: dict[str, list[Values]] = {name: [] for name in axes}
    leads, highest = np.zeros(job.strategies.size), np.full(job.strategies.size, np.nan)
    totals, marks = np.zeros(len(members)), np.zeros(256, np.int64)
    for _, piece in maps.pieces(layer):
        for name, found in spans.items():
            values = piece.datasets[name]
            found.append(np.stack([values.min(-1), values.sum(-1), values.max(-1)], axis=-1))
        np.add.at(leads, first_among_equals(piece.leader, piece.leader_abundance), 1)
        np.fmax.at(highest, piece.leader.ravel(), piece.leader_abundance.ravel())
        highest[members] = np.fmax(highest[members], piece.abundance.max(axis=1))
        totals += piece.abundance.sum(axis=1)
        marks += np.bincount(piece.population_mark, minlength=256)

    average = dict(zip(members.tolist(), (totals / job.point_count).tolist(), strict=True))
    listed = chosen_strategies(job, chosen) or sorted(
        np.flatnonzero((leads > 0) | (highest >= _RARE)).tolist(),
        key=lambda n: (-leads[n], -highest[n], n),
    )
    report: JsonObject = {"method": method.description, "settings": method.settings.config(job)}
    for name, found in spans.items():
        low, total, high = np.moveaxis(np.array(found), -1, 0)
        span = np.stack([low.min(0), total.sum(0) / job.point_count, high.max(0)], axis=-1)
        report[name] = _labelled(method, (*axes[name], "span"), span.tolist())
    return report | {
        "strategies": [
            {
                "name": job.name_of(n),
                "strategy": job.strategies.spell(n),
                "index": n,
                "leads": leads[n].item() / job.point_count,
                "average": average.get(n),
                "highest": None if math.isnan(highest[n]) else highest[n].item(),
            }
            for n in listed
        ],
        "marks": {mark.name.lower(): int(marks[mark]) for mark in MARK_MEANINGS if marks[mark]},
    }


def _labelled(method: Method, axes: Sequence[str], values: object) -> object:
    """Nested lists as nested dicts."""
    if not axes:
        return values
    labels = SPAN if axes[0] == "span" else axis_labels(method.job, axes[0])
    assert isinstance(values, list)
    pairs = zip(labels, values, strict=True)
    return {label: _labelled(method, axes[1:], each) for label, each in pairs}
