"""Orbits of plain matrix games, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import softmax

from sweep.population.replicator import active_set, integrator
from sweep.population.replicator.averages import time_averages
from sweep.population.replicator.equation import ReplicatorEquation

ZERO_SUM = np.array([[0, -1, 2], [1, 0, -1], [-2, 1, 0.0]])
OUTWARD = np.array([[0, -2, 1.5], [1, 0, -2], [-1.4, 1, 0]])


def observable(size):
    return np.random.default_rng(size).random((size, size))


def by_sweep(matrix, time, mutation=0.0):
    observables = (observable(len(matrix)),)
    equation = ReplicatorEquation((matrix,), np.ones((1, 1)), observables, np.array(mutation))
    return time_averages(equation, np.abs(matrix).max()[None], time, block_size=1)


def by_scipy(matrix, time, mutation=0.0, method="DOP853", tolerance=1e-11):
    """Return the time averages of the frequencies, the mean payoff and the observable."""
    size = len(matrix)
    pair_values = observable(size)

    def field(_, state):
        x = softmax(state[:size])
        fitness = matrix @ x
        inflow = mutation * (1 / size / x - 1) if mutation else 0
        return np.r_[fitness - x @ fitness + inflow, x, x @ fitness, x @ pair_values @ x]

    state = np.zeros(2 * size + 2)
    for _ in range(2):
        state[size:] = 0
        with np.errstate(all="ignore"):
            orbit = solve_ivp(field, (0, time / 2), state, method, rtol=tolerance, atol=tolerance)
        state = orbit.y[:, -1]
    return state[size:] / (time / 2)


def assert_agrees(averages, expected, scale=1):
    assert averages.abundances.min() >= 0
    np.testing.assert_allclose(averages.abundances[:, 0], expected[:-2], atol=1e-6, rtol=0)
    np.testing.assert_allclose(averages.mean_payoff, expected[-2], atol=1e-6 * scale, rtol=0)
    np.testing.assert_allclose(averages.observables[0], expected[-1], atol=1e-6, rtol=0)


def marks(averages):
    return {name for name in ("moving", "cycling", "sensitive") if getattr(averages, name)[0]}


@pytest.fixture
def trial_steps(monkeypatch):
    """Record the number of steps tried in each half of the time."""
    counts = []
    integrate = integrator.Integrator.integrate

    def integrate_and_record(self, orbits):
        integrate(self, orbits)
        counts.append(orbits.trial_steps.max())

    monkeypatch.setattr(integrator.Integrator, "integrate", integrate_and_record)
    return counts


@pytest.mark.long
@pytest.mark.parametrize(("matrix", "mutation"), [(ZERO_SUM, 0.0), (OUTWARD, 1e-3)])
def test_a_cycling_game(matrix, mutation):
    averages = by_sweep(matrix, 400, mutation)
    assert_agrees(averages, by_scipy(matrix, 400, mutation))
    assert marks(averages) == {"moving", "cycling"}


def test_a_stiff_game_takes_few_steps(trial_steps):
    """Hawks and doves balance within 1e-4 of a unit of time, while a third strategy creeps in."""
    matrix = np.array([[-1e4, 2e4, 0], [0, 1e4, 0], [0, 1e4, 0]]) + np.array([[0], [0], [0.004]])
    averages = by_sweep(matrix, 1000, 1e-4)
    assert_agrees(averages, by_scipy(matrix, 1000, 1e-4, "LSODA", 1e-10), scale=1e4)
    assert max(trial_steps) < 2000  # explicit steps would number 1e6
    assert "moving" in marks(averages)


def test_strong_mutation_is_stiff_too(trial_steps):
    averages = by_sweep(OUTWARD, 1000, 1e5)
    np.testing.assert_allclose(averages.abundances, 1 / 3, atol=1e-5)
    assert max(trial_steps) < 100
    assert not marks(averages)


def test_strategies_come_back_from_below_the_smallest_float():
    """Each leader's reign is longer than the last, since its successor has fallen further."""
    averages, expected = by_sweep(OUTWARD, 1e5), by_scipy(OUTWARD, 1e5)
    assert_agrees(averages, expected)
    assert np.sort(expected[:3])[1] > 0.01  # so power changed hands after time 50,000


def test_logistic_growth():
    averages = by_sweep(np.array([[0.01, 0.01, 0.01], [0, 0, 0], [0, 0, 0]]), 300)
    integral = np.diff(np.log(2 + np.exp(0.01 * np.array([150, 300])))) / 0.01
    np.testing.assert_allclose(averages.abundances[0], integral / 150, atol=1e-8)
    assert marks(averages) == {"moving"}


def test_a_rare_strategy_on_its_way_back_is_not_rest():
    """The third falls far while the second lasts, then gains slowly on the first."""
    averages = by_sweep(np.array([[0, 1, 0], [-1, 0, 0], [0.001, -300, 0]]), 1000)
    assert averages.abundances[0, 0] > 1 - 1e-12
    assert marks(averages) == {"moving"}


def test_a_start_on_an_unstable_rest_point_is_marked():
    assert "sensitive" in marks(by_sweep(np.array([[0.3, 0, 0], [0.1, 0.2, 0], [0, 0, 0.3]]), 1000))


def test_chaos_is_marked():
    """The four competing species of Vano and others (2006), as a game."""
    competition = [
        [1, 1.09, 1.52, 0],
        [0, 1, 0.44, 1.36],
        [2.33, 0, 1, 0.47],
        [1.21, 0.51, 0.35, 1],
    ]
    matrix = np.zeros((5, 5))
    matrix[:4] = np.c_[-np.array(competition), np.ones(4)] * np.array([[1], [0.72], [1.53], [1.27]])
    assert marks(by_sweep(matrix, 8000)) == {"moving", "cycling", "sensitive"}


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 1e-8, 1e-2]), st.sampled_from([0.1, 1, 5]))
def test_random_games(seed, mutation, scale):
    matrix = scale * np.random.default_rng(seed).normal(size=(5, 5))
    averages = by_sweep(matrix, 60, mutation)
    assert not averages.sensitive[0]
    assert_agrees(averages, by_scipy(matrix, 60, mutation), scale=max(scale, 1))


def test_the_active_set_takes_back_a_strategy_that_it_left_out(monkeypatch):
    """Three cycle, each far down in its turn, among many that die out at different rates."""
    random, size = np.random.default_rng(1), 40
    matrix = random.uniform(-3.5, -2.5, (size, size)) - np.linspace(0, 1, size)[:, None]
    matrix[:3] = 0
    matrix[:3, :3] = OUTWARD
    matrix[3:6, :3] = OUTWARD[:1] - 0.02 * np.arange(1, 4)[:, None]
    active_sets = []

    def advance_and_record(equation, interval, orbit, active, method):
        active_sets.append(set(active.tolist()))
        return active_set.advance_active(equation, interval, orbit, active, method=method)

    monkeypatch.setattr(integrator, "advance_active", advance_and_record)
    monkeypatch.setattr(integrator, "LARGE_GAME", 8)
    monkeypatch.setattr(active_set, "_SIZES", (5,))
    assert_agrees(by_sweep(matrix, 2000), by_scipy(matrix, 2000))
    quarter = len(active_sets) // 4
    assert any(not {0, 1, 2} <= active for active in active_sets[:quarter])
    assert {0, 1, 2} <= set().union(*active_sets[quarter:])
