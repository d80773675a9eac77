"""The exact long-run average of one pair's chain, from its Poisson equation.

With transition probabilities P and rewards r, the average g and the relative values h satisfy

    h[i] + g = r[i] + sum over j of P[i, j] h[j]    at every node i.

Each state of the lumped chain (see `lumping`) has one such equation, and one unknown.
Only differences of h matter: h[i] - h[j] is how much more is earned in all by starting at
i than at j. So the last unknown h is set to 0, and g takes its column. If the chain has one
recurrent class, the solution is then unique.

The solver has whole-number weights in place of P and r. Each row of weights is P times `row_total`,
and each reward is r times `noise_total` (see `kronecker`, whose integers stand for polynomials).
The unknowns are therefore g noise_total and h noise_total / row_total. They are found by
fraction-free (Bareiss) elimination.
"""

from typing import NamedTuple

from flint import fmpz, fmpz_mat

from sweep.model.markov.kronecker import KroneckerSubstitution
from sweep.model.markov.lumping import LumpedState


class PoissonSolution(NamedTuple):
    """A chain's equations in triangular form, with a right-hand side for each reward."""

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
    states: list[LumpedState], substitution: KroneckerSubstitution
) -> PoissonSolution:
    """Solve a chain. Each equation is multiplied by the total weight of its intended actions."""
    size, outcomes, matrix = len(states), substitution.outcome_count, []
    for unknown, (environment, intended, successors) in enumerate(states):
        row, weight = substitution.row(environment, intended)
        equation = [0] * size + row[outcomes:]
        equation[unknown] = substitution.row_total * weight
        for after, outcome_weight in zip(successors, row[:outcomes], strict=False):
            if outcome_weight:
                equation[after] -= outcome_weight
        equation[size - 1] = weight  # the last column is that of g
        matrix.append(equation)

    permutation, _, _, triangle = fmpz_mat(matrix).fflu()
    return PoissonSolution(triangle, 1 if permutation.is_one() else int(permutation.det()))
