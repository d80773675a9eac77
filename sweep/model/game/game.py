"""The stage game: actions, signals, states, environments and payoffs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs.numbers import format_number
from sweep.model.game.expression import Expression

MAX_REPEATED_ACTIONS = 16
"""A game with more actions is *large*. It is played once, without errors."""


@dataclass(frozen=True)
class Parameter:
    """A parameter of the payoffs, with any bounds and default that the game declares for it."""

    name: str
    label: str
    low: Fraction | None
    high: Fraction | None
    default: Fraction | None = None
    first_use: str | None = None
    """If it was not declared, the place of the first expression that uses it."""
    of_strategies: bool = False
    """Whether it is a job's own, which only its strategies use."""

    def check(self, value: Fraction, where: str) -> Fraction:
        """Return `value`, or refuse it if it is outside the game's bounds."""
        if self.low is not None and value < self.low:
            bound = f"at least {format_number(self.low)}"
        elif self.high is not None and value > self.high:
            bound = f"at most {format_number(self.high)}"
        else:
            return value
        raise InputError(
            f"{where}: {format_number(value)} is outside the game's bounds. "
            f"{self.name} must be {bound}."
        )


class Origin(NamedTuple):
    """Where a game came from, how it was typed and how it is stored."""

    keys: tuple[str, ...]
    is_file: bool
    """Whether it has a file of its own, and is not a table inside a config."""
    has_payoff_matrix: bool
    stored_keys: tuple[str, ...]
    """The keys of its standard `text`, apart from those of the payoffs and the environments."""
    bundled: str | None = None
    """The name by which it is bundled, if it is."""


@dataclass(frozen=True, eq=False)
class Game:
    """A symmetric two-player game. Get one from `sweep.load_game`.

    `name`, `actions`, `signals`, `states`, `environments` and `parameters` are public. A state is a
    pair (own signal, opponent's signal). Only a stochastic game names environments.
    """

    name: str
    actions: tuple[str, ...]
    signals: tuple[str, ...]
    states: tuple[tuple[str, str], ...]
    environments: tuple[str, ...]
    declared: tuple[Parameter, ...] = field(repr=False)
    cooperation: int | None = field(repr=False)
    """The action that standard names mean by C, if the game or the action's name says which."""
    options: tuple[int, ...] = field(repr=False)
    """The number of options in each choice."""
    outcome: tuple[tuple[int, ...], ...] = field(repr=False)
    """outcome[a][b] is the state that actions a and b lead to."""
    payoffs: tuple[Expression, ...] = field(repr=False)
    """The focal player's payoff in each environment and state, the environment varying slowest."""
    transitions: tuple[Expression, ...] = field(repr=False)
    """A probability for each environment, state and next environment, in that order. A game
    without environments has a single one for all its states, which is 1."""
    text: str = field(repr=False)
    """The game as TOML, spelled the same way however it was typed."""
    origin: Origin = field(repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    @property
    def environment_count(self) -> int:
        return len(self.environments) or 1

    @property
    def is_large(self) -> bool:
        return len(self.actions) > MAX_REPEATED_ACTIONS

    @property
    def defaults(self) -> dict[str, Fraction]:
        """The default of each parameter that has one."""
        return {each.name: each.default for each in self.declared if each.default is not None}

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.declared)

    def with_strategy_parameters(self, names: Iterable[str]) -> "Game":
        """Return the same game, with these after its own parameters."""
        own = [each for each in self.declared if not each.of_strategies]
        added = [Parameter(name, name, None, None, of_strategies=True) for name in names]
        return replace(self, declared=(*own, *added))

    def parameter(self, name: str) -> Parameter:
        return self.declared[self.parameters.index(name)]
