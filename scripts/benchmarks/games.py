"""Seeded jobs that are hard for the exact search, or for the chains of their pairs."""

import itertools
import random
from collections.abc import Mapping, Sequence

import sweep

Keys = dict[str, object]


def side(low: float, high: float) -> dict[str, float]:
    return {"min": low, "max": high, "points": 256}


def levels(count: int) -> Keys:
    """A donation game with `count` levels of effort. Five make 3,125 reactive strategies."""
    efforts = range(count)
    game = {
        "actions": list(map(str, efforts)),
        "parameters": {"b": {}, "c": {}},
        "payoffs": [[f"b*{j} - c*{i}^2 + {i}*{j}/7" for j in efforts] for i in efforts],
    }
    return {"game": game, "strategies": "reactive", "grid": {"b": side(0, 4), "c": side(0, 1)}}


def random_payoffs(
    states: Sequence[tuple[str, str]], degree: int, seed: int
) -> Mapping[str, Mapping[str, str]]:
    rng = random.Random(seed)
    powers = [
        each for each in itertools.product(range(degree + 1), repeat=2) if sum(each) <= degree
    ]
    payoffs: dict[str, dict[str, str]] = {}
    for own, other in states:
        terms = (f"({rng.randint(-9, 9)})*x^{i}*y^{j}" for i, j in powers)
        payoffs.setdefault(own, {})[other] = " + ".join(terms)
    return payoffs


def _over_xy(game: Keys, strategies: str, **keys: object) -> Keys:
    game |= {"parameters": {"x": {}, "y": {}}}
    grid = {"x": side(-1, 1), "y": side(-1, 1)}
    return {"game": game, "strategies": strategies, "grid": grid, **keys}


def cubic_crowdsourcing(seed: int = 0) -> Keys:
    game = sweep.load_game("crowdsourcing")
    hidden = {own: dict.fromkeys(["SA", "SN"], f"{own[0]}*") for own in game.actions}
    shape: Keys = {"choices": [["C", "S"], ["A", "N"]], "signals": game.signals, "shows": hidden}
    return _over_xy(shape | {"payoffs": random_payoffs(game.states, 3, seed)}, "reactive")


def cubic_memory_two(seed: int = 0) -> Keys:
    payoffs = random_payoffs(list(itertools.product("CD", "CD")), 3, seed)
    return _over_xy({"actions": ["C", "D"], "payoffs": payoffs}, "memory-two")


def five_action_mixtures(seed: int = 0) -> Keys:
    payoffs = random_payoffs(list(itertools.product("ABCDE", "ABCDE")), 1, seed)
    game: Keys = {"actions": list("ABCDE"), "payoffs": payoffs}
    return _over_xy(game, "unconditional", epsilon="none", stability="mixed")


def machine_tournament(count: int, seed: int = 0) -> Keys:
    """The payoffs among random machines of 3 to 20 states, over 200 rounds with errors."""
    rng = random.Random(seed)
    machines = {}
    for number in range(count):
        size = 3 + number * 17 // (count - 1)
        states = {}
        for state in range(size):
            # One transition goes round a ring, so that every state is reached.
            following = [f"s{(state + 1) % size}", f"s{rng.randrange(size)}"]
            rng.shuffle(following)
            steps = dict(zip("CD", following, strict=True))
            states[f"s{state}"] = {"play": rng.choice("CD"), "next": steps}
        machines[f"machine {number}"] = {"start": "s0", "states": states}
    return {
        "game": "prisoners-dilemma",
        "strategies": list(machines),
        "rounds": 200,
        "epsilon": 0.01,
        "stability": "none",
        "payoffs": {},
        "names": machines,
    }


def probabilistic_list(count: int, seed: int = 0) -> Keys:
    rng = random.Random(seed)
    listed = [[rng.randint(0, 1000) / 1000 for _ in range(4)] for _ in range(count)]
    grid = {"T": side(0, 3), "S": side(-2, 1), "R": 1, "P": 0}
    return {"game": "two-by-two", "strategies": listed, "epsilon": 0.01, "grid": grid}
