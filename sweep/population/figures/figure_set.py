"""Which figures a result has of its population, and what its page shows of it."""

from collections.abc import Sequence
from functools import partial

from sweep.analysis.figures import Figures
from sweep.drawing.canvas import DrawFigure
from sweep.drawing.page_data import RegionSet, StoredMap, map_reader
from sweep.drawing.value_ranges import ValueRange
from sweep.drawing.view import ResultView
from sweep.population.figures.abundances import draw_abundances, draw_most_abundant
from sweep.population.figures.invasion import draw_invasion
from sweep.population.figures.means import (
    FREQUENCY_DATASETS,
    components,
    draw_frequencies,
    draw_mean_payoff,
)
from sweep.population.maps import maps_of
from sweep.population.outcome import dataset_axes
from sweep.population.settings import check_has_abundances
from sweep.population.tables import mark_text
from sweep.reporting.contents import Contents

_MAX_STRATEGIES = 24  # that get a rank among the colours, or a map on the page
_MAX_ACTIONS = 16  # that get a map on the page
_MAX_COLOURED_LEADS = 12
_RANK_LABELS = "most abundant", "second most abundant", "third most abundant"


class PopulationFigures(Figures):
    """The figures that are drawn from the population's stored maps."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.maps = maps_of(contents)
        self.settings = self.maps.method.settings
        self.datasets = dataset_axes(contents.job, self.settings)
        self.has_abundances = "abundance" in self.datasets

    def kinds(self, view: ResultView) -> dict[str, DrawFigure | None]:
        maps = self.maps
        if view.picked.strategies:
            check_has_abundances(view.job, self.contents.file.path)
        kinds: dict[str, DrawFigure | None] = {}
        for dataset in FREQUENCY_DATASETS:
            draw = partial(draw_frequencies, maps, dataset)
            kinds[dataset.replace("_", "-")] = draw if dataset in self.datasets else None
        has_leaders = self.has_abundances and view.dimensions > 0
        return kinds | {
            "mean-payoff": partial(draw_mean_payoff, maps),
            "leader": partial(draw_most_abundant, maps) if has_leaders else None,
            "abundance": partial(draw_abundances, maps) if self.has_abundances else None,
            "invasion": None if self.settings.invasion is None else partial(draw_invasion, maps),
        }

    def page_data(self, view: ResultView) -> list[RegionSet | StoredMap]:
        means = [self._mean_map("mean payoff", "mean_payoff")]
        for dataset in FREQUENCY_DATASETS:
            if dataset in self.datasets:
                shown = components(self.maps, dataset, view.layers, _MAX_ACTIONS)
                for label, index in shown.items():
                    means.append(self._mean_map(label, dataset, index, limits=(0, 1)))
        marks = StoredMap(
            "Population",
            "warning",
            map_reader(self.contents, "population_mark"),
            warnings={int(mark): mark_text(mark, "Here") for mark in self.maps.method.marks},
        )
        if not self.has_abundances:
            return [*means, marks]
        return [*means, marks, *self._rank_maps(), *self._abundance_maps(view)]

    def colour_order(self, view: ResultView) -> list[str]:
        """Return the strategies and ties with the largest areas, and then the other strategies."""
        if not self.has_abundances:
            return []
        maps, layers = self.maps, self.contents.layers(None)
        numbers = maps.prominent_strategies(layers, view.indices)[:_MAX_STRATEGIES]
        if view.dimensions > 0:
            largest = maps.points_led(layers, view.indices).most_common(_MAX_COLOURED_LEADS)
            numbers = [*(number for number, _ in largest), *numbers]
        return list(dict.fromkeys(map(maps.leaders.label, numbers)))

    @property
    def strategies_text(self) -> str:
        return self.settings.strategies_text(self.contents.job)

    def _mean_map(
        self, label: str, dataset: str, index: Sequence[int] = (), limits: ValueRange | None = None
    ) -> StoredMap:
        read = map_reader(self.contents, dataset, *index)
        errors = f"{dataset}_error"
        read_error = map_reader(self.contents, errors, *index) if errors in self.datasets else None
        return StoredMap("Population", label, read, limits, read_error)

    def _rank_maps(self) -> list[StoredMap]:
        """Return maps of which strategy is the most abundant, the second and the third."""
        job = self.contents.job
        return [
            StoredMap(
                "Abundance",
                label,
                map_reader(self.contents, "leader_abundance", rank),
                limits=(0, 1),
                read_strategy=partial(self.maps.most_abundant, rank=rank),
                leaders=self.maps.leaders,
            )
            for rank, label in enumerate(_RANK_LABELS[: job.strategies.size])
        ]

    def _abundance_maps(self, view: ResultView) -> list[StoredMap]:
        """Return the maps of the strategies whose abundances are stored, the prominent first."""
        rows = {strategy: row for row, strategy in enumerate(self.maps.members.tolist())}
        prominent = self.maps.prominent_strategies(view.layers, view.indices)
        ordered = [strategy for strategy in dict.fromkeys([*prominent, *rows]) if strategy in rows]
        return [
            StoredMap(
                "Abundance",
                view.job.name_of(strategy),
                map_reader(self.contents, "abundance", rows[strategy]),
                limits=(0, 1),
                is_share=True,
            )
            for strategy in ordered[:_MAX_STRATEGIES]
        ]
