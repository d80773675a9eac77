"""Regions and phases as polygons, found from their formulas and never from the stored grid.

The formulas' curves are traced, and cut the panel into cells. Each cell takes the exact verdict of
a point deep inside it, so every phase that is drawn exists. Polygons are in places (see `rulers`).
With one swept parameter they are bands of full height.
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
from sweep.drawing import surfaces
from sweep.drawing.rulers import Ruler

Shape = BaseGeometry
CurveSigns = Mapping[Polynomial, Int[Signs, " cell"]]
Places = Float[Reals, "cell 2"]

_MESH = np.linspace(0, 1, 513)
_CHORD = 2e-8  # how far a traced curve may move when needless corners are dropped
_THINNEST = 1e-11  # cells below this are left by rounding where three curves meet
_ASKEW = np.array([0.0618034, 0.0414214])  # moves a centre off any line of symmetry


class Phase(NamedTuple):
    """The points that lie in the same ones of some regions."""

    members: tuple[int, ...]
    shape: Shape
    """Empty for a sliver too thin to trace."""
    place: tuple[float, float]
    """A point inside."""


class Cells(NamedTuple):
    shapes: Sequence[Shape]
    places: Places
    signs: CurveSigns

    def within(self, region: SemialgebraicSet) -> Bool[Flags, " cell"]:
        count = len(self.shapes)
        tests = [holds_at_points(formula, self.signs, count) for formula in region.inside]
        tests += [~holds_at_points(formula, self.signs, count) for formula in region.outside]
        return np.asarray(np.all([np.ones(count, bool), *tests], axis=0))


class Plane:
    def __init__(self, rulers: Sequence[Ruler]) -> None:
        self.rulers, self.box = rulers, Box.of([(ruler.low, ruler.high) for ruler in rulers])
        self._traced: dict[Polynomial, list[Shape]] = {}
        self._phases: dict[tuple[SemialgebraicSet, ...], list[Phase]] = {}

    def phases(self, regions: Sequence[SemialgebraicSet]) -> list[Phase]:
        """Every combination of the regions that has an area, the largest first."""
        if (key := tuple(regions)) not in self._phases:
            self._phases[key] = self._find_phases(regions)
        return self._phases[key]

    def shape(self, region: SemialgebraicSet) -> Shape:
        found = (phase.shape for phase in self.phases([region]) if phase.members)
        return next(found, shapely.Polygon())

    def shares(self, places: Places) -> tuple[surfaces.Shares, surfaces.Shares]:
        u, v = (
            self.rulers[n].shares(along) if n < len(self.rulers) else along
            for n, along in enumerate(places.T)
        )
        return u, v

    def values(self, ratio: surfaces.Quotient, places: Places) -> Float[Reals, " cell"]:
        return ratio.values(self.box, *self.shares(places))

    def constant(self, ratio: surfaces.Quotient) -> float:
        """The value of a formula where nothing is swept."""
        return float(self.values(ratio, np.full((1, 2), 0.5))[0])

    def _find_phases(self, regions: Sequence[SemialgebraicSet]) -> list[Phase]:
        distinct = {region: n for n, region in enumerate(dict.fromkeys(regions))}
        curves = list(dict.fromkeys(curve for region in distinct for curve in region.curves))
        cells = self._cut(curves) if len(self.rulers) == 2 else self._bands(curves)
        inside = {region: cells.within(region) for region in distinct}
        # A region that no cell shows is either empty, or thinner than the tracing.
        unseen = (region for region in distinct if not inside[region].any())
        if witnesses := [point for region in unseen if (point := self._witness(region))]:
            extra = self._at(witnesses, curves, [shapely.Polygon()] * len(witnesses))
            inside = {
                region: np.r_[found, extra.within(region)] for region, found in inside.items()
            }
            cells = Cells([*cells.shapes, *extra.shapes], np.r_[cells.places, extra.places], {})

        table = np.array(list(inside.values()), bool).reshape(len(distinct), len(cells.shapes)).T
        groups: dict[bytes, list[int]] = {}
        for cell in np.argsort(-shapely.area(cells.shapes), kind="stable").tolist():
            groups.setdefault(table[cell].tobytes(), []).append(cell)
        columns = [distinct[region] for region in regions]
        found = [
            Phase(
                tuple(np.flatnonzero(table[group[0], columns]).tolist()),
                joined([cells.shapes[cell] for cell in group]),
                (float(cells.places[group[0], 0]), float(cells.places[group[0], 1])),
            )
            for group in groups.values()
        ]
        return sorted(found, key=lambda phase: (-round(phase.shape.area, 9), phase.members))

    def _witness(self, region: SemialgebraicSet) -> ExactPoint | None:
        """A point of a region that is open, and so has an area if it has a point."""
        clauses = tuple(clause for formula in region.inside for clause in formula)
        is_open = not region.outside and all(each.strict for clause in clauses for each in clause)
        if len(self.rulers) < 2 or not is_open or FALSE in region.inside:
            return None
        return find_point(clauses, (), self.box)

    def _cut(self, curves: Sequence[Polynomial]) -> Cells:
        lines = [
            shapely.box(0, 0, 1, 1).exterior,
            *(x for curve in curves for x in self._trace(curve)),
        ]
        edges = shapely.get_parts(shapely.union_all(lines))
        shapes = shapely.get_parts(shapely.polygonize(edges))
        shapes = shapes[shapely.area(shapes) > _THINNEST * shapely.length(shapes)]
        places = _deep_inside(shapes.tolist())
        u, v = self.shares(places)
        signs = {curve: surfaces.signs(curve, self.box, u, v) for curve in curves}
        return Cells(shapes.tolist(), places, signs)

    def _trace(self, curve: Polynomial) -> list[Shape]:
        if curve not in self._traced:
            mesh = (ruler.shares(_MESH) for ruler in self.rulers)
            heights = surfaces.on_mesh(surfaces.net_of(curve, self.box), *mesh).T
            lines = contour_generator(_MESH, _MESH, heights).lines(0)
            self._traced[curve] = [
                shapely.simplify(shapely.LineString(np.asarray(line).round(14)), _CHORD)
                for line in lines
            ]
        return self._traced[curve]

    def _bands(self, curves: Sequence[Polynomial]) -> Cells:
        side = OpenInterval.of(*self.box.x)
        roots = (x for curve in curves for x in real_roots(curve.columns[0], side))
        cuts, samples = partition_interval(roots, self.box.x)
        ends = [0, *(self.rulers[0].place(approximate(cut)) for cut in cuts), 1]
        bands = [shapely.box(low, 0, high, 1) for low, high in pairwise(ends)]
        middle = (self.box.y[0] + self.box.y[1]) / 2
        return self._at([(x, middle) for x in samples], curves, bands)

    def _at(
        self, points: list[ExactPoint], curves: Sequence[Polynomial], shapes: Sequence[Shape]
    ) -> Cells:
        places = np.full((len(points), 2), 0.5)
        for n, ruler in enumerate(self.rulers):
            places[:, n] = [ruler.place(approximate(point[n])) for point in points]
        signs = {
            curve: np.array([sign_at(curve, point) for point in points], np.int8)
            for curve in curves
        }
        return Cells(shapes, places, signs)


def joined(shapes: Sequence[Shape]) -> Shape:
    """The union of shapes that do not overlap."""
    return shapely.union_all([shape for shape in shapes if shape.area] or [shapely.Polygon()])


def _deep_inside(shapes: Sequence[shapely.Polygon]) -> Places:
    """A point in each polygon, far enough from its edge that tracing errors do not matter."""
    points, edges = shapely.point_on_surface(shapes), shapely.boundary(shapes)
    room = shapely.distance(points, edges)
    # A polygon with no hole has room for a circle of radius area / perimeter.
    for n in np.flatnonzero(room < 0.02 * shapely.area(shapes) / shapely.length(shapes)).tolist():
        radius = shapely.maximum_inscribed_circle(shapes[n])
        if radius.length > room[n]:
            points[n], room[n] = shapely.get_point(radius, 0), radius.length
    return np.asarray(shapely.get_coordinates(points) + room[:, None] * _ASKEW)
