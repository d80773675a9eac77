"""The catalogue: every resident that stands somewhere in the box, with its exact regions.

Its tasks come in four steps: screening, regions, efficiency and self-play. A resident's region
depends on nothing but the job, so no result depends on how the steps are cut.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from sweep.algebra.decide import satisfy
from sweep.algebra.formula import ends_of, read_formula, write_formula
from sweep.analysis.notation import variables
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.stability.analysis import Stability
from sweep.stability.search.arena import Arena, arena
from sweep.stability.search.efficiency import Efficiency

_SCREENED_AT_ONCE = 2**15
_SCREENED_STEPS = 2**27  # of elimination, for each neighbour
_MOST_TASKS = 512  # in a step of one layer

_Item = TypeVar("_Item")
Rows = list[list[str]]


class Entry(NamedTuple):
    """One resident in one layer. Conditions are text, which is also how they travel and rest."""

    strategy: int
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
def arena_of(job: Job, layer: int) -> Arena:
    return arena(job.play(layer), job.table, job.box, Stability.of(job).notion)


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
            ("Efficiency", self._comparing),
            ("Self-play", self._playing),
        ):
            every = [task for layer in self._layers for task in tasks(layer)]
            self._run.complete(every, step, on_host=True)

    @property
    def residents(self) -> list[int]:
        """Those that stand somewhere in some layer."""
        return sorted({each.resident for layer in self._layers for each in self._found(layer)})

    def self_play(self, layer: int) -> dict[int, SelfPlay]:
        rows = self._read(self._playing(layer))
        return {int(resident): SelfPlay(*json.loads(facts)) for resident, facts in rows}

    def _entries(self, layer: int) -> tuple[Entry, ...]:
        efficient = {
            (text, kind): found for text, kind, found in self._read(self._comparing(layer))
        }
        return tuple(
            Entry(resident, condition, efficient[condition, kind])
            for resident, condition, kind in self._found(layer)
        )

    def _found_in(self, layer: int) -> list[_Found]:
        rows = self._read(self._searching(layer))
        return sorted(_Found(int(resident), *texts) for resident, *texts in rows)

    def _screening(self, layer: int) -> list[Task]:
        everyone = range(self._job.strategies.size)
        step = min(_SCREENED_AT_ONCE, _SCREENED_STEPS // self._job.strategies.layout.nodes**3)
        parts = [everyone[start : start + step] for start in everyone[::step]]
        return self._tasks("screen", _screen, layer, parts)

    def _searching(self, layer: int) -> list[Task]:
        return self._tasks("search", _search, layer, _parts(self._read(self._screening(layer)), 4))

    def _comparing(self, layer: int) -> list[Task]:
        # Residents with one region and one payoff are efficient together.
        distinct = tuple({each[1:]: each for each in reversed(self._found(layer))}.values())
        compare = partial(_compare, distinct)
        return self._tasks("efficiency", compare, layer, _parts(distinct, 2))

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
    found = arena_of(job, layer).candidates(strategies)
    return [[str(resident), json.dumps(bounds)] for resident, bounds in found.items()]


def _search(job: Job, layer: int, candidates: Sequence[list[str]]) -> Rows:
    search, ends = arena_of(job, layer), ends_of(job.axes)
    return [
        [resident, write_formula(region, job.swept), search.payoff_kind(int(resident))]
        for resident, bounds in candidates
        if (region := search.region(int(resident), json.loads(bounds))) is not None
        and (not ends or satisfy(ends, region, job.box) is not None)
    ]


@lru_cache(maxsize=2)
def _efficiency(job: Job, layer: int, found: tuple[_Found, ...]) -> Efficiency:
    regions = {each.resident: read_formula(each.condition, job.swept) for each in sorted(found)}
    return Efficiency(arena_of(job, layer), regions)


def _compare(found: tuple[_Found, ...], job: Job, layer: int, some: Sequence[_Found]) -> Rows:
    efficiency = _efficiency(job, layer, found)
    return [
        [*each[1:], write_formula(efficiency.region(each.resident), job.swept)] for each in some
    ]


def _play(job: Job, layer: int, residents: Sequence[int]) -> Rows:
    search, names = arena_of(job, layer), variables(job.swept)

    def facts(resident: int) -> SelfPlay:
        return SelfPlay(
            search.self_payoff(resident).text(names),
            [each.text(names) for each in search.action_rates(resident)],
            [each.text(names) for each in search.shares(resident)],
        )

    return [[str(resident), json.dumps(facts(resident))] for resident in residents]
