"""The phases of a family in every layer, with their colours and letters, and their map."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from sweep.drawing import colours, marks
from sweep.drawing.canvas import Canvas
from sweep.drawing.geometry import Phase
from sweep.drawing.page_data import RegionSet
from sweep.drawing.tags import Tag, keyed, letters, tag_areas
from sweep.drawing.view import ResultView

Members = tuple[int, ...]

_LINE = 36  # characters
_LONGEST_ENTRY = 6 * _LINE
_MOST_LINES = 24
_BESIDE_A_TABLE = 12
_MEMORABLE = 5


class Atlas:
    def __init__(self, view: ResultView, family: RegionSet) -> None:
        self.view, self.family = view, family
        self.phases = {layer: view.plane.phases(family.regions[layer]) for layer in view.layers}
        areas: dict[Members, float] = {}
        for phase in (phase for found in self.phases.values() for phase in found):
            areas[phase.members] = areas.get(phase.members, 0) + phase.shape.area
        self.has_blank = () in areas
        ranked = sorted(
            filter(None, areas), key=lambda members: (-round(areas[members], 9), members)
        )
        self.letters = dict(zip(ranked, letters(view, len(ranked)), strict=True))
        # A strategy on its own has its own colour.
        alone = {
            n: view.colour(family.names[members[0]])
            for n, members in enumerate(ranked)
            if len(members) == 1 and family.are_strategies
        }
        # A reader remembers the colours of a few strategies, so no other phase takes them.
        is_few = family.are_strategies and len(family.names) <= _MEMORABLE
        spared = list(map(view.colour, family.names)) if is_few else []
        fills = colours.map_colours(self._neighbours(ranked), alone, spared)
        self.fills = dict(zip(ranked, fills, strict=True))

    def draw(self, canvas: Canvas) -> None:
        view, entries = self.view, self._entries()
        for layer, axes in canvas.layer_panels().items():
            found = [phase for phase in self.phases[layer] if phase.members]
            for phase in found:
                marks.fill(view, axes, phase.shape, self.fills[phase.members])
            marks.outline(view, axes, [phase.shape for phase in found])
            tags = [self._tag(phase, phase.members in entries) for phase in found]
            tag_areas(canvas, axes, tags)
        self._key(canvas, entries)

    def _key(self, canvas: Canvas, entries: Mapping[Members, str]) -> None:
        keys = [
            (self.fills[each], keyed(self.letters[each], text)) for each, text in entries.items()
        ]
        canvas.legend(
            keys + [(colours.NOTHING, self.family.nothing)] * self.has_blank,
            self.family.heading * bool(entries),
        )
        if len(entries) < len(self.letters):
            canvas.rows = self._table()
            canvas.note(f"All {len(self.letters):,} phases are listed in {canvas.table_place}.")

    def _tag(self, phase: Phase, pointed: bool) -> Tag:
        place = phase.place if pointed else None
        return Tag(self.letters[phase.members], phase.shape, self.fills[phase.members], place)

    def _neighbours(self, ranked: Sequence[Members]) -> list[set[int]]:
        """Phases that touch, or that only a hairline parts."""
        rank = {members: n for n, members in enumerate(ranked)}
        beside: list[set[int]] = [set() for _ in ranked]
        for found in self.phases.values():
            kept = [phase for phase in found if phase.members]
            shapes = [shapely.simplify(phase.shape, 2e-4) for phase in kept]
            pairs = shapely.STRtree(shapes).query(np.array(shapes, object), "dwithin", 1e-3)
            for one, other in pairs.T.tolist():
                beside[rank[kept[one].members]].add(rank[kept[other].members])
        return beside

    def _entries(self) -> dict[Members, str]:
        """The legend: of every phase if there is room, else of the largest, else empty."""
        entries = self._described(list(self.letters), _MOST_LINES)
        if len(entries) == len(self.letters):
            return entries
        largest = list(self.letters)[:_BESIDE_A_TABLE]
        entries = self._described(largest, 2 * _BESIDE_A_TABLE)
        return entries if 2 * len(entries) > len(largest) else {}

    def _described(self, phases: Sequence[Members], lines: int) -> dict[Members, str]:
        entries: dict[Members, str] = {}
        for members in phases[: lines + 1]:
            text = self._description(members, entries)
            if len(text) <= _LONGEST_ENTRY and (lines := lines - 1 - (len(text) - 1) // _LINE) >= 0:
                entries[members] = text
        return entries

    def _description(self, members: Members, earlier: Mapping[Members, str]) -> str:
        """Its members, or if that is much shorter, how it differs from an earlier phase."""
        full = self._listing(members)
        for other in sorted(earlier, key=lambda other: len(set(other) ^ set(members)))[:1]:
            more, fewer = sorted(set(members) - set(other)), sorted(set(other) - set(members))
            parts = [f"as\xa0{self.letters[other]}"]
            parts += [f"plus {self._listing(more)}"] * bool(more)
            parts += [f"without {self._listing(fewer)}"] * bool(fewer)
            if len(full) > _LINE and len("; ".join(parts)) < 0.7 * len(full):
                return "; ".join(parts)
        return full

    def _listing(self, members: Sequence[int]) -> str:
        return self.view.listing([self.family.names[n] for n in members])

    def _table(self) -> list[Sequence[object]]:
        """A row for each phase in each layer, with a point inside it."""
        view, rank = self.view, {members: n for n, members in enumerate(self.letters)}
        rows: list[Sequence[object]] = [
            ["phase", "layer", "colour", "area", *view.job.swept, "count", "members"]
        ]
        found = [
            (layer, phase) for layer in view.layers for phase in self.phases[layer] if phase.members
        ]
        for layer, (members, shape, place) in sorted(found, key=lambda each: rank[each[1].members]):
            look = self.letters[members], view.layer_title(layer), self.fills[members]
            point = (ruler.spell(at) for ruler, at in zip(view.rulers, place, strict=False))
            names = "; ".join(self.family.names[n] for n in members)
            rows.append([*look, float(f"{shape.area:.3g}"), *point, len(members), names])
        return rows
