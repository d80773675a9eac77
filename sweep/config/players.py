"""The keys `strategies` and `class`, and the table [names]."""

from collections.abc import Mapping
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game.game import Game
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
from sweep.model.strategies.spelling import Entries, NoOpening
from sweep.model.strategies.state_space import StateSpace, possible_moves, read_class_name


class Players(NamedTuple):
    strategies: Strategies
    names: dict[str, int]
    left_out: dict[str, Entries]
    """What [names] defines although it is not among the strategies."""


def read_players(
    file: Section, game: Game, transitions: CoefficientTable, discounted: bool
) -> Players:
    chosen, where = file.required("strategies", '"reactive"'), file.where("strategies")
    is_list = isinstance(chosen, list | tuple) or getattr(chosen, "ndim", 0) > 0
    name = read_class_name(file.values.get("class", "memory-one"), file.where("class"))
    if not is_list:
        stated, name = name, read_class_name(chosen, where)
        if "class" in file and stated != name:
            raise file.error("class", "goes with a list of strategies. Remove it, or list some.")
    informed = file.flag("informed", default=True) or not game.environments
    state_space = StateSpace(game, name, possible_moves(game, transitions), discounted, informed)
    if (state_space.has_opening or game.environments) and any(
        a == "-" or "|" in a for a in game.actions
    ):
        raise file.error(
            "game",
            "with delta or environments, | and - have a meaning in strategies. Rename the action.",
        )
    table = file.section("names").with_checked_keys()
    if is_list:
        state_space.check(where)
        return _listed(file, state_space, table)
    return _whole_class(file, StrategyClass.checked(state_space, where), table)


def _whole_class(file: Section, strategies: StrategyClass, table: Section) -> Players:
    _check_names(table, strategies.state_space)
    found, left_out = {}, {}
    for name, typed in table.values.items():
        if rule := _probabilistic(typed, strategies.state_space):
            left_out[name] = rule
            continue
        try:
            found[name] = strategies.find(typed, {}, table.where(name))
        except NoOpening as fault:
            removals = " ".join(f"--set {key}=null" for key in ("names", "regions") if key in file)
            raise InputError(f"{fault} Or do without the names: {removals}.") from None
    return Players(strategies, _distinct(table, found), left_out)


def _probabilistic(typed: object, state_space: StateSpace) -> Entries | None:
    """The strategy, if it is in no class. No opening would change that, so it needs none."""
    try:
        rule = read_strategy(typed, state_space, [], "")
    except NoOpening as fault:
        rule = fault.then
    except InputError:  # an index, or a fault that `find` names
        return None
    return None if spelling.is_pure(rule) else rule


def _check_names(table: Section, state_space: StateSpace) -> None:
    for name in table:
        if (
            spelling.plain_actions(name, state_space) is not None
            or BY_INDEX.fullmatch(name)
            or (
                (state_space.has_opening or None in state_space.written_entries.values())
                and _is_spelling(name, state_space)
            )
        ):
            raise table.error(
                name, "this name reads as a strategy's actions or index. Choose another."
            )


def _is_spelling(name: str, state_space: StateSpace) -> bool:
    marks = [word for word in spelling.split(name) if word in ("|", "-")]
    rest = " ".join(word for word in spelling.split(name) if word not in marks)
    return spelling.plain_actions(rest, state_space) is not None


def _distinct(table: Section, found: Mapping[str, int]) -> dict[str, int]:
    named: dict[int, str] = {}
    for name, strategy in found.items():
        if named.setdefault(strategy, name) != name:
            raise table.error(
                name, f"this strategy is already named {named[strategy]!r}. Keep one."
            )
    return dict(found)


def _listed(file: Section, state_space: StateSpace, table: Section) -> Players:
    listed, where = file.as_list("strategies"), file.where("strategies")
    if not 2 <= len(listed) <= MAX_LISTED:
        raise file.error(
            "strategies",
            f"lists {len(listed):,}; give 2 to {MAX_LISTED:,} strategies, or the name of a class.",
        )
    _check_names(table, state_space)
    defined = {
        name: read_strategy(table.values[name], state_space, [], table.where(name))
        for name in table
    }
    places: dict[Entries, int] = {}
    standard = {}
    for n, typed in enumerate(listed):
        text = spelling.as_text(typed, where) or ""
        is_plain = spelling.plain_actions(text, state_space) is not None
        if not is_plain and (name := words.match(text, defined)):
            rule = defined[name]
        else:
            rule = read_strategy(typed, state_space, list(defined), f"{where}, number {n + 1}")
            if not is_plain and (name := words.match(text, spelling.STANDARD_STRATEGIES)):
                standard[name] = n
        if places.setdefault(rule, n) != n:
            raise file.error(
                "strategies",
                f"{words.quote(typed)} (number {n + 1}) is a duplicate: it is the same strategy "
                f"as {words.quote(listed[places[rule]])} (number {places[rule] + 1}). Remove one.",
            )
    left_out = {name: rule for name, rule in defined.items() if rule not in places}
    own = _distinct(table, {name: places[rule] for name, rule in defined.items() if rule in places})
    names = {n: name for name, n in (standard | own).items()}
    strategies = StrategyList(state_space, tuple(places))
    return Players(strategies, {names[n]: n for n in sorted(names)}, left_out)
