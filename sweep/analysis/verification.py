"""What `verify` hands each analysis, and what it gets back."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sweep.engine.checkpoint import Run
from sweep.reporting.contents import Contents, JsonObject

Index = tuple[int, ...]
"""A place in an array, such as a point of the grid."""


@dataclass
class Verification:
    """One run of `verify`."""

    contents: Contents
    layers: list[int]
    """The layers that are sampled. What is cheap is checked in all of them."""
    samples: int
    """At how many random points of each layer to recompute what is too costly everywhere."""
    random: "np.random.Generator"  # in quotes, so that reading a result does not import it
    run: Run
    """It runs tasks, with a checkpoint that starts empty and is thrown away."""

    @property
    def is_after_release_2_0(self) -> bool:
        """Whether the result is held to today's marks, as all are but those of 2.0.x or earlier."""
        version = str(self.contents.file.attributes.get("package_version"))
        return re.match(r"[01]\.|2\.0\b", version) is None

    def random_indices(self, shape: Sequence[int], first: Iterable[Index] = ()) -> list[Index]:
        """Return `samples` distinct indices of an array, or all if it has fewer.

        They begin with those of `first`, and the rest are random.
        """
        count = min(self.samples, math.prod(shape))
        chosen = dict.fromkeys(first)
        while len(chosen) < count:
            drawn = self.random.integers(shape, size=(count, len(shape))).tolist()
            chosen |= dict.fromkeys(map(tuple, drawn))
        return list(chosen)[:count]

    def random_points(self, first: Iterable[Index] = ()) -> list[Index]:
        """Return `random_indices` of the grid. A grid without axes has one point."""
        shape = [axis.points for axis in self.contents.job.axes]
        return self.random_indices(shape, first if shape else [()])

    def point_of_each_value(self, name: str, layer: int) -> dict[Index, int]:
        """Return a random grid point for each value in a layer of a map, with that value.

        The map is read a tile at a time, and each value's point is drawn by reservoir sampling.
        """
        array = self.contents.array(name)
        chosen: dict[int, Index] = {}
        points_seen: defaultdict[int, int] = defaultdict(int)
        tiles = len(array.tiling) // array.shape[0]
        for window, values in array.chunks(range(layer * tiles, (layer + 1) * tiles)):
            is_uniform = values.min() == values.max()
            for value in np.unique(values.flat[:1] if is_uniform else values).tolist():
                positions = np.flatnonzero(values == value)
                points_seen[value] += len(positions)
                if self.random.integers(points_seen[value]) < len(positions):
                    offsets = np.unravel_index(self.random.choice(positions), values.shape)
                    index = [part.start + int(n) for part, n in zip(window, offsets, strict=True)]
                    chosen[value] = tuple(index[1:])  # without the layer
        return {index: value for value, index in sorted(chosen.items())}


class Coverage(NamedTuple):
    """How much of a dataset was recomputed. The rest was only checked for consistency."""

    unit: str
    """What is counted: a "point" of the grid in some layer, a "pair" of strategies or a "value"."""
    total: int
    recomputed: int
    independent: int = 0
    """How many of those were recomputed by separate code, and not only by the job's own."""


@dataclass
class Findings:
    """What `verify` learned of one analysis, or of several."""

    checked: list[str] = field(default_factory=list)
    """A line for each check, that says how it was made."""
    faults: list[str] = field(default_factory=list)
    coverage: dict[str, Coverage] = field(default_factory=dict)
    """An item for each dataset. One that no analysis lists makes `verify` fail."""
    report: JsonObject = field(default_factory=dict)
    """Further keys of the result of `sweep.verify`."""
    warnings: list[str] = field(default_factory=list)
    """Reasons for doubt that do not show any value to be wrong."""

    def extend(self, other: "Findings") -> None:
        self.checked += other.checked
        self.faults += other.faults
        self.coverage |= other.coverage
        self.report |= other.report
        self.warnings += other.warnings
