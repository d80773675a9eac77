"""The analysis that stores what every strategy earns against every other."""

import math
from typing import TYPE_CHECKING

from sweep.analysis.computation import Computation
from sweep.analysis.protocol import Analysis, Cost
from sweep.analysis.reporter import Reporter
from sweep.config.job import plain_value
from sweep.model.markov.float_cost import all_pairs_cost
from sweep.payoffs.reporter import PayoffReporter
from sweep.payoffs.settings import PayoffSettings, read_settings
from sweep.reporting.contents import Contents

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures

_SECONDS_A_BYTE = 8e-9  # mostly for digests and the disk


class Payoffs(Analysis[PayoffSettings]):
    """The analysis that the table [payoffs] asks for."""

    name = "payoff"
    keys = ("payoffs",)
    settings_type = PayoffSettings
    describes_unstable_strategies = True
    read = staticmethod(read_settings)

    def config(self) -> dict[str, object]:
        values = {"epsilon": self.settings.epsilon, **self.settings.held}
        return {"payoffs": {name: plain_value(value) for name, value in values.items()}}

    def cost(self) -> Cost:
        tiling = self.settings.tiling(self.job)
        tensor_bytes = 8 * len(tiling) * math.prod(tiling.block)
        task_bytes = tensor_bytes / tiling.counts[2]
        play = self.settings.play(self.job)
        solving = 0.0 if play.has_dense_chains else sum(all_pairs_cost(play))
        return Cost(
            disk=2 * tensor_bytes,  # in the checkpoint, and then in the file
            seconds=1 + tensor_bytes * _SECONDS_A_BYTE + solving,
            tasks=tiling.counts[2],
            task_memory=4 * task_bytes,  # two results, each with a copy on its way to the disk
        )

    def computation(self) -> Computation:
        from sweep.payoffs.computation import PayoffComputation  # imports JAX

        return PayoffComputation(self.job, self.settings)

    def reporter(self, contents: Contents) -> Reporter:
        return PayoffReporter(contents, self.settings)

    def figures(self, contents: Contents) -> "Figures":
        from sweep.payoffs.figure import PayoffFigures  # imports Matplotlib

        return PayoffFigures(contents, self.settings)
