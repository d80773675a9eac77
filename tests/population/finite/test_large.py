"""The kernels for many strategies, on games whose strategies are copies of a few kinds.

Copies of one kind drift into each other, so the kinds form a small chain of their own, whose rates
grow with the number of copies. That one is solved in arbitrary precision.
"""

import numpy as np
import pytest

from sweep import kernels
from sweep.population.finite import mild
from sweep.population.finite.blocked import eliminated_shares
from sweep.population.finite.bounded import TOLERANCE
from sweep.population.finite.iteration import iterated_shares
from sweep.population.finite.large import SIDE, large_shares
from sweep.population.finite.method import MOST_AT_ONCE
from sweep.population.finite.pairs import Contest
from sweep.population.payoffs import padded
from tests.population import slow_population as slow

COUNT, SIZE = 243, 100


def copies(kinds, counts, selection, size=SIZE):
    """The contest, and every strategy's abundance."""
    kind = np.random.default_rng(0).permutation(np.repeat(np.arange(len(counts)), counts))
    chances = slow.fixations(kinds, size, selection)
    shares = slow.stationary([[x * n for x, n in zip(row, counts, strict=True)] for row in chances])
    tensor = kernels.on_device(padded(np.array(kinds, float)[np.ix_(kind, kind)][None], SIDE))
    nudges = np.zeros(tensor.shape[1])
    contest = Contest(tensor, COUNT, np.ones(1), nudges, float(size), np.float64(selection))
    return contest, (np.array(shares, float) / counts)[kind]


def iterated(contest):
    repeated = (np.stack([each] * MOST_AT_ONCE) for each in contest[2:])
    shares, bounds = iterated_shares(
        Contest(*contest[:2], *repeated), 1, side=SIDE, small_size=SIZE
    )
    return shares[0, :COUNT], bounds[0]


def either(contest):
    weights, nudges, size, selection = (np.array([each]) for each in contest[2:])
    return large_shares(contest.coefficients, weights, nudges[:, :COUNT], size, selection)[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("selection", [0, 0.1, 10, 1000, 1e6])
def test_a_bound_holds_whenever_it_is_given_and_elimination_is_always_right(seed, selection):
    random = np.random.default_rng(seed)
    kinds = random.integers(0, 4, (9, 9)) / 3 if seed % 2 else random.random((9, 9))
    contest, expected = copies(kinds, [1, 2, 3, 7, 30, 40, 50, 50, 60], selection)
    shares, bound = iterated(contest)
    if selection < 1 or bound <= TOLERANCE:
        assert bound <= TOLERANCE
        np.testing.assert_allclose(shares, expected, rtol=bound + 1e-12, atol=1e-100)
    eliminated = eliminated_shares(contest, side=SIDE)
    np.testing.assert_allclose(eliminated[:COUNT], expected, rtol=1e-11, atol=1e-300)
    assert not eliminated[COUNT:].any()


@pytest.mark.parametrize("selection", [2, 20, 1e6])
def test_two_large_groups_that_almost_never_exchange_get_no_bound(selection):
    # Any weighting of the groups has a residual far below rounding.
    contest, expected = copies([[1, 0], [0, 1 + 0.02 / selection]], [143, 100], selection)
    assert 2 < expected.max() / expected.min() < 3
    assert not iterated(contest)[1] <= TOLERANCE
    np.testing.assert_allclose(either(contest), expected, rtol=1e-11)


@pytest.mark.parametrize("selection", [20, 1e6])
def test_small_traps_of_any_depth_do_not_stop_iteration(selection):
    cycle = [[0.5, 0.1, 0.9], [0.9, 0.5, 0.1], [0.1, 0.9, 0.5]]
    kinds = np.full((5, 5), 0.6)
    kinds[:3, :3], kinds[:3, 3:] = cycle, 0
    kinds[3:, 3:] = [[1, 0], [0, 1 + 0.01 / selection]]
    contest, expected = copies(kinds, [80, 80, 78, 2, 3], selection)
    shares, bound = iterated(contest)
    assert bound <= TOLERANCE
    assert np.sort(expected)[-5] > 0.1
    np.testing.assert_allclose(shares, expected, rtol=0, atol=1e-11)


def _mildly(payoffs, selection, size):
    ends = mild.slopes(*payoffs, size, selection)
    return mild.is_mild(*ends, size), mild.both_ways(*ends, size)


@pytest.mark.parametrize("size", [2, 3, 10, 37, 200])
def test_the_cheap_sum_is_right_up_to_the_edge_of_its_range(size):
    payoffs = np.random.default_rng(size).random((4, 3, 4))
    payoffs[:, 0] = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 1, 1], [1, 1, 0, 0]]).T
    kernel, edge = kernels.Kernel(_mildly, static=("size",)), min(24, 2400 / size)
    allowed, found = kernel(payoffs, 0.999 * edge, size=size)
    assert allowed
    assert not kernel(payoffs, 1.001 * edge, size=size)[0]
    for chances, pairs in zip(found, (payoffs, payoffs[::-1]), strict=True):
        expected = [float(slow.fixation(*x, size, 0.999 * edge)) for x in pairs.reshape(4, -1).T]
        np.testing.assert_allclose(chances.ravel(), expected, rtol=5e-12, atol=1e-300)
