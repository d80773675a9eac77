"""The population as a table with a row for each grid point, for `show --format csv`."""

from collections.abc import Sequence

import numpy as np

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.play import json_error_rate
from sweep.population.maps import PopulationMaps
from sweep.population.outcome import RANKS, Mark, axis_labels, mean_axes, mean_strategy_values
from sweep.population.points import PointBatch

_MOST_CELLS = 2**25
_OTHER_COLUMNS = 12  # at most about so many, beside the abundances and the actions
_MOST_STRATEGIES_BY_DEFAULT = 64


def csv_rows(
    maps: PopulationMaps, layers: Sequence[int], chosen: Sequence[str]
) -> list[list[object]]:
    """Return the headings, and then a row for each point of each layer."""
    job = maps.contents.job
    strategies = maps.chosen(chosen) or _default_strategies(maps)
    column_count = len(strategies) + len(job.game.actions) + _OTHER_COLUMNS
    column_count += mean_strategy_values(job, maps.method.settings)
    if len(layers) * job.point_count * column_count > _MOST_CELLS:
        raise InputError(
            f"{maps.contents.file.path}: its population is too large for CSV. Pick some strategies "
            "with --strategy or one error rate with --epsilon, or read it with sweep.load."
        )
    rows: list[list[object]] = []
    for layer in layers:
        columns = _columns(maps, layer, strategies)
        if not rows:
            rows.append(list(columns))
        rows += [list(row) for row in zip(*columns.values(), strict=True)]
    return rows


def _default_strategies(maps: PopulationMaps) -> list[int]:
    """Return every member if there are few or no more than actions, and else the named ones."""
    members: list[int] = maps.members.tolist()
    if len(members) <= max(_MOST_STRATEGIES_BY_DEFAULT, len(maps.contents.job.game.actions)):
        return members
    return [member for member in members if member in maps.contents.job.names.values()]


def _columns(maps: PopulationMaps, layer: int, strategies: list[int]) -> dict[str, list[object]]:
    """Return the columns of one layer, by their headings."""
    contents, job, grid = maps.contents, maps.contents.job, maps.contents.whole_grid
    columns: dict[str, list[object]] = {
        "epsilon": [json_error_rate(job.epsilons[layer])] * job.point_count
    }
    mesh = np.meshgrid(*(contents[name] for name in job.swept), indexing="ij")
    for name, coordinates in zip(job.swept, mesh, strict=True):
        columns[name] = coordinates.ravel().tolist()
    columns |= _tied_columns(maps, layer)
    for name, axes in mean_axes(job, maps.method.settings).items():
        values = maps.read_dataset(name, layer, grid).reshape(-1, job.point_count).tolist()
        columns |= zip(_headings(job, name, axes), values, strict=True)

    if job.strategies.is_listable:
        columns["leader"] = _leader_column(maps, layer)
        leader_abundances = contents.map("leader_abundance", [layer, 0], grid)
        columns["leader_abundance"] = leader_abundances.ravel().tolist()
    marks = contents.map("population_mark", [layer], grid).ravel().tolist()
    columns["population_mark"] = [Mark(code).name.lower() if code else "" for code in marks]
    for strategy in strategies:
        abundances = maps.known_abundance(strategy, layer, grid).ravel()
        with_blanks = np.where(np.isnan(abundances), np.array(None), abundances)
        columns[f"abundance_{job.name_of(strategy)}"] = with_blanks.tolist()
    return columns


def _leader_column(maps: PopulationMaps, layer: int) -> list[object]:
    """Name the leader or the tie at each point. For a simulation, name the strategy seen most."""
    grid = maps.contents.whole_grid
    if maps.method.settings.steps:
        numbers = maps.contents.map("leader", [layer, 0], grid).ravel().tolist()
    else:
        numbers = maps.most_abundant(layer, grid).ravel().tolist()
    labels = {number: maps.leaders.label(number, most_named=RANKS) for number in set(numbers)}
    return [labels[number] for number in numbers]


def _tied_columns(maps: PopulationMaps, layer: int) -> dict[str, list[object]]:
    """Return the values of each tied setting. A parameter of the game keeps its name."""
    job, settings = maps.contents.job, maps.method.settings
    window = tuple(slice(0, axis.points) for axis in job.axes)
    columns = {}
    for key in settings.tied:
        heading = f"population.{key}" if key in job.game.parameters else key
        columns[heading] = PointBatch.of_window(job, settings, layer, window).setting(key).tolist()
    return columns


def _headings(job: Job, name: str, axes: Sequence[str]) -> list[str]:
    """Return a mean's headings, such as mean_action_C or mean_strategy_C_after_C_then_D."""
    if not axes:
        return [name]
    headings = [f"{name}_{label}" for label in axis_labels(job, axes[-1])]
    if "entry" not in axes:
        return headings
    phrases = job.strategies.memory.entry_phrases
    return ["_".join([heading, *phrase.split()]) for phrase in phrases for heading in headings]
