import math
from fractions import Fraction

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.algebra.formula import Inequality, SemialgebraicSet, read_formula
from sweep.algebra.polynomial import Polynomial
from sweep.drawing.bernstein_form import RationalFunction
from sweep.drawing.geometry import ParameterPlane
from sweep.drawing.scales import AxisScale
from sweep.grid import Axis

UNIT = [Axis(name, Fraction(0), Fraction(1), 3) for name in "xy"]


def plane(*axes):
    return ParameterPlane([AxisScale(axis) for axis in axes])


def region(text):
    return SemialgebraicSet((read_formula(text, "xy"),))


def areas(parameter_plane, *texts):
    return {
        phase.members: phase.shape.area
        for phase in parameter_plane.phases(list(map(region, texts)))
    }


def test_a_disc_and_a_half_plane_make_four_phases():
    found = areas(plane(*UNIT), "16*x + 16*y - 16*x^2 - 16*y^2 - 7 > 0", "x - y > 0")
    half = math.pi / 32
    expected = {(): 0.5 - half, (0,): half, (1,): 0.5 - half, (0, 1): half}
    assert found == pytest.approx(expected, abs=1e-5)


def test_curves_through_one_point_make_no_false_phase():
    # All three pass through (1/3, 1/3), so of eight combinations of signs six occur.
    found = areas(plane(*UNIT), "3*x^2 - y > 0", "1 - 6*x^2 - y > 0", "y - 9*x^3 > 0")
    assert len(found) == 6
    assert sum(found.values()) == pytest.approx(1)


def test_a_region_too_thin_to_trace_is_still_a_phase():
    big = 10**30
    sliver = f"y - x^2 > 0 and {big}*x^2 - {big}*y + 1 > 0"
    phases = plane(*UNIT).phases([region(sliver), region("x + 1 > 0")])
    (thin,) = (phase for phase in phases if phase.members == (0, 1))
    assert thin.position[1] == pytest.approx(thin.position[0] ** 2)


def test_a_log_axis_puts_borders_by_ratio():
    x = Axis("x", Fraction(1, 10**8), Fraction(1), 3, "log")
    assert areas(plane(x, UNIT[1]), "100*x - 1 > 0")[0,] == pytest.approx(2 / 8, abs=1e-4)
    assert areas(plane(x), "100*x - 1 > 0")[0,] == pytest.approx(2 / 8)


def test_listed_values_are_evenly_spaced_and_nothing_beyond_them_shows():
    x = Axis.of_values("x", [Fraction(n) for n in (1, 2, 100)])
    expected = {(0,): 0.25, (): 0.75}
    assert areas(plane(x, UNIT[1]), "x - 51 > 0", "1 - x > 0") == pytest.approx(expected)


def test_a_zoom_beyond_floats_keeps_its_shape():
    step = Fraction(1, 10**25)
    x = Axis("x", Fraction(1, 2), Fraction(1, 2) + step, 3)
    y = Axis("y", Fraction(1, 4), Fraction(1, 4) + 2 * step, 3)
    assert areas(plane(x, y), "x^2 - y > 0")[0,] == pytest.approx(1 / 4)


def test_degree_seventy_suffers_no_cancellation():
    # y < (2x - 1)^70, whose coefficients reach 1e32.
    terms = [((n, 0), math.comb(70, n) * (-2) ** n) for n in range(71)]
    under_curve = SemialgebraicSet((((Inequality(Polynomial.of([*terms, ((0, 1), -1)])),),),))
    assert plane(*UNIT).shape_of(under_curve).area == pytest.approx(1 / 71, rel=1e-2)
    value = plane(*UNIT).evaluate(RationalFunction(tuple(terms)), np.array([[0.99, 0.5]]))
    assert value == pytest.approx(0.98**70)


def sixth_power_about(centre):
    return [((n, 0), math.comb(6, n) * (-centre) ** (6 - n)) for n in range(7)]


def test_a_curve_that_is_flat_in_the_middle_of_a_wide_box_keeps_its_shape():
    # y > (x - 1000)^6, whose two halves each lie over a quarter of the panel.
    x = Axis.of_values("x", [Fraction(n) for n in (0, 999, 1000, 1001, 5000)])
    above = SemialgebraicSet(
        (((Inequality(-Polynomial.of([*sixth_power_about(1000), ((0, 1), -1)])),),),)
    )
    assert plane(x, UNIT[1]).shape_of(above).area == pytest.approx(3 / 7, rel=1e-3)


def test_a_heat_map_has_the_values_of_a_divisor_that_cancels():
    x = Axis.of_values("x", [Fraction(n) for n in (0, 2000)])
    function = RationalFunction((((0, 1), 1),), (*sixth_power_about(1000), ((0, 1), 1)))
    u, v = np.array([0.25, 0.4995, 0.5, 0.50025]), np.array([0.5, 1])
    found = function.on_mesh(plane(x, UNIT[1]).box, u, v, np.ones((4, 2), bool))
    expected = v / ((2000 * u[:, None] - 1000) ** 6 + v)
    np.testing.assert_allclose(found, expected.ravel(), rtol=1e-9)


POWERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
conics = st.lists(st.integers(-4, 4), min_size=6, max_size=6).filter(lambda each: any(each[1:]))
formulas = st.lists(st.lists(conics, min_size=1, max_size=2), min_size=1, max_size=2)


@settings(max_examples=25)
@given(st.lists(formulas, min_size=1, max_size=4))
def test_every_point_lies_in_the_phase_that_its_formulas_give(conic_formulas):
    def inequality(conic):
        return Inequality(Polynomial.of(zip(POWERS, conic, strict=True)))

    def holds(formula, x, y):
        powers = [x**i * y**j for i, j in POWERS]
        return all(any(np.dot(conic, powers) > 0 for conic in clause) for clause in formula)

    regions = [
        SemialgebraicSet((tuple(tuple(map(inequality, c)) for c in each),))
        for each in conic_formulas
    ]
    square = [Axis(name, Fraction(-1), Fraction(1), 3) for name in "xy"]
    phases = plane(*square).phases(regions)
    assert sum(phase.shape.area for phase in phases) == pytest.approx(1)
    for position in np.random.default_rng(0).random((60, 2)):
        (phase,) = (each for each in phases if each.shape.contains(shapely.Point(position)))
        if phase.shape.boundary.distance(shapely.Point(position)) > 1e-3:
            members = [
                n for n, formula in enumerate(conic_formulas) if holds(formula, *(2 * position - 1))
            ]
            assert list(phase.members) == members
