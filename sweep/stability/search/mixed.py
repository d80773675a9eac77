"""Where a mixture with a given support is an ESS against every other mixture.

Let A be the payoff matrix of the job's strategies. A mixture p is an ESS if, for every other
mixture q, either p A p > q A p, or those are equal and p A q > q A q. The strategies with a
positive share in p are its support, or members, and the others are outsiders. With z = q - p, the
second condition says z A z < 0, so p is an ESS just if:

1. z A z < 0 for every z that is not zero, sums to zero, and involves only members.
2. The shares at which all members earn the same are positive. Given 1, those shares are unique.
3. Each outsider earns less against p than p does, or ties with it as a function of the parameters.
4. If some outsiders tie, z A z < 0 also for every such z that gives them shares of 0 or more.

For 1 and 4, write z as a combination of the directions from the first member to each other
strategy. Then -2 z A z is the quadratic form of a symmetric matrix, here called the curvature.
Condition 1 says that it is positive definite, and 4 that what is left of it once the members are
eliminated is strictly copositive.

Every test is the sign of a polynomial in the swept parameters and, in the limit of rare errors, in
t. As for pure strategies (see `conditions`), its lowest coefficient in t then decides.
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
from sweep.model.markov.averages import as_ratio, lowest_coefficient
from sweep.model.weights import RING
from sweep.stability.search.bareiss import PolynomialMatrix, determinant, dot, eliminate
from sweep.stability.search.conditions import EssConditions

Support = tuple[int, ...]
"""The strategies that have a positive share in a mixture, in order."""


class _ScaledPayoff(NamedTuple):
    """A payoff, or a difference of two, times the stage payoffs' common denominator.

    Its own denominator is positive wherever it is used, so the numerator has the payoff's sign.
    """

    numerator: fmpz_mpoly
    denominator: fmpz_mpoly


class Mixtures:
    """The mixed ESS conditions of each support, with its shares and payoffs."""

    def __init__(self, conditions: EssConditions) -> None:
        self._conditions = conditions
        self._payoff = cache(self._reduced_payoff)
        self._definite_region = cache(self._find_definite_region)
        self._weights = cache(self._solve_weights)
        self._self_payoff = cache(self._find_self_payoff)

    def unsimplified_region(self, support: Support) -> Formula | None:
        """Return conditions 1 to 4. They may contradict each other; None means that they do."""
        definite = self._definite_region(support)
        if definite is None:
            return None
        weights = self._weights(support)
        if any(weight.is_zero() for weight in weights):
            return None
        margins = self._outsider_margins(support)
        tied = [outsider for outsider, margin in margins.items() if margin.numerator.is_zero()]
        strict = [margin.numerator for outsider, margin in margins.items() if outsider not in tied]
        formula = (*definite, *((self._positive(each),) for each in [*weights, *strict]))
        if not tied:
            return formula
        # Condition 4 has a clause for each set of tied outsiders, so it is formed only if needed.
        if not self._holds_somewhere(formula):
            return None
        return (*formula, *self._copositivity(support, tied))

    def is_definite(self, support: Support) -> bool:
        """Whether condition 1 holds anywhere in the box."""
        return self._definite_region(support) is not None

    def has_positive_shares(self, support: Support) -> bool:
        """Whether condition 2 holds anywhere in the box, for a support that meets condition 1."""
        weights = self._weights(support)
        if any(weight.is_zero() for weight in weights):
            return False
        return self._holds_somewhere(tuple((self._positive(weight),) for weight in weights))

    def shares(self, support: Support) -> list[Ratio]:
        """Return the mixture p at which all members earn the same."""
        total = self._total_weight(support)
        return [as_ratio(weight, total) for weight in self._weights(support)]

    def self_payoff(self, support: Support) -> Ratio:
        """Return p A p."""
        return self._true_value(self._self_payoff(support))

    def invasion_margins(self, support: Support) -> dict[int, Ratio]:
        """Return what p earns against itself, less what each outsider earns against it."""
        margins = self._outsider_margins(support)
        return {outsider: self._true_value(margin) for outsider, margin in margins.items()}

    def self_payoff_gap(self, first: Support, second: Support) -> Polynomial | None:
        """Return a polynomial that is positive where the first mixture earns more in self-play.

        It has that meaning where both are ESSs. Return None if their payoffs are the same function.
        """
        own, other = self._self_payoff(first), self._self_payoff(second)
        gap = own.numerator * other.denominator - other.numerator * own.denominator
        return None if gap.is_zero() else self._positive(gap).polynomial

    def _find_definite_region(self, support: Support) -> Formula | None:
        """Return condition 1 by Sylvester's criterion, or None if it holds nowhere.

        The curvature is positive definite just if all its leading principal minors are positive.
        All but the last are those of the support without its last member. A support is skipped if
        the condition holds nowhere for one of its subsets.
        """
        if len(support) == 1:
            return ()
        subsets = combinations(support, len(support) - 1)
        if any(self._definite_region(subset) is None for subset in subsets):
            return None
        last_minor = determinant(self._curvature(support))
        if last_minor.is_zero():
            return None
        earlier_minors = self._definite_region(support[:-1])
        assert earlier_minors is not None
        formula = (*earlier_minors, (self._positive(last_minor),))
        return formula if self._holds_somewhere(formula) else None

    def _solve_weights(self, support: Support) -> list[fmpz_mpoly]:
        """Return the shares times det T, where T is the `_tangent_matrix` of the members' payoffs.

        Member i earns what member 0 does if

            sum over j > 0 of T[i, j] p[j] = A[i, 0] - A[0, 0].

        Where condition 1 holds, T plus its transpose is positive definite. So every leading minor
        of T is positive, and the weights have the signs of the shares.
        """
        payoffs, _ = self._payoff_matrix(support, support)
        system = [
            [*row, payoffs[member][0] - payoffs[0][0]]
            for member, row in enumerate(_tangent_matrix(payoffs), start=1)
        ]
        total = eliminate(system, len(system), also_above=True)
        others = [row[-1] for row in system]
        return [total - sum(others, RING.constant(0)), *others]

    def _total_weight(self, support: Support) -> fmpz_mpoly:
        return sum(self._weights(support), RING.constant(0))

    def _outsider_margins(self, support: Support) -> dict[int, _ScaledPayoff]:
        """Return the margins of condition 3. Against p, the first member earns what p does."""
        weights, total = self._weights(support), self._total_weight(support)
        margins = {}
        for outsider in range(self._conditions.strategies.size):
            if outsider not in support:
                (member_row, outsider_row), scale = self._payoff_matrix(
                    [support[0], outsider], support
                )
                differences = [x - y for x, y in zip(member_row, outsider_row, strict=True)]
                margins[outsider] = _ScaledPayoff(dot(differences, weights), scale * total)
        return margins

    def _copositivity(self, support: Support, tied: Sequence[int]) -> Iterator[Clause]:
        """Yield the clauses of condition 4, by Motzkin's test of strict copositivity.

        The members' part of z may have any sign. Minimising the form over that part leaves its
        Schur complement on the tied outsiders, which elimination gives times a positive minor.
        That must be positive for all their shares that are not negative and not all zero. It is so
        just if each of its principal submatrices has a positive determinant, or has a cofactor of
        its last row that is not positive.
        """
        curvature = self._curvature((*support, *tied))
        member_directions = len(support) - 1
        eliminate(curvature, member_directions, also_above=False)
        for size in range(1, len(tied) + 1):
            for subset in combinations(range(member_directions, len(curvature)), size):
                submatrix = [[curvature[i][j] for j in subset] for i in subset]
                cofactors = _cofactors_of_last_row(submatrix)
                if any(cofactor.is_zero() for cofactor in cofactors):
                    continue  # the clause holds everywhere
                minor = dot(submatrix[-1], cofactors)
                positive_minor = [] if minor.is_zero() else [self._positive(minor)]
                yield (*positive_minor, *map(self._not_positive, cofactors))

    def _positive(self, value: fmpz_mpoly) -> Inequality:
        """Return the inequality that the lowest coefficient of a non-zero value is positive."""
        polynomial = Polynomial.from_flint(lowest_coefficient(value))
        return Inequality(drop_fixed_sign_factors(polynomial, self._conditions.box))

    def _not_positive(self, value: fmpz_mpoly) -> Inequality:
        """Return the inequality that a non-zero value is at most 0.

        Where its lowest coefficient vanishes, a later one would decide, so such a point is on a
        border and is left out. But if that coefficient divides the whole value, the value is
        exactly 0 there, and the point is included.
        """
        _, divisor = lowest_coefficient(value).primitive()
        vanishes_with_it = (value % divisor).is_zero()
        return Inequality(self._positive(-value).polynomial, strict=not vanishes_with_it)

    def _holds_somewhere(self, formula: Formula) -> bool:
        return find_point((), formula, self._conditions.box) is not None

    def _curvature(self, strategies: Support) -> PolynomialMatrix:
        """Return T plus its transpose, for the `_tangent_matrix` T of these strategies."""
        payoffs, _ = self._payoff_matrix(strategies, strategies)
        tangent = _tangent_matrix(payoffs)
        indices = range(len(tangent))
        return [[tangent[i][j] + tangent[j][i] for j in indices] for i in indices]

    def _find_self_payoff(self, support: Support) -> _ScaledPayoff:
        (first_row,), scale = self._payoff_matrix(support[:1], support)
        weighted = dot(first_row, self._weights(support))
        return _ScaledPayoff(weighted, scale * self._total_weight(support))

    def _true_value(self, payoff: _ScaledPayoff) -> Ratio:
        return self._conditions.exact.over_denominator(as_ratio(*payoff))

    def _payoff_matrix(
        self, focal: Sequence[int], opponents: Sequence[int]
    ) -> tuple[PolynomialMatrix, fmpz_mpoly]:
        """Return a block of A as numerators, and their common denominator, which is positive."""
        payoffs = [[self._payoff(i, j) for j in opponents] for i in focal]
        common = RING.constant(1)
        for row in payoffs:
            for payoff in row:
                common *= payoff.denominator / common.gcd(payoff.denominator)
        common *= self._sign_in_box(common)
        numerators = [[x.numerator * (common / x.denominator) for x in row] for row in payoffs]
        return numerators, common

    def _reduced_payoff(self, focal: int, opponent: int) -> _ScaledPayoff:
        """Return a pair's payoff in lowest terms."""
        exact = self._conditions.exact
        average = exact.average(focal, opponent)
        numerator = exact.combine_columns(average.numerators)
        common = numerator.gcd(average.denominator)
        common *= self._sign_in_box(common)
        return _ScaledPayoff(numerator / common, average.denominator / common)

    def _sign_in_box(self, factor: fmpz_mpoly) -> int:
        """Return the sign of a factor of payoffs' denominators, which never changes in the box."""
        lowest = as_ratio(lowest_coefficient(factor), RING.constant(1))
        return 1 if lowest.at(self._conditions.centre) > 0 else -1


def _tangent_matrix(payoffs: PolynomialMatrix) -> PolynomialMatrix:
    """Return T[i, j] = -(e_i - e_0) A (e_j - e_0) for i, j > 0, where e_i is pure strategy i."""
    first = payoffs[0]
    return [
        [row[0] - row[j] + first[j] - first[0] for j in range(1, len(row))] for row in payoffs[1:]
    ]


def _cofactors_of_last_row(matrix: PolynomialMatrix) -> list[fmpz_mpoly]:
    last = len(matrix) - 1
    cofactors = []
    for column in range(len(matrix)):
        minor = determinant([row[:column] + row[column + 1 :] for row in matrix[:last]])
        cofactors.append(minor * (-1) ** (last + column))
    return cofactors
