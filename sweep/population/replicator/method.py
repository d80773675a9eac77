"""The replicator as a method of [population]: its cost, and how it is cut into tasks."""

import math

from sweep.inputs.numbers import format_number
from sweep.model.markov.float_cost import all_pairs_cost
from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

ACCURACY = 1e-6
"""The error aimed at in every average. It is an estimate, which `averages.py` explains."""

LARGE_GAME = 512
"""Above this many strategies, a product with the payoff matrix outweighs all other work."""

LARGE_GAME_LANES = 16
"""The points of such a product. More would be no faster on a CPU, and would differ more in pace."""

_SECONDS_PER_TILE = 5
_RUNTIME_BYTES = 2e8

_LONG_TIME = 10_000
"""From this time on, an orbit that cycles takes far more steps than the estimate allows for."""


class Replicator(Method):
    """The method for size = "infinite"."""

    marks = (Mark.ROUNDING, Mark.MOVING, Mark.CYCLING, Mark.SENSITIVE, Mark.UNSTABLE)

    @property
    def description(self) -> str:
        time, mutation = self.settings.time, self.settings.mutation
        with_mutation = f" with mutation {format_number(mutation)}" if mutation else ""
        return (
            f"replicator dynamics{with_mutation}; means from time {format_number(time / 2)} to "
            f"{format_number(time)}, with an estimated error of 1e-6"
        )

    @property
    def points_per_chain(self) -> int:
        """How many grid points have the same Markov chains, and differ only in their payoffs."""
        chain_axes = self.job.play(0).chain_axes
        return math.prod(axis.points for n, axis in enumerate(self.job.axes) if n not in chain_axes)

    def cost(self) -> MethodCost:
        """Estimate the cost of a point. The coefficients are rough timings on one CPU core."""
        job = self.job
        size = job.strategies.size
        pairs = size**2
        monomials = len(job.stage_payoffs.monomials)
        observables = (len(job.game.actions) - 1) + (job.game.environment_count - 1)
        if job.game.is_large:
            observables = 0
        steps = self._typical_steps()
        chain_seconds = all_pairs_cost(job.costliest_play()).seconds / self.points_per_chain
        is_long = self.settings.time >= _LONG_TIME
        caveat = "or far longer if the population keeps cycling" if is_long else ""
        if size <= LARGE_GAME:
            step_seconds = 2e-7 * size + 6e-10 * pairs * (monomials + observables)
            seconds = 8 * steps * step_seconds + chain_seconds
            return MethodCost(seconds, memory=_RUNTIME_BYTES, startup=6, caveat=caveat)

        # A step has 12 products, and one for a few lanes costs as much as one for six.
        product_seconds = 5e-11 * pairs * max(1, 6 / self.points_per_chain)
        orbit_seconds = 12 * steps * product_seconds
        if self.settings.mutation:
            orbit_seconds *= 3.5  # there is no active set
        matrix_bytes = pairs * (8 * monomials + 4 * observables)
        task_bytes = 12 * pairs
        if job.play(0).chain_axes:
            task_bytes += matrix_bytes  # each task has matrices of its own
        return MethodCost(
            orbit_seconds + chain_seconds,
            memory=task_bytes,
            shared=matrix_bytes + _RUNTIME_BYTES,
            startup=15,
            caveat=caveat,
        )

    def _typical_steps(self) -> float:
        """Estimate the steps of an orbit, for payoffs near 1.

        Without mutation, steps lengthen as strategies die out. Mutation keeps every strategy in
        play, and so bounds the step, until the orbit changes to Rosenbrock steps.
        """
        time = float(self.settings.time)
        if self.settings.mutation:
            return 8 + min(time / 3, 400 + 8 * self.job.strategies.size)
        return 8 + math.sqrt(min(time, 1e4))

    def points_per_tile(self) -> int:
        """Return one block for a large game, and a power of two from 16 to 1024 for a small one."""
        if self.job.strategies.size > LARGE_GAME:
            return LARGE_GAME_LANES if self.points_per_chain > 1 else 1
        affordable = max(16, min(1024, int(_SECONDS_PER_TILE / self.cost().seconds)))
        return 1 << (affordable.bit_length() - 1)
