"""A kind of play: who plays, with which errors, for how long, and how environments change.

A payoff is a mean per round, over one of these:

- Endless play with errors: the long run, which does not depend on the start.
- Discounted play: the long run of a chain that restarts (see `round`).
- Endless play without errors: the limit of that as the restarts become rare.
- A fixed length: that many rounds from the start.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property

from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.model import noise, weights
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable
from sweep.model.product import Product
from sweep.model.round import Round
from sweep.model.strategies.sets import Strategies
from sweep.model.weights import T, Weight, X, Y


class SpecialValue(Enum):
    """What epsilon, delta or rounds can be in place of a number."""

    NONE = "none"
    """Play has no errors."""
    SWEPT = "swept"
    """The value is that of an axis."""


ErrorRate = Fraction | SpecialValue
"""The number 0 means the limit of rare errors."""

Rounds = int | SpecialValue | None
"""The fixed length of a game, or None if it has none."""

MAX_ROUNDS = 10**6

_MOST_DENSE_NODES = 37  # beyond which such kernels take too long to compile


def read_error_rate(value: object, where: str) -> ErrorRate:
    """Read "none", or a number that is at least 0 and less than 1/2."""
    if isinstance(value, str) and words.match(value, ["none"]):
        return SpecialValue.NONE
    try:
        epsilon = numbers.read_number(str(value) if isinstance(value, float) else value, where)
    except numbers.TooManyDigits:
        if not isinstance(value, float):
            raise
        epsilon = numbers.read_number(f"{value:.15g}", where)  # and never 0, which is the limit
    if not 0 <= epsilon < Fraction(1, 2):
        raise InputError(
            f"{where}: {numbers.format_number(epsilon)} is not an error rate. Give at least 0 "
            '(the limit of rare errors) and less than 1/2, or "none".'
        )
    return epsilon


def read_delta(value: object, where: str) -> Fraction:
    """Read the probability of another round, which is 1 for endless play."""
    delta = numbers.read_number(value, where)
    if not 0 <= delta <= 1:
        raise InputError(
            f"{where}: {numbers.format_number(delta)} is not a chance of another round. "
            "Give 0 to 1."
        )
    return delta


def read_rounds(value: object, where: str) -> int:
    """Read the fixed length of a game."""
    return numbers.read_integer(value, 1, MAX_ROUNDS, where)


def refuse_two_lengths(delta: Fraction | SpecialValue, rounds: Rounds, where: str) -> None:
    if delta != 1 and rounds is not None:
        raise InputError(
            f"{where}: a fixed length takes the place of delta. Remove one of them; with --set, "
            "give it null."
        )


def json_error_rate(rate: ErrorRate) -> float | str | None:
    """Return an error rate as JSON and scripts see it: a float, "none", or None if it is swept."""
    if isinstance(rate, Fraction):
        return float(rate)
    return "none" if rate is SpecialValue.NONE else None


@dataclass(frozen=True)
class Play:
    """Everything that the Markov chains of a job's pairs depend on. Payoffs are not part of it."""

    strategies: Strategies
    epsilon: ErrorRate
    delta: Fraction | SpecialValue
    transitions: CoefficientTable
    """The probabilities of the next environment. Its parameters are all the job's axes, with
    epsilon, delta and rounds among them if they are swept."""
    rounds: Rounds = None

    @property
    def game(self) -> Game:
        return self.strategies.game

    @property
    def in_rare_error_limit(self) -> bool:
        return self.epsilon == 0

    @property
    def is_endless(self) -> bool:
        return self.delta == 1 and self.rounds is None

    @property
    def in_endless_limit(self) -> bool:
        """Whether payoffs are limits as delta tends to 1, which they are without errors."""
        has_no_errors = self.epsilon is SpecialValue.NONE
        return self.is_endless and has_no_errors and not self.strategies.have_one_node

    @property
    def needs_leading_terms(self) -> bool:
        """Whether floats need leading terms to find the payoffs' limits.

        Over a fixed length, the limit of rare errors is the payoff without errors.
        """
        return self.in_endless_limit or (self.in_rare_error_limit and not self.fixed_length)

    @property
    def fixed_length(self) -> int | None:
        """The number of rounds to add up. It is None for a long run, or if all rounds are alike."""
        if self.strategies.have_one_node:
            return None
        assert not isinstance(self.rounds, SpecialValue)
        return self.rounds

    @property
    def is_one_shot(self) -> bool:
        """Whether this is a matrix game without errors, whose payoffs are those of the matrix."""
        return self.strategies.is_matrix_game and self.epsilon is SpecialValue.NONE

    @property
    def visits_every_node(self) -> bool:
        """Whether payoffs are long-run averages, in which every node has a share for every pair."""
        if self.strategies.have_one_node:
            return True
        if self.epsilon is SpecialValue.NONE or self.delta == 0 or self.rounds is not None:
            return False
        # Errors follow every edge. The product is then one recurrent class, either because only
        # that was kept, or because a restart leads back to the node from which it was built.
        return self.delta != 1 or not self.strategies.memory.rules.start_matters

    @property
    def has_dense_chains(self) -> bool:
        """Whether all pairs have long runs on one small product, for which kernels are compiled."""
        strategies = self.strategies
        is_shared = strategies.have_usual_memory
        return is_shared and strategies.most_nodes <= _MOST_DENSE_NODES and not self.fixed_length

    @cached_property
    def round(self) -> Round:
        """The weights of a round, as polynomials in the axes and in the variable of any limit."""
        error: Weight
        no_error: Weight
        if self.epsilon is SpecialValue.NONE:
            error, no_error = 0, 1
        elif self.in_rare_error_limit:
            error, no_error = T, 1
        else:
            error, no_error = self._odds("epsilon", self.epsilon)
            no_error *= noise.error_scale(self.game)
        go_on, restart = (1, T) if self.in_endless_limit else self._odds("delta", self.delta)
        rules, observed = self.strategies.memory.rules, self.strategies.remember
        transitions = weights.weights_of(self.transitions)
        return Round(rules, observed, error, no_error, go_on, restart, transitions)

    def _odds(self, name: str, chance: Fraction | SpecialValue) -> tuple[Weight, Weight]:
        """Return the weights of an event and of its complement. Its chance may be an axis."""
        if isinstance(chance, Fraction):
            return chance.numerator, chance.denominator - chance.numerator
        axis = (X, Y)[self.transitions.parameters.index(name)]
        return axis, 1 - axis

    @cached_property
    def chain_axes(self) -> tuple[int, ...]:
        """The axes that a pair's transition weights, or the number of its rounds, depend on.

        If there is none, each pair's chain is solved once for the whole grid.
        """
        swept = {"epsilon": self.epsilon, "delta": self.delta, "rounds": self.rounds}
        tables = [self.transitions, *(each.table for each in self.strategies.formulas)]
        return tuple(
            axis
            for axis, name in enumerate(self.transitions.parameters)
            if swept.get(name) is SpecialValue.SWEPT or any(x.depends_on(axis) for x in tables)
        )

    def at(self, point: Sequence[Fraction]) -> "Play":
        """Return the play at a point. Points that agree on the chain axes give equal plays."""
        values = dict(zip(self.transitions.parameters, point, strict=True))
        epsilon = values["epsilon"] if self.epsilon is SpecialValue.SWEPT else self.epsilon
        delta = values["delta"] if self.delta is SpecialValue.SWEPT else self.delta
        rounds = int(values["rounds"]) if self.rounds is SpecialValue.SWEPT else self.rounds
        return Play(self.strategies.at(point), epsilon, delta, self.transitions.at(point), rounds)

    def last_node(self, product: Product) -> int:
        """Return the node that an elimination keeps to the end, which all others must reach."""
        recurrent = self.recurrent_class(product)
        if not recurrent:
            raise InputError(
                f"{self.game.name}: the environments can trap play in more than one way, so the "
                "long run depends on luck. Keep delta below 1, or give rounds."
            )
        return max(recurrent, key=lambda node: (product.focal_entry[node], node))

    def recurrent_class(self, product: Product) -> Set[int]:
        """Return nodes that every pair with this product reaches from every node.

        There are none if endless play with errors can settle in more than one way. With a restart,
        only the first node is sure to be reached. That is also given for a fixed length.
        """
        if self.round.restarts or self.rounds is not None or product.node_count == 1:
            return {0}
        if not self.strategies.memory.rules.start_matters and not self.game.environments:
            return set(range(product.node_count))
        # At one point, the chance of an environment may be 0 although it is not so everywhere.
        possible = self.round.possible_outcomes
        return product.recurrent_class(tuple(frozenset().union(*each) for each in possible))


def earns_stage_payoffs(strategies: Strategies, epsilon: ErrorRate) -> bool:
    """Return whether each pair's payoff is simply the payoff of one outcome.

    That takes pure strategies with one node, and no errors or only their limit.
    """
    return strategies.have_one_node and epsilon in (0, SpecialValue.NONE) and strategies.are_pure
