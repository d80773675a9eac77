"""Families of regions, as the page's script reads them."""

from collections.abc import Hashable
from typing import Generic, TypeVar

from flint import fmpz

from sweep.algebra.formula import Formula, Inequality, SemialgebraicSet
from sweep.algebra.polynomial import Polynomial
from sweep.drawing import surfaces
from sweep.drawing.page_data import Fact, RegionSet
from sweep.drawing.phase_diagram import Atlas
from sweep.drawing.view import ResultView

Json = dict[str, object]

_Item = TypeVar("_Item", bound=Hashable)


class _Numbered(dict[_Item, int], Generic[_Item]):
    """Gives each new item the next number."""

    def __missing__(self, item: _Item) -> int:
        self[item] = len(self)
        return self[item]


class Formulas:
    """Curves, regions and ratios are written once, however many members and layers share them."""

    def __init__(self, view: ResultView) -> None:
        self.view = view
        self._curves: _Numbered[Polynomial] = _Numbered()
        self._regions: _Numbered[SemialgebraicSet] = _Numbered()
        self._ratios: _Numbered[surfaces.Quotient] = _Numbered()

    def family(self, family: RegionSet) -> Json:
        atlas = Atlas(self.view, family)
        return {
            **{key: getattr(family, key) for key in ("heading", "nothing", "count")},
            "height": family.height and family.height.label,
            "names": list(family.names),
            "spellings": list(map(self.view.other_names, family.names))
            if family.are_strategies
            else [],
            "shortNames": list(map(self.view.short, family.names)),
            "colours": list(map(self.view.colour, family.names)) if family.are_strategies else [],
            "layers": [self._layer(atlas, layer) for layer in self.view.layers],
        }

    def shared(self) -> Json:
        """What the families so far refer to."""
        box = self.view.plane.box
        regions = [
            {side: list(map(self._formula, found)) for side, found in region._asdict().items()}
            for region in self._regions
        ]
        curves = [
            {
                "net": surfaces.net_of(curve, box).tolist(),
                "terms": [[*powers, str(fmpz(coefficient))] for powers, coefficient in curve.terms],
            }
            for curve in self._curves
        ]
        ratios = [[net.tolist() for net in ratio.nets(box)] for ratio in self._ratios]
        return {"regions": regions, "curves": curves, "ratios": ratios}

    def depend_on(self, axis: int) -> bool:
        return any(curve.degrees[axis] for region in self._regions for curve in region.curves)

    def _layer(self, atlas: Atlas, layer: int) -> Json:
        family = atlas.family
        numbers = [self._regions[region] for region in family.regions[layer]]
        fills, extents = {}, dict[int, dict[str, list[float]]]()
        for phase in (phase for phase in atlas.phases[layer] if phase.members):
            held = sorted({numbers[member] for member in phase.members})
            fills[",".join(map(str, held))] = atlas.fills[phase.members]
            bounds = list(phase.shape.bounds if phase.shape.area else phase.place * 2)
            for region in held:  # The largest phase comes first, and gives the place.
                known = extents.setdefault(region, {"place": list(phase.place), "bounds": bounds})
                pairs = list(zip(known["bounds"], bounds, strict=True))
                known["bounds"] = [*map(min, pairs[:2]), *map(max, pairs[2:])]
        facts = [
            [self._fact(fact) for fact in family.facts(layer, member)] if family.facts else []
            for member in range(len(numbers))
        ]
        heights = {
            number: self._ratios[family.height.formula(layer, member)]
            for member, number in enumerate(numbers)
            if family.height and number in extents
        }
        return {
            "regions": numbers,
            "facts": facts,
            "heights": heights,
            "fills": fills,
            "extents": extents,
        }

    def _fact(self, fact: Fact) -> Json:
        ratio = None if fact.value is None else self._ratios[fact.value]
        return {"label": fact.label, "text": fact.text, "ratio": ratio}

    def _formula(self, formula: Formula) -> list[list[list[int]]]:
        return [list(map(self._inequality, clause)) for clause in formula]

    def _inequality(self, inequality: Inequality) -> list[int]:
        """A polynomial and its negative are one curve."""
        polynomial, strict = inequality
        sign = 1 if polynomial.terms[0][1] > 0 else -1
        return [self._curves[polynomial if sign > 0 else -polynomial], sign, int(strict)]
