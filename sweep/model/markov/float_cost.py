"""Roughly how long the payoffs of all pairs take in floats, on one core. These are fits."""

from typing import NamedTuple

from sweep.model.play import Play

_SECONDS_PER_PLAY = 2e-3  # to build its tables and call a kernel
_SECONDS_PER_PRODUCT = 1e-3
_SECONDS_PER_OPERATION = 3e-10
_SECONDS_TO_COMPILE = 0.8  # one size of the sparse kernel
_FEEDBACK_SHARE = 0.4  # of a product's nodes
_SUMS = 4  # the rewards and the time, typically
_MATRIX_PRODUCT_GAIN = 4  # how many of its operations take as long as one of a step


class FloatCost(NamedTuple):
    """The time for a play without chain axes."""

    seconds: float
    startup: float
    """What it takes once in a process, mostly to compile."""


def all_pairs_cost(play: Play) -> FloatCost:
    """Estimate the cost of `FloatChains.tensor` for every pair."""
    strategies = play.strategies
    factor = _limit_factor(play)
    if play.has_dense_chains:
        work = factor * strategies.most_nodes**2
        return FloatCost(_SECONDS_PER_PLAY + 6e-10 * strategies.size**2 * work, work / 150)

    counts = strategies.memory_counts
    seconds = _SECONDS_PER_PLAY
    for (first, second), nodes in strategies.node_counts.items():
        pairs = counts[first] * counts[second]
        orders = 1 if first == second else 2
        seconds += orders * (_SECONDS_PER_PRODUCT + pairs * pair_seconds(play, nodes))
    sizes = {nodes.bit_length() for nodes in strategies.node_counts.values()}
    return FloatCost(seconds, _SECONDS_TO_COMPILE * len(sizes) ** 0.5 * factor**0.5)


def length_operations(nodes: int, outcomes: int, rounds: int) -> tuple[float, float]:
    """Return the work of adding up a pair's rounds by steps, and by doubling, in like units."""
    doubling = rounds.bit_length() * nodes * (nodes + 2 * _SUMS) / _MATRIX_PRODUCT_GAIN
    return nodes * rounds * outcomes * _SUMS, nodes * doubling


def pair_seconds(play: Play, nodes: int) -> float:
    """Estimate the time of the sparse kernel for one pair with that many nodes."""
    outcomes = play.round.most_outcomes + 1
    if rounds := play.fixed_length:
        operations = min(length_operations(nodes, outcomes, rounds)) / 2
    else:
        kept = _FEEDBACK_SHARE * nodes
        operations = _limit_factor(play) * (nodes * outcomes + kept**2) * (kept + _SUMS)
    return operations * _SECONDS_PER_OPERATION


def _limit_factor(play: Play) -> int:
    """Return how many times dearer leading terms make a step, if the play needs them."""
    return 3 if play.needs_leading_terms else 1
