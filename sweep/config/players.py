"""The keys `strategies`, `class` and `informed`, and the table [names]."""

from collections.abc import Mapping
from typing import NamedTuple

from sweep.config import near_misses
from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game.actions import is_word
from sweep.model.game.game import MAX_REPEATED_ACTIONS, Game
from sweep.model.game.table import CoefficientTable
from sweep.model.strategies import spelling
from sweep.model.strategies.sets import (
    BY_INDEX,
    MAX_LISTED,
    Strategies,
    StrategyClass,
    StrategyList,
    read_strategy,
)
from sweep.model.strategies.spelling import Entries, MissingOpening
from sweep.model.strategies.standard import STANDARD_STRATEGIES
from sweep.model.strategies.state_space import (
    ONE_SHOT,
    StateSpace,
    find_class_name,
    possible_environments,
    read_class_name,
)


class Players(NamedTuple):
    """The strategies that play, and their names."""

    strategies: Strategies
    names: dict[str, int]
    not_playing: dict[str, Entries]
    """The strategies that [names] defines although they are not among those that play."""


def read_players(
    config: Section, game: Game, transitions: CoefficientTable, discounted: bool
) -> Players:
    """Read a whole class of strategies, or a list of them."""
    if "strategies" not in config:
        raise config.error(
            "strategies",
            'is missing. Add it above the first [table]: strategies = "one-shot" if the game is '
            'played once, or a class such as "reactive" or "memory-one" if it is repeated.',
        )
    typed, where = config.values["strategies"], config.where("strategies")
    is_list = isinstance(typed, list | tuple) or getattr(typed, "ndim", 0) > 0
    if is_list:
        near_misses.refuse_actions_without_class(config, game)
    else:
        near_misses.refuse_names_as_one_text(config, game)
    stated_class = read_class_name(config.values.get("class", "memory-one"), config.where("class"))
    class_name = stated_class if is_list else read_class_name(typed, where)
    if "class" in config and stated_class != class_name:
        raise config.error("class", "goes with a list of strategies. Remove it, or list some.")
    informed = config.flag("informed", default=True) or not game.environments
    next_environments = possible_environments(game, transitions)
    space = StateSpace(game, class_name, next_environments, discounted, informed)
    _check_actions(config, space)
    names = config.section("names").with_checked_keys()
    if is_list:
        space.check(where)
        return _read_list(config, space, names)
    return _name_in_class(config, StrategyClass.checked(space, where), names)


def says_one_shot(config: Section) -> bool:
    """Whether a config asks for a one-shot game, with which play has no errors by default."""
    return any(
        find_class_name(config.values.get(key)) == ONE_SHOT for key in ("strategies", "class")
    )


def _check_actions(config: Section, space: StateSpace) -> None:
    """Refuse actions that are too many for a repeated game, or that its spelling cannot hold."""
    game, actions = space.game, space.game.actions
    if space.is_matrix_game:
        return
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
    uses_bar_or_dash = space.has_opening or game.environments
    if uses_bar_or_dash and any(action == "-" or "|" in action for action in actions):
        raise config.error(
            "game",
            "with delta or environments, | and - have a meaning in strategies. Rename the action.",
        )


def _name_in_class(config: Section, strategies: StrategyClass, names: Section) -> Players:
    _check_names(names, strategies.state_space)
    index_of, not_playing = {}, {}
    for name, typed in names.values.items():
        if entries := _read_if_probabilistic(typed, strategies.state_space):
            not_playing[name] = entries
            continue
        try:
            index_of[name] = strategies.find(typed, {}, names.where(name))
        except MissingOpening as fault:
            removals = " ".join(
                f"--set {key}=null" for key in ("names", "regions") if key in config
            )
            raise InputError(f"{fault} Or do without the names: {removals}.") from None
    _check_one_name_each(names, index_of)
    return Players(strategies, index_of, not_playing)


def _read_if_probabilistic(typed: object, space: StateSpace) -> Entries | None:
    """Return a strategy that is not pure. It cannot play in a class, so it may lack its opening."""
    try:
        entries = read_strategy(typed, space, [], "")
    except MissingOpening as fault:
        entries = fault.then
    except InputError:  # it is an index, or has a fault that `find` will name
        return None
    return None if spelling.is_pure(entries) else entries


def _check_names(names: Section, space: StateSpace) -> None:
    """Refuse a name that could be taken for a strategy's actions or index."""
    has_bar_or_dash = space.has_opening or None in space.written_entries.values()
    for name in names:
        parts = spelling.split(name)
        if has_bar_or_dash:
            parts = [part for part in parts if part not in ("|", "-")]
        if BY_INDEX.fullmatch(name) or spelling.plain_actions(" ".join(parts), space) is not None:
            raise names.error(
                name, "this name reads as a strategy's actions or index. Choose another."
            )


def _check_one_name_each(names: Section, index_of: Mapping[str, int]) -> None:
    name_of: dict[int, str] = {}
    for name, strategy in index_of.items():
        if strategy in name_of:
            raise names.error(
                name, f"this strategy is already named {name_of[strategy]!r}. Keep one."
            )
        name_of[strategy] = name


def _read_list(config: Section, space: StateSpace, names: Section) -> Players:
    """Read a list whose items are entries, standard names, or names from [names], which win."""
    listed, where = config.as_list("strategies"), config.where("strategies")
    if not 2 <= len(listed) <= MAX_LISTED:
        raise config.error(
            "strategies",
            f"lists {len(listed):,}; give 2 to {MAX_LISTED:,} strategies, or the name of a class.",
        )
    _check_names(names, space)
    defined = {
        name: read_strategy(names.values[name], space, [], names.where(name)) for name in names
    }

    position_of: dict[Entries, int] = {}
    standard: dict[str, int] = {}
    for position, typed in enumerate(listed):
        text = spelling.as_text(typed, where) or ""
        may_be_name = spelling.plain_actions(text, space) is None
        if may_be_name and (name := words.match(text, defined)):
            entries = defined[name]
        else:
            entries = read_strategy(typed, space, list(defined), f"{where}, number {position + 1}")
            if may_be_name and (name := words.match(text, STANDARD_STRATEGIES)):
                standard[name] = position
        if entries in position_of:
            first = position_of[entries]
            raise config.error(
                "strategies",
                f"{words.quote(typed)} (number {position + 1}) is a duplicate: it is the same "
                f"strategy as {words.quote(listed[first])} (number {first + 1}). Remove one.",
            )
        position_of[entries] = position

    playing = {name: position_of[each] for name, each in defined.items() if each in position_of}
    _check_one_name_each(names, playing)
    name_of = {position: name for name, position in (standard | playing).items()}
    return Players(
        strategies=StrategyList(space, tuple(position_of)),
        names={name_of[position]: position for position in sorted(name_of)},
        not_playing={name: each for name, each in defined.items() if name not in playing},
    )
