"""Sets of points described by polynomial inequalities, and their text."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from sweep.algebra.algebraic_numbers import ExactPoint, rough_sign, sign_at
from sweep.algebra.polynomial import Polynomial
from sweep.algebra.text import read_terms, write_terms
from sweep.arrays import Bool, Flags, Int, Signs
from sweep.grid import Axis


class Inequality(NamedTuple):
    """polynomial > 0 if strict, else polynomial >= 0."""

    polynomial: Polynomial
    strict: bool = True

    def negated(self) -> "Inequality":
        return Inequality(-self.polynomial, not self.strict)


Clause = tuple[Inequality, ...]
"""Inequalities joined by `or`."""
Formula = tuple[Clause, ...]
"""Clauses joined by `and`."""

FALSE: Formula = ((),)


class SemialgebraicSet(NamedTuple):
    """The points that satisfy every formula of `inside` and none of `outside`."""

    inside: tuple[Formula, ...] = ()
    outside: tuple[Formula, ...] = ()

    @property
    def curves(self) -> list[Polynomial]:
        return irreducible_factors(chain(*chain(*self.inside, *self.outside)))


def within_listed_axes(axes: Sequence[Axis]) -> Formula:
    """What keeps a point of `Box.of_axes` within the ends of the listed axes."""
    return tuple(
        (
            Inequality(
                Polynomial.of_fractions([((0, 0), -side * end), (power, Fraction(side))]), False
            ),
        )
        for axis, power in zip(axes, [(1, 0), (0, 1)], strict=False)
        if axis.kind == "listed"
        for side, end in ((1, axis.low), (-1, axis.high))
    )


def negation(clause: Clause) -> Formula:
    return tuple((inequality.negated(),) for inequality in clause)


def holds(formula: Formula, point: ExactPoint) -> bool:
    return holds_with_signs(formula, lambda polynomial: sign_at(polynomial, point))


def holds_with_signs(formula: Formula, sign: Callable[[Polynomial], int]) -> bool:
    """At a point where each polynomial has this sign."""
    return all(any(sign(p) >= strict for p, strict in clause) for clause in formula)


def may_hold(formula: Formula, point: ExactPoint) -> bool:
    """A quick test that never wrongly says no. Proving a zero can take far longer."""
    return all(
        any(rough_sign(each.polynomial, point) >= 0 for each in clause) for clause in formula
    )


def holds_at_points(
    formula: Formula, signs: Mapping[Polynomial, Int[Signs, " point"]], count: int
) -> Bool[Flags, " point"]:
    """Whether the formula holds at each of `count` points, from the signs of its factors there."""
    every = np.ones(count, bool)
    for clause in formula:
        some = np.zeros(count, bool)
        for polynomial, strict in clause:
            sign, factors = polynomial.factored
            some |= math.prod((signs[factor] ** n for factor, n in factors), start=sign) >= strict
        every &= some
    return every


def irreducible_factors(inequalities: Iterable[Inequality]) -> list[Polynomial]:
    """The distinct irreducible factors, whose zeros are the curves where truth can change."""
    return list({factor: None for each in inequalities for factor in each.polynomial.factors})


def terms_positive_first(polynomial: Polynomial) -> list[tuple[tuple[int, int], int]]:
    """The terms in the order in which they are printed."""
    return sorted(polynomial.terms, key=lambda term: term[1] < 0)


def write_formula(
    formula: Formula, names: Sequence[str], side: Callable[[Inequality], str] | None = None
) -> str:
    """Exact text, unless `side` is given to write the left side of each inequality."""
    side = side or (lambda each: write_terms(terms_positive_first(each.polynomial), names))
    if formula == FALSE:
        return "false"
    clauses = []
    for clause in formula:
        text = " or ".join(f"{side(each)} {'>' if each.strict else '>='} 0" for each in clause)
        clauses.append(f"({text})" if len(clause) > 1 and len(formula) > 1 else text)
    return " and ".join(clauses) or "true"


def read_formula(text: str, names: Sequence[str]) -> Formula:
    """The inverse of `write_formula`."""
    if text in ("true", "false"):
        return () if text == "true" else FALSE
    return tuple(
        tuple(_read_inequality(part, names) for part in clause.strip("()").split(" or "))
        for clause in text.split(" and ")
    )


def _read_inequality(text: str, names: Sequence[str]) -> Inequality:
    side, relation, _ = text.rsplit(" ", 2)
    terms = ((exponents, int(value)) for exponents, value in read_terms(side, names))
    return Inequality(Polynomial.of(terms), strict=relation == ">")
