"""The phase diagram of a region set: its phases in every layer, with their colours and letters."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from sweep.drawing import artists, colours
from sweep.drawing.area_labels import AreaLabel, choose_letters, label_areas, legend_label
from sweep.drawing.canvas import Canvas, LegendEntry
from sweep.drawing.geometry import AREA_DIGITS, Phase
from sweep.drawing.page_data import RegionSet
from sweep.drawing.view import ResultView

PhaseMembers = tuple[int, ...]
"""The members of a phase, which identify it across the layers."""

_LINE_LENGTH = 36  # characters of a legend
_MAX_ENTRY_LENGTH = 6 * _LINE_LENGTH
_MAX_LEGEND_LINES = 24
_MAX_ENTRIES_WITH_TABLE = 12
_MAX_RELATIVE_LENGTH = 0.7  # "as a; plus ..." is used only below this fraction of the full list
_MEMORABLE_STRATEGIES = 5
_NEIGHBOUR_DISTANCE = 1e-3  # of the panel's side; phases that only a hairline parts are neighbours
_NEIGHBOUR_TOLERANCE = 2e-4  # to which their shapes are simplified first


class PhaseDiagram:
    """Gives each phase one letter and one colour for all layers, from the largest phase down."""

    def __init__(self, view: ResultView, region_set: RegionSet) -> None:
        self.view = view
        self.region_set = region_set
        self.phases: dict[int, list[Phase]] = {}
        """For each layer, the phases that have members."""
        self._has_empty_phase = False
        areas: dict[PhaseMembers, float] = {}
        for layer in view.layers:
            phases = view.plane.phases(region_set.regions[layer])
            self.phases[layer] = [phase for phase in phases if phase.members]
            self._has_empty_phase |= len(self.phases[layer]) < len(phases)
            for phase in self.phases[layer]:
                areas[phase.members] = areas.get(phase.members, 0) + phase.shape.area
        ranked = sorted(areas, key=lambda members: (-round(areas[members], AREA_DIGITS), members))
        self._ranks = {members: rank for rank, members in enumerate(ranked)}
        self.letters = dict(zip(ranked, choose_letters(view, len(ranked)), strict=True))
        self.colours = dict(zip(ranked, self._choose_colours(), strict=True))

    def draw(self, canvas: Canvas) -> None:
        """Draw a panel for each layer and the legend, with a table if that cannot list them all."""
        descriptions = self._legend_descriptions()
        for layer, axes in canvas.layer_panels().items():
            labels = []
            for members, shape, position in self.phases[layer]:
                colour = self.colours[members]
                artists.fill_shape(self.view, axes, shape, colour)
                callout_position = position if members in descriptions else None
                labels.append(AreaLabel(self.letters[members], shape, colour, callout_position))
            artists.draw_borders(self.view, axes, [label.shape for label in labels])
            label_areas(canvas, axes, labels)

        entries: list[LegendEntry] = [
            (self.colours[members], legend_label(self.letters[members], description))
            for members, description in descriptions.items()
        ]
        if self._has_empty_phase:
            entries.append((colours.WHITE, self.region_set.empty_label))
        canvas.set_legend(entries, self.region_set.heading if descriptions else "")
        if len(descriptions) < len(self.letters):
            canvas.table = self._table()
            canvas.add_note(
                f"All {len(self.letters):,} phases are listed in {canvas.table_location}."
            )

    def _choose_colours(self) -> list[str]:
        """A phase of one strategy has its colour, and other phases differ from their neighbours."""
        names = self.region_set.names
        fixed = {}
        reserved = []
        if self.region_set.are_strategies:
            for members, rank in self._ranks.items():
                if len(members) == 1:
                    fixed[rank] = self.view.colour(names[members[0]])
            # A reader remembers the colours of a few strategies, so no other phase takes them.
            if len(names) <= _MEMORABLE_STRATEGIES:
                reserved = list(map(self.view.colour, names))
        return colours.colour_areas(self._neighbours(), fixed, reserved)

    def _neighbours(self) -> list[set[int]]:
        """Return, for each rank, the ranks of the phases that touch that one in some layer."""
        neighbours: list[set[int]] = [set() for _ in self._ranks]
        for phases in self.phases.values():
            ranks = [self._ranks[phase.members] for phase in phases]
            shapes = [shapely.simplify(phase.shape, _NEIGHBOUR_TOLERANCE) for phase in phases]
            tree = shapely.STRtree(shapes)
            pairs = tree.query(np.array(shapes, object), "dwithin", _NEIGHBOUR_DISTANCE)
            for first, second in pairs.T.tolist():
                neighbours[ranks[first]].add(ranks[second])
        return neighbours

    def _legend_descriptions(self) -> dict[PhaseMembers, str]:
        """Describe every phase if there is room, else most of the largest dozen, and else none."""
        ranked = list(self._ranks)
        descriptions = self._describe_within(ranked, _MAX_LEGEND_LINES)
        if len(descriptions) == len(ranked):
            return descriptions
        largest = ranked[:_MAX_ENTRIES_WITH_TABLE]
        descriptions = self._describe_within(largest, 2 * _MAX_ENTRIES_WITH_TABLE)
        return descriptions if len(descriptions) > len(largest) / 2 else {}

    def _describe_within(
        self, phases: Sequence[PhaseMembers], max_lines: int
    ) -> dict[PhaseMembers, str]:
        """Describe phases in order until the lines run out, skipping any that takes too many."""
        descriptions: dict[PhaseMembers, str] = {}
        lines = 0
        for members in phases[: max_lines + 1]:
            text = self._describe(members, descriptions)
            if len(text) > _MAX_ENTRY_LENGTH:
                continue
            lines += math.ceil(len(text) / _LINE_LENGTH)
            if lines > max_lines:
                break
            descriptions[members] = text
        return descriptions

    def _describe(self, members: PhaseMembers, earlier: Mapping[PhaseMembers, str]) -> str:
        """List a phase's members or, if much shorter, how it differs from an earlier phase."""
        full = self._list_members(members)
        if not earlier or len(full) <= _LINE_LENGTH:
            return full
        nearest = min(earlier, key=lambda other: len(set(other) ^ set(members)))
        parts = [f"as\xa0{self.letters[nearest]}"]
        if added := set(members) - set(nearest):
            parts.append(f"plus {self._list_members(sorted(added))}")
        if removed := set(nearest) - set(members):
            parts.append(f"without {self._list_members(sorted(removed))}")
        relative = "; ".join(parts)
        return relative if len(relative) < _MAX_RELATIVE_LENGTH * len(full) else full

    def _list_members(self, members: Sequence[int]) -> str:
        return self.view.list_names([self.region_set.names[member] for member in members])

    def _table(self) -> list[Sequence[object]]:
        """Return a row for each phase in each layer, with a point inside it."""
        view = self.view
        rows: list[Sequence[object]] = [
            ["phase", "layer", "colour", "area", *view.job.swept, "count", "members"]
        ]
        phases = [(layer, phase) for layer in view.layers for phase in self.phases[layer]]
        phases.sort(key=lambda pair: self._ranks[pair[1].members])
        for layer, (members, shape, position) in phases:
            key = self.letters[members], view.layer_title(layer), self.colours[members]
            point = [scale.decimal_at(position[axis]) for axis, scale in enumerate(view.scales)]
            names = "; ".join(self.region_set.names[member] for member in members)
            rows.append([*key, float(f"{shape.area:.3g}"), *point, len(members), names])
        return rows
