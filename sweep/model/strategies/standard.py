"""The strategies that have standard names, in games with two actions."""

import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import warnings
from sweep.model.game.game import Game
from sweep.model.rules import Rules
from sweep.model.strategies.history import OPENING, HistoryMemory
from sweep.model.strategies.strategy import Strategy

_Chance = bool | Fraction


class StandardStrategy(NamedTuple):
    """A well-known strategy, as its chance of cooperating."""

    rounds: int
    after: Callable[[str, str], _Chance]
    """Given its own last moves and the opponent's, each as C or D and the oldest first."""
    opening: _Chance | None = None
    """None if it starts as if both had always cooperated."""


def _table(moves: str) -> Callable[[str, str], bool]:
    """Return the rule of a table of moves in the usual order of entries."""

    def after(own: str, other: str) -> bool:
        rounds = "".join(a + b for a, b in zip(own, other, strict=True))
        return moves.replace(" ", "")[int(rounds.replace("C", "0").replace("D", "1"), 2)] == "C"

    return after


STANDARD_STRATEGIES = {
    "ALLC": StandardStrategy(0, lambda own, other: True),
    "ALLD": StandardStrategy(0, lambda own, other: False),
    "TFT": StandardStrategy(1, lambda own, other: other == "C", opening=True),
    "WSLS": StandardStrategy(1, lambda own, other: own == other, opening=True),
    "GRIM": StandardStrategy(1, lambda own, other: own == other == "C", opening=True),
    "STFT": StandardStrategy(1, lambda own, other: other == "C", opening=False),
    "Alternator": StandardStrategy(1, lambda own, other: own == "D", opening=True),
    "Random": StandardStrategy(0, lambda own, other: Fraction(1, 2)),
    "TF2T": StandardStrategy(2, lambda own, other: other != "DD"),
    # All-or-none: Hilbe, Martinez-Vaquero, Chatterjee and Nowak, PNAS 114, 4715 (2017).
    "AON2": StandardStrategy(2, lambda own, other: own == other),
    "AON3": StandardStrategy(3, lambda own, other: own == other),
    # Yi, Baek and Choi, Journal of Theoretical Biology 412, 1 (2017).
    "TFT-ATFT": StandardStrategy(2, _table("CDDC CDCD CDDC CCCD")),
    # Murase and Baek, Scientific Reports 10, 16904 (2020).
    "CAPRI": StandardStrategy(
        3,
        _table("CDCD DDCD DCDD DDDD CDDD DDDD CDDD DDDD CDDD CDDD DDDD DDDD CDDD CDDD CDDD CCCD"),
    ),
}
SYNONYMS = {
    "Cooperator": "ALLC",
    "Defector": "ALLD",
    "Tit For Tat": "TFT",
    "Pavlov": "WSLS",
    "Grudger": "GRIM",
}
STANDARD_NAMES = (*STANDARD_STRATEGIES, *SYNONYMS)

# These are refused, with the standard name.
_OTHER_NAMES = {
    "alwayscooperate": "ALLC",
    "alwaysdefect": "ALLD",
    "winstayloseshift": "WSLS",
    "grimtrigger": "GRIM",
    "suspicioustitfortat": "STFT",
    **dict.fromkeys(["tftt", "titfor2tats", "titfortwotats"], "TF2T"),
}

# For each number of rounds, the classes that may serve, the smallest first.
_CLASSES = (
    ["unconditional"],
    ["reactive", "memory-one"],
    ["reactive-two", "memory-two"],
    ["reactive-three", "memory-three"],
)


def standard_strategy(name: str, rules: Rules, where: str) -> Strategy:
    """Return the strategy of a standard name, in the smallest class that can play it."""
    game, standard = rules.game, STANDARD_STRATEGIES[SYNONYMS.get(name, name)]
    if len(game.actions) != 2:
        first = game.actions[0]
        raise InputError(
            f"{where}: {name} has a standard meaning only with two actions. Define it under "
            f'[names]. One that always plays {first} is {{ class = "unconditional", '
            f'then = "{first}" }}.'
        )
    cooperation = game.cooperation or 0
    for class_name in _CLASSES[standard.rounds]:
        memory = HistoryMemory(rules, class_name)
        if standard.opening is None:
            memory = memory.filled_by(game.outcome[cooperation][cooperation])
        answers = _answers(standard, memory)
        if all(len(each) == 1 for each in answers):
            chances = [Fraction(chance) for (chance,) in answers]
            entries = [(1 - p, p) if cooperation else (p, 1 - p) for p in chances]
            return Strategy(memory, tuple(entries))
    raise InputError(
        f"{where}: the signals of {game.name!r} show too little to play {name}. Define another "
        "strategy under [names]."
    )


def _answers(standard: StandardStrategy, memory: HistoryMemory) -> list[set[_Chance]]:
    """Return, for each entry, the strategy's answers to all the moves that could lie behind it."""
    game = memory.game
    action = {"C": game.cooperation or 0, "D": 1 - (game.cooperation or 0)}
    answers: dict[int, set[_Chance]] = {OPENING: {bool(standard.opening)}}
    moves = ["".join(each) for each in itertools.product("CD", repeat=standard.rounds)]
    for own, other in itertools.product(moves, repeat=2):
        state = memory.start
        for a, b in zip(own, other, strict=True):
            state = memory.step(state, game.outcome[action[a]][action[b]])
        answers.setdefault(state, set()).add(standard.after(own, other))
    return [answers[history] for _, history in memory.observations]


def assumed_cooperation(game: Game) -> str:
    """Return a sentence on what standard names take for cooperation, or "" if the game says."""
    if game.cooperation is not None or len(game.actions) != 2:
        return ""
    return f"Standard names such as ALLC take the first action, {game.actions[0]}, for cooperation."


def warn_of_assumed_cooperation(game: Game) -> None:
    if assumption := assumed_cooperation(game):
        first, second = game.actions
        warnings.warn(
            f'{assumption} To say which it is, give the game cooperation = "{first}" or "{second}".'
        )


def remedy_for_name(typed: str, rules: Rules) -> str:
    """Return how to get a well-known strategy that was not called by a standard name, or ""."""
    game, key = rules.game, _letters(typed)
    if len(game.actions) != 2:
        return ""
    names = _OTHER_NAMES | {_letters(name): name for name in STANDARD_NAMES}
    if key in names:
        return f"It is called {names[key]} here."
    if game.signals != game.actions or key not in ("gtft", "generoustitfortat", "generoustft"):
        return ""
    cooperate = game.actions[game.cooperation or 0]
    replies = ["1/3", cooperate] if game.cooperation else [cooperate, "2/3"]
    opening = f"{cooperate} | " if rules.start_matters else ""
    return (
        "Its generosity differs between papers, so define it under [names]. With memory-one "
        f'strategies, {typed!r} = "{opening}{" ".join(replies * 2)}" forgives 2 times in 3. A '
        'chance may also be a formula, as in [1, "g", 1, "g"] with g under [grid].'
    )


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
