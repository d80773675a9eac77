"""Well-known games and strategies for the slow solver, written from their published rules."""

import itertools
from fractions import Fraction as F

from tests.slow_machines import Machine
from tests.slow_solver import SlowGame

STATES = list(itertools.product("CD", repeat=2))
CAPRI = "CDCD DDCD DCDD DDDD CDDD DDDD CDDD DDDD CDDD CDDD DDDD DDDD CDDD CDDD CDDD CCCD"


def two_by_two(*payoffs):
    """Return the game whose R, S, T and P are each {exponents: coefficient}."""
    shows = {(a, b): a for a, b in STATES}
    return SlowGame([["C", "D"]], ["C", "D"], shows, dict(zip(STATES, payoffs, strict=True)))


def dilemma(*payoffs):
    """Return the game with these numbers for R, S, T and P."""
    return two_by_two(*({(0, 0): each} for each in payoffs))


DILEMMA = dilemma(3, 0, 5, 1)
# The donation game with c = 1. A point is (b,).
DONATION = two_by_two({(1, 0): 1, (0, 0): -1}, {(0, 0): -1}, {(1, 0): 1}, {})


def chance(of_c):
    return F(of_c), 1 - F(of_c)


def all_or_none(rounds):
    histories = itertools.product(STATES, repeat=rounds)
    return ["C" if all(own == other for own, other in each) else "D" for each in histories]


def standard(slow):
    """Return the standard strategies by name."""

    def table(kind, entries, opening=None):
        return slow.table(kind, "".join(entries).replace(" ", ""), opening)

    return {
        "ALLC": table("unconditional", "C"),
        "ALLD": table("unconditional", "D"),
        "TFT": table("reactive", "CD", "C"),
        "STFT": table("reactive", "CD", "D"),
        "WSLS": table("memory-one", "CDDC", "C"),
        "GRIM": table("memory-one", "CDDD", "C"),
        "Alternator": table("memory-one", "DDCC", "C"),
        "Random": slow.table("unconditional", [chance("1/2")]),
        "TF2T": table("memory-two", "CCCC CDCD CCCC CDCD"),
        "TFT-ATFT": table("memory-two", "CDDC CDCD CDDC CCCD"),
        "AON2": table("memory-two", all_or_none(2)),
        "AON3": table("memory-three", all_or_none(3)),
        "CAPRI": table("memory-three", CAPRI),
    }


# Tit for two tats.
PATIENT = Machine(
    "calm",
    {"calm": "C", "wary": "C", "angry": "D"},
    {
        "calm": {"C": "calm", "D": "wary"},
        "wary": {"C": "calm", "D": "angry"},
        "angry": {"C": "calm", "D": "angry"},
    },
)
