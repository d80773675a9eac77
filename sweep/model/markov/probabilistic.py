"""Within kernels: long-run averages of pairs of probabilistic strategies.

If the focal player intends action a with probability p[a] at a node, and its opponent b with
probability q[b], the node's row is the sum of p[a] q[b] table[node, a, b]. The chain is then solved
as in `elimination`. The sum over b comes first, so that many strategies can share it when they meet
one opponent. A table or a strategy that all lanes share has a lane axis of length one.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from sweep.kernels import Kernel, materialise
from sweep.model.markov.arithmetic import Arithmetic, Number
from sweep.model.markov.elimination import (
    NodeEntries,
    averages_of_last_row,
    eliminate_nodes,
    map_arrays,
)

_MOST_LOOPS = 20
"""Compiling takes longer with each loop of the elimination, so a large chain has longer ones."""


def mix_opponent(
    table: Number, opponent: Number, arithmetic: Arithmetic[Number], node_entries: NodeEntries
) -> Number:
    """Average over the opponent's action, which gives rows (node, focal action, column, lane).

    `table` is (node, focal action, opponent's action, column, lane), and `opponent` holds the
    probabilities (entry, action, lane).
    """
    at_nodes = _at_nodes(opponent, node_entries.opponent)
    probabilities = map_arrays(at_nodes, lambda x: x[:, None, :, None])
    return _sum_over_actions(table, probabilities, arithmetic, node_entries.actions)


def mix_focal(
    rows: Number, focal: Number, arithmetic: Arithmetic[Number], node_entries: NodeEntries
) -> Number:
    """Average the rows of `mix_opponent` over the focal action, giving (node, column, lane)."""
    probabilities = map_arrays(_at_nodes(focal, node_entries.focal), lambda x: x[:, :, None])
    return _sum_over_actions(rows, probabilities, arithmetic, node_entries.actions)


def averages_of_focal(
    rows: Number, focal: Number, arithmetic: Arithmetic[Number], node_entries: NodeEntries
) -> Number:
    """Return the averages (reward, 1, lane) of a focal strategy against an opponent.

    `rows` come from `mix_opponent`, and `focal` holds the probabilities (entry, action, lane).
    """
    nodes = len(node_entries.focal)
    rows = mix_focal(rows, focal, arithmetic, node_entries)
    steps_per_loop = 1 + (nodes - 1) // _MOST_LOOPS
    last_row = eliminate_nodes(rows, nodes - 1, nodes, arithmetic, steps_per_loop)
    return averages_of_last_row(last_row, arithmetic)


def _at_nodes(probabilities: Number, entries: tuple[int, ...]) -> Number:
    """Turn probabilities (entry, action, lane) into (node, action, lane)."""

    def select(x: Array) -> Array:
        return x if entries == tuple(range(len(x))) else materialise(x[jnp.array(entries)])

    return map_arrays(probabilities, select)


def _sum_over_actions(
    rows: Number, probabilities: Number, arithmetic: Arithmetic[Number], actions: int
) -> Number:
    """Return the sum of probabilities * rows over the axis before the columns."""

    def term(action: int) -> Number:
        probability = map_arrays(probabilities, lambda x: x[..., action, :, :])
        return arithmetic.times(probability, map_arrays(rows, lambda x: x[..., action, :, :]))

    return materialise(reduce(arithmetic.plus, map(term, range(actions))))


def _probabilistic_averages(
    table: Number,
    focal: Number,
    opponent: Number,
    *,
    arithmetic: Arithmetic[Number],
    node_entries: NodeEntries,
) -> Number:
    """Return the averages (reward, 1, lane) of one pair in each lane, from a table for them all."""
    shared = map_arrays(table, lambda x: x[..., None])
    rows = mix_opponent(shared, opponent, arithmetic, node_entries)
    return averages_of_focal(rows, focal, arithmetic, node_entries)


probabilistic_averages = Kernel(_probabilistic_averages, static=("arithmetic", "node_entries"))
