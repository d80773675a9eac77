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
from sweep.config.strategy_parameters import binding_of_chances
from sweep.errors import InputError
from sweep.grid import Axis
from sweep.inputs import words
from sweep.inputs.numbers import format_number, toml_value
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable, ParameterBinding
from sweep.model.play import ErrorRate, Play, Rounds, SpecialValue, read_error_rate
from sweep.model.strategies.history import HistoryMemory
from sweep.model.strategies.sets import Strategies
from sweep.model.strategies.strategy import Strategy

_Kind = TypeVar("_Kind")


class GridVariable(NamedTuple):
    """A setting, such as epsilon, that [grid] may sweep although it is no parameter of the game."""

    key: str
    """The dotted key that gives it outside [grid]."""
    label: str
    read: Callable[[object, str], Fraction]
    """Reads a fixed or listed value. The second argument begins any error message."""
    bounds: tuple[Fraction, Fraction] | None
    """What a range may span. None if its values must be listed."""
    may_be_tied: bool = False
    """Whether it may be a formula, which its analysis then reads."""


@dataclass(frozen=True, eq=False)
class Job:
    """A checked config. Two jobs are equal if their configs and games have the same `text`."""

    strategies: Strategies
    epsilons: tuple[ErrorRate, ...]
    """The error rate of each layer of the result."""
    delta: Fraction | SpecialValue
    axes: tuple[Axis, ...]
    binding: ParameterBinding
    names: Mapping[str, int]
    """The index of each strategy that has a name."""
    labels: Mapping[str, str]
    """What each axis stands for, in words."""
    source: str
    """What error messages call its config."""
    rounds: Rounds = None
    not_playing: Mapping[str, Strategy] = field(default_factory=dict)
    """The strategies that [names] defines although they are not among the job's."""
    fixed_variables: Mapping[str, Fraction] = field(default_factory=dict)
    """The values that [grid] fixes for grid variables other than those of the play."""
    tied_variables: Mapping[str, tuple[object, str]] = field(default_factory=dict)
    """The formulas that [grid] gives for grid variables, each with the place where it stands."""
    config_keys: Mapping[str, str] = field(default_factory=dict)
    """The dotted key by which its config gives, or would give, each parameter and variable."""
    vanishing_probability: str | None = None
    """Words that say where a probability is 0 that is positive elsewhere in the box, if one is."""
    settings: tuple[object, ...] = ()
    """What the config's other tables say, each as a type of its own. See `find`."""
    text: str = ""
    """The whole job as TOML, spelled the same way however it was typed. It is empty until every
    analysis has read its settings, and until then a job must not be compared or hashed."""
    format_version: int = 1
    """The format of its result file. See `sweep.formats`."""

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
        """The names of the grid's axes."""
        return tuple(axis.name for axis in self.axes)

    @property
    def grid_variables(self) -> set[str]:
        """The variables that [grid] sweeps, and those of an analysis that it fixes or ties."""
        names = {*self.swept, *self.fixed_variables, *self.tied_variables}
        return names - set(self.game.parameters)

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
        """The names of a map's axes in the file."""
        return [self.layer_axis, *self.swept]

    @property
    def constants(self) -> dict[str, str]:
        """The fixed and tied parameters, and a fixed delta or length, as users would type them."""
        fixed = {name: format_number(value) for name, value in self.binding.fixed.items()}
        tied = {name: each.text for name, each in self.binding.tied.items()}
        constants = fixed | tied
        if isinstance(self.delta, Fraction) and self.delta < 1:
            constants["delta"] = format_number(self.delta)
        if isinstance(self.rounds, int):
            constants["rounds"] = str(self.rounds)
        return constants

    @property
    def strategies_text(self) -> str:
        """The job's strategies, in words."""
        kind = self.strategies.kind
        if self.game.environments:
            kind = f"{'informed' if self.strategies.memory.rules.informed else 'uninformed'} {kind}"
        noun = "strategy" if self.strategies.size == 1 else "strategies"
        return f"{self.strategies.size_text} {kind} {noun}"

    @property
    def chance_binding(self) -> ParameterBinding:
        """What a strategy's chances may depend on."""
        return binding_of_chances(self.binding, self.delta)

    @cached_property
    def stage_payoffs(self) -> CoefficientTable:
        """The payoff of each environment and state, as polynomials in the axes."""
        return self.binding.table(self.game.payoffs)

    @cached_property
    def transitions(self) -> CoefficientTable:
        """The probabilities of the next environment, as polynomials in the axes."""
        return self.binding.table(self.game.transitions)

    def play(self, layer: int) -> Play:
        """Return the kind of play at one layer's error rate."""
        return self.play_with(self.epsilons[layer])

    def play_with(self, epsilon: ErrorRate) -> Play:
        """Return the job's kind of play at any error rate."""
        return Play(self.strategies, epsilon, self.delta, self.transitions, self.rounds)

    def costliest_play(self) -> Play:
        """Return a play without chain axes whose floats take as long as any of the job's."""
        in_limit = [rate for rate in (Fraction(0), SpecialValue.NONE) if rate in self.epsilons]
        last_point = [axis.value(axis.points - 1) for axis in self.axes]
        return self.play_with((in_limit or self.epsilons)[0]).at(last_point)

    def find(self, kind: type[_Kind]) -> _Kind | None:
        """Return the job's settings of that type, if it has any."""
        return next((each for each in self.settings if isinstance(each, kind)), None)

    def reserve(self, names: Iterable[str], feature: str, where: str) -> None:
        """Refuse a game whose parameters take names that a feature of this job needs."""
        reserve(self.game, names, feature, where)

    def name_of(self, strategy: int) -> str:
        """Return a strategy's name, or else a table's entries or a machine's index."""
        if name := self._name_of_index.get(strategy):
            return name
        is_table = isinstance(self.strategies.memory_of(strategy), HistoryMemory)
        return self.strategies.spell(strategy) if is_table else f"#{strategy}"

    @cached_property
    def _name_of_index(self) -> dict[int, str]:
        return {index: name for name, index in self.names.items()}

    def find_strategy(self, typed: object, where: str = "strategy") -> int:
        """Return the index of a strategy that a user gave by name, entries or index."""
        if name := self.name_not_playing(typed):
            raise InputError(
                f"{where}: {name!r} is defined under [names], but is not among the job's "
                f"{self.strategies_text}. To have it play, list it, as in "
                f'strategies = [..., "{name}"].'
            )
        return self.strategies.find(typed, self.names, where, self.chance_binding)

    def name_not_playing(self, typed: object) -> str | None:
        """Return the name in `not_playing` that a user typed, if it is one."""
        if not (self.not_playing and isinstance(typed, str)):
            return None
        name = words.match(typed, [*self.names, *self.not_playing])
        return name if name in self.not_playing else None

    def find_layer(self, epsilon: object, source: object) -> int:
        """Return the layer with that error rate, or the first for None."""
        if epsilon is None:
            return 0
        if "epsilon" in self.swept:
            raise InputError(
                f"{source}: epsilon is an axis of this result's grid, so no single error rate can "
                "be picked. Leave out --epsilon (epsilon= in Python)."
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
    """Refuse a game whose parameters take names that a feature needs for its datasets or keys."""
    if taken := set(names) & set(game.parameters):
        name = min(taken)
        raise InputError(
            f"{where}: the game has a parameter called {name}, and a job with {feature} needs that "
            f"name itself. Rename the parameter in the game, as in {name}_1."
        )


def error_rates_as_floats(rates: Iterable[ErrorRate]) -> Float[Reals, " layer"]:
    """Return error rates as a file holds them: 0 for the limit, and NaN if "none" or swept."""
    return np.array(
        [np.nan if isinstance(rate, SpecialValue) else rate for rate in rates], np.float64
    )


def plain_value(value: Fraction | SpecialValue) -> int | float | str:
    """Return epsilon or delta as a TOML value that reads back exactly."""
    return toml_value(value) if isinstance(value, Fraction) else str(value.value)
