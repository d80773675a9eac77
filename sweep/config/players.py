"""The keys `strategies`, `class` and `informed`, and the table [names]."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from sweep.config import near_misses
from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.inputs.section import Section
from sweep.model import checks
from sweep.model.game.actions import is_word
from sweep.model.game.game import MAX_REPEATED_ACTIONS
from sweep.model.game.table import ParameterBinding
from sweep.model.memory import Memory
from sweep.model.rules import Rules
from sweep.model.strategies import spelling
from sweep.model.strategies.entries import EntryReader
from sweep.model.strategies.forms import StrategyReader
from sweep.model.strategies.history import (
    CLASS_NAMES,
    ONE_SHOT,
    HistoryMemory,
    find_class_name,
    read_class_name,
)
from sweep.model.strategies.sets import BY_INDEX, Strategies, StrategyClass, StrategyList
from sweep.model.strategies.spelling import MissingOpening
from sweep.model.strategies.standard import STANDARD_NAMES
from sweep.model.strategies.strategy import Formulas, Strategy

MAX_LISTED = 1000
MAX_IN_LIST_WITH_CLASSES = 8192
MAX_MEMORIES = 256
"""The limit on the distinct memories in a list. Each two of them have a product."""


class Players(NamedTuple):
    """The strategies that play, and their names."""

    strategies: Strategies
    names: dict[str, int]
    not_playing: dict[str, Strategy]
    """The strategies that [names] defines although they are not among those that play."""

    @property
    def formulas(self) -> list[Formulas]:
        """The entries whose chances are expressions, in any of these strategies."""
        named = (each for strategy in self.not_playing.values() for each in strategy.formulas)
        return [*self.strategies.formulas, *named]

    def name_of(self, strategy: int) -> str:
        """Return what a message calls a strategy."""
        names = (name for name, index in self.names.items() if index == strategy)
        return next(names, f"#{strategy}")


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
    _check_names(names, memory)
    reader = StrategyReader(memory, EntryReader(game, binding), is_list and "class" not in config)
    players = (_read_list if is_list else _name_in_class)(config, reader, names)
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


def _name_in_class(config: Section, reader: StrategyReader, names: Section) -> Players:
    strategies = StrategyClass(reader.memory)
    index_of, not_playing = {}, {}
    for name, typed in names.values.items():
        where = names.where(name)
        if isinstance(typed, str) and BY_INDEX.fullmatch(typed.strip()):
            index_of[name] = strategies.find(typed, {}, where)
            continue
        try:
            strategy = reader.read(typed, [], where)
        except MissingOpening as fault:
            if fault.then.is_pure:
                keys = [key for key in ("names", "regions") if key in config]
                removals = " ".join(f"--set {key}=null" for key in keys)
                raise InputError(f"{fault} Or do without the names: {removals}.") from None
            not_playing[name] = fault.then  # It cannot play in a class, so it needs no opening.
            continue
        if (index := strategies.position(strategy)) is None:
            not_playing[name] = strategy
        else:
            index_of[name] = index
    _check_one_name_each(names, index_of)
    return Players(strategies, index_of, not_playing)


def _check_names(names: Section, memory: HistoryMemory) -> None:
    """Refuse a name that could be taken for a strategy's actions or index."""
    has_bar_or_dash = memory.has_opening or None in memory.written_entries.values()
    for name in names:
        parts = spelling.split(name)
        if has_bar_or_dash:
            parts = [part for part in parts if part not in ("|", "-")]
        if BY_INDEX.fullmatch(name) or spelling.plain_actions(" ".join(parts), memory) is not None:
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


def _read_list(config: Section, reader: StrategyReader, names: Section) -> Players:
    """Read a list of strategies, standard names, classes, and names from [names], which win."""
    listed, where = config.as_list("strategies"), config.where("strategies")
    if not 2 <= len(listed) <= MAX_LISTED and not (len(listed) == 1 and find_class_name(listed[0])):
        raise config.error(
            "strategies",
            f"lists {len(listed):,}; give 2 to {MAX_LISTED:,} strategies, or the name of a class.",
        )
    defined = {name: reader.read(names.values[name], [], names.where(name)) for name in names}

    parts: list[Strategy | StrategyClass] = []
    standard: dict[str, int] = {}
    for number, typed in enumerate(listed):
        place, text = f"{where}, number {number + 1}", spelling.as_text(typed, where) or ""
        may_be_name = spelling.plain_actions(text, reader.memory) is None
        if may_be_name and (name := words.match(text, defined)):
            parts.append(defined[name])
        elif may_be_name and find_class_name(text):
            memory = replace(reader.memory, class_name=read_class_name(text, place))
            memory.check(place)
            parts.append(StrategyClass(memory))
        else:
            parts.append(reader.read(typed, [*defined, *CLASS_NAMES], place))
            if may_be_name and (name := words.match(text, STANDARD_NAMES)):
                standard[name] = number
    strategies = StrategyList(_usual_memory(reader, parts), tuple(parts))
    _check_size(config, strategies)
    _check_duplicates(config, listed, parts)

    positions = {name: strategies.position(each) for name, each in defined.items()}
    playing = {name: index for name, index in positions.items() if index is not None}
    _check_one_name_each(names, playing)
    name_of = {strategies.starts[number]: name for name, number in standard.items()}
    name_of |= {index: name for name, index in playing.items()}
    return Players(
        strategies=strategies,
        names={name_of[index]: index for index in sorted(name_of)},
        not_playing={name: each for name, each in defined.items() if name not in playing},
    )


def _usual_memory(reader: StrategyReader, parts: list[Strategy | StrategyClass]) -> HistoryMemory:
    """Return the memory of the job's class: the one named, or else one that they all share."""
    memory, *others = dict.fromkeys(part.memory for part in parts)
    is_class = isinstance(memory, HistoryMemory) and memory.before is None
    if reader.length_picks_class and is_class and not others:
        assert isinstance(memory, HistoryMemory)
        return memory
    return reader.memory


def _check_size(config: Section, strategies: StrategyList) -> None:
    if strategies.size > MAX_IN_LIST_WITH_CLASSES:
        count = f"{strategies.size:,}" if strategies.size < 2**64 else "over 1e19"
        raise config.error(
            "strategies",
            f"with its classes, the list has {count} strategies; the limit is "
            f"{MAX_IN_LIST_WITH_CLASSES:,}. List a smaller class, or give one class on its own.",
        )
    if len(strategies.memories) > MAX_MEMORIES:
        raise config.error(
            "strategies",
            f"lists {len(strategies.memories):,} different machines and classes; the limit is "
            f"{MAX_MEMORIES}. Machines that differ only in what they play count as one.",
        )


def _check_duplicates(
    config: Section, listed: list[object], parts: list[Strategy | StrategyClass]
) -> None:
    """Refuse a strategy that is listed twice, and warn of one that a class has in another form."""

    def item(number: int) -> str:
        return f"{words.quote(listed[number])} (number {number + 1})"

    classes = {n: part for n, part in enumerate(parts) if isinstance(part, StrategyClass)}
    first_of: dict[Strategy | StrategyClass, int] = {}
    for number, part in enumerate(parts):
        if (first := first_of.setdefault(part, number)) != number:
            reason = ""
            if part.memory.remembers and not part.memory.rules.start_matters:
                reason = " Openings make no difference in endless play with errors."
            raise config.error(
                "strategies",
                f"{item(number)} is a duplicate: it is the same strategy as {item(first)}. Remove "
                f"one.{reason}",
            )
        if number in classes and number != min(classes):
            warnings.warn(
                f"{config.where('strategies')}: {item(number)} and {item(min(classes))} both hold "
                "the unconditional strategies, and perhaps more. Each of those counts twice, and "
                "is no ESS."
            )
        for n, whole in classes.items():
            if isinstance(part, Strategy) and whole.position(part) is not None:
                remedy = "Remove it. To give that member a name, define it under [names]."
                if part.memory == whole.memory:
                    raise config.error(
                        "strategies", f"{item(number)} is a duplicate: {item(n)} holds it. {remedy}"
                    )
                warnings.warn(
                    f"{config.where('strategies')}: {item(number)} always acts like a member of "
                    f"{item(n)}, so it counts twice, and neither is an ESS. {remedy}"
                )
