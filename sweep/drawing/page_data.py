"""What an analysis offers to be looked at: regions given by formulas, and stored maps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sweep.algebra.formula import SemialgebraicSet
from sweep.arrays import Indices, Reals
from sweep.drawing.surfaces import Quotient

Read = Callable[[int, Sequence[Indices]], Reals]
"""A layer's map at these grid indices, one array for each axis."""


class Fact(NamedTuple):
    """A line that the page shows about a member, with its value at the point if it has one."""

    label: str
    text: str
    value: Quotient | None = None


class Height(NamedTuple):
    """A quantity that has a formula for each member, and one value for members that coexist."""

    label: str
    formula: Callable[[int, int], Quotient]
    """For a layer and a member that has a region in it."""


@dataclass(frozen=True, eq=False)
class RegionSet:
    """Members that each have a region. The places with the same members make a phase."""

    heading: str
    names: Sequence[str]
    regions: Mapping[int, Sequence[SemialgebraicSet]]
    """For each layer, in the order of the names."""
    nothing: str
    """What a place with no member is called."""
    are_strategies: bool = False
    facts: Callable[[int, int], Sequence[Fact]] | None = None
    """For a layer and a member."""
    count: str = ""
    """The label of a map of how many members there are, if the page should offer one."""
    height: Height | None = None
    """A further map that the page should offer."""


@dataclass(frozen=True)
class StoredMap:
    """A stored map. NaN is a point where nothing was computed."""

    group: str
    name: str
    read: Read
    limits: tuple[float, float] | None = None
    error: Read | None = None
    sparse: bool = False
    """Whether the page sorts the group by value, and leaves out zeros."""
    who: Read | None = None
    """Which strategy the value belongs to, or -1. The map then shows that."""
    name_of: Callable[[int], str] = str
    words: Mapping[int, str] | None = None
    """For a map of warnings, what each code says. The analysis's other maps are hatched there."""
