"""The kernel: long-run averages by subtraction-free (Grassmann-Taksar-Heyman) elimination.

Each node has a row: its transition weights, then the rewards earned and the time spent on the way.
Eliminating a node folds its row into those that lead to it. The row of the last node then
describes one round trip, and reward over time is the long-run average.

A row depends on one action of the focal strategy, so nodes go in the order of those actions.
Strategies that begin alike then share the work, as a tree with a branch for every action.

Arrays end in (column, lane). A lane is an opponent and the first actions of a focal strategy.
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
    """Which action of each strategy applies at each node, with the nodes in elimination order."""

    focal: tuple[int, ...]
    opponent: tuple[int, ...]
    actions: int


def relative_error(nodes: int) -> float:
    """A bound on the relative error of a float average of non-negative rewards.

    With m nodes left, a step perturbs each entry by at most m + 3 roundings, and the average is a
    ratio of polynomials of degree m in the entries, with positive coefficients. The steps
    together therefore cost under (2/3)(nodes + 3)³ roundings. The rest of the allowance covers
    the inputs, and sums of up to 600 terms that callers form from the result.
    """
    return (2 * (nodes + 4) ** 3 + 1024) * 2.0**-53


def _long_run(
    table: Number,
    prefix: Int[Array, "settled lane"],
    opponent: Int[Array, "digit lane"],
    *,
    kind: Arithmetic[Number],
    node_entries: NodeEntries,
) -> Number:
    """Averages (reward, completion of the prefix, lane).

    table:    (node, focal action, opponent's action, column), every row that can occur.
    prefix:   (digit, lane), the focal strategy's first actions, or all of them.
    opponent: (digit, lane).
    """
    nodes, actions = len(node_entries.focal), node_entries.actions
    fixed = sum(digit < len(prefix) for digit in node_entries.focal)

    # One row for each node that the prefix settles, and one per action for each of the others.
    owner = np.r_[:fixed, np.repeat(np.arange(fixed, nodes), actions)].astype(np.int32)
    options = np.tile(np.arange(actions, dtype=np.int32), nodes - fixed)
    own = jnp.concatenate(
        [
            prefix[np.array(node_entries.focal[:fixed], np.int32)],
            jnp.broadcast_to(options[:, None], (len(options), opponent.shape[1])),
        ]
    )
    entry = (owner[:, None] * actions + own) * actions
    entry += opponent[np.array(node_entries.opponent)[owner]]
    rows = map_arrays(table, lambda x: x.reshape(-1, x.shape[-1])[entry].swapaxes(1, 2))
    rows = eliminate_nodes(rows, min(fixed, nodes - 1), nodes, kind, run=nodes)
    if fixed < nodes:
        rows = _tree(rows, kind, node_entries.focal[fixed:], actions)
    return averages_of_last_row(rows, kind)


def eliminate_nodes(
    rows: Number, steps: int, nodes: int, kind: Arithmetic[Number], run: int
) -> Number:
    """What is left of rows (row, column, lane) after the first `steps` nodes.

    Each `run` nodes go in a loop, in which spent rows and columns ride along unused. So long runs
    compile far faster, and short ones do less work.
    """

    def eliminate(node: Array | int, rows: Number) -> Number:
        pivot = map_arrays(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 0))
        inflow = map_arrays(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 1))
        if not isinstance(node, int):
            pivot, inflow = materialise((pivot, inflow))
        return kind.fold(
            rows, inflow, pivot, materialise(kind.total(pivot, np.arange(nodes) > node))
        )

    if not steps:
        return rows
    count = min(run, steps)
    rows = eliminate(0, rows) if count == 1 else jax.lax.fori_loop(0, count, eliminate, rows)
    rows = map_arrays(rows, lambda x: x[count:, count:])
    return eliminate_nodes(
        materialise(rows) if count < steps else rows, steps - count, nodes - count, kind, run
    )


def averages_of_last_row(rows: Number, kind: Arithmetic[Number]) -> Number:
    return map_arrays(kind.finish(map_arrays(rows, lambda x: x[:, 1:])), lambda x: x.swapaxes(0, 1))


def _tree(rows: Number, kind: Arithmetic[Number], sees: tuple[int, ...], actions: int) -> Number:
    """The last node's row for every completion, from rows (node and action, column, lane)."""
    # Axes: (branch so far, action, column, lane). Once a digit has branched, its nodes' rows hold
    # different actions in different branches, and their action axis has length one.
    by_node = [
        map_arrays(rows, lambda x, n=n: x[None, n * actions : (n + 1) * actions])  # type: ignore[misc]
        for n in range(len(sees))
    ]
    for node, digit in enumerate(sees):
        branches = node == 0 or sees[node - 1] != digit
        # Insert the axis of the new branch: the digit's own rows vary along it, and no other.
        by_node = [
            map_arrays(row, _as_branch if branches and seen == digit else _across_branches)
            for row, seen in zip(by_node, sees[node:], strict=True)
        ]
        pivot, *others = by_node
        if not others:
            break
        outflow = materialise(kind.total(pivot, np.arange(len(by_node)) > 0))
        onward = map_arrays(pivot, _other_columns)
        folded = (
            kind.fold(
                map_arrays(row, _other_columns), map_arrays(row, _first_column), onward, outflow
            )
            for row in others
        )
        by_node = [map_arrays(row, lambda x: x.reshape(-1, *x.shape[2:])) for row in folded]
        if len(by_node) > 1:  # the last row is the largest, and is better fused into the result
            by_node = materialise(by_node)
    return map_arrays(pivot, lambda x: x.reshape(-1, *x.shape[3:]))


def map_arrays(number: Number, change: Callable[[Array], Array]) -> Number:
    """Reshape or slice every array that makes up a number."""
    changed: Number = jax.tree.map(change, number)
    return changed


def _as_branch(x: Array) -> Array:
    return x[:, :, None]


def _across_branches(x: Array) -> Array:
    return x[:, None]


def _first_column(x: Array) -> Array:
    return x[..., :1, :]


def _other_columns(x: Array) -> Array:
    return x[..., 1:, :]


pure_averages = Kernel(_long_run, static=("kind", "node_entries"))
