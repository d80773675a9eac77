"""A job's catalogues, and then the labels of its grid, tile by tile."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from sweep.algebra.polynomial import largest_exponents, xy_exponents
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.kernels import in_background
from sweep.stability.catalogue import Catalogues, StableResident
from sweep.stability.labels import Labeller, compile_for
from sweep.stability.settings import label_tiling


class Layer(NamedTuple):
    """One layer of a job, once its catalogue is known."""

    job: Job
    number: int
    catalogue: tuple[StableResident, ...]

    @property
    def residents(self) -> list[int]:
        return [entry.resident for entry in self.catalogue]

    def task_name(self, kind: str, tile: int = 0) -> str:
        return f"{kind}-{self.number}-{tile}"


@lru_cache(maxsize=1)
def catalogues_of(job: Job, run: Run) -> Catalogues:
    return Catalogues(job, run)


def layers_of(job: Job, run: Run) -> list[Layer]:
    """For the analyses that come after. `run` must hold the finished catalogues."""
    catalogues = catalogues_of(job, run)
    return [Layer(job, number, catalogues.entries(number)) for number in range(len(job.epsilons))]


def stable_residents(layers: Sequence[Layer]) -> list[int]:
    """The rows of the dataset `strategy`."""
    return sorted({resident for layer in layers for resident in layer.residents})


def complete(job: Job, run: Run) -> None:
    catalogues = catalogues_of(job, run)
    catalogues.screen()
    # The search leaves a core idle at first, and most regions have the degrees of the payoffs.
    degrees = largest_exponents(map(xy_exponents, job.stage_payoffs.monomials))
    with in_background(partial(compile_for, degrees, label_tiling(job).block or (1,))):
        catalogues.complete()
    tasks = [
        Task(layer.task_name("labels", tile), partial(_labels, layer, tile))
        for layer in layers_of(job, run)
        for tile in range(len(label_tiling(job)))
    ]
    run.complete(tasks, "Label tiles")


@lru_cache(maxsize=4)
def labeller_of(layer: Layer) -> Labeller:
    return Labeller(layer.catalogue, layer.job.axes)


def _labels(layer: Layer, tile: int) -> Arrays:
    tiling = label_tiling(layer.job)
    return labeller_of(layer).label(tiling.window(tile), tiling.block)
