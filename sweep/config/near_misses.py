"""Configs that are nearly right, for which the plain error would not lead to the remedy."""

import functools
import re
from collections.abc import Mapping, Sequence

from sweep.config.job import GridVariable
from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.inputs.matrix import is_matrix
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.strategies.history import find_class_name
from sweep.model.strategies.standard import STANDARD_NAMES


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
    """Refuse an axis that stands for a setting, as w does in delta = "w"."""
    axes = [key for key in config.section("grid") if not words.match(str(key), game.parameters)]
    for name, variable in variables.items():
        *tables, key = variable.key.split(".")
        typed = functools.reduce(Section.section, tables, config).values.get(key)
        if isinstance(typed, str) and typed in axes and not (typed != name and typed in variables):
            raise InputError(
                f"{config.where(*tables, key)}: to sweep it, remove this key, and call the axis "
                f"{name} under [grid]."
            )


def refuse_names_as_one_text(config: Section, game: Game) -> None:
    """Refuse "ALLC, ALLD", which is neither a class nor a list."""
    typed = config.values["strategies"]
    if not isinstance(typed, str) or find_class_name(typed):
        return
    listed = [name.strip(" '\"") for name in re.split("[,;]", typed.strip("[] "))]
    known = [*STANDARD_NAMES, *game.actions, *map(str, config.section("names"))]
    if len(listed) == 1:
        listed = typed.split()
    if "," in typed or any(words.match(name, known) for name in listed):
        example = ", ".join(
            f'"{name[:40]}"'
            for name in [*filter(None, listed), "ALLD"][: max(2, min(len(listed), 8))]
        )
        raise config.error(
            "strategies",
            f"{words.quote(typed)} is no class. List two or more strategies in square brackets, "
            f"each in quotes, as in strategies = [{example}].",
        )


def refuse_actions_without_class(config: Section, game: Game, most: int) -> None:
    """Refuse a list of single actions, which the default class would take for too few entries."""
    listed = config.as_list("strategies")[:most]
    defined = [*map(str, config.section("names"))]
    actions = [
        words.match(each, game.actions) if isinstance(each, str) else None for each in listed
    ]
    if "class" in config or not listed or not all(actions):
        return
    names = [*defined, *STANDARD_NAMES] if len(game.actions) == 2 else defined
    remedy = 'Add class = "one-shot" if the game is played once.'
    if not all(words.match(str(each), names) for each in listed):
        raise config.error(
            "strategies",
            f"these are single actions. {remedy} For a repeated game, list strategies with an "
            "action for each thing that they have seen.",
        )
    warnings.warn(
        f"{config.where('strategies')}: these are read as memory-one strategies of a repeated "
        f"game, although its actions have the same names. {remedy}"
    )
