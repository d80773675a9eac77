"""The chains of a batch of grid points, on their way through the kernel in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from sweep import kernels
from sweep.arrays import Float, Indices, Reals, Values
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.float_chains import FloatChains, Rewards, TransitionRows
from sweep.model.markov.leading import LeadingTerm
from sweep.model.strategies.sets import StrategyList
from sweep.population import payoffs
from sweep.population.method import SavedState
from sweep.population.outcome import Mark, Outcome
from sweep.population.points import PointBatch
from sweep.population.simulation.draws import Source
from sweep.population.simulation.estimates import estimates
from sweep.population.simulation.loop import Plan, Walk, World, advance
from sweep.population.simulation.method import CHAINS, Simulation
from sweep.population.simulation.starts import starts

_ENTRIES = 2**15  # of the matrices that a pass of the loop solves, on a CPU
_LANES = 128


class _Block(NamedTuple):
    places: Indices
    chains: FloatChains
    tables: list[TransitionRows | LeadingTerm[TransitionRows]]


@dataclass(frozen=True)
class Ensemble:
    method: Simulation
    points: PointBatch
    screened: bool = True
    """If not, every mutant in turn gets its exact fixation probability."""

    def advanced(self, saved: SavedState | None, until: int) -> SavedState:
        """Every chain at that step, in arrays that begin with the point."""
        whole: SavedState = {}
        for places, walk in self._walks(saved, until):
            for name, part in walk.items():
                if name not in whole:
                    whole[name] = np.empty((len(self.points), *part.shape[1:]), part.dtype)
                whole[name][places] = part
        return whole

    def outcome(self, saved: SavedState | None, members: Indices) -> Outcome:
        job, length = self.method.job, self.method.length
        walk, actions = self.advanced(saved, length), len(job.game.actions)
        counted = length - self._burn_in
        means, errors, unmixed = estimates(np.moveaxis(walk["sums"], 0, 2), self._burn_in, counted)
        # The second reward, the opponent's payoff, served only for fixation.
        rewards = np.delete(np.arange(walk["means"].shape[1]), 1)
        shares, marks = walk["visits"].T / (counted * CHAINS), unmixed * Mark.UNMIXED
        outcome = Outcome.from_abundances(shares, means[rewards], members, marks, actions)
        spread = errors[rewards]
        outcome = replace(
            outcome,
            mean_payoff_error=spread[0],
            mean_action_error=spread[1 : 1 + actions],
            mean_environment_error=spread[1 + actions :] if job.game.environments else None,
        )
        if not self.method.settings.continuous:
            return outcome
        entries = (x[len(rewards) + 1 :].reshape(-1, actions, len(marks)) for x in (means, errors))
        return replace(outcome, mean_strategy=next(entries), mean_strategy_error=next(entries))

    @property
    def _burn_in(self) -> int:
        return self.method.length // 4

    @cached_property
    def _shape(self) -> tuple[int, int]:
        """The points of a block, and the steps that it looks ahead. No result depends on either."""
        job = self.method.job
        nodes = job.strategies.state_space.node_count
        pairs = kernels.block_size(max(_ENTRIES / (nodes * (nodes + 3)), 8 * CHAINS))
        # About one mutant in N takes over, and what lies beyond it is lost.
        ahead = min(1 << max(1, self.method.smallest_size // 5).bit_length() - 1, 16)
        ahead = max(4, min(ahead, pairs // CHAINS)) if self.screened else 1
        most = min(pairs // ahead, kernels.block_size(_LANES)) // CHAINS
        points = max(
            1, min(most, self.method.points_per_tile(), job.point_count, len(self.points) ** 2)
        )
        if self.screened and kernels.current_device().platform != "cpu":
            ahead = min(256, max(ahead, pairs // (points * CHAINS)))  # idle lanes cost it nothing
        return points, ahead

    def _walks(self, saved: SavedState | None, until: int) -> Iterator[tuple[Indices, SavedState]]:
        count, ahead = self._shape
        job, settings = self.method.job, self.method.settings
        strategies, listed = job.strategies, isinstance(job.strategies, StrategyList)
        source = Source(
            "listed" if listed else settings.mutants,
            strategies.state_space.entry_count,
            len(job.game.actions),
        )
        pool = np.moveaxis(
            strategies.probabilities(np.arange(strategies.size if listed else 1)), 0, -1
        )
        size, selection = self.points.size, self.points.selection

        def run(block: _Block) -> tuple[Indices, SavedState]:
            filled = np.resize(np.arange(len(block.places)), count)
            places, lanes = block.places[filled], np.repeat(filled, CHAINS)
            table = jax.tree.map(lambda *x: np.stack(x, -1)[..., lanes], *block.tables)
            keys, first = starts(self.points, places, settings.seed)
            own = block.places[lanes]
            world = World(table, size[own], selection[own], keys, pool, np.array(self._burn_in))
            walk = self._first(first) if saved is None else _in_lanes(saved, places)
            plan = Plan(block.chains.arithmetic, _wiring(block.chains), source, ahead)
            end = np.bool_(until == self.method.length)
            walk = advance(world, walk, np.int64(until), end, plan=plan)
            return block.places, _by_point(walk, len(block.places))

        return kernels.concurrent_map(run, self._blocks(count))

    def _blocks(self, count: int) -> Iterator[_Block]:
        """Points with their tables. Those of a block eliminate their nodes in the same order."""
        job = self.method.job
        waiting: dict[
            object, list[tuple[int, FloatChains, TransitionRows | LeadingTerm[TransitionRows]]]
        ] = {}
        weights = payoffs.monomial_values(job, self.points)

        def block(key: object) -> _Block:
            places, chains, tables = zip(*waiting.pop(key), strict=True)
            return _Block(np.array(places), chains[0], list(tables))

        for places, chains in payoffs.group_by_chains(job, self.points):
            observed, key = (
                payoffs.observable_rewards(job, chains),
                (chains.arithmetic, _wiring(chains)),
            )
            for place in places.tolist():
                table = chains.transition_rows(_rewards(observed, weights[:, place]))
                waiting.setdefault(key, []).append((place, chains, table))
                if len(waiting[key]) == count:
                    yield block(key)
        yield from map(block, list(waiting))

    def _first(self, strategies: Indices) -> Walk[Values]:
        job, lanes = self.method.job, len(strategies)
        chances = np.moveaxis(job.strategies.probabilities(strategies), 0, -1)
        rewards = 2 + len(job.game.actions) + len(job.game.environments)
        return Walk(
            np.full(lanes, -1),
            np.zeros(lanes, np.int64),
            strategies,
            chances,
            np.zeros((rewards, lanes)),
            np.zeros((3, rewards + chances[..., 0].size, lanes)),
            np.zeros((lanes // CHAINS, job.strategies.size), np.int64),
        )


def _rewards(observed: Rewards, weights: Float[Reals, " monomial"]) -> Rewards:
    """Own payoff and the opponent's, then the actions and environments."""
    own = payoffs.weighted_sum(np.moveaxis(observed[..., : len(weights)], -1, 0), weights)
    both = np.stack([own, own.swapaxes(1, 2)], -1)
    return np.concatenate([both, observed[..., len(weights) :]], -1)


def _wiring(chains: FloatChains) -> NodeEntries:
    """With entries numbered as users write them."""
    focal, opponent, actions = chains.node_entries
    written = chains.entry_order.__getitem__
    return NodeEntries(tuple(map(written, focal)), tuple(map(written, opponent)), actions)


def _by_point(walk: Walk[Values], count: int) -> SavedState:
    parts = walk._asdict()
    visits = parts.pop("visits")[:count]
    split = {name: x.reshape(*x.shape[:-1], -1, CHAINS) for name, x in parts.items()}
    return {"visits": visits} | {name: np.moveaxis(x, -2, 0)[:count] for name, x in split.items()}


def _in_lanes(saved: SavedState, places: Indices) -> Walk[Values]:
    parts = {name: saved[name][places] for name in Walk._fields}
    visits = parts.pop("visits")
    return Walk(visits=visits, **{name: np.concatenate(x, -1) for name, x in parts.items()})
