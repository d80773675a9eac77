"""Configs that are nearly right, for which "unknown key" would not lead to the remedy."""

import functools
import re
from collections.abc import Mapping, Sequence

from sweep.config.job import GridVariable
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import MAX_NESTING
from sweep.inputs.matrix import is_matrix
from sweep.inputs.section import Section
from sweep.model.game.expression import NAME
from sweep.model.game.game import Game


def check_placement(config: Section, keys: Sequence[str]) -> None:
    """Name the keys that are in the wrong table, which would otherwise pass for unknown."""
    has_matrix = is_matrix(config.values.get("payoffs"))
    if ("choices" in config or "actions" in config or has_matrix) and "game" not in config:
        raise config.error(
            None,
            'this is a game file. Name it in a config, as in game = "its path", or put the '
            "game's keys under [game], below the job's.",
        )
    for key in config.section("grid"):
        if key in config and key not in keys:
            raise config.error(key, f"a parameter goes under [grid]; with --set, write grid.{key}.")
    game = config.values.get("game")
    if isinstance(game, Mapping) and (misplaced := (set(game) & set(keys)) - {"payoffs"}):
        raise config.section("game").error(
            min(misplaced), "is a key of the job. Move it above [game]."
        )


def refuse_renamed_axes(config: Section, game: Game, variables: Mapping[str, GridVariable]) -> None:
    """Refuse an axis that stands for a setting, as w does in delta = "w", or for a chance."""
    axes = [key for key in config.section("grid") if not words.match(str(key), game.parameters)]
    for name, variable in variables.items():
        *tables, key = variable.key.split(".")
        typed = functools.reduce(Section.section, tables, config).values.get(key)
        if isinstance(typed, str) and typed in axes and not (typed != name and typed in variables):
            raise InputError(
                f"{config.where(*tables, key)}: to sweep it, remove this key, and call the axis "
                f"{name} under [grid]."
            )
    for axis in axes:
        strategies = [config.values.get("strategies"), config.values.get("names")]
        if not words.match(str(axis), variables) and axis in _names_among(strategies):
            raise config.section("grid").error(
                axis,
                "a strategy's chances must be numbers, and cannot be swept. Remove this key, and "
                "list a strategy for each value or run a job for each.",
            )


def _names_among(typed: object, depth: int = 0) -> set[str]:
    """Return the words in all texts within some lists and tables."""
    if isinstance(typed, str):
        return set(re.findall(NAME, typed))
    if depth > MAX_NESTING or not isinstance(typed, Mapping | list | tuple):
        return set()
    parts = typed.values() if isinstance(typed, Mapping) else typed
    return {name for part in parts for name in _names_among(part, depth + 1)}
