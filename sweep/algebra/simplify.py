"""Shortening a formula without changing the set of points it describes, borders included."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from sweep.algebra.bernstein import bernstein_sign
from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, Clause, Formula, Inequality, negation
from sweep.algebra.polynomial import RING, Box, Polynomial


def simplify(formula: Formula, box: Box) -> Formula:
    """An equivalent formula on the box with no redundant part, in a fixed order."""
    clauses = _ordered(formula)
    if find_point((), clauses, box) is None:
        return FALSE
    clauses = _without_redundant(clauses, box)
    while (shorter := _shortened(clauses, box)) != clauses:
        clauses = _without_redundant(shorter, box)
    return tuple(clauses)


@lru_cache(maxsize=2**12)
def drop_fixed_sign_factors(polynomial: Polynomial, box: Box) -> Polynomial:
    """With the same sign all over the box, but without the factors that plainly keep one sign."""
    if steady := bernstein_sign(polynomial, box):
        return Polynomial.of([((0, 0), steady)])
    sign, factors = polynomial.factored
    remainder = RING.constant(sign)
    for factor, power in factors:
        steady = bernstein_sign(factor, box)
        remainder *= steady**power if steady else factor.flint ** (2 - power % 2)
    return Polynomial.from_flint(remainder)


def implies(clauses: Sequence[Clause], clause: Clause, box: Box) -> bool:
    return find_point(negation(clause), clauses, box) is None


def _ordered(clauses: Iterable[Iterable[Inequality]]) -> list[Clause]:
    def key(inequality: Inequality) -> tuple[object, ...]:
        return *inequality.polynomial.sort_key, not inequality.strict

    tidy = {tuple(sorted(set(clause), key=key)) for clause in clauses}
    return sorted(tidy, key=lambda clause: (len(clause), [key(each) for each in clause]))


def _without_redundant(clauses: list[Clause], box: Box) -> list[Clause]:
    kept = list(clauses)
    for clause in reversed(clauses):  # of two that say the same, the simpler stays
        others = [other for other in kept if other is not clause]
        if implies(others, clause, box):
            kept = others
    return kept


def _shortened(clauses: list[Clause], box: Box) -> list[Clause]:
    """Drop alternatives that never matter, and split off factors that keep one sign."""
    shorter: list[Clause] = []
    for clause in clauses:
        kept = clause
        for inequality in reversed(clause):
            rest = tuple(other for other in kept if other != inequality)
            if rest and implies(clauses, rest, box):
                kept = rest
        split = [_split(inequality, clauses, box) for inequality in kept]
        shorter.append(tuple(remainder for remainder, _ in split))
        shorter += [(factor,) for _, factors in split for factor in factors]
    return _ordered(shorter)


def _split(
    inequality: Inequality, clauses: list[Clause], box: Box
) -> tuple[Inequality, list[Inequality]]:
    """The inequality without the factors whose sign the clauses fix, and those signs."""
    sign, factors = inequality.polynomial.factored
    if sum(power for _, power in factors) == 1:
        return inequality, []
    remainder, fixed = RING.constant(sign), []
    for factor, power in factors:
        for direction, signed in ((1, Inequality(factor)), (-1, Inequality(-factor))):
            if implies(clauses, (signed,), box):
                remainder *= direction**power
                fixed.append(signed)
                break
        else:
            remainder *= factor.flint ** (2 - power % 2)
    return Inequality(Polynomial.from_flint(remainder), inequality.strict), fixed
