"""The slow solver for every kind of play: discounting, environments, chances and Nash equilibria.

A situation is the coming environment and the remembered states. A discounted payoff sums the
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
    """`pays[environment]` is a payoff table, and `moves[environment][state]` a list of chances.

    A strategy has an entry for each of `views`: an action, or a tuple with each action's chance.
    """

    def __init__(
        self, game, kind, epsilon, delta=1, pays=None, moves=None, informed=True, nash=False
    ):
        super().__init__(game, "unconditional", 0 if epsilon == "none" else epsilon)
        self.epsilon = ZERO if epsilon == "none" else self.epsilon
        self.memory = {"unconditional": 0, "reactive": 1, "memory-one": 1}.get(kind, 2)
        self.own_too = kind.startswith("memory")
        self.delta, self.informed, self.nash = Fraction(delta), informed, nash
        self.pays = pays or [game.payoffs]
        self.moves = moves or [dict.fromkeys(self.states, (1,))]
        used = {each for table in self.pays for terms in table.values() for each in terms}
        self.monomials = sorted(used, key=lambda exponents: exponents[::-1])
        self.start = 0, ()
        self.situations = self.reached(self.start)
        if self.delta == 1:
            self.situations = [
                each
                for each in self.situations
                if all(each in self.reached(other) for other in self.reached(each))
            ]
        seen = itertools.product(self.states if self.own_too else game.signals, repeat=self.memory)
        self.slots = list(itertools.product(range(len(self.pays) if informed else 1), seen))
        self.opens = self.memory > 0 and self.delta < 1
        occurring = {self.view(each) for each in self.situations}
        self.views = [self.start] * self.opens + [x for x in self.slots if x in occurring]
        self.row = cache(self._round)

    def whole_class(self):
        self.strategies = list(itertools.product(self.game.actions, repeat=len(self.views)))
        return self

    @property
    def is_trapped_by_luck(self):
        return self.delta == 1 and len(self.reached(self.situations[0])) < len(self.situations)

    def after(self, situation, state, environment):
        history = (situation[1] or (state,) * self.memory) + (state,)
        return environment, history[1:]

    def reached(self, start):
        found = [start]
        for situation, state in ((each, state) for each in found for state in self.states):
            for environment, chance in enumerate(self.moves[situation[0]][state]):
                if chance and (new := self.after(situation, state, environment)) not in found:
                    found.append(new)
        return found

    def view(self, situation):
        environment, history = situation
        seen = history if self.own_too else tuple(other for _, other in history)
        return environment if self.informed else 0, seen

    def spell(self, strategy):
        entries = dict(zip(self.views, strategy, strict=True))
        then = " ".join(entries.get(slot, "-") for slot in self.slots)
        return f"{strategy[0]} | {then}" if self.opens else then

    def played(self, entry):
        meant = (
            [(entry, 1)] if isinstance(entry, str) else zip(self.game.actions, entry, strict=True)
        )
        return [(a, p * exact(share)) for action, share in meant for a, p in self.chances(action)]

    def _round(self, situation, first, second):
        """The chance of each next situation, and the expected payoff's coefficients."""
        onward, paid = [ZERO] * len(self.situations), [ZERO] * len(self.monomials)
        for (a, p), (b, q) in itertools.product(self.played(first), self.played(second)):
            state = self.game.shows[a, b], self.game.shows[b, a]
            for n, monomial in enumerate(self.monomials):
                paid[n] = paid[n] + p * q * exact(self.pays[situation[0]][state].get(monomial, 0))
            for environment, chance in enumerate(self.moves[situation[0]][state]):
                if chance:
                    n = self.situations.index(self.after(situation, state, environment))
                    onward[n] = onward[n] + p * q * exact(chance)
        return onward, paid

    def _payoff(self, focal, opponent):
        rows = []
        for n, situation in enumerate(self.situations):
            mirrored = situation[0], tuple(state[::-1] for state in situation[1])
            entries = (
                strategy[self.views.index(self.view(seen))]
                for strategy, seen in ((focal, situation), (opponent, mirrored))
            )
            onward, paid = self.row(situation, *entries)
            row = [int(m == n) - exact(self.delta) * chance for m, chance in enumerate(onward)]
            if self.delta == 1:  # the first unknown is the mean, and the others are relative values
                row[0] = ONE
            rows.append(row[::-1] + [each * exact(1 - self.delta or 1) for each in paid])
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

    def withstands(self, resident, mutant, point, go_on=False):
        if self.nash:
            return self.sign(self.margin(resident, mutant), point, go_on) in (1, None)
        return super().withstands(resident, mutant, point, go_on)

    def is_ess(self, resident, point, go_on=False):
        others = (each for each in self.strategies if each != resident)
        nearest_first = sorted(others, key=lambda each: sum(map(operator.ne, each, resident)))
        return all(self.withstands(resident, each, point, go_on) for each in nearest_first)

    def standing(self, point, go_on=False):
        """The places in `strategies` of those that stand, and of the efficient ones."""
        stable = [each for each in self.strategies if self.is_ess(each, point, go_on)]
        efficient = [
            x
            for x in stable
            if all(self.sign(self.difference((m, m), (x, x)), point, go_on) != 1 for m in stable)
        ]
        return [list(map(self.strategies.index, each)) for each in (stable, efficient)]

    def label(self, point, go_on=False):
        return tuple(
            [self.spell(self.strategies[n]) for n in each] for each in self.standing(point, go_on)
        )
