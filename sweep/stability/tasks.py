"""The tasks of a job: first each layer's catalogue, and then the labels of its grid, by tiles."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from sweep import caches
from sweep.algebra.polynomial import largest_exponents, xy_exponents
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Arrays, Task
from sweep.kernels import in_background
from sweep.stability.catalogue import Catalogues, StableResident
from sweep.stability.labels import Labeller, compile_sign_kernel
from sweep.stability.settings import label_tiling


class Layer(NamedTuple):
    """One layer of a job, once its catalogue is known."""

    job: Job
    number: int
    catalogue: tuple[StableResident, ...]

    @property
    def residents(self) -> list[int]:
        """The residents that are stable somewhere in this layer, in order."""
        return [stable.resident for stable in self.catalogue]

    def task_name(self, kind: str, tile: int = 0) -> str:
        return f"{kind}-{self.number}-{tile}"


@lru_cache(maxsize=1)
def catalogues_of(job: Job, run: Run) -> Catalogues:
    """Return the run's catalogues. All analyses share them, so that checkpoints are parsed once."""
    return Catalogues(job, run)


def layers_of(job: Job, run: Run) -> list[Layer]:
    """Return each layer with its catalogue, which must be finished in `run`."""
    catalogues = catalogues_of(job, run)
    return [Layer(job, n, catalogues.catalogue(n)) for n in range(len(job.epsilons))]


def stable_residents(layers: Sequence[Layer]) -> list[int]:
    """Return the residents that are stable in any layer: the rows of the dataset `strategy`."""
    return sorted({resident for layer in layers for resident in layer.residents})


def complete(job: Job, run: Run) -> None:
    """Complete the catalogue of each layer, and the labels of each tile."""
    catalogues, tiling = catalogues_of(job, run), label_tiling(job)
    catalogues.screen()
    # The search leaves a core idle at first, and most regions have the degrees of the payoffs.
    degrees = largest_exponents(map(xy_exponents, job.stage_payoffs.monomials))
    with in_background(partial(compile_sign_kernel, degrees, tiling.block)):
        catalogues.complete()
    tasks = [
        Task(layer.task_name("labels", tile), partial(_label_tile, layer, tile))
        for layer in layers_of(job, run)
        for tile in range(len(tiling))
    ]
    run.complete(tasks, "Labelling the grid")


@lru_cache(maxsize=4)
def labeller_of(layer: Layer) -> Labeller:
    """Return a layer's labeller. The tasks of one process share it."""
    return Labeller(layer.catalogue, layer.job.axes)


caches.register(labeller_of.cache_clear)


def _label_tile(layer: Layer, tile: int) -> Arrays:
    tiling = label_tiling(layer.job)
    return labeller_of(layer).label(tiling.window(tile), tiling.block)
