"""Within kernels: long-run averages of probabilistic strategies, which mix the rows of a table.

The opponent's chances go in first, so that many strategies can meet one opponent at little cost.
A table or a strategy that all lanes share has a lane axis of length one.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from sweep.kernels import Kernel, stored
from sweep.model.markov.arithmetic import Arithmetic, Number
from sweep.model.markov.elimination import Wiring, averages, each, eliminated

_UNROLLED_NODES = 20


def facing(table: Number, opponent: Number, kind: Arithmetic[Number], wiring: Wiring) -> Number:
    """Rows (node, own action, column, lane).

    table:    (node, own action, opponent's action, column, lane)
    opponent: (digit, action, lane), chances.
    """
    chances = each(_at_nodes(opponent, wiring.opponent_sees), lambda x: x[:, None, :, None])
    return _mixed(table, chances, kind, wiring.actions)


def against(rows: Number, focal: Number, kind: Arithmetic[Number], wiring: Wiring) -> Number:
    """Averages (reward, 1, lane), from `facing` and the focal strategy's chances."""
    nodes = len(wiring.focal_sees)
    chances = each(_at_nodes(focal, wiring.focal_sees), lambda x: x[:, :, None])
    mixed = _mixed(rows, chances, kind, wiring.actions)
    run = 1 + (nodes - 1) // _UNROLLED_NODES
    return averages(eliminated(mixed, nodes - 1, nodes, kind, run), kind)


def _at_nodes(chances: Number, sees: tuple[int, ...]) -> Number:
    def spread(x: Array) -> Array:
        return x if sees == tuple(range(len(x))) else stored(x[jnp.array(sees)])

    return each(chances, spread)


def _mixed(rows: Number, chances: Number, kind: Arithmetic[Number], actions: int) -> Number:
    """Weigh and add along the axis before the columns."""

    def term(action: int) -> Number:
        return kind.times(*(each(part, lambda x: x[..., action, :, :]) for part in (chances, rows)))

    return stored(reduce(kind.plus, map(term, range(actions))))


def _mixed_run(
    table: Number, focal: Number, opponent: Number, *, kind: Arithmetic[Number], wiring: Wiring
) -> Number:
    shared = each(table, lambda x: x[..., None])
    return against(facing(shared, opponent, kind, wiring), focal, kind, wiring)


mixed_run = Kernel(_mixed_run, static=("kind", "wiring"))
