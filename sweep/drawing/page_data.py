"""What an analysis hands to the HTML page: regions that formulas give, and stored maps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sweep.algebra.formula import SemialgebraicSet
from sweep.arrays import Indices, Reals
from sweep.drawing.bernstein_form import RationalFunction
from sweep.drawing.value_ranges import ValueRange
from sweep.reporting.contents import Contents
from sweep.reporting.ties import Leaders

MapReader = Callable[[int, Sequence[Indices]], Reals]
"""A function that returns a layer's map at some grid indices, given as one array for each axis."""


class MemberDetail(NamedTuple):
    """A line that the page shows about a member. A `function` is evaluated at the point too."""

    label: str
    text: str
    function: RationalFunction | None = None


class CommonValue(NamedTuple):
    """A quantity that has a formula for each member, and one value for members that coexist."""

    label: str
    function: Callable[[int, int], RationalFunction]
    """It takes a layer and a member that has a region in that layer."""


@dataclass(frozen=True, eq=False)
class RegionSet:
    """Named members, such as the ESSs, that each have a region in each layer.

    The points with the same members make a phase, so a region set has a phase diagram.
    """

    heading: str
    names: Sequence[str]
    regions: Mapping[int, Sequence[SemialgebraicSet]]
    """For each layer, the regions in the order of the names."""
    empty_label: str
    """What a point with no member is called."""
    are_strategies: bool = False
    details: Callable[[int, int], Sequence[MemberDetail]] | None = None
    """It takes a layer and a member."""
    count_label: str = ""
    """The label of a map of how many members there are, if the page should offer one."""
    common_value: CommonValue | None = None
    """A further map that the page should offer."""


@dataclass(frozen=True)
class StoredMap:
    """A quantity with a stored value at each grid point, which is NaN where none was computed."""

    group: str
    """The heading under which the page lists it."""
    name: str
    read: MapReader
    limits: ValueRange | None = None
    read_error: MapReader | None = None
    is_share: bool = False
    """Whether the maps of its group are shares of one whole. The page then sorts them by value,
    leaves out zeros, and takes the name for a strategy's."""
    read_strategy: Callable[[int, Sequence[Indices]], Indices] | None = None
    """It returns which strategy each value belongs to, or -1. The map then shows the strategy."""
    leaders: Leaders | None = None
    """What those numbers stand for. Some are ties of several strategies."""
    warnings: Mapping[int, str] | None = None
    """For a map of codes, the warning that each gives. The analysis's maps are hatched there."""


def map_reader(contents: Contents, dataset: str, *index: int) -> MapReader:
    """Return a reader of a dataset, at an index of the axes between its layer and its grid."""
    return lambda layer, grid_indices: contents.map(dataset, [layer, *index], grid_indices)
