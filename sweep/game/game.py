"""The stage game: actions, signals, states and payoffs."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from sweep.algebra.text import monomial_text
from sweep.errors import InputError
from sweep.game.expression import Terms
from sweep.inputs.numbers import spell

Exponents = tuple[int, ...]


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    low: Fraction | None
    high: Fraction | None

    def check(self, value: Fraction, where: str) -> Fraction:
        """`value`, if the game's bounds allow it."""
        if self.low is not None and value < self.low:
            bound = f"at least {spell(self.low)}"
        elif self.high is not None and value > self.high:
            bound = f"at most {spell(self.high)}"
        else:
            return value
        raise InputError(
            f"{where}: {spell(value)} is outside the game's bounds. {self.name} must be {bound}."
        )


@dataclass(frozen=True)
class PayoffTable:
    """Each state's payoff, as coefficients of monomials in some of the parameters."""

    parameters: tuple[str, ...]
    monomials: tuple[Exponents, ...]
    rows: tuple[tuple[Fraction, ...], ...]

    @property
    def monomial_names(self) -> list[str]:
        return [monomial_text(exponents, self.parameters) for exponents in self.monomials]

    @property
    def is_constant(self) -> bool:
        """Whether every state pays the same, so that all strategies tie."""
        return len(set(self.rows)) == 1

    def completed(self) -> "PayoffTable":
        """The same payoffs over a list of monomials that holds every divisor of each."""
        ranges = ([range(power + 1) for power in exponents] for exponents in self.monomials)
        divisors = {divisor for powers in ranges for divisor in itertools.product(*powers)}
        rows = [dict(zip(self.monomials, row, strict=True)) for row in self.rows]
        return _table(self.parameters, divisors, rows)

    def monomials_at(self, point: Sequence[Fraction]) -> list[Fraction]:
        return [_monomial_at(point, exponents) for exponents in self.monomials]


@dataclass(frozen=True)
class Game:
    """A symmetric two-player game. Get one from `sweep.load_game`.

    `name`, `actions`, `signals`, `states` and `parameters` are public. A state is a pair (own
    signal, opponent's signal).
    """

    name: str
    actions: tuple[str, ...]
    signals: tuple[str, ...]
    states: tuple[tuple[str, str], ...]
    declared: tuple[Parameter, ...] = field(repr=False)
    options: tuple[int, ...] = field(repr=False)
    """The number of options in each choice."""
    outcome: tuple[tuple[int, ...], ...] = field(repr=False)
    """outcome[a][b] is the state that actions a and b lead to."""
    payoffs: tuple[Terms, ...] = field(repr=False)
    text: str = field(repr=False)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.declared)

    def parameter(self, name: str) -> Parameter:
        return self.declared[self.parameters.index(name)]

    def payoff_table(self, free: Sequence[str], fixed: Mapping[str, Fraction]) -> PayoffTable:
        """The payoffs as polynomials in the `free` parameters, with the others filled in."""
        places = [self.parameters.index(name) for name in free]
        values = [fixed.get(name, Fraction(1)) for name in self.parameters]
        rows: list[dict[Exponents, Fraction]] = [{} for _ in self.payoffs]
        for row, terms in zip(rows, self.payoffs, strict=True):
            for exponents, coefficient in terms:
                kept = tuple(exponents[place] for place in places)
                row[kept] = row.get(kept, 0) + coefficient * _monomial_at(values, exponents)
        used = {(0,) * len(free), *(kept for row in rows for kept in row if row[kept])}
        return _table(tuple(free), used, rows)


def _table(
    parameters: tuple[str, ...], used: set[Exponents], rows: list[dict[Exponents, Fraction]]
) -> PayoffTable:
    monomials = tuple(sorted(used, key=lambda exponents: exponents[::-1]))
    dense = tuple(tuple(row.get(kept, Fraction(0)) for kept in monomials) for row in rows)
    return PayoffTable(parameters, monomials, dense)


def _monomial_at(point: Sequence[Fraction], exponents: Exponents) -> Fraction:
    return Fraction(math.prod(x**power for x, power in zip(point, exponents, strict=True) if power))
