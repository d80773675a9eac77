"""What `verify` does with the population's datasets."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.analysis.verification import DatasetComparison, Findings, Verification
from sweep.arrays import Indices, Values
from sweep.inputs.numbers import format_number
from sweep.inputs.words import format_count
from sweep.population import payoffs
from sweep.population.finite.verify import fixation_faults
from sweep.population.invasion import diagram, payoffs_among
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import Mark, Outcome, disagreements
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.population.tasks import write_labels

_SLACK = 1e-9
_SECONDS_TO_REPEAT = 10
_SIMULATED = 0.05  # how closely a simulated abundance repeats on another device


def verify(method: Method, members: Indices, audit: Verification) -> Findings:
    job, maps = method.job, PopulationMaps(audit.contents, method)
    labels = DatasetComparison(audit.contents)
    write_labels(method, members, labels)
    found = Findings(faults=labels.faults)
    if found.faults:
        return found

    seconds = method.cost().seconds * job.point_count * len(audit.layers)
    repeat = method.repeat_tolerance if seconds < _SECONDS_TO_REPEAT else None
    sampled = 0
    try:
        for layer in audit.layers:
            for window, stored in maps.pieces(layer):
                found.faults += _inconsistencies(method, members, stored)
                if repeat:
                    points = PointBatch.of_window(job, method.settings, layer, window)
                    found.faults += _repeated(method, points, members, stored, repeat)
            for index in audit.random_points(min(audit.samples, method.verify_samples())):
                found.faults += _recomputed(maps, layer, index)
                sampled += 1
            if method.settings.invasion is not None:
                found.faults += _invasion(maps, layer)
    finally:
        payoffs.clear_device_cache()

    found.faults = list(dict.fromkeys(found.faults))
    found.checked = [
        "population: at every point, shares and rates add up and the leaders agree with them",
        *["population: every point solved again"] * bool(repeat),
        f"population: {format_count(sampled, 'point')} recomputed {method.verify_description}",
    ]
    return found


def _inconsistencies(method: Method, members: Indices, stored: Outcome) -> Iterator[str]:
    count, shares, top = method.job.strategies.size, stored.abundance, stored.leader_abundance
    for name, values in stored.datasets.items():
        if not np.isfinite(values).all() or (name != "mean_payoff" and (values < 0).any()):
            yield f"{name} holds a value that it cannot take"
    totals = {"mean_action": 0, "mean_environment": 0, "mean_strategy": 1}
    for name, axis in (totals | {"abundance": 0} if len(members) == count else totals).items():
        if name in stored.datasets and np.any(abs(stored.datasets[name].sum(axis) - 1) > _SLACK):
            yield f"{name} does not sum to 1"
    if not np.isin(stored.population_mark, [Mark.NONE, *method.marks]).all():
        yield "population_mark holds a mark that this method never sets"

    ordered = np.sort(stored.leader, axis=0)
    if (ordered[-1] >= count).any() or (np.diff(ordered, axis=0) == 0).any():
        yield "leader holds a strategy twice, or one that does not exist"
    if (np.diff(top, axis=0) > 0).any() or (top.sum(axis=0) > 1 + _SLACK).any():
        yield "leader_abundance is not in order, or sums to more than 1"
    as_leader = np.full(shares.shape, np.nan)
    for leaders, abundances in zip(stored.leader, top, strict=True):
        as_leader = np.where(members[:, None] == leaders, abundances, as_leader)
    if np.where(np.isnan(as_leader), shares > top[-1], shares != as_leader).any():
        yield "abundance disagrees with leader and leader_abundance"


def _repeated(
    method: Method, points: PointBatch, members: Indices, stored: Outcome, closely: float
) -> list[str]:
    again = solver_of(method).solve(points, members)
    allowed: Values = np.where(again.population_mark & stored.population_mark, np.inf, closely)
    tolerances = dict.fromkeys(again.datasets, allowed) | {"population_mark": np.zeros(())}
    tolerances["mean_payoff"] = allowed * (2 * payoffs.payoff_scale(method.job, points) + _SLACK)
    return disagreements(stored, again, tolerances)


def _recomputed(maps: PopulationMaps, layer: int, index: Sequence[int]) -> list[str]:
    method, indices = maps.method, [np.array([n]) for n in index]
    picked = np.array(index, np.int64).reshape(-1, 1)
    points = PointBatch.of_grid(method.job, method.settings, layer, picked)
    place = ", ".join(
        f"{name} = {format_number(x)}"
        for name, x in zip(method.job.swept, points.exact_point(0), strict=True)
    )
    faults = solver_of(method).verify(points, maps.members, maps.outcome(layer, indices))
    return [f"at {place}: " * bool(place) + fault for fault in faults]


def _invasion(maps: PopulationMaps, layer: int) -> list[str]:
    method, contents = maps.method, maps.contents
    strategies, shares = (contents[f"invasion_{x}"][layer] for x in ("strategy", "abundance"))
    points = PointBatch.at(method.job, method.settings, layer, method.settings.invasion or ())
    right, right_shares, _ = diagram(method, layer, maps.members)
    known = dict(zip(right.tolist(), right_shares, strict=True))
    # Strategies as rare as the rarest may have been left out in its favour.
    expected = [known.get(each, right_shares.min()) for each in strategies.tolist()]
    valid = np.all(np.diff(np.r_[-1, strategies, method.job.strategies.size]) > 0)
    if not valid or len(strategies) != len(right):
        return ["invasion_strategy does not hold the most abundant strategies"]
    faults = fixation_faults(points, payoffs_among(points, strategies), contents["fixation"][layer])
    if not np.abs(shares - expected).max() <= (method.repeat_tolerance or _SIMULATED):
        faults.append("invasion_abundance does not hold the abundances of invasion_strategy")
    return faults
