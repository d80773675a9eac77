"""The exact chain as a method of [population]: what it promises and what it costs."""

import math

from sweep.model.markov.float_cost import all_pairs_cost
from sweep.population.finite.algorithms import (
    ITERATED_POINTS_PER_CALL,
    SIDE_BY_SIDE_POINTS_PER_TILE,
    Algorithm,
    choose_algorithm,
)
from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

ACCURACY = 1e-9
"""The absolute error of an abundance at a point without a mark. `accuracy` gives the argument."""

_SECONDS_PER_TILE = 4
_FEWEST_POINTS_PER_TILE = 4


class RareMutationChain(Method):
    """A finite population with rare mutations, solved as a Markov chain over the strategies."""

    marks = (Mark.ROUNDING,)

    @property
    def description(self) -> str:
        return (
            "Fermi imitation with rare mutations; the exact chain, with every abundance within an "
            "estimated 1e-9"
        )

    def cost(self) -> MethodCost:
        """The coefficients are fitted to measured times and memory."""
        job, count = self.job, self.job.strategies.size
        pairs = count**2
        chain_axes = job.play(0).chain_axes
        points_per_chain = math.prod(
            axis.points for n, axis in enumerate(job.axes) if n not in chain_axes
        )
        all_pairs_seconds, payoff_startup = all_pairs_cost(job.costliest_play())
        payoff_seconds = all_pairs_seconds / points_per_chain

        if choose_algorithm(count, one_matrix=not job.axes) is Algorithm.ELIMINATION:
            solving_seconds = 4e-6 + pairs * (4e-8 + 7e-10 * count)
            return MethodCost(
                solving_seconds + payoff_seconds, memory=1e8, startup=3 + payoff_startup
            )
        coefficient_bytes = 8 * pairs * len(job.stage_payoffs.monomials)
        task_bytes = 10 * pairs
        if chain_axes:
            task_bytes += coefficient_bytes
        return MethodCost(
            2e-3 + 2.5e-8 * pairs + payoff_seconds,
            memory=task_bytes,
            shared=coefficient_bytes + 1e8,
            startup=11 + payoff_startup,
        )

    def points_per_tile(self) -> int:
        """A tile has a power of two of points, and takes a few seconds at most."""
        if choose_algorithm(self.job.strategies.size) is Algorithm.ELIMINATION:
            most = SIDE_BY_SIDE_POINTS_PER_TILE
        else:
            most = ITERATED_POINTS_PER_CALL
        affordable = int(_SECONDS_PER_TILE / self.cost().seconds)
        points = max(_FEWEST_POINTS_PER_TILE, min(most, affordable))
        return 1 << (points.bit_length() - 1)
