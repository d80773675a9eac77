"""The replicator as a method of [population]: its cost, and how it is cut into tasks."""

import math

from sweep.inputs.numbers import format_number
from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

ACCURACY = 1e-6
LARGE = 512
"""Above this many strategies, a product with the payoff matrix outweighs all other work."""
LARGE_BATCH = 16
"""The points of such a product. More would be no faster on a CPU, and would differ more in pace."""


class Replicator(Method):
    marks = (Mark.MOVING, Mark.CYCLING, Mark.SENSITIVE)

    @property
    def description(self) -> str:
        time, mutation = self.settings.time, self.settings.mutation
        with_mutation = f" with mutation {format_number(mutation)}" if mutation else ""
        return (
            f"replicator dynamics{with_mutation}; means from time {format_number(time / 2)} to "
            f"{format_number(time)}, integrated to 1e-6"
        )

    @property
    def verify_description(self) -> str:
        return "by SciPy's solve_ivp"

    @property
    def sharing(self) -> int:
        """How many points have the same chains."""
        variables = self.job.play(0).chain_axes
        return math.prod(axis.points for n, axis in enumerate(self.job.axes) if n not in variables)

    def cost(self) -> MethodCost:
        job, size = self.job, self.job.strategies.size
        pairs, monomials = size**2, len(job.stage_payoffs.monomials)
        measures = len(job.game.actions) + job.game.environment_count - 2
        # Typical of payoffs near 1. Mutation keeps every strategy in play, and bounds the step.
        time = float(self.settings.time)
        steps = 8 + (
            min(time / 3, 400 + 8 * size) if self.settings.mutation else min(time, 1e4) ** 0.5
        )
        chains = (2e-3 + 4e-10 * pairs * job.strategies.state_space.node_count**2) / self.sharing
        if size <= LARGE:
            step = 2e-7 * size + 6e-10 * pairs * (monomials + measures)
            return MethodCost(8 * steps * step + chains, memory=2e8, startup=6)
        product = 5e-11 * pairs * max(1, 6 / self.sharing)
        seconds = 12 * steps * product * (3.5 if self.settings.mutation else 1)
        tensors = pairs * (8 * monomials + 4 * measures)
        own = tensors * bool(job.play(0).chain_axes)
        return MethodCost(
            seconds + chains, memory=12 * pairs + own, shared=tensors + 2e8, startup=15
        )

    def points_per_tile(self) -> int:
        if self.job.strategies.size > LARGE:
            return LARGE_BATCH if self.sharing > 1 else 1
        affordable = max(16, min(1024, int(5 / self.cost().seconds)))
        return 1 << affordable.bit_length() - 1

    def verify_samples(self) -> int:
        return 1 if self.job.strategies.size > LARGE else 8
