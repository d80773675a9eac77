"""Choosing a `Matches` for each grid point, and building the tables that it reads."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from sweep.arrays import Float, Indices, Int, Reals, Values
from sweep.model.markov.dense_chains import DenseChains
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.float_chains import FloatChains
from sweep.model.markov.round_table import Numbers, Rewards
from sweep.population import payoffs
from sweep.population.expansion import weighted_sum
from sweep.population.points import PointBatch
from sweep.population.simulation.matches import (
    PAYOFF_REWARDS,
    BoundedMatches,
    ChainRows,
    PairAverages,
    SolvedMatches,
    TabulatedMatches,
)
from sweep.population.simulation.method import Simulation


class _Lookup(NamedTuple):
    """One point's part of `PairAverages`."""

    coefficients: Any
    """On the device, with the axes (1, term, strategy, strategy)."""
    term_values: Float[Reals, " term"]
    self_play: Float[Reals, "reward strategy"]


class PointMatches(NamedTuple):
    """How the pairs are played at one point. Points can share a block if `kind` is equal."""

    position: int
    """That of the point in its batch."""
    matches: SolvedMatches | TabulatedMatches
    rounds: int
    """The fixed length that the kernel adds up, or 0."""
    round_payoffs: Float[Reals, "environment a b 2"]
    table: Numbers | _Lookup

    @property
    def kind(self) -> object:
        return self.matches, self.rounds


def matches_at(method: Simulation, points: PointBatch) -> Iterator[PointMatches]:
    """Yield each point of the batch. Those that share their Markov chains come together."""
    for positions, chains in payoffs.group_by_chains(method.job, points):
        if method.tabulates_pairs:
            yield from _tabulated(points, positions, chains)
        else:
            played = FloatChains(method.as_played(chains.play))
            yield from _solved(method, points, positions, played)


def stack_tables(
    method: Simulation, block: Sequence[PointMatches], point_of_lane: Int[Indices, " lane"]
) -> ChainRows[Values] | PairAverages[Values]:
    """Join the tables of a block's points."""
    tables = [point.table for point in block]
    if isinstance(block[0].matches, SolvedMatches):
        is_shared = len(block) == 1 and block[0].matches.method is not None
        lanes = slice(None) if is_shared else point_of_lane
        rows = jax.tree.map(lambda *x: np.stack(x, -1)[..., lanes], *tables)
        return ChainRows(rows, np.array(block[0].rounds))
    coefficients, term_values, self_play = zip(*tables, strict=True)
    is_shared = len(block) == 1 or not method.job.play(0).chain_axes
    return PairAverages(
        coefficients=coefficients[0] if is_shared else np.concatenate(coefficients),
        table=np.zeros_like(point_of_lane) if is_shared else point_of_lane,
        term_values=np.stack(term_values, -1)[:, point_of_lane],
        self_play=np.stack(self_play),
        point=point_of_lane,
    )


def _solved(
    method: Simulation, points: PointBatch, positions: Indices, chains: FloatChains
) -> Iterator[PointMatches]:
    solver, arithmetic = chains.solver, chains.solver.table.arithmetic
    actions = len(points.job.game.actions)
    if isinstance(solver, DenseChains):
        # The kernel numbers the entries as users write them, and not in the order of elimination.
        order = solver.entry_order
        focal, opponent = (tuple(order[n] for n in side) for side in solver.node_entries[:2])
        matches = SolvedMatches(arithmetic, NodeEntries(focal, opponent, actions))
        rows_of = solver.rows
    else:
        product = chains.strategies.product()
        nodes, successors, how = solver.graph().in_levels()
        entries = product.focal_entry, product.opponent_entry
        focal, opponent = (tuple(side[n] for n in nodes) for side in entries)
        node_entries = NodeEntries(focal, opponent, actions)
        following = tuple(map(tuple, successors.tolist()))
        matches = SolvedMatches(arithmetic, node_entries, following, how)
        if steps := method.bounding_steps(chains.play):
            matches = BoundedMatches(arithmetic, node_entries, following, how, steps)
        rows_of = partial(solver.rows, product, nodes)
    observables = payoffs.observable_rewards(points, chains)
    for position in positions.tolist():
        rewards = _rewards_at_point(observables, points.payoffs.values[:, position])
        rounds = chains.play.fixed_length or 0
        yield PointMatches(
            position, matches, rounds, rewards[..., :PAYOFF_REWARDS], rows_of(rewards)
        )


def _tabulated(
    points: PointBatch, positions: Indices, chains: FloatChains
) -> Iterator[PointMatches]:
    everyone, terms = np.arange(chains.strategies.size), len(points.payoffs.values)
    observables = payoffs.observable_rewards(points, chains)

    def solve_pairs() -> tuple[Reals, Reals]:
        all_pairs = chains.tensor(observables[..., :terms], everyone, everyone)
        events = chains.averages(observables[..., terms:], everyone, everyone)
        return all_pairs[None], events.T

    key = payoffs.cache_key(points, chains)
    coefficients, events = payoffs.device_cached("simulated pairs", key, solve_pairs)
    diagonal = np.diagonal(np.asarray(coefficients)[0], axis1=1, axis2=2)
    for position in positions.tolist():
        term_values = points.payoffs.values[:, position]
        payoff = weighted_sum(diagonal, term_values)
        lookup = _Lookup(coefficients, term_values, np.vstack([payoff, payoff, events]))
        round_payoffs = _rewards_at_point(observables, term_values)[..., :PAYOFF_REWARDS]
        yield PointMatches(position, TabulatedMatches(), 0, round_payoffs, lookup)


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
