"""One-step deviations: judging all of a resident's mutants from one exact solve.

Let the opponent be the resident r. At node s, an action a earns the expected reward R(s, a) and
leads to node s' with probability P(s, a, s'). The values h of self-play solve the Poisson equation

    payoff(r, r) + h(s) = Q(s, r(s)),   where   Q(s, a) = R(s, a) + sum of P(s, a, s') h(s').

The one-step deviation loss is what it costs to play a once at s, and like the resident afterwards:

    loss(s, a) = Q(s, r(s)) - Q(s, a).

Let a mutant m have the stationary distribution v against r. Because v is stationary, the mean of
Q(s, m(s)) under v is payoff(m, r) plus the mean of h. By the Poisson equation, the mean of
Q(s, r(s)) is payoff(r, r) plus the mean of h. The difference of the two is the identity

    payoff(r, r) - payoff(m, r) = sum over nodes s of v(s) loss(s, m(s)).

Discounted play is a chain that restarts, so the identity holds for it too.

A deviation is another action in one entry. It applies at every node with that entry's observation,
and a mutant is a set of deviations. If every pair visits every node, every v(s) is positive, so:

- A mutant ties on the first ESS condition if all its deviations have a loss of zero at all their
  nodes. These are the tied deviations.
- Any other mutant loses wherever all its non-zero losses are positive.
- If all the non-zero losses of a deviation are positive multiples of one polynomial, so is the
  margin over the neighbour that makes only this deviation. That polynomial is then itself a
  condition of the resident's region. It is always so for strategies that see the whole node.

In the limit of rare errors these statements hold for the leading terms. Each v(s) has a positive
leading coefficient, so the sum's lowest coefficient is a positive combination of the leading
coefficients of some losses. Where those are all positive they cannot cancel.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sweep.arrays import Indices, Int
from sweep.model.markov.averages import Vector, primitive
from sweep.stability.search.assumptions import deviation_losses_apply, whole_class
from sweep.stability.search.conditions import EssConditions

_BATCH = 2**14  # mutants, which bounds the memory that their shares of time take
_SAMPLE = 2**9  # mutants


class Deviation(NamedTuple):
    """An action that is not the resident's, in one entry."""

    entry: int
    action: int


class Deviations:
    """A resident's deviations with their losses, and the sets of mutants that they make up."""

    def __init__(self, conditions: EssConditions, resident: int) -> None:
        assert deviation_losses_apply(conditions.play)
        self.conditions = conditions
        self.strategies = whole_class(conditions.play)
        self.resident = resident
        self.losses = conditions.exact.deviation_losses(resident)
        """[node][action]: the leading term of the loss, or None if the loss is zero."""
        self.loss_vectors: dict[Deviation, list[Vector]] = {}
        """Each deviation's non-zero losses, with those that are positive multiples as one."""
        self._resident_actions: list[int] = self.strategies.actions(resident).tolist()
        for entry, nodes in enumerate(self.strategies.product().nodes_of_entry):
            for action in range(len(self.strategies.game.actions)):
                if action != self._resident_actions[entry]:
                    losses = {self.losses[node][action] for node in nodes}
                    vectors = {primitive(loss.coefficients) for loss in losses if loss is not None}
                    self.loss_vectors[Deviation(entry, action)] = sorted(vectors)

    @property
    def tied(self) -> list[Deviation]:
        """The deviations whose loss is zero at all their nodes."""
        return [deviation for deviation, vectors in self.loss_vectors.items() if not vectors]

    def neighbour(self, deviation: Deviation) -> int:
        """Return the mutant that makes this deviation and no other."""
        change = deviation.action - self._resident_actions[deviation.entry]
        return self.resident + change * int(self.strategies.place_values[deviation.entry])

    def mutants_making_only(self, deviations: Sequence[Deviation]) -> Int[Indices, " mutant"]:
        """Return every mutant that makes one or more of these deviations, and no other."""
        strategies = np.array([self.resident])
        for entry in range(self.strategies.memory.entry_count):
            in_entry = (deviation for deviation in deviations if deviation.entry == entry)
            changes = [self.neighbour(deviation) - self.resident for deviation in in_entry]
            strategies = (strategies[:, None] + [0, *changes]).ravel()
        return strategies[1:]  # the first is the resident

    def mutants_making_any(self, deviations: Sequence[Deviation]) -> Int[Indices, " mutant"]:
        """Return every mutant that makes at least one of these deviations."""
        if not deviations:
            return np.zeros(0, np.int64)
        others = [deviation for deviation in self.loss_vectors if deviation not in deviations]
        makes_one = np.ones(self.strategies.size, bool)
        makes_one[self.resident] = False
        makes_one[self.mutants_making_only(others)] = False
        return np.flatnonzero(makes_one)

    def batches(self, mutants: Int[Indices, " mutant"]) -> Iterator[Int[Indices, " batch"]]:
        """Split mutants into batches for the kernel. The order affects only the time.

        A long list begins with a small batch, since one invader often ends a resident's search.
        It holds a random sample, and the mutants that play one action in all entries but one.

        With it, regions are found 1.3 times as fast for the paper, and over 1.6 times as fast for
        the five-level game.
        """
        if len(mutants) > 4 * _SAMPLE:
            strategies = self.strategies
            unconditional = np.arange(len(strategies.game.actions)) * strategies.place_values.sum()
            is_early = np.isin(mutants, strategies.neighbours(unconditional))
            is_early[np.random.default_rng(0).choice(len(mutants), _SAMPLE, replace=False)] = True
            yield mutants[is_early]
            mutants = mutants[~is_early]
        for start in range(0, len(mutants), _BATCH):
            yield mutants[start : start + _BATCH]
