"""A result's population datasets, read as needed."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import Tiling, Window, indices_in
from sweep.inputs import words
from sweep.population.method import Method
from sweep.population.methods import method_of
from sweep.population.outcome import MOST_MEMBERS, Outcome, dataset_axes
from sweep.population.settings import PopulationSettings
from sweep.reporting.contents import Contents
from sweep.stability.settings import residents_in

_TIE_TOLERANCE = 1e-9  # relative
_VALUES_IN_MEMORY = 2**22
_OTHER_VALUES_PER_POINT = 32  # roughly how many there are beside the members' abundances


@dataclass(frozen=True)
class PopulationMaps:
    """The population in a result. `indices` are always the grid indices to read along each axis."""

    contents: Contents
    method: Method

    @cached_property
    def members(self) -> Int[Indices, " member"]:
        """The strategies whose abundance is stored at every point."""
        job = self.contents.job
        if job.strategies.size <= MOST_MEMBERS:
            return np.arange(job.strategies.size)
        where = f"{self.contents.file.path}: member"
        spellings = self.contents["member"]
        return np.array([job.strategies.find(text, {}, where) for text in spellings], np.int64)

    def read_dataset(self, name: str, layer: int, indices: Sequence[Indices]) -> Values:
        """Return a dataset in one layer, with the whole of its axes before the grid's."""
        stored = self.contents.array(name, "population")
        inner = [np.arange(n) for n in stored.shape[1 : stored.ndim - len(indices)]]
        return np.asarray(stored.take([np.array([layer]), *inner, *indices])[0])

    def outcome(self, layer: int, indices: Sequence[Indices]) -> Outcome:
        """Return all datasets, with the points in row-major order."""
        point_count = math.prod(len(along) for along in indices)
        datasets = {}
        for name, axes in dataset_axes(self.contents.job, self.method.settings).items():
            values = self.read_dataset(name, layer, indices)
            datasets[name] = values.reshape(*values.shape[: len(axes)], point_count)
        return Outcome(**datasets)

    def outcomes_by_window(self, layer: int) -> Iterator[tuple[Window, Outcome]]:
        """Yield the whole grid, in windows of as many whole tiles as fit in a modest memory."""
        chunking = self.contents.array("mean_payoff", "population").tiling
        shape, window_shape = chunking.shape[1:], list(chunking.block[1:])
        values_per_point = len(self.members) + _OTHER_VALUES_PER_POINT
        for axis in reversed(range(len(shape))):
            growth = _VALUES_IN_MEMORY // (values_per_point * math.prod(window_shape))
            window_shape[axis] = min(shape[axis], window_shape[axis] * max(1, growth))
        tiling = Tiling(shape, tuple(window_shape))
        for window in map(tiling.window, range(len(tiling))):
            yield window, self.outcome(layer, indices_in(window))

    def abundance(self, strategy: object, layer: int, indices: Sequence[Indices]) -> Reals:
        """Return the abundance of a member, given as the user typed it."""
        job = self.contents.job
        index = job.find_strategy(strategy)
        if index not in self.members:
            raise InputError(
                f"{self.contents.file.path}: of {job.strategies_text}, only the named and the "
                f"stable ones have their abundance stored, and {job.name_of(index)} is neither. "
                "Add it to [names] and run the job again."
            )
        row = int(np.flatnonzero(self.members == index)[0])
        return self.contents.map("abundance", [layer, row], indices)

    def known_abundance(self, strategy: int, layer: int, indices: Sequence[Indices]) -> Reals:
        """Return any strategy's abundance, with NaN where it is neither a member nor a leader."""
        if strategy in self.members:
            return self.abundance(f"#{strategy}", layer, indices)
        leaders, abundances = self._leaders(layer, indices)
        has_rank = leaders == strategy
        return np.where(has_rank.any(axis=0), (has_rank * abundances).sum(axis=0), np.nan)

    def mean_payoff(self, layer: int, indices: Sequence[Indices]) -> Reals:
        return self.contents.map("mean_payoff", [layer], indices)

    def mean_action(self, action: object, layer: int, indices: Sequence[Indices]) -> Reals:
        """Return how often the population plays an action, given as the user typed it."""
        actions = self.contents.job.game.actions
        name = words.choose(action, actions, "action", str(self.contents.file.path))
        return self.contents.map("mean_action", [layer, actions.index(name)], indices)

    def most_abundant(self, layer: int, indices: Sequence[Indices]) -> Indices:
        """Return the most abundant strategy at each point. A tie goes to the lowest index."""
        return first_among_equals(*self._leaders(layer, indices))

    def prominent_strategies(self, layers: Sequence[int], indices: Sequence[Indices]) -> list[int]:
        """Return all leaders, by how many points they lead and then by their total abundance."""
        points_led, totals = np.zeros((2, self.contents.job.strategies.size))
        for layer in layers:
            leaders, abundances = self._leaders(layer, indices)
            np.add.at(points_led, first_among_equals(leaders, abundances), 1)
            np.add.at(totals, leaders, abundances)
        return sorted(np.flatnonzero(totals).tolist(), key=lambda n: (-points_led[n], -totals[n]))

    def _leaders(
        self, layer: int, indices: Sequence[Indices]
    ) -> tuple[Int[Indices, "rank *point"], Float[Reals, "rank *point"]]:
        leaders = self.read_dataset("leader", layer, indices)
        return leaders, self.read_dataset("leader_abundance", layer, indices)


def first_among_equals(
    leaders: Int[Indices, "rank *point"], abundances: Float[Reals, "rank *point"]
) -> Int[Indices, "*point"]:
    """Return the leader of lowest index among those that tie for the first rank.

    Strategies that behave alike have abundances that differ only by rounding, and would otherwise
    take turns to lead from one point to the next.
    """
    ties_for_first = abundances >= abundances[0] * (1 - _TIE_TOLERANCE)
    return np.asarray(np.where(ties_for_first, leaders, leaders[0]).min(axis=0))


def maps_of(contents: Contents) -> PopulationMaps:
    """Return a result's population, or refuse if it has none."""
    settings = contents.job.find(PopulationSettings)
    if settings is None:
        raise InputError(
            f"{contents.file.path}: holds no population. Run its job with a table [population], "
            "such as size = 100."
        )
    return PopulationMaps(contents, method_of(contents.job, settings))


def chosen_strategies(job: Job, typed: Sequence[object]) -> list[int]:
    """Return the strategies that --strategy names. A stable mixture means all of its strategies."""
    residents = residents_in(job)
    groups = [residents.members(residents.find(text, "--strategy")) for text in typed]
    return list(dict.fromkeys(itertools.chain.from_iterable(groups)))
