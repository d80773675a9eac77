"""Simulation as a method of [population]: its cost, and how it is cut into tasks."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.model.markov.float_cost import all_pairs_cost, length_operations
from sweep.model.play import Play
from sweep.model.strategies.listed import StrategyList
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

_STEPS_WORTH_A_PAIR = 16
"""Solving a pair for a table costs about as much as looking pairs up saves in this many steps."""
_RARE_RESTART = Fraction(1, 2**400)
_BOUNDING_STEPS = {"uniform": 16, "arcsine": 24}  # Chances near 0 and 1 keep the past for longer.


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
    def counted_strategies(self) -> int:
        """How many strategies have their visits counted: all, unless they are too many to list."""
        strategies = self.job.strategies
        return strategies.size if strategies.is_listable else 0

    @property
    def has_one_table(self) -> bool:
        """Whether all strategies have the memory of the job's class, and numbers for chances."""
        strategies = self.job.strategies
        return strategies.have_usual_memory and not strategies.formulas

    @cached_property
    def tabulates_pairs(self) -> bool:
        """Whether all pairs are solved beforehand, and not as they meet. See `matches`.

        A list needs that unless it `has_one_table`. Such a list is spared it if it is long: for
        1e6 steps among 4096 strategies, there would be 17 times as many pairs as steps.
        """
        strategies = self.job.strategies
        if not isinstance(strategies, StrategyList):
            return False
        is_short = _STEPS_WORTH_A_PAIR * strategies.size**2 <= self._steps_per_point
        return is_short or not self.has_one_table

    def as_played(self, play: Play) -> Play:
        """For probabilistic mutants, replace the endless limit by a restart of chance t = 2^-400.

        That takes plain floats, which make the steps of uniform reactive-two mutants twice as fast
        as leading terms do. The elimination never subtracts, so t is not lost beside 1. Each node
        leads to the start with a chance of t, so no outflow is smaller and no expected time exceeds
        1/t. What underflows is therefore below 2^-600 of the largest reward.

        The discounted mean differs from its limit by about t times the rounds that play needs to
        settle. Without environments, only the mutants' own chances can make those many. To matter
        beside rounding, some of a random mutant's chances must have a product below 2^-340. That is
        not impossible, but is far too rare to move a mean.
        """
        if play.in_endless_limit and self.settings.continuous and not play.game.environments:
            return replace(play, delta=1 - _RARE_RESTART)
        return play

    def bounding_steps(self, play: Play) -> int:
        """Return how many rounds ahead `BoundedMatches` looks, or 0 if it does not serve this play.

        Pure strategies and environments can keep a pair's past for too long.
        """
        is_long_run = not play.has_dense_chains and not play.fixed_length
        if not (is_long_run and self.settings.continuous) or play.game.environments:
            return 0
        return _BOUNDING_STEPS[self.settings.mutants]

    @property
    def bounds_payoffs(self) -> bool:
        """Whether `bounding_steps` is positive anywhere."""
        return any(map(self.bounding_steps, self._typical_plays))

    @property
    def description(self) -> str:
        abundances = ", but abundances have none" if self.counted_strategies else ""
        return (
            f"Fermi imitation with rare mutations; simulated with {self.settings.steps:,} "
            f"{self.settings.mutants} mutants at each point, in {CHAINS} independent chains; means "
            f"have a standard error{abundances}"
        )

    def cost(self) -> MethodCost:
        """Estimate the cost. The coefficients are fitted to timings, as in `seconds_per_step`."""
        job, strategies = self.job, self.job.strategies
        chain_axes = job.play(0).chain_axes
        seconds = 5e-4 + 1e-7 * self.counted_strategies
        seconds += self._steps_per_point * self.seconds_per_step
        if chain_axes:  # Each point builds a pair's chain of its own.
            seconds += 1e-3
        if not self.tabulates_pairs:
            nodes, actions = strategies.most_nodes, len(job.game.actions)
            outcomes = len(job.game.states) * job.game.environment_count
            numbers = nodes * (4 * CHAINS * nodes + (2 * CHAINS + 3 * actions) * actions * outcomes)
            is_dense = self._typical_plays[0].has_dense_chains
            startup = 3 + 0.15 * nodes if is_dense else 4 + 0.2 * min(outcomes, 40)
            return MethodCost(seconds, memory=1e8 + 8 * numbers, startup=startup)

        table_seconds, startup = np.mean(list(map(all_pairs_cost, self._typical_plays)), 0).tolist()
        table_bytes = 2 * 8 * strategies.size**2 * len(job.stage_payoffs.monomials)
        if not chain_axes:
            return MethodCost(seconds, 1e8, shared=table_bytes, startup=4 + startup + table_seconds)
        tables = math.prod(job.axes[n].points for n in chain_axes)
        seconds += table_seconds * tables / job.point_count
        return MethodCost(seconds, memory=1e8 + 2 * table_bytes, startup=4 + startup)

    def points_per_tile(self) -> int:
        # Even slow points go several to a task, which a GPU needs, once there are tasks enough.
        by_time = _TILE_SECONDS / self.cost().seconds
        for_gpu = min(_GPU_TILE_POINTS, self.job.point_count / _LEAST_TILES)
        most = min(_MOST_TILE_POINTS, _MOST_COUNTS_IN_TILE / max(1, self.counted_strategies))
        return power_of_two_at_most(int(min(max(by_time, for_gpu, 1), most)))

    @property
    def _steps_per_point(self) -> int:
        return self.chain_length * CHAINS

    @cached_property
    def seconds_per_step(self) -> float:
        """An estimate for one core, with coefficients that are fitted to timings."""
        strategies, actions = self.job.strategies, len(self.job.game.actions)
        seconds = 1.5e-8
        if not self.tabulates_pairs:
            needs_logarithms = actions > 2 and self.settings.continuous
            per_entry = 2e-8 * actions if needs_logarithms else 4e-9
            seconds += self._seconds_per_pair + strategies.memory.entry_count * per_entry
        # In a small population more mutants take over, and more of the look-ahead is wasted.
        return seconds * (1 + 10 / self.smallest_size)

    @cached_property
    def _seconds_per_pair(self) -> float:
        """The time to solve the largest chain, as a mean over the layers and any lengths."""
        return sum(map(self._seconds_to_solve, self._typical_plays)) / len(self._typical_plays)

    @cached_property
    def _typical_plays(self) -> list[Play]:
        """The play of each layer at the first and the last point of the grid."""
        job = self.job
        corners = [[axis.value(n * (axis.points - 1)) for axis in job.axes] for n in (0, 1)]
        plays = map(job.play, range(len(job.epsilons)))
        return [self.as_played(play.at(corner)) for play in plays for corner in corners]

    def _seconds_to_solve(self, play: Play) -> float:
        nodes, actions = play.strategies.most_nodes, len(play.game.actions)
        outcomes = play.round.most_outcomes
        if rounds := play.fixed_length:
            by_steps, by_doubling = length_operations(nodes, outcomes, rounds)
            adding = by_steps if by_steps <= by_doubling else 4 * by_doubling  # in small matrices
            return 1.6e-10 * (adding + 4 * nodes * outcomes * actions)
        if play.has_dense_chains:
            seconds = 1e-10 * nodes * (nodes + 3) * (nodes + 4 * actions)
            return seconds * 2.5 if play.needs_leading_terms else seconds
        # With k remembered rounds, about one node in k is left for dense elimination.
        left = nodes / max(1, play.strategies.memory.rounds)
        seconds = 2.5e-10 * (nodes * outcomes * (left + actions) + left**3 / 2)
        if play.needs_leading_terms:
            seconds *= 4
        if steps := self.bounding_steps(play):  # Then about one mutant in four costs a solve.
            return seconds / 4 + 2e-10 * steps * nodes * outcomes
        return seconds
