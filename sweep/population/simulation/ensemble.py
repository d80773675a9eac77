"""Passing the chains of a batch of grid points through the kernel, in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sweep import kernels, resuming
from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.model.play import SpecialValue
from sweep.model.strategies.listed import StrategyList
from sweep.population.finite.accuracy import fixation_error
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome, has_mean_strategy
from sweep.population.points import PointBatch
from sweep.population.simulation.chain import (
    NOT_STARTED,
    ChainParameters,
    ChainState,
    KernelStructure,
    advance_chains,
)
from sweep.population.simulation.draws import MutantDistribution
from sweep.population.simulation.estimates import estimate_traits, rounding_may_show
from sweep.population.simulation.match_tables import PointMatches, matches_at, stack_tables
from sweep.population.simulation.matches import PAYOFF_REWARDS
from sweep.population.simulation.method import CHAINS, Simulation, power_of_two_at_most
from sweep.population.simulation.starts import Starts, starts_of

# The size of a block on a CPU, which `kernels.block_size` scales for other devices.
_MATRIX_ELEMENTS = 2**15  # in all the pairs' chains that one pass solves, to fit a core's cache
_LEAST_PAIRS = 8 * CHAINS
_MOST_LANES = 128
_MOST_TABULATED_PAIRS = 2**20  # in a block whose points each have a table of their own

# About one mutant in N takes over, and the steps tried beyond it are wasted. So a pass looks about
# N/5 steps ahead, within these limits.
_SIZE_PER_LOOK_AHEAD = 5
_LEAST_LOOK_AHEAD = 4
_MOST_LOOK_AHEAD = 16
_MOST_LOOK_AHEAD_ON_GPU = 256

_MOST_PASSES_IN_FIRST_CALL = 256
_SECONDS_OF_FIRST_CALL = 0.5


@dataclass(frozen=True)
class Ensemble:
    """All chains of a batch of grid points."""

    method: Simulation
    points: PointBatch
    early_rejection: bool = True
    """If False, every mutant in turn gets its exact fixation probability."""

    def final_state(self) -> dict[str, Values]:
        """Take every chain to its end.

        Return the fields of `ChainState`, each with the point as its first axis.
        """
        points_per_block, look_ahead = self._block_shape()
        advance_block = partial(self._advance_block, points_per_block, look_ahead)
        state: dict[str, Values] = {}
        for positions, part in kernels.concurrent_map(
            advance_block, self._blocks(points_per_block)
        ):
            for name, values in part.items():
                if name not in state:
                    state[name] = np.empty((len(self.points), *values.shape[1:]), values.dtype)
                state[name][positions] = values
        return state

    def outcome(self, members: Int[Indices, " member"]) -> Outcome:
        """Run the chains to their end, and estimate the long-run means and abundances."""
        game, burn_in = self.method.job.game, self.method.burn_in
        actions = len(game.actions)
        state = self.final_state()
        counted = self.method.chain_length - burn_in
        means, errors, unmixed = estimate_traits(np.moveaxis(state["sums"], 0, 2), burn_in, counted)
        abundances = state["visits"].T / (counted * CHAINS)
        means[0] += self.points.payoffs.offset
        rounded = rounding_may_show(fixation_error(self.points), self.method.chain_length * CHAINS)
        rounded |= mean_needs_mark(self.points, means[0])
        marks = np.select([unmixed, rounded], [Mark.UNMIXED, Mark.ROUNDING])

        # The opponent's payoff served only for fixation.
        reward_count = state["self_play"].shape[1]
        reported = [0, *range(PAYOFF_REWARDS, reward_count)]
        reward_errors = errors[reported]
        outcome = replace(
            Outcome.from_abundances(
                abundances, means[reported], members, marks, self.method.job.strategies
            ),
            mean_payoff_error=reward_errors[0],
            mean_action_error=reward_errors[1 : 1 + actions],
            mean_environment_error=reward_errors[1 + actions :] if game.environments else None,
        )
        if not has_mean_strategy(self.method.job, self.method.settings):
            return outcome
        strategy_shape = (-1, actions, len(self.points))
        return replace(
            outcome,
            mean_strategy=means[reward_count:].reshape(strategy_shape),
            mean_strategy_error=errors[reward_count:].reshape(strategy_shape),
        )

    def _block_shape(self) -> tuple[int, int]:
        """Choose the points of a block and the steps to look ahead. No result depends on either."""
        job = self.method.job
        nodes = 1 if self.method.tabulates_pairs else job.strategies.most_nodes
        columns = nodes + PAYOFF_REWARDS + 1  # roughly, since a few other rewards come too
        pairs = kernels.block_size(max(_MATRIX_ELEMENTS / (nodes * columns), _LEAST_PAIRS))
        look_ahead = 1
        if self.early_rejection:
            useful = power_of_two_at_most(max(1, self.method.smallest_size // _SIZE_PER_LOOK_AHEAD))
            # Bounds are so cheap that they are worth more steps than the cache holds.
            room = _MOST_LOOK_AHEAD if self.method.bounds_payoffs else pairs // CHAINS
            look_ahead = max(_LEAST_LOOK_AHEAD, min(useful, _MOST_LOOK_AHEAD, room))
        lanes = min(pairs // look_ahead, kernels.block_size(_MOST_LANES))
        # A short last tile keeps the others' shape, so that it needs no second compilation. The
        # square spares only a very small batch, such as a single point, from being padded.
        needed = min(self.method.points_per_tile(), job.point_count, len(self.points) ** 2)
        if self.method.tabulates_pairs and job.play(0).chain_axes:
            needed = min(needed, _MOST_TABULATED_PAIRS // job.strategies.size**2)
        elif job.rounds is SpecialValue.SWEPT:  # The points of a block have the same length.
            needed = min(needed, job.point_count // job.axes[job.swept.index("rounds")].points)
        points = max(1, min(lanes // CHAINS, needed))
        if self.early_rejection and kernels.current_device().platform != "cpu":
            # Wasted steps cost a GPU nothing while it has room for them.
            look_ahead = min(_MOST_LOOK_AHEAD_ON_GPU, max(look_ahead, pairs // (points * CHAINS)))
        return points, look_ahead

    def _blocks(self, points_per_block: int) -> Iterator[list[PointMatches]]:
        """Group the points into blocks that one call of the kernel can take."""
        unfilled: dict[object, list[PointMatches]] = {}
        for point in matches_at(self.method, self.points):
            block = unfilled.setdefault(point.kind, [])
            block.append(point)
            if len(block) == points_per_block:
                yield unfilled.pop(point.kind)
        yield from unfilled.values()

    def _advance_block(
        self, points_per_block: int, look_ahead: int, block: list[PointMatches]
    ) -> tuple[list[int], dict[str, Values]]:
        """Run one block to its end. A short one is padded by repeating its points."""
        padded = [block[n % len(block)] for n in range(points_per_block)]
        positions = np.array([point.position for point in padded])
        point_of_lane = np.repeat(np.arange(points_per_block), CHAINS)
        starts = starts_of(self.points, positions, self._listed_strategies)
        parameters = ChainParameters(
            tables=stack_tables(self.method, padded, point_of_lane),
            round_payoffs=np.stack([x.round_payoffs for x in padded], -1)[..., point_of_lane],
            size=self.points.size[positions[point_of_lane]],
            selection=self.points.selection[positions[point_of_lane]],
            key=starts.keys,
            listed=self._listed_strategies,
            burn_in=np.array(self.method.burn_in),
        )
        structure = KernelStructure(block[0].matches, self._distribution, look_ahead)
        length = np.int64(self.method.chain_length)
        pass_seconds = self.method.seconds_per_step * look_ahead * len(point_of_lane)
        affordable = int(_SECONDS_OF_FIRST_CALL / pass_seconds)
        passes = kernels.steps_per_call(max(1, min(affordable, _MOST_PASSES_IN_FIRST_CALL)))
        with resuming.part(resuming.name_of(positions), len(block) / len(self.points)):
            saved = resuming.saved()
            state = self._initial_state(starts) if saved is None else ChainState(*saved)
            while state.step.min() < length:
                most = np.int64(next(passes))
                state = advance_chains(parameters, state, length, most, structure=structure)
                resuming.save(state, done=state.step.min() / length)
        return positions[: len(block)].tolist(), _by_point(state, len(block))

    @property
    def _distribution(self) -> MutantDistribution:
        is_list = isinstance(self.method.job.strategies, StrategyList)
        name = "listed" if is_list else self.method.settings.mutants
        entries, actions, _ = self._listed_strategies.shape
        return MutantDistribution(name, entries, actions)

    @cached_property
    def _listed_strategies(self) -> Float[Reals, "entry action strategy"]:
        """The chances of a list's strategies. For a class, which needs none, a placeholder.

        If the chances are no one table of numbers, each strategy's place in the list stands in.
        """
        strategies = self.method.job.strategies
        if not isinstance(strategies, StrategyList):
            return np.zeros((strategies.memory.entry_count, len(strategies.game.actions), 1))
        everyone = np.arange(strategies.size)
        if not self.method.has_one_table:
            return everyone[None, None] / strategies.size
        return np.moveaxis(strategies.probabilities(everyone), 0, -1)

    def _initial_state(self, starts: Starts) -> ChainState[Values]:
        job, lanes = self.method.job, len(starts.indices)
        rewards = PAYOFF_REWARDS + len(job.game.actions) + len(job.game.environments)
        traits = rewards + starts.residents[..., 0].size
        return ChainState(
            step=np.full(lanes, NOT_STARTED),
            counted_until=np.zeros(lanes, np.int64),
            resident_index=starts.indices,
            resident=starts.residents,
            self_play=np.zeros((rewards, lanes)),
            sums=np.zeros((3, traits, lanes)),
            visits=np.zeros((lanes // CHAINS, self.method.counted_strategies), np.int64),
        )


def _by_point(state: ChainState[Values], points: int) -> dict[str, Values]:
    """Split the last axis, of lanes, into points first and chains last, and drop the padding."""
    fields = {"visits": state.visits[:points]}
    for name, values in state._asdict().items():
        if name != "visits":
            by_point = values.reshape(*values.shape[:-1], -1, CHAINS)
            fields[name] = np.moveaxis(by_point, -2, 0)[:points]
    return fields
