"""Orbits of plain matrix games, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import softmax

from sweep.population.replicator import legs
from sweep.population.replicator.equation import Equation
from sweep.population.replicator.means import Dynamics

ZERO_SUM = np.array([[0, -1, 2], [1, 0, -1], [-2, 1, 0.0]])
OUTWARD = np.array([[0, -2, 1.5], [1, 0, -2], [-1.4, 1, 0]])


def measure(size):
    return np.random.default_rng(size).random((size, size))


def means(matrix, time, mutation=0.0):
    equation = Equation((matrix,), np.ones((1, 1)), (measure(len(matrix)),), np.array(mutation))
    return Dynamics(time, 1).means(equation, np.abs(matrix).max()[None])


def by_scipy(matrix, time, mutation=0.0, method="DOP853", tolerance=1e-11):
    """Mean shares, payoff and measure."""
    size, other = len(matrix), measure(len(matrix))

    def field(_, state):
        x = softmax(state[:size])
        earned = matrix @ x
        inflow = mutation * (1 / size / x - 1) if mutation else 0
        return np.r_[earned - x @ earned + inflow, x, x @ earned, x @ other @ x]

    state = np.zeros(2 * size + 2)
    for _ in range(2):
        state[size:] = 0
        with np.errstate(all="ignore"):
            orbit = solve_ivp(field, (0, time / 2), state, method, rtol=tolerance, atol=tolerance)
        state = orbit.y[:, -1]
    return state[size:] / (time / 2)


def assert_agrees(found, right, scale=1):
    assert found.shares.min() >= 0
    np.testing.assert_allclose(found.shares[:, 0], right[:-2], atol=1e-6, rtol=0)
    np.testing.assert_allclose(found.payoff, right[-2], atol=1e-6 * scale, rtol=0)
    np.testing.assert_allclose(found.measures[0], right[-1], atol=1e-6, rtol=0)


def marks(found):
    return {name for name in ("moving", "cycling", "sensitive") if getattr(found, name)[0]}


@pytest.fixture
def attempts(monkeypatch):
    """The steps tried in each half of the time."""
    counts, real = [], legs.Course.finish

    def noted(course, orbits):
        real(course, orbits)
        counts.append(orbits.attempts.max())

    monkeypatch.setattr(legs.Course, "finish", noted)
    return counts


@pytest.mark.parametrize(("matrix", "mutation"), [(ZERO_SUM, 0.0), (OUTWARD, 1e-3)])
def test_a_cycling_game(matrix, mutation):
    found = means(matrix, 400, mutation)
    assert_agrees(found, by_scipy(matrix, 400, mutation))
    assert marks(found) == {"moving", "cycling"}


def test_a_stiff_game_takes_few_steps(attempts):
    """Hawks and doves balance within 1e-4 of a unit of time, while a third strategy creeps in."""
    matrix = np.array([[-1e4, 2e4, 0], [0, 1e4, 0], [0, 1e4, 0]]) + np.array([[0], [0], [0.004]])
    found = means(matrix, 1000, 1e-4)
    assert_agrees(found, by_scipy(matrix, 1000, 1e-4, "LSODA", 1e-10), scale=1e4)
    assert max(attempts) < 2000  # explicit steps would number 1e6
    assert "moving" in marks(found)


def test_strong_mutation_is_stiff_too(attempts):
    found = means(OUTWARD, 1000, 1e5)
    np.testing.assert_allclose(found.shares, 1 / 3, atol=1e-5)
    assert max(attempts) < 100
    assert not marks(found)


def test_strategies_come_back_from_below_the_smallest_float():
    """Each leader's reign is longer than the last, since its successor has fallen further."""
    found, right = means(OUTWARD, 1e5), by_scipy(OUTWARD, 1e5)
    assert_agrees(found, right)
    assert np.sort(right[:3])[1] > 0.01  # so power changed hands after time 50,000


def test_logistic_growth():
    found = means(np.array([[0.01, 0.01, 0.01], [0, 0, 0], [0, 0, 0]]), 300)
    integral = np.diff(np.log(2 + np.exp(0.01 * np.array([150, 300])))) / 0.01
    np.testing.assert_allclose(found.shares[0], integral / 150, atol=1e-8)
    assert marks(found) == {"moving"}


def test_a_rare_strategy_on_its_way_back_is_not_rest():
    """The third falls far while the second lasts, then gains slowly on the first."""
    found = means(np.array([[0, 1, 0], [-1, 0, 0], [0.001, -300, 0]]), 1000)
    assert found.shares[0, 0] > 1 - 1e-12
    assert marks(found) == {"moving"}


def test_a_start_on_an_unstable_rest_point_is_marked():
    assert "sensitive" in marks(means(np.array([[0.3, 0, 0], [0.1, 0.2, 0], [0, 0, 0.3]]), 1000))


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
    assert marks(means(matrix, 8000)) == {"moving", "cycling", "sensitive"}


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 1e-8, 1e-2]), st.sampled_from([0.1, 1, 5]))
def test_random_games(seed, mutation, scale):
    matrix = scale * np.random.default_rng(seed).normal(size=(5, 5))
    found = means(matrix, 60, mutation)
    assert not found.sensitive[0]
    assert_agrees(found, by_scipy(matrix, 60, mutation), scale=max(scale, 1))


def test_an_orbit_alone_takes_back_a_strategy_that_it_left_out(monkeypatch):
    """Three cycle, each far down in its turn, among many that die out at different rates."""
    random, size = np.random.default_rng(1), 40
    matrix = random.uniform(-3.5, -2.5, (size, size)) - np.linspace(0, 1, size)[:, None]
    matrix[:3] = 0
    matrix[:3, :3] = OUTWARD
    matrix[3:6, :3] = OUTWARD[:1] - 0.02 * np.arange(1, 4)[:, None]
    kept, real = [], legs.advance_among
    monkeypatch.setattr(
        legs, "advance_among", lambda *a, **k: kept.append(set(a[3].tolist())) or real(*a, **k)
    )
    monkeypatch.setattr(legs, "LARGE", 8)
    monkeypatch.setattr(legs, "_ROOMS", (5,))
    assert_agrees(means(matrix, 2000), by_scipy(matrix, 2000))
    assert any(not {0, 1, 2} <= each for each in kept[: len(kept) // 4])
    assert all(any(n in each for each in kept[len(kept) // 4 :]) for n in range(3))
