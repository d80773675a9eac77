"""The settings of the basins, and reading them from the table [basins] of a config."""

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

_TILE_SIDE = 32
_CLOSED_FORM_MARGIN = 1e-9


@dataclass(frozen=True)
class BasinSettings:
    """The keys of [basins], with their defaults filled in."""

    epsilon: Fraction
    """The error rate at which the dynamics run for the limit of rare errors."""
    divisions: int
    """Three strategies start from every population in positive multiples of 1/divisions."""
    samples: int
    """The number of quasi-random starts for four or more strategies."""
    seed: int
    region: str | None
    """The named region outside which no basins are computed."""
    simplex: tuple[Fraction, ...] | None
    """A point with three stable strategies, whose basins and orbits are stored for a figure."""

    @property
    def sampling_error(self) -> float:
        """The largest standard error sqrt(p (1 - p) / samples), if the starts were independent."""
        return float(0.5 / self.samples**0.5)

    def tie_margin(self, count: int) -> float:
        """Return how close two basins among that many strategies are if they cannot be told apart.

        Two strategies have a closed form. With three, a row of the lattice may lie on the border,
        and go to either side. With more, each basin may be off by the sampling error.
        """
        if count <= 2:
            return _CLOSED_FORM_MARGIN
        return 1 / self.divisions if count == 3 else 2 * self.sampling_error

    def play(self, job: Job, layer: int) -> Play:
        """Return the play that the dynamics run on: the layer's own, unless that is the limit."""
        layer_epsilon = job.epsilons[layer]
        return job.play_with(self.epsilon if layer_epsilon == 0 else layer_epsilon)


def basin_tiling(job: Job) -> Tiling:
    """Return how the grid is cut into the tasks of the basins."""
    return Tiling.of_grid(job.axes, _TILE_SIDE)


def read_settings(config: Section, job: Job) -> BasinSettings | None:
    """Read and check [basins]. Return None if the config has no such table."""
    if "basins" not in config:
        return None
    table = config.section("basins").with_checked_keys(
        ("epsilon", "divisions", "samples", "seed", "region", "simplex")
    )
    stability = job.find(StabilitySettings)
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
