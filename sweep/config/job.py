"""A job with every default filled in and every name resolved."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from sweep.algebra.polynomial import Box
from sweep.arrays import Float, Reals
from sweep.errors import InputError
from sweep.grid import Axis
from sweep.inputs import words
from sweep.inputs.numbers import format_number, toml_value
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable, ParameterBinding
from sweep.model.play import ErrorRate, Play, SpecialValue, read_error_rate
from sweep.model.strategies.sets import Strategies
from sweep.model.strategies.spelling import Entries

_Kind = TypeVar("_Kind")


class GridVariable(NamedTuple):
    """A name that may stand in [grid] although it is no parameter of the game."""

    key: str
    """Its usual place in a config, dotted."""
    label: str
    read: Callable[[object, str], Fraction]
    """Checks a fixed or listed value, given with its place for error messages."""
    bounds: tuple[Fraction, Fraction] | None
    """What a range may span. None if its values must be listed."""


@dataclass(frozen=True, eq=False)
class Job:
    strategies: Strategies
    epsilons: tuple[ErrorRate, ...]
    """One for each layer."""
    delta: Fraction | SpecialValue
    axes: tuple[Axis, ...]
    binding: ParameterBinding
    names: Mapping[str, int]
    labels: Mapping[str, str]
    """What each axis stands for, in words."""
    source: str
    """What error messages call its config."""
    not_playing: Mapping[str, Entries] = field(default_factory=dict)
    """What [names] defines although it is not among the strategies."""
    fixed_variables: Mapping[str, Fraction] = field(default_factory=dict)
    """The values that [grid] fixes for analyses' variables."""
    config_keys: Mapping[str, str] = field(default_factory=dict)
    """The dotted key by which its config gives, or would give, each parameter and variable."""
    vanishing_probability: str | None = None
    """Where in the box a chance that is positive elsewhere is 0, if anywhere."""
    settings: tuple[object, ...] = ()
    """What the config's other tables say, each as a type of its own. See `find`."""
    text: str = ""
    """The whole job as TOML, spelled the same way however it was typed."""
    format_version: int = 1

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
    def point_count(self) -> int:
        return math.prod(axis.points for axis in self.axes)

    @property
    def box(self) -> Box:
        return Box.of_axes(self.axes)

    @property
    def layer_axis(self) -> str:
        """The name of the datasets' leading axis."""
        return "layer" if "epsilon" in self.swept else "epsilon"

    @property
    def map_axes(self) -> list[str]:
        return [self.layer_axis, *self.swept]

    @property
    def constants(self) -> dict[str, str]:
        """Whatever is fixed or tied, apart from the error rate, as users would type it."""
        fixed = {name: format_number(value) for name, value in self.binding.fixed.items()}
        tied = {name: each.text for name, each in self.binding.tied.items()}
        discounted = isinstance(self.delta, Fraction) and self.delta < 1
        return fixed | tied | ({"delta": str(plain_value(self.delta))} if discounted else {})

    @property
    def strategies_text(self) -> str:
        """The job's strategies, in words."""
        state_space = self.strategies.state_space
        sight = ("informed " if state_space.informed else "uninformed ") * bool(
            self.game.environments
        )
        noun = "strategy" if self.strategies.size == 1 else "strategies"
        return f"{self.strategies.size:,} {sight}{self.strategies.kind} {noun}"

    @cached_property
    def stage_payoffs(self) -> CoefficientTable:
        """The payoffs, with the axes as its parameters."""
        return self.binding.table(self.game.payoffs)

    @cached_property
    def transitions(self) -> CoefficientTable:
        return self.binding.table(self.game.transitions)

    def play(self, layer: int) -> Play:
        return self.play_with(self.epsilons[layer])

    def play_with(self, epsilon: ErrorRate) -> Play:
        return Play(self.strategies, epsilon, self.delta, self.transitions)

    def find(self, kind: type[_Kind]) -> _Kind | None:
        """Return the job's settings of that type, if it has any."""
        return next((each for each in self.settings if isinstance(each, kind)), None)

    def reserve(self, names: Iterable[str], feature: str, where: str) -> None:
        """Refuse a game whose parameters take names that a feature of this job needs."""
        reserve(self.game, names, feature, where)

    def name_of(self, strategy: int) -> str:
        return self._named.get(strategy) or self.strategies.spell(strategy)

    @cached_property
    def _named(self) -> dict[int, str]:
        return {index: name for name, index in self.names.items()}

    def find_strategy(self, typed: object, where: str = "strategy") -> int:
        every = [*self.names, *self.not_playing] if self.not_playing else []
        if isinstance(typed, str) and (name := words.match(typed, every)) in self.not_playing:
            raise InputError(
                f"{where}: {name!r} is defined under [names], but is not among the job's "
                f'{self.strategies_text}. To have it play, list it, as in strategies = [..., "{name}"].'
            )
        return self.strategies.find(typed, self.names, where)

    def find_layer(self, epsilon: object, source: object) -> int:
        """The layer with that error rate; the first for None."""
        if epsilon is None:
            return 0
        if "epsilon" in self.swept:
            raise InputError(
                f"{source}: epsilon is an axis here, and there is one layer. Pick none."
            )
        wanted = read_error_rate(epsilon, "epsilon")
        if wanted in self.epsilons:
            return self.epsilons.index(wanted)
        for layer, rate in enumerate(self.epsilons):  # rates from np.linspace are a bit off
            if math.isclose(*error_rates_as_floats([rate, wanted]), rel_tol=1e-14):
                return layer
        rates = ", ".join(str(plain_value(rate)) for rate in self.epsilons)
        raise InputError(
            f"{source}: no layer has epsilon = {plain_value(wanted)}. Choose from: {rates}."
        )


def reserve(game: Game, names: Iterable[str], feature: str, where: str) -> None:
    for name in set(names) & set(game.parameters):
        raise InputError(
            f"{where}: the game has a parameter called {name}, and a job with {feature} needs that "
            f"name itself. Rename the parameter in the game, as in {name}_1."
        )


def error_rates_as_floats(rates: Iterable[ErrorRate]) -> Float[Reals, " layer"]:
    """Error rates as a file holds them: 0 for the limit, and NaN for none or a swept one."""
    return np.array(
        [np.nan if isinstance(rate, SpecialValue) else rate for rate in rates], np.float64
    )


def plain_value(value: Fraction | SpecialValue) -> int | float | str:
    return toml_value(value) if isinstance(value, Fraction) else str(value.value)
