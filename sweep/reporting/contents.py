"""A result file together with the job that it holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.arrays import Indices, Values
from sweep.config.job import Job
from sweep.engine.reader import ResultFile, StoredArray
from sweep.errors import InputError

JsonObject = dict[str, Any]


class Picked(NamedTuple):
    """The strategies that --strategy picks, as they were typed. If there are none, all count."""

    strategies: tuple[str, ...] = ()
    must_be_stable: bool = True
    """Whether one that is stable nowhere is refused, since the result has nothing else on it."""


ALL_STRATEGIES = Picked()


class Contents:
    """A result file and its job. Indexing it by name gives a small dataset, whole."""

    def __init__(self, file: ResultFile, job: Job) -> None:
        self.file = file
        self.job = job

    def __getitem__(self, name: str) -> Values:
        if name not in self.file.tables:
            raise self.file.damage_error(f"the dataset {name!r} is missing")
        return self.file.tables[name]

    def array(self, name: str, section: str = "grid") -> StoredArray:
        """Return a large dataset, unread. If it is missing, blame the config's `section`."""
        if name not in self.file.arrays:
            raise InputError(f"{self.file.path}: holds no {name!r}. Run its job with [{section}].")
        return self.file.arrays[name]

    def map(
        self,
        name: str,
        leading: Sequence[int],
        indices: Sequence[Indices],
        lookup: Values | None = None,
    ) -> Values:
        """Read a large dataset at one index of each leading axis, and at these grid indices.

        With `lookup`, each stored value v is replaced by lookup[v].
        """
        picked = [*(np.array([n]) for n in leading), *indices]
        return np.asarray(self.array(name).take(picked, lookup)[(0,) * len(leading)])

    @property
    def whole_grid(self) -> list[Indices]:
        return [np.arange(axis.points) for axis in self.job.axes]

    def layers(self, epsilon: object) -> list[int]:
        """Return the layers that have one error rate or any of a list. None means every layer."""
        rates = epsilon if isinstance(epsilon, list | tuple) else [epsilon]
        if epsilon is None or not rates:
            return list(range(len(self.job.epsilons)))
        return list(dict.fromkeys(self.job.find_layer(rate, self.file.path) for rate in rates))
