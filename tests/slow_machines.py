"""The slow solver for strategies that each have a memory of their own. Shares no code with sweep.

A node is the coming environment and what each player remembers. Every pair gets a chain of its
own, of the nodes that it can reach, and each kind of play is solved from its definition:

- A fixed length adds up the rounds one by one.
- A discounted payoff v solves v = (1 - delta) r + delta P v.
- An endless payoff is the mean of each recurrent class, weighted by the chance of ending in it.

An entry is an action, or a tuple with each action's probability.
"""

import itertools
import operator
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import fmpq_mat, fmpq_poly

from tests.slow_play import ONE, ZERO, SlowPlay
from tests.slow_solver import exact, lowest_order

ROUNDS_REMEMBERED = {
    "unconditional": 0,
    "reactive": 1,
    "memory-one": 1,
    "reactive-two": 2,
    "memory-two": 2,
    "counting-two": 2,
    "reactive-three": 3,
    "memory-three": 3,
    "counting-three": 3,
}


class SettlesInSeveralWaysError(Exception):
    """Endless play with errors has more than one recurrent class."""


@dataclass(eq=False)
class Table:
    """A strategy of the class `kind`, which remembers the last states.

    `entries` is keyed by (environment, what is seen), and has only the environment 0 if the player
    is uninformed. With an `opening`, the first round fills the whole memory. Otherwise the state
    `before` fills it before play begins.
    """

    kind: str
    entries: dict
    first_action: str
    opening: object = None
    before: tuple | None = None
    spelling: str = ""

    def __post_init__(self):
        self.length = ROUNDS_REMEMBERED[self.kind]
        self.informed = any(environment for environment, _ in self.entries)
        self.start = (self.before,) * self.length if self.opening is None else None

    def step(self, history, state):
        history = (state,) * self.length if history is None else history
        return (*history, state)[1:]

    def observation(self, history, environment):
        seen = history if self.kind.startswith("memory") else tuple(x for _, x in history)
        if self.kind.startswith("counting"):
            seen = seen.count(self.first_action)
        return environment if self.informed else 0, seen

    def entry(self, history, environment):
        if history is None:
            return self.opening
        return self.entries[self.observation(history, environment)]


@dataclass(eq=False)
class Machine:
    """A machine with the entry `plays[name]` in each of its states.

    `moves[name]` gives the next one, by the opponent's signal or by (own signal, opponent's).
    """

    start: str
    plays: dict
    moves: dict

    def step(self, name, state):
        moves = self.moves[name]
        return moves[state] if state in moves else moves[state[1]]

    def entry(self, name, _environment):
        return self.plays[name]


class SlowMachines(SlowPlay):
    """Any kind of play among `strategies`, which are tables and machines.

    An epsilon of 0 is the limit of rare errors, and "none" is play without errors. `rounds` is a
    fixed length, in place of `delta`. The other arguments are those of `SlowPlay`.
    """

    def __init__(self, game, epsilon, delta=1, rounds=None, **others):
        super().__init__(game, "unconditional", epsilon, delta, **others)
        self.rounds, self.strategies = rounds, []
        self.is_endless = rounds is None and self.delta == 1
        self.openings_count = epsilon == "none" or not self.is_endless
        self.outcomes = cache(self._outcomes)
        self.mutants = cache(self._mutants)

    # Strategies

    def keys(self, kind):
        """Return what each entry of a class answers to, in the order in which they are written."""
        length = ROUNDS_REMEMBERED[kind]
        signals = self.states if kind.startswith("memory") else self.game.signals
        seen = itertools.product(signals, repeat=length)
        if kind.startswith("counting"):
            seen = range(length, -1, -1)
        return list(itertools.product(range(len(self.pays) if self.informed else 1), seen))

    def table(self, kind, entries, opening=None, before=None):
        """Return the table with these entries. By default it starts after the first state."""
        keyed = dict(zip(self.keys(kind), entries, strict=True))
        return Table(kind, keyed, self.game.actions[0], opening, before or self.states[0])

    def occurring_keys(self, kind):
        """Return the keys that play can lead to, and in the long run if only that counts."""
        actions = self.game.actions
        anything = (Fraction(1, len(actions)),) * len(actions)
        opening = anything if ROUNDS_REMEMBERED[kind] else None
        player = self.table(kind, [anything] * len(self.keys(kind)), opening)
        nodes, transitions, _ = self.chain(player, player)
        if not self.openings_count:
            nodes = [nodes[n] for members in recurrent_classes(transitions) for n in members]
        seen = {player.observation(own, place) for place, own, _ in nodes if own is not None}
        return [key for key in self.keys(kind) if key in seen]

    def pure_strategies(self, kind):
        """Return a class in the order of its indices, with "-" for what cannot occur."""
        actions, occurring, found = self.game.actions, self.occurring_keys(kind), []
        openings = actions if self.openings_count and ROUNDS_REMEMBERED[kind] else [None]
        for opening, *row in itertools.product(openings, *[actions] * len(occurring)):
            entries = dict(zip(occurring, row, strict=True))
            if not self.openings_count:  # early rounds need some action, but it makes no difference
                entries = dict.fromkeys(self.keys(kind), actions[0]) | entries
            table = self.table(kind, [entries.get(key) for key in self.keys(kind)], opening)
            then = [entries[key] if key in occurring else "-" for key in self.keys(kind)]
            table.spelling = " ".join([opening, "|", *then] if opening else then)
            found.append(table)
        return found

    def spell(self, strategy):
        return strategy.spelling

    # A pair's chain

    def _outcomes(self, environment, first, second):
        """Return the chance of each (state, next environment), and the round's expected rewards.

        The rewards are the payoff's coefficients, and then whether each action is played.
        """
        chances = defaultdict(lambda: ZERO)
        rewards = [ZERO] * (len(self.monomials) + len(self.game.actions))
        for (a, p), (b, q) in itertools.product(self.played(first), self.played(second)):
            state = self.game.shows[a, b], self.game.shows[b, a]
            values = [self.pays[environment][state].get(each, 0) for each in self.monomials]
            values += [int(a == each) for each in self.game.actions]
            rewards = [x + p * q * exact(y) for x, y in zip(rewards, values, strict=True)]
            for following, chance in enumerate(self.moves[environment][state]):
                chances[state, following] += p * q * exact(chance)
        return {key: chance for key, chance in chances.items() if chance != 0}, rewards

    def chain(self, focal, opponent):
        """Return the nodes from the start on, and each one's {next node: chance} and rewards."""
        nodes, transitions, rewards = [(0, focal.start, opponent.start)], [], []
        numbers = {nodes[0]: 0}
        for environment, own, other in nodes:
            entries = focal.entry(own, environment), opponent.entry(other, environment)
            chances, paid = self.outcomes(environment, *entries)
            row = {}
            for (state, following), chance in chances.items():
                node = following, focal.step(own, state), opponent.step(other, state[::-1])
                if node not in numbers:
                    numbers[node] = len(nodes)
                    nodes.append(node)
                row[numbers[node]] = row.get(numbers[node], ZERO) + chance
            transitions.append(row)
            rewards.append(paid)
        return nodes, transitions, rewards

    def means(self, focal, opponent, wanted):
        """Return the means of a slice of the rewards, as numerators and their denominator."""
        _, transitions, rewards = self.chain(focal, opponent)
        rewards = [each[wanted] for each in rewards]
        if self.rounds is not None:
            return mean_of_rounds(transitions, rewards, self.rounds)
        if not self.is_endless:
            return discounted_mean(transitions, rewards, exact(self.delta))
        classes = recurrent_classes(transitions)
        if len(classes) == 1:
            return mean_of_class(transitions, rewards, classes[0])
        if self.epsilon != 0:
            raise SettlesInSeveralWaysError
        return mean_over_classes(transitions, rewards, classes)

    def _payoff(self, focal, opponent):
        return self.means(focal, opponent, slice(len(self.monomials)))

    # Answers

    def action_shares(self, focal, opponent):
        """Return how often the focal player takes each action, at this epsilon or in the limit."""
        numerators, denominator = self.means(focal, opponent, slice(len(self.monomials), None))
        order = lowest_order([denominator])
        return [fraction(each[order] / denominator[order]) for each in numerators]

    def earns(self, focal, opponent, point=(0,)):
        """Return a payoff at a point, at this epsilon or in the limit."""
        terms = zip(self.coefficients(focal, opponent), self.monomials, strict=True)
        return sum(fraction(x) * point[0] ** i * point[-1] ** j for x, (i, j) in terms)

    def matrix(self, point=(0,)):
        return [[self.earns(i, j, point) for j in self.strategies] for i in self.strategies]

    def _mutants(self, resident):
        """Return all other strategies, with similar ones first, but only to fail sooner."""

        def row(strategy):
            is_table = isinstance(strategy, Table)
            return [strategy.opening, *strategy.entries.values()] if is_table else []

        others, own = (each for each in self.strategies if each is not resident), row(resident)
        return sorted(others, key=lambda each: sum(map(operator.ne, row(each), own)))

    def is_ess(self, resident, point, go_on=False):
        return all(self.resists(resident, each, point, go_on) for each in self.mutants(resident))


def fraction(value):
    return Fraction(int(value.p), int(value.q))


def mean_of_rounds(transitions, rewards, rounds):
    """Return the mean reward of that many rounds from node 0."""
    distribution, total = {0: ONE}, [ZERO] * len(rewards[0])
    for _ in range(rounds):
        following = defaultdict(lambda: ZERO)
        for node, share in distribution.items():
            total = [x + share * y for x, y in zip(total, rewards[node], strict=True)]
            for target, chance in transitions[node].items():
                following[target] += share * chance
        distribution = following
    return total, fmpq_poly([rounds])


def identity_minus(transitions, factor=1):
    """Return the sparse rows of I - factor P."""
    rows = [{n: -factor * chance for n, chance in row.items()} for row in transitions]
    return [row | {n: row.get(n, ZERO) + 1} for n, row in enumerate(rows)]


def discounted_mean(transitions, rewards, delta):
    """Return v at node 0, where v = (1 - delta) r + delta P v."""
    rows = identity_minus(transitions, delta)
    return first_unknown(rows, [[(1 - delta) * x for x in each] for each in rewards])


def recurrent_classes(transitions):
    """Return the sets of nodes that all lead to each other and to no other node."""
    reached = []
    for start in range(len(transitions)):
        found, newest = {start}, {start}
        while newest := {m for n in newest for m in transitions[n]} - found:
            found |= newest
        reached.append(frozenset(found))
    closed = {each for each in set(reached) if all(reached[n] == each for n in each)}
    return sorted(map(sorted, closed))


def mean_of_class(transitions, rewards, members):
    """Return g, where g + h = r + P h on a recurrent class, and h is 0 at its first node."""
    column = {node: n for n, node in enumerate(members)}
    within = [{column[m]: chance for m, chance in transitions[n].items()} for n in members]
    rows = [row | {0: ONE} for row in identity_minus(within)]
    return first_unknown(rows, [rewards[node] for node in members])


def mean_over_classes(transitions, rewards, classes):
    """Return g at node 0, where g is a class's mean on that class and g = P g elsewhere."""
    rows = identity_minus(transitions)
    right = [[ZERO] * len(rewards[0])] * len(rows)
    for members in classes:
        numerators, denominator = mean_of_class(transitions, rewards, members)
        for node in members:
            rows[node], right[node] = {node: denominator}, numerators
    return first_unknown(rows, right)


def first_unknown(rows, right):
    """Solve sparse equations, and return x[0] for each right side over a positive denominator."""
    size = len(rows)
    polynomials = itertools.chain(*(row.values() for row in rows), *right)
    if all(each.degree() <= 0 for each in polynomials):  # plain numbers, which FLINT solves faster
        square = fmpq_mat(size, size)
        for n, row in enumerate(rows):
            for m, value in row.items():
                square[n, m] = value[0]
        solved = square.solve(fmpq_mat([[x[0] for x in each] for each in right]))
        return [fmpq_poly([solved[0, n]]) for n in range(solved.ncols())], ONE
    dense = [
        [row.get(n, ZERO) for n in reversed(range(size))] + list(sides)
        for row, sides in zip(rows, right, strict=True)
    ]
    previous = ONE
    for k in range(size):  # Bareiss, which leaves the first unknown in the last row
        usable = next(n for n in range(k, size) if dense[n][k] != 0)
        dense[k], dense[usable] = dense[usable], dense[k]
        pivot = dense[k]
        for row in dense[k + 1 :]:
            pairs = zip(row[k + 1 :], pivot[k + 1 :], strict=True)
            row[k + 1 :] = [(x * pivot[k] - row[k] * y) // previous for x, y in pairs]
        previous = pivot[k]
    sign = 1 if previous[lowest_order([previous])] > 0 else -1
    return [sign * each for each in dense[-1][size:]], sign * previous
