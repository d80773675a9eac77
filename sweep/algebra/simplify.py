"""Shortening a formula without changing the set of points it describes, boundaries included."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from flint import fmpz_mpoly

from sweep.algebra.bernstein import bernstein_sign
from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, Clause, Formula, Inequality, negation
from sweep.algebra.polynomial import RING, Box, Polynomial


def simplify(formula: Formula, box: Box) -> Formula:
    """Return a formula that is equivalent on the box, with no redundant clause or alternative.

    Simpler clauses come first, whatever the order in which they were given. A formula that holds
    nowhere gives FALSE, and one that holds everywhere gives the empty formula.
    """
    clauses = _sort_clauses(formula)
    if find_point((), clauses, box) is None:
        return FALSE
    while True:
        clauses = _drop_implied_clauses(clauses, box)
        shorter = _shorten_clauses(clauses, box)
        if shorter == clauses:
            return tuple(clauses)
        clauses = shorter


def implies(clauses: Sequence[Clause], clause: Clause, box: Box) -> bool:
    """Decide whether `clause` holds at every point of the box at which all `clauses` hold."""
    return find_point(negation(clause), clauses, box) is None


@lru_cache(maxsize=2**12)
def drop_fixed_sign_factors(polynomial: Polynomial, box: Box) -> Polynomial:
    """Return a divisor of the polynomial that has the same sign at every point of the box.

    The whole polynomial, or else each factor, is replaced by 1 or -1 if its Bernstein coefficients
    prove that sign. Other factors of fixed sign may remain.
    """
    fixed_sign = bernstein_sign(polynomial, box)
    if fixed_sign:
        return Polynomial.of([((0, 0), fixed_sign)])
    unit, factors = polynomial.factorisation
    remainder = RING.constant(unit)
    for factor, power in factors:
        fixed_sign = bernstein_sign(factor, box)
        remainder *= fixed_sign**power if fixed_sign else _least_power(factor, power)
    return Polynomial.from_flint(remainder)


def _least_power(factor: Polynomial, power: int) -> fmpz_mpoly:
    """Return the factor or its square, whichever has the same sign as factor^power."""
    return factor.flint if power % 2 else factor.flint**2


def _sort_clauses(clauses: Iterable[Iterable[Inequality]]) -> list[Clause]:
    """Drop repeats, and put the simpler inequalities and the shorter clauses first."""

    def key(inequality: Inequality) -> tuple[object, ...]:
        return *inequality.polynomial.sort_key, not inequality.strict

    distinct = {tuple(sorted(set(clause), key=key)) for clause in clauses}
    return sorted(distinct, key=lambda clause: (len(clause), list(map(key, clause))))


def _drop_implied_clauses(clauses: list[Clause], box: Box) -> list[Clause]:
    kept = list(clauses)
    for clause in reversed(clauses):  # Of two that say the same, the simpler stays.
        others = [other for other in kept if other is not clause]
        if implies(others, clause, box):
            kept = others
    return kept


def _shorten_clauses(clauses: list[Clause], box: Box) -> list[Clause]:
    """Drop alternatives that never matter, and give each factor of fixed sign its own clause."""
    shorter: list[Clause] = []
    for clause in clauses:
        kept = clause
        for inequality in reversed(clause):
            others = tuple(other for other in kept if other != inequality)
            if others and implies(clauses, others, box):
                kept = others
        remainders = []
        for inequality in kept:
            remainder, implied = _split_off_factors(inequality, clauses, box)
            remainders.append(remainder)
            shorter += [(factor_sign,) for factor_sign in implied]
        shorter.append(tuple(remainders))
    return _sort_clauses(shorter)


def _split_off_factors(
    inequality: Inequality, clauses: list[Clause], box: Box
) -> tuple[Inequality, list[Inequality]]:
    """Divide an inequality by each factor f for which the clauses imply f > 0 or -f > 0.

    Return what is left of it, and those implied inequalities.
    """
    unit, factors = inequality.polynomial.factorisation
    if sum(power for _, power in factors) == 1:
        return inequality, []
    remainder = RING.constant(unit)
    implied = []
    for factor, power in factors:
        if implies(clauses, (Inequality(factor),), box):
            implied.append(Inequality(factor))
        elif implies(clauses, (Inequality(-factor),), box):
            implied.append(Inequality(-factor))
            remainder *= (-1) ** power
        else:
            remainder *= _least_power(factor, power)
    return Inequality(Polynomial.from_flint(remainder), inequality.strict), implied
