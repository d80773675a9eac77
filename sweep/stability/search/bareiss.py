"""Bareiss's fraction-free elimination, for matrices of integer polynomials.

Step k replaces each entry M[i, j] with (M[i, j] M[k, k] - M[i, k] M[k, j]) / d, where d is the
previous pivot. The division is exact, and each pivot is a leading principal minor of the matrix.
"""

from collections.abc import Sequence

from flint import fmpz_mpoly

from sweep import stopping
from sweep.model.weights import RING

PolynomialMatrix = list[list[fmpz_mpoly]]


def dot(first: Sequence[fmpz_mpoly], second: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    return sum((x * y for x, y in zip(first, second, strict=True)), RING.constant(0))


def eliminate(rows: PolynomialMatrix, steps: int, also_above: bool) -> fmpz_mpoly:
    """Eliminate the first `steps` columns in place, and return the leading minor of that size.

    No leading minor up to that size may be zero. The block below and to the right is left as the
    Schur complement times the minor. With `also_above` (Gauss-Jordan elimination), the further
    columns of the first rows are left as the solutions for those right-hand sides, times the minor.
    The eliminated columns themselves are not zeroed.
    """
    previous_pivot = RING.constant(1)
    for step in range(steps):
        _eliminate_column(rows, step, previous_pivot, also_above)
        previous_pivot = rows[step][step]
    return previous_pivot


def determinant(matrix: PolynomialMatrix) -> fmpz_mpoly:
    """Return the determinant of any square matrix. That of a matrix with no rows is 1."""
    rows = [list(row) for row in matrix]
    previous_pivot, sign = RING.constant(1), 1
    for step in range(len(rows)):
        usable = [n for n in range(step, len(rows)) if not rows[n][step].is_zero()]
        if not usable:
            return RING.constant(0)
        if usable[0] != step:
            rows[step], rows[usable[0]] = rows[usable[0]], rows[step]
            sign = -sign
        _eliminate_column(rows, step, previous_pivot, also_above=False)
        previous_pivot = rows[step][step]
    return previous_pivot * sign


def _eliminate_column(
    rows: PolynomialMatrix, step: int, previous_pivot: fmpz_mpoly, also_above: bool
) -> None:
    pivot_row = rows[step]
    other_rows = rows[:step] + rows[step + 1 :] if also_above else rows[step + 1 :]
    for row in other_rows:
        stopping.check()
        for j in range(step + 1, len(row)):
            row[j] = (row[j] * pivot_row[step] - row[step] * pivot_row[j]) / previous_pivot
