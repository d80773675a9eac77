"""What `verify` does with the datasets of the invasion diagram.

All are computed again by the job's own code. The fixation probabilities are also summed term by
term, for as many pairs as is affordable.
"""

from functools import partial

import numpy as np

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.verification import Coverage, Findings, Verification
from sweep.arrays import Float, Indices, Int, Reals
from sweep.engine.tasks import Arrays, Task
from sweep.inputs.words import format_count
from sweep.population.finite.accuracy import capped_selection
from sweep.population.finite.one_matrix import log_fixation
from sweep.population.finite.verify import MOST_TERMS, log_fixation_by_definition, tolerance_at
from sweep.population.invasion import doubt_datasets, invasion_datasets
from sweep.population.method import Method
from sweep.population.outcome import NEGLIGIBLE_FIXATION_ERROR
from sweep.population.payoffs import payoffs_among
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.reporting.notation import error_rate_title

_SMALLEST_COMPARED = 1e-300  # Below this, a float loses digits.


def verify_invasion(method: Method, members: Indices, verification: Verification) -> Findings:
    """Verify the diagram of every layer."""
    job, contents, run = method.job, verification.contents, verification.run
    layers = range(len(job.epsilons))
    tasks = [Task(f"invasion-{n}", partial(invasion_datasets, method, n, members)) for n in layers]
    run.complete(tasks, "Invasion diagram")
    count = len(run.read(tasks[0].name)[0])

    comparison = DatasetComparison(contents, {"fixation_error": NEGLIGIBLE_FIXATION_ERROR})
    findings = comparison.findings
    for axis in ("resident", "mutant"):
        comparison.axis(axis, np.arange(count))
    for name in ("invasion_strategy", "invasion_abundance"):
        comparison.has_shape(name, (len(layers), count), is_table=True)
        findings.coverage[name] = Coverage("value", len(layers) * count, len(layers) * count)
    comparison.has_shape("fixation", (len(layers), count, count), is_table=True)
    if findings.faults:
        return findings
    doubts = doubt_datasets([run.read(task.name) for task in tasks])
    for name in ("invasion_mark", "fixation_error"):
        is_stored = name in contents.file.tables
        # Release 2.0 stored neither.
        if is_stored or (name in doubts and verification.is_after_release_2_0):
            comparison.table(name, [job.layer_axis], doubts.get(name, np.zeros(len(layers), int)))

    summed = 0
    for layer, task in zip(layers, tasks, strict=True):
        points = PointBatch.at(job, method.settings, layer, method.settings.invasion or ())
        tolerance = float(tolerance_at(points, verification.is_after_release_2_0)[0])
        strategies = contents["invasion_strategy"][layer]
        stored = strategies, contents["invasion_abundance"][layer]
        fault = _abundance_fault(method, points, stored, run.read(task.name)[:2], tolerance)
        if fault is None:
            affordable = max(1, int(MOST_TERMS / points.size[0]))
            pairs = verification.random.permutation(count**2)[:affordable]
            fault = _fixation_fault(
                points, strategies, contents["fixation"][layer], pairs, tolerance
            )
            summed += len(pairs)
        if fault is not None:
            findings.faults.append(f"{error_rate_title(job.epsilons[layer])}: {fault}")
    pair_count = len(layers) * count**2
    findings.coverage["fixation"] = Coverage("pair", pair_count, pair_count, summed)
    findings.checked.append(
        "Invasion diagram: computed again by the job's own code, and fixation summed term by term "
        f"for {format_count(summed, 'pair')}"
    )
    return findings


def _abundance_fault(
    method: Method,
    points: PointBatch,
    stored: Arrays,
    recomputed: Arrays,
    tolerance: float,
) -> str | None:
    """Compare the strategies and their abundances. Of those that tie, any may have been kept."""
    (strategies, abundances), (expected_strategies, expected) = stored, recomputed
    if not np.array_equal(strategies, expected_strategies):
        if (np.diff(np.r_[-1, strategies, method.job.strategies.size]) <= 0).any():
            return "invasion_strategy is not in order, or holds a strategy that does not exist"
        of_stored = solver_of(method).solve(points, strategies).abundance[:, 0]
        if np.abs(np.sort(of_stored) - np.sort(expected)).max() > tolerance:
            return "invasion_strategy does not hold the most abundant strategies"
        expected = of_stored
    if not np.abs(abundances - expected).max() <= tolerance:
        return "invasion_abundance does not hold the abundances of invasion_strategy"
    return None


def _fixation_fault(
    points: PointBatch,
    strategies: Int[Indices, " strategy"],
    stored: Float[Reals, "strategy strategy"],
    pairs: Int[Indices, " pair"],
    tolerance: float,
) -> str | None:
    """Compare every probability with the kernel's, and those of `pairs` with their definition."""
    matrix = payoffs_among(points, strategies)
    size, selection = int(points.size[0]), capped_selection(points)[0]
    agrees = partial(np.allclose, rtol=tolerance, atol=_SMALLEST_COMPARED)
    r, m = np.indices(matrix.shape).reshape(2, -1)
    logs = log_fixation(matrix[r, r], matrix[r, m], matrix[m, r], matrix[m, m], size, selection)[0]
    if not agrees(stored.ravel(), np.exp(logs)):
        return "fixation holds a probability that differs from the one computed again"
    logs = log_fixation_by_definition(matrix, r[pairs], m[pairs], size, selection)
    if not agrees(stored.ravel()[pairs], np.exp(logs)):
        return "fixation holds a probability that differs from the one summed term by term"
    return None
