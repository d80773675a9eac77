"""A result's population datasets, read as needed."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.errors import InputError
from sweep.grid import Tiling, Window, indices_in
from sweep.inputs import words
from sweep.population.method import Method
from sweep.population.methods import method_of
from sweep.population.outcome import (
    MARK_MEANINGS,
    MOST_MEMBERS,
    Mark,
    Outcome,
    dataset_axes,
    mean_strategy_values,
)
from sweep.population.settings import PopulationSettings, check_has_abundances
from sweep.population.ties import TieRule
from sweep.reporting.contents import Contents
from sweep.reporting.ties import Leaders
from sweep.stability.settings import chosen_strategies

_VALUES_IN_MEMORY = 2**22
_OTHER_VALUES_PER_POINT = 32  # roughly how many there are beside members and actions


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
        if not job.strategies.is_listable:
            return np.zeros(0, np.int64)
        where = f"{self.contents.file.path}: member"
        spellings = self.contents["member"]
        return np.array([job.strategies.find(text, {}, where) for text in spellings], np.int64)

    def read_dataset(self, name: str, layer: int, indices: Sequence[Indices]) -> Values:
        """Return a dataset in one layer, with the whole of its axes before the grid's."""
        stored = self.contents.array(name, "population")
        inner = [np.arange(n) for n in stored.shape[1 : stored.ndim - len(indices)]]
        return np.asarray(stored.take([np.array([layer]), *inner, *indices])[0])

    def chosen(self, typed: Sequence[str]) -> list[int]:
        """Return the strategies whose abundances a user has asked for."""
        if typed:
            check_has_abundances(self.contents.job, self.contents.file.path)
        return chosen_strategies(self.contents.job, typed)

    def outcome(self, layer: int, indices: Sequence[Indices]) -> Outcome:
        """Return all datasets, with the points in row-major order."""
        point_count = math.prod(len(along) for along in indices)
        datasets = {}
        for name, axes in dataset_axes(self.contents.job, self.method.settings).items():
            values = self.read_dataset(name, layer, indices)
            datasets[name] = values.reshape(*values.shape[: len(axes)], point_count)
        return Outcome.from_datasets(datasets)

    def outcomes_by_window(self, layer: int) -> Iterator[tuple[Window, Outcome]]:
        """Yield the whole grid, in windows of as many whole tiles as fit in a modest memory."""
        chunking = self.contents.array("mean_payoff", "population").tiling
        shape, window_shape = chunking.shape[1:], list(chunking.block[1:])
        job = self.contents.job
        values_per_point = len(self.members) + len(job.game.actions) + _OTHER_VALUES_PER_POINT
        values_per_point += mean_strategy_values(job, self.method.settings)
        for axis in reversed(range(len(shape))):
            growth = _VALUES_IN_MEMORY // (values_per_point * math.prod(window_shape))
            window_shape[axis] = min(shape[axis], window_shape[axis] * max(1, growth))
        tiling = Tiling(shape, tuple(window_shape))
        for window in map(tiling.window, range(len(tiling))):
            yield window, self.outcome(layer, indices_in(window))

    def abundance(self, strategy: object, layer: int, indices: Sequence[Indices]) -> Reals:
        """Return the abundance of a member, given as the user typed it."""
        job = self.contents.job
        check_has_abundances(job, self.contents.file.path)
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
        leaders, abundances = self._ranked(layer, indices)
        has_rank = leaders == strategy
        return np.where(has_rank.any(axis=0), (has_rank * abundances).sum(axis=0), np.nan)

    def invasion_marks(self, layers: Sequence[int]) -> list[Mark]:
        """Return the marks that the point of the invasion diagram has in any of these layers."""
        codes = self.contents.file.tables.get("invasion_mark")
        return [] if codes is None else [mark for mark in MARK_MEANINGS if mark in codes[[*layers]]]

    def fixation_error(self, layers: Sequence[int]) -> float:
        """Return a bound on the error of log rho in these diagrams, or 0 if it is slight."""
        errors = self.contents.file.tables.get("fixation_error")
        return 0 if errors is None else float(errors[[*layers]].max())

    def mean_payoff(self, layer: int, indices: Sequence[Indices]) -> Reals:
        return self.contents.map("mean_payoff", [layer], indices)

    def mean_action(self, action: object, layer: int, indices: Sequence[Indices]) -> Reals:
        """Return how often the population plays an action, given as the user typed it."""
        actions = self.contents.job.game.actions
        name = words.choose(action, actions, "action", str(self.contents.file.path))
        return self.contents.map("mean_action", [layer, actions.index(name)], indices)

    @cached_property
    def leaders(self) -> Leaders:
        """What the numbers that `most_abundant` returns stand for."""
        return Leaders(self.contents.job.strategies.size, self.contents.job.name_of)

    def most_abundant(self, layer: int, indices: Sequence[Indices], rank: int = 0) -> Indices:
        """Return the number of the strategy with that rank at each point, or of its tie."""
        strategies, abundances = self._ranked(layer, indices)
        read = partial(self.read_dataset, layer=layer, indices=indices)
        rule = TieRule(self.method, read, self.sizes(indices))
        is_tied = rule.ties(abundances, abundances[rank, ...])
        numbers = np.array(strategies[rank], np.int64)
        # If the last rank ties, so may strategies that have no stored rank.
        is_many = is_tied[-1] & (len(strategies) < self.contents.job.strategies.size)
        for other in range(len(strategies)):
            if other != rank:
                where = np.asarray(is_tied[other] & ~is_many)
                self.leaders.add(numbers, strategies[other, ...], where)
        return np.where(is_many, self.leaders.many, numbers)

    def points_led(self, layers: Sequence[int], indices: Sequence[Indices]) -> Counter[int]:
        """Count the points at which each strategy or tie is the most abundant."""
        points_led: Counter[int] = Counter()
        for layer in layers:
            counts = np.bincount(self.most_abundant(layer, indices).ravel())
            points_led.update({n: int(counts[n]) for n in np.flatnonzero(counts).tolist()})
        return points_led

    def prominent_strategies(self, layers: Sequence[int], indices: Sequence[Indices]) -> list[int]:
        """Return all leaders, by how many points they lead or tie, and then by total abundance."""
        points, totals = np.zeros((2, self.contents.job.strategies.size))
        for number, count in self.points_led(layers, indices).items():
            points[list(self.leaders.members(number))] += count
        for layer in layers:
            np.add.at(totals, *self._ranked(layer, indices))
        return sorted(np.flatnonzero(totals).tolist(), key=lambda n: (-points[n], -totals[n]))

    def actions_by_use(self, layers: Sequence[int]) -> list[int]:
        """Return all actions, beginning with the one that is played most over the whole grid."""
        stored = self.contents.array("mean_action", "population")
        totals = np.zeros(stored.shape[:2])
        for window, values in stored.chunks(range(len(stored.tiling))):
            totals[window[:2]] += values.reshape(*values.shape[:2], -1).sum(axis=-1)
        return list(np.argsort(-totals[list(layers)].sum(axis=0), kind="stable").tolist())

    def sizes(self, indices: Sequence[Indices]) -> Float[Reals, "*grid"]:
        """Return the size of the population at each point."""
        settings, shape = self.method.settings, [len(along) for along in indices]
        if settings.infinite or settings.size is not None:
            return np.broadcast_to(float(settings.size or math.inf), shape)
        along = np.ix_(*indices)[self.contents.job.swept.index("size")]
        return np.broadcast_to(self.contents["size"][along], shape)

    def _ranked(
        self, layer: int, indices: Sequence[Indices]
    ) -> tuple[Int[Indices, "rank *point"], Float[Reals, "rank *point"]]:
        leaders = self.read_dataset("leader", layer, indices)
        return leaders, self.read_dataset("leader_abundance", layer, indices)


def maps_of(contents: Contents) -> PopulationMaps:
    """Return a result's population, or refuse if it has none."""
    settings = contents.job.find(PopulationSettings)
    if settings is None:
        raise InputError(
            f"{contents.file.path}: holds no population. Run its job with a table [population], "
            "such as size = 100."
        )
    return PopulationMaps(contents, method_of(contents.job, settings))
