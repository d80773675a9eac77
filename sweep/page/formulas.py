"""Region sets as the JSON that the page's scripts read. assets/regions.js describes a region."""

import math
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from flint import fmpz

from sweep.algebra.formula import Formula, Inequality, SemialgebraicSet
from sweep.algebra.polynomial import Polynomial, XYTerm
from sweep.drawing.bernstein_form import RationalFunction, curve_coefficients
from sweep.drawing.geometry import Phase
from sweep.drawing.page_data import MemberDetail, RegionSet
from sweep.drawing.phase_diagram import PhaseDiagram
from sweep.drawing.view import ResultView
from sweep.reporting.contents import JsonObject

_Item = TypeVar("_Item", bound=Hashable)


class _Numbering(dict[_Item, int], Generic[_Item]):
    """Gives each new item the next number."""

    def __missing__(self, item: _Item) -> int:
        self[item] = len(self)
        return self[item]


class FormulaEncoder:
    """Encodes region sets, which refer by number to tables of regions, curves and functions.

    So each formula is written once, however many members and layers share it.
    """

    def __init__(self, view: ResultView) -> None:
        self.view = view
        self._curves: _Numbering[Polynomial] = _Numbering()
        self._regions: _Numbering[SemialgebraicSet] = _Numbering()
        self._functions: _Numbering[RationalFunction] = _Numbering()

    def encode_region_set(self, region_set: RegionSet) -> JsonObject:
        view = self.view
        diagram = PhaseDiagram(view, region_set)
        strategies = region_set.names if region_set.are_strategies else []
        return {
            "heading": region_set.heading,
            "emptyLabel": region_set.empty_label,
            "countLabel": region_set.count_label,
            "commonValueLabel": region_set.common_value.label if region_set.common_value else "",
            "names": list(region_set.names),
            "shortNames": list(map(view.short_name, region_set.names)),
            "aliases": list(map(view.aliases, strategies)),
            "colours": list(map(view.colour, strategies)),
            "layers": [self._encode_layer(diagram, layer) for layer in view.layers],
        }

    def shared_tables(self) -> JsonObject:
        """Return the tables that the region sets encoded so far refer to."""
        box = self.view.plane.box
        # Encoding the regions numbers their curves, so it comes first.
        regions = [
            {
                "inside": list(map(self._encode_formula, region.inside)),
                "outside": list(map(self._encode_formula, region.outside)),
            }
            for region in self._regions
        ]
        curves = [
            {"coefficients": curve_coefficients(curve, box).tolist(), "terms": _terms(curve.terms)}
            for curve in self._curves
        ]
        functions = [
            {
                "coefficients": [part.tolist() for part in function.coefficients(box)],
                "terms": _function_terms(function),
            }
            for function in self._functions
        ]
        return {"regions": regions, "curves": curves, "rationalFunctions": functions}

    def depends_on(self, axis: int) -> bool:
        """Return whether any region encoded so far has a border that depends on an axis."""
        return any(curve.degrees[axis] for region in self._regions for curve in region.curves)

    def _encode_layer(self, diagram: PhaseDiagram, layer: int) -> JsonObject:
        region_set = diagram.region_set
        regions = [self._regions[region] for region in region_set.regions[layer]]
        phase_colours = {}
        phases_in_region: dict[int, list[Phase]] = {}
        for phase in diagram.phases[layer]:
            holding = sorted({regions[member] for member in phase.members})
            phase_colours[",".join(map(str, holding))] = diagram.colours[phase.members]
            for region in holding:
                phases_in_region.setdefault(region, []).append(phase)

        details = []
        common_values = {}
        for member, region in enumerate(regions):
            lines = region_set.details(layer, member) if region_set.details else []
            details.append(list(map(self._encode_detail, lines)))
            if region_set.common_value and region in phases_in_region:
                function = region_set.common_value.function(layer, member)
                common_values[region] = self._functions[function]
        return {
            "regions": regions,
            "details": details,
            "commonValues": common_values,
            "phaseColours": phase_colours,
            "extents": {region: _extent(phases) for region, phases in phases_in_region.items()},
        }

    def _encode_detail(self, detail: MemberDetail) -> JsonObject:
        function = None if detail.function is None else self._functions[detail.function]
        return {"label": detail.label, "text": detail.text, "rationalFunction": function}

    def _encode_formula(self, formula: Formula) -> list[list[list[int]]]:
        return [list(map(self._encode_inequality, clause)) for clause in formula]

    def _encode_inequality(self, inequality: Inequality) -> list[int]:
        """Return [curve, sign, strict]. A polynomial and its negative are one curve."""
        polynomial, strict = inequality
        _, first_coefficient = polynomial.terms[0]
        if first_coefficient > 0:
            return [self._curves[polynomial], 1, int(strict)]
        return [self._curves[-polynomial], -1, int(strict)]


def _terms(terms: Iterable[XYTerm]) -> list[list[int | str]]:
    # FLINT writes integers of any length, where Python has a limit.
    return [[*powers, str(fmpz(coefficient))] for powers, coefficient in terms]


def _function_terms(function: RationalFunction) -> list[list[list[int | str]]]:
    """Return the terms of the numerator and of the denominator, scaled alike to integers."""
    scale = math.lcm(*(value.denominator for part in function for _, value in part))
    return [_terms((powers, int(value * scale)) for powers, value in part) for part in function]


def _extent(phases: list[Phase]) -> JsonObject:
    """Return a point in the first of some phases, which is the largest, and the bounds of all."""
    bounds = [
        phase.shape.bounds if phase.shape.area else (*phase.position, *phase.position)
        for phase in phases
    ]
    lefts, bottoms, rights, tops = zip(*bounds, strict=True)
    return {
        "position": phases[0].position,
        "bounds": [min(lefts), min(bottoms), max(rights), max(tops)],
    }
