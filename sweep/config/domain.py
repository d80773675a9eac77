"""Checking, exactly and over the whole box, that a job's expressions make sense there."""

from collections.abc import Iterable, Sequence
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
from sweep.model.game.expression import Expression
from sweep.model.game.game import Game
from sweep.model.game.table import CoefficientTable, ParameterBinding
from sweep.model.strategies.strategy import Formulas

_KEEP_CHANCES = "Keep every chance from 0 to 1."


def check_expressions(game: Game, binding: ParameterBinding, axes: Sequence[Axis]) -> None:
    """Refuse a divisor that is zero somewhere, or a tied parameter that leaves its bounds."""
    _check_divisors((*binding.tied.values(), *game.payoffs, *game.transitions), binding, axes)
    values, count = binding.values(), len(axes)
    for name, expression in binding.tied.items():
        tied, parameter = values[game.parameters.index(name)], game.parameter(name)
        excesses = []
        if parameter.low is not None:
            excesses.append(Ratio.constant(parameter.low, count) - tied)
        if parameter.high is not None:
            excesses.append(tied - Ratio.constant(parameter.high, count))
        for excess in excesses:
            same_sign = Ratio.of(excess.numerator * excess.denominator)
            if at := _where_all_hold(axes, Inequality(_numerator(same_sign))):
                raise InputError(
                    f"{expression.where}: {quote(expression.text)} leaves the game's bounds for "
                    f"{name} {at}. {_remedy(axes)}"
                )


def check_transitions(game: Game, table: CoefficientTable, axes: Sequence[Axis]) -> str | None:
    """Refuse probabilities of the next environment that are negative somewhere or do not sum to 1.

    If one is zero at some point but not everywhere, return words that say which and where.
    """
    if not game.environments:
        return None
    count, vanishing = game.environment_count, None
    for first in range(0, len(table.rows), count):
        expressions = game.transitions[first : first + count]
        cell = expressions[0].where.removesuffix(f".{game.environments[0]}")
        rows = table.rows[first : first + count]
        vanishing = _check_chances(expressions, rows, table, axes, cell) or vanishing
    return vanishing


def check_formulas(
    formulas: Iterable[Formulas], binding: ParameterBinding, axes: Sequence[Axis]
) -> str | None:
    """Do for strategies' chances what `check_expressions` and `check_transitions` do for a game."""
    vanishing = None
    for entry in formulas:
        expressions, table = entry.expressions, entry.table
        _check_divisors(expressions, binding, axes)
        first = expressions[0]
        is_above_one = Inequality(-_polynomial(table, table.rows[1]))
        if entry.is_complement_implied and (at := _where_all_hold(axes, is_above_one)):
            raise InputError(
                f"{first.where}: the chance {quote(first.text)} is above 1 {at}. {_KEEP_CHANCES}"
            )
        place = next(each.where for each in expressions if each.where)
        vanishing = _check_chances(expressions, table.rows, table, axes, place) or vanishing
    return vanishing


def _check_divisors(
    expressions: Iterable[Expression], binding: ParameterBinding, axes: Sequence[Axis]
) -> None:
    values = binding.values()
    checked: set[Terms] = set()
    for expression in expressions:
        for divisor in expression.divisors:
            if divisor in checked:
                continue
            checked.add(divisor)
            value = _numerator(Ratio.from_substitution(divisor, values, len(axes)))
            if at := _where_all_hold(axes, _at_least_zero(value), _at_least_zero(-value)):
                raise InputError(
                    f"{expression.where}: {quote(expression.text)} divides by zero {at}. "
                    f"{_remedy(axes)}"
                )


def _check_chances(
    expressions: Sequence[Expression],
    rows: Sequence[Sequence[Fraction]],
    table: CoefficientTable,
    axes: Sequence[Axis],
    where: str,
) -> str | None:
    """Check the probabilities of some alternatives, whose values are these rows of the table."""
    vanishing = None
    for row, expression in zip(rows, expressions, strict=True):
        if not any(row):
            continue
        probability = _polynomial(table, row)
        if not_positive := _where_all_hold(axes, _at_least_zero(-probability)):
            chance = f"the chance {quote(expression.text)}"
            if at := _where_all_hold(axes, Inequality(-probability)):
                raise InputError(f"{expression.where}: {chance} is negative {at}. {_KEEP_CHANCES}")
            vanishing = f"{chance} of {expression.where.split(': ', 1)[-1]} is 0 {not_positive}"
    totals = zip(table.monomials, map(sum, zip(*rows, strict=True)), strict=True)
    if {monomial: total for monomial, total in totals if total} != dict(table.denominator):
        typed = " + ".join(each.text for each in expressions if each.numerator) or "0"
        raise InputError(
            f"{where}: the chances {quote(typed)} do not sum to 1 all over the grid. Correct them."
        )
    return vanishing


def _remedy(axes: Sequence[Axis]) -> str:
    return "Choose a grid that keeps clear of that." if axes else "Choose others."


def _polynomial(table: CoefficientTable, row: Sequence[Fraction]) -> Polynomial:
    return Polynomial.of_fractions(list(zip(table.monomials, row, strict=True)))


def _numerator(value: Ratio) -> Polynomial:
    return Polynomial.of_fractions(to_terms(value.numerator))


def _at_least_zero(polynomial: Polynomial) -> Inequality:
    return Inequality(polynomial, False)


def _where_all_hold(axes: Sequence[Axis], *inequalities: Inequality) -> str | None:
    """Return words such as "at b = 2" for a point of the box where all hold, if there is one."""
    formula = (*within_listed_axes(axes), *((inequality,) for inequality in inequalities))
    point = find_point(formula, (), Box.of_axes(axes))
    if point is None:
        return None
    values = (write_decimal(approximate(coordinate), 6) for coordinate in point)
    matter = map(max, zip(*(each.polynomial.degrees for each in inequalities), strict=True))
    by_axis = zip(axes, values, matter, strict=False)
    named = (f"{axis.name} = {value}" for axis, value, degree in by_axis if degree > 0)
    return "at " + (", ".join(named) or "these values")
