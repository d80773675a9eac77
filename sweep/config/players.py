"""The keys `strategies` and `class`, and the table [names]."""

from collections.abc import Mapping
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.table import Table
from sweep.model.strategies import entries
from sweep.model.strategies.entries import NoOpening, Rule
from sweep.model.strategies.layout import Layout, class_name, possible_moves
from sweep.model.strategies.sets import (
    BY_INDEX,
    MAX_LISTED,
    Strategies,
    StrategyClass,
    StrategyList,
    read_rule,
)


class Players(NamedTuple):
    strategies: Strategies
    names: dict[str, int]
    left_out: dict[str, Rule]
    """What [names] defines although it is not among the strategies."""


def read_players(file: Section, game: Game, transitions: Table, discounted: bool) -> Players:
    chosen, where = file.required("strategies", '"reactive"'), file.where("strategies")
    is_list = isinstance(chosen, list | tuple) or getattr(chosen, "ndim", 0) > 0
    name = class_name(file.values.get("class", "memory-one"), file.where("class"))
    if not is_list:
        stated, name = name, class_name(chosen, where)
        if "class" in file and stated != name:
            raise file.error("class", "goes with a list of strategies. Remove it, or list some.")
    informed = file.flag("informed", default=True) or not game.environments
    layout = Layout(game, name, possible_moves(game, transitions), discounted, informed)
    if (layout.opens or game.environments) and any(a == "-" or "|" in a for a in game.actions):
        raise file.error(
            "game",
            "with delta or environments, | and - have a meaning in strategies. Rename the action.",
        )
    table = file.section("names").keyed()
    if is_list:
        layout.check(where)
        return _listed(file, layout, table)
    return _whole_class(file, StrategyClass.checked(layout, where), table)


def _whole_class(file: Section, strategies: StrategyClass, table: Section) -> Players:
    _check_names(table, strategies.layout)
    found, left_out = {}, {}
    for name, typed in table.values.items():
        if rule := _probabilistic(typed, strategies.layout):
            left_out[name] = rule
            continue
        try:
            found[name] = strategies.find(typed, {}, table.where(name))
        except NoOpening as fault:
            removals = " ".join(f"--set {key}=null" for key in ("names", "regions") if key in file)
            raise InputError(f"{fault} Or do without the names: {removals}.") from None
    return Players(strategies, _distinct(table, found), left_out)


def _probabilistic(typed: object, layout: Layout) -> Rule | None:
    """The strategy, if it is in no class. No opening would change that, so it needs none."""
    try:
        rule = read_rule(typed, layout, [], "")
    except NoOpening as fault:
        rule = fault.then
    except InputError:  # an index, or a fault that `find` names
        return None
    return None if entries.is_pure(rule) else rule


def _check_names(table: Section, layout: Layout) -> None:
    for name in table:
        if (
            entries.plain_actions(name, layout) is not None
            or BY_INDEX.fullmatch(name)
            or ((layout.opens or None in layout.slots.values()) and _is_spelling(name, layout))
        ):
            raise table.error(
                name, "this name reads as a strategy's actions or index. Choose another."
            )


def _is_spelling(name: str, layout: Layout) -> bool:
    marks = [word for word in entries.split(name) if word in ("|", "-")]
    rest = " ".join(word for word in entries.split(name) if word not in marks)
    return entries.plain_actions(rest, layout) is not None


def _distinct(table: Section, found: Mapping[str, int]) -> dict[str, int]:
    named: dict[int, str] = {}
    for name, strategy in found.items():
        if named.setdefault(strategy, name) != name:
            raise table.error(
                name, f"this strategy is already named {named[strategy]!r}. Keep one."
            )
    return dict(found)


def _listed(file: Section, layout: Layout, table: Section) -> Players:
    listed, where = file.items("strategies"), file.where("strategies")
    if not 2 <= len(listed) <= MAX_LISTED:
        raise file.error(
            "strategies",
            f"lists {len(listed):,}; give 2 to {MAX_LISTED:,} strategies, or the name of a class.",
        )
    _check_names(table, layout)
    defined = {name: read_rule(table.values[name], layout, [], table.where(name)) for name in table}
    places: dict[Rule, int] = {}
    standard = {}
    for n, typed in enumerate(listed):
        text = entries.as_text(typed, where) or ""
        is_plain = entries.plain_actions(text, layout) is not None
        if not is_plain and (name := words.match(text, defined)):
            rule = defined[name]
        else:
            rule = read_rule(typed, layout, list(defined), f"{where}, number {n + 1}")
            if not is_plain and (name := words.match(text, entries.STANDARD)):
                standard[name] = n
        if places.setdefault(rule, n) != n:
            raise file.error(
                "strategies",
                f"{words.quoted(typed)} (number {n + 1}) is a duplicate: it is the same strategy "
                f"as {words.quoted(listed[places[rule]])} (number {places[rule] + 1}). Remove one.",
            )
    left_out = {name: rule for name, rule in defined.items() if rule not in places}
    own = _distinct(table, {name: places[rule] for name, rule in defined.items() if rule in places})
    names = {n: name for name, n in (standard | own).items()}
    strategies = StrategyList(layout, tuple(places))
    return Players(strategies, {names[n]: n for n in sorted(names)}, left_out)
