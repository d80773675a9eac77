"""Roughly how long the exact solution of a pair's chain takes, and how long its numbers are."""

import heapq
import itertools
import math
import random
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from sweep.model.markov.lumping import lump
from sweep.model.markov.pair_chains import PairChains
from sweep.model.play import Play, SpecialValue

_SECONDS_PER_NODE = 1e-5  # to build and lump the chain
_SECONDS_PER_TERM = 2e-6  # to read a polynomial back
_SAMPLED_PAIRS = 36
_LARGEST_PRODUCTS = 8
_REWARDS = 3  # a typical number


class SolveCost(NamedTuple):
    """Estimates for one pair, on one core."""

    seconds: float
    nodes: int
    terms: int
    """How many terms the solution can have as a polynomial in the axes."""
    digits: float
    """The decimal digits of one coefficient."""


def solve_cost(pairs: PairChains, focal: int, opponent: int) -> SolveCost:
    """Count the products of long integers, at their mean length."""
    chain = pairs.chain(focal, opponent)
    states, _ = lump(chain)
    degrees, weight = pairs.row_size(states)
    rounds, size = pairs.play.fixed_length, len(states) + _REWARDS
    factors = rounds or len(states)
    in_x, in_y, in_t = (degree * factors + 1 for degree in degrees)
    terms = in_x * in_y * in_t
    bits = factors * math.log2(pairs.round_norm * weight)
    if rounds:  # The last squaring takes most of the time.
        steps = min(rounds, 2 * size)
        products = steps * size**2 * steps**0.5 if rounds > steps else 8 * steps * size * steps**0.5
        seconds = products * _product_seconds(terms * bits / steps)
    else:
        seconds = size**3 / 2 * _product_seconds(terms * (bits + factors) / 4)
    seconds += _SECONDS_PER_NODE * (len(chain.nodes) + 10) + _SECONDS_PER_TERM * terms * _REWARDS
    return SolveCost(seconds, len(chain.nodes), in_x * in_y, bits * math.log10(2))


@lru_cache(maxsize=64)
def sampled_costs(play: Play) -> dict[tuple[int, int], SolveCost]:
    """Return the cost of each pair, or of a fixed sample of them."""
    strategies, pairs = play.strategies, PairChains(play)
    size, draw = strategies.size, random.Random(0).randrange
    if size**2 <= _SAMPLED_PAIRS:
        sample = list(itertools.product(range(size), range(size)))
    else:
        sample = [(draw(size), draw(size)) for _ in range(_SAMPLED_PAIRS)]
    return {pair: solve_cost(pairs, *pair) for pair in sample}


def largest_costs(play: Play) -> dict[tuple[int, int], SolveCost]:
    """Return the cost of a pair from each of the largest products, which a sample may miss."""
    strategies, pairs = play.strategies, PairChains(play)
    largest = heapq.nlargest(
        _LARGEST_PRODUCTS, strategies.node_counts, strategies.node_counts.__getitem__
    )
    sample = (strategies.first_with(*memories) for memories in largest)
    return {pair: solve_cost(pairs, *pair) for pair in sample}


def mean_seconds(play: Play) -> float:
    costs = sampled_costs(play).values()
    return sum(cost.seconds for cost in costs) / len(costs)


def for_limits(play: Play) -> Play:
    """Return the cheapest play whose payoffs have the same limits as errors vanish."""
    if play.in_rare_error_limit and not play.is_endless:
        return replace(play, epsilon=SpecialValue.NONE)
    return play


def _product_seconds(bits: float) -> float:
    """Return the time to multiply two integers of this length, as fitted to GMP's."""
    return 2e-8 + 6e-9 * math.pow(bits / 64, 1.35)
