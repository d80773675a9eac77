"""What `verify` does with the population's maps, in three steps.

1. At every point of every layer, the datasets must agree with each other and with the game.
2. The job's own solver solves the sampled points again, or all points if the map is small or quick.
   That finds whatever was changed in the file.
3. The method's `Verifier` solves points in a second way, which can find a fault of the solver. It
   begins with the disputes: points that differed in step 2, but might on another device too. Then
   it takes the sample. That may be far slower, so it has a budget, and the output says what is left
   out.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.analysis.verification import Coverage, Findings, Index, Verification
from sweep.engine.tasks import Arrays, Task
from sweep.grid import Window, indices_in
from sweep.inputs.numbers import format_number
from sweep.inputs.words import format_count
from sweep.population.consistency import leader_faults
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import Mark, Outcome, dataset_axes
from sweep.population.points import PointBatch
from sweep.population.solvers import solver_of
from sweep.population.verifier import Fault, StoredPoints, Verifier
from sweep.population.verify_plan import Budget, OutOfTimeError, is_solved_in_full, sample_of
from sweep.progress import duration
from sweep.reporting.notation import comma_list, error_rate_title, point_text

_MOST_CHAINS = 4096
"""If the grid has more Markov chains for each pair, step 1 leaves out the payoffs of pairs."""
_FAULTS_SHOWN = 20


class _Dispute(NamedTuple):
    """A point that step 2 did not repeat, and that only step 3 can show to be wrong."""

    seconds: float
    flat_index: int
    repeated_mark: Mark


@dataclass
class MapCheck:
    """Takes one layer after another through the three steps, and keeps count."""

    verification: Verification
    maps: PopulationMaps
    verifier: Verifier[Method]
    faults: list[str] = field(default_factory=list)
    has_unstable: bool = False
    """Whether any point has the mark `unstable`."""
    solved_again: int = 0
    recomputed: int = 0
    settled: int = 0
    """How many of the recomputed points were disputes."""
    seconds_left_out: list[float] = field(default_factory=list)
    """The estimate for each sampled point that step 3 had no time for."""
    unsettled: list[_Dispute] = field(default_factory=list)
    new_marks: Counter[str] = field(default_factory=Counter)
    """How often step 2 set each mark where release 2.0 had not."""

    @property
    def can_play_pairs(self) -> bool:
        """Whether step 1 compares the means with the abundances."""
        job = self.maps.contents.job
        chain_count = np.prod([job.axes[n].points for n in job.play(0).chain_axes])
        return bool(chain_count <= _MOST_CHAINS) and job.strategies.is_listable

    def add_layer(self, layer: int) -> None:
        if layer not in self.verification.layers:
            self._check_every_point(layer, [])
            return
        sample, seconds = self._check_every_point(layer, sample_of(self.verification, layer))
        disputes = self._solve_again(sample, is_solved_in_full(self.verification, seconds))
        budget = Budget(self.verification.samples)
        self._settle(layer, disputes, budget)
        self._recompute(sample, {dispute.flat_index for dispute in disputes}, budget)
        self.recomputed += budget.points_done

    def findings(self) -> Findings:
        job, verifier = self.maps.contents.job, self.verifier
        total = len(job.epsilons) * job.point_count
        consistent = f"ranges, sums{', leaders' if job.strategies.is_listable else ''} and marks"
        if self.can_play_pairs:
            consistent += ", and the means against the abundances"
        second_way = f"{format_count(self.recomputed, 'point')} recomputed {verifier.description}"
        if self.settled:
            second_way += f". At {self.settled:,} of them the job's own code had differed"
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
        if self.verification.is_after_release_2_0:
            faults += self._unsettled_sentences()
        independent = self.recomputed if verifier.is_independent else 0
        coverage = Coverage("point", total, self.solved_again - len(self.unsettled), independent)
        datasets = dict.fromkeys(dataset_axes(job, self.maps.method.settings), coverage)
        # No second way derives the whole of a mark.
        datasets["population_mark"] = coverage._replace(independent=0)
        lines = [f"Population: {line}" for line in checked]
        report = {"new_marks": dict(self.new_marks)}
        return Findings(lines, faults, datasets, report, list(self._warnings()))

    def _warnings(self) -> Iterator[str]:
        if self.new_marks:
            counts = comma_list([f"{n:,} as {name}" for name, n in sorted(self.new_marks.items())])
            yield (
                f"This release would mark {self.new_marks.total():,} of the "
                f"{format_count(self.solved_again, 'point')} solved again ({counts}), where the "
                "release that wrote the result did not. The values there may be wrong. Run the job "
                "again."
            )
        if not self.verification.is_after_release_2_0:  # whose solver differs in the last bits
            yield from self._unsettled_sentences()

    def _unsettled_sentences(self) -> Iterator[str]:
        if self.unsettled:
            yield (
                f"At {format_count(len(self.unsettled), 'point')} the job's own code gave another "
                "mark or another orbit. That may be due to the device or to a wrong value. "
                "Deciding would take at least another "
                f"{duration(sum(each.seconds for each in self.unsettled))}. Allow more time with a "
                "larger --samples, or run the job again."
            )

    def _check_every_point(self, layer: int, indices: list[Index]) -> tuple[StoredPoints, float]:
        """Do step 1. Return what is stored at these grid indices, and the layer's time to solve."""
        method, members = self.maps.method, self.maps.members
        wanted = np.array(indices, np.int64).reshape(len(indices), len(method.job.axes))
        chosen = PointBatch.of_grid(method.job, method.settings, layer, wanted.T)
        parts, seconds = [], 0.0
        for window, outcome in self.maps.outcomes_by_window(layer):
            points = PointBatch.of_window(method.job, method.settings, layer, window)
            stored = StoredPoints(points, members, outcome)
            with np.errstate(all="ignore"):  # A wrong file may hold any number.
                faults = list(self.verifier.inconsistencies(stored))
                if method.job.strategies.is_listable:
                    faults += leader_faults(stored)
                if self.can_play_pairs:
                    faults += self.verifier.mean_faults(stored)
            self.faults += _sentences(points, faults)
            self.has_unstable |= Mark.UNSTABLE in outcome.population_mark
            seconds += method.cost().seconds * float(self.verifier.slowdown(stored).sum())
            _, in_chosen, in_window = np.intersect1d(
                chosen.flat_indices, points.flat_indices, return_indices=True
            )
            parts.append((in_chosen, stored.take(in_window).outcome))
        return StoredPoints(chosen, members, Outcome.concatenate(parts)), seconds

    def _solve_again(self, sample: StoredPoints, is_in_full: bool) -> list[_Dispute]:
        """Do step 2, and return its disputes."""
        method, layer, run = self.maps.method, sample.points.layer, self.verification.run
        if is_in_full:
            tiling = method.tiling()
            windows = map(tiling.window, range(len(tiling)))
            batches = [partial(_read_window, self.maps, layer, window) for window in windows]
            self.solved_again += method.job.point_count
        else:
            positions, step = np.argsort(sample.points.flat_indices), method.points_per_tile()
            starts = range(0, len(positions), step)
            batches = [partial(sample.take, positions[start : start + step]) for start in starts]
            self.solved_again += len(positions)
        tasks = [
            Task(f"population-{layer}-{n}", partial(_compare_with_solver, self.verifier, batch))
            for n, batch in enumerate(batches)
        ]
        run.complete(tasks, "Solving the population again")
        disputes = []
        for task in tasks:
            sentences, new_marks, *disputed = (each.tolist() for each in run.read(task.name))
            self.faults += sentences
            if not self.verification.is_after_release_2_0:
                self.new_marks.update(Mark(code).name.lower() for code in new_marks)
            for seconds, flat_index, code in zip(*disputed, strict=True):
                disputes.append(_Dispute(seconds, flat_index, Mark(code)))
        return disputes

    def _settle(self, layer: int, disputes: list[_Dispute], budget: Budget) -> None:
        """Do step 3 for the disputes, from the quickest, until the time runs out."""
        shape = [axis.points for axis in self.maps.method.job.axes]
        disputes, progress = sorted(disputes), self.verification.run.progress
        for dispute in progress.track(disputes, len(disputes), "Solving points that differ"):
            index = np.unravel_index(dispute.flat_index, shape)
            stored = _read_window(self.maps, layer, tuple(slice(int(n), int(n) + 1) for n in index))
            try:
                budget.spend(dispute.seconds)
                faults = self.verifier.settle(stored, dispute.repeated_mark, budget)
            except OutOfTimeError:
                break
            self.faults += _sentences(stored.points, faults)
            budget.points_done += 1
        self.settled += budget.points_done
        self.unsettled += disputes[budget.points_done :]

    def _recompute(self, sample: StoredPoints, disputed: set[int], budget: Budget) -> None:
        """Do step 3 for the rest of the sample.

        The points take turns, since one may need more memory than a task of the job does.
        """
        positions = [n for n, at in enumerate(sample.points.flat_indices) if at not in disputed]
        title = "Solving sampled points in a second way"
        for position in self.verification.run.progress.track(positions, len(positions), title):
            stored = sample.take(np.array([position]))
            seconds = self.verifier.seconds * self.verifier.slowdown(stored).item()
            try:
                budget.spend(seconds)
                self.faults += _sentences(stored.points, self.verifier.recompute(stored, budget))
                budget.points_done += 1
            except OutOfTimeError:
                self.seconds_left_out.append(seconds)


def _read_window(maps: PopulationMaps, layer: int, window: Window) -> StoredPoints:
    points = PointBatch.of_window(maps.method.job, maps.method.settings, layer, window)
    return StoredPoints(points, maps.members, maps.outcome(layer, indices_in(window)))


def _compare_with_solver(verifier: Verifier[Method], batch: Callable[[], StoredPoints]) -> Arrays:
    """Do one task of step 2. It reads its own points, so that few are in memory at once.

    It returns the faults, the marks that were not stored, and each field of the disputes.
    """
    stored = batch()
    repeated = solver_of(verifier.method).solve(stored.points, stored.strategies)
    marks, is_disputed = repeated.population_mark, verifier.disputes(stored, repeated)
    slowdown = np.maximum(verifier.slowdown(stored), verifier.slowdown(stored.with_marks(marks)))
    return [
        np.array(_sentences(stored.points, verifier.compare(stored, repeated)), str),
        marks[(marks != stored.outcome.population_mark) & (marks != Mark.NONE)],
        verifier.seconds * slowdown[is_disputed],
        stored.points.flat_indices[is_disputed],
        marks[is_disputed],
    ]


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
