"""Finite-state machines: memories that are typed state by state, with an entry for each state.

start = "calm"
states.calm = { play = "C", next = { C = "calm", D = "angry" } }
states.angry = { play = "D", next = "calm" }

`next` is keyed by the opponent's signal, or by the round's whole state, as in "D C". A single name
is the next state whatever happens.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sweep.inputs import warnings, words
from sweep.inputs.section import Section
from sweep.model import graph
from sweep.model.game.game import Game
from sweep.model.memory import Memory
from sweep.model.rules import Rules
from sweep.model.strategies import entries
from sweep.model.strategies.entries import EntryReader, NotAStrategy
from sweep.model.strategies.keyed import Keys
from sweep.model.strategies.strategy import Entry, Strategy

MAX_STATES = 64

KEYS = ("start", "states")
OTHER_PROGRAMS_KEYS = ("initial", "initial_state", "initial_action", "transitions")

_EXAMPLE = '{ calm = { play = "C", next = { C = "calm", D = "calm" } } }'


@dataclass(frozen=True)
class Machine(Memory):
    """A memory with named states, of which the first is the start. It ignores environments."""

    names: tuple[str, ...] = field(compare=False)
    following: tuple[tuple[int, ...], ...]
    """For each of its states, the next one after each state of the game."""

    @property
    def start(self) -> int:
        return 0

    def step(self, state: int, seen: int) -> int:
        return self.following[state][seen]

    def entry(self, environment: int, state: int) -> int:
        return state

    @property
    def entry_count(self) -> int:
        return len(self.names)

    def keyed_steps(self, state: int) -> dict[str, str]:
        """Return `next` of a state, keyed by the opponent's signal if no more is needed."""
        following = [self.names[after] for after in self.following[state]]
        steps = list(zip(self.game.states, following, strict=True))
        by_signal = {other: after for (_, other), after in steps}
        if all(by_signal[other] == after for (_, other), after in steps):
            return by_signal
        return {f"{own} {other}": after for (own, other), after in steps}


def read(machine: Section, rules: Rules, reader: EntryReader) -> Strategy:
    """Read the table of a machine."""
    if "transitions" in machine:
        raise machine.error(
            "transitions",
            f'a machine here acts in its states. Write start = "calm" and states = {_EXAMPLE}.',
        )
    machine = machine.with_checked_keys(KEYS)
    machine.required("states", _EXAMPLE)
    if len(machine.section("states").values) > MAX_STATES:
        count = len(machine.section("states").values)
        raise machine.error("states", f"found {count:,}; the limit is {MAX_STATES}. Use fewer.")
    states = machine.section("states").with_checked_keys()
    if not states.values:
        raise machine.error("states", "is empty. Give a table for each state.")
    typed_start = machine.required("start", f'"{next(iter(states))}"')
    start = words.choose(typed_start, states.values, "state", machine.where("start"))
    names = tuple(dict.fromkeys([start, *states]))

    tables = [states.section(name).with_checked_keys(("play", "next")) for name in names]
    plays = tuple(_read_play(table, reader) for table in tables)
    following = tuple(_read_next(table, rules.game, names) for table in tables)
    reached = graph.reachable([0], following.__getitem__)
    if unreached := [name for n, name in enumerate(names) if n not in reached]:
        warnings.warn(
            f"{states.where()}: nothing leads from the start to {words.listing(unreached)}."
        )
    return Strategy(Machine(rules, names, following), plays)


def _read_play(state: Section, reader: EntryReader) -> Entry:
    actions = reader.game.actions
    try:
        return reader.read(state.required("play", f'"{actions[0]}"'), state.where("play"))
    except NotAStrategy as fault:
        raise state.error("play", f"{fault}. Choose from: {words.listing(actions)}.") from None


def _read_next(state: Section, game: Game, names: tuple[str, ...]) -> tuple[int, ...]:
    """Return the number of the next state after each state of the game."""
    signals = list(dict.fromkeys(other for _, other in game.states))
    example = ", ".join(f'{signal} = "{names[0]}"' for signal in signals[:2])
    typed = state.required("next", f"{{ {example} }}")
    if isinstance(typed, list | tuple):
        raise state.error("next", f"is a list. Say what each follows, as in {{ {example} }}.")
    if not isinstance(typed, Mapping):
        after = words.choose(typed, names, "state", state.where("next"))
        return (names.index(after),) * len(game.states)

    steps, by_state = state.section("next"), Keys.of_states(game)
    following: dict[int, int] = {}
    for key, typed_name in steps.values.items():
        signal = None if isinstance(key, tuple) else words.match(str(key), signals)
        seen = [n for n, (_, other) in enumerate(game.states) if other == signal]
        if not seen and (position := by_state.position(key, steps.where())) is not None:
            seen = [position]
        if not seen:
            raise steps.error(
                None,
                f"unknown key {words.quote(key)}. Give the opponent's signal, which is one of "
                f'{words.listing(signals)}, or both signals, as in "{" ".join(game.states[-1])}".',
            )
        if twice := following.keys() & seen:
            raise steps.error(
                key, f"what follows {' '.join(game.states[min(twice)])} is given twice. Remove one."
            )
        if isinstance(typed_name, Mapping | list | tuple):
            raise steps.error(key, "must be one state. Only play can be left to chance.")
        after = words.choose(typed_name, names, "state", steps.where(key))
        following |= dict.fromkeys(seen, names.index(after))
    for n, (own, other) in enumerate(game.states):
        if n not in following:
            has_whole_states = any(game.states[given][1] == other for given in following)
            missing = f'"{own} {other}"' if has_whole_states else other
            raise steps.error(
                None, f'the transition for {missing} is missing. Add {missing} = "{names[0]}", say.'
            )
    return tuple(following[n] for n in range(len(game.states)))


def spell(table: tuple[Entry, ...], machine: Machine) -> str:
    """Write a machine from its start on, as in "calm: C (C > calm, D > angry); angry: ..."."""
    states = []
    for state, (name, entry) in enumerate(zip(machine.names, table, strict=True)):
        steps = ", ".join(f"{key} > {after}" for key, after in machine.keyed_steps(state).items())
        states.append(f"{name}: {entries.spell(entry, machine.game.actions)} ({steps})")
    return "; ".join(states)


def as_config(table: tuple[Entry, ...], machine: Machine) -> dict[str, object]:
    """Return the TOML table that reads as this machine."""
    actions = machine.game.actions
    states = {
        name: {"play": entries.as_toml(entry, actions), "next": machine.keyed_steps(state)}
        for state, (name, entry) in enumerate(zip(machine.names, table, strict=True))
    }
    return {"start": machine.names[0], "states": states}
