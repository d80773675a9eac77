"""Parameters that only strategies use, such as a generosity g, and what chances may refer to."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from sweep.inputs import words
from sweep.inputs.files import MAX_NESTING
from sweep.inputs.section import Section
from sweep.model import graph
from sweep.model.game.expression import NAME
from sweep.model.game.game import Game
from sweep.model.game.parameters import check_name
from sweep.model.game.table import ParameterBinding
from sweep.model.play import SpecialValue
from sweep.model.strategies.strategy import Formulas


def with_strategy_parameters(
    game: Game, config: Section, values: Section, reserved: Collection[str] = ()
) -> Game:
    """Add to a game's parameters the other keys of `values` that the strategies mention.

    A key also counts if one that counts is tied to it. `reserved` keys have another meaning.
    """
    game = game.with_strategy_parameters([])
    taken = [*game.parameters, *reserved]
    free = [key for key in values if isinstance(key, str) and not words.match(key, taken)]
    if not free:
        return game
    typed = _words_among([config.values.get("strategies"), config.values.get("names")])
    mentioned = graph.reachable(
        typed & set(free), lambda key: _words_among(values.values[key]) & set(free)
    )
    names = [key for key in free if key in mentioned]
    for name in names:
        check_name(name, values.where(name))
    return game.with_strategy_parameters(names)


def binding_of_chances(
    binding: ParameterBinding, delta: Fraction | SpecialValue
) -> ParameterBinding:
    """Return what a strategy's chances may use: the parameters, and delta."""
    if "delta" in binding.parameters:
        return binding
    fixed = {"delta": delta} if isinstance(delta, Fraction) else {}
    parameters = (*binding.parameters, "delta")
    return replace(binding, parameters=parameters, fixed={**binding.fixed, **fixed})


def parameters_used(formulas: Iterable[Formulas], binding: ParameterBinding) -> set[str]:
    """Return the parameters that some chances depend on, directly or through tied ones."""

    def used_by_tie(name: str) -> list[str]:
        numbers = binding.tied[name].parameters_used if name in binding.tied else ()
        return [binding.parameters[n] for n in numbers]

    numbers = {n for entry in formulas for each in entry.expressions for n in each.parameters_used}
    return set(graph.reachable((binding.parameters[n] for n in numbers), used_by_tie))


def refuse_unused(game: Game, used: Collection[str], values: Section) -> None:
    """Refuse a parameter of the strategies that none of their chances depends on after all."""
    for parameter in game.declared:
        if parameter.of_strategies and parameter.name not in used:
            raise values.error(
                parameter.name,
                "is no parameter of the game, and no strategy's chance depends on it. An opening "
                "does not count in endless play with errors. Remove this key.",
            )


def _words_among(typed: object, depth: int = 0) -> set[str]:
    """Return the words in all texts within some lists and tables."""
    if isinstance(typed, str) or words.is_symbolic(typed):
        return set(re.findall(NAME, str(typed)))
    if depth > MAX_NESTING or not isinstance(typed, Mapping | list | tuple):
        return set()
    parts = typed.values() if isinstance(typed, Mapping) else typed
    return {name for part in parts for name in _words_among(part, depth + 1)}
