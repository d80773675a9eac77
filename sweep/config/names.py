"""The table [names], and the strategies of a job together with their names."""

from collections.abc import Mapping
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs.section import Section
from sweep.model.strategies import spelling
from sweep.model.strategies.forms import StrategyReader
from sweep.model.strategies.history import (
    HistoryMemory,
)
from sweep.model.strategies.sets import BY_INDEX, Strategies, StrategyClass
from sweep.model.strategies.spelling import MissingOpening
from sweep.model.strategies.strategy import Formulas, Strategy


class Players(NamedTuple):
    """The strategies that play, and their names."""

    strategies: Strategies
    names: dict[str, int]
    not_playing: dict[str, Strategy]
    """The strategies that [names] defines although they are not among those that play."""

    @property
    def formulas(self) -> list[Formulas]:
        """The entries whose chances are expressions, in any of these strategies."""
        return [*self.strategies.formulas, *self.formulas_not_playing]

    @property
    def formulas_not_playing(self) -> list[Formulas]:
        return [each for strategy in self.not_playing.values() for each in strategy.formulas]

    def name_of(self, strategy: int) -> str:
        """Return what a message calls a strategy."""
        names = (name for name, index in self.names.items() if index == strategy)
        return next(names, f"#{strategy}")


def name_in_class(config: Section, reader: StrategyReader, names: Section) -> Players:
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
    check_one_name_each(names, index_of)
    return Players(strategies, index_of, not_playing)


def check_names(names: Section, memory: HistoryMemory) -> None:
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


def check_one_name_each(names: Section, index_of: Mapping[str, int]) -> None:
    name_of: dict[int, str] = {}
    for name, strategy in index_of.items():
        if strategy in name_of:
            raise names.error(
                name, f"this strategy is already named {name_of[strategy]!r}. Keep one."
            )
        name_of[strategy] = name
