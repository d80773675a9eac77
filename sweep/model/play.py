"""A kind of play: who plays, with which errors, for how long, and how environments change.

The transition weight from one node of a pair's chain to another is

    W[node, next] = sum over states s of state_weights[a, b, s] * next_node_weights[node, s, next],

where a and b are the actions that the two strategies intend at the node. The first factor holds the
errors (see `noise`). The second holds everything else, and is built here. For probabilistic
strategies, W is averaged over (a, b). Dividing each row by its total gives the probabilities.

Discounting is a restart: after each round, the chain returns to the opening with probability
1 - delta. Its long-run average is then the discounted payoff, (1 - delta) sum of delta^k payoff_k.

Weights are polynomials in t, a multiple of epsilon / (1 - epsilon), and in the swept parameters,
which are called x and y here. The methods take those three as integers and return integers, so that
the same code serves floats, arithmetic modulo a prime, and the exact solver.
"""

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
from sweep.model import graph, noise
from sweep.model.game.game import MAX_REPEATED_ACTIONS, Game
from sweep.model.game.table import CoefficientTable
from sweep.model.strategies.sets import Strategies, StrategyClass
from sweep.model.strategies.state_space import StateSpace


class SpecialValue(Enum):
    """What epsilon or delta can be in place of a number."""

    NONE = "none"
    """Play has no errors."""
    SWEPT = "swept"
    """The value is that of an axis."""


ErrorRate = Fraction | SpecialValue
"""The number 0 means the limit of rare errors."""

_SMALLEST_PRODUCT = Fraction(1, 2**900)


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
    epsilon and delta among them if they are swept."""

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
    def is_one_shot(self) -> bool:
        """Whether this is a matrix game without errors, whose payoffs are those of the matrix."""
        return self.state_space.is_matrix_game and self.epsilon is SpecialValue.NONE

    @property
    def visits_every_node(self) -> bool:
        """Whether every pair of strategies spends some of its time at every node."""
        if self.state_space.node_count == 1:
            return True
        return self.epsilon is not SpecialValue.NONE and self.delta != 0

    @cached_property
    def chain_axes(self) -> tuple[int, ...]:
        """The axes that the transition weights depend on.

        If there is none, each pair's chain is solved once for the whole grid.
        """
        table = self.transitions
        swept = {"epsilon": self.epsilon, "delta": self.delta}
        monomials = [*table.monomials, *(exponents for exponents, _ in table.denominator)]
        return tuple(
            axis
            for axis, name in enumerate(table.parameters)
            if swept.get(name) is SpecialValue.SWEPT or any(powers[axis] for powers in monomials)
        )

    def at(self, point: Sequence[Fraction]) -> "Play":
        """Return the play at a point. Points that agree on the chain axes give equal plays."""
        values = dict(zip(self.transitions.parameters, point, strict=True))
        epsilon = values["epsilon"] if self.epsilon is SpecialValue.SWEPT else self.epsilon
        delta = values["delta"] if self.delta is SpecialValue.SWEPT else self.delta
        return Play(self.strategies, epsilon, delta, self.transitions.at(point))

    def error_weights(self, t: int, x: int, y: int, absolute: bool = False) -> tuple[int, int]:
        """Return the weights of an error and of no error, whose ratio is `noise`'s t.

        The argument `t` is used only in the limit of rare errors, and x and y only if epsilon is
        one of them. With `absolute`, each coefficient of the two polynomials is replaced by its
        absolute value, which gives a bound on their size.
        """
        if self.epsilon is SpecialValue.NONE:
            return 0, 1
        if self.epsilon is SpecialValue.SWEPT:
            epsilon = (x, y)[self.transitions.parameters.index("epsilon")]
            no_error = 1 + epsilon if absolute else 1 - epsilon
            return epsilon, no_error * noise.error_scale(self.game)
        if self.in_rare_error_limit:
            return t, 1
        return noise.error_odds(self.game, self.epsilon).as_integer_ratio()

    def continuation_weights(
        self, x: int, y: int, absolute: bool = False
    ) -> Shaped[Integers, "environment state outcome"]:
        """Return the weights of what follows a round, given its environment and its state.

        The outcomes are each next environment e, with weight delta P(e | environment, state), and
        last a restart, with weight 1 - delta. All rows have the same total. `absolute` is as in
        `error_weights`.
        """
        if isinstance(self.delta, Fraction):
            go_on, restart = self.delta.numerator, self.delta.denominator - self.delta.numerator
        else:
            go_on = (x, y)[self.transitions.parameters.index("delta")]
            restart = 1 + go_on if absolute else 1 - go_on
        coefficients = self._environment_coefficients
        monomials = [x**i * y**j for i, j in map(xy_exponents, self.transitions.monomials)]
        weights = (np.abs(coefficients) if absolute else coefficients) @ np.array(monomials, object)
        weights = np.concatenate([weights * go_on, weights.sum(-1, keepdims=True) * restart], -1)
        return np.broadcast_to(weights, (len(weights), len(self.game.states), weights.shape[-1]))

    @cached_property
    def _environment_coefficients(self) -> Shaped[Integers, "environment _ next monomial"]:
        """The second axis is the state, and has length one in a game without environments."""
        count, rows = self.game.environment_count, integer_rows(self.transitions)[0]
        return rows.reshape(count, -1, count, rows.shape[-1])

    def next_node_weights(
        self, node: int, continuation: Shaped[Integers, "environment state outcome"]
    ) -> Shaped[Integers, "state next"]:
        """Return the weight of each next node, for each state that a round at `node` can end in."""
        state_space = self.state_space
        outcomes = continuation[state_space.nodes[node].environment]
        if state_space.is_matrix_game:
            return np.full((len(outcomes), 1), outcomes[0].sum(), object)
        weights = np.zeros((len(outcomes), state_space.node_count), object)
        weights[:, 0] = outcomes[:, -1]  # a restart leads to the first node
        for (state, environment), after in state_space.successors[node].items():
            weights[state, after] += outcomes[state, environment]
        return weights

    @cached_property
    def recurrent_class(self) -> set[int]:
        """The nodes that every pair of strategies reaches from every node.

        It is empty if environments can trap play in more than one way. The play must have no chain
        axes. Endless play without errors need have no such node, and `check` refuses it.
        """
        state_space = self.state_space
        if state_space.is_matrix_game or not self.visits_every_node:
            return {0}  # only the restart is sure to happen
        if self.delta == 1 and not state_space.discounted and not self.game.environments:
            return set(range(state_space.node_count))  # errors lead everywhere
        continuation = self.continuation_weights(0, 0)
        successors = [
            np.flatnonzero(self.next_node_weights(node, continuation).any(axis=0)).tolist()
            for node in range(state_space.node_count)
        ]
        return graph.recurrent_class(successors)

    def check(self, where: str) -> None:
        """Refuse a play whose long run is not unique, or that floats cannot solve.

        The play must have no chain axes.
        """
        if self.game.is_large and self.epsilon is not SpecialValue.NONE:
            raise InputError(
                f"{where}: the game has {len(self.game.actions):,} actions; with errors the limit "
                f'is {MAX_REPEATED_ACTIONS}. Give strategies = "one-shot", and no epsilon.'
            )
        # Even one node may be all that is left of environments which only errors would leave.
        has_history = self.state_space.node_count > 1 or self.game.environments
        if self.epsilon is SpecialValue.NONE and self.delta == 1 and has_history:
            raise InputError(
                f'{where}: with "none" and endless play, the long run depends on how play starts. '
                "Give a delta below 1 (on an axis, from 0.01 to 0.99, say), or epsilon = 0 for the "
                "limit of rare errors."
            )
        if not self.recurrent_class:
            raise InputError(
                f"{where}: the environments can trap play in more than one way, so the long run "
                "depends on luck. Keep delta below 1."
            )
        if self._may_underflow():
            raise InputError(
                f"{where}: the rarest event of a round is too small for a game with this many "
                "choices and environments. Use a larger error rate (or 0 for the limit), and keep "
                "delta and the transitions' chances further from 0 and 1."
            )

    def _may_underflow(self) -> bool:
        """Whether a probability that matters to the elimination could come near underflow.

        A path between two nodes needs at most environments - 1 rounds to reach an environment and
        `memory` rounds to fill the memory, and each has at least the probability of a round's
        rarest event. The elimination multiplies two such paths. While that product is above
        2^-900, whatever underflows beside it, at 2^-1022, is far below the rounding error.

        That argument needs a positive error rate, at which any state can occur in any round.
        Without errors, only the return to the opening matters, and it takes one round. In the limit
        of rare errors the test is a precaution and no proof: a leading term comes from the paths
        with the fewest errors, which may be longer, and whose coefficients also hold the
        probabilities of listed strategies.
        """
        if self.state_space.is_matrix_game:
            return False
        continuation = self.continuation_weights(0, 0)
        rarest = Fraction(min(continuation[continuation > 0]), continuation[0, 0].sum())
        if isinstance(self.epsilon, Fraction) and self.epsilon:
            all_wrong = math.prod(self.epsilon / (options - 1) for options in self.game.options)
            rarest *= all_wrong**2
        longest_path = self.state_space.memory + self.game.environment_count - 1
        return bool(rarest ** (2 * longest_path) < _SMALLEST_PRODUCT)


def integer_rows(table: CoefficientTable) -> tuple[Shaped[Integers, "row monomial"], int]:
    """Return a table's rows as integers, and the common denominator that they were scaled by."""
    ratios = [value.as_integer_ratio() for row in table.rows for value in row]
    scale = math.lcm(*{denominator for _, denominator in ratios})
    integers = np.array([top * (scale // bottom) for top, bottom in ratios], object)
    return integers.reshape(len(table.rows), -1), scale


def earns_stage_payoffs(strategies: Strategies, epsilon: ErrorRate) -> bool:
    """Return whether each pair's payoff is simply the payoff of one outcome.

    That takes pure strategies with one node, and no errors or only their limit.
    """
    if strategies.state_space.node_count > 1 or epsilon not in (0, SpecialValue.NONE):
        return False
    if isinstance(strategies, StrategyClass):
        return True
    return bool(np.isin(strategies.probabilities(np.arange(strategies.size)), (0, 1)).all())
