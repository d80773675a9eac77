"""The table [basins]."""

from dataclasses import dataclass
from fractions import Fraction

from sweep.config.axes import read_point
from sweep.config.job import Job
from sweep.config.reader import check_play
from sweep.grid import Tiling
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.play import Play, SpecialValue, read_error_rate
from sweep.stability.settings import StabilitySettings

MAX_POINTS = 2**22
MAX_DIVISIONS = 1000
MAX_SAMPLES = 2**18


@dataclass(frozen=True)
class BasinSettings:
    epsilon: Fraction
    divisions: int
    samples: int
    seed: int
    region: str | None
    simplex: tuple[Fraction, ...] | None

    @property
    def sampling_error(self) -> float:
        """The largest standard error of a share if the starts were independent."""
        return float(0.5 / self.samples**0.5)

    def play(self, job: Job, layer: int) -> Play:
        """What the dynamics run on: the layer's own play, unless that is the limit."""
        return job.play_with(job.epsilons[layer] or self.epsilon)


def basin_tiling(job: Job) -> Tiling:
    return Tiling.of_grid(job.axes, 32)


def read_settings(config: Section, job: Job) -> BasinSettings | None:
    if "basins" not in config:
        return None
    table, stability = config.section("basins"), job.find(StabilitySettings)
    table = table.with_checked_keys(
        ("epsilon", "divisions", "samples", "seed", "region", "simplex")
    )
    if stability is None:
        fault = 'basins belong to stable strategies, and stability = "none" finds none.'
        raise table.error(None, f"{fault} Remove one.")
    if job.point_count > MAX_POINTS:
        raise table.error(
            None,
            f"the grid has {job.point_count:,} points; with basins the limit is {MAX_POINTS:,}. "
            "Use fewer.",
        )
    epsilon = read_error_rate(table.values.get("epsilon", "0.001"), table.where("epsilon"))
    if isinstance(epsilon, SpecialValue) or epsilon == 0:
        raise table.error("epsilon", "the dynamics need a positive error rate, such as 0.001.")
    check_play(job, job.play_with(epsilon), table.where("epsilon"))
    region = table.values.get("region")
    if region is not None:
        region = words.choose(region, stability.regions, "region", table.where("region"))
    return BasinSettings(
        epsilon=epsilon,
        divisions=table.integer("divisions", 3, MAX_DIVISIONS, default=200),
        samples=table.integer("samples", 1, MAX_SAMPLES, default=4096),
        seed=table.integer("seed", 0, 2**32 - 1, default=0),
        region=region,
        simplex=read_point(table.section("simplex"), job.axes) if "simplex" in table else None,
    )
