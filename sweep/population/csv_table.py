"""The population as a table with a row for each grid point, for `show --format csv`."""

from collections.abc import Sequence

import numpy as np

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.model.play import json_error_rate
from sweep.population.maps import PopulationMaps, chosen_strategies
from sweep.population.outcome import Mark, axis_labels, dataset_axes

_MOST_CELLS = 2**25
_MOST_UNPICKED = 64


def sheet(maps: PopulationMaps, layers: Sequence[int], chosen: Sequence[str]) -> list[list[object]]:
    contents, job, every = maps.contents, maps.contents.job, maps.contents.whole_grid
    members = maps.members.tolist()
    named = [each for each in members if each in job.names.values()]
    strategies = chosen_strategies(job, chosen) or (
        members if len(members) <= _MOST_UNPICKED else named
    )
    if len(layers) * job.point_count * (len(strategies) + 16) > _MOST_CELLS:
        raise InputError(
            f"{contents.file.path}: its population is too large for CSV. Pick some strategies with "
            "--strategy or a layer with --epsilon, or read it with sweep.load."
        )

    rows: list[list[object]] = []
    for layer in layers:
        columns: dict[str, list[object]] = {
            "epsilon": [json_error_rate(job.epsilons[layer])] * job.point_count
        }
        mesh = np.meshgrid(*(contents[name] for name in job.swept), indexing="ij")
        columns |= {name: x.ravel().tolist() for name, x in zip(job.swept, mesh, strict=True)}
        for name, axes in dataset_axes(job, maps.method.settings).items():
            if name.startswith("mean"):
                values = maps.whole(name, layer, every).reshape(-1, job.point_count).tolist()
                columns |= zip(_headings(job, name, axes), values, strict=True)

        leaders = contents.map("leader", [layer, 0], every).ravel().tolist()
        names = {each: job.name_of(each) for each in set(leaders)}
        columns["leader"] = [names[each] for each in leaders]
        columns["leader_abundance"] = (
            contents.map("leader_abundance", [layer, 0], every).ravel().tolist()
        )
        marks = contents.map("population_mark", [layer], every).ravel().tolist()
        columns["population_mark"] = [Mark(each).name.lower() if each else "" for each in marks]
        for each in strategies:
            shares = maps.known_abundance(each, layer, every).ravel()
            columns[f"abundance_{job.name_of(each)}"] = np.where(
                np.isnan(shares), np.array(None), shares
            ).tolist()
        rows += [list(columns)] * (not rows) + list(map(list, zip(*columns.values(), strict=True)))
    return rows


def _headings(job: Job, name: str, axes: Sequence[str]) -> list[str]:
    """One for each entry of a mean, such as mean_action_C or mean_strategy_C_after_C_then_D."""
    labels = [name]
    if axes:
        labels = [f"{name}_{label}" for label in axis_labels(job, axes[-1])]
    if "entry" not in axes:
        return labels
    occasions = job.strategies.state_space.entry_phrases
    return ["_".join([label, *occasion.split()]) for occasion in occasions for label in labels]
