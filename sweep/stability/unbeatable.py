"""A proof that no opponent at all outscores a strategy, which spares solving any pair.

Let i be the environment and the state of the strategy's memory, and b the action that the opponent
intends. Let d(i, b) be the strategy's expected lead in that round, and P(j | i, b) the chance that
j follows. Suppose that some potential h <= 0 satisfies

    d(i, b) + sum over j of P(j | i, b) h[j] >= h[i]    for all i and b.

Averaging this over any pair's stationary distribution cancels h, and leaves a mean lead of at least
0. That serves a limit too, whose distribution is stationary for the chain at t = 0. Over a fixed
length, the sum telescopes to at least h[start], so it takes h[start] = 0.

The candidate for h is the least total lead to which an opponent can hold the strategy if it may
stop at any time. Policy iteration finds it, in fractions. Its equations become singular if the
opponent can gain for ever.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from sweep.algebra.rationals import to_fmpq
from sweep.model import graph
from sweep.model.game.table import CoefficientTable, integer_rows
from sweep.model.play import Play, SpecialValue
from sweep.model.product import Product, product_of
from sweep.model.strategies.history import HistoryMemory

_MOST_NODES = 256  # since each step solves dense equations
_AT_THE_LIMIT = (0, 0, 0)


class _Reply(NamedTuple):
    """What follows if the opponent intends one action at one node."""

    lead: fmpq
    """d(i, b), times a positive factor that is the same for all."""
    chances: dict[int, fmpq]
    """P(j | i, b), for each j that can follow."""

    def value(self, potential: dict[int, fmpq]) -> fmpq:
        return sum((p * potential[after] for after, p in self.chances.items()), self.lead)


def is_proven_unbeatable(play: Play, stage_payoffs: CoefficientTable, strategy: int) -> bool:
    """Return whether the proof succeeds. Neither the play nor the payoffs may have parameters."""
    memory = play.strategies.memory_of(strategy)
    anyone = HistoryMemory(memory.rules, "unconditional")
    product = product_of(memory, anyone, play.strategies.remember)
    if product.node_count > _MOST_NODES:
        return False
    replies = _replies(play, stage_payoffs, strategy, product)
    potential = dict.fromkeys(replies, fmpq(0))
    policy: dict[int, _Reply] = {}  # At any other node, the opponent stops.
    while True:
        best = {i: min(each, key=lambda x: x.value(potential)) for i, each in replies.items()}
        better = {i: reply for i, reply in best.items() if reply.value(potential) < potential[i]}
        if not better:
            return not play.fixed_length or potential[0] == 0
        policy |= better
        rows = [
            [int(i == j) - reply.chances.get(j, 0) for j in policy] for i, reply in policy.items()
        ]
        try:
            totals = fmpq_mat(rows).solve(fmpq_mat([[reply.lead] for reply in policy.values()]))
        except ZeroDivisionError:
            return False
        potential |= zip(policy, totals.entries(), strict=True)


def _replies(
    play: Play, stage_payoffs: CoefficientTable, index: int, product: Product
) -> dict[int, list[_Reply]]:
    """Return what each of the opponent's actions leads to, at each node that matters."""
    game, round_, strategy = play.game, play.round, play.strategies.strategy(index)
    paid = integer_rows(stage_payoffs)[0].reshape(game.environment_count, -1, 1)
    own = paid[:, np.array(game.outcome)]
    leads = round_.expected(own - own.swapaxes(1, 2), _AT_THE_LIMIT)[..., 0]
    weights, total = round_.weights(_AT_THE_LIMIT), int(round_.total(_AT_THE_LIMIT))
    chances = [[to_fmpq(p) for p in entry] for entry in strategy.chances]

    def reply(node: int, action: int) -> _Reply:
        environment = product.environment[node]
        lead, following = fmpq(0), dict[int, fmpq]()
        for a, p in enumerate(chances[product.focal_entry[node]]):
            lead += p * int(leads[environment, a, action])
            outcomes = zip(product.successors[node], weights[environment, a, action], strict=False)
            for after, weight in outcomes:
                if p and weight:
                    following[after] = following.get(after, 0) + p * int(weight) / total
        return _Reply(lead, following)

    nodes = range(product.node_count)
    replies = {node: [reply(node, b) for b in range(len(game.actions))] for node in nodes}
    if play.is_endless and play.epsilon is not SpecialValue.NONE:
        return replies
    reached = graph.reachable([0], lambda i: [j for each in replies[i] for j in each.chances])
    return {node: replies[node] for node in reached}
