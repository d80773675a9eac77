"""The table [basins], and the hooks of its analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Self

import numpy as np

from sweep.analysis.contents import Contents
from sweep.analysis.protocol import Analysis, Cost, Findings, Question, Report
from sweep.arrays import Indices, Reals
from sweep.config.axes import read_point
from sweep.config.job import Job
from sweep.config.reader import check_play
from sweep.grid import Tiling
from sweep.inputs import words
from sweep.inputs.numbers import plain
from sweep.inputs.section import Section
from sweep.model.play import Play, Special, read_rate
from sweep.stability.analysis import Stability
from sweep.stability.stored import Phases

if TYPE_CHECKING:
    from sweep.analysis.audit import Audit
    from sweep.drawing.canvas import Draw
    from sweep.drawing.exhibits import Family, Field
    from sweep.drawing.view import View
    from sweep.engine.checkpoint import Run
    from sweep.engine.writer import Sink

MAX_POINTS = 2**22
MAX_DIVISIONS = 1000
MAX_SAMPLES = 2**18

# Rough allowances, from the bundled configs on a CPU.
_RUNTIME_BYTES = 300e6
_TYPICAL_COEXISTING = 4
_SECONDS_A_START = 2.5e-8  # averaged over all points, most of which need no orbit


def basin_tiling(job: Job) -> Tiling:
    return Tiling.of_grid(job.axes, 32)


@dataclass(frozen=True)
class Basins(Analysis):
    name = "basin"
    keys = ("basins",)

    epsilon: Fraction
    divisions: int
    samples: int
    seed: int
    region: str | None
    simplex: tuple[Fraction, ...] | None

    @classmethod
    def read(cls, file: Section, job: Job) -> Self | None:
        if "basins" not in file:
            return None
        table, stability = file.section("basins"), Stability.of(job)
        table = table.keyed(("epsilon", "divisions", "samples", "seed", "region", "simplex"))
        if not stability.searches:
            fault = 'basins belong to stable strategies, and stability = "none" finds none.'
            raise table.error(None, f"{fault} Remove one.")
        if job.points > MAX_POINTS:
            raise table.error(
                None,
                f"the grid has {job.points:,} points; with basins the limit is {MAX_POINTS:,}. "
                "Use fewer.",
            )
        epsilon = read_rate(table.values.get("epsilon", "0.001"), table.where("epsilon"))
        if isinstance(epsilon, Special) or epsilon == 0:
            raise table.error("epsilon", "the dynamics need a positive error rate, such as 0.001.")
        check_play(job, job.play_with(epsilon), table.where("epsilon"))
        region = table.values.get("region")
        if region is not None:
            region = words.choose(region, stability.regions, "region", table.where("region"))
        return cls(
            epsilon=epsilon,
            divisions=table.integer("divisions", 3, MAX_DIVISIONS, default=200),
            samples=table.integer("samples", 1, MAX_SAMPLES, default=4096),
            seed=table.integer("seed", 0, 2**32 - 1, default=0),
            region=region,
            simplex=read_point(table.section("simplex"), job.axes) if "simplex" in table else None,
        )

    @property
    def in_release_1(self) -> bool:
        return True

    @property
    def sampling_error(self) -> float:
        """The largest standard error of a share if the starts were independent."""
        return float(0.5 / self.samples**0.5)

    def play(self, job: Job, layer: int) -> Play:
        """What the dynamics run on: the layer's own play, unless that is the limit."""
        return job.play_with(job.epsilons[layer] or self.epsilon)

    def config(self, job: Job) -> dict[str, object]:
        settings = vars(self) | {"epsilon": plain(self.epsilon)}
        if self.simplex is not None:
            settings["simplex"] = dict(zip(job.swept, map(plain, self.simplex), strict=True))
        return {"basins": {key: value for key, value in settings.items() if value is not None}}

    def cost(self, job: Job) -> Cost:
        layers = len(job.epsilons)
        starts = self.divisions**2 / 2 + 64 * self.samples * (self.region is None)
        shares = layers * job.points * _TYPICAL_COEXISTING
        return Cost(
            tiles=layers * len(basin_tiling(job)),
            memory=_RUNTIME_BYTES,
            disk=2 * 8 * shares,  # in the checkpoint, then the file
            seconds=3 + layers * job.points * starts * _SECONDS_A_START,
        )

    def compute(self, job: Job, run: "Run") -> None:
        from sweep.basins import tasks

        tasks.complete(job, self, run)

    def write(self, job: Job, run: "Run", sink: "Sink") -> None:
        from sweep.basins import datasets

        datasets.write(job, self, run, sink)

    def verify(self, audit: "Audit") -> Findings:
        from sweep.basins import check

        return check.verify(audit, self)

    def summary(self, contents: Contents) -> str:
        stored, every = Phases(contents), contents.whole_grid
        some, undecided, total = contents["phase_ess"].sum(axis=1) > 0, 0.0, 0
        for layer in contents.layers(None):
            has_residents = stored.phases(layer, every, some)
            shares = contents.map("basin_undecided", [layer], every)[has_residents]
            undecided, total = undecided + np.nansum(shares), total + np.isfinite(shares).sum()
        return (
            f"{100 * undecided / max(total, 1):.3g}% of starts undecided where there is "
            f"{stored.notion.one} (only {stored.notion.plural} take part in basins)"
        )

    def text(self, contents: Contents, layer: int, strategies: Sequence[str]) -> str:
        return _who_takes_part(contents.job)

    def at(self, contents: Contents, layer: int, indices: Sequence[Indices]) -> Report:
        phase, names = Phases(contents).phases(layer, indices).item(), contents["strategy_name"]
        return {
            "basin": {
                names[row]: contents.map("basin", [layer, row], indices).item()
                for row in np.flatnonzero(contents["phase_ess"][phase]).tolist()
            },
            "basin_undecided": contents.map("basin_undecided", [layer], indices).item(),
        }

    def explain(self, question: Question, report: Report) -> Report:
        from sweep.basins import tasks

        return tasks.answer(question, self, report["ess"])

    def explanation(self, job: Job, report: Report) -> list[str]:
        width, error = max(map(len, report["basin"]), default=0), report["basin_sampling_error"]
        return [
            _who_takes_part(job),
            *(f"  {name:<{width}}  basin {share:.4f}" for name, share in report["basin"].items()),
            f"Basins are at epsilon = {report['basin_epsilon']}, with "
            f"{report['basin_undecided']:.4f} undecided"
            + (f" and a sampling error of up to {error:.2g}." if error else "."),
        ]

    def figures(self, view: "View") -> dict[str, "Draw | None"]:
        from sweep.basins import figures

        return figures.figures(view)

    def exhibits(self, view: "View") -> list["Family | Field"]:
        from sweep.basins import figures

        return figures.exhibits(view)


def _who_takes_part(job: Job) -> str:
    plural = Stability.of(job).notion.plural
    return f"Only the {plural} at a point take part in its basins: no other strategy is present."


def basin_map(
    contents: Contents, strategy: object, layer: int, indices: Sequence[Indices]
) -> Reals:
    contents.array("basin", "basins")
    if (row := Phases(contents).row_of(strategy)) is None:
        return contents.map("basin_undecided", [layer], indices) * 0
    return contents.map("basin", [layer, row], indices)
