"""Implementation errors, in integers.

Let t = epsilon / ((1 - epsilon) * L), where L is the least common multiple of the choices' numbers
of other options. A choice with k options is then kept with weight 1 and slips to each other option
with weight t * L / (k - 1). So every weight below is a polynomial in t with non-negative integer
coefficients, and the lowest order in t is the lowest order in epsilon.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from sweep.arrays import Indices, Int, Integers, Shaped, Values
from sweep.model.game.game import Game


def error_scale(game: Game) -> int:
    """L."""
    return math.lcm(*(count - 1 for count in game.options))


def odds(game: Game, epsilon: Fraction) -> Fraction:
    """t."""
    return epsilon / ((1 - epsilon) * error_scale(game))


@lru_cache(maxsize=8)
def action_pair_weights(game: Game) -> Int[Indices, "a b played_a played_b power"]:
    """The coefficient of each power of t in the weight of what is played when (a, b) is meant."""
    actions = list(itertools.product(*map(range, game.options)))
    per_slip = np.array([error_scale(game) // (count - 1) for count in game.options])
    slipped = np.array(actions)[:, None] != np.array(actions)[None, :]
    order, weight = slipped.sum(-1), np.where(slipped, per_slip, 1).prod(-1)
    pair_order = order[:, None, :, None] + order[None, :, None, :]
    pair_weight = weight[:, None, :, None] * weight[None, :, None, :]
    orders = np.arange(2 * len(game.options) + 1)
    return np.where(pair_order[..., None] == orders, pair_weight[..., None], 0)


@lru_cache(maxsize=8)
def state_weights(game: Game) -> Int[Indices, "a b state power"]:
    """The coefficient of each power of t in the weight of a state when (a, b) is meant."""
    leads_to = np.array(game.outcome)[..., None] == np.arange(len(game.states))
    weights = np.tensordot(action_pair_weights(game), leads_to, axes=([2, 3], [0, 1]))
    return np.asarray(weights.swapaxes(2, 3), np.int64)


def action_weights(game: Game) -> Int[Indices, "a b action power"]:
    """Likewise for the action that the focal player really plays."""
    return np.asarray(action_pair_weights(game).sum(axis=3))


def evaluate(
    weights: Shaped[Values, "*entry power"], slip: int, keep: int
) -> Shaped[Integers, "*entry"]:
    """The weights at t = slip/keep, all scaled alike to stay integers."""
    degree = weights.shape[-1] - 1
    powers = [slip**n * keep ** (degree - n) for n in range(degree + 1)]
    return np.asarray(weights.astype(object) @ np.array(powers, object), object)
