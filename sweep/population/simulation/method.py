"""Simulation as a method of [population]: its cost, and how it is cut into tasks."""

import math

from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

CHAINS = 32
"""The independent chains of each grid point. Standard errors come from their scatter."""

_TILE_SECONDS = 2.5
_MOST_TILE_POINTS = 1024
_GPU_TILE_POINTS = 64  # enough lanes to be worth a GPU's while
_LEAST_TILES = 64  # enough tasks to share among devices
# Each point counts its visits to each strategy, in 8 bytes.
_MOST_COUNTS_IN_TILE = 2**22


def power_of_two_at_most(count: int) -> int:
    """Round a positive number down to a power of two, so that few kernel shapes are compiled."""
    return 1 << (count.bit_length() - 1)


class Simulation(Method):
    """Estimates the long-run outcome from random chains of residents."""

    marks = (Mark.ROUNDING, Mark.UNMIXED)

    @property
    def chain_length(self) -> int:
        """The steps of each chain, with its burn-in. One mutant arises at each step."""
        return math.ceil((self.settings.steps or 0) / CHAINS)

    @property
    def burn_in(self) -> int:
        """The first steps of each chain, which the means leave out."""
        return self.chain_length // 4

    @property
    def smallest_size(self) -> int:
        """The smallest population size in the grid."""
        return int(self.settings.size or self.job.axes[self.job.swept.index("size")].low)

    @property
    def description(self) -> str:
        return (
            f"Fermi imitation with rare mutations; simulated with {self.settings.steps:,} "
            f"{self.settings.mutants} mutants at each point, in {CHAINS} independent chains; means "
            "have a standard error, but abundances have none"
        )

    def cost(self) -> MethodCost:
        """Estimate the cost. The coefficients are fitted to timings, as in `_seconds_per_step`."""
        job = self.job
        setup_seconds = 5e-4 + 1e-7 * job.strategies.size
        if job.play(0).chain_axes:  # Each point builds a pair's chain of its own.
            setup_seconds += 1e-3
        seconds = setup_seconds + self._steps_per_point * self._seconds_per_step
        compile_seconds = 3 + 0.15 * job.strategies.most_nodes
        return MethodCost(seconds, memory=1e8, startup=compile_seconds)

    def points_per_tile(self) -> int:
        # Even slow points go several to a task, which a GPU needs, once there are tasks enough.
        by_time = _TILE_SECONDS / self.cost().seconds
        for_gpu = min(_GPU_TILE_POINTS, self.job.point_count / _LEAST_TILES)
        most = min(_MOST_TILE_POINTS, _MOST_COUNTS_IN_TILE / self.job.strategies.size)
        return power_of_two_at_most(int(min(max(by_time, for_gpu, 1), most)))

    @property
    def _steps_per_point(self) -> int:
        return self.chain_length * CHAINS

    @property
    def _seconds_per_step(self) -> float:
        """An estimate for one core, with coefficients that are fitted to timings."""
        strategies, actions = self.job.strategies, len(self.job.game.actions)
        nodes = strategies.most_nodes
        solving = 1e-10 * nodes * (nodes + 3) * (nodes + 4 * actions)
        if any(epsilon == 0 for epsilon in self.job.epsilons):  # Leading terms cost more.
            solving *= 2.5
        needs_logarithms = actions > 2 and self.settings.continuous
        drawing = strategies.memory.entry_count * (2e-8 * actions if needs_logarithms else 4e-9)
        # In a small population more mutants take over, and more of the look-ahead is wasted.
        return (1.5e-8 + solving + drawing) * (1 + 10 / self.smallest_size)
