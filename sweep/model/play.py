"""A kind of play: who plays, with which errors, for how long, and how environments change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.algebra.polynomial import xy_exponents
from sweep.arrays import Integers, Shaped
from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.model import noise
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable
from sweep.model.strategies.sets import Strategies
from sweep.model.strategies.state_space import StateSpace, recurrent_class


class SpecialValue(Enum):
    NONE = "none"
    """Play without errors."""
    SWEPT = "swept"
    """The value is that of an axis."""


ErrorRate = Fraction | SpecialValue
"""An error rate. 0 is the limit of rare errors."""

_RAREST = Fraction(1, 2**900)


def read_error_rate(value: object, where: str) -> ErrorRate:
    if isinstance(value, str) and words.match(value, ["none"]):
        return SpecialValue.NONE
    epsilon = numbers.read_number(value, where)
    if not 0 <= epsilon < Fraction(1, 2):
        raise InputError(
            f"{where}: {numbers.format_number(epsilon)} is not an error rate. Give at least 0 "
            '(the limit of rare errors) and less than 1/2, or "none".'
        )
    return epsilon


def read_delta(value: object, where: str) -> Fraction:
    delta = numbers.read_number(value, where)
    if not 0 <= delta <= 1:
        raise InputError(
            f"{where}: {numbers.format_number(delta)} is not a chance of another round. Give 0 to 1."
        )
    return delta


def json_error_rate(rate: ErrorRate) -> float | str | None:
    """As JSON and scripts see it: a float, "none", or None if it is swept."""
    return float(rate) if isinstance(rate, Fraction) else {SpecialValue.NONE: "none"}.get(rate)


@dataclass(frozen=True)
class Play:
    strategies: Strategies
    epsilon: ErrorRate
    delta: Fraction | SpecialValue
    transitions: CoefficientTable
    """Its parameters are the job's axes, epsilon and delta among them if they are swept."""

    @property
    def state_space(self) -> StateSpace:
        return self.strategies.state_space

    @property
    def game(self) -> Game:
        return self.strategies.game

    @property
    def in_rare_error_limit(self) -> bool:
        return self.epsilon == 0

    @property
    def visits_every_node(self) -> bool:
        """Whether every pair of strategies spends some time at every node."""
        return self.state_space.node_count == 1 or (
            self.epsilon is not SpecialValue.NONE and self.delta != 0
        )

    @cached_property
    def chain_axes(self) -> tuple[int, ...]:
        """The axes that the chain depends on. With none, one solve serves the whole grid."""
        names, table = self.transitions.parameters, self.transitions
        swept = {"epsilon": self.epsilon, "delta": self.delta}
        powers = [*table.monomials, *(exponents for exponents, _ in table.denominator)]
        return tuple(
            n
            for n, name in enumerate(names)
            if swept.get(name) is SpecialValue.SWEPT or any(exponents[n] for exponents in powers)
        )

    def at(self, point: Sequence[Fraction]) -> "Play":
        """The play at a grid point. It is equal wherever the chain's own variables are."""
        values = dict(zip(self.transitions.parameters, point, strict=True))
        epsilon = values["epsilon"] if self.epsilon is SpecialValue.SWEPT else self.epsilon
        delta = values["delta"] if self.delta is SpecialValue.SWEPT else self.delta
        return Play(self.strategies, epsilon, delta, self.transitions.at(point))

    def error_weights(self, t: int, x: int, y: int, sizes: bool = False) -> tuple[int, int]:
        """The weights of a slip and of none, at integer values of t and of the axes.

        With `sizes`, here and in `onward`, every coefficient counts as positive.
        """
        if self.epsilon is SpecialValue.NONE:
            return 0, 1
        if self.epsilon is SpecialValue.SWEPT:
            epsilon = (x, y)[self.transitions.parameters.index("epsilon")]
            return epsilon, (1 + epsilon if sizes else 1 - epsilon) * noise.error_scale(self.game)
        odds = noise.odds(self.game, self.epsilon) if self.epsilon else Fraction(t)
        return odds.numerator, odds.denominator

    def continuation_weights(
        self, x: int, y: int, sizes: bool = False
    ) -> Shaped[Integers, "environment state next"]:
        """The weight of each next environment and, last, of a restart. All rows have one total."""
        if isinstance(self.delta, Fraction):
            going, ending = self.delta.numerator, self.delta.denominator - self.delta.numerator
        else:
            going = (x, y)[self.transitions.parameters.index("delta")]
            ending = 1 + going if sizes else 1 - going
        powers = [x**i * y**j for i, j in map(xy_exponents, self.transitions.monomials)]
        chances = (np.abs(self._chances) if sizes else self._chances) @ np.array(powers, object)
        return np.concatenate([chances * going, chances.sum(-1, keepdims=True) * ending], -1)

    @cached_property
    def _chances(self) -> Shaped[Integers, "environment state next monomial"]:
        count = self.game.environment_count
        return integer_rows(self.transitions)[0].reshape(count, len(self.game.states), count, -1)

    def next_node_weights(self, node: int, onward: Integers) -> Shaped[Integers, "state next"]:
        """The weight of each next node once a round at `node` has ended in each state."""
        state_space = self.state_space
        ahead = onward[state_space.nodes[node].environment]
        routes = np.zeros((len(ahead), state_space.node_count), object)
        routes[:, 0] = ahead[:, -1]
        for (state, environment), after in state_space.successors[node].items():
            routes[state, after] += ahead[state, environment]
        return routes

    @cached_property
    def recurrent_class(self) -> set[int]:
        """The nodes that every pair reaches from every node, for a chain with no variable."""
        if not self.visits_every_node:
            return {0}
        if self.delta == 1 and not self.state_space.discounted and not self.game.environments:
            return set(range(self.state_space.node_count))
        onward = self.continuation_weights(0, 0)
        edges = [
            self.next_node_weights(node, onward).any(axis=0)
            for node in range(self.state_space.node_count)
        ]
        return recurrent_class([np.flatnonzero(row).tolist() for row in edges])

    def check(self, where: str) -> None:
        """Refuse a chain with no variable that floats cannot solve. See docs/method.md."""
        state_space, game = self.state_space, self.game
        # Even one node may be all that is left of environments which only errors would leave.
        changes = state_space.node_count > 1 or game.environments
        if self.epsilon is SpecialValue.NONE and self.delta == 1 and changes:
            raise InputError(
                f'{where}: without errors and with endless play, "none" leaves the long run to the '
                "way it starts. Give a delta below 1, or epsilon = 0 for the limit of rare errors."
            )
        if not self.recurrent_class:
            raise InputError(
                f"{where}: the environments can trap play in more than one way, so the long run "
                "depends on luck. Keep delta below 1."
            )
        onward = self.continuation_weights(0, 0)
        rarest = Fraction(min(onward[onward > 0]), onward[0, 0].sum())
        if isinstance(self.epsilon, Fraction) and self.epsilon:
            rarest *= math.prod(self.epsilon / (options - 1) for options in game.options) ** 2
        if rarest ** (2 * (state_space.memory + game.environment_count - 1)) < _RAREST:
            raise InputError(
                f"{where}: the rarest event of a round is too small for a game with this many "
                "choices and environments. Use a larger error rate (or 0 for the limit), and keep "
                "delta and the transitions' chances further from 0 and 1."
            )


def integer_rows(table: CoefficientTable) -> tuple[Shaped[Integers, "row monomial"], int]:
    """A table's rows as integers, and the scale that they must be divided by."""
    scale = math.lcm(*(value.denominator for row in table.rows for value in row))
    return np.array([[int(value * scale) for value in row] for row in table.rows], object), scale
