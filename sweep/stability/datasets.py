"""Turning the finished catalogues and label tiles into datasets, one tile at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.algebra.ratio import read_ratio
from sweep.arrays import Indices
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Chunks, Sink
from sweep.reporting.notation import formula_variables
from sweep.stability.labels import Labels
from sweep.stability.settings import has_formulas, label_tiling, residents_in, stability_of
from sweep.stability.stored import NOWHERE, SHARES_JOINED_BY
from sweep.stability.tasks import Layer, catalogues_of, layers_of, stable_residents


def write(job: Job, run: Run, sink: Sink) -> None:
    """Write the datasets of the stability analysis, which docs/format.md describes."""
    if job.format_version > 1:
        sink.attributes({"stability": stability_of(job).notion.key})
    layers = layers_of(job, run)
    residents = stable_residents(layers)
    _write_catalogues(layers, residents, run, sink)
    _write_phases(layers, residents, run, sink)


def _write_catalogues(layers: Sequence[Layer], residents: list[int], run: Run, sink: Sink) -> None:
    job = layers[0].job
    naming = residents_in(job)
    sink.axis("strategy", np.array(list(map(naming.spell, residents)), object))
    sink.table("strategy_name", ["strategy"], np.array(list(map(naming.name, residents)), object))

    row_of = {resident: row for row, resident in enumerate(residents)}
    shape = len(layers), len(residents)
    conditions = np.full(shape, NOWHERE, object)
    efficient_conditions = np.full(shape, NOWHERE, object)
    payoffs = np.full(shape, "", object)
    shares = np.full(shape, "", object)
    rates = np.full((*shape, len(job.game.actions)), "", object)
    for layer in layers:
        for stable in layer.catalogue:
            cell = layer.number, row_of[stable.resident]
            conditions[cell] = stable.condition
            efficient_conditions[cell] = stable.efficient_condition
        for resident, self_play in catalogues_of(job, run).self_play(layer.number).items():
            cell = layer.number, row_of[resident]
            payoffs[cell] = self_play.payoff
            rates[cell] = self_play.action_rates
            shares[cell] = SHARES_JOINED_BY.join(self_play.shares)

    axes = [job.layer_axis, "strategy"]
    sink.table("condition", axes, conditions)
    sink.table("efficient_condition", axes, efficient_conditions)
    sink.table("self_payoff", axes, payoffs)
    frequencies = np.array([_constant_value(rate, job) for rate in rates.flat])
    sink.table("action_frequency", [*axes, "action"], frequencies.reshape(rates.shape))
    if has_formulas(job, stability_of(job).notion):
        sink.table("action_formula", [*axes, "action"], rates)
    if naming.mixed:
        sink.table("mix", axes, shares)


def _constant_value(formula: str, job: Job) -> float:
    """Return the value of a formula that is a constant, and NaN for any other or an empty one."""
    if not formula:
        return np.nan
    numerator, denominator = read_ratio(formula, formula_variables(job.swept))
    if any(any(exponents) for exponents, _ in numerator + denominator):
        return np.nan
    _, value = numerator[0]
    return float(value)


def _label_tiles(
    layers: Sequence[Layer], residents: list[int], run: Run
) -> Iterator[tuple[int, list[bytes], Labels]]:
    """Yield each tile's layer, a key for each of its phases, and its labels.

    A key is the phase's flags for the residents of all layers, so it is the same in every tile.
    """
    for layer in layers:
        rows = np.searchsorted(residents, layer.residents)
        for tile in range(len(label_tiling(layer.job))):
            labels = Labels(*run.read(layer.task_name("labels", tile)))
            flags = np.zeros((len(labels.phases), 2, len(residents)), np.int8)
            flags[..., rows] = labels.phases
            yield layer.number, [phase.tobytes() for phase in flags], labels


def _write_phases(layers: Sequence[Layer], residents: list[int], run: Run, sink: Sink) -> None:
    """Number the phases in a first pass over the tiles, and write the map in a second."""
    job = layers[0].job
    tiling, regions = label_tiling(job), stability_of(job).regions
    points_by_layer: dict[bytes, Indices] = {}
    for layer, keys, labels in _label_tiles(layers, residents, run):
        for key, count in zip(keys, np.bincount(labels.run_phase, labels.run_length), strict=True):
            points_by_layer.setdefault(key, np.zeros(len(layers), np.int64))[layer] += int(count)
    id_of = {key: n for n, key in enumerate(sorted(points_by_layer))}
    phases = np.frombuffer(b"".join(id_of), np.int8).reshape(len(id_of), 2, len(residents))
    in_region = np.array([region.holds(residents, phases) for region in regions.values()], np.int8)
    point_counts = np.array([points_by_layer[key] for key in id_of])

    sink.axis("phase_id", np.arange(len(id_of)))
    sink.axis("region", np.array(list(regions), object))
    sink.table("phase_ess", ["phase_id", "strategy"], phases[:, 0])
    sink.table("phase_efficient", ["phase_id", "strategy"], phases[:, 1])
    sink.table("phase_region", ["phase_id", "region"], in_region.reshape(-1, len(id_of)).T)
    sink.table("phase_points", [job.layer_axis, "phase_id"], point_counts.T)

    dtype = np.int16 if len(id_of) <= np.iinfo(np.int16).max else np.int32

    def chunks() -> Chunks:
        for chunk, (_, keys, labels) in enumerate(_label_tiles(layers, residents, run)):
            ids = np.array([id_of[key] for key in keys], dtype)
            if len(ids) == 1:  # the writer fills the tile with a single value
                yield chunk, ids
            else:
                yield chunk, labels.per_point(tiling.window(chunk % len(tiling)), ids)

    all_layers = tiling.stacked(len(layers))
    tracked = run.progress.track(chunks(), len(all_layers), "Assembling labels")
    sink.array("phase", job.map_axes, all_layers, dtype, tracked, fill_value=-1)
