"""The strategies that have standard names, in games with two actions."""

from collections.abc import Callable
from typing import NamedTuple

from sweep.errors import InputError
from sweep.inputs import warnings, words
from sweep.model.game.game import Game
from sweep.model.strategies.spelling import Entries, certain
from sweep.model.strategies.state_space import StateSpace


class StandardStrategy(NamedTuple):
    """A well-known strategy, as its first move and its answer to the last round."""

    opens_with_cooperation: bool
    cooperates_after: Callable[[bool, bool], bool]
    """Given whether the player itself cooperated last, and whether its opponent did."""


STANDARD_STRATEGIES = {
    "ALLC": StandardStrategy(True, lambda own, other: True),
    "ALLD": StandardStrategy(False, lambda own, other: False),
    "TFT": StandardStrategy(True, lambda own, other: other),
    "WSLS": StandardStrategy(True, lambda own, other: own == other),
    "GRIM": StandardStrategy(True, lambda own, other: own and other),
}

_OTHER_NAMES = {
    **dict.fromkeys(["cooperator", "alwayscooperate"], "ALLC"),
    **dict.fromkeys(["defector", "alwaysdefect"], "ALLD"),
    **dict.fromkeys(["pavlov", "winstayloseshift"], "WSLS"),
    **dict.fromkeys(["grudger", "grimtrigger"], "GRIM"),
    "titfortat": "TFT",
}


def standard_entries(name: str, space: StateSpace, where: str) -> Entries:
    """Return the entries of a standard strategy, or refuse a class that cannot play it."""
    game, strategy = space.game, STANDARD_STRATEGIES[name]
    if len(game.actions) != 2:
        raise InputError(
            f"{where}: {name} has a standard meaning only with two actions. Define it under "
            "[names]."
        )
    cooperation = game.cooperation or 0
    entries = []
    for nodes in space.nodes_of_entry:
        histories = [space.nodes[node].history for node in nodes]
        if space.memory and not histories[0]:
            cooperates = {strategy.opens_with_cooperation}
        else:
            # Its answers to every last round that could lie behind this observation.
            cooperates = {
                strategy.cooperates_after(own == cooperation, other == cooperation)
                for history in histories
                for own in range(2)
                for other in range(2)
                if not history or game.outcome[own][other] == history[-1]
            }
        if len(cooperates) > 1:
            raise InputError(
                f"{where}: {space.class_name} strategies see too little to play {name}. "
                "Choose a class that remembers more, such as memory-one."
            )
        entries.append(certain(cooperation if cooperates.pop() else 1 - cooperation, 2))
    return tuple(entries)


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


def remedy_for_name(typed: str, space: StateSpace) -> str:
    """Return how to get a well-known strategy that has no standard name, or "" for any other."""
    game, key = space.game, "".join(filter(str.isalnum, typed)).casefold()
    if len(game.actions) != 2:
        return ""
    if name := _OTHER_NAMES.get(key) or words.match(key, STANDARD_STRATEGIES):
        return f"It is called {name} here."
    if game.signals != game.actions:
        return ""
    cooperates_first = not game.cooperation
    cooperate, defect = game.actions if cooperates_first else game.actions[::-1]
    opening = f"{cooperate} | " if space.discounted else ""
    if key in ("gtft", "generoustitfortat", "generoustft"):
        replies = [cooperate, "2/3"] if cooperates_first else ["1/3", cooperate]
        return (
            "Its generosity differs between papers, so define it under [names]. With memory-one "
            f'strategies, {typed!r} = "{opening}{" ".join(replies * 2)}" forgives 2 times in 3.'
        )
    if key in ("tf2t", "tftt", "titfor2tats", "titfortwotats"):
        replies = [cooperate, cooperate, cooperate, defect][:: 1 if cooperates_first else -1]
        return (
            'It remembers two rounds. Give class = "reactive-two", and define it under [names], '
            f'as {typed!r} = "{opening}{" ".join(replies)}".'
        )
    if key == "random":
        entries = " ".join(["0.5"] * len(space.written_entries))
        return f'Define it under [names], as {typed!r} = "{opening and "0.5 | "}{entries}".'
    return ""
