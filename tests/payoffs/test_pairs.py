import jax
import numpy as np
import pytest

import sweep
from tests.paper_facts import CROWDSOURCING, ESSS, actions_of
from tests.slow_solver import SlowSolver


@pytest.mark.parametrize("epsilon", ["0.4", "0.1", "1e-3", "1e-6", "1e-9", "1e-12", "0"])
def test_payoffs_match_the_exact_solver(epsilon):
    slow = SlowSolver(CROWDSOURCING, "reactive", epsilon)
    random = np.random.default_rng(1)
    known = [slow.strategies.index(tuple(actions.split())) for actions in actions_of(*ESSS)]
    focal, opponents = (
        [*known[::2], *random.choice(4096, 6)],
        [*known[1::3], *random.choice(4096, 5)],
    )
    expected = [
        [slow.coefficients(slow.strategies[i], slow.strategies[j]) for j in opponents]
        for i in focal
    ]
    expected = np.array(expected, float).transpose(2, 0, 1)
    shared = sweep.pair_payoffs("crowdsourcing", "reactive", epsilon, opponents=opponents)
    alone = sweep.pair_payoffs(
        "crowdsourcing", "reactive", epsilon, focal=focal, opponents=opponents
    )
    assert shared.monomials == ["1", "d", "d^2", "q"]
    assert shared.coefficients.shape == (4, 4096, len(opponents))
    np.testing.assert_allclose(shared.coefficients[:, focal], expected, rtol=0, atol=1e-13)
    np.testing.assert_allclose(alone.coefficients, expected, rtol=0, atol=1e-13)


@pytest.mark.long
def test_the_two_players_share_the_prize():
    pairs = sweep.pair_payoffs(sweep.load_game("crowdsourcing"), "reactive", epsilon=0.001)
    assert pairs.coefficients.dtype == np.float64
    free_attacks = pairs.at(d=0.3, q=0)
    assert np.abs(free_attacks + free_attacks.T - 1).max() < 1e-13
    assert not jax.config.jax_enable_x64


def test_reactive_donation_payoffs_have_a_closed_form():
    epsilon = 0.05
    p, q = np.array([[1, 1, 0, 0], [1, 0, 1, 0]]) * (1 - 2 * epsilon) + epsilon
    r = p - q
    cooperation = (q[:, None] + r[:, None] * q) / (1 - r[:, None] * r)
    matrix = sweep.pair_payoffs("donation", "reactive", epsilon).at(b=3, c=1)
    np.testing.assert_allclose(matrix, 3 * cooperation.T - cooperation, atol=1e-14)


@pytest.mark.long
def test_a_longer_memory_that_is_not_used_changes_nothing():
    short = sweep.pair_payoffs("donation", "memory-one", 0.01)
    longer = [int(f"{index:04b}" * 4, 2) for index in range(16)]
    pairs = sweep.pair_payoffs("donation", "memory-two", 0.01, opponents=longer)
    np.testing.assert_allclose(pairs.coefficients[:, longer], short.coefficients, atol=1e-14)


def test_subsets_keep_their_order_and_may_be_empty():
    whole = sweep.pair_payoffs("donation", "memory-one", 0.01)
    some = sweep.pair_payoffs(
        "donation", "memory-one", 0.01, focal=["D D D D", 6, 6], opponents=[3]
    )
    np.testing.assert_allclose(some.coefficients, whole.coefficients[:, [15, 6, 6]][..., [3]])
    np.testing.assert_allclose(some.at(b=2, c=1, focal="C D D C"), whole.at(b=2, c=1)[[6]][:, [3]])
    for side in ("focal", "opponents"):
        assert (
            sweep.pair_payoffs("donation", "memory-one", 0.01, **{side: []}).coefficients.size == 0
        )
    with pytest.raises(sweep.InputError, match="was not computed"):
        some.at(b=2, c=1, focal=[0])


@pytest.mark.long
def test_the_stored_tensor_is_read_lazily_and_indexes_like_an_array(run):
    result = run("payoffs", grid__d__points=4, grid__q__points=4)
    names = ["14", "uncond-CA", "12"]
    direct = sweep.pair_payoffs(
        "crowdsourcing", "reactive", 0.001, focal=actions_of(14, 1, 12), opponents=range(0, 4096, 9)
    )
    matrix = result.pairs.at(d=0.3, q=0.1, focal=names, opponents=range(0, 4096, 9))
    np.testing.assert_allclose(matrix, direct.at(d=0.3, q=0.1), atol=1e-14)
    assert not isinstance(result.pairs.coefficients, np.ndarray)
    result.path.unlink()


@pytest.mark.parametrize(
    "key", [0, -1, (..., 3), (1, slice(None, None, -3)), (slice(2), [5, 1], [2, 2]), (0, 1, 2)]
)
def test_lazy_indexing(everything, key):
    lazy = everything.pairs.coefficients
    whole = sweep.pair_payoffs("two-by-two", "memory-one", 0.01).at(R=1, P=0, T=2, S=-1)
    np.testing.assert_allclose(everything.pairs.at(T=2, S=-1), whole, atol=1e-14)
    np.testing.assert_array_equal(lazy[key], np.asarray(lazy)[key], strict=True)
