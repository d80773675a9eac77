"""The tensor of all pairs' payoffs. A task is one column of its tiles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sweep.arrays import Float, Reals
from sweep.config.job import Job, rate_numbers
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Task
from sweep.engine.writer import Chunks, Sink
from sweep.model.markov.chains import Chains
from sweep.payoffs.analysis import Payoffs
from sweep.progress import Progress

Slab = Float[Reals, "monomial focal opponent"]


def name(column: int) -> str:
    return f"payoffs-{column}"


def complete(job: Job, settings: Payoffs, run: Run) -> None:
    columns = range(settings.tiling(job).counts[2])
    run.complete([Task(name(n), partial(slab, job, settings, n)) for n in columns], "Pair payoffs")


def slab(job: Job, settings: Payoffs, column: int) -> list[Slab]:
    chains, everyone = Chains(settings.play(job)), np.arange(job.strategies.size)
    rewards = chains.rewards(settings.table(job).coefficients)
    return [chains.tensor(rewards, everyone, everyone[settings.tiling(job).window(column)[2]])]


def write(
    job: Job, settings: Payoffs, slabs: Callable[[int], Slab], progress: Progress, sink: Sink
) -> None:
    tiling = settings.tiling(job)

    def chunks() -> Chunks:
        for column in range(across := tiling.counts[2]):
            whole = slabs(column)
            for tile in range(column, len(tiling), across):
                yield tile, whole[:, tiling.window(tile)[1]]

    sink.axis("monomial", settings.table(job).monomial_names)
    for side in ("focal", "opponent"):
        sink.axis(side, np.arange(job.strategies.size))
    sink.array(
        "pair_payoff",
        ["monomial", "focal", "opponent"],
        tiling,
        np.float64,
        progress.track(chunks(), len(tiling), "Assembling pair payoffs"),
        unwritten=np.nan,
        compress=False,
        attributes={"epsilon": rate_numbers([settings.epsilon])[0]}
        | {key: float(value) for key, value in settings.held.items()},
    )
