"""The keys `strategies`, `class` and `informed`, which say who plays."""

from dataclasses import replace

from sweep.config import near_misses
from sweep.config.lists import MAX_LISTED, read_list
from sweep.config.names import Players, check_names, name_in_class
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model import checks
from sweep.model.game.actions import is_word
from sweep.model.game.game import MAX_REPEATED_ACTIONS
from sweep.model.game.table import ParameterBinding
from sweep.model.memory import Memory
from sweep.model.rules import Rules
from sweep.model.strategies.entries import EntryReader
from sweep.model.strategies.forms import StrategyReader
from sweep.model.strategies.history import (
    ONE_SHOT,
    HistoryMemory,
    find_class_name,
    read_class_name,
)
from sweep.model.strategies.sets import StrategyClass


def read_players(
    config: Section, rules: Rules, binding: ParameterBinding, are_sampled: bool = False
) -> Players:
    """Read a whole class of strategies, or a list. Chances may use the parameters of `binding`.

    If the job only draws samples of them, a class may be too large to list.
    """
    if "strategies" not in config:
        raise config.error(
            "strategies",
            'is missing. Add it above the first [table]: strategies = "one-shot" if the game is '
            'played once, or a class such as "reactive" or "memory-one" if it is repeated.',
        )
    game, typed, where = rules.game, config.values["strategies"], config.where("strategies")
    is_list = isinstance(typed, list | tuple) or getattr(typed, "ndim", 0) > 0
    if is_list:
        near_misses.refuse_actions_without_class(config, game, MAX_LISTED)
    else:
        near_misses.refuse_names_as_one_text(config, game)
    stated_class = read_class_name(config.values.get("class", "memory-one"), config.where("class"))
    class_name = stated_class if is_list else read_class_name(typed, where)
    if "class" in config and stated_class != class_name:
        raise config.error("class", "goes with a list of strategies. Remove it, or list some.")
    informed = config.flag("informed", default=True) or not game.environments
    memory = HistoryMemory(replace(rules, informed=informed), class_name)
    _check_actions(config, memory)
    memory.check(where)
    if not is_list and not are_sampled:
        StrategyClass(memory).check_listable(
            where,
            "Choose a class with less memory, or list some strategies. A larger class can only "
            "supply the mutants of a simulation, with steps under [population].",
        )

    names = config.section("names").with_checked_keys()
    check_names(names, memory)
    reader = StrategyReader(memory, EntryReader(game, binding), is_list and "class" not in config)
    players = (read_list if is_list else name_in_class)(config, reader, names)
    for each in players.strategies.memories:
        _check_actions(config, each)
    checks.check_pairs(players.strategies, players.name_of, where)
    return players


def says_one_shot(config: Section) -> bool:
    """Whether a config asks for a one-shot game, with which play has no errors by default."""
    return any(
        find_class_name(config.values.get(key)) == ONE_SHOT for key in ("strategies", "class")
    )


def _check_actions(config: Section, memory: Memory) -> None:
    """Refuse actions that are too many for a repeated game, or that its spelling cannot hold."""
    game, actions = memory.game, memory.game.actions
    if not memory.remembers and not game.environments:
        return
    if memory.remembers and says_one_shot(config):
        raise config.error(
            "strategies",
            "one-shot strategies see too little to play one that remembers. For a repeated game, "
            "remove the key class.",
        )
    if game.is_large:
        raise config.error(
            "strategies",
            f"the game {game.name!r} has {len(actions):,} actions; in a repeated game the limit is "
            f'{MAX_REPEATED_ACTIONS}. Give strategies = "one-shot" or, with a list, '
            'class = "one-shot".',
        )
    if spaced := [action for action in actions if not is_word(action)]:
        raise config.error(
            "game",
            f"the action {words.quote(spaced[0])} holds a space or a comma, which separate a "
            "strategy's actions in a repeated game. Use - or _ instead, or give strategies = "
            '"one-shot".',
        )
    uses_bar_or_dash = memory.rules.start_matters or game.environments
    if uses_bar_or_dash and any(action == "-" or "|" in action for action in actions):
        raise config.error(
            "game",
            "with openings or environments, | and - have a meaning in strategies. Rename the "
            "action.",
        )
