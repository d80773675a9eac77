"""Sets of points described by polynomial inequalities, and their text."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sweep.algebra.polynomial import Polynomial
from sweep.algebra.reals import Point, sign_at
from sweep.algebra.text import read_terms, write_terms


class Inequality(NamedTuple):
    """polynomial > 0 if strict, else polynomial >= 0."""

    polynomial: Polynomial
    strict: bool = True

    def negated(self) -> "Inequality":
        return Inequality(-self.polynomial, not self.strict)

    def holds(self, point: Point) -> bool:
        return sign_at(self.polynomial, point) >= self.strict


Clause = tuple[Inequality, ...]
"""Inequalities joined by `or`."""
Formula = tuple[Clause, ...]
"""Clauses joined by `and`."""

FALSE: Formula = ((),)


def all_positive(polynomials: Iterable[Polynomial]) -> Formula:
    return tuple((Inequality(polynomial),) for polynomial in polynomials)


def negation(clause: Clause) -> Formula:
    return tuple((inequality.negated(),) for inequality in clause)


def holds(formula: Formula, point: Point) -> bool:
    return all(any(inequality.holds(point) for inequality in clause) for clause in formula)


def factors_of(inequalities: Iterable[Inequality]) -> list[Polynomial]:
    """The distinct irreducible factors, whose zeros are the curves where truth can change."""
    return list({factor: None for each in inequalities for factor in each.polynomial.factors})


def positive_first(polynomial: Polynomial) -> list[tuple[tuple[int, int], int]]:
    """The terms in the order in which they are printed."""
    return sorted(polynomial.terms, key=lambda term: term[1] < 0)


def write_formula(
    formula: Formula, names: Sequence[str], side: Callable[[Inequality], str] | None = None
) -> str:
    """Exact text, unless `side` is given to write the left side of each inequality."""
    side = side or (lambda each: write_terms(positive_first(each.polynomial), names))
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
