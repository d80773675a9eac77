"""What evolves at some points, whichever method found it.

Not every abundance of a large class can be stored. The *members* are the strategies whose abundance
is stored at every point, and a point's *leaders* are its most abundant strategies. A class that is
too large to list has neither, and none of their datasets. Its `mean_strategy` says what evolved.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.arrays import Float, Indices, Int, Reals, UInt8, Values
from sweep.config.job import Job
from sweep.model.strategies.sets import Strategies
from sweep.population.settings import PopulationSettings

RANKS = 8
"""How many leaders are stored at each point."""
MOST_MEMBERS = 512
"""Up to this many strategies, all are members. Above it, the named and the stable ones are."""
NEGLIGIBLE_FIXATION_ERROR = 5e-7
"""An error in log rho that does not show in the six digits of a fixation probability."""
MARK_CODES = 256
"""How many values the byte of a stored mark can hold."""

_ABUNDANCE_AXES = {"abundance": ("member",), "leader": ("rank",), "leader_abundance": ("rank",)}


class Mark(IntEnum):
    """Why a point's numbers are less sure than its method promises."""

    NONE = 0
    ROUNDING = 1
    UNMIXED = 2
    MOVING = 3
    CYCLING = 4
    SENSITIVE = 5
    UNSTABLE = 6


MARK_MEANINGS = {
    Mark.ROUNDING: (
        "the rounding of the payoffs may move the results by more than their stated error",
        "Lower selection or size, or shorten an infinite population's time. If the payoffs differ "
        "vastly in size, narrow their range.",
    ),
    Mark.UNMIXED: (
        "the independent runs of the simulation disagree, so the means and their errors are "
        "unreliable",
        "Raise steps, or lower selection or size.",
    ),
    Mark.MOVING: ("the population is still moving at the end", "Raise time."),
    Mark.CYCLING: (
        "the population cycles, and the means average over its cycles",
        "Raise time to average over more.",
    ),
    Mark.SENSITIVE: (
        "the orbit magnifies small errors, so the means are not good to 1e-6",
        "Shorten time, or add mutation.",
    ),
    Mark.UNSTABLE: (
        "the even start is a rest point or keeps some strategies exactly equal, and that is "
        "unstable: the slightest difference would grow",
        "Change a payoff slightly to see where it leads.",
    ),
}
"""What is doubtful at a point with each mark, and the remedy."""


@dataclass(frozen=True)
class Outcome:
    """The population at a batch of points. Each field that is not None becomes a dataset.

    The fields that end in `_error` are standard errors, which only a simulation has. For a class
    that is too large to list, the abundances and the leaders are empty, and are not stored.
    """

    mean_payoff: Float[Reals, " point"]
    mean_action: Float[Reals, "action point"]
    abundance: Float[Reals, "member point"]
    leader: Int[Indices, "rank point"]
    leader_abundance: Float[Reals, "rank point"]
    population_mark: UInt8[NDArray[np.uint8], " point"]
    mean_environment: Float[Reals, "environment point"] | None = None
    mean_payoff_error: Float[Reals, " point"] | None = None
    mean_action_error: Float[Reals, "action point"] | None = None
    mean_environment_error: Float[Reals, "environment point"] | None = None
    mean_strategy: Float[Reals, "entry action point"] | None = None
    mean_strategy_error: Float[Reals, "entry action point"] | None = None

    @classmethod
    def from_abundances(
        cls,
        abundances: Float[Reals, "strategy point"],
        means: Float[Reals, "mean point"],
        members: Int[Indices, " member"],
        marks: ArrayLike,
        strategies: Strategies,
    ) -> Self:
        """Pick the members and the leaders out of every strategy's abundance.

        The means are the payoff, each action, and each environment if the game has any. Of a large
        game only the payoff is needed, since each strategy plays just what it intends.
        """
        leaders = np.argsort(-abundances, axis=0, kind="stable")[:RANKS]
        actions, environments = np.split(means[1:], [len(strategies.game.actions)])
        if strategies.game.is_large:
            actions = strategies.probabilities(np.arange(strategies.size))[:, 0].T @ abundances
        return cls(
            mean_payoff=means[0],
            mean_action=actions,
            abundance=abundances[members],
            leader=leaders,
            leader_abundance=np.take_along_axis(abundances, leaders, 0),
            population_mark=np.asarray(marks, np.uint8),
            mean_environment=environments if len(environments) else None,
        )

    @classmethod
    def from_datasets(cls, datasets: Mapping[str, Values]) -> Self:
        empty = np.zeros((0, len(datasets["mean_payoff"])))
        absent = {"abundance": empty, "leader": empty.astype(np.int64), "leader_abundance": empty}
        fields: dict[str, Values] = {**absent, **datasets}
        return cls(**fields)

    @classmethod
    def concatenate(cls, parts: Sequence[tuple[Indices, "Outcome"]]) -> Self:
        """Join the outcomes of the parts of a batch, each given with its positions in the batch."""
        order = np.argsort(np.concatenate([positions for positions, _ in parts]))
        by_part = [outcome.datasets for _, outcome in parts]
        joined = {}
        for name in by_part[0]:
            joined[name] = np.concatenate([datasets[name] for datasets in by_part], -1)[..., order]
        return cls.from_datasets(joined)

    @property
    def datasets(self) -> dict[str, Values]:
        absent = () if len(self.leader) else _ABUNDANCE_AXES
        fields = vars(self).items()
        return {name: x for name, x in fields if x is not None and name not in absent}


def has_mean_strategy(job: Job, settings: PopulationSettings) -> bool:
    """Whether the residents' mean chances are stored, as they are if abundances cannot say all."""
    return settings.continuous or not job.strategies.is_listable


def mean_strategy_values(job: Job, settings: PopulationSettings) -> int:
    """Return how many numbers `mean_strategy` and its errors hold at each point."""
    if not has_mean_strategy(job, settings):
        return 0
    return 2 * job.strategies.memory.entry_count * len(job.game.actions)


def mean_axes(job: Job, settings: PopulationSettings) -> dict[str, tuple[str, ...]]:
    """Return a job's datasets of means and their errors, as `dataset_axes` does."""
    means: dict[str, tuple[str, ...]] = {"mean_payoff": (), "mean_action": ("action",)}
    if job.game.environments:
        means["mean_environment"] = ("environment",)
    if has_mean_strategy(job, settings):
        means["mean_strategy"] = ("entry", "action")
    if settings.steps:
        means |= {f"{name}_error": axes for name, axes in means.items()}
    return means


def dataset_axes(job: Job, settings: PopulationSettings) -> dict[str, tuple[str, ...]]:
    """Return the fields that a job fills, each with its axes between the layer and the grid."""
    abundances = _ABUNDANCE_AXES if job.strategies.is_listable else {}
    return {**mean_axes(job, settings), **abundances, "population_mark": ()}


def axis_labels(job: Job, axis: str) -> Sequence[str]:
    """Return the labels along an axis of the means: "entry", "action" or "environment"."""
    if axis == "entry":
        return job.strategies.memory.entry_labels
    return job.game.actions if axis == "action" else job.game.environments
