"""Reading and writing a strategy in any of its forms: a table, a machine or a standard name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.section import Section
from sweep.model.strategies import machines, spelling, standard
from sweep.model.strategies.entries import EntryReader, NotAStrategy
from sweep.model.strategies.history import HistoryMemory, read_class_name
from sweep.model.strategies.keyed import Keys
from sweep.model.strategies.machines import Machine
from sweep.model.strategies.standard import STANDARD_NAMES
from sweep.model.strategies.strategy import Strategy, certain

_CLASSES_KNOWN_BY_LENGTH = ("reactive", "memory-two", "memory-three")
_MACHINE_KEYS = (*machines.KEYS, *machines.OTHER_PROGRAMS_KEYS)
_MEMORY_KEYS = ("class", "before")


@dataclass(frozen=True)
class StrategyReader:
    """Reads the strategies of one job."""

    memory: HistoryMemory
    """That of the job's class, in which a table is read unless it names its own."""
    entries: EntryReader
    length_picks_class: bool = True
    """Whether a table that does not fit the job's class is read in one that it fits."""

    def read(self, value: object, names: Sequence[str], where: str) -> Strategy:
        """Read a strategy. An error offers `names` if what was typed is none."""
        memory, rules = self.memory, self.memory.rules
        if isinstance(value, Mapping) and self._keys_among(value, _MACHINE_KEYS):
            return machines.read(_section(value, where), rules, self.entries)
        typed, action_count = spelling.as_text(value, where), len(rules.game.actions)
        if typed and (actions := spelling.plain_actions(typed, memory)):
            return Strategy(memory, tuple(certain(action, action_count) for action in actions))
        memory, table = self._memory_and_table(value, where)
        try:
            return spelling.read(table, memory, self.entries, where)
        except NotAStrategy as fault:
            reason = str(fault)
        if typed and (name := words.match(typed, STANDARD_NAMES)):
            strategy = standard.standard_strategy(name, rules, where)
            standard.warn_of_assumed_cooperation(rules.game)
            return strategy.expressed_in(self.memory) or strategy
        shown = value if isinstance(value, list) and len(value) > 1 else typed or value
        raise _no_strategy(shown, reason, memory, names, where)

    def _keys_among(self, table: Mapping[object, object], keys: Sequence[str]) -> dict[str, object]:
        """Return each of these keys as typed. Without `then`, an action's name is no key."""
        actions = () if spelling.has_then(table) else self.memory.game.actions
        free = [key for key in keys if not words.match(key, actions)]
        return {key: typed for typed in table if (key := words.match(str(typed), free))}

    def _memory_and_table(self, value: object, where: str) -> tuple[HistoryMemory, object]:
        """Return the memory that a table is meant for, and the table without the keys for it."""
        own: dict[str, object] = {}
        if isinstance(value, Mapping):
            keys = self._keys_among(value, _MEMORY_KEYS)
            own = {key: value[typed] for key, typed in keys.items()}
            value = {key: each for key, each in value.items() if key not in keys.values()}
        table, memory = _section(own, where), self.memory
        if "class" in table:
            class_name = read_class_name(own["class"], table.where("class"))
            memory = HistoryMemory(memory.rules, class_name)
            memory.check(table.where("class"))
        elif self.length_picks_class:
            _, then = spelling.opening_and_rest(value, memory, where)
            memory = self._memory_of_length(len(then))
        if "before" in table:
            states = Keys.of_states(memory.game)
            state = states.position(own["before"], table.where("before"))
            if state is None:
                raise table.error(
                    "before",
                    f"{words.quote(own['before'])} is no state. Give the player's own signal and "
                    f"then the opponent's: {words.listing(states.shown)}.",
                )
            memory = memory.filled_by(state)
        return memory, value

    def _memory_of_length(self, length: int) -> HistoryMemory:
        """Return the first class with that many entries after its opening, or else the job's."""
        others = (replace(self.memory, class_name=name) for name in _CLASSES_KNOWN_BY_LENGTH)
        for memory in (self.memory, *others):
            if memory.fewest_entries > length or not memory.is_within_limit:
                continue
            if length in (len(memory.written_entries), memory.entry_count - memory.has_opening):
                return memory
        return self.memory


def _section(table: Mapping[object, object] | Mapping[str, object], where: str) -> Section:
    """Return a table whose keys continue the dotted key at the end of `where`."""
    source, _, key = where.rpartition(": ")
    return Section({str(name): value for name, value in table.items()}, source, (key,))


def _no_strategy(
    typed: object, reason: str, memory: HistoryMemory, names: Sequence[str], where: str
) -> InputError:
    text = typed if isinstance(typed, str) else ""
    if remedy := standard.remedy_for_name(text, memory.rules):
        return InputError(f"{where}: {words.quote(typed)} is not a strategy. {remedy}")
    known = dict.fromkeys([*STANDARD_NAMES, *names] if len(memory.game.actions) == 2 else names)
    listed = spelling.split(text or spelling.as_text(typed, where) or "")
    if len(listed) > 1 and all(words.match(word, known) for word in listed):
        return InputError(
            f"{where}: {words.quote(typed)} names several strategies. Give each on its own."
        )
    if re.search(r"[\w)] [-+*/] [\w(]", text) and re.search(r"[*/+(]", text):
        return InputError(
            f"{where}: in {words.quote(typed)}, spaces separate the entries. Remove those within a "
            'formula, or give a list, as in [1, "1 - c/b", 1, 0].'
        )
    remedy = spelling.how_to_write(memory)
    if memory.entry_count > 1 and (action := words.match(text, memory.game.actions)):
        remedy += f' To play it always, write {{ class = "unconditional", then = "{action}" }}.'
        known = {}
    if text and memory.entry_count == 1:
        known |= dict.fromkeys(memory.game.actions)
    if known and text:
        remedy += f" Or give a name. {words.suggest(text, known)}"
    return InputError(f"{where}: {words.quote(typed)} is not a strategy: {reason}. {remedy}")


def spell(strategy: Strategy, usual: HistoryMemory) -> str:
    """Return a strategy's standard text. A table names its memory unless that is the usual one."""
    memory, entries = strategy
    if isinstance(memory, Machine):
        return machines.spell(entries, memory)
    assert isinstance(memory, HistoryMemory)
    table = spelling.spell(entries, memory)
    if memory == usual:
        return table
    return f"{', before '.join(_memory_keys(memory).values())}: {table}"


def as_config(strategy: Strategy, usual: HistoryMemory) -> object:
    """Return the TOML value that reads as this strategy in a job of the usual class."""
    memory, entries = strategy
    if isinstance(memory, Machine):
        return machines.as_config(entries, memory)
    assert isinstance(memory, HistoryMemory)
    table = spelling.as_config(entries, memory)
    if memory == usual:
        return table
    return _memory_keys(memory) | (table if isinstance(table, dict) else {"then": table})


def _memory_keys(memory: HistoryMemory) -> dict[str, str]:
    if memory.before is None:
        return {"class": memory.class_name}
    return {"class": memory.class_name, "before": " ".join(memory.game.states[memory.before])}
