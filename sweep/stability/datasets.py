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
from sweep.stability.stored import SHARES_JOINED_BY
from sweep.stability.tasks import Layer, catalogues_of, layers_of, stable_residents


def write(job: Job, run: Run, sink: Sink) -> None:
    if job.format_version > 1:
        sink.attributes({"stability": stability_of(job).notion.key})
    layers = layers_of(job, run)
    rows = stable_residents(layers)
    _catalogue(layers, rows, run, sink)
    _phases(layers, rows, run, sink)


def _catalogue(layers: Sequence[Layer], rows: list[int], run: Run, sink: Sink) -> None:
    job, catalogues = layers[0].job, catalogues_of(layers[0].job, run)
    settings, row_of = stability_of(job), {resident: row for row, resident in enumerate(rows)}
    residents, shape = residents_in(job), (len(layers), len(rows))
    sink.axis("strategy", np.array(list(map(residents.spell, rows)), object))
    sink.table("strategy_name", ["strategy"], np.array(list(map(residents.name, rows)), object))
    stands, efficient = (np.full(shape, "false", object) for _ in range(2))
    payoffs, mixes = (np.full(shape, "", object) for _ in range(2))
    rates = np.full((*shape, len(job.game.actions)), "", object)
    for layer in layers:
        for resident, *conditions in layer.catalogue:
            place = layer.number, row_of[resident]
            stands[place], efficient[place] = conditions
        for resident, facts in catalogues.self_play(layer.number).items():
            place = layer.number, row_of[resident]
            payoffs[place], rates[place] = facts.payoff, facts.action_rates
            mixes[place] = SHARES_JOINED_BY.join(facts.shares)
    axes = [job.layer_axis, "strategy"]
    sink.table("condition", axes, stands)
    sink.table("efficient_condition", axes, efficient)
    sink.table("self_payoff", axes, payoffs)
    numbers = np.array([_number(text, job) for text in rates.flat]).reshape(rates.shape)
    sink.table("action_frequency", [*axes, "action"], numbers)
    if has_formulas(job, settings.notion):
        sink.table("action_formula", [*axes, "action"], rates)
    if residents.mixed:
        sink.table("mix", axes, mixes)


def _number(formula: str, job: Job) -> float:
    """NaN unless the formula is a constant."""
    above, below = read_ratio(formula, formula_variables(job.swept))
    is_constant = formula and not any(any(exponents) for exponents, _ in above + below)
    return float(above[0][1]) if is_constant else np.nan


def _label_tiles(
    layers: Sequence[Layer], rows: list[int], run: Run
) -> Iterator[tuple[int, list[bytes], Labels]]:
    """Each tile's layer, its phases spelled out over all rows, and its labels."""
    for layer in layers:
        own = np.searchsorted(rows, layer.residents)
        for tile in range(len(label_tiling(layer.job))):
            labels = Labels(*run.read(layer.task_name("labels", tile)))
            wide = np.zeros((len(labels.phases), 2, len(rows)), np.int8)
            wide[..., own] = labels.phases
            yield layer.number, [phase.tobytes() for phase in wide], labels


def _phases(layers: Sequence[Layer], rows: list[int], run: Run, sink: Sink) -> None:
    job = layers[0].job
    tiling, regions = label_tiling(job), stability_of(job).regions
    points: dict[bytes, Indices] = {}
    for layer, keys, labels in _label_tiles(layers, rows, run):
        for key, count in zip(keys, np.bincount(labels.run_phase, labels.run_length), strict=True):
            points.setdefault(key, np.zeros(len(layers), np.int64))[layer] += int(count)
    number = {key: n for n, key in enumerate(sorted(points))}
    phases = np.frombuffer(b"".join(number), np.int8).reshape(len(number), 2, len(rows))
    inside = [region.holds(rows, phases) for region in regions.values()]

    sink.axis("phase_id", np.arange(len(number)))
    sink.axis("region", np.array(list(regions), object))
    sink.table("phase_ess", ["phase_id", "strategy"], phases[:, 0])
    sink.table("phase_efficient", ["phase_id", "strategy"], phases[:, 1])
    by_region = np.array(inside, np.int8).reshape(len(inside), len(number))
    sink.table("phase_region", ["phase_id", "region"], by_region.T)
    counts = np.array([points[key] for key in number]).T
    sink.table("phase_points", [job.layer_axis, "phase_id"], counts)

    dtype = np.int16 if len(number) < 2**15 else np.int32

    def chunks() -> Chunks:
        for chunk, (_, keys, labels) in enumerate(_label_tiles(layers, rows, run)):
            ids = np.array([number[key] for key in keys], dtype)
            window = tiling.window(chunk % len(tiling))
            yield chunk, ids if len(ids) == 1 else labels.per_point(window, ids)

    whole = tiling.stacked(len(layers))
    shown = run.progress.track(chunks(), len(whole), "Assembling labels")
    sink.array("phase", job.map_axes, whole, dtype, shown, fill_value=-1)
