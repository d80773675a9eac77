"""Passing the chains of a batch of grid points through the kernel, in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from sweep import kernels, resuming
from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.model.markov.dense_chains import DenseChains
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.float_chains import FloatChains
from sweep.model.markov.round_table import Numbers, Rewards
from sweep.model.strategies.sets import StrategyList
from sweep.population import payoffs
from sweep.population.expansion import weighted_sum
from sweep.population.finite.accuracy import fixation_error
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.simulation.chain import (
    NOT_STARTED,
    PAYOFF_REWARDS,
    ChainParameters,
    ChainState,
    KernelStructure,
    advance_chains,
)
from sweep.population.simulation.draws import MutantDistribution
from sweep.population.simulation.estimates import estimate_traits, rounding_may_show
from sweep.population.simulation.method import CHAINS, Simulation, power_of_two_at_most
from sweep.population.simulation.starts import keys_and_first_residents

# The size of a block on a CPU, which `kernels.block_size` scales for other devices.
_MATRIX_ELEMENTS = 2**15  # in all the pairs' chains that one pass solves, to fit a core's cache
_LEAST_PAIRS = 8 * CHAINS
_MOST_LANES = 128

# About one mutant in N takes over, and the steps tried beyond it are wasted. So a pass looks about
# N/5 steps ahead, within these limits.
_SIZE_PER_LOOK_AHEAD = 5
_LEAST_LOOK_AHEAD = 4
_MOST_LOOK_AHEAD = 16
_MOST_LOOK_AHEAD_ON_GPU = 256

_PASSES_IN_FIRST_CALL = 256


class _PointBlock(NamedTuple):
    """Grid points that one kernel call takes."""

    positions: list[int]
    """Their positions in the batch."""
    pair_chains: FloatChains
    """Those of the first point. All have the same arithmetic and order of elimination."""
    transition_rows: list[Numbers]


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
        if not self.method.settings.continuous:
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
        nodes = job.strategies.most_nodes
        columns = nodes + PAYOFF_REWARDS + 1  # roughly, since a few other rewards come too
        pairs = kernels.block_size(max(_MATRIX_ELEMENTS / (nodes * columns), _LEAST_PAIRS))
        look_ahead = 1
        if self.early_rejection:
            useful = power_of_two_at_most(max(1, self.method.smallest_size // _SIZE_PER_LOOK_AHEAD))
            look_ahead = max(_LEAST_LOOK_AHEAD, min(useful, _MOST_LOOK_AHEAD, pairs // CHAINS))
        lanes = min(pairs // look_ahead, kernels.block_size(_MOST_LANES))
        # A short last tile keeps the others' shape, so that it needs no second compilation. The
        # square spares only a very small batch, such as a single point, from being padded.
        needed = min(self.method.points_per_tile(), job.point_count, len(self.points) ** 2)
        points = max(1, min(lanes // CHAINS, needed))
        if self.early_rejection and kernels.current_device().platform != "cpu":
            # Wasted steps cost a GPU nothing while it has room for them.
            look_ahead = min(_MOST_LOOK_AHEAD_ON_GPU, max(look_ahead, pairs // (points * CHAINS)))
        return points, look_ahead

    def _blocks(self, points_per_block: int) -> Iterator[_PointBlock]:
        """Group the points into blocks that can share one compiled kernel."""
        job = self.method.job
        term_values = self.points.payoffs.values
        unfilled: dict[object, _PointBlock] = {}
        for positions, pair_chains in payoffs.group_by_chains(job, self.points):
            observables = payoffs.observable_rewards(self.points, pair_chains)
            key = pair_chains.solver.table.arithmetic, _node_entries_as_written(pair_chains)
            for position in positions.tolist():
                rewards = _rewards_at_point(observables, term_values[:, position])
                block = unfilled.setdefault(key, _PointBlock([], pair_chains, []))
                block.positions.append(position)
                assert isinstance(pair_chains.solver, DenseChains)
                block.transition_rows.append(pair_chains.solver.rows(rewards))
                if len(block.positions) == points_per_block:
                    yield unfilled.pop(key)
        yield from unfilled.values()

    def _advance_block(
        self, points_per_block: int, look_ahead: int, block: _PointBlock
    ) -> tuple[list[int], dict[str, Values]]:
        """Run one block to its end. A short one is padded by repeating its points."""
        padded = np.resize(np.arange(len(block.positions)), points_per_block)
        positions = np.array(block.positions)[padded]
        point_of_lane = np.repeat(padded, CHAINS)
        position_of_lane = np.repeat(positions, CHAINS)
        keys, residents = keys_and_first_residents(
            self.points, positions, self.method.settings.seed
        )
        parameters = ChainParameters(
            transition_rows=jax.tree.map(
                lambda *rows: np.stack(rows, -1)[..., point_of_lane], *block.transition_rows
            ),
            size=self.points.size[position_of_lane],
            selection=self.points.selection[position_of_lane],
            key=keys,
            listed=self._listed_strategies,
            burn_in=np.array(self.method.burn_in),
        )
        structure = KernelStructure(
            block.pair_chains.solver.table.arithmetic,
            _node_entries_as_written(block.pair_chains),
            self._distribution,
            look_ahead,
        )
        length = np.int64(self.method.chain_length)
        passes = kernels.steps_per_call(_PASSES_IN_FIRST_CALL)
        with resuming.part(resuming.name_of(positions), len(block.positions) / len(self.points)):
            saved = resuming.saved()
            state = self._initial_state(residents) if saved is None else ChainState(*saved)
            while state.step.min() < length:
                most = np.int64(next(passes))
                state = advance_chains(parameters, state, length, most, structure=structure)
                resuming.save(state, done=state.step.min() / length)
        return block.positions, _by_point(state, len(block.positions))

    @property
    def _distribution(self) -> MutantDistribution:
        job = self.method.job
        is_list = isinstance(job.strategies, StrategyList)
        name = "listed" if is_list else self.method.settings.mutants
        entries = job.strategies.memory.entry_count
        return MutantDistribution(name, entries, len(job.game.actions))

    @cached_property
    def _listed_strategies(self) -> Float[Reals, "entry action strategy"]:
        """The strategies of a list. For a class, whose mutants are not looked up, a placeholder."""
        strategies = self.method.job.strategies
        count = strategies.size if isinstance(strategies, StrategyList) else 1
        return np.moveaxis(strategies.probabilities(np.arange(count)), 0, -1)

    def _initial_state(self, residents: Int[Indices, " lane"]) -> ChainState[Values]:
        job, lanes = self.method.job, len(residents)
        probabilities = np.moveaxis(job.strategies.probabilities(residents), 0, -1)
        rewards = PAYOFF_REWARDS + len(job.game.actions) + len(job.game.environments)
        traits = rewards + probabilities[..., 0].size
        return ChainState(
            step=np.full(lanes, NOT_STARTED),
            counted_until=np.zeros(lanes, np.int64),
            resident_index=residents,
            resident=probabilities,
            self_play=np.zeros((rewards, lanes)),
            sums=np.zeros((3, traits, lanes)),
            visits=np.zeros((lanes // CHAINS, job.strategies.size), np.int64),
        )


def _rewards_at_point(
    observables: Rewards, term_values: Float[Reals, " term"]
) -> Float[Reals, "environment a b reward_at_point"]:
    """Replace the payoff's coefficients by both players' payoffs at one grid point.

    The columns that follow them, for the actions and the environments, stay.
    """
    count = len(term_values)
    own_payoff = weighted_sum(np.moveaxis(observables[..., :count], -1, 0), term_values)
    both_payoffs = np.stack([own_payoff, own_payoff.swapaxes(1, 2)], -1)
    return np.concatenate([both_payoffs, observables[..., count:]], -1)


def _node_entries_as_written(pair_chains: FloatChains) -> NodeEntries:
    """Number the entries as users write them, and not in the order of elimination."""
    solver = pair_chains.solver
    assert isinstance(solver, DenseChains)
    focal, opponent, actions = solver.node_entries
    order = solver.entry_order
    return NodeEntries(tuple(order[n] for n in focal), tuple(order[n] for n in opponent), actions)


def _by_point(state: ChainState[Values], points: int) -> dict[str, Values]:
    """Split the last axis, of lanes, into points first and chains last, and drop the padding."""
    fields = {"visits": state.visits[:points]}
    for name, values in state._asdict().items():
        if name != "visits":
            by_point = values.reshape(*values.shape[:-1], -1, CHAINS)
            fields[name] = np.moveaxis(by_point, -2, 0)[:points]
    return fields
