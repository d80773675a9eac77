import itertools
import math
from fractions import Fraction as F

import pytest
from flint import ctx, fmpq, fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.decide import find_point
from sweep.algebra.formula import Inequality, holds, read_formula, write_formula
from sweep.algebra.intervals import solution_intervals
from sweep.algebra.isolation import IrrationalRoot, OpenInterval, real_roots, scaled_root
from sweep.algebra.polynomial import RING, Box, Polynomial
from sweep.algebra.simplify import simplify
from sweep.stability.search.hull import Hull

BOX = Box.of([(F(-2), F(2))] * 2)
GRID = list(itertools.product([fmpq(n, 4) for n in range(-7, 8)], repeat=2))
MONOMIALS = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]

vectors = st.tuples(*[st.sampled_from([0, 0, 0, 1, -1, 2, -2])] * 6).filter(any)
conics = vectors.map(lambda vector: Polynomial.of(zip(MONOMIALS, vector, strict=True)))
products = st.tuples(conics, conics).map(lambda p: Polynomial.from_flint(p[0].flint * p[1].flint))
inequalities = st.builds(Inequality, conics | conics | products, st.booleans())
clauses = st.lists(inequalities, min_size=1, max_size=2).map(tuple)
formulas = st.lists(clauses, min_size=1, max_size=4).map(tuple)


@settings(max_examples=120)
@given(formulas)
def test_simplifying_keeps_every_point(formula):
    simple = simplify(formula, BOX)
    assert [holds(simple, point) for point in GRID] == [holds(formula, point) for point in GRID]
    assert read_formula(write_formula(simple, "xy"), "xy") == simple
    assert simplify(formula[::-1], BOX) == simple


@given(st.tuples(*[st.integers(-1999, 1999)] * 2), st.lists(vectors, min_size=1, max_size=4))
def test_a_lone_point_between_the_mesh_points_is_found(thousandths, through):
    """It is where a circle of radius zero lies, and other curves pass through it."""
    x, y = (1000 * each - n for each, n in zip(RING.gens(), thousandths, strict=True))
    curves = [sum(c * x**i * y**j for c, (i, j) in zip(v, MONOMIALS, strict=True)) for v in through]
    sides = [-(x**2) - y**2, *(p - v[0] for p, v in zip(curves, through, strict=True))]
    formula = [(Inequality(Polynomial.from_flint(each), False),) for each in sides if each]
    assert find_point((), formula, BOX) == tuple(fmpq(n, 1000) for n in thousandths)


@pytest.mark.parametrize(
    ("text", "possible"),
    [
        ("x^2 - 2 >= 0 and 2 - x^2 >= 0 and y - x > 0", True),
        ("x^2 - 2 >= 0 and 2 - x^2 >= 0 and y^2 - 3 >= 0 and 3 - y^2 >= 0 and x*y - 2 > 0", True),
        ("x^2 - 2 >= 0 and 2 - x^2 >= 0 and x - y >= 0 and y - x >= 0 and x*y - 2 > 0", False),
        ("x^2 - 2 >= 0 and 2 - x^2 >= 0 and x - y >= 0 and y - x >= 0 and x*y - 2 >= 0", True),
        ("1 - x^2 - y^2 >= 0 and x^2 + 2*x*y + y^2 - 2 >= 0", True),  # tangent at irrational points
        ("1 - x^2 - y^2 >= 0 and x^2 + 2*x*y + y^2 - 2 > 0", False),
        ("4*x^2 - x^4 - 4 - y^2 >= 0", True),  # two isolated points
        ("4*x^2 - x^4 - 4 - y^2 >= 0 and 1 - x^2 > 0", False),
        (f"y - x^3 > 0 and 1 + {10**60}*x^3 - {10**60}*y > 0", True),
        ("x^2 - y >= 0 and y - x^2 >= 0 and y^2 - 2 >= 0 and 2 - y^2 >= 0 and x - 1 > 0", True),
        ("x^3 - y >= 0 and y - x^3 >= 0 and x + y - 1 >= 0 and 1 - x - y >= 0", True),
        ("x - 2 >= 0", False),  # the box is open
    ],
)
def test_thin_sets_are_decided_exactly(text, possible):
    assert (find_point(read_formula(text, "xy"), (), BOX) is not None) == possible


@given(st.lists(st.tuples(*[st.integers(-(10**40), 10**40)] * 3).filter(any), max_size=3))
def test_factors_with_long_coefficients_multiply_back(lines):
    product = RING.constant(1)
    for line in lines:
        product *= RING.from_dict(dict(zip([(0, 0), (1, 0), (0, 1)], line, strict=True)))
    polynomial = Polynomial.from_flint(product)
    sign, factors = polynomial.factorisation
    assert sign * math.prod(factor.flint**power for factor, power in factors) == polynomial.flint
    assert all(sum(exponents) <= 1 for factor, _ in factors for exponents, _ in factor.terms)


def test_simplifying_drops_redundant_parts():
    formula = read_formula("x > 0 and y > 0 and x + y > 0 and x*y - x^2*y > 0", "xy")
    assert write_formula(simplify(formula, BOX), "xy") == "y > 0 and x > 0 and 1 - x > 0"


def test_intervals_with_irrational_ends_and_a_hole():
    formula = read_formula("2 - x^2 >= 0 and x^2 > 0", "x")
    found = [
        (float(approximate(a)), float(approximate(b)), *closed)
        for a, b, *closed in solution_intervals(formula, BOX)
    ]
    assert found == [(-(2**0.5), 0, True, False), (0, 2**0.5, False, True)]


@settings(max_examples=40)
@given(st.lists(vectors, max_size=4), vectors)
def test_the_hull_assures_only_what_is_true(cuts, vector):
    def clause(vector):
        return (Inequality(Polynomial.of(zip(MONOMIALS, vector, strict=True))),)

    hull = Hull.around(BOX, MONOMIALS)
    for cut in cuts:
        hull = hull.cut(cut)
    inside = [point for point in GRID if holds(tuple(map(clause, cuts)), point)]
    assert hull.proves_positive((2, 1, 0, 0, 0, 0))
    assert not hull.proves_positive(vector) or all(
        holds((clause(vector),), point) for point in inside
    )


@given(st.lists(st.integers(-(10**9), 10**9), min_size=4, max_size=6), st.integers(0, 300))
@settings(max_examples=30)
def test_real_roots_agree_with_flints_complex_ones(coefficients, closeness):
    # Squaring and nudging gives pairs of roots that lie very close together.
    polynomial = fmpz_poly(coefficients) ** 2 * 4**closeness - 3
    with ctx.workprec(1000):
        balls = [z.real for z, _ in polynomial.complex_roots() if z.imag.is_zero()]
        inside = [int((x.mid() * 2**700).floor().unique_fmpz()) for x in balls if -7 / 2 < x < 9]
    roots = real_roots(polynomial, OpenInterval(-7, 18, 2))
    found = sorted(scaled_root(root, 700) for root in roots if isinstance(root, IrrationalRoot))
    assert len(found) == len(inside)
    assert all(abs(x - y) <= 3 for x, y in zip(found, sorted(inside), strict=True))


@pytest.mark.parametrize("bits", [1, 40, 256, 257, 2000])
def test_a_square_root_is_refined_to_any_precision(bits):
    (root,) = real_roots(fmpz_poly([-2, 0, 1]), OpenInterval(0, 2, 1))
    assert scaled_root(root, bits) - math.isqrt(2 << 2 * bits) in (-1, 0, 1, 2)
