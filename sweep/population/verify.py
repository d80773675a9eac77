"""What `verify` does with the population's datasets.

At every point it tests that the datasets agree with each other. A job of a few seconds is also
solved again by its own solver, if its method has a `repeat_tolerance`. A sample of the points is
recomputed in the way that the method's `verify_description` names.

In the invasion diagram, the fixation probabilities are summed again term by term, for as many pairs
as is affordable. Its abundances are only solved again by the run's own solver.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.analysis.verification import DatasetComparison, Findings, Verification
from sweep.arrays import Indices, Values
from sweep.inputs.numbers import format_number
from sweep.inputs.words import format_count
from sweep.population import payoffs
from sweep.population.finite.verify import fixation_faults
from sweep.population.invasion import invasion_datasets
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import Mark, Outcome, disagreements
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.population.tasks import write_labels

_SUM_TOLERANCE = 1e-9
_MOST_SECONDS_TO_SOLVE_AGAIN = 10
_SIMULATION_TOLERANCE = 0.05  # how closely a simulated abundance repeats on another device


def verify(method: Method, members: Indices, verification: Verification) -> Findings:
    """Verify a result's population. `members` are the strategies whose abundance it should hold."""
    job, maps = method.job, PopulationMaps(verification.contents, method)
    labels = DatasetComparison(verification.contents)
    write_labels(method, members, labels)
    findings = Findings(faults=labels.faults)
    if findings.faults:
        return findings

    seconds = method.cost().seconds * job.point_count * len(verification.layers)
    repeat_tolerance = method.repeat_tolerance if seconds < _MOST_SECONDS_TO_SOLVE_AGAIN else None
    faults: list[str] = []
    sampled = 0
    try:
        for layer in verification.layers:
            for window, stored in maps.outcomes_by_window(layer):
                faults += _inconsistencies(method, members, stored)
                if repeat_tolerance:
                    points = PointBatch.of_window(job, method.settings, layer, window)
                    faults += _repetition_faults(method, points, members, stored, repeat_tolerance)
            sample_size = min(verification.samples, method.verify_samples())
            for index in verification.random_points(sample_size):
                faults += _recomputation_faults(maps, layer, index)
                sampled += 1
            if method.settings.invasion is not None:
                faults += _invasion_faults(maps, layer)
    finally:
        payoffs.clear_device_cache()

    findings.faults = list(dict.fromkeys(faults))
    findings.checked = [
        "population: at every point, abundances and frequencies sum to 1, and the most abundant "
        "strategies agree with them"
    ]
    if repeat_tolerance:
        findings.checked.append("population: every point solved again by the run's own method")
    findings.checked.append(
        f"population: {format_count(sampled, 'point')} recomputed {method.verify_description}"
    )
    return findings


def _inconsistencies(method: Method, members: Indices, stored: Outcome) -> Iterator[str]:
    """Yield a sentence for each way in which the datasets contradict themselves or each other."""
    count, datasets = method.job.strategies.size, stored.datasets
    for name, values in datasets.items():
        wrongly_negative = name != "mean_payoff" and (values < 0).any()
        if wrongly_negative or not np.isfinite(values).all():
            yield f"{name} holds a value that it cannot take"

    summed_axes = {"mean_action": 0, "mean_environment": 0, "mean_strategy": 1}
    if len(members) == count:
        summed_axes["abundance"] = 0
    for name, axis in summed_axes.items():
        if name in datasets and np.any(abs(datasets[name].sum(axis) - 1) > _SUM_TOLERANCE):
            yield f"{name} does not sum to 1"
    if not np.isin(stored.population_mark, [Mark.NONE, *method.marks]).all():
        yield "population_mark holds a code that this method never sets"

    sorted_leaders = np.sort(stored.leader, axis=0)
    if (sorted_leaders[-1] >= count).any() or (np.diff(sorted_leaders, axis=0) == 0).any():
        yield "leader holds a strategy twice, or one that does not exist"
    ranked = stored.leader_abundance
    if (np.diff(ranked, axis=0) > 0).any() or (ranked.sum(axis=0) > 1 + _SUM_TOLERANCE).any():
        yield "leader_abundance is not in order, or sums to more than 1"

    # A member that is a leader has that leader's abundance, and any other no more than the last.
    as_leader = np.full(stored.abundance.shape, np.nan)
    for leaders, abundances in zip(stored.leader, ranked, strict=True):
        as_leader = np.where(members[:, None] == leaders, abundances, as_leader)
    too_abundant = stored.abundance > ranked[-1]
    if np.where(np.isnan(as_leader), too_abundant, stored.abundance != as_leader).any():
        yield "abundance disagrees with leader and leader_abundance"


def _repetition_faults(
    method: Method, points: PointBatch, members: Indices, stored: Outcome, tolerance: float
) -> list[str]:
    """Solve these points as the run did. Where both set a mark, only the marks must agree."""
    repeated = solver_of(method).solve(points, members)
    allowed: Values = np.where(repeated.population_mark & stored.population_mark, np.inf, tolerance)
    tolerances = dict.fromkeys(repeated.datasets, allowed)
    tolerances["population_mark"] = np.zeros(())
    # The small constant keeps an infinite tolerance from being multiplied by 0.
    payoff_range = 2 * payoffs.payoff_scale(method.job, points) + _SUM_TOLERANCE
    tolerances["mean_payoff"] = allowed * payoff_range
    return disagreements(stored, repeated, tolerances)


def _recomputation_faults(maps: PopulationMaps, layer: int, index: Sequence[int]) -> list[str]:
    """Recompute the grid point with this index by the method's second way."""
    method = maps.method
    column = np.array(index, np.int64).reshape(-1, 1)
    points = PointBatch.of_grid(method.job, method.settings, layer, column)
    stored = maps.outcome(layer, list(column))
    faults = solver_of(method).verify(points, maps.members, stored)
    coordinates = zip(method.job.swept, points.exact_point(0), strict=True)
    where = ", ".join(f"{name} = {format_number(value)}" for name, value in coordinates)
    return [f"at {where}: {fault}" for fault in faults] if where else faults


def _invasion_faults(maps: PopulationMaps, layer: int) -> list[str]:
    method, contents = maps.method, maps.contents
    strategies = contents["invasion_strategy"][layer]
    expected_strategies, abundances, _ = invasion_datasets(method, layer, maps.members)
    increase_within_range = np.all(np.diff(np.r_[-1, strategies, method.job.strategies.size]) > 0)
    if not increase_within_range or len(strategies) != len(expected_strategies):
        return ["invasion_strategy does not hold the most abundant strategies"]

    points = PointBatch.at(method.job, method.settings, layer, method.settings.invasion or ())
    matrix = payoffs.payoffs_among(points, strategies)
    faults = fixation_faults(points, matrix, contents["fixation"][layer])

    # Among strategies that tie for the last place, the run may have kept a different one.
    by_strategy = dict(zip(expected_strategies.tolist(), abundances, strict=True))
    expected = [by_strategy.get(strategy, abundances.min()) for strategy in strategies.tolist()]
    error = np.abs(contents["invasion_abundance"][layer] - expected).max()
    if not error <= (method.repeat_tolerance or _SIMULATION_TOLERANCE):
        faults.append("invasion_abundance does not hold the abundances of invasion_strategy")
    return faults
