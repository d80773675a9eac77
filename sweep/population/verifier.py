"""What `verify` asks of each method of [population], and comparing two outcomes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals, Values
from sweep.model.strategies.sets import MAX_STRATEGIES
from sweep.population.method import Method
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.verify_plan import Budget

_VALUES_IN_MEMORY = 2**22
_OFFSET_ROUNDING = 1e-12  # relative

_Method = TypeVar("_Method", bound=Method, covariant=True)


class Fault(NamedTuple):
    """Something that is wrong at one or more points of a batch."""

    sentence: str
    position: int
    """That of the first such point in the batch."""
    point_count: int = 1


@dataclass(frozen=True)
class StoredPoints:
    """A batch of grid points, with what a result holds at them."""

    points: PointBatch
    members: Int[Indices, " member"]
    outcome: Outcome

    @cached_property
    def leaders(self) -> Int[Indices, "rank point"]:
        """The stored leaders, with the nearest strategy in place of any that does not exist."""
        last = min(self.points.job.strategies.size, MAX_STRATEGIES) - 1
        return self.outcome.leader.clip(0, last).astype(np.int64)

    @cached_property
    def strategies(self) -> Int[Indices, " known"]:
        """The members and the leaders. A recomputed outcome must hold their abundances."""
        if len(self.members) == self.points.job.strategies.size:
            return self.members
        return np.union1d(self.members, self.leaders)

    @cached_property
    def payoff_range(self) -> Float[Reals, "2 point"]:
        """The least and the greatest payoff of a round. Every mean payoff lies between them."""
        expansion = self.points.payoffs
        low, high = np.full(len(self.points), np.inf), np.full(len(self.points), -np.inf)
        step = max(1, _VALUES_IN_MEMORY // len(self.points))
        for start in range(0, len(expansion.coefficients), step):
            values = expansion.coefficients[start : start + step] @ expansion.values
            low, high = np.minimum(low, values.min(axis=0)), np.maximum(high, values.max(axis=0))
        return np.array([low + expansion.offset, high + expansion.offset])

    def payoff_tolerance(
        self, relative: float | Reals, least_scale: float = 0
    ) -> Float[Reals, " point"]:
        """Return a part of the payoffs' scale, plus the rounding of their common offset."""
        expansion = self.points.payoffs
        scale = np.maximum(expansion.scale, least_scale)
        return np.asarray(relative * scale + _OFFSET_ROUNDING * np.abs(expansion.offset))

    def take(self, positions: Indices) -> "StoredPoints":
        """Return a batch of some of these points."""
        job, layer = self.points.job, self.points.layer
        shape = [1, *(axis.points for axis in job.axes)]  # NumPy needs at least one axis.
        indices = np.array(np.unravel_index(self.points.flat_indices[positions], shape))[1:]
        points = PointBatch.of_grid(job, self.points.settings, layer, indices)
        datasets = {name: values[..., positions] for name, values in self.outcome.datasets.items()}
        return StoredPoints(points, self.members, Outcome.from_datasets(datasets))

    def with_marks(self, marks: Values) -> "StoredPoints":
        """Return the same points with other marks."""
        return replace(self, outcome=replace(self.outcome, population_mark=marks))

    def tolerances(self, of_shares: ArrayLike, of_payoffs: ArrayLike) -> dict[str, ArrayLike]:
        """Return a tolerance for each dataset, given those of the two kinds of number."""
        return {
            name: of_payoffs if name.startswith("mean_payoff") else of_shares
            for name in self.outcome.datasets
        }


@dataclass(frozen=True)
class Verifier(ABC, Generic[_Method]):
    """The checks that depend on the method, from the cheapest to the costliest."""

    method: _Method
    is_after_release_2_0: bool
    """Whether the result is newer than release 2.0, which had other rules for the marks."""

    @property
    @abstractmethod
    def is_independent(self) -> bool:
        """Whether `recompute` solves the model by separate code."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A phrase, beginning with "by", that says what `recompute` does."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """An estimate of the time that `recompute` takes for an ordinary point."""

    def slowdown(self, stored: StoredPoints) -> Float[Reals, " point"]:
        """Estimate how many times longer than an ordinary point each of these takes to solve."""
        return np.ones(len(stored.points))

    @abstractmethod
    def inconsistencies(self, stored: StoredPoints) -> Iterator[Fault]:
        """Yield what this method cannot have given, by tests that need no pair's payoff."""

    @abstractmethod
    def mean_faults(self, stored: StoredPoints) -> Iterator[Fault]:
        """Yield where the means do not fit the abundances and the payoffs of pairs."""

    @abstractmethod
    def compare(self, stored: StoredPoints, repeated: Outcome) -> Iterator[Fault]:
        """Yield how the stored points differ from what the job's own solver gives again."""

    def disputes(self, stored: StoredPoints, repeated: Outcome) -> Bool[Flags, " point"]:
        """Return where the solver differs in a way that `compare` leaves to `settle`."""
        return np.zeros(len(stored.points), bool)

    @abstractmethod
    def recompute(self, stored: StoredPoints, budget: Budget) -> Iterator[Fault]:
        """Solve a batch of one point in a second way, and yield how the stored one differs.

        One solution is already paid for. The time of any more is taken from the budget.
        """

    def settle(self, stored: StoredPoints, repeated_mark: Mark, budget: Budget) -> list[Fault]:
        """Do as `recompute` does, at a disputed point to which the job's solver gave this mark."""
        return list(self.recompute(stored, budget))

    def differing_marks(self, stored: StoredPoints, marks: Values) -> Iterator[Fault]:
        """Compare the marks exactly, but forgive release 2.0 its rules for `rounding`."""
        is_wrong = stored.outcome.population_mark != marks
        if not self.is_after_release_2_0:
            is_wrong &= (stored.outcome.population_mark != Mark.ROUNDING) & (marks != Mark.ROUNDING)
        return wrong_marks(stored, marks, is_wrong)


def faults_where(is_wrong: Bool[Flags, "... point"], sentence: str) -> Iterator[Fault]:
    """Yield one fault if anything is wrong."""
    positions = np.flatnonzero(is_wrong.any(axis=tuple(range(is_wrong.ndim - 1))))
    if len(positions):
        yield Fault(sentence, int(positions[0]), len(positions))


def disagreements(
    stored: StoredPoints, recomputed: Outcome, tolerances: Mapping[str, ArrayLike]
) -> Iterator[Fault]:
    """Yield a fault for each dataset, apart from the marks, that is beyond its tolerance.

    `recomputed` has the abundances of `stored.strategies`. A stored leader is right if its
    recomputed abundance is that of its rank, so leaders that tie within the tolerance may swap.
    """
    expected = recomputed.datasets
    del expected["population_mark"]
    has_abundances = expected.pop("leader", None) is not None
    if has_abundances:
        rows = np.searchsorted(stored.strategies, stored.members)
        expected["abundance"] = recomputed.abundance[rows]
    for name, values in expected.items():
        found = stored.outcome.datasets[name]
        # This is written with a negation, so that NaN is wrong too.
        yield from _wrong_values(name, found, values, ~(np.abs(found - values) <= tolerances[name]))
    if not has_abundances:
        return

    rows = np.searchsorted(stored.strategies, stored.leaders)
    gaps = np.take_along_axis(recomputed.abundance, rows, 0) - recomputed.leader_abundance
    is_misplaced = np.abs(gaps) / 2 > np.asarray(tolerances["abundance"])
    yield from _wrong_values("leader", stored.outcome.leader, recomputed.leader, is_misplaced)


def wrong_marks(
    stored: StoredPoints, expected: Values, is_wrong: Bool[Flags, " point"]
) -> Iterator[Fault]:
    """Yield one fault if any mark is wrong, with the names of the first such and the right one."""
    names = {int(mark): mark.name.lower() for mark in Mark}
    for fault in faults_where(is_wrong, ""):
        codes = (int(marks[fault.position]) for marks in (stored.outcome.population_mark, expected))
        found, right = (names.get(code, code) for code in codes)
        yield fault._replace(sentence=f"population_mark is {found} where it should be {right}")


def _wrong_values(
    name: str, found: Values, expected: Values, is_wrong: Bool[Flags, "... point"]
) -> Iterator[Fault]:
    for fault in faults_where(is_wrong, ""):
        first = np.argmax(is_wrong[..., fault.position])
        value, right = (each[..., fault.position].flat[first] for each in (found, expected))
        yield fault._replace(sentence=f"{name} holds {value:.12g} where it should be {right:.12g}")
