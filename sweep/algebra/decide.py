"""Deciding exactly whether a formula holds anywhere in a box.

This is a cylindrical algebraic decomposition. Cut the x axis wherever curves meet, turn back or
leave the box. Between two cuts they keep their order, so one vertical line shows every cell.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import chain, combinations

from flint import fmpq, fmpz, fmpz_mpoly, fmpz_poly

from sweep.algebra.algebraic_numbers import ExactPoint, partition_interval, sign
from sweep.algebra.formula import Clause, Formula, Inequality, holds, irreducible_factors, may_hold
from sweep.algebra.isolation import AlgebraicNumber, OpenInterval, Root, real_roots
from sweep.algebra.mesh import Patch, patches, probe
from sweep.algebra.polynomial import RING, Box, Polynomial, largest_exponents


def find_point(required: Formula, further: Sequence[Clause], box: Box) -> ExactPoint | None:
    """A point where both sets of clauses hold, or None."""
    if point := probe((*required, *further), box):
        return point
    required, further = _propagated(required, further)
    found = (_within(each, required, further) for each in patches((*required, *further), box))
    return next(filter(None, found), None)


def _propagated(required: Formula, further: Sequence[Clause]) -> tuple[Formula, Sequence[Clause]]:
    """Without the alternatives that a lone inequality contradicts."""
    denied: set[Inequality] = set()
    while True:
        lone = [clause[0] for clause in chain(required, further) if len(clause) == 1]
        if not (new := {each.negated() for each in lone} - denied):
            return required, further
        denied |= new | {Inequality(each.polynomial) for each in new}
        required, further = (
            tuple(tuple(each for each in clause if each not in denied) for clause in clauses)
            for clauses in (required, further)
        )


def _within(patch: Patch, required: Formula, further: Sequence[Clause]) -> ExactPoint | None:
    """A further clause joins the search only once a trial point breaks it.

    Few ever do, and the cost of a decomposition grows with the fourth power of its size.
    """
    required, further = patch.reduced(required), patch.reduced(further)
    while point := patch.probe(required) or _search(required, patch.part):
        broken = next((clause for clause in further if not holds((clause,), point)), None)
        if broken is None:
            return point
        required = (broken, *required)
    return None


@lru_cache(maxsize=2**12)
def _search(formula: Formula, box: Box) -> ExactPoint | None:
    """Decompose along the variable of higher degree, since eliminating it would be far dearer."""
    in_x, in_y = largest_exponents(curve.degrees for curve in irreducible_factors(chain(*formula)))
    if in_y <= in_x:
        return _decompose(formula, box)
    turned = tuple(
        tuple(Inequality(p.transposed, strict) for p, strict in each) for each in formula
    )
    point = _decompose(turned, Box(box.y, box.x))
    return point and (point[1], point[0])


def _decompose(formula: Formula, box: Box) -> ExactPoint | None:
    curves, across, upward = (
        irreducible_factors(chain(*formula)),
        OpenInterval.of(*box.x),
        OpenInterval.of(*box.y),
    )
    strict = tuple(clause for clause in formula if all(each.strict for each in clause))
    weak = tuple(clause for clause in formula if clause not in strict)
    edges = chain.from_iterable(_meets_edges(curve, across, upward) for curve in curves)
    cuts, lines = partition_interval(chain(_events(curves, _turns, across), edges), box.x)

    promising = []
    for x in lines:
        cells = _satisfying(strict, x, partition_interval(_crossings(curves, x, upward), box.y)[1])
        if found := _satisfying(weak, x, cells):
            return x, found[0]
        promising.append(bool(cells))

    # No area is left. But >= may still hold along its own curves, or at their corners.
    borders = irreducible_factors(each for each in chain(*weak) if not each.strict)
    for x, worthwhile in zip(lines, promising, strict=True):
        if worthwhile and (point := _first(formula, x, _crossings(borders, x, upward), box)):
            return point
    inner = [cut for n, cut in enumerate(cuts) if promising[n] and promising[n + 1]]
    corners = _events(borders, _singularities, across) if inner else []
    verticals = [x for curve in borders if not curve.degrees[1] for x in _turns(curve, across)]
    for cut in filter(corners.__contains__, inner):
        if cut in verticals:
            heights = _crossings(curves, cut, upward)
            heights += partition_interval(heights, box.y)[1]
        elif isinstance(cut, Root):
            heights = _events([curve.transposed for curve in borders], _singularities, upward)
        else:
            heights = _crossings(borders, cut, upward)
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


def _first(
    formula: Formula, x: AlgebraicNumber, heights: Iterable[AlgebraicNumber], box: Box
) -> ExactPoint | None:
    inside = partition_interval(heights, box.y)[0]
    return next(
        ((x, y) for y in inside if may_hold(formula, (x, y)) and holds(formula, (x, y))), None
    )


def _crossings(
    curves: Sequence[Polynomial], x: AlgebraicNumber, upward: OpenInterval
) -> list[AlgebraicNumber]:
    """The heights where the curves cross a vertical line; over an irrational x, a superset."""
    slanted = [curve for curve in curves if curve.degrees[1]]
    if isinstance(x, Root):
        line = RING.from_dict({(i, 0): c for i, c in enumerate(x.coefficients)})
        return [y for curve in slanted for y in _roots(line.resultant(curve.flint, "x"), upward)]
    return [y for curve in slanted for y in real_roots(curve.at_x(x), upward)]


def _events(
    curves: Sequence[Polynomial],
    own: Callable[[Polynomial, OpenInterval], list[AlgebraicNumber]],
    across: OpenInterval,
) -> list[AlgebraicNumber]:
    """The x at which two curves meet, and those that `own` finds on each."""
    slanted = [curve for curve in curves if curve.degrees[1]]
    meetings = (_meets(frozenset(pair), across) for pair in combinations(slanted, 2))
    return list(chain(*(own(curve, across) for curve in curves), *meetings))


@lru_cache(maxsize=2**14)
def _turns(curve: Polynomial, across: OpenInterval) -> list[AlgebraicNumber]:
    """The x at which a curve is vertical or singular, or runs off to infinity."""
    roots = real_roots(curve.columns[-1], across)
    return roots + _roots(curve.flint.discriminant("y"), across) if curve.degrees[1] > 1 else roots


@lru_cache(maxsize=2**14)
def _singularities(curve: Polynomial, across: OpenInterval) -> list[AlgebraicNumber]:
    """The x of a vertical line, or of singular points. Any other point lies on a slanted arc."""
    if curve.degrees[1] < 2:
        return [] if curve.degrees[1] else _turns(curve, across)
    # A singular point makes a multiple root of the discriminant, which few curves have.
    discriminant = _univariate(curve.flint.discriminant("y"))
    multiple = discriminant.gcd(discriminant.derivative())
    if not real_roots(multiple, across):
        return []
    sideways = _univariate(curve.flint.resultant(curve.flint.derivative("x"), "y"))
    return real_roots(multiple.gcd(sideways), across)


@lru_cache(maxsize=2**16)
def _meets(pair: frozenset[Polynomial], across: OpenInterval) -> list[AlgebraicNumber]:
    first, second = pair
    return _roots(first.flint.resultant(second.flint, "y"), across)


@lru_cache(maxsize=2**14)
def _meets_edges(
    curve: Polynomial, across: OpenInterval, upward: OpenInterval
) -> list[AlgebraicNumber]:
    return [x for edge in upward.ends for x in real_roots(curve.at_y(edge), across)]


def _roots(in_one_variable: fmpz_mpoly, stretch: OpenInterval) -> list[AlgebraicNumber]:
    return real_roots(_univariate(in_one_variable), stretch)


def _univariate(in_one_variable: fmpz_mpoly) -> fmpz_poly:
    dense = [fmpz(0)] * (int(in_one_variable.total_degree()) + 1)
    for (i, j), coefficient in in_one_variable.terms():
        dense[i + j] = coefficient
    return fmpz_poly(dense)
