"""Fixation probabilities in plain floats, against arbitrary precision."""

import numpy as np
import pytest

from sweep import kernels
from sweep.population.finite import plain_fixation
from sweep.population.finite.rate_matrix import InvasionPayoffs
from tests.population import slow_population as slow


def in_range_and_probabilities(payoffs, selection, size):
    first, last = plain_fixation.end_advantages(InvasionPayoffs(*payoffs), size, selection)
    return (
        plain_fixation.is_in_range(first, last, size, selection),
        plain_fixation.plain_fixation_probabilities(first, last, size),
    )


@pytest.mark.parametrize("size", [2, 3, 10, 37, 200])
def test_the_sum_is_right_up_to_the_edge_of_its_range(size):
    payoffs = np.random.default_rng(size).random((4, 3, 4))
    payoffs[:, 0] = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 1, 1], [1, 1, 0, 0]]).T
    kernel = kernels.Kernel(in_range_and_probabilities, static=("size",))
    edge = min(24, 2400 / size)
    in_range, both = kernel(payoffs, 0.999 * edge, size=size)
    assert in_range
    assert not kernel(payoffs, 1.001 * edge, size=size)[0]
    for rho, pairs in zip(both, (payoffs, payoffs[::-1]), strict=True):
        expected = [float(slow.fixation(*x, size, 0.999 * edge)) for x in pairs.reshape(4, -1).T]
        np.testing.assert_allclose(rho.ravel(), expected, rtol=5e-12, atol=1e-300)
