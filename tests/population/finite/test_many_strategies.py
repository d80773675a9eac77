"""The kernels for many strategies, on games whose strategies are copies of a few types.

Copies of one type drift into each other, so the chain can be lumped into a small one over the
types, whose rates grow with the number of copies. That one is solved in arbitrary precision.
"""

import numpy as np
import pytest

import sweep
from sweep import kernels
from sweep.population.finite.algorithms import ITERATED_POINTS_PER_CALL
from sweep.population.finite.blocked import eliminated_abundances
from sweep.population.finite.error_bound import LARGEST_BOUND
from sweep.population.finite.iteration import iterated_abundances
from sweep.population.finite.many_strategies import abundances_of_many, pad_to_blocks
from sweep.population.finite.rate_matrix import BLOCK_SIDE, FinitePopulation
from tests.population import slow_population as slow

pytestmark = pytest.mark.long

SIZE = 100


def matrix_of_copies(type_payoffs, counts, selection):
    """Return the payoff matrix of the copies in a random order, and each one's abundance."""
    types = np.random.default_rng(0).permutation(np.repeat(np.arange(len(counts)), counts))
    rho = slow.fixations(type_payoffs, SIZE, selection)
    lumped = slow.stationary([[x * n for x, n in zip(row, counts, strict=True)] for row in rho])
    matrix = np.array(type_payoffs, float)[np.ix_(types, types)]
    return matrix, (np.array(lumped, float) / counts)[types]


def population_of_copies(type_payoffs, counts, selection):
    matrix, expected = matrix_of_copies(type_payoffs, counts, selection)
    coefficients = kernels.on_device(pad_to_blocks(matrix[None]))
    population = FinitePopulation(
        coefficients, len(matrix), np.ones(1), np.float64(SIZE), np.float64(selection)
    )
    return population, expected


def by_iteration(population):
    """Return the abundances and their bound."""
    repeated = (np.stack([field] * ITERATED_POINTS_PER_CALL) for field in population[2:])
    abundances, bounds = iterated_abundances(
        FinitePopulation(*population[:2], *repeated), 1, side=BLOCK_SIDE, small_size=SIZE
    )
    return abundances[0, : population.strategy_count], bounds[0]


def by_iteration_or_elimination(population):
    per_point = (np.array([field]) for field in population[2:])
    return abundances_of_many(population.coefficients, population.strategy_count, *per_point)[0]


def random_type_payoffs(seed):
    """Return payoffs among nine types, which are full of exact ties for an odd seed."""
    random = np.random.default_rng(seed)
    return random.integers(0, 4, (9, 9)) / 3 if seed % 2 else random.random((9, 9))


def assert_elimination_is_right(population, expected):
    abundances = eliminated_abundances(population)
    np.testing.assert_allclose(abundances[: len(expected)], expected, rtol=1e-11, atol=1e-300)
    assert not abundances[len(expected) :].any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("selection", [0, 0.1, 10, 1000, 1e6])
def test_a_bound_holds_whenever_it_is_given_and_elimination_is_always_right(seed, selection):
    counts = [1, 2, 3, 7, 30, 40, 50, 50, 60]
    population, expected = population_of_copies(random_type_payoffs(seed), counts, selection)
    abundances, bound = by_iteration(population)
    if selection < 1 or bound <= LARGEST_BOUND:
        assert bound <= LARGEST_BOUND
        np.testing.assert_allclose(abundances, expected, rtol=bound + 1e-12, atol=1e-100)
    assert_elimination_is_right(population, expected)


@pytest.mark.parametrize("selection", [2, 20, 1e6])
def test_two_large_groups_that_almost_never_exchange_get_no_bound(selection):
    # Any weighting of the groups has a residual far below rounding.
    coordination = [[1, 0], [0, 1 + 0.02 / selection]]
    population, expected = population_of_copies(coordination, [143, 100], selection)
    assert 2 < expected.max() / expected.min() < 3
    assert not by_iteration(population)[1] <= LARGEST_BOUND
    np.testing.assert_allclose(by_iteration_or_elimination(population), expected, rtol=1e-11)


@pytest.mark.parametrize("selection", [20, 1e6])
def test_a_few_strategies_that_are_very_hard_to_invade_do_not_stop_iteration(selection):
    cycle = [[0.5, 0.1, 0.9], [0.9, 0.5, 0.1], [0.1, 0.9, 0.5]]
    type_payoffs = np.full((5, 5), 0.6)
    type_payoffs[:3, :3] = cycle
    type_payoffs[:3, 3:] = 0
    type_payoffs[3:, 3:] = [[1, 0], [0, 1 + 0.01 / selection]]
    population, expected = population_of_copies(type_payoffs, [80, 80, 78, 2, 3], selection)
    abundances, bound = by_iteration(population)
    assert bound <= LARGEST_BOUND
    assert np.sort(expected)[-5] > 0.1
    np.testing.assert_allclose(abundances, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("selection", [0.1, 10, 1000, 1e6])
def test_elimination_in_five_blocks(seed, selection):
    counts = [1, 2, 3, 14, 80, 100, 120, 130, 150]
    type_payoffs = random_type_payoffs(seed)
    assert_elimination_is_right(*population_of_copies(type_payoffs, counts, selection))


def test_elimination_in_32_blocks():
    counts = [1, 2, 3, 90, 500, 700, 800, 900, 1100]
    assert_elimination_is_right(*population_of_copies(random_type_payoffs(0), counts, 1))


def test_abundance_of_600_different_strategies_agrees_with_a_linear_solve():
    # Selection is weak enough for the definition in plain floats, and for LAPACK.
    matrix, selection = np.random.default_rng(0).random((600, 600)), 0.1
    rr, rm, mr, mm = matrix.diagonal()[:, None], matrix, matrix.T, matrix.diagonal()[None]
    total, term = np.ones_like(matrix), np.ones_like(matrix)
    for k in range(1, SIZE):
        advantage = (k - 1) * mm + (SIZE - k) * mr - k * rm - (SIZE - k - 1) * rr
        term *= np.exp(-selection * advantage / (SIZE - 1))
        total += term
    generator = 1 / total - np.diag((1 / total).sum(axis=1))
    expected = np.linalg.solve(generator.T + 1, np.ones(len(matrix)))
    np.testing.assert_allclose(sweep.abundance(matrix, SIZE, selection), expected, rtol=2e-9)


@pytest.mark.parametrize("selection", [0.1, 20, 1e6])
def test_abundance_of_600_strategies_in_two_groups_at_any_strength(selection):
    coordination = [[1, 0], [0, 1 + 0.02 / selection]]
    matrix, expected = matrix_of_copies(coordination, [350, 250], selection)
    np.testing.assert_allclose(sweep.abundance(matrix, SIZE, selection), expected, rtol=2e-9)
