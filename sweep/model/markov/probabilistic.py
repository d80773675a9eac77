"""Within kernels: long-run averages of probabilistic strategies, which mix the rows of a table.

The opponent's chances go in first, so that many strategies can meet one opponent at little cost.
A table or a strategy that all lanes share has a lane axis of length one.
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

_UNROLLED_NODES = 20


def mix_opponent(
    table: Number, opponent: Number, kind: Arithmetic[Number], node_entries: NodeEntries
) -> Number:
    """Rows (node, own action, column, lane).

    table:    (node, own action, opponent's action, column, lane)
    opponent: (digit, action, lane), chances.
    """
    chances = map_arrays(_at_nodes(opponent, node_entries.opponent), lambda x: x[:, None, :, None])
    return _mixed(table, chances, kind, node_entries.actions)


def averages_of_focal(
    rows: Number, focal: Number, kind: Arithmetic[Number], node_entries: NodeEntries
) -> Number:
    """Averages (reward, 1, lane), from `facing` and the focal strategy's chances."""
    nodes = len(node_entries.focal)
    chances = map_arrays(_at_nodes(focal, node_entries.focal), lambda x: x[:, :, None])
    mixed = _mixed(rows, chances, kind, node_entries.actions)
    run = 1 + (nodes - 1) // _UNROLLED_NODES
    return averages_of_last_row(eliminate_nodes(mixed, nodes - 1, nodes, kind, run), kind)


def _at_nodes(chances: Number, sees: tuple[int, ...]) -> Number:
    def spread(x: Array) -> Array:
        return x if sees == tuple(range(len(x))) else materialise(x[jnp.array(sees)])

    return map_arrays(chances, spread)


def _mixed(rows: Number, chances: Number, kind: Arithmetic[Number], actions: int) -> Number:
    """Weigh and add along the axis before the columns."""

    def term(action: int) -> Number:
        return kind.times(
            *(map_arrays(part, lambda x: x[..., action, :, :]) for part in (chances, rows))
        )

    return materialise(reduce(kind.plus, map(term, range(actions))))


def _mixed_run(
    table: Number,
    focal: Number,
    opponent: Number,
    *,
    kind: Arithmetic[Number],
    node_entries: NodeEntries,
) -> Number:
    shared = map_arrays(table, lambda x: x[..., None])
    return averages_of_focal(
        mix_opponent(shared, opponent, kind, node_entries), focal, kind, node_entries
    )


probabilistic_averages = Kernel(_mixed_run, static=("kind", "node_entries"))
