"""Simulation as a method of [population]: its cost, and how it is cut into tasks."""

import math

from sweep.population.method import Method, MethodCost
from sweep.population.outcome import Mark

CHAINS = 32

_TASK_SECONDS = 20
_MOST_ROUNDS = 4096
_MOST_COUNTS = 2**22  # strategies times points in a tile
_MOST_HELD = 2**28  # the same in all tiles that are between rounds
_CHECK_SECONDS = 10
UNSCREENED_COST = 6
ERRORS_APART = 6


class Simulation(Method):
    marks = (Mark.UNMIXED,)

    @property
    def length(self) -> int:
        """The mutants of each chain."""
        return math.ceil((self.settings.steps or 0) / CHAINS)

    @property
    def description(self) -> str:
        return (
            f"rare mutations; simulated, {self.settings.steps:,} {self.settings.mutants} mutants a "
            f"point in {CHAINS} chains; means have a standard error, abundances none"
        )

    @property
    def verify_description(self) -> str:
        if self.affordable_steps < self.length * CHAINS:
            return f"by a shorter run from another seed, to {ERRORS_APART} standard errors"
        return "by replaying it one mutant at a time, each with its exact fixation probability"

    @property
    def smallest_size(self) -> int:
        return int(self.settings.size or self.job.axes[self.job.swept.index("size")].low)

    @property
    def _seconds_a_mutant(self) -> float:
        state_space, actions = self.job.strategies.state_space, len(self.job.game.actions)
        nodes = state_space.node_count
        solving = 1e-10 * nodes * (nodes + 3) * (nodes + 4 * actions)
        solving *= 2.5 if any(epsilon == 0 for epsilon in self.job.epsilons) else 1
        drawing = state_space.entry_count * (
            2e-8 * actions if actions > 2 and self.settings.continuous else 4e-9
        )
        return (1.5e-8 + solving + drawing) * (1 + 10 / self.smallest_size)

    @property
    def affordable_steps(self) -> float:
        return _CHECK_SECONDS / (UNSCREENED_COST * self._seconds_a_mutant)

    def cost(self) -> MethodCost:
        job = self.job
        counting = 5e-4 + 1e-7 * job.strategies.size + 1e-3 * bool(job.play(0).chain_axes)
        seconds = counting + self.length * CHAINS * self._seconds_a_mutant
        counts = job.strategies.size * job.point_count * len(job.epsilons)
        held = 8 * min(counts, _MOST_HELD) * (64 * seconds > _TASK_SECONDS)
        return MethodCost(
            seconds, 1e8, held, 3 + 0.15 * job.strategies.state_space.node_count, disk=2 * held
        )

    def points_per_tile(self) -> int:
        # Even long points go several to a task, which a GPU needs, once there are tasks enough.
        points = max(_TASK_SECONDS / 8 / self.cost().seconds, min(64, self.job.point_count / 64), 1)
        points = min(points, 1024, _MOST_COUNTS / self.job.strategies.size)
        return 1 << int(points).bit_length() - 1

    def stages(self) -> int:
        seconds = self.points_per_tile() * self.cost().seconds
        return min(math.ceil(seconds / _TASK_SECONDS), _MOST_ROUNDS, self.length)

    def tiles_at_once(self) -> int | None:
        counts = self.job.strategies.size * self.points_per_tile()
        return _MOST_HELD // counts if self.stages() > 1 else None

    def verify_samples(self) -> int:
        return max(1, min(16, int(self.affordable_steps / (self.length * CHAINS))))
