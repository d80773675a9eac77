"""The table [payoffs], and the hooks of its analysis."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from sweep.analysis.contents import Contents
from sweep.analysis.protocol import Analysis, Cost, Findings
from sweep.config.axes import within
from sweep.config.job import Job, plain_value
from sweep.grid import Tiling
from sweep.inputs.section import Section
from sweep.model.game.table import Table
from sweep.model.play import Play, Rate, Special, read_rate
from sweep.payoffs.pairs import PairPayoffs, check_tensor

if TYPE_CHECKING:
    from sweep.analysis.audit import Audit
    from sweep.engine.checkpoint import Run
    from sweep.engine.writer import Sink

_CHUNK_SIDE = 128
_SECONDS_A_BYTE = 8e-9  # mostly for digests and the disk


@dataclass(frozen=True)
class Payoffs(Analysis):
    name = "payoff"
    keys = ("payoffs",)

    epsilon: Rate
    held: Mapping[str, Fraction]
    """A value for each other axis that the chain depends on."""

    @classmethod
    def read(cls, file: Section, job: Job) -> Self | None:
        if "payoffs" not in file:
            return None
        axes = [job.axes[n] for n in job.play_with(Special.NONE).variables]
        table = file.section("payoffs").keyed(["epsilon", *(axis.name for axis in axes)])
        for name in ["epsilon"] * ("epsilon" in job.swept) + [axis.name for axis in axes]:
            if name not in table:
                raise table.error(
                    name,
                    f"is missing. The stored payoffs are polynomials in the game's parameters, and "
                    f"they are none in {name}. Say at which {name} to store them.",
                )
        epsilon = job.epsilons[0]
        if "epsilon" in table:
            epsilon = read_rate(table.values["epsilon"], table.where("epsilon"))
        held = {x.name: within(x, table.values[x.name], table.where(x.name)) for x in axes}
        settings, size = cls(epsilon, held), job.strategies.size
        settings.play(job).check(table.where("epsilon"))
        check_tensor(settings.table(job), size, size, table.where())
        return settings

    @property
    def in_release_1(self) -> bool:
        return self.epsilon is not Special.NONE

    def play(self, job: Job) -> Play:
        point = [self.held.get(axis.name, axis.value(0)) for axis in job.axes]
        return job.play_with(self.epsilon).at(point)

    def table(self, job: Job) -> Table:
        free = [name for name in job.swept if name in job.game.parameters and name not in self.held]
        binding = replace(job.binding.with_fixed(self.held), free=tuple(free), inside=None)
        return binding.table(job.game.payoffs)

    def tiling(self, job: Job) -> Tiling:
        monomials, size = len(self.table(job).monomials), job.strategies.size
        return Tiling((monomials, size, size), (monomials, *[min(size, _CHUNK_SIDE)] * 2))

    def config(self, job: Job) -> dict[str, object]:
        values = {"epsilon": self.epsilon, **self.held}
        return {"payoffs": {name: plain_value(value) for name, value in values.items()}}

    def cost(self, job: Job) -> Cost:
        tiling = self.tiling(job)
        size = 8 * len(tiling) * math.prod(tiling.block)
        # The checkpoint and the file each hold the whole tensor.
        return Cost(0, 8 * size / tiling.counts[2], 2 * size, 1 + size * _SECONDS_A_BYTE)

    def compute(self, job: Job, run: "Run") -> None:
        from sweep.payoffs import tasks

        tasks.complete(job, self, run)

    def write(self, job: Job, run: "Run", sink: "Sink") -> None:
        from sweep.payoffs import tasks

        tasks.write(job, self, lambda column: run.read(tasks.name(column))[0], run.progress, sink)

    def verify(self, audit: "Audit") -> Findings:
        from sweep.payoffs import check

        return check.verify(audit, self)


def stored_pairs(contents: Contents) -> PairPayoffs:
    job, tensor = contents.job, contents.array("pair_payoff", "payoffs")
    settings = job.find(Payoffs)
    assert settings
    sides = contents["focal"], contents["opponent"]
    return PairPayoffs(tensor, settings.table(job), settings.play(job), job.names, sides)
