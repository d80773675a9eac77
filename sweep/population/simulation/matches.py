"""Within kernels: what mutants earn against residents and against themselves.

The chain of residents asks a `Matches` for that. `SolvedMatches` solves each pair's Markov chain
as the pair meets, which takes strategies that share one memory. `TabulatedMatches` looks the pair
up among all pairs of a list, which were solved beforehand and may have any memories.
`BoundedMatches` solves only the pairs that a cheap bound cannot dismiss.

A `Matches` is static: a kernel is compiled for each. Its arrays, the tables, are passed beside it.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float, Int, Values
from sweep.kernels import materialise
from sweep.model.markov import sparse
from sweep.model.markov.arithmetic import Arithmetic, FloatArithmetic
from sweep.model.markov.elimination import NodeEntries
from sweep.model.markov.leading import LeadingTerm, limits
from sweep.model.markov.probabilistic import averages_of_focal, mix_focal, mix_opponent

PAYOFF_REWARDS = 2
"""The rewards begin with a player's own payoff and the opponent's."""

_Number = Array | LeadingTerm[Array]
_Array = TypeVar("_Array", Array, Values)


class Players(NamedTuple):
    """A strategy in each lane, or one for each step and lane."""

    probabilities: Float[Array, "entry action *lanes"]
    list_index: Int[Array, "*lanes"]


class Matches(Protocol):
    """A way to find the mean rewards of pairs."""

    def against_resident(
        self, tables: Any, mutants: Players, resident: Players
    ) -> Float[Array, "2 ahead lane"]:
        """Return each mutant's payoff against its lane's resident, and the resident's in return.

        The first may be too high and the second too low. Either raises the fixation probability.
        """

    def of_candidate(
        self, tables: Any, candidate: Players, resident: Players, payoffs: Float[Array, "2 lane"]
    ) -> tuple[Float[Array, "2 lane"], Float[Array, "reward lane"]]:
        """Return the right values of one mutant's two payoffs, and its rewards against itself."""


class ChainRows(NamedTuple, Generic[_Array]):
    """The tables of `SolvedMatches`."""

    rows: _Array | LeadingTerm[_Array]
    """The pair's chain, with the axes (node, own action, opponent's action, column, lane). The
    columns are the next nodes or the outcomes, the rewards, and time. If all lanes share the rows,
    the last axis may have length one."""
    rounds: Int[_Array, ""]
    """The fixed length of the game, or 0."""


@dataclass(frozen=True)
class SolvedMatches:
    """Solves each pair's chain, by dense elimination or else as `markov.sparse` does."""

    arithmetic: Arithmetic[Any]
    node_entries: NodeEntries
    successors: tuple[tuple[int, ...], ...] = ()
    """For a chain that is not dense, the node after each outcome of each node."""
    method: sparse.Method | None = None

    def against_resident(
        self, tables: ChainRows[Array], mutants: Players, resident: Players
    ) -> Float[Array, "2 ahead lane"]:
        rows = self._rows_against(self._without_other_rewards(tables.rows), resident)
        play = partial(self._mean_rewards, rows, tables.rounds)
        if self.method:  # These chains are large, and those of one step already fill the cache.
            by_step = jax.lax.map(play, jnp.moveaxis(mutants.probabilities, 2, 0))
            return jnp.swapaxes(by_step, 0, 1)
        return jax.vmap(play, in_axes=2, out_axes=1)(mutants.probabilities)

    def of_candidate(
        self,
        tables: ChainRows[Array],
        candidate: Players,
        resident: Players,
        payoffs: Float[Array, "2 lane"],
    ) -> tuple[Float[Array, "2 lane"], Float[Array, "reward lane"]]:
        rows = self._rows_against(tables.rows, candidate)
        return payoffs, self._mean_rewards(rows, tables.rounds, candidate.probabilities)

    def _without_other_rewards(self, rows: _Number) -> _Number:
        """Keep the transitions, the two payoffs and the time."""
        kept = len(self.successors[0] if self.method else self.node_entries.focal) + PAYOFF_REWARDS
        fewer: _Number = jax.tree.map(
            lambda x: jnp.concatenate([x[..., :kept, :], x[..., -1:, :]], -2), rows
        )
        return fewer

    def _rows_against(self, rows: _Number, opponent: Players) -> _Number:
        """Average the rows of the pair's chain over the opponent's actions."""
        strategy = self.arithmetic.from_chances(opponent.probabilities)
        mixed: _Number = mix_opponent(rows, strategy, self.arithmetic, self.node_entries)
        return mixed

    def _mean_rewards(
        self, rows: _Number, rounds: Int[Array, ""], focal: Float[Array, "entry action lane"]
    ) -> Float[Array, "reward lane"]:
        """Return a strategy's mean rewards, given the rows of `_rows_against`."""
        arithmetic, strategy = self.arithmetic, self.arithmetic.from_chances(focal)
        if self.method:
            rows = mix_focal(rows, strategy, arithmetic, self.node_entries)
            successors = jnp.array(self.successors, jnp.int32)
            averages = sparse.averages(rows, successors, rounds, arithmetic, self.method)
        else:
            averages = averages_of_focal(rows, strategy, arithmetic, self.node_entries)
        means: Array = limits(averages)
        return materialise(means[:, 0])


@dataclass(frozen=True)
class BoundedMatches(SolvedMatches):
    """Bounds each mutant's payoffs by `sparse.long_run_range`, and solves only the candidate's.

    The bounds are close only if play soon forgets its past, as that of probabilistic mutants does.
    For uniform reactive-three mutants, the steps are then 1.8 times as fast. In a limit, the bounds
    come from the chain without its rare events, for which the limit's distribution is stationary.
    """

    steps: int = 0

    def against_resident(
        self, tables: ChainRows[Array], mutants: Players, resident: Players
    ) -> Float[Array, "2 ahead lane"]:
        rows = self._without_other_rewards(tables.rows)
        if isinstance(rows, LeadingTerm):
            rows = jnp.where(rows.order == 0, rows.coefficient, 0)
        floats, successors = FloatArithmetic(), jnp.array(self.successors, jnp.int32)
        against = mix_opponent(rows, resident.probabilities, floats, self.node_entries)

        def bound(mutant: Float[Array, "entry action lane"]) -> Float[Array, "2 lane"]:
            pair = mix_focal(against, mutant, floats, self.node_entries)
            low, high = sparse.long_run_range(pair, successors, self.steps)
            return jnp.stack([high[0], low[1]])

        return jnp.swapaxes(jax.lax.map(bound, jnp.moveaxis(mutants.probabilities, 2, 0)), 0, 1)

    def of_candidate(
        self,
        tables: ChainRows[Array],
        candidate: Players,
        resident: Players,
        payoffs: Float[Array, "2 lane"],
    ) -> tuple[Float[Array, "2 lane"], Float[Array, "reward lane"]]:
        def play(opponent: Players) -> Float[Array, "reward lane"]:
            rows = self._rows_against(tables.rows, opponent)
            return self._mean_rewards(rows, tables.rounds, candidate.probabilities)

        opponents = jax.tree.map(lambda *x: jnp.stack(x), resident, candidate)
        meeting, self_play = jax.lax.map(play, opponents)  # a loop, to compile the solver once
        return meeting[:PAYOFF_REWARDS], self_play


class PairAverages(NamedTuple, Generic[_Array]):
    """The tables of `TabulatedMatches`. The payoff is a sum of terms, as `expansion` writes it."""

    coefficients: Float[_Array, "table term strategy strategy"]
    """Each pair's average of each term's coefficient. Points with the same chains share a table."""
    table: Int[_Array, " lane"]
    term_values: Float[_Array, "term lane"]
    self_play: Float[_Array, "point reward strategy"]
    point: Int[_Array, " lane"]


@dataclass(frozen=True)
class TabulatedMatches:
    """Looks each pair up by its indices in the list."""

    def against_resident(
        self, tables: PairAverages[Array], mutants: Players, resident: Players
    ) -> Float[Array, "2 ahead lane"]:
        pair = jnp.stack(jnp.broadcast_arrays(mutants.list_index, resident.list_index[None]))
        coefficients = tables.coefficients.at[tables.table[None, None], :, pair, pair[::-1]]
        by_term = jnp.moveaxis(coefficients.get(mode="promise_in_bounds"), -1, 0)
        terms = zip(by_term, tables.term_values[:, None, None], strict=True)
        return materialise(sum((x * value for x, value in terms), jnp.zeros(pair.shape)))

    def of_candidate(
        self,
        tables: PairAverages[Array],
        candidate: Players,
        resident: Players,
        payoffs: Float[Array, "2 lane"],
    ) -> tuple[Float[Array, "2 lane"], Float[Array, "reward lane"]]:
        rewards = tables.self_play.at[tables.point, :, candidate.list_index]
        return payoffs, materialise(rewards.get(mode="promise_in_bounds").T)
