"""What evolves at some points, whichever method found it. Each field is a dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.arrays import Flags, Float, Indices, Int, Reals, UInt8, Values
from sweep.config.job import Job
from sweep.population.settings import PopulationSettings

RANKS = 8
MOST_MEMBERS = 512
"""Up to this many strategies, the abundance of each is stored."""


class Mark(IntEnum):
    """Why a point's numbers are less sure than its method promises."""

    NONE = 0
    ROUNDING = 1
    UNMIXED = 2
    MOVING = 3
    CYCLING = 4
    SENSITIVE = 5


MARK_MEANINGS = {
    Mark.ROUNDING: (
        "the rounding of the payoffs moves an abundance by more than 1e-9",
        "Lower selection or size.",
    ),
    Mark.UNMIXED: (
        "the chains disagree, so the means and their errors are unreliable",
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
}
"""What each mark says, and its cure."""


@dataclass(frozen=True)
class Outcome:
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
        shares: Float[Reals, "strategy point"],
        means: Float[Reals, "column point"],
        members: Indices,
        marks: ArrayLike,
        actions: int,
    ) -> Self:
        """The columns are the payoff, each action, and each environment if the game has any."""
        leaders = np.argsort(-shares, axis=0, kind="stable")[:RANKS]
        return cls(
            means[0],
            means[1 : 1 + actions],
            shares[members],
            leaders,
            np.take_along_axis(shares, leaders, 0),
            np.asarray(marks, np.uint8),
            means[1 + actions :] if len(means) > 1 + actions else None,
        )

    @classmethod
    def concatenate(cls, parts: Sequence[tuple[Indices, "Outcome"]]) -> Self:
        """From the outcomes of some places of a batch each, which together are all of them."""
        order = np.argsort(np.concatenate([places for places, _ in parts]))
        each = [part.datasets for _, part in parts]
        return cls(**{k: np.concatenate([x[k] for x in each], -1)[..., order] for k in each[0]})

    @property
    def datasets(self) -> dict[str, Values]:
        return {name: values for name, values in vars(self).items() if values is not None}


def dataset_axes(job: Job, settings: PopulationSettings) -> dict[str, tuple[str, ...]]:
    """The fields that a job fills, each with its axes between the layer and the grid."""
    means: dict[str, tuple[str, ...]] = {"mean_payoff": (), "mean_action": ("action",)}
    if job.game.environments:
        means["mean_environment"] = ("environment",)
    if settings.continuous:
        means["mean_strategy"] = ("entry", "action")
    errors = {f"{name}_error": axes for name, axes in means.items() if settings.steps}
    ranked = {"leader": ("rank",), "leader_abundance": ("rank",)}
    return means | errors | {"abundance": ("member",), **ranked, "population_mark": ()}


def axis_labels(job: Job, axis: str) -> Sequence[str]:
    """Along an axis of the means."""
    if axis == "entry":
        return job.strategies.state_space.entry_labels
    return job.game.actions if axis == "action" else job.game.environments


def disagreements(
    stored: Outcome, again: Outcome, tolerance: ArrayLike | Mapping[str, ArrayLike]
) -> list[str]:
    """A sentence for each dataset that differs. A mapping compares only the datasets that it names.

    Leaders may swap places if their abundances are within the tolerance of `leader_abundance`.
    """
    if not isinstance(tolerance, Mapping):
        tolerance = dict.fromkeys(stored.datasets, tolerance) | {"population_mark": 0}
    faults = []
    for name, right in again.datasets.items():
        allowed = tolerance.get("leader_abundance" if name == "leader" else name)
        if allowed is None:
            continue
        found = stored.datasets[name]
        if name == "leader":
            wrong = _misplaced(stored, again, np.asarray(allowed))
        else:
            wrong = ~(np.abs(found.astype(np.float64) - right) <= np.asarray(allowed))
        if wrong.any():
            first = tuple(np.argwhere(wrong)[0])
            faults.append(
                f"{name} holds {found[first]:.12g} where it should be {right[first]:.12g}"
            )
    return faults


def _misplaced(stored: Outcome, again: Outcome, allowed: Reals) -> Flags:
    """Whether each stored leader is too rare, or too common, for its rank."""
    same = stored.leader[:, None] == again.leader[None]
    known = (same * again.leader_abundance[None]).sum(1)
    found = np.where(same.any(1), known, again.leader_abundance[-1])
    return np.asarray(np.abs(found - again.leader_abundance) > 2 * allowed)
