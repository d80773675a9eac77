"""Implementation errors, as polynomials with integer coefficients.

A game's action may be made of several choices, each between some options, as in crowdsourcing or
not and attacking or not. Most games have one choice, whose options are the actions. Each choice
goes wrong on its own with probability epsilon, to one of its other options, all equally likely. Let

    t = epsilon / ((1 - epsilon) L),

where L is the least common multiple of k - 1 over the choices, and k is a choice's number of
options. Up to a common factor, the intended option then has weight 1, and each other one has weight
t L / (k - 1). A weight is a probability times such a factor.

So every weight here is a polynomial in t with non-negative integer coefficients, and its lowest
order in t is its lowest order in epsilon. The last axis of an array of weights is the power of t.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from sweep.arrays import Indices, Int, Integers, Shaped, Values
from sweep.model.game.game import Game


def error_scale(game: Game) -> int:
    """Return L, the least number that makes every error's weight a whole multiple of t."""
    return math.lcm(*(count - 1 for count in game.options))


def error_odds(game: Game, epsilon: Fraction) -> Fraction:
    """Return t = epsilon / ((1 - epsilon) L)."""
    return epsilon / ((1 - epsilon) * error_scale(game))


def highest_power(game: Game) -> int:
    """Return the degree in t of a round's weights: both players get every choice wrong."""
    return 2 * len(game.options)


@lru_cache(maxsize=8)
def _played_weights(game: Game) -> Int[Indices, "a b played_a played_b power"]:
    """Return the weight of each pair of actions being played when the pair (a, b) is intended."""
    options = np.array(list(itertools.product(*map(range, game.options))))
    error_weight = np.array([error_scale(game) // (count - 1) for count in game.options])
    is_error = options[:, None] != options[None, :]
    # For one player, the weight of playing one action in place of another is factor * t^errors.
    errors = is_error.sum(-1)
    factor = np.where(is_error, error_weight, 1).prod(-1)
    pair_errors = errors[:, None, :, None] + errors[None, :, None, :]
    pair_factor = factor[:, None, :, None] * factor[None, :, None, :]
    powers = np.arange(highest_power(game) + 1)
    return np.where(pair_errors[..., None] == powers, pair_factor[..., None], 0)


@lru_cache(maxsize=8)
def state_weights(game: Game) -> Int[Indices, "a b state power"]:
    """Return the weight of each state that a round can end in when (a, b) is intended."""
    leads_to = np.array(game.outcome)[..., None] == np.arange(len(game.states))
    weights = np.tensordot(_played_weights(game), leads_to, axes=([2, 3], [0, 1]))
    return np.asarray(weights.swapaxes(2, 3), np.int64)


def action_weights(game: Game) -> Int[Indices, "a b action power"]:
    """Return the weight of each action that the focal player may play when (a, b) is intended."""
    return np.asarray(_played_weights(game).sum(axis=3))


def evaluate(
    weights: Shaped[Values, "*weight power"], error: int, no_error: int
) -> Shaped[Integers, "*weight"]:
    """Return the weights at t = error / no_error, times no_error^degree to keep them integers."""
    degree = weights.shape[-1] - 1
    powers = [error**n * no_error ** (degree - n) for n in range(degree + 1)]
    return np.asarray(weights.astype(object) @ np.array(powers, object), object)


def sum_over_errors(
    game: Game, values: Shaped[Integers, "a b *value"], error: int, no_error: int
) -> Shaped[Integers, "a b *value"]:
    """Return, for each intended (a, b), the weighted sum of the values of what may be played.

    The weights are those of `evaluate`. Errors are independent, so the sum is taken over one choice
    of one player at a time, which needs no table of all intended and played pairs.
    """
    if (error, no_error) == (0, 1):
        return values
    counts = game.options * 2
    summed = values.reshape(*counts, *values.shape[2:])
    for axis, count in enumerate(counts):
        of_other_options = summed.sum(axis, keepdims=True) - summed
        summed = summed * no_error + of_other_options * (error * error_scale(game) // (count - 1))
    return summed.reshape(values.shape)


def total_weight(game: Game, error: int, no_error: int) -> int:
    """Return the sum of the weights of `evaluate` over all that may be played in a round."""
    return int((no_error + error * error_scale(game)) ** highest_power(game))
