"""What `verify` does with the population's maps, in three steps.

1. At every point of every layer, the datasets must agree with each other and with the game.
2. The job's own solver solves the sampled points again, or all points if that takes only seconds.
   That finds whatever was changed in the file.
3. The method's `Verifier` solves the sampled points in a second way, which can find a fault of the
   solver. That may be far slower, so it has a time for each sample, and the output says so if some
   are left out.

All times here are estimates from the job, so what is checked does not depend on the machine.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.verification import Coverage, Findings, Index, Verification
from sweep.arrays import Indices
from sweep.engine.tasks import Arrays, Task
from sweep.grid import Window, indices_in
from sweep.inputs.numbers import format_number
from sweep.inputs.words import format_count
from sweep.population import payoffs
from sweep.population.consistency import leader_faults
from sweep.population.finite.method import RareMutationChain
from sweep.population.finite.verify import ChainVerifier
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import Outcome, dataset_axes
from sweep.population.points import PointBatch
from sweep.population.replicator.method import Replicator
from sweep.population.replicator.verify import ReplicatorVerifier
from sweep.population.simulation.method import Simulation
from sweep.population.simulation.verify import SimulationVerifier
from sweep.population.solvers import solver_of
from sweep.population.tasks import write_labels
from sweep.population.verifier import Fault, StoredPoints, Verifier
from sweep.population.verify_invasion import verify_invasion
from sweep.progress import duration
from sweep.reporting.notation import error_rate_title, point_text

_MOST_CHAINS = 4096
"""If the grid has more Markov chains for each pair, step 1 leaves out the payoffs of pairs."""
_MOST_SECONDS_TO_SOLVE_AGAIN = 10

# The time of step 3 in a layer. It allows for at least the default number of samples.
_SECONDS_PER_SAMPLE = 2
_FEWEST_SECONDS = 32
_MOST_SECONDS_FOR_ONE_POINT = 120  # which is allowed if there would otherwise be none

_FAULTS_SHOWN = 20


def verify(method: Method, members: Indices, verification: Verification) -> Findings:
    """Verify a result's population. `members` are the strategies whose abundance it should hold."""
    job, contents = method.job, verification.contents
    comparison = DatasetComparison(contents)
    lengths = write_labels(method, members, comparison)
    for name, axes in dataset_axes(job, method.settings).items():
        shape = (len(job.epsilons), *(lengths[axis] for axis in axes), *method.tiling().shape)
        comparison.has_shape(name, shape)
    findings = comparison.findings
    if findings.faults:
        return findings

    verifier = _verifier_of(method, verification.is_same_release)
    try:
        check = _MapCheck(verification, PopulationMaps(contents, method), verifier)
        for layer in range(len(job.epsilons)):
            check.add_layer(layer)
        findings.extend(check.findings())
        if method.settings.invasion is not None:
            findings.extend(verify_invasion(method, members, verification))
    finally:
        payoffs.clear_device_cache()
    return findings


def _verifier_of(method: Method, is_same_release: bool) -> Verifier[Method]:
    if isinstance(method, Replicator):
        return ReplicatorVerifier(method, is_same_release)
    if isinstance(method, Simulation):
        return SimulationVerifier(method, is_same_release)
    assert isinstance(method, RareMutationChain)
    return ChainVerifier(method, is_same_release)


@dataclass
class _MapCheck:
    """Takes one layer after another through the three steps, and keeps count."""

    verification: Verification
    maps: PopulationMaps
    verifier: Verifier[Method]
    faults: list[str] = field(default_factory=list)
    solved_again: int = 0
    recomputed: int = 0
    seconds_left_out: list[float] = field(default_factory=list)
    """The estimate for each sampled point that step 3 had no time for."""

    @property
    def can_play_pairs(self) -> bool:
        """Whether step 1 compares the means with the abundances."""
        job = self.maps.contents.job
        chain_count = np.prod([job.axes[n].points for n in job.play(0).chain_axes])
        return bool(chain_count <= _MOST_CHAINS)

    def add_layer(self, layer: int) -> None:
        verification = self.verification
        if layer not in verification.layers:
            self._check_every_point(layer, [])
            return
        # The sample begins with a point of each mark, so that a rare one is not missed.
        marked = verification.point_of_each_value("population_mark", layer)
        sample = verification.random_points(marked)
        chosen = self._check_every_point(layer, list(dict.fromkeys([*sample, *marked])))
        slowdown = self.verifier.slowdown(chosen)
        self._solve_again(chosen, len(sample), float(slowdown.max()))
        self._recompute(chosen, (self.verifier.seconds * slowdown[: len(sample)]).tolist())

    def findings(self) -> Findings:
        job, verifier = self.maps.contents.job, self.verifier
        total = len(job.epsilons) * job.point_count
        consistent = "ranges, sums, leaders and marks"
        if self.can_play_pairs:
            consistent += ", and the means against the abundances"
        second_way = f"{format_count(self.recomputed, 'point')} recomputed {verifier.description}"
        if self.seconds_left_out:
            second_way += (
                f". That leaves out {format_count(len(self.seconds_left_out), 'sampled point')}, "
                f"which would take about {duration(sum(self.seconds_left_out))}; a larger "
                "--samples allows more time"
            )
        checked = [
            f"every point checked for consistency: {consistent}",
            f"{self.solved_again:,} of {format_count(total, 'point')} solved again by the job's "
            "own code",
            second_way,
        ]
        faults = list(dict.fromkeys(self.faults))
        if len(faults) > _FAULTS_SHOWN:
            faults[_FAULTS_SHOWN:] = [f"and {len(faults) - _FAULTS_SHOWN:,} more in the population"]
        independent = self.recomputed if verifier.is_independent else 0
        coverage = Coverage("point", total, self.solved_again, independent)
        names = dataset_axes(job, self.maps.method.settings)
        lines = [f"Population: {line}" for line in checked]
        return Findings(lines, faults, dict.fromkeys(names, coverage))

    def _check_every_point(self, layer: int, indices: list[Index]) -> StoredPoints:
        """Do step 1, and return what is stored at these grid indices."""
        method, members = self.maps.method, self.maps.members
        wanted = np.array(indices, np.int64).reshape(len(indices), len(method.job.axes))
        chosen = PointBatch.of_grid(method.job, method.settings, layer, wanted.T)
        parts = []
        for window, outcome in self.maps.outcomes_by_window(layer):
            points = PointBatch.of_window(method.job, method.settings, layer, window)
            stored = StoredPoints(points, members, outcome)
            with np.errstate(all="ignore"):  # A wrong file may hold any number.
                faults = [*self.verifier.inconsistencies(stored), *leader_faults(stored)]
                if self.can_play_pairs:
                    faults += self.verifier.mean_faults(stored)
            self.faults += _sentences(points, faults)
            _, in_chosen, in_window = np.intersect1d(
                chosen.flat_indices, points.flat_indices, return_indices=True
            )
            parts.append((in_chosen, stored.take(in_window).outcome))
        return StoredPoints(chosen, members, Outcome.concatenate(parts))

    def _solve_again(self, chosen: StoredPoints, sample_size: int, slowdown: float) -> None:
        """Do step 2. The sample is the first of the chosen points."""
        method, layer = self.maps.method, chosen.points.layer
        point_count, tiling = method.job.point_count, method.tiling()
        seconds = method.cost().seconds * slowdown * point_count * len(self.verification.layers)
        if seconds < _MOST_SECONDS_TO_SOLVE_AGAIN or sample_size == point_count:
            windows = map(tiling.window, range(len(tiling)))
            batches = [partial(_read_window, self.maps, layer, window) for window in windows]
            self.solved_again += point_count
        else:
            positions = np.argsort(chosen.points.flat_indices[:sample_size])
            step = method.points_per_tile()
            starts = range(0, sample_size, step)
            batches = [partial(chosen.take, positions[start : start + step]) for start in starts]
            self.solved_again += sample_size
        tasks = [
            Task(f"population-{layer}-{n}", partial(_compare_with_solver, self.verifier, batch))
            for n, batch in enumerate(batches)
        ]
        run = self.verification.run
        run.complete(tasks, "Solving the population again")
        self.faults += [sentence for task in tasks for sentence in run.read(task.name)[0].tolist()]

    def _recompute(self, chosen: StoredPoints, seconds: list[float]) -> None:
        """Do step 3, given the time that each point of the sample would take.

        The points take turns, since one may need more memory than a task of the job does.
        """
        time_left: float = max(_SECONDS_PER_SAMPLE * self.verification.samples, _FEWEST_SECONDS)
        positions: list[int] = []
        for position, needed in enumerate(seconds):
            if needed <= time_left or (not positions and needed <= _MOST_SECONDS_FOR_ONE_POINT):
                positions.append(position)
                time_left -= needed
            else:
                self.seconds_left_out.append(needed)
        self.recomputed += len(positions)
        title = "Solving sampled points in a second way"
        for position in self.verification.run.progress.track(positions, len(positions), title):
            stored = chosen.take(np.array([position]))
            self.faults += _sentences(stored.points, self.verifier.recompute(stored))


def _read_window(maps: PopulationMaps, layer: int, window: Window) -> StoredPoints:
    points = PointBatch.of_window(maps.method.job, maps.method.settings, layer, window)
    return StoredPoints(points, maps.members, maps.outcome(layer, indices_in(window)))


def _compare_with_solver(verifier: Verifier[Method], batch: Callable[[], StoredPoints]) -> Arrays:
    """Do one task of step 2. It reads its own points, so that few are in memory at once."""
    stored = batch()
    repeated = solver_of(verifier.method).solve(stored.points, stored.strategies)
    return [np.array(_sentences(stored.points, verifier.compare(stored, repeated)), str)]


def _sentences(points: PointBatch, faults: Iterable[Fault]) -> list[str]:
    """Return each fault's sentence, after the place where it was first found."""
    job = points.job
    rate = f"{error_rate_title(job.epsilons[points.layer])}, " if len(job.epsilons) > 1 else ""
    sentences = []
    for fault in faults:
        coordinates = map(format_number, points.exact_point(fault.position))
        where = point_text(dict(zip(job.swept, coordinates, strict=True)))
        others = fault.point_count - 1
        if others:
            where += f" and {format_count(others, 'other point')}"
        sentences.append(f"{rate}at {where}: {fault.sentence}")
    return sentences
