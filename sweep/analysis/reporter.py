"""The part of an analysis that reads a result: what `show` and `Result.at` call."""

from collections.abc import Sequence
from typing import ClassVar

from sweep.arrays import Indices
from sweep.reporting.contents import Contents, JsonObject, Picked


class Reporter:
    """By default an analysis adds nothing to any of these reports."""

    is_appendix: ClassVar[bool] = False
    """Whether its report belongs to no layer. `show` then prints it once, after the layers, and
    under its own heading. In JSON and CSV, whose shape scripts rely on, it is given only by a job
    that reports nothing else."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    def summary(self) -> str:
        """Return a few words on what was found."""
        return ""

    def warnings(self) -> list[str]:
        """Return the parts of the summary that a user must see even with --quiet."""
        return []

    def text(self, layer: int, picked: Picked) -> str:
        """Return its part of `show` for one layer."""
        return ""

    def latex(self, layer: int, picked: Picked) -> str:
        """Return its part of `show --format latex` for one layer."""
        return ""

    def records(self, layer: int, picked: Picked) -> list[JsonObject]:
        """Return its items of the list that `show --format json` prints, for one layer."""
        return []

    def csv_rows(self, layers: Sequence[int], picked: Picked) -> list[list[object]]:
        """Return its table of `show --format csv`, headings first."""
        return []

    def at(self, layer: int, indices: Sequence[Indices]) -> JsonObject:
        """Return its keys of `Result.at`, given one grid index along each axis."""
        return {}
