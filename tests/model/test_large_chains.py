"""The kernels for unrelated pairs, on chains of over 20 nodes, beside a direct exact solve."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import sweep

ALMOST_NO_ERRORS = Fraction(1, 10**40)


def exact_payoff(matrix, focal, opponent, epsilon):
    """Solve v P = v in rationals. A strategy maps (own, other) to each action's probability."""
    actions = range(len(matrix))
    states = list(itertools.product(actions, repeat=2))
    other_action = epsilon / (len(matrix) - 1)

    def played(intended):
        return [p * (1 - epsilon) + (1 - p) * other_action for p in intended]

    balance = fmpq_mat(len(states), len(states))
    for column, (a, b) in enumerate(states):
        own, other = played(focal[a, b]), played(opponent[b, a])
        for row, (next_a, next_b) in enumerate(states):
            flow = own[next_a] * other[next_b] - (row == column) if row else Fraction(1)
            balance[row, column] = fmpq(*flow.as_integer_ratio())
    shares = balance.solve(fmpq_mat([[1]] + [[0]] * (len(states) - 1))).entries()
    return float(sum(v * int(matrix[state]) for v, state in zip(shares, states, strict=True)))


def random_game(random, size):
    matrix = random.integers(-9, 10, (size, size))
    return matrix, {"actions": list("ABCDEF"[:size]), "payoffs": matrix.tolist()}


def assert_payoffs_are_exact(pairs, matrix, strategies, epsilon):
    exact = [
        [exact_payoff(matrix, x, y, Fraction(epsilon) or ALMOST_NO_ERRORS) for y in strategies]
        for x in strategies
    ]
    np.testing.assert_allclose(pairs.at(), exact, rtol=0, atol=1e-12)


SIZES_AND_RATES = [
    (5, "0.01"),
    pytest.param(5, "0", marks=pytest.mark.long),
    pytest.param(6, "1e-9", marks=pytest.mark.long),
    pytest.param(6, "0", marks=pytest.mark.long),
]


@pytest.mark.parametrize(("size", "epsilon"), SIZES_AND_RATES)
def test_pure_reactive_strategies(size, epsilon):
    random = np.random.default_rng(size)
    matrix, game = random_game(random, size)
    replies = random.integers(size, size=(3, size))
    typed = [" ".join(game["actions"][n] for n in reply) for reply in replies]
    strategies = [
        {(a, b): [int(n == reply[b]) for n in range(size)] for a, b in np.ndindex(size, size)}
        for reply in replies
    ]
    pairs = sweep.pair_payoffs(game, "reactive", epsilon, focal=typed, opponents=typed)
    assert_payoffs_are_exact(pairs, matrix, strategies, epsilon)


@pytest.mark.parametrize(("size", "epsilon"), SIZES_AND_RATES)
def test_probabilistic_memory_one_strategies(size, epsilon):
    random = np.random.default_rng(size)
    matrix, game = random_game(random, size)

    def random_entry():
        """Most actions are never intended, so that errors matter."""
        counts = random.multinomial(2, np.full(size, 1 / size))
        return [Fraction(int(count), 2) for count in counts]

    strategies = [{state: random_entry() for state in np.ndindex(size, size)} for _ in range(3)]
    typed = [
        [dict(zip(game["actions"], map(str, entry), strict=True)) for entry in strategy.values()]
        for strategy in strategies
    ]
    pairs = sweep.pair_payoffs(game, typed, epsilon)
    assert_payoffs_are_exact(pairs, matrix, strategies, epsilon)
