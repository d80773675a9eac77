"""Checking, exactly and over the whole box, that a game's expressions make sense there."""

from collections.abc import Sequence
from fractions import Fraction

from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.decide import find_point
from sweep.algebra.formula import Inequality, within_listed_axes
from sweep.algebra.polynomial import Box, Polynomial
from sweep.algebra.ratio import Ratio, Terms, to_terms
from sweep.algebra.text import write_decimal
from sweep.errors import InputError
from sweep.grid import Axis
from sweep.inputs.words import quote
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable, ParameterBinding


def check_expressions(game: Game, binding: ParameterBinding, axes: Sequence[Axis]) -> None:
    """No divisor may be zero, and no tied parameter may leave the game's bounds."""
    values, count = binding.values(), len(axes)
    remedy = "Choose a grid that keeps clear of that." if axes else "Choose others."
    seen: set[Terms] = set()
    for each in (*binding.tied.values(), *game.payoffs, *game.transitions):
        for divisor in set(each.divisors) - seen:
            seen.add(divisor)
            above = _polynomial(Ratio.from_substitution(divisor, values, count))
            if place := _place(axes, Inequality(above, False), Inequality(-above, False)):
                raise InputError(
                    f"{each.where}: {quote(each.text)} divides by zero{place}. {remedy}"
                )
    for name, each in binding.tied.items():
        value, parameter = values[game.parameters.index(name)], game.parameter(name)
        for bound, side in ((parameter.low, -1), (parameter.high, 1)):
            if bound is None:
                continue
            excess = (value - Ratio.constant(bound, count)) * Ratio.constant(side, count)
            outside = Inequality(_polynomial(Ratio.of(excess.numerator * excess.denominator)))
            if place := _place(axes, outside):
                raise InputError(
                    f"{each.where}: {quote(each.text)} leaves the game's bounds for "
                    f"{name}{place}. {remedy}"
                )


def check_transitions(game: Game, table: CoefficientTable, axes: Sequence[Axis]) -> str | None:
    """Chances must be chances. Says where one of them is 0 that is not 0 everywhere."""
    count, vanishing = game.environment_count, None
    if not game.environments:
        return None
    for first in range(0, len(table.rows), count):
        rows, entries = table.rows[first : first + count], game.transitions[first : first + count]
        for row, entry in zip(rows, entries, strict=True):
            chance = Polynomial.of_fractions(list(zip(table.monomials, row, strict=True)))
            if any(row) and (zero := _place(axes, Inequality(-chance, False))):
                if place := _place(axes, Inequality(-chance)):
                    raise InputError(
                        f"{entry.where}: the chance {quote(entry.text)} is negative{place}. "
                        "Keep every chance from 0 to 1."
                    )
                vanishing = f"the chance {quote(entry.text)} of {entry.where} is 0{zero}"
        total = {m: sum(column) for m, *column in zip(table.monomials, *rows, strict=True)}
        if {m: value for m, value in total.items() if value} != dict(table.denominator):
            given = " + ".join(entry.text for entry in entries if entry.numerator) or "0"
            raise InputError(
                f"{entries[0].where.removesuffix(f'.{game.environments[0]}')}: the chances "
                f"{quote(given)} do not sum to 1 all over the grid. Correct them."
            )
    return vanishing


def _polynomial(value: Ratio) -> Polynomial:
    return Polynomial.of_fractions(to_terms(value.numerator))


def _place(axes: Sequence[Axis], *inequalities: Inequality) -> str | None:
    """A place in the box where all of them hold, as words that follow a verb."""
    point = find_point(
        (*within_listed_axes(axes), *((each,) for each in inequalities)), (), Box.of_axes(axes)
    )
    if point is None:
        return None
    values: list[Fraction] = list(map(approximate, point))
    named = (f"{axis.name} = {write_decimal(x, 6)}" for axis, x in zip(axes, values, strict=False))
    return " at " + (", ".join(named) or "these values")
