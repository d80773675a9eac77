"""From grid points to their replicator equations, and from the time averages to an outcome."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sweep import kernels, resuming
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals, Values
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.inputs.numbers import format_number
from sweep.model.markov.float_chains import FloatChains
from sweep.model.markov.round_table import Rewards
from sweep.population import payoffs
from sweep.population.expansion import weighted_sum
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.replicator.averages import TimeAverages
from sweep.population.replicator.equation import PairMatrix, ReplicatorEquation, to_fixed_point
from sweep.population.replicator.exact_game import exact_game
from sweep.population.replicator.integrator import TooManySteps
from sweep.population.replicator.method import LARGE_GAME, LARGE_GAME_LANES, Replicator
from sweep.population.replicator.rounding import depends_on_rounding
from sweep.population.replicator.ties import Orbits
from sweep.population.solver import Solver

_MOST_STRATEGIES_FOR_LANE_MATRICES = 32
"""Up to this size, points with different Markov chains run side by side, each with its own matrix.

For 16 strategies on a map of 4 payoffs by 128 error rates, that makes the job 3 times as fast once
compiled.
"""

# The block of a small game, on a CPU.
_MOST_LANES = 256
_FREQUENCIES_PER_BLOCK = 2**11

_EquationBuilder = Callable[[], ReplicatorEquation[Values]]
_Group = tuple[Int[Indices, " point"], _EquationBuilder]
"""The positions of some points in their batch, and what builds an equation with a lane for each.

A resumed task builds no equation for the groups that it has finished.
"""


@dataclass(frozen=True)
class ReplicatorSolver(Solver):
    """Integrates the replicator equation at the points of a tile."""

    method: Replicator

    def solve(self, points: PointBatch, members: Indices) -> Outcome:
        job = self.method.job
        chains_vary = self.method.points_per_chain < job.point_count
        groups: Iterator[_Group]
        if chains_vary and job.strategies.size <= _MOST_STRATEGIES_FOR_LANE_MATRICES:
            groups = iter([(np.arange(len(points)), partial(_equation_with_lane_matrices, points))])
            most_lanes = job.point_count
        else:
            groups = _equations_with_shared_matrices(points)
            most_lanes = self.method.points_per_chain
        block_size = 1 if len(points) == 1 else _block_size(job.strategies.size, most_lanes)

        time = float(self.method.settings.time)
        payoff_scale = points.payoffs.scale
        payoff_error = payoffs.payoff_error(points)

        def integrate(positions: Indices, build: _EquationBuilder) -> TimeAverages:
            orbits = Orbits(
                build(),
                payoff_scale[positions],
                payoff_error[positions],
                lambda lane: exact_game(points, positions[lane]),
                time,
                block_size,
            )
            try:
                return orbits.averages()
            except TooManySteps as error:
                raise _time_too_long(points, positions[error.lane], error.feasible_time) from None

        parts = []
        for number, (positions, build) in enumerate(groups):
            share, work = len(positions) / len(points), partial(integrate, positions, build)
            averages = TimeAverages(*resuming.once(f"group {number}", share, work))
            rounded = depends_on_rounding(points, positions, averages.abundances)
            parts.append((positions, _outcome(job, averages, rounded, members)))
        outcome = Outcome.concatenate(parts)
        mean_payoff = outcome.mean_payoff + points.payoffs.offset
        outcome.population_mark[mean_needs_mark(points, mean_payoff)] = Mark.ROUNDING
        return replace(outcome, mean_payoff=mean_payoff)


def _block_size(strategy_count: int, most_lanes: int) -> int:
    """Return how many orbits run side by side, if at most `most_lanes` points share an equation."""
    if strategy_count > LARGE_GAME:
        preferred = LARGE_GAME_LANES
    else:
        preferred = kernels.block_size(min(_MOST_LANES, _FREQUENCIES_PER_BLOCK / strategy_count))
    next_power_of_two = 1 << (most_lanes - 1).bit_length()
    return min(preferred, next_power_of_two)


def _equations_with_shared_matrices(points: PointBatch) -> Iterator[_Group]:
    """Yield an equation for each set of points that have the same Markov chains.

    Its basis has a matrix for each term of the payoffs, and its weights are their values.
    """
    job = points.job
    weights = points.payoffs.values
    mutation = np.array(float(points.settings.mutation))
    is_large = job.strategies.size > LARGE_GAME

    def build(positions: Indices, chains: FloatChains) -> ReplicatorEquation[Values]:
        basis = _cached_matrices("payoff", points, chains, payoffs.payoff_rewards(points, chains))
        observables = _cached_matrices(
            "observable", points, chains, _independent_observables(chains), fixed_point=is_large
        )
        return ReplicatorEquation(basis, weights[:, positions], observables, mutation)

    for positions, chains in payoffs.group_by_chains(job, points):
        yield positions, partial(build, positions, chains)


def _equation_with_lane_matrices(points: PointBatch) -> ReplicatorEquation[Values]:
    """Return one equation for all points, in which each lane has matrices of its own."""
    job = points.job
    weights = points.payoffs.values
    everyone = np.arange(job.strategies.size)
    lane_matrices = {}
    for positions, chains in payoffs.group_by_chains(job, points):
        rewards = [payoffs.payoff_rewards(points, chains), _independent_observables(chains)]
        tensor = chains.tensor(np.concatenate(rewards, -1), everyone, everyone)
        basis, observables = np.split(tensor, [len(weights)])
        for position in positions:
            payoff_matrix = weighted_sum(basis, weights[:, position])
            lane_matrices[position] = np.vstack([payoff_matrix[None], observables])
    matrices = np.stack([lane_matrices[position] for position in range(len(points))], -1)
    return ReplicatorEquation(
        basis=(matrices[0],),
        weights=np.ones((1, len(points))),
        observables=tuple(matrices[1:]),
        mutation=np.array(float(points.settings.mutation)),
    )


def _cached_matrices(
    name: str, points: PointBatch, chains: FloatChains, rewards: Rewards, fixed_point: bool = False
) -> tuple[PairMatrix, ...]:
    """Return a matrix for each column of rewards. The device keeps them for the next task."""
    everyone = np.arange(points.job.strategies.size)

    def build() -> tuple[Values, ...]:
        tensor = chains.tensor(rewards, everyone, everyone)
        return tuple(map(to_fixed_point, tensor)) if fixed_point else tuple(tensor)

    return tuple(payoffs.device_cached(name, payoffs.cache_key(points, chains), build))


def _independent_observables(chains: FloatChains) -> Rewards:
    """Return a column for each action and each environment, except for the last of both kinds."""
    return np.concatenate(
        [chains.action_rewards()[..., :-1], chains.environment_rewards()[..., :-1]], -1
    )


def _with_remainder(probabilities: Float[Reals, "part point"]) -> Float[Reals, "part+1 point"]:
    """Add the last probability of a distribution, which is what the others leave of 1."""
    whole = np.vstack([probabilities, np.maximum(1 - probabilities.sum(0), 0)])
    return np.asarray(whole / whole.sum(0))


def _outcome(
    job: Job, averages: TimeAverages, rounded: Bool[Flags, " point"], members: Indices
) -> Outcome:
    """Arrange the averages as an outcome. Each point gets the gravest mark that applies."""
    action_count = len(job.game.actions)
    actions, environments = np.split(averages.observables, [action_count - 1])
    means = [averages.mean_payoff, _with_remainder(actions)]
    if job.game.environments:
        means.append(_with_remainder(environments))
    conditions = {
        Mark.ROUNDING: rounded & ~averages.unstable,  # An unstable orbit is known to be exact.
        Mark.SENSITIVE: averages.sensitive,
        Mark.UNSTABLE: averages.unstable,
        Mark.CYCLING: averages.cycling,
        Mark.MOVING: averages.moving,
    }
    marks = np.select(list(conditions.values()), list(conditions))
    return Outcome.from_abundances(
        averages.abundances, np.vstack(means), members, marks, job.strategies
    )


def _time_too_long(points: PointBatch, position: int, feasible_time: float) -> InputError:
    job = points.job
    values = zip(job.swept, points.exact_point(position), strict=True)
    point = " and ".join(f"{name} = {format_number(value)}" for name, value in values)
    where = f"at {point}, " if point else ""
    return InputError(
        f"{job.source}: population.time: {where}the population oscillates too fast to be followed "
        f"for so long. Give a time of at most {feasible_time:.0e}."
    )
