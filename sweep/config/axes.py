"""The table [grid]: which names are swept, fixed or tied."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from sweep.config.job import GridVariable
from sweep.errors import InputError
from sweep.grid import LOG_DIGITS, Axis, geometric_points
from sweep.inputs import numbers, words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.game import Game
from sweep.model.game.table import ParameterBinding

MAX_AXIS_POINTS = 2**20
MAX_UNEVEN_POINTS = 2**16
MAX_GRID_POINTS = 2**32

_RANGE = "{ min = 0, max = 1, points = 256 }"


class GridTable(NamedTuple):
    """What [grid] says."""

    axes: tuple[Axis, ...]
    binding: ParameterBinding
    labels: dict[str, str]
    """What each axis stands for, in words."""
    fixed_variables: dict[str, object]
    """What was typed for each variable that is not swept."""


def read_grid(grid: Section, game: Game, variables: Mapping[str, GridVariable]) -> GridTable:
    """Read [grid], which sweeps, fixes or ties the game's parameters and some `variables`."""
    # A game's own parameter wins over a variable of its name, even in another letter case.
    taken = {name.casefold() for name in game.parameters if name not in grid}
    allowed = [*game.parameters, *(name for name in variables if name not in taken)]
    _check_undeclared_parameters(grid, game)
    grid = grid.with_checked_keys(dict.fromkeys(allowed), "parameter")
    defaults = {name: value for name, value in game.defaults.items() if name not in grid}
    grid = replace(grid, values={**grid.values, **defaults})
    variables = {name: each for name, each in variables.items() if name not in game.parameters}
    for name in game.parameters:
        if name not in grid:
            raise grid.error(
                name,
                f"is neither swept nor fixed. Under [grid], add {name} = {_RANGE} or {name} = 1.",
            )
    swept = [name for name in grid if _is_swept(grid.values[name])]
    if len(swept) > 2:
        raise grid.error(None, f"sweeps {len(swept)} parameters. Fix all but two with a number.")
    whole = {name for name, variable in variables.items() if not variable.bounds}
    axes = tuple(
        replace(_read_axis(grid, name, game, variables.get(name)), is_whole=name in whole)
        for name in swept
    )
    if (points := math.prod(axis.points for axis in axes)) > MAX_GRID_POINTS:
        raise grid.error(
            None, f"has {points:,} points; the limit is {MAX_GRID_POINTS:,}. Use fewer."
        )
    not_swept = {name: grid.values[name] for name in game.parameters if name not in swept}
    tied = {}
    for name, typed in not_swept.items():
        if expression.is_formula(typed):
            tied[name] = expression.read(typed, game.parameters, grid.where(name))
        else:
            expression.warn_of_exponents(typed, game.parameters, grid.where(name))
    fixed = {
        name: parameter_value(game, name, typed, grid.where(name))
        for name, typed in not_swept.items()
        if name not in tied
    }
    centre = tuple((axis.low + axis.high) / 2 for axis in axes)
    return GridTable(
        axes=axes,
        binding=ParameterBinding(game.parameters, tuple(swept), fixed, tied, inside=centre),
        labels={name: (variables.get(name) or game.parameter(name)).label for name in swept},
        fixed_variables={
            name: grid.values[name] for name in variables if name in grid and name not in swept
        },
    )


def _check_undeclared_parameters(grid: Section, game: Game) -> None:
    """Refuse a name in the payoffs that [grid] lacks. It may be a typo, so say where it is."""
    given = [str(key) for key in grid]
    for parameter in game.declared:
        name = parameter.name
        if parameter.first_use and not words.match(name, given):
            is_product = len(name) > 1 and all(letter in given for letter in name)
            guess = (
                f"Did you mean {'*'.join(name)}?" if is_product else "Correct it if it is a typo."
            )
            raise InputError(
                f"{parameter.first_use}: {words.quote(name)} is no number, and [grid] gives it "
                f"no value. {guess} For a parameter, add {name} = 1 or {name} = {_RANGE} there."
            )


def parameter_value(game: Game, name: str, typed: object, where: str) -> Fraction:
    """Read a value of one of the game's parameters, which must be within its bounds."""
    return game.parameter(name).check(numbers.read_number(typed, where), where)


def read_point(table: Section, axes: Sequence[Axis]) -> tuple[Fraction, ...]:
    """Read a point of the box, such as { d = 0.35, q = 0.2 }."""
    table = table.with_checked_keys([axis.name for axis in axes], "swept parameter")
    return tuple(
        read_axis_value(axis, table.required(axis.name, "0.5"), table.where(axis.name))
        for axis in axes
    )


def read_axis_value(axis: Axis, typed: object, where: str) -> Fraction:
    """Read a value that is strictly between the ends of an axis, or is listed on it."""
    value = numbers.read_number(typed, where)
    if axis.low < value < axis.high or value in axis.listed:
        if axis.is_whole:
            numbers.read_integer(value, int(axis.low), int(axis.high), where)
        return value
    raise InputError(
        f"{where}: {numbers.format_number(value)} is not inside the grid. Give a value between "
        f"{numbers.format_number(axis.low)} and {numbers.format_number(axis.high)}.",
    )


def _is_swept(typed: object) -> bool:
    return isinstance(typed, Mapping | list | tuple | range) or getattr(typed, "ndim", 0) > 0


def _read_axis(grid: Section, name: str, game: Game, variable: GridVariable | None) -> Axis:
    """Read the list or the range of a variable or, if that is None, of a parameter of the game."""

    def read_parameter(typed: object, where: str) -> Fraction:
        return parameter_value(game, name, typed, where)

    read_listed = variable.read if variable else read_parameter
    if not isinstance(grid.values[name], Mapping):
        return _listed_axis(grid, name, read_listed)
    entry = grid.section(name).with_checked_keys(("min", "max", "from", "to", "points", "scale"))
    if "from" in entry or "to" in entry:
        return _axis_with_ends(
            entry, name, read_listed, whole=bool(variable and not variable.bounds)
        )
    if variable and not variable.bounds:
        raise entry.error(
            None, f"takes no range with min and max. List its values, as in {name} = [10, 50, 100]."
        )
    read_end = numbers.read_number if variable else read_parameter
    low = read_end(entry.required("min", "0"), entry.where("min"))
    high = read_end(entry.required("max", "1"), entry.where("max"))
    _check_order(entry, low, high, "Make min less than max.")
    if variable and variable.bounds and not variable.bounds[0] <= low < high <= variable.bounds[1]:
        least, most = map(numbers.format_number, variable.bounds)
        raise entry.error(
            None, f"{_span(low, high)} is too wide. Keep {name} from {least} to {most}."
        )
    is_log = _is_log(entry)
    most_points = MAX_UNEVEN_POINTS if is_log else MAX_AXIS_POINTS
    points = numbers.read_integer(
        entry.required("points", "256"), 1, most_points, entry.where("points")
    )
    if not is_log:
        return Axis(name, low, high, points)
    _check_log_range(entry, "min", low, high, points)
    return Axis(name, low, high, points, "log")


def _axis_with_ends(
    entry: Section, name: str, read: Callable[[object, str], Fraction], whole: bool
) -> Axis:
    """Read { from, to, points }, which lists evenly spaced values with both ends among them.

    If they must be `whole`, they are rounded.
    """
    if mixed := {"min", "max"} & set(entry):
        raise entry.error(
            min(mixed),
            "does not go with from and to. Give those to include both ends, or min and max for "
            "the centres of cells.",
        )
    low = read(entry.required("from", "0"), entry.where("from"))
    high = read(entry.required("to", "1"), entry.where("to"))
    _check_order(entry, low, high, "Make from less than to.")
    points = numbers.read_integer(
        entry.required("points", "51"), 2, MAX_UNEVEN_POINTS, entry.where("points")
    )
    if _is_log(entry):
        _check_log_range(entry, "from", low, high, points)
        between = geometric_points(low, high, points - 1)
    else:
        between = [low + (high - low) * n / (points - 1) for n in range(1, points - 1)]
    where = f"{entry.where()}, one of its {points:,} points"
    values = [low, *(read(str(round(x) if whole else x), where) for x in between), high]
    if len(set(values)) < points:
        raise entry.error("points", "are too many for distinct whole numbers. Give fewer.")
    return Axis.of_values(name, values)


def _span(low: Fraction, high: Fraction) -> str:
    return f"the range from {numbers.format_number(low)} to {numbers.format_number(high)}"


def _check_order(entry: Section, low: Fraction, high: Fraction, remedy: str) -> None:
    if low >= high:
        fault = "empty" if low == high else "reversed"
        raise entry.error(None, f"{_span(low, high)} is {fault}. {remedy}")


def _is_log(entry: Section) -> bool:
    scale = entry.values.get("scale", "linear")
    return words.choose(scale, ("linear", "log"), "scale", entry.where("scale")) == "log"


def _check_log_range(entry: Section, key: str, low: Fraction, high: Fraction, points: int) -> None:
    if low <= 0:
        raise entry.error(key, f"a log axis cannot reach or pass zero. Give a positive {key}.")
    if high - low < low * points * Fraction(10) ** (2 - LOG_DIGITS):
        raise entry.error(
            None,
            f"{_span(low, high)} is too narrow for log points of {LOG_DIGITS} digits. Remove the "
            "scale.",
        )


def _listed_axis(grid: Section, name: str, read: Callable[[object, str], Fraction]) -> Axis:
    listed = grid.as_list(name)
    if not 0 < len(listed) <= MAX_UNEVEN_POINTS:
        raise grid.error(name, f"lists {len(listed):,} values; give 1 to {MAX_UNEVEN_POINTS:,}.")
    values = [read(typed, grid.where(name)) for typed in listed]
    for before, after in pairwise(values):
        if before >= after:
            raise grid.error(
                name,
                f"{numbers.format_number(after)} comes after {numbers.format_number(before)}. List "
                f"the values in increasing order, each once, or give a range such as {_RANGE}.",
            )
    return Axis.of_values(name, values)
