"""The memories of the last few rounds, which the classes of strategies have.

A player need not see a whole round: a reactive one sees only its opponent's signal, and a counting
one only whether its opponent played the first action. The state of the memory is the number whose
digits are what it saw, the oldest round first. A strategy has an entry for each observation that
can occur: an environment, if it sees that, and such a number. They are sorted in that order.

If the start matters, the memory begins in one more state, the opening, and the first round then
fills all of it. So in round two, a player who remembers two rounds acts as if the first had
happened twice. A memory may instead begin already filled, by the round `before`.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from sweep.errors import InputError
from sweep.inputs import words
from sweep.model.memory import Memory, joint_states
from sweep.model.product import MAX_NODES

ONE_SHOT = "one-shot"
"""Another name for the class "unconditional", with which play has no errors by default."""

OPENING = -1
"""The state before the first round."""


class _Sees(Enum):
    STATE = auto()
    OPPONENTS_SIGNAL = auto()
    COUNT = auto()


# The rounds that each class remembers, and what it sees of them.
_CLASSES = {
    "unconditional": (0, _Sees.OPPONENTS_SIGNAL),
    "reactive": (1, _Sees.OPPONENTS_SIGNAL),
    "memory-one": (1, _Sees.STATE),
    "reactive-two": (2, _Sees.OPPONENTS_SIGNAL),
    "memory-two": (2, _Sees.STATE),
    "reactive-three": (3, _Sees.OPPONENTS_SIGNAL),
    "memory-three": (3, _Sees.STATE),
    "counting-two": (2, _Sees.COUNT),
    "counting-three": (3, _Sees.COUNT),
}
CLASS_NAMES = (ONE_SHOT, *_CLASSES)


def read_class_name(typed: object, where: str) -> str:
    """Return the standard name of a class of strategies, which may be typed as "Memory 1"."""
    spelled = _with_dashes(words.read_line(typed, where))
    name = words.choose(spelled, CLASS_NAMES, "strategy class", where)
    return "unconditional" if name == ONE_SHOT else name


def find_class_name(typed: object) -> str | None:
    """Return the one of CLASS_NAMES that was typed, if any."""
    return words.match(_with_dashes(typed.strip()), CLASS_NAMES) if isinstance(typed, str) else None


def _with_dashes(name: str) -> str:
    spelled = re.sub("[ _]", "-", re.sub("(?i)^oneshot$", ONE_SHOT, name))
    for digit, word in (("1", "-one"), ("2", "-two"), ("3", "-three")):
        spelled = re.sub(f"-?{digit}$", word, spelled)
    return re.sub("(?i)^reactive-one$", "reactive", spelled)


@dataclass(frozen=True)
class HistoryMemory(Memory):
    """The memory that all strategies of one class have."""

    class_name: str
    before: int | None = None
    """The state of the game that fills the memory at the start. Set it with `filled_by`."""

    def filled_by(self, state: int) -> "HistoryMemory":
        """Return the memory that starts as if every earlier round had ended in this state."""
        if not (self.rules.start_matters and self.rounds):
            return self
        return HistoryMemory(self.rules, self.class_name, self._digits.index(self._digits[state]))

    @property
    def rounds(self) -> int:
        """How many rounds it remembers."""
        return _CLASSES[self.class_name][0]

    @property
    def remembers(self) -> bool:
        return self.rounds > 0

    @property
    def has_opening(self) -> bool:
        return self.rules.start_matters and self.remembers and self.before is None

    @property
    def sees_environment(self) -> bool:
        return self.rules.informed and bool(self.game.environments)

    @property
    def start(self) -> int:
        if not self.remembers:
            return 0
        return OPENING if self.before is None else self.step(OPENING, self.before)

    def step(self, state: int, seen: int) -> int:
        if not self.remembers:
            return 0
        base, digit = len(self._round_labels), self._digits[seen]
        if state == OPENING:
            return sum(digit * base**n for n in range(self.rounds))
        return int((state * base + digit) % base**self.rounds)

    def entry(self, environment: int, state: int) -> int:
        return self._entry_of_observation[self._observation(environment, state)]

    @property
    def entry_count(self) -> int:
        return len(self.observations)

    @property
    def fewest_nodes(self) -> int:
        """A lower bound on the nodes of a pair's chain, which is known without listing them."""
        return int((4 if self._counts else len(self.game.states)) ** self.rounds)

    @property
    def is_within_limit(self) -> bool:
        return self.fewest_nodes <= MAX_NODES

    @property
    def fewest_entries(self) -> int:
        """A lower bound on the number of entries, which is known without listing them."""
        return self.rounds + 1 if self._counts else int(len(self._round_labels) ** self.rounds)

    def check(self, where: str) -> None:
        """Refuse a class that is too large or cannot see what it needs, or that has no long run."""
        if not self.is_within_limit:
            raise InputError(
                f"{where}: {self.class_name} is too large for the game {self.game.name!r}: it has "
                f"Markov chains of {self.fewest_nodes:,} states; the limit is {MAX_NODES:,}. "
                "Choose a class with less memory."
            )
        first = {row[0] for row in self.game.outcome}
        if self._counts and any(first & set(row[1:]) for row in self.game.outcome):
            raise InputError(
                f"{where}: {self.class_name} strategies count how often the opponent played "
                f"{self.game.actions[0]}, and the signals of {self.game.name!r} can hide that. "
                "Choose a reactive class."
            )
        if not self.observations:
            raise InputError(
                f"{where}: the environments of {self.game.name!r} can trap play in more than one "
                "way, so the long run depends on luck. Give a delta below 1, such as delta = 0.99."
            )

    @property
    def _counts(self) -> bool:
        return _CLASSES[self.class_name][1] is _Sees.COUNT

    @cached_property
    def _digits(self) -> tuple[int, ...]:
        """What the player remembers of each state of the game."""
        game, sees = self.game, _CLASSES[self.class_name][1]
        if sees is _Sees.STATE:
            return tuple(range(len(game.states)))
        if sees is _Sees.COUNT:
            after_first = {row[0] for row in game.outcome}
            return tuple(int(state not in after_first) for state in range(len(game.states)))
        return tuple(game.signals.index(other) for _, other in game.states)

    @cached_property
    def _round_labels(self) -> list[str]:
        """The label of each digit."""
        if _CLASSES[self.class_name][1] is _Sees.STATE:
            return [f"({own},{other})" for own, other in self.game.states]
        return ["first action", "another"] if self._counts else list(self.game.signals)

    def _observation(self, environment: int, state: int) -> tuple[int, int]:
        """A counting player observes only how many digits are 1."""
        history = state.bit_count() if self._counts and state != OPENING else state
        return environment if self.rules.informed else 0, history

    @cached_property
    def observations(self) -> list[tuple[int, int]]:
        """The environment and the history that each entry answers.

        There are none if only the long run counts, and environments can trap play in two ways.
        """
        alone = HistoryMemory(self.rules, "unconditional")
        states, _ = joint_states(self, alone, observed=self.remembers)
        return sorted({self._observation(environment, state) for environment, state, _ in states})

    @cached_property
    def _entry_of_observation(self) -> dict[tuple[int, int], int]:
        return {observation: n for n, observation in enumerate(self.observations)}

    def _histories(self) -> list[list[str]]:
        """Return the labels of the rounds in each history, or of the count in each."""
        if self._counts:
            return [[str(count)] for count in range(self.rounds, -1, -1)]
        return list(map(list, itertools.product(self._round_labels, repeat=self.rounds)))

    @cached_property
    def written_entries(self) -> dict[str, int | None]:
        """The label and the entry of each position in a written strategy, after its opening.

        A written strategy has a position for every environment and history. One that cannot occur
        has the entry None, and is written as a dash.
        """
        environments = self.game.environments if self.sees_environment else [""]
        positions: dict[str, int | None] = {}
        for environment, name in enumerate(environments):
            for number, history in enumerate(self._histories()):
                label = ":".join(filter(None, [name, ">".join(history)]))
                if label in positions:  # signals may themselves hold a : or a >
                    label += "'" * len(positions)
                positions[label] = self._entry_of_observation.get((environment, number))
        return positions

    @property
    def entry_labels(self) -> list[str]:
        """A short label for each entry, such as "rich:C>D"."""
        written = self.written_entries.items()
        labels = [label or "always" for label, entry in written if entry is not None]
        return ["opening", *labels] if self.has_opening else labels

    @property
    def entry_phrases(self) -> list[str]:
        """For each entry, a phrase that can follow an action, such as "in rich after C then D"."""
        phrases, histories = [], self._histories()
        counted = f" {self.game.actions[0]} in {self.rounds} rounds" if self._counts else ""
        for environment, number in self.observations:
            parts = []
            if self.sees_environment:
                parts.append(f"in {self.game.environments[environment]}")
            if self.remembers:
                rounds = " then ".join(histories[number])
                if len(histories[number]) > 2:  # which would be too long for a panel's title
                    rounds = " ".join(label.strip("()") for label in histories[number])
                parts.append(f"after {rounds}{counted}")
            phrases.append("at the opening" if number == OPENING else " ".join(parts))
        return phrases

    @property
    def order_of_entries(self) -> str:
        """What the entries of a written strategy answer, as in "opening | C D"."""
        labels = list(self.written_entries)
        order = " ".join(labels if len(labels) < 64 else [*labels[:5], "...", labels[-1]])
        if self._counts:
            order += f" (how many of the opponent's last {self.rounds} were {self.game.actions[0]})"
        return f"opening | {order}" if self.has_opening else order

    def write_strategy(self, entries: Sequence[str]) -> str:
        """Join the texts of a strategy's entries, as in "C | C D - D"."""
        positions = self.written_entries.values()
        then = " ".join("-" if entry is None else entries[entry] for entry in positions)
        return f"{entries[0]} | {then}" if self.has_opening else then
