"""Implementation errors, as weights.

A game's action may be made of several choices, each between some options, as in crowdsourcing or
not and attacking or not. Most games have one choice, whose options are the actions. Each choice
goes wrong on its own with probability epsilon, to one of its other options, all equally likely. Let

    t = epsilon / ((1 - epsilon) L),

where L is the least common multiple of k - 1 over the choices, and k is a choice's number of
options. Up to a common factor, the intended option then has weight 1, and each other one has weight
t L / (k - 1).

So every weight here is a polynomial in t with non-negative integer coefficients, and its lowest
order in t is its lowest order in epsilon. The functions take t as a quotient `error / no_error`,
and multiply through by the denominator.
"""

import math
from typing import Any

import numpy as np

from sweep.arrays import Integers, Shaped
from sweep.model.game.game import Game
from sweep.model.weights import exact_array


def error_scale(game: Game) -> int:
    """Return L, the least number that makes every error's weight a whole multiple of t."""
    return math.lcm(*(count - 1 for count in game.options))


def choices_in_a_round(game: Game) -> int:
    """Return how many choices both players make, which is the degree in t of a round's weights."""
    return 2 * len(game.options)


def sum_over_errors(
    game: Game, values: Shaped[Integers, "environment a b value"], error: Any, no_error: Any
) -> Shaped[Integers, "environment a b value"]:
    """Return, for each intended (a, b), the weighted sum of the values of what may be played.

    Errors are independent, so the sum is taken over one choice of one player at a time, which needs
    no table of all intended and played pairs.
    """
    if (error, no_error) == (0, 1):
        return values
    counts = game.options * 2
    summed = values.reshape(len(values), *counts, values.shape[-1])
    for axis, count in enumerate(counts, start=1):
        of_each_error = error * (error_scale(game) // (count - 1))
        of_all, more_if_intended = exact_array(of_each_error, no_error - of_each_error)[:, None]
        summed = np.add.reduce(summed, axis, keepdims=True) * of_all + summed * more_if_intended
    return summed.reshape(values.shape)


def total_weight(game: Game, error: Any, no_error: Any) -> Any:
    """Return the sum of the weights of all that may be played in a round."""
    return (no_error + error * error_scale(game)) ** choices_in_a_round(game)
