"""The key `strategies` when it is a list."""

import itertools
from dataclasses import replace

from sweep.config.names import Players, check_names, check_one_name_each
from sweep.inputs import warnings, words
from sweep.inputs.section import Section
from sweep.model.strategies import spelling
from sweep.model.strategies.forms import StrategyReader
from sweep.model.strategies.history import (
    CLASS_NAMES,
    HistoryMemory,
    find_class_name,
    read_class_name,
)
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import StrategyClass
from sweep.model.strategies.standard import STANDARD_NAMES
from sweep.model.strategies.strategy import Strategy

MAX_LISTED = 1000
MAX_IN_LIST_WITH_CLASSES = 8192
MAX_MEMORIES = 256
"""The limit on the distinct memories in a list. Each two of them have a product."""


def read_list(config: Section, reader: StrategyReader, names: Section) -> Players:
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
    if strategies.memory != reader.memory:
        check_names(names, strategies.memory)
    _check_size(config, strategies)
    _check_duplicates(config, listed, parts)

    positions = {name: strategies.position(each) for name, each in defined.items()}
    playing = {name: index for name, index in positions.items() if index is not None}
    check_one_name_each(names, playing)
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
    """Refuse a strategy that is listed twice, and warn of two that differ only in memory."""

    def item(number: int) -> str:
        return f"{words.quote(listed[number])} (number {number + 1})"

    def warn(twins: str) -> None:
        warnings.warn(f"{config.where('strategies')}: {twins}, so it counts twice, and is no ESS.")

    number_of: dict[Strategy | StrategyClass, int] = {}
    for number, part in enumerate(parts):
        if (first := number_of.setdefault(part, number)) != number:
            reason = ""
            if part.memory.remembers and not part.memory.rules.start_matters:
                reason = " Openings make no difference in endless play with errors."
            raise config.error(
                "strategies",
                f"{item(number)} is a duplicate: it is the same strategy as {item(first)}. Remove "
                f"one.{reason}",
            )

    classes = [number for part, number in number_of.items() if isinstance(part, StrategyClass)]
    if len(classes) > 1:
        warn(f"each unconditional strategy is in both {item(classes[0])} and {item(classes[1])}")
    tables = dict.fromkeys(x.memory for x in parts if isinstance(x.memory, HistoryMemory))
    twins: dict[frozenset[int], str] = {}
    for (number, part), memory in itertools.product(enumerate(parts), tables):
        if not isinstance(part, Strategy) or not (twin := part.expressed_in(memory)):
            continue
        if (other := number_of.get(twin, number)) != number:
            twins[frozenset([number, other])] = f"{item(number)} always acts like {item(other)}"
        if twin.is_pure and (whole := number_of.get(StrategyClass(memory))) is not None:
            if memory == part.memory:
                raise config.error(
                    "strategies",
                    f"{item(number)} is a duplicate: {item(whole)} holds it. Remove it. To give "
                    "that member a name, define it under [names].",
                )
            twins[frozenset([number, whole])] = f"{item(number)} acts like one of {item(whole)}"
    for text in twins.values():
        warn(text)
