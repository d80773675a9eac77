"""The package's array annotations are really checked while the tests run."""

from typing import NamedTuple

import numpy as np
import pytest

from sweep.arrays import Float, Reals
from sweep.population.payoffs import weighted_sum
from tests.shapes import checked


class Edges(NamedTuple):
    starts: Float[Reals, " edge"]
    ends: Float[Reals, " edge"]


@checked
def starts_of(edges: Edges | None) -> Float[Reals, " edge"] | None:
    return None if edges is None else edges.starts


def test_the_package_s_functions_are_checked():
    assert weighted_sum(np.ones((2, 3)), np.ones((2, 1))).tolist() == [2, 2, 2]
    with pytest.raises(TypeError, match="weighted_sum: weights is ndarray"):
        weighted_sum(np.ones((2, 3)), np.ones((3, 1)))


@pytest.mark.parametrize("ends", [np.ones(3), np.ones((2, 1)), np.ones(2, int)])
def test_the_fields_of_a_record_must_fit_each_other(ends):
    assert starts_of(None) is None
    assert len(starts_of(Edges(np.ones(2), np.ones(2)))) == 2
    with pytest.raises(TypeError, match="does not fit"):
        starts_of(Edges(np.ones(2), ends))
