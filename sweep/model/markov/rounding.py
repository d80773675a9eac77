"""Proven bounds on the rounding errors of a pair's averages, as `elimination` computes them."""

from sweep.arrays import UNIT_ROUNDOFF
from sweep.model.strategies.state_space import StateSpace


def relative_error(nodes: int) -> float:
    """Return a proven bound on the relative error of a float average of non-negative rewards.

    By the Markov chain tree theorem, the average over a chain of m nodes is

        sum of w[i] reward[i] / sum of w[i] time[i],

    where w[i] is a sum of products of one transition weight from each row but the ith. Both sums
    have only positive terms, of m factors each. So if every number in the rows is off by at most k
    roundings, the average is off by at most 2 m k.

    One step on m nodes gives the exact rerouted chain, which has the same average, with each number
    off by at most m + 1 roundings: m - 2 for the outflow, and one each to divide, multiply and add.
    That costs 2 (m - 1)(m + 1) roundings, and all steps together under (2/3)(nodes + 1)^3.

    The rest of the allowance is over 1024 + 2 nodes roundings. Each transition weight is rounded
    once, which costs 2 nodes. Each reward is a sum over at most 256 states, and its roundings count
    only once, since a term has just one reward. What is left covers the last division, products of
    errors, and sums of up to 600 terms that callers form from the result.

    The argument assumes that no number which matters underflows. `Play._may_underflow` says how far
    that is checked.
    """
    return (2 * (nodes + 4) ** 3 + 1024) * UNIT_ROUNDOFF


def average_error(state_space: StateSpace, are_pure: bool) -> float:
    """Return a proven bound on the error of a pair's average, over the largest size of its reward.

    It is that of the elimination and, for probabilistic strategies, that of mixing the rows. For
    each player, mixing rounds a probability, a product and actions - 1 sums. That makes
    2 actions + 2 < actions^2 + 4 roundings, and each counts 2 * nodes times (see `relative_error`).
    """
    nodes = state_space.node_count
    if are_pure:
        return relative_error(nodes)
    return (
        relative_error(nodes) + 2 * nodes * (len(state_space.game.actions) ** 2 + 4) * UNIT_ROUNDOFF
    )
