"""The solver of the exact chain: the abundances, the means and the marks at a batch of points."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from jax import Array

from sweep import kernels, resuming
from sweep.arrays import Float, Indices, Int, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.expansion import weighted_sum
from sweep.population.finite import accuracy
from sweep.population.finite.algorithms import (
    SIDE_BY_SIDE_POINTS_PER_TILE,
    Algorithm,
    choose_algorithm,
    is_solved_as_one_matrix,
)
from sweep.population.finite.enclosure import abundance_bounds
from sweep.population.finite.many_strategies import abundances_of_many, padded_zeros
from sweep.population.finite.one_matrix import matrix_abundances
from sweep.population.finite.side_by_side import side_by_side_abundances
from sweep.population.mean_payoff import without_cancellation
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.solver import Solver

# On a CPU, one call solves about this many pairs of strategies side by side, in 8 to 512 lanes.
_PAIRS_PER_CALL = 2**16
_FEWEST_LANES, _MOST_LANES = 8, 512
_FEWER_LANES_IN_ENCLOSURE = 4  # which solves two chains for each lane, and at few points

# A GPU takes more lanes, but need not take more than a tile has. Above 32 strategies, tiles shrink.
_MOST_STRATEGIES_IN_FULL_TILES = 32
_POINTS_IN_SMALL_TILE = 256


class RareMutationSolver(Solver):
    """It solves a batch by the algorithm that `choose_algorithm` gives, and sets the marks."""

    def solve(self, points: PointBatch, members: Indices) -> Outcome:
        """The population's means are those of each strategy's self-play, weighted by abundance."""
        job, count = points.job, points.job.strategies.size
        is_iterated = choose_algorithm(count) is Algorithm.ITERATION
        of_many = _SinglePoint if is_solved_as_one_matrix(job) else _IteratedBatch
        batch = of_many(points) if is_iterated else _SideBySideBatch(points)
        self_play = batch.self_play()  # first, so that it compiles before the large arrays exist
        abundances = batch.abundances()
        enclose = batch.enclosure if isinstance(batch, _SideBySideBatch) else None
        marked = accuracy.depends_on_rounding(points, abundances, enclose)

        columns = np.array([(abundances * column).sum(axis=1) for column in self_play])
        means = payoffs.combine_terms(points, columns)
        means[0] = without_cancellation(points, means[0], abundances)
        marks = np.where(marked, Mark.ROUNDING, Mark.NONE)
        return Outcome.from_abundances(abundances.T, means, members, marks, job.strategies)


class _SideBySideBatch:
    """A batch of points with few strategies. It holds the averages of every pair on the host."""

    def __init__(self, points: PointBatch) -> None:
        job, count = points.job, points.job.strategies.size
        self.points = points
        self.term_values = points.payoffs.values
        self.size = points.size
        self.selection = accuracy.capped_selection(points)
        self.lane_count = _lane_count(count)

        everyone = np.arange(count)
        self.group_of_point = np.zeros(len(points), np.int64)
        by_group = []
        with kernels.in_background(partial(_compile, count, self.lane_count)):
            for group, (positions, chains) in enumerate(payoffs.group_by_chains(job, points)):
                self.group_of_point[positions] = group
                rewards = payoffs.observable_rewards(points, chains)
                by_group.append(chains.tensor(rewards, everyone, everyone))
        self.averages: Float[Reals, "column group focal opponent"] = np.stack(by_group, axis=1)

    def self_play(self) -> Float[Reals, "column point strategy"]:
        """Return each strategy's averages of the observable rewards against itself."""
        everyone = np.arange(self.averages.shape[-1])
        return self.averages[:, :, everyone, everyone][:, self.group_of_point]

    def abundances(self) -> Float[Reals, "point strategy"]:
        def solve(lanes: Int[Indices, " lane"]) -> Float[Reals, "lane strategy"]:
            return np.asarray(side_by_side_abundances(*self._populations(lanes)))

        return _in_blocks(solve, np.arange(len(self.size)), self.lane_count)

    def enclosure(
        self,
        positions: Int[Indices, " chosen"],
        in_proportion: Float[Reals, " point"],
        common: Float[Reals, " point"],
    ) -> Float[Reals, "chosen 2 strategy"]:
        """Return `abundance_bounds` at some positions, as `accuracy.Enclosure` describes."""

        def solve(lanes: Int[Indices, " lane"]) -> Float[Reals, "lane 2 strategy"]:
            margins = in_proportion[lanes, None, None] * self._shares_of_scale(lanes)
            margins += common[lanes, None, None]
            return np.asarray(abundance_bounds(*self._populations(lanes), margins))

        return _in_blocks(solve, positions, self.lane_count // _FEWER_LANES_IN_ENCLOSURE)

    def _shares_of_scale(
        self, lanes: Int[Indices, " lane"]
    ) -> Float[Reals, "lane strategy strategy"]:
        """Bound the size of the terms in each pair's four payoffs, as a share of the scale.

        Only in a matrix game is that size known. Elsewhere a pair may meet any stage payoff.
        """
        if not payoffs.pairs_earn_stage_payoffs(self.points):
            return np.ones((len(lanes), *self.averages.shape[2:]))
        values = np.abs(self.term_values[:, lanes, None, None])
        sizes = weighted_sum(np.abs(self._coefficients(lanes)), values)
        as_row = np.maximum(sizes, sizes.diagonal(axis1=1, axis2=2)[..., None])
        largest = np.maximum(as_row, as_row.swapaxes(1, 2))
        return np.asarray(largest / self.points.payoffs.scale[lanes, None, None])

    def _coefficients(
        self, lanes: Int[Indices, " lane"]
    ) -> Float[Reals, "term #lane strategy strategy"]:
        """Those of a single group are left to be broadcast, and not copied for each lane."""
        groups = self.group_of_point[lanes if self.averages.shape[1] > 1 else lanes[:1]]
        return self.averages[: len(self.term_values), groups]

    def _populations(self, lanes: Int[Indices, " lane"]) -> tuple[Reals, Reals, Reals]:
        """Return the payoff matrices, the sizes and the selections at these positions."""
        matrices = weighted_sum(self._coefficients(lanes), self.term_values[:, lanes, None, None])
        return matrices, self.size[lanes], self.selection[lanes]


def _in_blocks(
    solve: Callable[[Indices], Reals], positions: Int[Indices, " point"], lane_count: int
) -> Float[Reals, "point ..."]:
    """Solve the positions in blocks of one length. The last is filled up with repetitions."""
    starts = range(0, len(positions), lane_count)
    blocks = (np.resize(positions[start : start + lane_count], lane_count) for start in starts)
    return np.concatenate(list(kernels.concurrent_map(solve, blocks)))[: len(positions)]


class _IteratedBatch:
    """A batch of points with many strategies. The payoffs of every pair stay on the device."""

    def __init__(self, points: PointBatch) -> None:
        self.points = points
        self.groups = list(payoffs.group_by_chains(points.job, points))

    def self_play(self) -> Float[Reals, "column point strategy"]:
        """Return each strategy's averages of the observable rewards against itself."""
        points, everyone = self.points, np.arange(self.points.job.strategies.size)
        by_position: dict[int, Reals] = {}
        for positions, chains in self.groups:
            rewards = payoffs.observable_rewards(points, chains)
            averages = chains.averages(rewards, everyone, everyone)
            by_position |= dict.fromkeys(positions.tolist(), averages.T)
        return np.stack([by_position[n] for n in range(len(self.points))], axis=1)

    def abundances(self) -> Float[Reals, "point strategy"]:
        points, count = self.points, self.points.job.strategies.size
        size, selection = points.size, accuracy.capped_selection(points)
        abundances = np.empty((len(points), count))
        for group, (positions, chains) in enumerate(self.groups):
            with resuming.part(f"group {group}", len(positions) / len(points)):
                abundances[positions] = abundances_of_many(
                    _cached_coefficients(points, chains),
                    count,
                    points.payoffs.values.T[positions],
                    size[positions],
                    selection[positions],
                    size_is_swept=points.settings.size is None,
                )
        return abundances


class _SinglePoint(_IteratedBatch):
    """The one point of a job without axes, for which elimination is far quicker to compile."""

    def abundances(self) -> Float[Reals, "point strategy"]:
        points, ((_, chains),) = self.points, self.groups
        everyone = np.arange(points.job.strategies.size)
        coefficients = chains.tensor(payoffs.payoff_rewards(points, chains), everyone, everyone)
        matrix = weighted_sum(coefficients, points.payoffs.values[..., None])
        selection = float(accuracy.capped_selection(points)[0])
        return matrix_abundances(matrix, int(points.size[0]), selection)[None]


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


def _cached_coefficients(
    points: PointBatch, chains: FloatChains
) -> Float[Array, "term padded padded"]:
    """Return each term's coefficient in the payoff of every pair, from the device cache."""
    job = points.job

    def compute() -> Float[Reals, "term padded padded"]:
        everyone = np.arange(job.strategies.size)
        rewards = payoffs.payoff_rewards(points, chains)
        coefficients = padded_zeros(rewards.shape[-1], len(everyone))
        chains.tensor(rewards, everyone, everyone, out=coefficients)
        return coefficients

    cached: Array = payoffs.device_cached("payoffs", payoffs.cache_key(points, chains), compute)
    return cached
