"""The exact mean of one pair's rewards over a fixed number of rounds.

Let W be the matrix of transition weights, whose rows all have the total S, and R the rewards. The
block matrix M = [[W, R], [0, S I]] has the power

    M^T = [[W^T, sum over k < T of W^k R S^(T - 1 - k)], [0, S^T I]].

So the first row of M^T holds the sum of the expected rewards in T rounds from the first node, times
S^(T - 1) and the factor in R. As in `poisson`, the integers stand for polynomials.
"""

from typing import Any

from flint import fmpz, fmpz_mat, fmpz_mod_ctx, fmpz_mod_mat

from sweep import stopping
from sweep.model.markov.kronecker import KroneckerSubstitution
from sweep.model.markov.lumping import LumpedState


def mean_over_rounds(
    states: list[LumpedState], substitution: KroneckerSubstitution, rounds: int, terms: int | None
) -> tuple[list[int], int]:
    """Return a numerator for each reward's mean times `noise_total`, and their denominator.

    The intended actions must have the same total weight in all states. With `terms`, only that many
    of the lowest digits are right, which are the first terms of the series in t.

    M is squared while that is cheaper than the steps that it saves. The rest are single steps.
    """
    size, outcomes, rewards = len(states), substitution.outcome_count, substitution.reward_count
    matrix: Any = fmpz_mat(size + rewards, size + rewards)
    for state, (environment, intended, successors) in enumerate(states):
        row, weight = substitution.row(environment, intended)
        columns = [*successors[:outcomes], *range(size, size + rewards)]
        for column, value in zip(columns, row, strict=True):
            if value:
                matrix[state, column] += value
    total = substitution.row_total * weight
    for column in range(size, size + rewards):
        matrix[column, column] = total
    first_row: Any = fmpz_mat([[1] + [0] * (size + rewards - 1)])

    modulus = None if terms is None else fmpz(1) << terms * substitution.bits
    if modulus:
        ring = fmpz_mod_ctx(modulus)
        matrix, first_row = fmpz_mod_mat(matrix, ring), fmpz_mod_mat(first_row, ring)
    remaining = rounds
    while remaining:
        stopping.check()
        if remaining % 2 or remaining <= 2 * matrix.nrows():
            first_row, remaining = first_row * matrix, remaining - 1
        else:
            matrix, remaining = matrix * matrix, remaining // 2
    denominator = rounds * weight * pow(total, rounds - 1, modulus)
    return list(map(int, first_row.entries()[size:])), int(denominator)
