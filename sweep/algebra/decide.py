"""Deciding exactly whether a formula holds anywhere in a box.

This is a cylindrical algebraic decomposition. Cut the x axis wherever curves meet, turn back or
leave the box. Between two cuts they keep their order, so one vertical line shows every cell.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import chain, combinations

from flint import fmpq, fmpz_mpoly, fmpz_poly

from sweep.algebra.formula import Clause, Formula, factors_of, holds, may_hold
from sweep.algebra.polynomial import RING, Box, Polynomial
from sweep.algebra.reals import Point, Real, Root, partition, real_roots, sign


def satisfy(required: Formula, further: Sequence[Clause], box: Box) -> Point | None:
    """A point where both sets of clauses hold, or None.

    A further clause joins the search only once a trial point breaks it. Few ever do, and the
    cost of a decomposition grows with the fourth power of its size.
    """
    while (point := _search(required, box)) is not None:
        broken = next((clause for clause in further if not holds((clause,), point)), None)
        if broken is None:
            return point
        required = (broken, *required)
    return None


def _search(formula: Formula, box: Box) -> Point | None:
    curves = factors_of(chain(*formula))
    strict = tuple(clause for clause in formula if all(each.strict for each in clause))
    weak = tuple(clause for clause in formula if clause not in strict)
    edges = chain.from_iterable(_meets_edges(curve, *_parts(box.y)) for curve in curves)
    cuts, lines = partition(chain(_events(curves, _turns), edges), box.x)

    promising = []
    for x in lines:
        cells = _satisfying(strict, x, partition(_crossings(curves, x), box.y)[1])
        if found := _satisfying(weak, x, cells):
            return x, found[0]
        promising.append(bool(cells))

    # No area is left. But >= may still hold along its own curves, or at their corners.
    borders = factors_of(each for each in chain(*weak) if not each.strict)
    for x, worthwhile in zip(lines, promising, strict=True):
        if worthwhile and (point := _first(formula, x, _crossings(borders, x), box)):
            return point
    corners = _events(borders, _singularities)
    verticals = [x for curve in borders if not curve.degrees[1] for x in _turns(curve)]
    for n, cut in enumerate(cuts):
        if promising[n] and promising[n + 1] and cut in corners:
            if cut in verticals:
                heights = _crossings(curves, cut)
                heights += partition(heights, box.y)[1]
            else:
                heights = _events([curve.transposed for curve in borders], _singularities)
            if point := _first(formula, cut, heights, box):
                return point
    return None


def _satisfying(formula: Formula, x: fmpq, heights: list[fmpq]) -> list[fmpq]:
    """The heights at which the formula holds on a vertical line."""
    for clause in formula:
        if heights:
            tests = [(polynomial.at_x(x), strict) for polynomial, strict in clause]
            heights = [y for y in heights if any(sign(p(y)) >= strict for p, strict in tests)]
    return heights


def _first(formula: Formula, x: Real, heights: Iterable[Real], box: Box) -> Point | None:
    inside = partition(heights, box.y)[0]
    return next(
        ((x, y) for y in inside if may_hold(formula, (x, y)) and holds(formula, (x, y))), None
    )


def _crossings(curves: Sequence[Polynomial], x: Real) -> list[Real]:
    """The heights where the curves cross a vertical line; over an irrational x, a superset."""
    slanted = [curve for curve in curves if curve.degrees[1]]
    if isinstance(x, Root):
        line = RING.from_dict({(i, 0): c for i, c in enumerate(x.coefficients)})
        return [y for curve in slanted for y in _roots(line.resultant(curve.flint, "x"))]
    return [y for curve in slanted for y in real_roots(curve.at_x(x))]


def _events(curves: Sequence[Polynomial], own: Callable[[Polynomial], list[Real]]) -> list[Real]:
    """The x at which two curves meet, and those that `own` finds on each."""
    slanted = [curve for curve in curves if curve.degrees[1]]
    meetings = (_meets(frozenset(pair)) for pair in combinations(slanted, 2))
    return list(chain(*map(own, curves), *meetings))


@lru_cache(maxsize=2**14)
def _turns(curve: Polynomial) -> list[Real]:
    """The x at which a curve is vertical or singular, or runs off to infinity."""
    roots = real_roots(curve.columns[-1])
    return roots + _roots(curve.flint.discriminant("y")) if curve.degrees[1] > 1 else roots


@lru_cache(maxsize=2**14)
def _singularities(curve: Polynomial) -> list[Real]:
    """The x of a vertical line, or of singular points. Any other point lies on a slanted arc."""
    if curve.degrees[1] < 2:
        return [] if curve.degrees[1] else _turns(curve)
    across, upward = (curve.flint.resultant(curve.flint.derivative(v), "y") for v in "xy")
    return _roots(across.gcd(upward))


@lru_cache(maxsize=2**16)
def _meets(pair: frozenset[Polynomial]) -> list[Real]:
    first, second = pair
    return _roots(first.flint.resultant(second.flint, "y"))


@lru_cache(maxsize=2**14)
def _meets_edges(curve: Polynomial, *edges: tuple[int, int]) -> list[Real]:
    return [x for edge in edges for x in real_roots(curve.at_y(fmpq(*edge)))]


def _parts(side: tuple[fmpq, fmpq]) -> list[tuple[int, int]]:
    return [(int(end.p), int(end.q)) for end in side]


def _roots(in_one_variable: fmpz_mpoly) -> list[Real]:
    dense = [0] * (int(in_one_variable.total_degree()) + 1)
    for exponents, coefficient in in_one_variable.terms():
        dense[sum(map(int, exponents))] = int(coefficient)
    return real_roots(fmpz_poly(dense))
