"""Basins, against the paper, closed forms and SciPy."""

from fractions import Fraction as F

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import softmax

import sweep
from sweep.basins.orbits import winners
from sweep.basins.settings import BasinSettings
from sweep.basins.shares import basin_shares
from sweep.basins.starts import lattice, quasi_random
from tests.helpers import centres, datasets
from tests.paper_facts import actions_of

SETTINGS = BasinSettings(F(1, 1000), divisions=30, samples=256, seed=0, region=None, simplex=None)


def centred_on(d, q):
    half_width = F(1, 100)
    return {
        name: {"min": str(F(value) - half_width), "max": str(F(value) + half_width), "points": 1}
        for name, value in (("d", d), ("q", q))
    }


@pytest.mark.long
@pytest.mark.parametrize(
    ("d", "q", "counts"),
    [
        ("0.35", "0.2", {1: 0, 12: 17397, 14: 2304}),
        ("0.3", "0.23", {1: 0, 12: 19118, 14: 583}),
        ("0.6", "0.3", {3: 5047, 13: 925, 14: 13729}),
    ],
)
def test_three_strategy_counts(run, d, q, counts):
    result = run("basins-everywhere", grid=centred_on(d, q))
    won = {n: result.basin(*actions_of(n)).item() * 19701 for n in counts}
    assert won == pytest.approx(counts, abs=2)
    assert result.at(d=d, q=q)["basin_undecided"] == 0


@pytest.mark.parametrize(
    ("d", "q", "share"),
    [
        ("0.2", "0.1", 0.00602808220045),
        ("0.45", "0.25", 0.202812440514),
        ("0.4", "0.2001", 0.50426642545),
    ],
)
def test_two_strategy_shares(run, d, q, share):
    result = run("basins-everywhere", grid=centred_on(d, q))
    assert result.at(d=d, q=q)["basin"]["uncond-CA"] == pytest.approx(share, abs=1e-10)


def test_the_papers_statements(run):
    result = run("basins", grid__d__points=60, grid__q__points=130, basins__divisions=20)
    shares = np.array([result.basin(name) for name in ("uncond-CA", "12", "14")])
    leader = np.nan_to_num(shares).argmax(axis=0)
    assert np.mean(leader[result.region("K")] == 1) > 0.9
    d, q = np.meshgrid(centres(0, F(1, 2), 60), centres(0, F(3, 8), 130), indexing="ij")
    strip = q - (1 - 2 * d) < F(3, 1000)
    assert (leader[result.region("L2") & ~strip] == 2).all()
    assert (leader[result.region("L2") & strip] == 0).any()
    np.testing.assert_array_equal(np.isnan(shares[0]), ~result.region("A"))
    assert (shares[2][result.region("K")] == 0).all()


def test_shares_sum_to_one(everything):
    stored = datasets(everything.path)
    np.testing.assert_allclose(stored["basin"].sum(axis=1) + stored["basin_undecided"], 1)
    stable = np.moveaxis(stored["phase_ess"][stored["phase"]], -1, 1) == 1
    assert set(stable.sum(axis=1).ravel()) >= {0, 1, 2, 3, 4}
    assert (stored["basin"][~stable] == 0).all()
    assert (stored["basin_undecided"][~stable.any(axis=1)] == 1).all()


def test_ten_strategies_with_far_apart_time_scales_match_scipy():
    players = actions_of(*range(2, 12))
    pairs = sweep.pair_payoffs("crowdsourcing", "reactive", 0.01, focal=players, opponents=players)
    payoffs, starts = pairs.at(d=0.6, q=0.5), quasi_random(10, 16, 0)
    game = payoffs - payoffs.diagonal()
    (ours,) = winners(game[None], starts)
    assert list(ours) == [scipy_winner(game, start, horizon=1e12) for start in starts]


def scipy_winner(game, start, horizon=400):
    """Return the strategy that has taken over and is stable, or -1."""
    orbit = solve_ivp(
        lambda _, logs: game @ softmax(logs),
        (0, horizon),
        np.log(start),
        "DOP853",
        rtol=1e-10,
        atol=1e-10,
    )
    end = softmax(orbit.y[:, -1])
    leader = end.argmax()
    stable = np.delete(game[:, leader], leader).max() < 0
    return leader if end[leader] > 1 - 1e-6 and stable else -1


def random_game(seed, size):
    random = np.random.default_rng(seed)
    payoffs = random.normal(size=(size, size))
    np.fill_diagonal(payoffs, payoffs.max(axis=0) + random.uniform(0.2, 1, size))
    return payoffs


GAMES = {f"random {seed}": random_game(seed, 3 + seed % 3) for seed in range(6)} | {
    "interior attractor": [[0, 2, 2, -1], [2, 0, 2, -1], [2, 2, 0, -1], [-1, -1, -1, 2]],
    "cycle": [[0, -1, 1, -2], [1, 0, -1, -2], [-1, 1, 0, -2], [-2, -2, -2, 1]],
    "heteroclinic cycle": [[0, -2, 1], [1, 0, -2], [-2, 1, 0]],
}


@pytest.mark.long
@pytest.mark.parametrize("name", GAMES)
def test_winners_match_scipy(name):
    game = np.array(GAMES[name], float)
    game -= game.diagonal()
    starts = quasi_random(len(game), 32, 1)
    (ours,) = winners(game[None], starts)
    assert list(ours) == [scipy_winner(game, start, horizon=100) for start in starts]
    assert (-1 in ours) == (not name.startswith("random"))


def test_each_game_of_a_batch_gets_its_own_answer():
    games = np.array([random_game(seed, 3) for seed in range(150)])
    games -= games.diagonal(axis1=1, axis2=2)[:, None]
    starts = lattice(200)
    together = list(winners(games, starts))
    for n in (0, 63, 64, 149):
        np.testing.assert_array_equal(together[n], *winners(games[n : n + 1], starts))


def test_an_ess_by_the_second_condition_is_certified():
    game = np.array([[0, 1, -1], [0, 0, 0], [-1, -1, 0.0]])
    first, second, third, undecided = basin_shares(game[None], SETTINGS)[0]
    assert first > 0.5
    assert second == undecided == 0
    assert first + third == pytest.approx(1)


@pytest.mark.parametrize(
    ("first", "second", "shares"),
    [
        (1, 3, [0.25, 0.75, 0]),
        (1, -3, [1, 0, 0]),
        (-1, 3, [0, 1, 0]),
        (0, 3, [0, 1, 0]),
        (0, -3, [1, 0, 0]),
        (-1, -3, [0, 0, 1]),
        (0, 0, [0, 0, 1]),
    ],
)
def test_two_strategies_of_which_one_may_be_unstable(first, second, shares):
    game = -np.array([[[0, second], [first, 0]]], float)
    assert basin_shares(game, SETTINGS).tolist() == [shares]


def test_the_lattice_is_the_papers():
    starts = lattice(200) * 200
    assert len(np.unique(starts.round(), axis=0)) == len(starts) == 19701
    assert starts.min() == pytest.approx(1)
    np.testing.assert_allclose(starts.sum(axis=1), 200)


def test_a_simplex_needs_three_esss(run):
    with pytest.raises(sweep.InputError, match="this point has 2"):
        run("basins", basins__simplex={"d": 0.2, "q": 0.1})
