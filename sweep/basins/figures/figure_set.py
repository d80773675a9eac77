"""Which figures a result has of its basins of attraction, and what its page shows of them."""

from sweep.analysis.figures import Figures
from sweep.basins.figures.basin_maps import competing_rows, draw_basins, draw_largest_basin
from sweep.basins.figures.simplex import draw_simplex, simplex_layers
from sweep.drawing.canvas import DrawFigure
from sweep.drawing.page_data import RegionSet, StoredMap, map_reader
from sweep.drawing.view import ResultView
from sweep.stability.figures.regions import residents_of


class BasinFigures(Figures):
    """The figures of which share of the starting populations each stable resident takes over."""

    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        has_rows = bool(residents_of(view).picked_rows)
        return {
            "basins": draw_basins if has_rows else None,
            "largest-basin": draw_largest_basin if has_rows and view.dimensions > 0 else None,
            "simplex": draw_simplex if has_rows and simplex_layers(view) else None,
        }

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        residents = residents_of(view)
        group = f"Basins among the {residents.notion.plural}"
        readers = [
            (residents.names[row], map_reader(self.contents, "basin", row))
            for row in competing_rows(view, residents.picked_rows)
        ]
        readers.append(("undecided", map_reader(self.contents, "basin_undecided")))
        return [StoredMap(group, name, read, (0, 1), is_share=True) for name, read in readers]
