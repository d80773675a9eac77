"""Within kernels: averages of chains whose graph is data, so that one kernel serves many products.

A row (node, column, lane) holds the probability of each outcome, then the rewards, and last the
time. `successors` gives the node after each outcome, and all lanes share it. No method subtracts.

**The long run.** A few nodes, a feedback set, meet every cycle. The others are taken in an order in
which each leads only to earlier ones or into the set. Each is replaced by where it first enters the
set, with what is earned on the way. That leaves a dense chain on the set, which `elimination`
solves. Of the 64 nodes of three remembered rounds, 24 are left.

**A fixed length.** The expected sum of the rewards r in k rounds is V(k), with

    V(k + 1) = r + P V(k)    and    V(j + k) = V(j) + P^j V(k).

A short game takes the first form, one step at a time. A long one takes the second, and doubles j.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Int
from sweep.kernels import Kernel, materialise
from sweep.model.markov.arithmetic import Arithmetic, FloatArithmetic, Number
from sweep.model.markov.elimination import (
    NodeEntries,
    averages_of_last_row,
    eliminate_nodes,
    map_arrays,
)
from sweep.model.markov.probabilistic import mix_focal, mix_opponent

_ELIMINATION_LOOPS = 3
_MOST_UNROLLED_OUTCOMES = 40  # The 256 of a game with 16 actions would take minutes to compile.
_MOST_NODES_MULTIPLIED_BY_HAND = 16  # above which a library's matrix product is faster

_Successors = Int[Array, "node outcome"]


class Method(NamedTuple):
    """How a chain is solved. A kernel is compiled for each."""

    feedback_nodes: int = 0
    """For a long run, how many of the last nodes are the feedback set. It is 0 for a length."""
    doubles: bool = False
    """For a fixed length, whether it is reached by doubling."""
    levels: tuple[int, ...] = ()
    """If given, the other nodes come in groups of these sizes, and none leads into its own group.
    Each group is then replaced at once, and not node by node."""


def averages(
    rows: Number,
    successors: _Successors,
    rounds: Int[Array, ""],
    arithmetic: Arithmetic[Number],
    method: Method,
) -> Number:
    """Return the averages (reward, 1, lane). Only a fixed length reads `rounds`."""
    if method.feedback_nodes:
        return _long_run(rows, successors, arithmetic, method)
    add_up = _sum_by_doubling if method.doubles else _sum_by_steps
    sums = map_arrays(rows, lambda x: add_up(x, successors, rounds)[:1])
    return map_arrays(arithmetic.reward_per_time(sums), lambda x: x.swapaxes(0, 1))


def long_run_range(
    rows: Float[Array, "node column lane"], successors: _Successors, steps: int
) -> Float[Array, "2 reward lane"]:
    """Return a lower and an upper bound on each long-run average, apart from rounding.

    A stationary distribution w has w r = w P^k r. So the average lies between the least and the
    greatest element of P^k r, which close in on it as fast as the chain forgets where it began.
    """
    expected = rows[:, successors.shape[1] : -1]
    for _ in range(steps):  # A compiled loop would copy its result at each step.
        expected = materialise(_step(jnp.zeros_like(expected), rows, successors, expected))
    return jnp.stack([expected.min(0), expected.max(0)])


def _step(
    earned: Float[Array, "node value lane"],
    rows: Float[Array, "node column lane"],
    successors: _Successors,
    values: Float[Array, "node value lane"],
) -> Float[Array, "node value lane"]:
    """Return earned + P values."""
    following = partial(_gather, values, successors)
    return _add_outcomes(earned, rows, following, successors.shape[1], FloatArithmetic())


def _add_outcomes(
    total: Number,
    rows: Number,
    following: Callable[[Array | int], Number],
    outcomes: int,
    arithmetic: Arithmetic[Number],
) -> Number:
    """Add to a total each outcome's probability in the rows, times what follows that outcome."""

    def add(outcome: Array | int, total: Number) -> Number:
        chance = map_arrays(rows, lambda x: jax.lax.dynamic_slice_in_dim(x, outcome, 1, 1))
        return arithmetic.plus(total, arithmetic.times(chance, following(outcome)))

    if outcomes <= _MOST_UNROLLED_OUTCOMES:
        return reduce(lambda total, outcome: add(outcome, total), range(outcomes), total)
    summed: Number = jax.lax.fori_loop(0, outcomes, add, total)
    return summed


def _long_run(
    rows: Number, successors: _Successors, arithmetic: Arithmetic[Number], method: Method
) -> Number:
    (nodes, outcomes), size = successors.shape, method.feedback_nodes
    others = nodes - size
    _, columns, lanes = jax.tree.leaves(rows)[0].shape
    shape = nodes, size + columns - outcomes, lanes
    # For each node: where it enters the feedback set, and the rewards and the time until then.
    is_itself = np.eye(*shape[:2], -others)
    entering = map_arrays(
        arithmetic.from_chances(jnp.asarray(is_itself[..., None])),
        lambda x: jnp.broadcast_to(x, shape),
    )
    nowhere = arithmetic.from_chances(jnp.zeros(()))

    def after_one_round(own: Number, following: Callable[[Array | int], Number]) -> Number:
        """Return the rows that follow from some nodes' own rows and those of their successors."""
        earned = jax.tree.map(
            lambda x, zero: jax.lax.pad(
                x[:, outcomes:], zero, [(0, 0, 0), (size, 0, 0), (0, 0, 0)]
            ),
            own,
            nowhere,
        )
        return _add_outcomes(earned, own, following, outcomes, arithmetic)

    def row_of(table: Number, node: Array) -> Number:
        return map_arrays(table, lambda x: jax.lax.dynamic_slice_in_dim(x, node, 1))

    def with_rows(entering: Number, new: Number, first: Array | int) -> Number:
        update = partial(jax.lax.dynamic_update_slice_in_dim, start_index=first, axis=0)
        updated: Number = jax.tree.map(update, entering, materialise(new))
        return updated

    def replace_node(node: Array, entering: Number) -> Number:
        after = successors[node]
        row = after_one_round(row_of(rows, node), lambda n: row_of(entering, after[n]))
        return with_rows(entering, row, node)

    def rows_of_group(entering: Number, first: int, end: int) -> Number:
        following = partial(_gather, entering, successors[first:end])
        return after_one_round(map_arrays(rows, lambda x: x[first:end]), following)

    for first, end in pairwise(accumulate(method.levels, initial=0)):
        entering = with_rows(entering, rows_of_group(entering, first, end), first)
    if not method.levels:
        entering = jax.lax.fori_loop(0, others, replace_node, entering)
    dense = materialise(rows_of_group(entering, others, nodes))
    steps_per_loop = max(2, -(-size // _ELIMINATION_LOOPS))
    last_row = eliminate_nodes(dense, size - 1, size, arithmetic, steps_per_loop)
    return averages_of_last_row(last_row, arithmetic)


def _gather(table: Number, successors: _Successors, outcome: Array | int) -> Number:
    """Return the table's row for each node's successor after an outcome."""
    nodes = successors[:, outcome]
    return map_arrays(
        table, lambda x: x.at[nodes].get(mode="promise_in_bounds", wrap_negative_indices=False)
    )


def _sum_by_steps(
    rows: Float[Array, "node column lane"], successors: _Successors, rounds: Int[Array, ""]
) -> Float[Array, "node sum lane"]:
    outcomes = successors.shape[1]

    def step(_: Array, sums: Array) -> Array:
        return _step(rows[:, outcomes:], rows, successors, sums)

    sums: Array = jax.lax.fori_loop(1, rounds, step, rows[:, outcomes:])
    return sums


def _sum_by_doubling(
    rows: Float[Array, "node column lane"], successors: _Successors, rounds: Int[Array, ""]
) -> Float[Array, "node sum lane"]:
    """Take the bits of `rounds` from the lowest, keeping P^j, V(j), and V of the bits so far."""
    nodes, outcomes = successors.shape
    columns = rows.shape[1] - outcomes
    matrix = jnp.zeros((nodes, nodes, rows.shape[-1]))
    matrix = matrix.at[np.arange(nodes)[:, None], successors].add(rows[:, :outcomes])

    def double(loop: tuple[Array, Array]) -> tuple[Array, Array]:
        bits, state = loop
        product = _matrix_product(state[:, :nodes], state)
        sums, total = state[:, nodes:-columns], state[:, -columns:]
        total = jnp.where(bits % 2 == 1, sums + product[:, -columns:], total)
        # Rounding would make the rows' totals drift from 1, twice as far with each squaring.
        squared = product[:, :nodes] / product[:, :nodes].sum(1, keepdims=True)
        parts = [squared, sums + product[:, nodes:-columns], total]
        return bits // 2, jnp.concatenate(parts, 1)

    first = jnp.concatenate([matrix, rows[:, outcomes:], jnp.zeros_like(rows[:, outcomes:])], 1)
    _, state = jax.lax.while_loop(lambda loop: loop[0] > 0, double, (rounds, first))
    return state[:, -columns:]


def _matrix_product(
    left: Float[Array, "node node lane"], right: Float[Array, "node column lane"]
) -> Float[Array, "node column lane"]:
    if len(left) > _MOST_NODES_MULTIPLIED_BY_HAND:
        return jnp.einsum("ijl,jkl->ikl", left, right)
    return materialise(
        reduce(jnp.add, (left[:, n, None] * right[None, n] for n in range(len(left))))
    )


def _sparse_averages(
    table: Number,
    focal: Number,
    opponent: Number,
    successors: _Successors,
    rounds: Int[Array, ""],
    *,
    arithmetic: Arithmetic[Number],
    method: Method,
) -> Number:
    """Return the averages (reward, 1, lane) of one pair in each lane.

    `table` (node, a, b, column) holds every row that can occur, and `focal` and `opponent` the
    probabilities (node, action, lane) of each player's actions.
    """
    nodes, actions, _ = jax.tree.leaves(focal)[0].shape
    at_nodes = NodeEntries(tuple(range(nodes)), tuple(range(nodes)), actions)
    rows = mix_opponent(map_arrays(table, lambda x: x[..., None]), opponent, arithmetic, at_nodes)
    rows = mix_focal(rows, focal, arithmetic, at_nodes)
    return averages(rows, successors, rounds, arithmetic, method)


sparse_averages = Kernel(_sparse_averages, static=("arithmetic", "method"))
