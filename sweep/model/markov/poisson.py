"""The exact long-run average of one pair's chain, from its Poisson equation.

With transition probabilities P and rewards r, the average g and the relative values h satisfy

    h[i] + g = r[i] + sum over j of P[i, j] h[j]    at every node i.

Nodes of one lump at which the same actions are intended have the same equation, and share one
unknown. Only differences of h matter: h[i] - h[j] is how much more is earned in all by starting at
i than at j. So the last unknown h is set to 0, and g takes its column. If the chain has one
recurrent class, the solution is then unique.

The solver has whole-number weights in place of P and r. Each row of weights is P times `row_total`,
and each reward is r times `noise_total` (see `kronecker`, whose integers stand for polynomials).
The unknowns are therefore g noise_total and h noise_total / row_total. They are found by
fraction-free (Bareiss) elimination.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpz, fmpz_mat

from sweep.model.markov.kronecker import IntendedActions, KroneckerSubstitution
from sweep.model.strategies.state_space import StateSpace

PairChain = tuple[tuple[int, IntendedActions], ...]
"""The chain of a pair of strategies: each node that it can reach, with what is intended there."""


class PoissonSolution(NamedTuple):
    """A chain's equations in triangular form, with a right-hand side for each reward."""

    substitution: KroneckerSubstitution
    unknown_of: dict[int, int]
    """The unknown that holds each node's relative value."""
    triangle: fmpz_mat
    sign: int
    """The sign of the permutation of rows that the elimination made."""

    @property
    def determinant(self) -> int:
        """By the matrix-tree theorem, it is a positive sum over the chain's spanning trees."""
        last = self.triangle.nrows() - 1
        return self.sign * int(self.triangle[last, last])

    @property
    def average_numerators(self) -> list[int]:
        """Each reward's average g, times the determinant and the substitution's `noise_total`."""
        size = self.triangle.nrows()
        columns = range(size, self.triangle.ncols())
        return [self.sign * int(self.triangle[size - 1, column]) for column in columns]

    def relative_values(self) -> list[list[fmpz]]:
        """Return h for each unknown and reward, by back substitution.

        It is scaled so that a row of the substitution, times (h, determinant), gives
        r + sum of P h, times the determinant and `noise_total`.
        """
        rows, determinant = self.triangle.tolist(), self.determinant
        size = len(rows)
        solved = [[fmpz(numerator) for numerator in self.average_numerators]]
        for n in reversed(range(size - 1)):
            later = (fmpz_mat([rows[n][n + 1 : size]]) * fmpz_mat(solved)).entries()
            sides = zip(rows[n][size:], later, strict=True)
            solved.insert(
                0, [(reward * determinant - rest) // rows[n][n] for reward, rest in sides]
            )
        return [*solved[:-1], [fmpz(0)] * len(solved[0])]


def solve_poisson_equation(
    chain: PairChain,
    state_space: StateSpace,
    substitution_for: Callable[[int, int], KroneckerSubstitution],
) -> PoissonSolution:
    """Solve a chain. `substitution_for(unknowns, weight)` must leave room for one of that size."""
    equations: dict[tuple[int, IntendedActions], int] = {}
    unknown_of = {
        node: equations.setdefault((state_space.lump_of[node], intended), len(equations))
        for node, intended in chain
    }
    size, nodes = len(equations), state_space.node_count
    # Each equation is multiplied by the total weight of its intended actions.
    weights = [sum(weight for _, weight in intended) for _, intended in equations]
    substitution = substitution_for(size, max(weights))

    # One product sums and negates the transitions to each unknown, and passes the rewards through.
    rewards = substitution.reward_count
    collect = fmpz_mat(nodes + rewards, size + rewards)
    for node, unknown in unknown_of.items():
        collect[node, unknown] = -1
    for reward in range(rewards):
        collect[nodes + reward, size + reward] = 1
    matrix = fmpz_mat([substitution.row(*equation) for equation in equations]) * collect
    for unknown, weight in enumerate(weights):
        matrix[unknown, unknown] += substitution.row_total * weight
        matrix[unknown, size - 1] = weight  # the last column is that of g

    permutation, _, _, triangle = matrix.fflu()
    sign = 1 if permutation.is_one() else int(permutation.det())
    return PoissonSolution(substitution, unknown_of, triangle, sign)
