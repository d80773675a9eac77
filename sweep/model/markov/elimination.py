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
from sweep.kernels import Kernel, stored
from sweep.model.markov.arithmetic import Arithmetic, Number


class Wiring(NamedTuple):
    """Which action of each strategy applies at each node, with the nodes in elimination order."""

    focal_sees: tuple[int, ...]
    opponent_sees: tuple[int, ...]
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
    wiring: Wiring,
) -> Number:
    """Averages (reward, completion of the prefix, lane).

    table:    (node, focal action, opponent's action, column), every row that can occur.
    prefix:   (digit, lane), the focal strategy's first actions, or all of them.
    opponent: (digit, lane).
    """
    nodes, actions = len(wiring.focal_sees), wiring.actions
    fixed = sum(digit < len(prefix) for digit in wiring.focal_sees)

    # One row for each node that the prefix settles, and one per action for each of the others.
    owner = np.r_[:fixed, np.repeat(np.arange(fixed, nodes), actions)].astype(np.int32)
    options = np.tile(np.arange(actions, dtype=np.int32), nodes - fixed)
    own = jnp.concatenate(
        [
            prefix[np.array(wiring.focal_sees[:fixed], np.int32)],
            jnp.broadcast_to(options[:, None], (len(options), opponent.shape[1])),
        ]
    )
    entry = (owner[:, None] * actions + own) * actions
    entry += opponent[np.array(wiring.opponent_sees)[owner]]
    rows = _each(table, lambda x: x.reshape(-1, x.shape[-1])[entry].swapaxes(1, 2))
    rows = _eliminated(rows, min(fixed, nodes - 1), nodes, kind)
    if fixed < nodes:
        rows = _tree(rows, kind, wiring.focal_sees[fixed:], actions)
    return _averages(rows, kind)


def _mixed_run(
    table: Number, focal: Number, opponent: Number, *, kind: Arithmetic[Number], wiring: Wiring
) -> Number:
    """Averages (reward, 1, lane) for probabilistic strategies, given as (digit, action, lane)."""
    nodes, actions = len(wiring.focal_sees), wiring.actions
    own = _each(focal, lambda x: x[np.array(wiring.focal_sees)])
    other = _each(opponent, lambda x: x[np.array(wiring.opponent_sees)])

    def term(pair: Array | int) -> Number:
        a, b = pair // actions, pair % actions
        chance = kind.times(_each(own, lambda x: x[:, a]), _each(other, lambda x: x[:, b]))
        row = _each(table, lambda x: x[:, a, b][:, :, None])
        return kind.times(_each(chance, lambda x: x[:, None]), row)

    rows = jax.lax.fori_loop(1, actions**2, lambda n, rows: kind.plus(rows, term(n)), term(0))
    return _averages(_eliminated(rows, nodes - 1, nodes, kind), kind)


def _eliminated(rows: Number, steps: int, nodes: int, kind: Arithmetic[Number]) -> Number:
    """What is left of rows (row, column, lane) after the first `steps` nodes."""

    # A loop compiles far faster than its unrolled form. Spent rows and columns ride along unused.
    def eliminate(node: Array, rows: Number) -> Number:
        pivot = _each(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 0))
        inflow = _each(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1, 1))
        pivot, inflow = stored((pivot, inflow))
        return kind.fold(rows, inflow, pivot, stored(kind.total(pivot, jnp.arange(nodes) > node)))

    if steps:
        rows = jax.lax.fori_loop(0, steps, eliminate, rows)
    return _each(rows, lambda x: x[steps:, steps:])


def _averages(rows: Number, kind: Arithmetic[Number]) -> Number:
    return _each(kind.finish(_each(rows, lambda x: x[:, 1:])), lambda x: x.swapaxes(0, 1))


def _tree(rows: Number, kind: Arithmetic[Number], sees: tuple[int, ...], actions: int) -> Number:
    """The last node's row for every completion, from rows (node and action, column, lane)."""
    # Axes: (branch so far, action, column, lane). Once a digit has branched, its nodes' rows hold
    # different actions in different branches, and their action axis has length one.
    by_node = [
        _each(rows, lambda x, n=n: x[None, n * actions : (n + 1) * actions])  # type: ignore[misc]
        for n in range(len(sees))
    ]
    for node, digit in enumerate(sees):
        branches = node == 0 or sees[node - 1] != digit
        # Insert the axis of the new branch: the digit's own rows vary along it, and no other.
        by_node = [
            _each(row, _as_branch if branches and seen == digit else _across_branches)
            for row, seen in zip(by_node, sees[node:], strict=True)
        ]
        pivot, *others = by_node
        if not others:
            break
        outflow = stored(kind.total(pivot, np.arange(len(by_node)) > 0))
        onward = _each(pivot, _other_columns)
        folded = (
            kind.fold(_each(row, _other_columns), _each(row, _first_column), onward, outflow)
            for row in others
        )
        by_node = [_each(row, lambda x: x.reshape(-1, *x.shape[2:])) for row in folded]
        if len(by_node) > 1:  # the last row is the largest, and is better fused into the result
            by_node = stored(by_node)
    return _each(pivot, lambda x: x.reshape(-1, *x.shape[3:]))


def _each(number: Number, change: Callable[[Array], Array]) -> Number:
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


long_run = Kernel(_long_run, static=("kind", "wiring"))
mixed_run = Kernel(_mixed_run, static=("kind", "wiring"))
