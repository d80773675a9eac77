"""Within kernels: what mutants earn against residents and against themselves.

The chain of residents asks a `Matches` for that. `SolvedMatches` solves each pair's Markov chain
as the pair meets, which takes strategies that share one memory. `TabulatedMatches` looks the pair
up among all pairs of a list, which were solved beforehand and may have any memories.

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
from sweep.model.markov.arithmetic import Arithmetic
from sweep.model.markov.elimination import NodeEntries, map_arrays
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
        """Return each mutant's payoff against its lane's resident, and the resident's in return."""

    def self_play(self, tables: Any, players: Players) -> Float[Array, "reward lane"]:
        """Return each strategy's mean rewards against itself."""


class Rows(NamedTuple, Generic[_Array]):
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
        self, tables: Rows[Array], mutants: Players, resident: Players
    ) -> Float[Array, "2 ahead lane"]:
        transitions = len(self.successors[0] if self.method else self.node_entries.focal)

        def without_other_rewards(rows: Array) -> Array:
            kept = rows[..., : transitions + PAYOFF_REWARDS, :], rows[..., -1:, :]
            return jnp.concatenate(kept, -2)

        rows = self._rows_against(map_arrays(tables.rows, without_other_rewards), resident)
        play = partial(self._mean_rewards, rows, tables.rounds)
        if self.method:  # These chains are large, and those of one step already fill the cache.
            by_step = jax.lax.map(play, jnp.moveaxis(mutants.probabilities, 2, 0))
            return jnp.swapaxes(by_step, 0, 1)
        return jax.vmap(play, in_axes=2, out_axes=1)(mutants.probabilities)

    def self_play(self, tables: Rows[Array], players: Players) -> Float[Array, "reward lane"]:
        rows = self._rows_against(tables.rows, players)
        return self._mean_rewards(rows, tables.rounds, players.probabilities)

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

    def self_play(
        self, tables: PairAverages[Array], players: Players
    ) -> Float[Array, "reward lane"]:
        rewards = tables.self_play.at[tables.point, :, players.list_index]
        return materialise(rewards.get(mode="promise_in_bounds").T)
