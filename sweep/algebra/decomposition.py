"""Cylindrical algebraic decomposition of a box in the plane, to find where a formula holds.

The curves are the zero sets of the formula's irreducible factors.

Projection: cut the x axis wherever two curves meet (roots of their resultant in y), where one has a
vertical tangent or a singular point (its discriminant), where one is a vertical line or runs off to
infinity (its leading coefficient), and where one meets the top or bottom of the box. In the open
strip between two neighbouring cuts, the curves are graphs over x that never touch.

Lifting: one vertical line through a strip therefore meets all of its cells, namely the graphs
(sections) and the areas between them (sectors). No polynomial changes sign within a cell, so one
sample point decides it. The cells on the cuts themselves need irrational x, and few are examined.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, combinations

from flint import fmpq, fmpz, fmpz_mpoly, fmpz_poly

from sweep.algebra.algebraic_numbers import ExactPoint, partition_interval
from sweep.algebra.formula import Formula, Inequality, evidently_fails, holds, irreducible_factors
from sweep.algebra.isolation import AlgebraicNumber, IrrationalRoot, OpenInterval, real_roots
from sweep.algebra.polynomial import RING, Box, Polynomial, largest_exponents
from sweep.algebra.rationals import sign_of


@lru_cache(maxsize=2**12)
def find_point_by_decomposition(formula: Formula, box: Box) -> ExactPoint | None:
    """Return a point of the open box at which the formula holds, or None if there is none.

    The variable of lower degree is eliminated, which keeps the resultants small. That is over 1.8
    times as fast as always eliminating y for the decisions of configs/crowdsourcing-noise.toml.
    """
    curves = irreducible_factors(chain(*formula))
    degree_in_x, degree_in_y = largest_exponents(curve.degrees for curve in curves)
    if degree_in_y <= degree_in_x:
        return _search_cells(formula, box)
    transposed = tuple(
        tuple(Inequality(polynomial.transposed, strict) for polynomial, strict in clause)
        for clause in formula
    )
    point = _search_cells(transposed, Box(box.y, box.x))
    return None if point is None else (point[1], point[0])


def _search_cells(formula: Formula, box: Box) -> ExactPoint | None:
    """Search the sectors, then the sections, and then the cuts.

    Suppose that no sector satisfies the formula. Then any solution lies on a boundary, by which we
    mean a curve of an inequality with >=, since otherwise its whole neighbourhood would be
    solutions. The strict clauses, which have only inequalities with >, do hold in a neighbourhood
    of it. So they hold in a sector of its strip, or of both strips beside its cut. Call a strip
    feasible if they hold in one of its sectors. Only feasible strips, and the cuts between two of
    them, need to be searched further.
    """
    curves = irreducible_factors(chain(*formula))
    x_range, y_range = OpenInterval.of(*box.x), OpenInterval.of(*box.y)
    strict_clauses = tuple(clause for clause in formula if all(strict for _, strict in clause))
    weak_clauses = tuple(clause for clause in formula if clause not in strict_clauses)
    cuts, strip_samples = partition_interval(_projection(curves, x_range, y_range), box.x)

    feasible = []
    for x in strip_samples:
        _, sector_samples = partition_interval(_heights(curves, x, y_range), box.y)
        candidates = _satisfying_heights(strict_clauses, x, sector_samples)
        solutions = _satisfying_heights(weak_clauses, x, candidates)
        if solutions:
            return x, solutions[0]
        feasible.append(bool(candidates))

    boundaries = irreducible_factors(
        inequality for inequality in chain(*weak_clauses) if not inequality.strict
    )
    for x, is_feasible in zip(strip_samples, feasible, strict=True):
        if is_feasible:
            point = _lowest_solution(formula, x, _heights(boundaries, x, y_range), box)
            if point is not None:
                return point

    feasible_cuts = [cut for n, cut in enumerate(cuts) if feasible[n] and feasible[n + 1]]
    if not feasible_cuts:
        return None
    return _search_cuts(formula, feasible_cuts, boundaries, box)


def _search_cuts(
    formula: Formula, cuts: Sequence[AlgebraicNumber], boundaries: Sequence[Polynomial], box: Box
) -> ExactPoint | None:
    """Search the vertical lines at these cuts, given that no strip holds a solution.

    A solution at a smooth point of just one boundary would extend along that curve into a strip,
    unless the curve is a vertical line. So only vertical boundaries remain, and corners: the points
    where two boundaries meet or one is singular.
    """
    x_range, y_range = OpenInterval.of(*box.x), OpenInterval.of(*box.y)
    corners = _corner_xs(boundaries, x_range)
    vertical_lines = [
        x for curve in boundaries if _is_vertical(curve) for x in _critical_xs(curve, x_range)
    ]
    for cut in cuts:
        if cut not in corners:
            continue
        if cut in vertical_lines:
            crossings = _heights(irreducible_factors(chain(*formula)), cut, y_range)
            _, between_crossings = partition_interval(crossings, box.y)
            heights = [*crossings, *between_crossings]
        elif isinstance(cut, IrrationalRoot):
            # The heights of all corners, from projecting onto the y axis.
            heights = _corner_xs([curve.transposed for curve in boundaries], y_range)
        else:
            heights = _heights(boundaries, cut, y_range)
        point = _lowest_solution(formula, cut, heights, box)
        if point is not None:
            return point
    return None


def _satisfying_heights(formula: Formula, x: fmpq, heights: list[fmpq]) -> list[fmpq]:
    """Return those of the heights y for which the formula holds at (x, y)."""
    for clause in formula:
        if not heights:
            break
        on_line = [(inequality, inequality.polynomial.at_x(x)) for inequality in clause]
        heights = [
            y
            for y in heights
            if any(inequality.accepts(sign_of(in_y(y))) for inequality, in_y in on_line)
        ]
    return heights


def _lowest_solution(
    formula: Formula, x: AlgebraicNumber, heights: Iterable[AlgebraicNumber], box: Box
) -> ExactPoint | None:
    """Return the solution (x, y) in the box with the least of these heights, if there is one.

    Proving that a polynomial is zero is slow, so a clause that evidently fails is sought first.
    Together with the division in `sign_at` and Newton's method in `isolation`, that makes the
    decisions 1.5 times as fast for the benchmark's cubic memory-two game.
    """
    ascending, _ = partition_interval(heights, box.y)
    for y in ascending:
        if not evidently_fails(formula, (x, y)) and holds(formula, (x, y)):
            return x, y
    return None


def _heights(
    curves: Sequence[Polynomial], x: AlgebraicNumber, y_range: OpenInterval
) -> list[AlgebraicNumber]:
    """Return the y at which the curves cross the vertical line at x.

    An irrational x is eliminated by a resultant with its minimal polynomial, so the crossings at
    its conjugates are returned too. They are only extra samples.
    """
    heights = []
    for curve in curves:
        if _is_vertical(curve):
            continue
        if isinstance(x, IrrationalRoot):
            minimal = RING.from_dict({(i, 0): c for i, c in enumerate(x.minimal_polynomial)})
            heights += real_roots(_univariate(minimal.resultant(curve.flint, "x")), y_range)
        else:
            heights += real_roots(curve.at_x(x), y_range)
    return heights


def _projection(
    curves: Sequence[Polynomial], x_range: OpenInterval, y_range: OpenInterval
) -> list[AlgebraicNumber]:
    """Return the x at which the decomposition cuts the box, in any order and with repeats."""
    cuts = _intersection_xs(curves, x_range)
    for curve in curves:
        cuts += _critical_xs(curve, x_range)
        cuts += _edge_xs(curve, x_range, y_range)
    return cuts


def _corner_xs(curves: Sequence[Polynomial], x_range: OpenInterval) -> list[AlgebraicNumber]:
    """Return every x at which two curves meet, or one is singular or a vertical line."""
    corners = _intersection_xs(curves, x_range)
    for curve in curves:
        if _is_vertical(curve):
            corners += _critical_xs(curve, x_range)
        else:
            corners += _singular_xs(curve, x_range)
    return corners


def _intersection_xs(curves: Sequence[Polynomial], x_range: OpenInterval) -> list[AlgebraicNumber]:
    """Return every x at which two curves meet, apart from vertical lines, and perhaps more."""
    pairs = combinations([curve for curve in curves if not _is_vertical(curve)], 2)
    return [x for pair in pairs for x in _resultant_roots(frozenset(pair), x_range)]


@lru_cache(maxsize=2**16)
def _resultant_roots(pair: frozenset[Polynomial], x_range: OpenInterval) -> list[AlgebraicNumber]:
    first, second = pair
    return real_roots(_univariate(first.flint.resultant(second.flint, "y")), x_range)


@lru_cache(maxsize=2**14)
def _critical_xs(curve: Polynomial, x_range: OpenInterval) -> list[AlgebraicNumber]:
    """Return the roots of the curve's leading coefficient in y, and of its discriminant in y."""
    roots = real_roots(curve.columns[-1], x_range)
    if curve.degrees[1] > 1:
        roots += real_roots(_univariate(curve.flint.discriminant("y")), x_range)
    return roots


@lru_cache(maxsize=2**14)
def _singular_xs(curve: Polynomial, x_range: OpenInterval) -> list[AlgebraicNumber]:
    """Return the x of every point where p = dp/dx = dp/dy = 0, and perhaps more.

    Such an x is a multiple root of the discriminant, and a root of the resultant of p and dp/dx.
    An irreducible curve of degree 1 in y has no such point.
    """
    if curve.degrees[1] < 2:
        return []
    discriminant = _univariate(curve.flint.discriminant("y"))
    repeated_part = discriminant.gcd(discriminant.derivative())
    if not real_roots(repeated_part, x_range):
        return []
    resultant = _univariate(curve.flint.resultant(curve.flint.derivative("x"), "y"))
    return real_roots(repeated_part.gcd(resultant), x_range)


@lru_cache(maxsize=2**14)
def _edge_xs(
    curve: Polynomial, x_range: OpenInterval, y_range: OpenInterval
) -> list[AlgebraicNumber]:
    """Return the x at which the curve meets the bottom or the top of the box."""
    return [x for y in y_range.ends for x in real_roots(curve.at_y(y), x_range)]


def _is_vertical(curve: Polynomial) -> bool:
    """Tell whether y does not occur, so that the curve consists of vertical lines."""
    return curve.degrees[1] == 0


def _univariate(polynomial: fmpz_mpoly) -> fmpz_poly:
    """Convert a polynomial in which only one of x and y occurs."""
    dense = [fmpz(0)] * (int(polynomial.total_degree()) + 1)
    for (i, j), coefficient in polynomial.terms():
        dense[i + j] = coefficient
    return fmpz_poly(dense)
