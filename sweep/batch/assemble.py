"""Turning a job's finished tasks into the datasets of its result file, one tile at a time."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import jax
import numpy as np
from numpy.typing import NDArray

from sweep._version import __version__
from sweep.batch.checkpoint import Checkpoint
from sweep.batch.pairs import tensor_chunks, tensor_tiling
from sweep.batch.tasks import Layer, basin_tiling, coexisting, label_tiling
from sweep.config.model import BasinSettings
from sweep.dynamics import starts
from sweep.dynamics.replicator import UNDECIDED
from sweep.ess.catalogue import SelfPlay
from sweep.ess.labels import Labels
from sweep.grid import Tiling
from sweep.progress import Progress
from sweep.store.writer import Chunks, Writer


class Assembler:
    def __init__(
        self, layers: Sequence[Layer], checkpoint: Checkpoint, writer: Writer, progress: Progress
    ) -> None:
        self.job = layers[0].job
        self.layers = layers
        self.strategies = sorted({index for layer in layers for index in layer.strategies})
        self.checkpoint = checkpoint
        self.writer = writer
        self.progress = progress

    def write(self, device: str) -> None:
        self._job(device)
        self._catalogue()
        self._phases()
        if basins := self.job.basins:
            self._basins(basins)
            if basins.simplex:
                self._simplex(basins, basins.simplex)
        if self.job.payoffs_epsilon is not None:
            self._tensor(self.job.payoffs_epsilon)

    def _job(self, device: str) -> None:
        job, writer = self.job, self.writer
        texts = {"config": job.text, "game": job.game.text}
        versions = {"package_version": __version__, "jax_version": jax.__version__}
        writer.attributes(versions | {"device": device} | texts)
        for name, text in texts.items():
            writer.table(name, [], text)
        writer.axis("epsilon", np.array(job.epsilons, np.float64))
        for axis in job.axes:
            writer.axis(axis.name, axis.values(), long_name=job.game.parameter(axis.name).label)
        writer.axis("action", job.game.actions)

    def _catalogue(self) -> None:
        job, writer, strategies = self.job, self.writer, self.strategies
        writer.axis("strategy", np.array(list(map(job.strategies.spell, strategies)), object))
        writer.table(
            "strategy_name", ["strategy"], np.array(list(map(job.name_of, strategies)), object)
        )
        shape = len(self.layers), len(strategies)
        texts = {
            name: np.full(shape, "false", object)
            for name in ("condition", "efficient_condition", "self_payoff")
        }
        frequencies = np.zeros((*shape, len(job.game.actions)))
        for n, layer in enumerate(self.layers):
            for row, entry in zip(self._rows(layer.strategies), layer.catalogue, strict=True):
                texts["condition"][n, row] = entry.condition
                texts["efficient_condition"][n, row] = entry.efficient_condition
            self_play = SelfPlay(job.strategies, job.epsilons[n], job.table)
            for row, strategy in enumerate(strategies):
                texts["self_payoff"][n, row] = self_play.payoff(strategy)
                frequencies[n, row] = self_play.frequencies(strategy)
        for name, values in texts.items():
            writer.table(name, ["epsilon", "strategy"], values)
        writer.table("action_frequency", ["epsilon", "strategy", "action"], frequencies)

    def _rows(self, strategies: Sequence[int] | NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted(self.strategies, strategies)

    def _label_tiles(self) -> Iterator[tuple[int, list[bytes], Labels]]:
        """Each tile's layer, its phases spelled out over all strategies, and its labels."""
        for layer in self.layers:
            rows = self._rows(layer.strategies)
            for tile in range(len(label_tiling(self.job))):
                labels = Labels(*self.checkpoint.read(layer.task_name("labels", tile)))
                wide = np.zeros((len(labels.phases), 2, len(self.strategies)), np.int8)
                wide[..., rows] = labels.phases
                yield layer.number, [phase.tobytes() for phase in wide], labels

    def _phases(self) -> None:
        job, writer, tiling = self.job, self.writer, label_tiling(self.job)
        points: dict[bytes, NDArray[np.int64]] = {}
        for layer, keys, labels in self._label_tiles():
            for key, count in zip(
                keys, np.bincount(labels.run_phase, labels.run_length), strict=True
            ):
                points.setdefault(key, np.zeros(len(self.layers), np.int64))[layer] += int(count)
        number = {key: n for n, key in enumerate(sorted(points))}
        phases = np.frombuffer(b"".join(number), np.int8).reshape(
            len(number), 2, len(self.strategies)
        )
        inside = [region.holds(self.strategies, phases) for region in job.regions.values()]

        writer.axis("phase_id", np.arange(len(number)))
        writer.axis("region", np.array(list(job.regions), object))
        writer.table("phase_ess", ["phase_id", "strategy"], phases[:, 0])
        writer.table("phase_efficient", ["phase_id", "strategy"], phases[:, 1])
        by_region = np.array(inside, np.int8).reshape(len(inside), len(number))
        writer.table("phase_region", ["phase_id", "region"], by_region.T)
        writer.table(
            "phase_points", ["epsilon", "phase_id"], np.array([points[key] for key in number]).T
        )

        dtype = np.int16 if len(number) < 2**15 else np.int32

        def chunks() -> Chunks:
            for chunk, (_, keys, labels) in enumerate(self._label_tiles()):
                ids = np.array([number[key] for key in keys], dtype)
                window = tiling.window(chunk % len(tiling))
                yield chunk, ids if len(ids) == 1 else labels.expanded(window, ids)

        whole = tiling.stacked(len(self.layers))
        shown = self.progress.track(chunks(), len(whole), "Writing labels")
        writer.array("phase", ["epsilon", *job.swept], whole, dtype, shown, unwritten=-1)

    def _basin_tiles(self) -> Iterator[tuple[int, int, NDArray[np.int64], NDArray[np.float64]]]:
        for layer in self.layers:
            for tile in range(len(basin_tiling(self.job))):
                present, shares = self.checkpoint.read(layer.task_name("basins", tile))
                yield layer.number, tile, present, shares

    def _basins(self, settings: BasinSettings) -> None:
        job, tiling = self.job, basin_tiling(self.job)
        count = len(self.strategies)

        def basins() -> Chunks:
            for layer, tile, present, shares in self._basin_tiles():
                won = dict(zip(self._rows(present).tolist(), shares, strict=False))
                nothing = _uniform(shares[-1] * 0)
                for row in range(count):
                    yield (layer * count + row) * len(tiling) + tile, won.get(row, nothing)

        undecided = enumerate(shares[-1] for *_, shares in self._basin_tiles())
        attributes = {
            "epsilon": [float(settings.dynamics_epsilon(epsilon)) for epsilon in job.epsilons],
            "seed": settings.seed,
            "divisions": settings.divisions,
            "samples": settings.samples,
            "sampling_error": settings.sampling_error,
        }
        datasets: list[tuple[str, list[str], Tiling, Chunks]] = [
            ("basin", ["epsilon", "strategy"], tiling.stacked(len(self.layers), count), basins()),
            ("basin_undecided", ["epsilon"], tiling.stacked(len(self.layers)), undecided),
        ]
        for name, axes, whole, chunks in datasets:
            self.writer.array(
                name,
                [*axes, *job.swept],
                whole,
                np.float64,
                chunks,
                unwritten=-1,
                attributes=attributes,
            )

    def _simplex(self, settings: BasinSettings, point: Sequence[Fraction]) -> None:
        drawn = {
            layer.number: (self._rows(players), *self.checkpoint.read(layer.task_name("simplex")))
            for layer in self.layers
            if len(players := coexisting(layer, point)) == 3
        }
        corners, winner, orbits = next(iter(drawn.values()))
        blank = np.full_like(corners, -1), np.full_like(winner, UNDECIDED), orbits * np.nan
        stacked = zip(*(drawn.get(layer.number, blank) for layer in self.layers), strict=True)
        corner, start, orbit, step = (
            "simplex_corner",
            "simplex_start_id",
            "simplex_orbit_id",
            "simplex_step",
        )
        for name, size in (
            (corner, 3),
            (start, len(winner)),
            (orbit, len(orbits)),
            (step, orbits.shape[1]),
        ):
            self.writer.axis(name, np.arange(size))
        self.writer.table("simplex_start", [start, corner], starts.lattice(settings.divisions))
        self.writer.table("simplex_strategy", ["epsilon", corner], next(stacked))
        self.writer.table("simplex_winner", ["epsilon", start], next(stacked))
        self.writer.table("simplex_orbit", ["epsilon", orbit, step, corner], next(stacked))

    def _tensor(self, epsilon: Fraction) -> None:
        job, writer, tiling = self.job, self.writer, tensor_tiling(self.job)
        writer.axis("monomial", job.table.monomial_names)
        for side in ("focal", "opponent"):
            writer.axis(side, np.arange(job.strategies.size))
        writer.array(
            "pair_payoff",
            ["monomial", "focal", "opponent"],
            tiling,
            np.float64,
            self.progress.track(tensor_chunks(job, epsilon), len(tiling), "Writing pair payoffs"),
            unwritten=np.nan,
            compress=False,
            attributes={"epsilon": float(epsilon)},
        )


def _uniform(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A single value in place of a tile that holds no other, which is far cheaper to write."""
    first = values.ravel()[:1]
    return (
        first
        if np.array_equal(values, np.broadcast_to(first, values.shape), equal_nan=True)
        else values
    )
