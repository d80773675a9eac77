"""For `verify`: what the population's datasets must satisfy at every point, in several methods."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.arrays import Flags, Float, Indices, Int, Reals
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.method import Method
from sweep.population.outcome import Mark
from sweep.population.points import PointBatch
from sweep.population.verifier import Fault, StoredPoints, faults_where

ROUNDING = 1e-9
"""What is allowed for the rounding of a sum of shares, and relative to its scale, of a payoff."""

_POINTS_WITH_OWN_LEADERS = 512  # in one group, each of which may bring eight more strategies


def range_faults(
    method: Method, stored: StoredPoints, payoff_tolerance: Float[Reals, " point"]
) -> Iterator[Fault]:
    """Yield the datasets that hold an impossible value, or whose shares do not sum to 1."""
    outcome = stored.outcome
    for name, values in outcome.datasets.items():
        is_negative = (values < 0) & (name != "mean_payoff")
        sentence = f"{name} holds a value that it cannot take"
        yield from faults_where(is_negative | ~np.isfinite(values), sentence)
    low, high = stored.payoff_range
    excess = np.maximum(low - outcome.mean_payoff, outcome.mean_payoff - high)
    sentence = "mean_payoff is outside the range of the game's payoffs"
    yield from faults_where(excess > payoff_tolerance, sentence)
    is_foreign = ~np.isin(outcome.population_mark, [Mark.NONE, *method.marks])
    yield from faults_where(is_foreign, "population_mark holds a code that this method never sets")

    distributions = ["mean_action", "mean_environment", "mean_strategy"]
    if len(stored.members) == method.job.strategies.size:
        distributions.append("abundance")
    for name, values in outcome.datasets.items():
        if name in distributions:
            excess = np.abs(values.sum(axis=-2) - 1)
            yield from faults_where(excess > ROUNDING, f"{name} does not sum to 1")


def leader_faults(stored: StoredPoints) -> Iterator[Fault]:
    """Yield where the leaders are not the most abundant strategies, with ties in order of index."""
    outcome, members = stored.outcome, stored.members[:, None]
    leaders, ranked = outcome.leader, outcome.leader_abundance
    is_repeated = np.diff(np.sort(leaders, axis=0), axis=0) == 0
    sentence = "leader holds a strategy twice, or one that does not exist"
    yield from faults_where(np.vstack([is_repeated, leaders != stored.leaders]), sentence)
    is_out_of_order = _outranks(leaders[1:], ranked[1:], leaders[:-1], ranked[:-1])
    yield from faults_where(is_out_of_order, "leader and leader_abundance are not in order")

    # A member that is a leader has that leader's abundance, and any other ranks after the last.
    as_leader = np.full(outcome.abundance.shape, np.nan)
    for strategies, abundances in zip(leaders, ranked, strict=True):
        as_leader = np.where(members == strategies, abundances, as_leader)
    is_no_leader = np.isnan(as_leader)
    is_left_out = _outranks(members, outcome.abundance, leaders[-1], ranked[-1])
    is_wrong = np.where(is_no_leader, is_left_out, outcome.abundance != as_leader)
    yield from faults_where(is_wrong, "abundance disagrees with leader and leader_abundance")

    # No strategy whose abundance is not stored can have more than the last leader.
    rest = 1 - ranked.sum(axis=0) - (outcome.abundance * is_no_leader).sum(axis=0)
    unknown_count = stored.points.job.strategies.size - len(leaders) - is_no_leader.sum(axis=0)
    is_wrong = (rest < -ROUNDING) | (rest > unknown_count * ranked[-1] + ROUNDING)
    yield from faults_where(is_wrong, "leader_abundance and abundance cannot sum to 1")


def _outranks(strategy: Indices, abundance: Reals, other: Indices, other_abundance: Reals) -> Flags:
    return np.where(abundance == other_abundance, strategy < other, abundance > other_abundance)


class KnownAbundances(NamedTuple):
    """The stored abundances at some points of a batch, which share their Markov chains."""

    positions: Int[Indices, " point"]
    chains: FloatChains
    strategies: Int[Indices, " strategy"]
    abundances: Float[Reals, "strategy point"]
    """They are 0 where a strategy is neither a member nor a leader."""

    @property
    def rest(self) -> Float[Reals, " point"]:
        """The total abundance that is not stored."""
        return np.asarray(np.maximum(1 - self.abundances.sum(axis=0), 0))

    def with_actions(self, averages: Float[Reals, "given point"]) -> Float[Reals, "column point"]:
        """Add the actions' shares if the game is large, since its rewards leave them out."""
        if not self.chains.play.game.is_large:
            return averages
        intended = self.chains.strategies.probabilities(self.strategies)[:, 0]
        return np.vstack([averages, intended.T @ self.abundances])


def known_abundances(stored: StoredPoints) -> Iterator[KnownAbundances]:
    """Yield the abundances of the members and the leaders, in groups of points."""
    job, outcome = stored.points.job, stored.outcome
    for group, chains in payoffs.group_by_chains(job, stored.points):
        if len(stored.members) == job.strategies.size:
            yield KnownAbundances(group, chains, stored.members, outcome.abundance[:, group])
            continue
        for start in range(0, len(group), _POINTS_WITH_OWN_LEADERS):
            positions = group[start : start + _POINTS_WITH_OWN_LEADERS]
            leaders = stored.leaders[:, positions]
            strategies = np.union1d(stored.members, leaders)
            abundances = np.zeros((len(strategies), len(positions)))
            rows = np.searchsorted(strategies, leaders)
            np.put_along_axis(abundances, rows, outcome.leader_abundance[:, positions], 0)
            abundances[np.isin(strategies, stored.members)] = outcome.abundance[:, positions]
            yield KnownAbundances(positions, chains, strategies, abundances)


def empty_columns(points: PointBatch) -> Float[Reals, "column point"]:
    """Return room for each point's averages of `payoffs.observable_rewards`."""
    game = points.job.game
    count = len(points.payoffs.values) + len(game.actions) + len(game.environments)
    return np.empty((count, len(points)))


def means_beyond(
    stored: StoredPoints,
    expected: Float[Reals, "mean point"],
    payoff_tolerance: Float[Reals, " point"],
    share_tolerance: Float[Reals, " point"],
) -> Iterator[Fault]:
    """Compare the stored means with those of the payoff, each action and each environment."""
    outcome, action_count = stored.outcome, len(stored.points.job.game.actions)
    payoff, actions, environments = np.split(expected, [1, 1 + action_count])
    for name, values, tolerance in (
        ("mean_payoff", payoff, payoff_tolerance),
        ("mean_action", actions, share_tolerance),
        ("mean_environment", environments, share_tolerance),
    ):
        if name in outcome.datasets:
            is_wrong = np.abs(outcome.datasets[name] - values) > tolerance
            yield from faults_where(is_wrong, f"{name} does not fit the abundances")


def self_play_faults(stored: StoredPoints) -> Iterator[Fault]:
    """Compare the means of a population that is nearly always of one pure strategy.

    Each is the sum over strategies of their abundance times their own mean in self-play. Strategies
    whose abundance is not stored may have any mean within its range.
    """
    points = stored.points
    columns, rest = empty_columns(points), np.empty(len(points))
    for known in known_abundances(stored):
        rewards = payoffs.observable_rewards(points, known.chains)
        self_play = known.chains.averages(rewards, known.strategies, known.strategies)
        columns[:, known.positions] = known.with_actions(self_play.T @ known.abundances)
        rest[known.positions] = known.rest
    means = payoffs.combine_terms(points, columns)
    low, high = stored.payoff_range
    means[0] += rest * (low + high) / 2
    means[1:] += rest / 2
    payoff_tolerance = rest * (high - low) / 2 + stored.payoff_tolerance(ROUNDING)
    return means_beyond(stored, means, payoff_tolerance, rest / 2 + ROUNDING)
