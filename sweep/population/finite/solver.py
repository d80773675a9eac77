"""The solver of the exact chain: the abundances, the means and the marks at a batch of points."""

from collections import deque
from functools import cache, partial

import numpy as np
from jax import Array

from sweep import kernels
from sweep.arrays import Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.model.markov.float_chains import FloatChains
from sweep.model.strategies.sets import StrategyClass
from sweep.population import payoffs
from sweep.population.finite.accuracy import capped_selection, depends_on_rounding
from sweep.population.finite.algorithms import (
    SIDE_BY_SIDE_POINTS_PER_TILE,
    Algorithm,
    choose_algorithm,
)
from sweep.population.finite.many_strategies import abundances_of_many, pad_to_blocks, padded_zeros
from sweep.population.finite.side_by_side import side_by_side_abundances
from sweep.population.finite.verify import verify_points
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.solver import Solver

# On a CPU, one call solves about this many pairs of strategies side by side, in 8 to 512 lanes.
_PAIRS_PER_CALL = 2**16
_FEWEST_LANES, _MOST_LANES = 8, 512

# A GPU takes more lanes, but need not take more than a tile has. Above 32 strategies, tiles shrink.
_MOST_STRATEGIES_IN_FULL_TILES = 32
_POINTS_IN_SMALL_TILE = 256


class RareMutationSolver(Solver):
    """It solves a batch by the algorithm that `choose_algorithm` gives, and sets the marks."""

    def solve(self, points: PointBatch, members: Indices) -> Outcome:
        """The population's means are those of each strategy's self-play, weighted by abundance."""
        job, count = points.job, points.job.strategies.size
        is_iterated = choose_algorithm(count) is Algorithm.ITERATION
        batch = _IteratedBatch(points) if is_iterated else _SideBySideBatch(points)
        self_play = batch.self_play()  # first, so that it compiles before the large arrays exist
        abundances = batch.abundances(np.arange(len(points)), np.zeros((len(points), count)))
        marked = depends_on_rounding(points, abundances, batch.abundances)

        columns = np.array([(abundances * column).sum(axis=1) for column in self_play])
        means = payoffs.combine_monomials(columns, payoffs.monomial_values(job, points))
        marks = np.where(marked, Mark.ROUNDING, Mark.NONE)
        return Outcome.from_abundances(abundances.T, means, members, marks, job.strategies)

    def verify(self, points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
        return verify_points(points, members, stored)


class _SideBySideBatch:
    """A batch of points with few strategies. It holds the averages of every pair on the host."""

    def __init__(self, points: PointBatch) -> None:
        job, count = points.job, points.job.strategies.size
        self.monomial_values = payoffs.monomial_values(job, points)
        self.size = points.size
        self.selection = capped_selection(points)
        self.lane_count = _lane_count(count)

        everyone = np.arange(count)
        self.group_of_point = np.zeros(len(points), np.int64)
        by_group = []
        with kernels.in_background(partial(_compile, count, self.lane_count)):
            for group, (positions, chains) in enumerate(payoffs.group_by_chains(job, points)):
                self.group_of_point[positions] = group
                rewards = payoffs.observable_rewards(job, chains)
                by_group.append(chains.tensor(rewards, everyone, everyone))
        self.averages: Float[Reals, "column group focal opponent"] = np.stack(by_group, axis=1)

    def self_play(self) -> Float[Reals, "column point strategy"]:
        """Return each strategy's averages of the observable rewards against itself."""
        everyone = np.arange(self.averages.shape[-1])
        return self.averages[:, :, everyone, everyone][:, self.group_of_point]

    def abundances(
        self, positions: Int[Indices, " point"], perturbations: Float[Reals, "point strategy"]
    ) -> Float[Reals, "point strategy"]:
        _, group_count, count, _ = self.averages.shape
        everyone = np.arange(count)

        def solve_block(start: int) -> Float[Reals, "lane strategy"]:
            end = min(start + self.lane_count, len(positions))
            rows = np.resize(np.arange(start, end), self.lane_count)
            lanes = positions[rows]
            # The coefficients of a single group are broadcast, and not copied for each lane.
            groups = self.group_of_point[lanes if group_count > 1 else lanes[:1]]
            coefficients = self.averages[: len(self.monomial_values), groups]
            matrices = payoffs.weighted_sum(
                coefficients, self.monomial_values[:, lanes, None, None]
            )
            matrices[:, everyone, everyone] += perturbations[rows]
            return np.asarray(
                side_by_side_abundances(matrices, self.size[lanes], self.selection[lanes])
            )

        blocks = kernels.concurrent_map(solve_block, range(0, len(positions), self.lane_count))
        return np.concatenate(list(blocks))[: len(positions)]


class _IteratedBatch:
    """A batch of points with many strategies. The payoffs of every pair stay on the device."""

    def __init__(self, points: PointBatch) -> None:
        self.points = points
        self.groups = list(payoffs.group_by_chains(points.job, points))

    def self_play(self) -> Float[Reals, "column point strategy"]:
        """Return each strategy's averages of the observable rewards against itself."""
        job, everyone = self.points.job, np.arange(self.points.job.strategies.size)
        by_position: dict[int, Reals] = {}
        for positions, chains in self.groups:
            averages = chains.averages(payoffs.observable_rewards(job, chains), everyone, everyone)
            by_position |= dict.fromkeys(positions.tolist(), averages.T)
        return np.stack([by_position[n] for n in range(len(self.points))], axis=1)

    def abundances(
        self, positions: Int[Indices, " point"], perturbations: Float[Reals, "point strategy"]
    ) -> Float[Reals, "point strategy"]:
        points, job = self.points, self.points.job
        monomial_values = payoffs.monomial_values(job, points)[:, positions].T
        size, selection = points.size[positions], capped_selection(points)[positions]
        abundances = np.empty_like(perturbations)
        for group, chains in self.groups:
            rows = np.flatnonzero(np.isin(positions, group))
            if len(rows):
                abundances[rows] = abundances_of_many(
                    _cached_coefficients(job, chains),
                    monomial_values[rows],
                    perturbations[rows],
                    size[rows],
                    selection[rows],
                    size_is_swept=points.settings.size is None,
                )
        return abundances


def _lane_count(count: int) -> int:
    """Return how many points one call solves side by side, for this many strategies."""
    on_a_cpu = min(max(_PAIRS_PER_CALL / count**2, _FEWEST_LANES), _MOST_LANES)
    if count <= _MOST_STRATEGIES_IN_FULL_TILES:
        return min(kernels.block_size(on_a_cpu), SIDE_BY_SIDE_POINTS_PER_TILE)
    return min(kernels.block_size(on_a_cpu), _POINTS_IN_SMALL_TILE)


@cache
def _compile(count: int, lane_count: int) -> None:
    matrices = np.zeros((lane_count, count, count))
    size, selection = np.full(lane_count, 2.0), np.ones(lane_count)
    side_by_side_abundances(matrices, size, selection)


def _cached_coefficients(job: Job, chains: FloatChains) -> Float[Array, "monomial padded padded"]:
    """Return each monomial's coefficient in the payoff of every pair, from the device cache."""

    def compute() -> Float[Reals, "monomial padded padded"]:
        everyone = np.arange(job.strategies.size)
        rewards = payoffs.payoff_rewards(job, chains)
        if not isinstance(job.strategies, StrategyClass):
            return pad_to_blocks(chains.tensor(rewards, everyone, everyone))
        # A class can be written straight into the padded array, which halves the memory.
        coefficients = padded_zeros(rewards.shape[-1], len(everyone))
        deque(chains.blocks(rewards, everyone, coefficients), maxlen=0)
        return coefficients

    cached: Array = payoffs.device_cached("payoffs", (chains.play, job.stage_payoffs), compute)
    return cached
