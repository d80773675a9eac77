"""A job with every default filled in and every name resolved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import tomli_w
from numpy.typing import NDArray

from sweep.algebra.polynomial import Box
from sweep.errors import InputError
from sweep.game.game import Game, PayoffTable
from sweep.game.strategies import StrategyClass
from sweep.grid import Axis
from sweep.inputs.numbers import number, plain, spell

REGION_KEYS = ("ess", "not_ess", "efficient", "not_efficient")


@dataclass(frozen=True)
class NamedRegion:
    """The points where all of these strategies have, or lack, a property."""

    ess: tuple[int, ...]
    not_ess: tuple[int, ...]
    efficient: tuple[int, ...]
    not_efficient: tuple[int, ...]

    def holds(self, strategies: Sequence[int], phases: NDArray[np.int8]) -> NDArray[np.bool_]:
        """For each of `phases` (phase, ESS or efficient, strategy), whether it is in the region."""
        inside = np.ones(len(phases), bool)
        for key in REGION_KEYS:
            flags = phases[:, int(key.endswith("efficient"))]
            for strategy in getattr(self, key):
                has = flags[:, np.equal(strategies, strategy)].any(axis=1)
                inside &= has != key.startswith("not_")
        return inside


@dataclass(frozen=True)
class BasinSettings:
    epsilon: Fraction
    divisions: int
    samples: int
    seed: int
    region: str | None
    simplex: tuple[Fraction, ...] | None

    def dynamics_epsilon(self, layer: Fraction) -> Fraction:
        return layer or self.epsilon

    @property
    def sampling_error(self) -> float:
        """The largest standard error of a share if the starts were independent."""
        return float(0.5 / self.samples**0.5)


@dataclass(frozen=True, eq=False)
class Job:
    strategies: StrategyClass
    epsilons: tuple[Fraction, ...]
    axes: tuple[Axis, ...]
    fixed: Mapping[str, Fraction]
    names: Mapping[str, int]
    regions: Mapping[str, NamedRegion]
    basins: BasinSettings | None
    payoffs_epsilon: Fraction | None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    @property
    def identity(self) -> tuple[str, str]:
        return self.text, self.game.text

    @property
    def game(self) -> Game:
        return self.strategies.game

    @property
    def swept(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def box(self) -> Box:
        return Box.of_axes(self.axes)

    @cached_property
    def table(self) -> PayoffTable:
        return self.game.payoff_table(self.swept, self.fixed)

    def name_of(self, strategy: int) -> str:
        named = (name for name, index in self.names.items() if index == strategy)
        return next(named, None) or self.strategies.spell(strategy)

    def find_strategy(self, typed: object, where: str = "strategy") -> int:
        return self.strategies.find(typed, self.names, where)

    def find_layer(self, epsilon: object, source: object) -> int:
        """The layer with that error rate; the first for None."""
        if epsilon is None:
            return 0
        wanted = number(epsilon, "epsilon")
        nearest = min(self.epsilons, key=lambda rate: abs(rate - wanted))
        if math.isclose(nearest, wanted, rel_tol=1e-14):  # rates from np.linspace are a bit off
            return self.epsilons.index(nearest)
        rates = ", ".join(map(spell, self.epsilons))
        raise InputError(f"{source}: no layer has epsilon = {spell(wanted)}. Choose from: {rates}.")

    @cached_property
    def text(self) -> str:
        """The job as TOML, spelled the same way however it was typed."""
        grid: dict[str, object] = {
            axis.name: {"min": plain(axis.low), "max": plain(axis.high), "points": axis.points}
            for axis in self.axes
        }
        config: dict[str, object] = {
            "game": self.game.name,
            "strategies": self.strategies.name,
            "epsilon": [plain(epsilon) for epsilon in self.epsilons],
            "grid": grid | {name: plain(value) for name, value in self.fixed.items()},
            "names": {name: self.strategies.spell(index) for name, index in self.names.items()},
            "regions": {
                name: {
                    key: [self.name_of(strategy) for strategy in getattr(region, key)]
                    for key in REGION_KEYS
                    if getattr(region, key)
                }
                for name, region in self.regions.items()
            },
        }
        if basins := self.basins:
            simplex = basins.simplex and dict(
                zip(self.swept, map(plain, basins.simplex), strict=True)
            )
            settings = vars(basins) | {"epsilon": plain(basins.epsilon), "simplex": simplex}
            config["basins"] = {key: value for key, value in settings.items() if value is not None}
        if self.payoffs_epsilon is not None:
            config["payoffs"] = {"epsilon": plain(self.payoffs_epsilon)}
        return tomli_w.dumps(config)
