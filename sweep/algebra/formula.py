"""Formulas of polynomial inequalities in conjunctive normal form, their truth and their text."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from sweep.algebra.algebraic_numbers import ExactPoint, sign_at, sign_if_evident
from sweep.algebra.polynomial import Polynomial, XYTerm
from sweep.algebra.text import read_terms, write_terms
from sweep.arrays import Bool, Flags, Int, Signs
from sweep.grid import Axis


class Inequality(NamedTuple):
    """The condition polynomial > 0 if it is strict, and otherwise polynomial >= 0."""

    polynomial: Polynomial
    strict: bool = True

    def negated(self) -> "Inequality":
        """Return the inequality that holds exactly where this one fails."""
        return Inequality(-self.polynomial, not self.strict)

    def accepts(self, sign: int) -> bool:
        """Tell whether the inequality holds where its polynomial has this sign."""
        return sign > 0 if self.strict else sign >= 0


Clause = tuple[Inequality, ...]
"""Inequalities joined by `or`. The empty clause is false."""
Formula = tuple[Clause, ...]
"""Clauses joined by `and`. The empty formula is true."""

FALSE: Formula = ((),)


class SemialgebraicSet(NamedTuple):
    """The points that satisfy every formula of `inside` and none of `outside`."""

    inside: tuple[Formula, ...] = ()
    outside: tuple[Formula, ...] = ()

    @property
    def curves(self) -> list[Polynomial]:
        """The irreducible polynomials on whose zeros the set's boundary lies."""
        clauses = chain(*self.inside, *self.outside)
        return irreducible_factors(chain.from_iterable(clauses))


def within_listed_axes(axes: Sequence[Axis]) -> Formula:
    """Return the formula low <= x <= high for each axis that is a list of values.

    `Box.of_axes` is open, so it reaches a little past the first and last of such values.
    """
    clauses = []
    for axis, variable in zip(axes, [(1, 0), (0, 1)], strict=False):
        if axis.kind == "listed":
            from_low = Polynomial.of_fractions([(variable, Fraction(1)), ((0, 0), -axis.low)])
            to_high = Polynomial.of_fractions([((0, 0), axis.high), (variable, Fraction(-1))])
            clauses.append((Inequality(from_low, strict=False),))
            clauses.append((Inequality(to_high, strict=False),))
    return tuple(clauses)


def negation(clause: Clause) -> Formula:
    """Return the formula that holds exactly where the clause fails, by De Morgan's law."""
    return tuple((inequality.negated(),) for inequality in clause)


def holds(formula: Formula, point: ExactPoint) -> bool:
    """Decide exactly whether the formula holds at the point."""
    return holds_with_signs(formula, lambda polynomial: sign_at(polynomial, point))


def holds_with_signs(formula: Formula, sign: Callable[[Polynomial], int]) -> bool:
    """Tell whether the formula holds at a point where each polynomial p has the sign `sign(p)`."""
    return all(
        any(inequality.accepts(sign(inequality.polynomial)) for inequality in clause)
        for clause in formula
    )


def evidently_fails(formula: Formula, point: ExactPoint) -> bool:
    """Tell whether a short approximation of the point proves that some clause fails there."""
    return any(
        all(sign_if_evident(polynomial, point) < 0 for polynomial, _ in clause)
        for clause in formula
    )


def holds_at_points(
    formula: Formula, signs: Mapping[Polynomial, Int[Signs, " point"]], count: int
) -> Bool[Flags, " point"]:
    """Evaluate the formula at `count` points, given the signs of its irreducible factors there."""
    formula_holds = np.ones(count, bool)
    for clause in formula:
        clause_holds = np.zeros(count, bool)
        for polynomial, strict in clause:
            unit, factors = polynomial.factorisation
            sign = math.prod((signs[factor] ** power for factor, power in factors), start=unit)
            clause_holds |= sign > 0 if strict else sign >= 0
        formula_holds &= clause_holds
    return formula_holds


def irreducible_factors(inequalities: Iterable[Inequality]) -> list[Polynomial]:
    """Return the distinct irreducible factors. Truth can change only across their zeros."""
    factors = chain.from_iterable(polynomial.factors for polynomial, _ in inequalities)
    return list(dict.fromkeys(factors))


def terms_positive_first(polynomial: Polynomial) -> list[XYTerm]:
    """Return the terms in the order in which they are printed."""
    return sorted(polynomial.terms, key=lambda term: term[1] < 0)


def write_formula(
    formula: Formula,
    names: Sequence[str],
    write_left_side: Callable[[Inequality], str] | None = None,
) -> str:
    """Write a formula such as `x > 0 and (y - x >= 0 or 1 - y > 0)`, or `true` or `false`.

    The text is exact, unless `write_left_side` is given to write the polynomials in another way.
    """

    def write_inequality(inequality: Inequality) -> str:
        if write_left_side is None:
            left_side = write_terms(terms_positive_first(inequality.polynomial), names)
        else:
            left_side = write_left_side(inequality)
        return f"{left_side} > 0" if inequality.strict else f"{left_side} >= 0"

    if formula == FALSE:
        return "false"
    clauses = []
    for clause in formula:
        text = " or ".join(map(write_inequality, clause))
        clauses.append(f"({text})" if len(clause) > 1 and len(formula) > 1 else text)
    return " and ".join(clauses) or "true"


def read_formula(text: str, names: Sequence[str]) -> Formula:
    """Read a formula that `write_formula` wrote exactly."""
    if text == "true":
        return ()
    if text == "false":
        return FALSE
    return tuple(
        tuple(_read_inequality(part, names) for part in clause.strip("()").split(" or "))
        for clause in text.split(" and ")
    )


def _read_inequality(text: str, names: Sequence[str]) -> Inequality:
    left_side, relation, _ = text.rsplit(" ", 2)
    terms = ((exponents, int(value)) for exponents, value in read_terms(left_side, names))
    return Inequality(Polynomial.of(terms), strict=relation == ">")
