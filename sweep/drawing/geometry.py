"""Regions and phases as polygons, found from their formulas and never from the stored grid.

The curves on which the formulas' polynomials vanish are traced by marching squares, and cut the
panel into cells. Each cell takes the exact verdict of a point deep inside it. So the borders are
approximate, but every phase that is drawn exists. Polygons are given in positions (see `scales`).
With one swept parameter they are bands of full height, whose ends are isolated exactly.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator
from shapely.geometry.base import BaseGeometry

from sweep.algebra.algebraic_numbers import ExactPoint, approximate, partition_interval, sign_at
from sweep.algebra.decide import find_point
from sweep.algebra.formula import FALSE, SemialgebraicSet, holds_at_points
from sweep.algebra.isolation import OpenInterval, real_roots
from sweep.algebra.polynomial import Box, Polynomial
from sweep.arrays import Bool, Flags, Float, Int, Reals, Signs
from sweep.drawing.bernstein_form import RationalFunction, curve_on_mesh, exact_signs
from sweep.drawing.scales import AxisScale

AREA_DIGITS = 9
"""Areas are rounded to this many decimals before they are ranked, so that equal ones tie."""

_MESH = np.linspace(0, 1, 513)  # the positions at which curves are traced
_CORNER_DIGITS = 14  # corners are rounded, so that a curve ends exactly on the panel's side
_SIMPLIFY_TOLERANCE = 2e-8  # how far a traced curve may move when needless corners are dropped
_MIN_THICKNESS = 1e-11  # area / perimeter; rounding leaves thinner cells where three curves meet
_OFF_CENTRE = np.array([0.0618034, 0.0414214])  # moves a centre off any line of symmetry


class Phase(NamedTuple):
    """The points that lie in the same ones of some regions."""

    members: tuple[int, ...]
    """The indices of those regions."""
    shape: BaseGeometry
    """It is empty if the phase is too thin to trace."""
    position: tuple[float, float]
    """A point inside the phase."""


class _Arrangement(NamedTuple):
    """The cells into which curves cut the panel, with a point in each and the signs there."""

    shapes: Sequence[BaseGeometry]
    positions: Float[Reals, "cell 2"]
    signs: Mapping[Polynomial, Int[Signs, " cell"]]

    def cells_in(self, region: SemialgebraicSet) -> Bool[Flags, " cell"]:
        count = len(self.shapes)
        inside = np.ones(count, bool)
        for formula in region.inside:
            inside &= holds_at_points(formula, self.signs, count)
        for formula in region.outside:
            inside &= ~holds_at_points(formula, self.signs, count)
        return inside


class ParameterPlane:
    """The box of the swept parameters as it is drawn. It keeps the curves and phases it finds."""

    def __init__(self, scales: Sequence[AxisScale]) -> None:
        self.scales = scales
        self.box = Box.of([(scale.low, scale.high) for scale in scales])
        self._traced: dict[Polynomial, list[BaseGeometry]] = {}
        self._phases: dict[tuple[SemialgebraicSet, ...], list[Phase]] = {}

    def phases(self, regions: Sequence[SemialgebraicSet]) -> list[Phase]:
        """Return the combinations of the regions that have an area, the largest first.

        The points in none of the regions make a phase too, which has no members.
        """
        key = tuple(regions)
        if key not in self._phases:
            self._phases[key] = self._find_phases(regions)
        return self._phases[key]

    def phase_of(self, region: SemialgebraicSet) -> Phase | None:
        """Return the points of one region, or None if it has no area."""
        return next((phase for phase in self.phases([region]) if phase.members), None)

    def shape_of(self, region: SemialgebraicSet) -> BaseGeometry:
        """Return the polygons of one region. There are none if it is empty or too thin to trace."""
        phase = self.phase_of(region)
        return phase.shape if phase else shapely.Polygon()

    def evaluate(
        self, function: RationalFunction, positions: Float[Reals, "point 2"]
    ) -> Float[Reals, " point"]:
        return function.evaluate(self.box, *self._normalised_at(positions))

    def evaluate_constant(self, function: RationalFunction) -> float:
        """Return the value of a function in a job that sweeps nothing."""
        return float(self.evaluate(function, np.full((1, 2), 0.5))[0])

    def _normalised_at(self, positions: Float[Reals, "point 2"]) -> Float[Reals, "2 point"]:
        normalised = positions.T.copy()
        for axis, scale in enumerate(self.scales):
            normalised[axis] = scale.normalised_at(normalised[axis])
        return normalised

    def _find_phases(self, regions: Sequence[SemialgebraicSet]) -> list[Phase]:
        """Join the cells that lie in the same regions."""
        distinct = list(dict.fromkeys(regions))
        curves = list(dict.fromkeys(curve for region in distinct for curve in region.curves))
        cells = self._cut_plane(curves) if len(self.scales) == 2 else self._cut_line(curves)
        inside = {region: cells.cells_in(region) for region in distinct}

        # A region that holds in no cell is either empty, or thinner than the mesh. A point of it
        # then counts as a cell with no shape.
        untraced = [region for region in distinct if not inside[region].any()]
        points = [point for point in map(self._find_point, untraced) if point is not None]
        if points:
            slivers = self._with_exact_points(points, curves, [shapely.Polygon()] * len(points))
            cells = _Arrangement(
                [*cells.shapes, *slivers.shapes],
                np.concatenate([cells.positions, slivers.positions]),
                {curve: np.append(cells.signs[curve], slivers.signs[curve]) for curve in curves},
            )
            for region in distinct:
                inside[region] = np.append(inside[region], slivers.cells_in(region))

        # Many members may share a region, so only the distinct regions get a column.
        membership = np.zeros((len(cells.shapes), len(distinct)), bool)
        column_of = {region: column for column, region in enumerate(distinct)}
        for region, column in column_of.items():
            membership[:, column] = inside[region]
        member_columns = np.array([column_of[region] for region in regions], int)
        groups: dict[bytes, list[int]] = {}
        for cell in np.argsort(-shapely.area(cells.shapes), kind="stable").tolist():
            groups.setdefault(membership[cell].tobytes(), []).append(cell)
        phases = []
        for group in groups.values():
            largest = group[0]
            members = tuple(np.flatnonzero(membership[largest, member_columns]).tolist())
            x, y = cells.positions[largest].tolist()
            phases.append(Phase(members, union([cells.shapes[cell] for cell in group]), (x, y)))
        phases.sort(key=lambda phase: (-round(phase.shape.area, AREA_DIGITS), phase.members))
        return phases

    def _find_point(self, region: SemialgebraicSet) -> ExactPoint | None:
        """Search exactly for a point of an open region of the plane, which then has an area."""
        clauses = tuple(clause for formula in region.inside for clause in formula)
        all_strict = all(inequality.strict for clause in clauses for inequality in clause)
        is_open = all_strict and not region.outside
        if len(self.scales) < 2 or not is_open or FALSE in region.inside:
            return None
        return find_point(clauses, (), self.box)

    def _cut_plane(self, curves: Sequence[Polynomial]) -> _Arrangement:
        lines: list[BaseGeometry] = [shapely.box(0, 0, 1, 1).exterior]
        for curve in curves:
            lines += self._trace(curve)
        edges = shapely.get_parts(shapely.union_all(lines))
        shapes = shapely.get_parts(shapely.polygonize(edges))
        shapes = shapes[shapely.area(shapes) > _MIN_THICKNESS * shapely.length(shapes)]
        positions = _interior_points(shapes.tolist())
        u, v = self._normalised_at(positions)
        signs = {curve: exact_signs(curve, self.box, u, v) for curve in curves}
        return _Arrangement(shapes.tolist(), positions, signs)

    def _trace(self, curve: Polynomial) -> list[BaseGeometry]:
        """Return the lines along which a polynomial is 0."""
        if curve not in self._traced:
            u, v = (scale.normalised_at(_MESH) for scale in self.scales)
            values = curve_on_mesh(curve, self.box, u, v)
            contours = contour_generator(_MESH, _MESH, values.T).lines(0)
            lines = [shapely.LineString(np.asarray(xy).round(_CORNER_DIGITS)) for xy in contours]
            self._traced[curve] = [shapely.simplify(line, _SIMPLIFY_TOLERANCE) for line in lines]
        return self._traced[curve]

    def _cut_line(self, curves: Sequence[Polynomial]) -> _Arrangement:
        """Cut the panel into bands at the real roots. With nothing swept there is one band."""
        interval = OpenInterval.of(*self.box.x)
        roots = (root for curve in curves for root in real_roots(curve.columns[0], interval))
        cuts, samples = partition_interval(roots, self.box.x)
        ends = [0, *(self.scales[0].position_of(approximate(cut)) for cut in cuts), 1]
        bands = [shapely.box(low, 0, high, 1) for low, high in pairwise(ends)]
        middle = (self.box.y[0] + self.box.y[1]) / 2
        return self._with_exact_points([(x, middle) for x in samples], curves, bands)

    def _with_exact_points(
        self, points: list[ExactPoint], curves: Sequence[Polynomial], shapes: Sequence[BaseGeometry]
    ) -> _Arrangement:
        """Return cells of these shapes, each with the signs at its own one of the points."""
        positions = np.full((len(points), 2), 0.5)
        for axis, scale in enumerate(self.scales):
            positions[:, axis] = [scale.position_of(approximate(point[axis])) for point in points]
        signs = {
            curve: np.array([sign_at(curve, point) for point in points], np.int8)
            for curve in curves
        }
        return _Arrangement(shapes, positions, signs)


def union(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """Return the union of those shapes that have an area, or an empty polygon if none has."""
    return shapely.union_all([shape for shape in shapes if shape.area] or [shapely.Polygon()])


def _interior_points(shapes: Sequence[shapely.Polygon]) -> Float[Reals, "cell 2"]:
    """Return a point in each polygon, so far from its edge that errors of tracing do not matter.

    A polygon with no hole has room for a circle of radius area / perimeter. Only where a quickly
    found point has under a fiftieth of that is the largest inscribed circle sought. With that, the
    phases of configs/error-rates.toml are found 2.3 times as fast as with a circle for every cell.
    """
    points = shapely.point_on_surface(shapes)
    clearance = shapely.distance(points, shapely.boundary(shapes))
    is_cramped = clearance < 0.02 * shapely.area(shapes) / shapely.length(shapes)
    for n in np.flatnonzero(is_cramped).tolist():
        radius = shapely.maximum_inscribed_circle(shapes[n])
        if radius.length > clearance[n]:
            points[n] = shapely.get_point(radius, 0)
            clearance[n] = radius.length
    return np.asarray(shapely.get_coordinates(points) + clearance[:, None] * _OFF_CENTRE)
