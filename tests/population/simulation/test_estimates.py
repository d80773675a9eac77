"""Standard errors and the mark, from made-up chains."""

import numpy as np
import pytest

from sweep.population.simulation.estimates import estimate_traits


def estimates_from(values):
    """Estimate from one trait's values (point, chain, step), with a burn-in of 100 steps."""
    early, late = np.split(values, [100], -1)
    return estimate_traits(
        np.array([early.sum(-1), late.sum(-1), (late**2).sum(-1)])[:, None], 100, 300
    )


def noise():
    return np.random.default_rng(0).normal(size=(200, 32, 400))


def test_independent_values():
    means, errors, unmixed = estimates_from(noise())
    assert errors.mean() == pytest.approx((32 * 300) ** -0.5, rel=0.03)
    assert means.std() == pytest.approx(errors.mean(), rel=0.15)
    assert not unmixed.any()


@pytest.mark.parametrize("apart", [slice(0, 1), slice(0, 16)])
def test_chains_that_lie_apart_are_marked(apart):
    values = noise()
    values[:, apart] += 2 if apart.stop == 1 else 1.2
    assert estimates_from(values).unmixed.all()


def test_chains_that_end_in_one_resident_still_have_an_error():
    values = np.full((1, 32, 400), 0.1)
    values[..., :48] = 1.1
    means, errors, unmixed = estimates_from(values)
    assert (means[0, 0], errors[0, 0]) == pytest.approx((0.1, 48 / (32 * 300)))
    assert not unmixed[0]
