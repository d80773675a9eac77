"""The catalogue: every resident that is stable somewhere in the box, with its exact regions.

The search runs as resumable tasks, in five steps. Each step's tasks follow from earlier results.

1. Screening drops residents that are proven to be stable nowhere.
2. The region of each remaining resident is found.
3. If there are many, those that can make another one inefficient are picked out.
4. The region in which each is efficient is found.
5. What each earns and plays against itself is written as formulas.

What is found about a resident depends on the job alone, and not on how a step is cut into tasks.
"""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from sweep import caches, resuming, stopping
from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, read_formula, within_listed_axes, write_formula
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.reporting.notation import formula_variables
from sweep.stability.search.efficiency import FEW_RIVALS, Efficiency, RivalStatus
from sweep.stability.search.stability_search import StabilitySearch, make_search
from sweep.stability.settings import stability_of

# A screening task has at most this many residents, and fewer if their chains are large: a chain of
# n nodes takes about n³ operations to solve.
_SCREENED_PER_TASK = 2**15
_SCREENING_OPERATIONS_PER_TASK = 2**27
_MOST_TASKS = 512  # in one later step of one layer, since each task writes a file

_Item = TypeVar("_Item")
_Records = list[list[str]]
"""What a task returns: for each of some residents, its number and then any texts about it."""
_Regions = tuple[tuple[int, str], ...]
"""Residents, each with the text of its region."""


class StableResident(NamedTuple):
    """One resident in one layer, with its regions as text, as tasks and result files hold them."""

    resident: int
    condition: str
    """Where it is stable."""
    efficient_condition: str
    """Where it is stable and efficient."""


class SelfPlay(NamedTuple):
    """What a resident earns and does against itself, as formulas."""

    payoff: str
    action_rates: list[str]
    shares: list[str]


class _ResidentRegion(NamedTuple):
    resident: int
    condition: str
    self_payoff_key: str


@lru_cache(maxsize=2)
def search_of_layer(job: Job, layer: int) -> StabilitySearch:
    """Return a layer's search. The tasks of one process share it, and so its solved chains."""
    return make_search(job.play(layer), job.stage_payoffs, job.box, stability_of(job).notion)


caches.register(search_of_layer.cache_clear)


class Catalogues:
    """Runs the steps of all layers, and reads what they found."""

    def __init__(self, job: Job, run: Run) -> None:
        self._job = job
        self._run = run
        self._layers = [_LayerSteps(job, run, layer) for layer in range(len(job.epsilons))]

    def screen(self) -> None:
        """Complete the first step."""
        tasks = [task for layer in self._layers for task in layer.screening_tasks]
        self._run.complete(tasks, "Screening strategies")

    def complete(self) -> None:
        """Complete the steps after `screen`."""
        layers = self._layers
        self._complete("Exact regions", [layer.region_tasks for layer in layers])
        self._complete("Comparing payoffs", [layer.rival_tasks for layer in layers])
        self._complete("Efficient regions", [layer.efficiency_tasks for layer in layers])
        self._complete("Self-play payoffs", [self._self_play_tasks(layer) for layer in layers])

    def catalogue(self, layer: int) -> tuple[StableResident, ...]:
        """Return the residents that are stable somewhere in a layer, in order."""
        return self._layers[layer].catalogue

    def self_play(self, layer: int) -> dict[int, SelfPlay]:
        records = _read_records(self._run, self._self_play_tasks(self._layers[layer]))
        return {int(resident): SelfPlay(*json.loads(formulas)) for resident, formulas in records}

    def _complete(self, title: str, tasks_by_layer: Iterable[Sequence[Task]]) -> None:
        tasks = [task for of_layer in tasks_by_layer for task in of_layer]
        self._run.complete(tasks, title, holds_gil=True)

    def _self_play_tasks(self, layer: "_LayerSteps") -> list[Task]:
        """Cover each strategy that is stable in any layer, and each mixture stable in this one.

        A mixture has no shares in the other layers.
        """
        in_any_layer = {each.resident for other in self._layers for each in other.regions}
        strategies = {each for each in in_any_layer if each < self._job.strategies.size}
        residents = sorted(strategies | {each.resident for each in layer.regions})
        return layer.tasks("self-play", _describe_self_play, _split(residents, smallest=16))


class _LayerSteps:
    """The first four steps of one layer. Each property needs the earlier steps to be finished."""

    def __init__(self, job: Job, run: Run, layer: int) -> None:
        self._job = job
        self._run = run
        self._layer = layer

    @cached_property
    def screening_tasks(self) -> list[Task]:
        strategies = self._job.strategies
        operations = strategies.most_nodes**3
        step = min(_SCREENED_PER_TASK, _SCREENING_OPERATIONS_PER_TASK // operations) or 1
        indices = range(strategies.size)
        parts = [[indices[start : start + step]] for start in indices[::step]]
        return self.tasks("screen", _screen, parts)

    @cached_property
    def region_tasks(self) -> list[Task]:
        candidates = _read_records(self._run, self.screening_tasks)
        return self.tasks("search", _find_region, _split(candidates, smallest=4))

    @cached_property
    def regions(self) -> list[_ResidentRegion]:
        records = _read_records(self._run, self.region_tasks)
        return sorted(_ResidentRegion(int(resident), *texts) for resident, *texts in records)

    @cached_property
    def _representative(self) -> dict[int, int]:
        """For each resident, the first one that has the same region and self-play payoff.

        Such residents are efficient together, so only that one is compared with others.

        For memory-one crowdsourcing, that finds the efficient regions 3.1 times as fast.
        """
        first: dict[tuple[str, str], int] = {}
        return {
            each.resident: first.setdefault((each.condition, each.self_payoff_key), each.resident)
            for each in self.regions
        }

    @cached_property
    def _compared(self) -> _Regions:
        return tuple(
            (each.resident, each.condition)
            for each in self.regions
            if self._representative[each.resident] == each.resident
        )

    @cached_property
    def rival_tasks(self) -> list[Task]:
        if len(self._compared) <= FEW_RIVALS:
            return []
        residents = [resident for resident, _ in self._compared]
        work = partial(_find_rival_status, self._compared)
        return self.tasks("rivals", work, _split(residents, smallest=8))

    @cached_property
    def efficiency_tasks(self) -> list[Task]:
        statuses = {resident: RivalStatus.RIVAL for resident, _ in self._compared}
        for resident, status in _read_records(self._run, self.rival_tasks):
            statuses[int(resident)] = RivalStatus(status)
        rivals = [each for each in statuses if statuses[each] is RivalStatus.RIVAL]
        residents = [each for each in statuses if statuses[each] is not RivalStatus.NEVER_EFFICIENT]
        work = partial(_find_efficient_region, self._compared, rivals)
        return self.tasks("efficiency", work, _split(residents, smallest=2))

    @cached_property
    def catalogue(self) -> tuple[StableResident, ...]:
        records = _read_records(self._run, self.efficiency_tasks)
        efficient = {int(resident): condition for resident, condition in records}
        nowhere = write_formula(FALSE, ())
        return tuple(
            StableResident(
                resident, condition, efficient.get(self._representative[resident], nowhere)
            )
            for resident, condition, _ in self.regions
        )

    def tasks(
        self,
        step: str,
        work: Callable[[Job, int, _Item], _Records],
        parts: Iterable[Sequence[_Item]],
    ) -> list[Task]:
        """Return a task for each part, which calls work(job, layer, item) for its items."""
        job, layer = self._job, self._layer
        return [
            Task(f"{step}-{layer}-{n}", partial(_run_task, work, job, layer, part))
            for n, part in enumerate(parts)
        ]


def _split(items: Sequence[_Item], smallest: int) -> list[Sequence[_Item]]:
    """Cut items into at most _MOST_TASKS parts. Only the last has fewer than `smallest`."""
    step = max(smallest, math.ceil(len(items) / _MOST_TASKS))
    return [items[start : start + step] for start in range(0, len(items), step)]


def _run_task(
    work: Callable[[Job, int, _Item], _Records], job: Job, layer: int, items: Sequence[_Item]
) -> Arrays:
    """Do the work, and return each item's records as an array of the bytes of their JSON."""

    def encoded(item: _Item) -> Arrays:
        stopping.check()
        return [np.frombuffer(json.dumps(work(job, layer, item)).encode(), np.uint8)]

    share = 1 / len(items)
    return [resuming.once(str(n), share, partial(encoded, item))[0] for n, item in enumerate(items)]


def _read_records(run: Run, tasks: Sequence[Task]) -> _Records:
    arrays = (array for task in tasks for array in run.read(task.name))
    return [record for array in arrays for record in json.loads(array.tobytes())]


def _screen(job: Job, layer: int, strategies: range) -> _Records:
    candidates = search_of_layer(job, layer).candidates(strategies)
    return [[str(resident), json.dumps(ceilings)] for resident, ceilings in candidates.items()]


def _find_region(job: Job, layer: int, candidate: list[str]) -> _Records:
    search, (resident, ceilings) = search_of_layer(job, layer), candidate
    region = search.region(int(resident), json.loads(ceilings))
    if region is None:
        return []
    # The box reaches a little past the ends of a listed axis. A region that lies only there goes.
    within_ends = within_listed_axes(job.axes)
    if within_ends and find_point(within_ends, region, job.box) is None:
        return []
    return [[resident, write_formula(region, job.swept), search.self_payoff_key(int(resident))]]


@lru_cache(maxsize=2)
def _efficiency_of(job: Job, layer: int, regions: _Regions) -> Efficiency:
    formulas = {resident: read_formula(text, job.swept) for resident, text in regions}
    return Efficiency(search_of_layer(job, layer), formulas)


caches.register(_efficiency_of.cache_clear)


def _find_rival_status(regions: _Regions, job: Job, layer: int, resident: int) -> _Records:
    return [[str(resident), _efficiency_of(job, layer, regions).rival_status(resident)]]


def _find_efficient_region(
    regions: _Regions, rivals: Sequence[int], job: Job, layer: int, resident: int
) -> _Records:
    region = _efficiency_of(job, layer, regions).efficient_region(resident, rivals)
    return [[str(resident), write_formula(region, job.swept)]]


def _describe_self_play(job: Job, layer: int, resident: int) -> _Records:
    search, variables = search_of_layer(job, layer), formula_variables(job.swept)
    formulas = SelfPlay(
        search.self_payoff(resident).text(variables),
        [rate.text(variables) for rate in search.action_rates(resident)],
        [share.text(variables) for share in search.shares(resident)],
    )
    return [[str(resident), json.dumps(formulas)]]
