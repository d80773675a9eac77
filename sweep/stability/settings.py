"""The settings of the stability analysis: the config keys `stability` and [regions]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import Tiling
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.stability import cost
from sweep.stability.named_regions import NamedRegion, read_regions
from sweep.stability.notions import NOTIONS, Notion
from sweep.stability.residents import Residents

NO_SEARCH = "none"
_TILE_SIDE = 512  # grid points


@dataclass(frozen=True)
class StabilitySettings:
    """The notion of stability and the named regions of a job that searches."""

    notion: Notion
    regions: Mapping[str, NamedRegion]


def notion_key(config: Section) -> str:
    """Return the value of the key `stability`, in its standard spelling."""
    typed = config.values.get("stability", "ess")
    return words.choose(typed, [*NOTIONS, NO_SEARCH], "notion", config.where("stability"))


def read_settings(config: Section, job: Job) -> StabilitySettings | None:
    """Check and return the settings, or None if the config says stability = "none"."""
    key = notion_key(config)
    if key == NO_SEARCH:
        return None
    notion, where = NOTIONS[key], config.where("stability")
    cost.check_feasible(job, notion, where)
    if key == "mixed":
        job.reserve(["mix"], 'stability = "mixed"', where)
    if has_formulas(job, notion):
        job.reserve(["action_formula"], "action rates that vary over the grid", where)
    regions = read_regions(config.section("regions"), Residents(job, mixed=key == "mixed"))
    return StabilitySettings(notion, regions)


def stability_of(job: Job) -> StabilitySettings:
    """Return the job's settings, or refuse a job that searches for nothing."""
    settings = job.find(StabilitySettings)
    if settings is None:
        raise InputError(
            f'{job.source}: its job has stability = "none", so it holds no regions. '
            "Run it with another notion."
        )
    return settings


def residents_in(job: Job) -> Residents:
    """Return what the job's users may name: strategies and, under "mixed", their mixtures."""
    settings = job.find(StabilitySettings)
    return Residents(job, mixed=settings is not None and settings.notion.key == "mixed")


def chosen_strategies(job: Job, typed: Sequence[object]) -> list[int]:
    """Return the strategies that --strategy names. A stable mixture means all of its strategies."""
    residents = residents_in(job)
    groups = [residents.members(residents.find(text, "--strategy")) for text in typed]
    return list(dict.fromkeys(strategy for group in groups for strategy in group))


def label_tiling(job: Job) -> Tiling:
    """Return the tiles of the labels. They are the same on every device, so files are too."""
    return Tiling.of_grid(job.axes, _TILE_SIDE)


def has_formulas(job: Job, notion: Notion) -> bool:
    """Whether the rate at which a resident plays each action can vary over the grid."""
    return bool(job.play(0).chain_axes) or (notion.key == "mixed" and bool(job.axes))
