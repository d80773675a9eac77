"""A result's population datasets, read as needed."""

import itertools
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

_TIE = 1e-9
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class PopulationMaps:
    contents: Contents
    method: Method

    @cached_property
    def members(self) -> Indices:
        job = self.contents.job
        if job.strategies.size <= MOST_MEMBERS:
            return np.arange(job.strategies.size)
        where = f"{self.contents.file.path}: member"
        found = [job.strategies.find(each, {}, where) for each in self.contents["member"]]
        return np.array(found, np.int64)

    def whole(self, name: str, layer: int, indices: Sequence[Indices]) -> Values:
        """A dataset at these grid indices, with all of its other axes."""
        stored = self.contents.array(name, "population")
        inner = [np.arange(n) for n in stored.shape[1 : stored.ndim - len(indices)]]
        return np.asarray(stored.take([np.array([layer]), *inner, *indices])[0])

    def outcome(self, layer: int, indices: Sequence[Indices]) -> Outcome:
        """With the points in row-major order."""
        count, found = int(np.prod([len(along) for along in indices])), {}
        for name, axes in dataset_axes(self.contents.job, self.method.settings).items():
            values = self.whole(name, layer, indices)
            found[name] = values.reshape(*values.shape[: len(axes)], count)
        return Outcome(**found)

    def pieces(self, layer: int) -> Iterator[tuple[Window, Outcome]]:
        """The whole grid, in as many whole tiles at a time as fit in a modest memory."""
        tiles = self.contents.array("mean_payoff", "population").tiling
        shape, block = tiles.shape[1:], list(tiles.block[1:])
        for axis in reversed(range(len(block))):
            room = _VALUES_AT_ONCE // ((len(self.members) + 32) * int(np.prod(block)))
            block[axis] = min(shape[axis], block[axis] * max(1, room))
        tiling = Tiling(shape, tuple(block))
        for window in map(tiling.window, range(len(tiling))):
            yield window, self.outcome(layer, indices_in(window))

    def row_of(self, strategy: object) -> int:
        """Its place among the members."""
        job = self.contents.job
        if (index := job.find_strategy(strategy)) not in self.members:
            raise InputError(
                f"{self.contents.file.path}: of {job.strategies_text}, only the named and the stable ones "
                f"have their abundance stored, and {job.name_of(index)} is neither. Add it to "
                "[names] and run the job again."
            )
        return int(np.flatnonzero(self.members == index)[0])

    def abundance(self, strategy: object, layer: int, indices: Sequence[Indices]) -> Reals:
        return self.contents.map("abundance", [layer, self.row_of(strategy)], indices)

    def known_abundance(self, strategy: int, layer: int, indices: Sequence[Indices]) -> Reals:
        """Likewise for any strategy. One that is no member has NaN where it is no leader."""
        if strategy in self.members:
            return self.abundance(f"#{strategy}", layer, indices)
        ranked = self.whole("leader", layer, indices) == strategy
        shares = (ranked * self.whole("leader_abundance", layer, indices)).sum(axis=0)
        return np.where(ranked.any(axis=0), shares, np.nan)

    def mean_payoff(self, layer: int, indices: Sequence[Indices]) -> Reals:
        return self.contents.map("mean_payoff", [layer], indices)

    def mean_action(self, action: object, layer: int, indices: Sequence[Indices]) -> Reals:
        actions = self.contents.job.game.actions
        found = words.choose(action, actions, "action", str(self.contents.file.path))
        return self.contents.map("mean_action", [layer, actions.index(found)], indices)

    def most_abundant(self, layer: int, indices: Sequence[Indices]) -> Indices:
        ranked = (self.whole(name, layer, indices) for name in ("leader", "leader_abundance"))
        return first_among_equals(*ranked)

    def prominent_strategies(self, layers: Sequence[int], indices: Sequence[Indices]) -> list[int]:
        """Strategies by the area that they lead on, then by their abundance among the leaders."""
        leads, weight = np.zeros((2, self.contents.job.strategies.size))
        for layer in layers:
            leaders, shares = (
                self.whole(x, layer, indices) for x in ("leader", "leader_abundance")
            )
            np.add.at(leads, first_among_equals(leaders, shares), 1)
            np.add.at(weight, leaders, shares)
        return sorted(np.flatnonzero(weight).tolist(), key=lambda n: (-leads[n], -weight[n]))


def maps_of(contents: Contents) -> PopulationMaps:
    if (settings := contents.job.find(PopulationSettings)) is None:
        raise InputError(
            f"{contents.file.path}: holds no population. Run its job with a table [population], "
            "such as size = 100."
        )
    return PopulationMaps(contents, method_of(contents.job, settings))


def first_among_equals(
    leaders: Int[Indices, "rank *point"], shares: Float[Reals, "rank *point"]
) -> Int[Indices, "*point"]:
    """The leader of lowest index among those that only rounding sets apart, such as twins."""
    return np.asarray(np.where(shares >= shares[0] * (1 - _TIE), leaders, leaders[0]).min(axis=0))


def chosen_strategies(job: Job, typed: Sequence[object]) -> list[int]:
    """The strategies that --strategy names. A stable mixture stands for its members."""
    residents = residents_in(job)
    found = (residents.members(residents.find(each, "--strategy")) for each in typed)
    return list(dict.fromkeys(itertools.chain.from_iterable(found)))
