"""The random numbers, and the mutants made of them."""

import jax
import jax.extend.random
import numpy as np
import pytest
from scipy import stats

from sweep.population.simulation.draws import MutantDistribution, draw_mutants, threefry

KEYS = np.random.default_rng(0).integers(0, 2**32, (2, 8), np.uint32)
UNUSED = np.zeros((3, 2, 1))


def sample_mutants(distribution, listed=UNUSED):
    with jax.enable_x64(True):
        steps = np.arange(2000)[:, None] + np.zeros((1, 8), int)
        return jax.tree.map(
            np.asarray, jax.jit(draw_mutants, static_argnums=0)(distribution, listed, KEYS, steps)
        )


def test_the_generator_is_threefry():
    high, low = np.random.default_rng(1).integers(0, 2**32, (2, 5), np.uint32)
    expected = np.asarray(jax.extend.random.threefry_2x32(KEYS[:, 0], np.r_[high, low]), np.uint64)
    with jax.enable_x64(True):
        found = threefry(
            jax.numpy.asarray(KEYS[:, :1]), jax.numpy.asarray(high.astype("u8") << 32 | low)
        )
        np.testing.assert_array_equal(found, expected[:5] << 32 | expected[5:])


@pytest.mark.parametrize("actions", [2, 3])
@pytest.mark.parametrize(("mutants", "shape"), [("uniform", 1), ("arcsine", 0.5)])
def test_continuous_mutants_are_dirichlet(mutants, shape, actions):
    probabilities, variate, _ = sample_mutants(MutantDistribution(mutants, 3, actions))
    np.testing.assert_allclose(probabilities.sum(1), 1, atol=1e-12)
    marginal = stats.beta(shape, shape * (actions - 1))
    for sample in probabilities.reshape(-1, variate.size):
        assert stats.kstest(sample, marginal.cdf).pvalue > 1e-3
    assert stats.kstest(variate.ravel(), "uniform").pvalue > 1e-3
    correlations = np.corrcoef(
        [*probabilities[:, 0].reshape(3, -1), variate.ravel(), np.roll(variate, 1, 0).ravel()]
    )
    assert np.abs(correlations - np.eye(5)).max() < 4 / np.sqrt(variate.size)


def test_pure_and_listed_mutants_are_equally_likely():
    probabilities = sample_mutants(MutantDistribution("pure", 3, 3)).probabilities
    assert set(probabilities.ravel()) == {0, 1}
    index = np.tensordot([9, 3, 1], probabilities.argmax(1), 1)
    assert stats.chisquare(np.bincount(index.ravel(), minlength=27)).pvalue > 1e-3

    listed = np.random.default_rng(2).random((3, 2, 7))
    probabilities, _, list_index = sample_mutants(MutantDistribution("listed", 3, 2), listed)
    np.testing.assert_array_equal(probabilities, listed[..., list_index])
    assert stats.chisquare(np.bincount(list_index.ravel(), minlength=7)).pvalue > 1e-3
