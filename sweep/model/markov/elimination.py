"""Within kernels: long-run averages by Grassmann-Taksar-Heyman (GTH) elimination.

Each node i has a row: its transition weights W[i, j], then the rewards earned on the way, and last
the time spent. Eliminating node k reroutes whatever went to k on to where k leads:

    row[i] += W[i, k] * row[k] / outflow,    outflow = sum over the remaining j != k of W[k, j].

What remains is the chain watched only while it is at the other nodes, which has the same long-run
reward per time. Once a single node is left, its row describes one return to that node, and the
average is reward / time. Taking the outflow as a sum, and not as 1 - W[k, k], means that nothing is
ever subtracted, so the result keeps its relative accuracy however rare the errors are. The last
node must be one that every other leads to, or an outflow would be 0.

A row depends on just one entry of the focal strategy, so nodes are eliminated in the order of their
entries. Focal strategies that begin with the same actions then share those steps, and all the
strategies of a class form a tree, with a branch for each action at each entry.

Arrays end in (column, lane). A lane is one opponent and the first actions of a focal strategy.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Int
from sweep.kernels import Kernel, materialise
from sweep.model.markov.arithmetic import Arithmetic, Number


class NodeEntries(NamedTuple):
    """Which entry of each player's strategy applies at each node, in the order of elimination."""

    focal: tuple[int, ...]
    opponent: tuple[int, ...]
    actions: int
    """How many actions the game has."""


def _pure_averages(
    table: Number,
    prefix: Int[Array, "prefix_entry lane"],
    opponent: Int[Array, "entry lane"],
    *,
    arithmetic: Arithmetic[Number],
    node_entries: NodeEntries,
) -> Number:
    """Return the averages (reward, focal strategy, lane) of pairs of pure strategies.

    `table` (node, focal action, opponent's action, column) holds every row that can occur. `prefix`
    holds the focal strategy's first actions, and the result has every strategy that begins so, in
    the order of their indices. If the prefix gives all the actions, there is one.
    """
    nodes, actions = len(node_entries.focal), node_entries.actions
    prefix_nodes = sum(entry < len(prefix) for entry in node_entries.focal)
    # A node whose action the prefix gives has one row. Any other has a row for each action.
    branching_nodes = np.repeat(np.arange(prefix_nodes, nodes), actions)
    node_of_row = np.r_[:prefix_nodes, branching_nodes].astype(np.int32)
    every_action = np.tile(np.arange(actions, dtype=np.int32), nodes - prefix_nodes)
    focal_action = jnp.concatenate(
        [
            prefix[np.array(node_entries.focal[:prefix_nodes], np.int32)],
            jnp.broadcast_to(every_action[:, None], (len(every_action), opponent.shape[1])),
        ]
    )
    table_row = (node_of_row[:, None] * actions + focal_action) * actions
    table_row += opponent[np.array(node_entries.opponent)[node_of_row]]
    rows = map_arrays(table, lambda x: x.reshape(-1, x.shape[-1])[table_row].swapaxes(1, 2))

    steps = min(prefix_nodes, nodes - 1)
    rows = eliminate_nodes(rows, steps, nodes, arithmetic, steps_per_loop=nodes)
    if prefix_nodes < nodes:
        rows = _eliminate_as_tree(rows, arithmetic, node_entries.focal[prefix_nodes:], actions)
    return averages_of_last_row(rows, arithmetic)


def eliminate_nodes(
    rows: Number, steps: int, nodes: int, arithmetic: Arithmetic[Number], steps_per_loop: int
) -> Number:
    """Eliminate the first `steps` of the `nodes` nodes from rows (row, column, lane).

    A compiled loop has one shape, so within it the rows and columns of eliminated nodes are carried
    along unused. Long loops therefore compile far faster, and short ones do less work.
    """

    def eliminate(node: Array | int, rows: Number) -> Number:
        pivot = map_arrays(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 0))
        inflow = map_arrays(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 1))
        if not isinstance(node, int):
            pivot, inflow = materialise((pivot, inflow))
        outflow = materialise(arithmetic.row_sum(pivot, np.arange(nodes) > node))
        return arithmetic.reroute(rows, inflow, pivot, outflow)

    if steps == 0:
        return rows
    count = min(steps_per_loop, steps)
    rows = eliminate(0, rows) if count == 1 else jax.lax.fori_loop(0, count, eliminate, rows)
    rows = map_arrays(rows, lambda x: x[count:, count:])
    if count == steps:
        return rows
    return eliminate_nodes(
        materialise(rows), steps - count, nodes - count, arithmetic, steps_per_loop
    )


def averages_of_last_row(rows: Number, arithmetic: Arithmetic[Number]) -> Number:
    """Turn the last node's rows (strategy, column, lane) into averages (reward, strategy, lane)."""
    rewards_and_time = map_arrays(rows, lambda x: x[:, 1:])
    return map_arrays(arithmetic.reward_per_time(rewards_and_time), lambda x: x.swapaxes(0, 1))


def _eliminate_as_tree(
    rows: Number, arithmetic: Arithmetic[Number], entries: tuple[int, ...], actions: int
) -> Number:
    """Return the last node's row (strategy, column, lane) for each choice of the later actions.

    `rows` (node and action, column, lane) has each remaining node's row for each action, and
    `entries` the focal player's entry at each of those nodes.
    """

    def rows_of_node(n: int) -> Number:
        return map_arrays(rows, lambda x: x[None, n * actions : (n + 1) * actions])

    # The axes are (branch so far, action, column, lane). Once an entry has branched, its nodes hold
    # different actions in different branches, and their action axis has length one.
    remaining = [rows_of_node(n) for n in range(len(entries))]
    for node, entry in enumerate(entries):
        is_new_entry = node == 0 or entries[node - 1] != entry
        # Insert an axis for the new branches. Only the rows of this entry's nodes vary along it.
        remaining = [
            map_arrays(
                row, _action_as_branch if is_new_entry and own == entry else _in_every_branch
            )
            for row, own in zip(remaining, entries[node:], strict=True)
        ]
        pivot, *others = remaining
        if not others:
            break
        outflow = materialise(arithmetic.row_sum(pivot, np.arange(len(remaining)) > 0))
        pivot = map_arrays(pivot, _other_columns)
        remaining = []
        for row in others:
            kept, inflow = map_arrays(row, _other_columns), map_arrays(row, _first_column)
            rerouted = arithmetic.reroute(kept, inflow, pivot, outflow)
            remaining.append(map_arrays(rerouted, lambda x: x.reshape(-1, *x.shape[2:])))
        if len(remaining) > 1:  # the last row is the largest, and is better fused into the result
            remaining = materialise(remaining)
    return map_arrays(pivot, lambda x: x.reshape(-1, *x.shape[3:]))


def map_arrays(number: Number, change: Callable[[Array], Array]) -> Number:
    """Reshape or slice every array that makes up a number, such as both parts of a leading term."""
    changed: Number = jax.tree.map(change, number)
    return changed


def _action_as_branch(x: Array) -> Array:
    return x[:, :, None]


def _in_every_branch(x: Array) -> Array:
    return x[:, None]


def _first_column(x: Array) -> Array:
    return x[..., :1, :]


def _other_columns(x: Array) -> Array:
    return x[..., 1:, :]


pure_averages = Kernel(_pure_averages, static=("arithmetic", "node_entries"))
