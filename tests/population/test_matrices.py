"""sweep.fixation and sweep.abundance, against arbitrary precision and published figures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from tests.population import slow_population as slow

SIZES = st.sampled_from([2, 3, 4, 10, 50, 99, 100, 101, 102, 137, 400])
SELECTIONS = st.one_of(st.just(0.0), st.floats(-4, 6).map(lambda power: 10**power))


@st.composite
def matrices(draw, most=5):
    """Payoffs from 0 to 1: generic, full of exact ties, or with every strategy hard to invade."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.integers(2, most))
    kind = draw(st.sampled_from(["generic", "tied", "coordination", "coexistence"]))
    matrix = (
        random.integers(0, 4, (count, count)) / 3 if kind == "tied" else random.random((count,) * 2)
    )
    if kind in ("coordination", "coexistence"):
        np.fill_diagonal(matrix, float(kind == "coordination"))
    return matrix


def test_published_fixation_probabilities():
    # From the tests of EGTtools (Elias Fernandez Domingos) and of pyevodyn (Julian Garcia).
    found = sweep.fixation([[-0.5, 2], [0, 0]], size=100, selection=1)
    assert found[1, 0] == pytest.approx(0.8641155742462664, rel=1e-12)
    assert found.diagonal().tolist() == [0.01, 0.01]
    donation = sweep.fixation([[1, -1], [2, 0]], size=50, selection=0.1)
    assert donation[1, 0] == pytest.approx(0.0006059821672805591, rel=1e-12)


@settings(max_examples=60)
@given(matrices(most=3), SIZES, SELECTIONS)
def test_fixation_keeps_its_relative_accuracy(matrix, size, selection):
    expected = np.array(slow.fixations(matrix, size, selection), float)
    found = sweep.fixation(matrix, size, selection)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-305)


@settings(max_examples=60)
@given(matrices(), SIZES, SELECTIONS)
def test_abundance_is_right_at_any_strength(matrix, size, selection):
    found = sweep.abundance(matrix, size, selection)
    assert found.min() >= 0
    np.testing.assert_allclose(found, slow.abundance(matrix, size, selection), rtol=0, atol=1e-11)


@pytest.mark.long
@pytest.mark.parametrize("selection", [1e-4, 0.0144, 0.3, 1e6])
@pytest.mark.parametrize("matrix", [[[0, 1], [0.999, 0]], [[1, 0.3], [0.2, 0.9]]])
def test_the_largest_population(matrix, selection):
    # At 0.0144, the terms of the first game dip to just where they would be left out.
    expected = np.array(slow.fixations(matrix, 10_000, selection), float)
    np.testing.assert_allclose(sweep.fixation(matrix, 10_000, selection), expected, rtol=1e-12)


@pytest.mark.parametrize("size", [100, 10_000, 10**6])
def test_a_constant_advantage_has_a_closed_form(size):
    gains = 2.0 ** np.arange(-30, 8, 3)
    found = sweep.fixation(np.tile(np.r_[0, gains][:, None], len(gains) + 1), size, 1)[0, 1:]
    np.testing.assert_allclose(found, np.expm1(-gains) / np.expm1(-size * gains), rtol=1e-12)


@pytest.mark.parametrize("size", [100, 10_000])
def test_a_near_tie_between_probabilities_far_below_the_smallest_float(size):
    # Exponents of up to 1e9 differ by about 1, so plain floats would leave seven digits.
    second = (0.7 * (size - 2) + (0.1 - 0.3) * size) / (size - 2) + 2e-6 / size
    matrix = [[0.7, 0.1], [0.3, second]]
    assert sweep.fixation(matrix, size, 1e6)[0, 1] == 0
    expected = slow.abundance(matrix, size, 1e6)
    assert 0.2 < expected[0] < 0.3
    np.testing.assert_allclose(sweep.abundance(matrix, size, 1e6), expected, rtol=0, atol=1e-11)


def test_only_differences_of_payoffs_count():
    matrix = np.array([[3, 0, 1], [2, 2, 0], [1, 1, 2.5]])
    expected = slow.abundance(matrix, 30, 2)
    for moved, selection in [(matrix + 2.0**40, 2), (matrix * 2.0**-900, 2.0**901)]:
        np.testing.assert_allclose(sweep.abundance(moved, 30, selection), expected, atol=1e-13)


def test_one_strategy():
    assert sweep.abundance([[3]]).tolist() == [1]
    assert sweep.fixation([[3]], 4).tolist() == [[0.25]]


def test_egttools_agrees_under_weak_selection():
    analytical = pytest.importorskip("egttools.analytical")
    matrix = np.random.default_rng(3).random((6, 6))
    theirs = analytical.StochDynamics(6, matrix, 40)
    _, fixations = theirs.transition_and_fixation_matrix(0.3)
    apart = ~np.eye(6, dtype=bool)
    np.testing.assert_allclose(sweep.fixation(matrix, 40, 0.3)[apart], fixations[apart], rtol=1e-10)
    expected = theirs.calculate_stationary_distribution(0.3)
    np.testing.assert_allclose(sweep.abundance(matrix, 40, 0.3), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([[1, 2, 3], [4, 5, 6]],), "square"),
        (([[1, 2], [3]],), "square"),
        (([],), "square"),
        (([["1", "2"], ["3", "4"]],), "real numbers"),
        (([[1j, 0], [0, 0]],), "real numbers"),
        (([[np.nan, 0], [0, 0]],), "finite"),
        ((np.broadcast_to(0.0, (8193, 8193)),), "limit is 8,192"),
        ((np.eye(2), 1), "size: .* from 2"),
        ((np.eye(2), 10.5), "whole number"),
        ((np.eye(2), 10, -1), "selection"),
        ((np.eye(2), 10, np.nan), "selection"),
        ((np.eye(2), 10, "strong"), "selection"),
        ((np.eye(2), 10, 1e300), "selection"),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint):
    for function in (sweep.fixation, sweep.abundance):
        with pytest.raises(sweep.InputError, match=complaint):
            function(*arguments)
