"""The exact chain as a method of [population]."""

import math

from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

FEW = 160
"""Up to this many strategies, grid points are solved side by side."""
MOST_AT_ONCE = 64
"""Points in one call of the kernel for more strategies."""
ACCURACY = 1e-9


class ExactChain(Method):
    marks = (Mark.ROUNDING,)
    repeat_tolerance = 2 * ACCURACY

    @property
    def description(self) -> str:
        return "rare mutations; the exact chain, with every abundance within 1e-9"

    @property
    def verify_description(self) -> str:
        return "by a separate elimination, with fixation summed term by term for all or some pairs"

    def cost(self) -> MethodCost:
        job, pairs = self.job, self.job.strategies.size**2
        variables = job.play(0).chain_axes
        sharing = math.prod(axis.points for n, axis in enumerate(job.axes) if n not in variables)
        effort = job.strategies.state_space.node_count**2 * (3 if 0 in job.epsilons else 1)
        chains = (2e-3 + 6e-10 * pairs * effort) / sharing
        if job.strategies.size <= FEW:
            solving = 4e-6 + pairs * (4e-8 + 7e-10 * job.strategies.size)
            return MethodCost(solving + chains, memory=1e8, startup=3 + effort / 150)
        tensor = 8 * pairs * len(job.stage_payoffs.monomials)
        return MethodCost(
            2e-3 + 2.5e-8 * pairs + chains,
            memory=10 * pairs + tensor * bool(variables),
            shared=tensor + 1e8,
            startup=11 + effort / 150,
        )

    def points_per_tile(self) -> int:
        most = 4096 if self.job.strategies.size <= FEW else MOST_AT_ONCE
        affordable = max(4, min(most, int(4 / self.cost().seconds)))
        return 1 << affordable.bit_length() - 1

    def verify_samples(self) -> int:
        count, size = self.job.strategies.size, self.settings.largest_size(self.job)
        return max(1, int(3e7 / (count**2 * (size + 3 * count) + 1e5)))
