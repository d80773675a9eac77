"""The random numbers, and the mutants made of them."""

import jax
import jax.extend.random
import numpy as np
import pytest
from scipy import stats

from sweep.population.simulation.draws import Source, draw, threefry

KEYS = np.random.default_rng(0).integers(0, 2**32, (2, 8), np.uint32)


def drawn(source, listed=None):
    with jax.enable_x64(True):
        steps = np.arange(2000)[:, None] + np.zeros((1, 8), int)
        return jax.tree.map(
            np.asarray, jax.jit(draw, static_argnums=0)(source, listed, KEYS, steps)
        )


def test_the_generator_is_threefry():
    high, low = np.random.default_rng(1).integers(0, 2**32, (2, 5), np.uint32)
    right = np.asarray(jax.extend.random.threefry_2x32(KEYS[:, 0], np.r_[high, low]), np.uint64)
    with jax.enable_x64(True):
        found = threefry(
            jax.numpy.asarray(KEYS[:, :1]), jax.numpy.asarray(high.astype("u8") << 32 | low)
        )
        np.testing.assert_array_equal(found, right[:5] << 32 | right[5:])


@pytest.mark.parametrize("actions", [2, 3])
@pytest.mark.parametrize(("mutants", "shape"), [("uniform", 1), ("arcsine", 0.5)])
def test_continuous_mutants_are_dirichlet(mutants, shape, actions):
    chances, luck, _ = drawn(Source(mutants, 3, actions))
    np.testing.assert_allclose(chances.sum(1), 1, atol=1e-12)
    marginal = stats.beta(shape, shape * (actions - 1))
    for each in chances.reshape(-1, luck.size):
        assert stats.kstest(each, marginal.cdf).pvalue > 1e-3
    assert stats.kstest(luck.ravel(), "uniform").pvalue > 1e-3
    apart = np.corrcoef([*chances[:, 0].reshape(3, -1), luck.ravel(), np.roll(luck, 1, 0).ravel()])
    assert np.abs(apart - np.eye(5)).max() < 4 / np.sqrt(luck.size)


def test_pure_and_listed_mutants_are_equally_likely():
    chances = drawn(Source("pure", 3, 3)).chances
    assert set(chances.ravel()) == {0, 1}
    index = np.tensordot([9, 3, 1], chances.argmax(1), 1)
    assert stats.chisquare(np.bincount(index.ravel(), minlength=27)).pvalue > 1e-3

    listed = np.random.default_rng(2).random((3, 2, 7))
    chances, _, member = drawn(Source("listed", 3, 2), listed)
    np.testing.assert_array_equal(chances, listed[..., member])
    assert stats.chisquare(np.bincount(member.ravel(), minlength=7)).pvalue > 1e-3
