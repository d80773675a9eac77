"""The part of an analysis that draws a result: what `plot` and `sweep.draw` call."""

from abc import ABC, abstractmethod

from sweep.drawing.canvas import DrawFigure
from sweep.drawing.page_data import RegionSet, StoredMap
from sweep.drawing.view import ResultView
from sweep.reporting.contents import Contents


class Figures(ABC):
    """The figures and page data of one analysis of one result."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    @abstractmethod
    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        """Return every kind of figure by name, with None for those that this result lacks."""

    @abstractmethod
    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        """Return the regions and maps that the HTML page shows."""

    def why_missing(self, view: ResultView) -> str:
        """Return why a figure that the user would expect is not drawn, if one is not."""
        return ""

    def colour_order(self, view: ResultView) -> list[str]:
        """Return the strategies that deserve the most distinct colours, the most prominent first.

        The order must not depend on which layers and strategies the view picks.
        """
        return []

    @property
    def strategies_text(self) -> str:
        """Which strategies the figures are about, in words."""
        return self.contents.job.strategies_text
