"""A slow and obvious exact solver that shares no code with sweep.

A payoff is a ratio of two determinants (Press and Dyson, PNAS 109, 10409, 2012) whose entries are
polynomials in epsilon. An ESS is checked against every mutant in turn, straight from the paper's
definition.
"""

import itertools
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import fmpq, fmpq_mat, fmpq_poly


def exact(value):
    """Return a number as one of FLINT's rationals."""
    value = Fraction(value)
    return fmpq(value.numerator, value.denominator)


@dataclass
class SlowGame:
    """A game whose payoffs are polynomials in up to two parameters."""

    choices: list
    signals: list
    shows: dict  # (own action, other action): signal
    payoffs: dict  # (own signal, other signal): {exponents: coefficient}

    @property
    def actions(self):
        return ["".join(options) for options in itertools.product(*self.choices)]

    @property
    def states(self):
        seen = {(self.shows[a, b], self.shows[b, a]) for a in self.actions for b in self.actions}
        return [state for state in itertools.product(self.signals, repeat=2) if state in seen]

    @property
    def monomials(self):
        used = {exponents for terms in self.payoffs.values() for exponents in terms}
        return sorted(used, key=lambda exponents: exponents[::-1])


class SlowSolver:
    """Endless play within the class `kind`. An epsilon of 0 is the limit of rare errors.

    A strategy is a tuple with an action for each of `observations`.
    """

    def __init__(self, game, kind, epsilon):
        self.game, self.kind = game, kind
        self.memory = {"unconditional": 0, "reactive": 1, "memory-one": 1}.get(kind, 2)
        self.sees_own_signal = kind.startswith("memory")
        self.states, self.monomials = game.states, game.monomials
        seen = self.states if self.sees_own_signal else game.signals
        self.observations = list(itertools.product(seen, repeat=self.memory))
        self.strategies = list(itertools.product(game.actions, repeat=len(self.observations)))
        self.histories = list(itertools.product(self.states, repeat=max(self.memory, 1)))
        self.epsilon = fmpq_poly([exact(epsilon)]) if Fraction(epsilon) else fmpq_poly([0, 1])
        self.payoff = cache(self._payoff)
        self.margin = cache(self._margin)
        self.row = cache(self._row)

    def action_probabilities(self, intended):
        """Yield each action with the probability that it is played when one is intended."""
        options = list(itertools.product(*self.game.choices))
        meant = options[self.game.actions.index(intended)]
        for action, played in zip(self.game.actions, options, strict=True):
            probability = fmpq_poly([1])
            for choice, x, y in zip(self.game.choices, meant, played, strict=True):
                probability *= 1 - self.epsilon if x == y else self.epsilon / (len(choice) - 1)
            yield action, probability

    def _row(self, history, first, second):
        """Return a row of (identity - transitions), with the payoffs and 1 for its last entry."""
        row = [fmpq_poly([int(other == history)]) for other in self.histories]
        for (a, p), (b, q) in itertools.product(
            self.action_probabilities(first), self.action_probabilities(second)
        ):
            state = self.game.shows[a, b], self.game.shows[b, a]
            column = self.histories.index((*history[1:], state))
            row[column] = row[column] - p * q
        pays = [self.game.payoffs[history[-1]].get(each, 0) for each in self.monomials]
        return row[:-1] + [fmpq_poly([exact(value)]) for value in [*pays, 1]]

    def action(self, strategy, history):
        recent = history[len(history) - self.memory :]
        seen = recent if self.sees_own_signal else tuple(other for _, other in recent)
        return strategy[self.observations.index(seen)]

    def _payoff(self, focal, opponent):
        """Return the payoff as a numerator for each monomial, and their denominator."""
        size, rows = len(self.histories), []
        for history in self.histories:
            mirrored = tuple((other, own) for own, other in history)
            intended = self.action(focal, history), self.action(opponent, mirrored)
            rows.append(list(self.row(history, *intended)))
        if self.epsilon.degree() == 0:  # plain numbers, which FLINT solves faster
            numbers = [[entry[0] for entry in row] for row in rows]
            square = fmpq_mat([row[: size - 1] + row[-1:] for row in numbers])
            solved = square.solve(fmpq_mat([row[size - 1 : -1] for row in numbers]))
            return [fmpq_poly([value]) for value in solved.tolist()[-1]], fmpq_poly([1])
        previous = fmpq_poly([1])
        for k in range(size - 1):  # Bareiss: the last row ends up holding the determinants
            pivot = rows[k]
            for row in rows[k + 1 :]:
                for j in range(k + 1, len(row)):
                    row[j] = (row[j] * pivot[k] - row[k] * pivot[j]) // previous
            previous = pivot[k]
        return rows[-1][size - 1 : -1], rows[-1][-1]

    def coefficients(self, focal, opponent):
        """Return the payoff's coefficients at this epsilon, or in the limit."""
        numerators, denominator = self.payoff(focal, opponent)
        order = lowest_order([denominator])
        return [numerator[order] / denominator[order] for numerator in numerators]

    def difference(self, first, second):
        """Return the numerators of payoff(*first) - payoff(*second), over a positive number."""
        numerators, denominator = self.payoff(*first)
        other_numerators, other_denominator = self.payoff(*second)
        pairs = zip(numerators, other_numerators, strict=True)
        return [x * other_denominator - y * denominator for x, y in pairs]

    def _margin(self, resident, mutant):
        return self.difference((resident, resident), (mutant, resident))

    def second_margin(self, resident, mutant):
        return self.difference((resident, mutant), (mutant, mutant))

    def sign(self, numerators, point, go_on):
        """Return the sign of the leading term at the point, or None if there is no such term.

        With `go_on`, a term that vanishes at the point is passed over, as `explain` does.
        """
        values = [
            exact(Fraction(point[0]) ** i * Fraction(point[-1]) ** j) for i, j in self.monomials
        ]
        at_point = sum((x * value for x, value in zip(numerators, values, strict=True)), 0)
        order = lowest_order([at_point] if go_on else numerators)
        return None if order is None else (at_point[order] > 0) - (at_point[order] < 0)

    def resists(self, resident, mutant, point, go_on=False):
        sign = self.sign(self.margin(resident, mutant), point, go_on)
        if sign is None:
            sign = self.sign(self.second_margin(resident, mutant), point, go_on)
        return sign == 1

    def is_ess(self, resident, point, go_on=False):
        neighbours = (
            (*resident[:n], action, *resident[n + 1 :])
            for n in range(len(resident))
            for action in self.game.actions
        )
        mutants = itertools.chain(neighbours, self.strategies)  # the first only to fail sooner
        return all(self.resists(resident, m, point, go_on) for m in mutants if m != resident)

    def label(self, point, go_on=False):
        """Return the ESSs and the efficient ESSs at a point."""
        stable = [each for each in self.strategies if self.is_ess(each, point, go_on)]
        efficient = [
            each
            for each in stable
            if all(
                self.sign(self.difference((m, m), (each, each)), point, go_on) != 1 for m in stable
            )
        ]
        return list(map(" ".join, stable)), list(map(" ".join, efficient))


def lowest_order(polynomials):
    """Return the lowest power of epsilon in any of these, or None if all are zero."""
    orders = (n for p in polynomials for n, value in enumerate(p.coeffs()) if value)
    return min(orders, default=None)
