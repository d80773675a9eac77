"""The slow solver for discounting, environments, probabilistic strategies and Nash equilibria.

A node is the coming environment and the remembered states. A discounted payoff sums the
rounds as a geometric series of the transition matrix, with no restart.
"""

import itertools
import operator
from fractions import Fraction
from functools import cache

from flint import fmpq_poly

from tests.slow_solver import SlowSolver, exact, lowest_order

ONE, ZERO = fmpq_poly([1]), fmpq_poly([0])


class SlowPlay(SlowSolver):
    """Any kind of play, with a table `pays[environment]` of payoffs for each environment.

    `moves[environment][state]` lists the probability of each next environment. A strategy has an
    entry for each of `observations`: an action, or a tuple with each action's probability.
    """

    def __init__(
        self, game, kind, epsilon, delta=1, pays=None, moves=None, informed=True, nash=False
    ):
        super().__init__(game, "unconditional", 0 if epsilon == "none" else epsilon)
        self.epsilon = ZERO if epsilon == "none" else self.epsilon
        self.memory = {"unconditional": 0, "reactive": 1, "memory-one": 1}.get(kind, 2)
        self.sees_own_signal = kind.startswith("memory")
        self.delta, self.informed, self.nash = Fraction(delta), informed, nash
        self.pays = pays or [game.payoffs]
        self.moves = moves or [dict.fromkeys(self.states, (1,))]
        used = {each for table in self.pays for terms in table.values() for each in terms}
        self.monomials = sorted(used, key=lambda exponents: exponents[::-1])
        self.start = 0, ()
        self.nodes = self.reachable(self.start)
        if self.delta == 1:
            self.nodes = [
                each
                for each in self.nodes
                if all(each in self.reachable(other) for other in self.reachable(each))
            ]
        seen = itertools.product(
            self.states if self.sees_own_signal else game.signals, repeat=self.memory
        )
        self.written = list(itertools.product(range(len(self.pays) if informed else 1), seen))
        self.has_opening = self.memory > 0 and self.delta < 1
        occurring = {self.observation(each) for each in self.nodes}
        self.observations = [each for each in self.written if each in occurring]
        if self.has_opening:
            self.observations.insert(0, self.start)
        self.row = cache(self._round)

    def whole_class(self):
        """Make every pure strategy of the class a strategy of the job."""
        self.strategies = list(itertools.product(self.game.actions, repeat=len(self.observations)))
        return self

    @property
    def has_several_recurrent_classes(self):
        return self.delta == 1 and len(self.reachable(self.nodes[0])) < len(self.nodes)

    def next_node(self, node, state, environment):
        history = (node[1] or (state,) * self.memory) + (state,)
        return environment, history[1:]

    def reachable(self, start):
        found = [start]
        for node, state in ((each, state) for each in found for state in self.states):
            for environment, probability in enumerate(self.moves[node[0]][state]):
                if probability and (new := self.next_node(node, state, environment)) not in found:
                    found.append(new)
        return found

    def observation(self, node):
        environment, history = node
        seen = history if self.sees_own_signal else tuple(other for _, other in history)
        return environment if self.informed else 0, seen

    def spell(self, strategy):
        entries = dict(zip(self.observations, strategy, strict=True))
        then = " ".join(entries.get(observation, "-") for observation in self.written)
        return f"{strategy[0]} | {then}" if self.has_opening else then

    def played(self, entry):
        """Return pairs of an action that an entry may lead to, and a probability of that."""
        meant = (
            [(entry, 1)] if isinstance(entry, str) else zip(self.game.actions, entry, strict=True)
        )
        return [
            (a, p * exact(share))
            for action, share in meant
            for a, p in self.action_probabilities(action)
        ]

    def _round(self, node, first, second):
        """Return the probability of each next node, and the expected payoff's coefficients."""
        onward, paid = [ZERO] * len(self.nodes), [ZERO] * len(self.monomials)
        for (a, p), (b, q) in itertools.product(self.played(first), self.played(second)):
            state = self.game.shows[a, b], self.game.shows[b, a]
            for n, monomial in enumerate(self.monomials):
                paid[n] = paid[n] + p * q * exact(self.pays[node[0]][state].get(monomial, 0))
            for environment, probability in enumerate(self.moves[node[0]][state]):
                if probability:
                    n = self.nodes.index(self.next_node(node, state, environment))
                    onward[n] = onward[n] + p * q * exact(probability)
        return onward, paid

    def _payoff(self, focal, opponent):
        rows = []
        for n, node in enumerate(self.nodes):
            mirrored = node[0], tuple(state[::-1] for state in node[1])
            entries = (
                strategy[self.observations.index(self.observation(seen))]
                for strategy, seen in ((focal, node), (opponent, mirrored))
            )
            onward, paid = self.row(node, *entries)
            row = [
                int(m == n) - exact(self.delta) * probability
                for m, probability in enumerate(onward)
            ]
            if self.delta == 1:  # the first unknown is the mean, and the others are relative values
                row[0] = ONE
            weight = 1 if self.delta == 1 else 1 - self.delta
            rows.append(row[::-1] + [each * exact(weight) for each in paid])
        size, previous = len(rows), ONE
        for k in range(size):  # Bareiss, which leaves the first unknown in the last row
            usable = next(n for n in range(k, size) if rows[n][k] != 0)
            rows[k], rows[usable] = rows[usable], rows[k]
            for row in rows[k + 1 :]:
                for j in range(k + 1, len(row)):
                    row[j] = (row[j] * rows[k][k] - row[k] * rows[k][j]) // previous
            previous = rows[k][k]
        sign = 1 if previous[lowest_order([previous])] > 0 else -1
        return [sign * each for each in rows[-1][size:]], sign * previous

    def resists(self, resident, mutant, point, go_on=False):
        if self.nash:
            return self.sign(self.margin(resident, mutant), point, go_on) in (1, None)
        return super().resists(resident, mutant, point, go_on)

    def is_ess(self, resident, point, go_on=False):
        others = (each for each in self.strategies if each != resident)
        nearest_first = sorted(others, key=lambda each: sum(map(operator.ne, each, resident)))
        return all(self.resists(resident, each, point, go_on) for each in nearest_first)

    def label_indices(self, point, go_on=False):
        """Return the indices of the stable strategies, and of the efficient ones."""
        stable = [each for each in self.strategies if self.is_ess(each, point, go_on)]
        efficient = [
            x
            for x in stable
            if all(self.sign(self.difference((m, m), (x, x)), point, go_on) != 1 for m in stable)
        ]
        return [list(map(self.strategies.index, each)) for each in (stable, efficient)]

    def label(self, point, go_on=False):
        return tuple(
            [self.spell(self.strategies[n]) for n in each]
            for each in self.label_indices(point, go_on)
        )
