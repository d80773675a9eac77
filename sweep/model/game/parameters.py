"""A game's parameters: those that it declares, or else the names that its expressions use."""

import itertools
import re
from collections.abc import Iterable
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import numbers, words
from sweep.inputs.section import Section
from sweep.model.game import expression
from sweep.model.game.game import Parameter
from sweep.model.game.reserved import RESERVED_NAMES

MAX_PARAMETERS = 64

# Without a declaration, these are taken for what they usually are, and not for parameters.
_FUNCTIONS = re.compile("abs|cos|exp|ln|log(2|10)?|max|min|pow|sign|sin|sqrt|tanh?", re.IGNORECASE)
_MISSING_VALUES = re.compile("[-+<#]?(inf|infinity|n/?a|nan|none|null)>?", re.IGNORECASE)


def read_declared(game: Section) -> tuple[Parameter, ...]:
    """Read the table [parameters]."""
    if isinstance(game.values["parameters"], list | tuple):
        raise game.error(
            "parameters", "is a list. Remove it, or give a table, as in { b = {}, c = {} }."
        )
    table = game.section("parameters").with_checked_keys()
    _check_count(len(table.values), table.where())
    return tuple(_read_parameter(table, name) for name in table)


def _read_parameter(table: Section, name: str) -> Parameter:
    check_name(name, table.where(name))
    if numbers.looks_like_number(typed := words.quote(table.values[name]).strip("'")):
        raise table.error(
            name, f"is a number. Give it under [grid], or write {name} = {{ default = {typed} }}."
        )
    entry = table.section(name).with_checked_keys(("label", "min", "max", "default"))
    low, high, default = entry.number("min"), entry.number("max"), entry.number("default")
    if low is not None and high is not None and low >= high:
        raise entry.error("min", "must be less than max.")
    parameter = Parameter(name, entry.text("label", default=name), low, high, default)
    if default is not None:
        parameter.check(default, entry.where("default"))
    return parameter


def infer(formulas: Iterable[tuple[str, str]]) -> tuple[Parameter, ...]:
    """Return a parameter for each name in these texts, which come with their places."""
    found: dict[str, Parameter] = {}
    for text, where in formulas:
        if _MISSING_VALUES.fullmatch(text.strip()):
            raise InputError(f"{where}: {words.quote(text)} is no payoff. Give a finite number.")
        for name, following in itertools.pairwise([*expression.tokens(text), ""]):
            is_function = _FUNCTIONS.fullmatch(name) and following == "("
            is_name = re.fullmatch(expression.NAME, name) and not re.search(expression.POWERS, name)
            if is_name and not is_function and name not in found:
                check_name(name, f"{where}: the parameter {words.quote(name)}")
                found[name] = Parameter(name, name, None, None, first_use=where)
                _check_count(len(found), f"{where}: parameters")
    return tuple(found.values())


def _check_count(count: int, where: str) -> None:
    if count > MAX_PARAMETERS:
        raise InputError(f"{where}: found {count:,}; the limit is {MAX_PARAMETERS}.")


def check_name(name: str, where: str) -> None:
    """Refuse a name that an expression cannot hold, or that results use for something else."""
    if not (re.fullmatch(expression.NAME, name) and name[0].isalpha()):
        raise InputError(f"{where}: a name is a letter followed by letters, digits or _.")
    words.read_line(name, where)
    if name == "epsilon":
        raise InputError(
            f"{where}: epsilon is the error rate of a job, and collides with its dataset. Rename "
            "the parameter, as in eps, here and under [grid]."
        )
    if name in RESERVED_NAMES:
        raise InputError(
            f"{where}: collides with a dataset or keyword of results. Rename it, as in {name}_1."
        )


def declaration(parameter: Parameter) -> dict[str, object]:
    """Return the table that declares a parameter."""
    values: dict[str, Fraction | None] = {
        "min": parameter.low,
        "max": parameter.high,
        "default": parameter.default,
    }
    given = {key: numbers.toml_value(value) for key, value in values.items() if value is not None}
    return {"label": parameter.label, **given}
