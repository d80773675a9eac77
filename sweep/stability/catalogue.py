"""The catalogue: every resident that stands somewhere in the box, with its exact regions.

Its tasks come in steps: screening, regions, rivals, efficiency and self-play. A resident's region
depends on nothing but the job, so no result depends on how the steps are cut.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, read_formula, within_listed_axes, write_formula
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.reporting.notation import formula_variables
from sweep.stability.search.efficiency import FEW_RIVALS, Efficiency, Role
from sweep.stability.search.stability_search import StabilitySearch, make_search
from sweep.stability.settings import stability_of

_SCREENED_AT_ONCE = 2**15
_SCREENED_STEPS = 2**27  # of elimination, for each neighbour
_MOST_TASKS = 512  # in a step of one layer

_Item = TypeVar("_Item")
Rows = list[list[str]]
_Field = tuple[tuple[int, str], ...]
"""Residents with their conditions."""


class StableResident(NamedTuple):
    """One resident in one layer. Conditions are text, which is also how they travel and rest."""

    resident: int
    condition: str
    efficient_condition: str


class SelfPlay(NamedTuple):
    """What a resident earns and does against itself, as formulas."""

    payoff: str
    action_rates: list[str]
    shares: list[str]


class _Found(NamedTuple):
    resident: int
    condition: str
    payoff_kind: str


@lru_cache(maxsize=2)
def search_of_layer(job: Job, layer: int) -> StabilitySearch:
    return make_search(job.play(layer), job.stage_payoffs, job.box, stability_of(job).notion)


class Catalogues:
    """The tasks of all layers, and what they found. Each step's tasks follow from the last's."""

    def __init__(self, job: Job, run: Run) -> None:
        self._job = job
        self._run = run
        self._layers = range(len(job.epsilons))
        self._found = cache(self._found_in)
        self.entries = cache(self._entries)

    def screen(self) -> None:
        self._run.complete(
            [x for layer in self._layers for x in self._screening(layer)], "Screening"
        )

    def complete(self) -> None:
        """The steps after `screen`."""
        for step, tasks in (
            ("Exact regions", self._searching),
            ("Rivals", self._casting),
            ("Efficiency", self._comparing),
            ("Self-play", self._playing),
        ):
            every = [task for layer in self._layers for task in tasks(layer)]
            self._run.complete(every, step, holds_gil=True)

    @property
    def residents(self) -> list[int]:
        """Those that stand somewhere in some layer."""
        return sorted({each.resident for layer in self._layers for each in self._found(layer)})

    def self_play(self, layer: int) -> dict[int, SelfPlay]:
        rows = self._read(self._playing(layer))
        return {int(resident): SelfPlay(*json.loads(facts)) for resident, facts in rows}

    def _entries(self, layer: int) -> tuple[StableResident, ...]:
        efficient = {int(resident): text for resident, text in self._read(self._comparing(layer))}
        first, nowhere = self._firsts(layer), write_formula(FALSE, ())
        return tuple(
            StableResident(resident, condition, efficient.get(first[condition, kind], nowhere))
            for resident, condition, kind in self._found(layer)
        )

    def _firsts(self, layer: int) -> dict[tuple[str, str], int]:
        """Residents with one region and one payoff are efficient together. The first stands in."""
        return {each[1:]: each.resident for each in reversed(self._found(layer))}

    def _field(self, layer: int) -> _Field:
        return tuple(sorted((first, text) for (text, _), first in self._firsts(layer).items()))

    def _found_in(self, layer: int) -> list[_Found]:
        rows = self._read(self._searching(layer))
        return sorted(_Found(int(resident), *texts) for resident, *texts in rows)

    def _screening(self, layer: int) -> list[Task]:
        everyone = range(self._job.strategies.size)
        step = min(
            _SCREENED_AT_ONCE, _SCREENED_STEPS // self._job.strategies.state_space.node_count**3
        )
        parts = [everyone[start : start + step] for start in everyone[::step]]
        return self._tasks("screen", _screen, layer, parts)

    def _searching(self, layer: int) -> list[Task]:
        return self._tasks("search", _search, layer, _parts(self._read(self._screening(layer)), 4))

    def _casting(self, layer: int) -> list[Task]:
        field = self._field(layer)
        residents = [resident for resident, _ in field] if len(field) > FEW_RIVALS else []
        return self._tasks("rivals", partial(_cast, field), layer, _parts(residents, 8))

    def _comparing(self, layer: int) -> list[Task]:
        field = self._field(layer)
        roles = {resident: Role.RIVAL for resident, _ in field}
        roles |= {int(resident): Role(role) for resident, role in self._read(self._casting(layer))}
        rivals = [resident for resident, role in roles.items() if role is Role.RIVAL]
        residents = [resident for resident, role in roles.items() if role is not Role.BEATEN]
        compare = partial(_compare, field, rivals)
        return self._tasks("efficiency", compare, layer, _parts(residents, 2))

    def _playing(self, layer: int) -> list[Task]:
        # A support has shares only in the layers where it stands.
        own = [each.resident for each in self._found(layer)]
        single = [each for each in self.residents if each < self._job.strategies.size]
        return self._tasks("self-play", _play, layer, _parts(sorted({*own, *single}), 16))

    def _tasks(
        self, kind: str, work: Callable[[Job, int, _Item], Rows], layer: int, parts: Iterable[_Item]
    ) -> list[Task]:
        return [
            Task(f"{kind}-{layer}-{n}", partial(_as_arrays, work, self._job, layer, part))
            for n, part in enumerate(parts)
        ]

    def _read(self, tasks: Sequence[Task]) -> Rows:
        return [row for task in tasks for row in json.loads(self._run.read(task.name)[0].tobytes())]


def _parts(items: Sequence[_Item], fewest: int) -> list[Sequence[_Item]]:
    step = max(fewest, -(-len(items) // _MOST_TASKS))
    return [items[start : start + step] for start in range(0, len(items), step)]


def _as_arrays(
    work: Callable[[Job, int, _Item], Rows], job: Job, layer: int, part: _Item
) -> Arrays:
    return [np.frombuffer(json.dumps(work(job, layer, part)).encode(), np.uint8)]


def _screen(job: Job, layer: int, strategies: range) -> Rows:
    found = search_of_layer(job, layer).candidates(strategies)
    return [[str(resident), json.dumps(bounds)] for resident, bounds in found.items()]


def _search(job: Job, layer: int, candidates: Sequence[list[str]]) -> Rows:
    search, ends = search_of_layer(job, layer), within_listed_axes(job.axes)
    return [
        [resident, write_formula(region, job.swept), search.payoff_kind(int(resident))]
        for resident, bounds in candidates
        if (region := search.region(int(resident), json.loads(bounds))) is not None
        and (not ends or find_point(ends, region, job.box) is not None)
    ]


@lru_cache(maxsize=2)
def _efficiency(job: Job, layer: int, field: _Field) -> Efficiency:
    regions = {resident: read_formula(text, job.swept) for resident, text in field}
    return Efficiency(search_of_layer(job, layer), regions)


def _cast(field: _Field, job: Job, layer: int, residents: Sequence[int]) -> Rows:
    efficiency = _efficiency(job, layer, field)
    return [[str(resident), efficiency.role(resident)] for resident in residents]


def _compare(
    field: _Field, rivals: Sequence[int], job: Job, layer: int, residents: Sequence[int]
) -> Rows:
    efficiency = _efficiency(job, layer, field)
    return [
        [str(resident), write_formula(efficiency.region(resident, rivals), job.swept)]
        for resident in residents
    ]


def _play(job: Job, layer: int, residents: Sequence[int]) -> Rows:
    search, names = search_of_layer(job, layer), formula_variables(job.swept)

    def facts(resident: int) -> SelfPlay:
        return SelfPlay(
            search.self_payoff(resident).text(names),
            [each.text(names) for each in search.action_rates(resident)],
            [each.text(names) for each in search.shares(resident)],
        )

    return [[str(resident), json.dumps(facts(resident))] for resident in residents]
