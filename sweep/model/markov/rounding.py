"""Proven bounds on the rounding errors of a pair's averages in floats."""

from sweep.arrays import UNIT_ROUNDOFF
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass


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

    The argument assumes that no number which matters underflows. `sweep.model.checks` says how far
    that is checked.
    """
    return (2 * (nodes + 4) ** 3 + 1024) * UNIT_ROUNDOFF


def average_error(play: Play, has_random_mutants: bool = False) -> float:
    """Return a proven bound on the relative error of any pair's average of non-negative rewards.

    The rows of listed strategies, and of mutants with random chances, are mixed first. For each
    player, that rounds a probability, a product and actions - 1 sums, which makes
    2 actions + 2 < actions^2 + 4 in all.

    In a long run, each of those counts 2 * nodes times (see `relative_error`). So do the roundings
    of `sparse`, which replaces a node by a sum over its outcomes, up to `nodes` times on one path.

    Over a fixed length of T rounds, the sum of the rewards has terms of at most T factors. A step
    adds, for each factor, the roundings of a sum over the outcomes and two more. A squaring adds
    those of a sum over the nodes, and under four times as many when its rows are scaled back to a
    total of 1: they come from rows that were, so their totals are off by only three such sums,
    however large the error of each entry has grown. The division by the time, whose terms are
    alike, doubles all that. The last 1024 roundings are as in `relative_error`.
    """
    nodes, outcomes = play.strategies.most_nodes, play.round.most_outcomes + 1
    is_class = isinstance(play.strategies, StrategyClass) and not has_random_mutants
    mixing = 0 if is_class else len(play.game.actions) ** 2 + 4
    if rounds := play.fixed_length:
        return (2 * rounds * (6 * nodes + 3 * (outcomes + mixing) + 8) + 1024) * UNIT_ROUNDOFF
    per_row = mixing if play.has_dense_chains else nodes * (outcomes + mixing + 2)
    return relative_error(nodes) + 2 * nodes * per_row * UNIT_ROUNDOFF
