"""Where a mixture with a given support is an ESS against every other mixture.

With A the payoff matrix, the conditions are:

1. A is negative definite on the directions within the support.
2. The shares that make the members earn alike are positive.
3. Each outsider earns less against the mixture, or ties identically.
4. If some tie, A is also negative on every direction that adds them.

All are polynomials in the axes and, in the limit, in t, where the lowest coefficient decides.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from flint import fmpz_mpoly

from sweep.algebra.decide import find_point
from sweep.algebra.formula import Clause, Formula, Inequality
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.ratio import Ratio
from sweep.algebra.simplify import drop_fixed_sign_factors
from sweep.model.markov.averages import RING, as_ratio, lowest_coefficient
from sweep.stability.search.conditions import EssConditions

Support = tuple[int, ...]
Matrix = list[list[fmpz_mpoly]]


class Quotient(NamedTuple):
    """`below` is positive wherever the value is asked for."""

    above: fmpz_mpoly
    below: fmpz_mpoly


class Mixtures:
    def __init__(self, contest: EssConditions) -> None:
        self.contest = contest
        self._payoff = cache(self._reduced_payoff)
        self._definite = cache(self._definite_on)
        self.weights = cache(self._weights)
        self.self_payoff = cache(self._self_payoff)

    def conditions(self, support: Support) -> Formula | None:
        """Not yet simplified, and perhaps contradictory. None if they plainly are."""
        if (definite := self._definite(support)) is None:
            return None
        weights = self.weights(support)
        needed, tied = list(weights), []
        for outsider in sorted(set(range(self.contest.strategies.size)) - set(support)):
            (inside, outside), _ = self._matrix([support[0], outsider], support)
            margin = _dot([x - y for x, y in zip(inside, outside, strict=True)], weights)
            if margin.is_zero():
                tied.append(outsider)
            else:
                needed.append(margin)
        if any(each.is_zero() for each in needed):
            return None
        formula = (*definite, *((self._positive(each),) for each in needed))
        if tied and find_point((), formula, self.contest.box) is None:
            return None
        return (*formula, *self._copositive(support, tied))

    def is_definite(self, support: Support) -> bool:
        """Whether condition 1 holds anywhere in the box."""
        return self._definite(support) is not None

    def has_shares(self, support: Support) -> bool:
        """Likewise for condition 2."""
        if any(each.is_zero() for each in self.weights(support)):
            return False
        positive = [(self._positive(each),) for each in self.weights(support)]
        return find_point((), positive, self.contest.box) is not None

    def shares(self, support: Support) -> list[Ratio]:
        weights = self.weights(support)
        return [as_ratio(weight, sum(weights[1:], weights[0])) for weight in weights]

    def superiority(self, first: Support, second: Support) -> Polynomial | None:
        """Positive where the first earns more in self-play, among points where both are ESSs."""
        own, other = self.self_payoff(first), self.self_payoff(second)
        difference = own.numerator * other.denominator - other.numerator * own.denominator
        return None if difference.is_zero() else self._positive(difference).polynomial

    def _self_payoff(self, support: Support) -> Quotient:
        (row,), scale = self._matrix(support[:1], support)
        weights = self.weights(support)
        return Quotient(_dot(row, weights), scale * sum(weights[1:], weights[0]))

    def _weights(self, support: Support) -> list[fmpz_mpoly]:
        """The shares times a determinant, which is positive where condition 1 holds."""
        matrix, _ = self._matrix(support, support)
        rows = [[*row, matrix[n][0] - matrix[0][0]] for n, row in enumerate(_tangent(matrix), 1)]
        determinant = _eliminate(rows, len(rows), upward=True)
        others = [row[-1] for row in rows]
        return [determinant - sum(others, RING.constant(0)), *others]

    def _definite_on(self, support: Support) -> Formula | None:
        """Condition 1, by leading minors. It holds on a support only if it does on its parts."""
        if len(support) == 1:
            return ()
        if any(self._definite(part) is None for part in combinations(support, len(support) - 1)):
            return None
        if (minor := _determinant(self._curvature(support))).is_zero():
            return None
        formula = (*(self._definite(support[:-1]) or ()), (self._positive(minor),))
        return None if find_point((), formula, self.contest.box) is None else formula

    def _copositive(self, support: Support, tied: Sequence[int]) -> Iterator[Clause]:
        """Condition 4, by Motzkin's test of strict copositivity on what is left of the matrix.

        Each principal submatrix must have a positive determinant, or a cofactor of its last row
        that is not positive.
        """
        if not tied:
            return
        matrix, inner = self._curvature((*support, *tied)), len(support) - 1
        _eliminate(matrix, inner, upward=False)
        for size in range(1, len(tied) + 1):
            for part in combinations(range(inner, len(matrix)), size):
                rows = [[matrix[i][j] for j in part] for i in part]
                cofactors = [
                    _determinant([row[:n] + row[n + 1 :] for row in rows[:-1]])
                    * (-1) ** (size - 1 + n)
                    for n in range(size)
                ]
                if not any(each.is_zero() for each in cofactors):
                    determinant = _dot(rows[-1], cofactors)
                    positive = [] if determinant.is_zero() else [self._positive(determinant)]
                    yield (*positive, *map(self._not_positive, cofactors))

    def _positive(self, value: fmpz_mpoly) -> Inequality:
        return Inequality(
            drop_fixed_sign_factors(
                Polynomial.from_flint(lowest_coefficient(value)), self.contest.box
            )
        )

    def _not_positive(self, value: fmpz_mpoly) -> Inequality:
        # Where the lowest coefficient is 0 a later one would decide, unless they all vanish too.
        vanish_together = (value % lowest_coefficient(value).primitive()[1]).is_zero()
        return self._positive(-value)._replace(strict=not vanish_together)

    def _curvature(self, members: Support) -> Matrix:
        """Positive definite where A is negative definite, on the directions from the first."""
        tangent = _tangent(self._matrix(members, members)[0])
        return [
            [x + other[i] for x, other in zip(row, tangent, strict=True)]
            for i, row in enumerate(tangent)
        ]

    def _matrix(self, rows: Sequence[int], columns: Sequence[int]) -> tuple[Matrix, fmpz_mpoly]:
        """Payoffs times one positive scale, and that scale."""
        entries = [[self._payoff(i, j) for j in columns] for i in rows]
        scale = RING.constant(1)
        for _, below in (entry for row in entries for entry in row):
            scale *= below / scale.gcd(below)
        scale *= self._sign(scale)
        return [[above * (scale / below) for above, below in row] for row in entries], scale

    def _reduced_payoff(self, focal: int, opponent: int) -> Quotient:
        average = self.contest.exact.average(focal, opponent)
        above = self.contest.exact.combine_columns(average.numerators)
        common = above.gcd(average.denominator)
        common *= self._sign(common)
        return Quotient(above / common, average.denominator / common)

    def _sign(self, factor: fmpz_mpoly) -> int:
        """Of a factor of denominators, which has one all over the box."""
        return (
            1
            if as_ratio(lowest_coefficient(factor), RING.constant(1)).at(self.contest.inside) > 0
            else -1
        )


def _dot(first: Sequence[fmpz_mpoly], second: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    return sum((x * y for x, y in zip(first, second, strict=True)), RING.constant(0))


def _tangent(matrix: Matrix) -> Matrix:
    """Minus the matrix, on the directions from its first strategy to each other one."""
    first = matrix[0]
    return [
        [row[0] - row[j] + first[j] - first[0] for j in range(1, len(row))] for row in matrix[1:]
    ]


def _eliminate(rows: Matrix, steps: int, upward: bool) -> fmpz_mpoly:
    """Bareiss's method, in place, where no leading minor is zero. Returns the last of them."""
    previous = RING.constant(1)
    for k in range(steps):
        _clear_column(rows, k, previous, upward)
        previous = rows[k][k]
    return previous


def _clear_column(rows: Matrix, k: int, previous: fmpz_mpoly, upward: bool) -> None:
    pivot = rows[k]
    for row in rows[:k] * upward + rows[k + 1 :]:
        for j in range(k + 1, len(row)):
            row[j] = (row[j] * pivot[k] - row[k] * pivot[j]) / previous


def _determinant(matrix: Matrix) -> fmpz_mpoly:
    rows, previous, sign = [list(row) for row in matrix], RING.constant(1), 1
    for k in range(len(rows)):
        usable = next((n for n in range(k, len(rows)) if not rows[n][k].is_zero()), None)
        if usable is None:
            return RING.constant(0)
        if usable != k:
            rows[k], rows[usable], sign = rows[usable], rows[k], -sign
        _clear_column(rows, k, previous, upward=False)
        previous = rows[k][k]
    return previous * sign
