"""A game's expressions as coefficients of monomials, once its parameters are bound."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from sweep.algebra import ratio
from sweep.algebra.ratio import Ratio, Terms
from sweep.algebra.rationals import to_fmpq
from sweep.algebra.text import monomial_text, write_terms
from sweep.arrays import Float, Integers, Reals, Shaped
from sweep.errors import InputError
from sweep.model.game.expression import Expression, in_dependency_order

MAX_TABLE_DEGREE = 12

Exponents = tuple[int, ...]

_ZERO = Fraction(0)


@dataclass(frozen=True)
class CoefficientTable:
    """Some payoffs or probabilities, each a row of coefficients over one common denominator.

    A row's value is (sum of coefficient * monomial) / denominator. The denominator is positive in
    the box, so the rows alone decide which of two values is greater.
    """

    parameters: tuple[str, ...]
    monomials: tuple[Exponents, ...]
    rows: tuple[tuple[Fraction, ...], ...]
    denominator: Terms

    @property
    def has_denominator(self) -> bool:
        return any(any(exponents) for exponents, _ in self.denominator)

    @property
    def varies(self) -> bool:
        """Whether any value depends on the point."""
        return self.has_denominator or any(map(any, self.monomials))

    def depends_on(self, parameter: int) -> bool:
        """Whether any value depends on the parameter at this position."""
        monomials = [*self.monomials, *(exponents for exponents, _ in self.denominator)]
        return any(exponents[parameter] for exponents in monomials)

    @property
    def rows_are_equal(self) -> bool:
        """Whether all rows are the same. If they are payoffs, all strategies then tie."""
        return all(row == self.rows[0] for row in self.rows)

    @property
    def monomial_names(self) -> list[str]:
        """What each coefficient is multiplied by, as text such as "d*q" or "b/(1 + c)"."""
        over = (
            f"/({write_terms(self.denominator, self.parameters)})" if self.has_denominator else ""
        )
        return [monomial_text(exponents, self.parameters) + over for exponents in self.monomials]

    @cached_property
    def coefficients(self) -> Float[Reals, "row monomial"]:
        floats = np.array(self.rows, np.float64)
        floats.flags.writeable = False
        return floats

    def with_all_divisors(self) -> "CoefficientTable":
        """Return the same values, with a column for every divisor of each monomial as well."""
        ranges = ([range(power + 1) for power in exponents] for exponents in self.monomials)
        divisors = {divisor for powers in ranges for divisor in itertools.product(*powers)}
        monomials = _in_order(divisors)
        if monomials == self.monomials:
            return self
        terms = (dict(zip(self.monomials, row, strict=True)) for row in self.rows)
        return replace(
            self, monomials=monomials, rows=tuple(_dense_row(x, monomials) for x in terms)
        )

    def monomials_at(self, point: Sequence[Fraction]) -> list[Fraction]:
        """Return monomial / denominator at a point, for each monomial."""
        denominator = ratio.value_at(self.denominator, point)
        if denominator == 0:
            raise InputError("a payoff divides by zero at this point. Choose another.")
        return [ratio.monomial_at(point, exponents) / denominator for exponents in self.monomials]

    def at(self, point: Sequence[Fraction]) -> "CoefficientTable":
        """Return the values at a point, as a table with no parameters."""
        if not self.parameters:
            return self
        weights = self.monomials_at(point)
        rows = self.rows
        if weights != [1]:
            products = (zip(row, weights, strict=True) for row in rows)
            rows = tuple((sum((x * y for x, y in terms if x), _ZERO),) for terms in products)
        return CoefficientTable((), ((),), rows, (((), Fraction(1)),))


def integer_rows(table: CoefficientTable) -> tuple[Shaped[Integers, "row monomial"], int]:
    """Return a table's rows as integers, and the common denominator that they were scaled by."""
    ratios = [value.as_integer_ratio() for row in table.rows for value in row]
    scale = math.lcm(*{denominator for _, denominator in ratios})
    integers = np.array([top * (scale // bottom) for top, bottom in ratios], object)
    return integers.reshape(len(table.rows), -1), scale


def _in_order(monomials: Iterable[Exponents]) -> tuple[Exponents, ...]:
    return tuple(sorted(monomials, key=lambda exponents: exponents[::-1]))


def _dense_row(
    terms: Mapping[Exponents, Fraction], monomials: Sequence[Exponents]
) -> tuple[Fraction, ...]:
    return tuple(terms.get(monomial, _ZERO) for monomial in monomials)


@dataclass(frozen=True)
class ParameterBinding:
    """What each of a game's parameters is: free, fixed, or tied to the others.

    `free` may also name variables that the game does not know, such as epsilon.
    """

    parameters: tuple[str, ...]
    free: tuple[str, ...]
    fixed: Mapping[str, Fraction] = field(default_factory=dict)
    tied: Mapping[str, Expression] = field(default_factory=dict)
    inside: tuple[Fraction, ...] | None = None
    """Any point of the box, at which the sign of a denominator can be taken."""

    def values(self) -> list[Ratio]:
        """Return each of the game's parameters as a function of the free variables."""
        count = len(self.free)
        known = {name: Ratio.constant(self.fixed.get(name, 0), count) for name in self.parameters}
        known |= {
            name: Ratio.of(ratio.polynomial_ring(count).gen(n)) for n, name in enumerate(self.free)
        }
        for name in in_dependency_order(self.tied, self.parameters):
            value = self.tied[name].substitute([known[each] for each in self.parameters], count)
            known[name] = _within_degree(value, self.tied[name])
        return [known[name] for name in self.parameters]

    def with_fixed(self, values: Mapping[str, Fraction]) -> "ParameterBinding":
        """Return the binding with these parameters fixed, even if they were tied."""
        tied = {name: each for name, each in self.tied.items() if name not in values}
        return replace(self, fixed={**self.fixed, **values}, tied=tied)

    def table(self, expressions: Sequence[Expression]) -> CoefficientTable:
        """Return the expressions in the free variables, over their least common denominator.

        None may divide by zero in the box, so the denominator has one sign there.
        """
        count, parameters = len(self.free), self.values()
        formulas = dict.fromkeys(each for each in expressions if each.constant is None)
        values = {each: each.substitute(parameters, count) for each in formulas}
        denominator = ratio.polynomial_ring(count).constant(1)
        for expression, value in values.items():
            common = ratio.common_denominator([Ratio(denominator, denominator), value], count)
            denominator = _within_degree(Ratio.of(common), expression).numerator
        if self.inside and denominator(*map(to_fmpq, self.inside)) < 0:
            denominator = -denominator
        numerators = {}
        for expression, value in values.items():
            numerator = _within_degree(value * Ratio.of(denominator), expression).numerator
            numerators[expression] = dict(ratio.to_terms(numerator))

        # A number's row is a multiple of the denominator's, so it needs no algebra.
        one = dict(ratio.to_terms(denominator))
        used = {(0,) * count, *itertools.chain(*numerators.values())}
        if any(each.constant for each in expressions):
            used |= set(one)
        monomials = _in_order(used)
        row_of = {each: _dense_row(terms, monomials) for each, terms in numerators.items()}
        row_of_one, is_polynomial = _dense_row(one, monomials), denominator.is_one()

        def row(each: Expression) -> tuple[Fraction, ...]:
            if each.constant is None:
                return row_of[each]
            if is_polynomial:
                return (each.constant, *row_of_one[1:])
            return tuple(each.constant * coefficient for coefficient in row_of_one)

        return CoefficientTable(
            self.free, monomials, tuple(map(row, expressions)), tuple(one.items())
        )


def _within_degree(value: Ratio, source: Expression) -> Ratio:
    if value.degree > MAX_TABLE_DEGREE:
        raise InputError(
            f"{source.where}: with tied parameters filled in and over a common denominator, this "
            f"has degree {value.degree}; the limit is {MAX_TABLE_DEGREE}. Simplify the game."
        )
    return value
