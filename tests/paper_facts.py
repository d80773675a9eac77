"""The model and results of Oishi, Cebrian, Abeliuk and Masuda, Scientific Reports 4, 4100."""

from fractions import Fraction as F

from tests.slow_solver import SlowGame

ACTIONS = ["CA", "CN", "SA", "SN"]
ONE, D, D2, Q = (0, 0), (1, 0), (2, 0), (0, 1)

CROWDSOURCING = SlowGame(
    choices=[["C", "S"], ["A", "N"]],
    signals=["CA", "CN", "C*", "SA", "SN", "S*"],
    shows={(a, b): a if b[0] == "C" else a[0] + "*" for a in ACTIONS for b in ACTIONS},
    payoffs={
        ("CA", "CA"): {ONE: F(1, 2), Q: -1},
        ("CA", "CN"): {ONE: F(1, 2), D: 1, D2: F(-1, 2), Q: -1},
        ("CN", "CA"): {ONE: F(1, 2), D: -1, D2: F(1, 2)},
        ("CN", "CN"): {ONE: F(1, 2)},
        ("C*", "SA"): {ONE: 1, D: -1},
        ("C*", "SN"): {ONE: 1},
        ("SA", "C*"): {D: 1, Q: -1},
        ("SN", "C*"): {},
        ("S*", "S*"): {ONE: F(1, 2)},
    },
)

# number: actions, ESS region, efficient region, action frequencies, and the coefficients of
# q * epsilon^n in the self-play payoff, whose only other term is 1/2.
ESSS = {
    1: ("CA CA CA CA CA CA", "A", None, [1, 0, 0, 0], [-1, 2, -1, 0]),
    2: ("CN CN CN CN CN CN", "B", "B", [0, 1, 0, 0], [0, -1, 1, 0]),
    3: ("SA SA SA SA SA SA", "C", "C", [0, 0, 1, 0], [0, -1, 1, 0]),
    4: ("CN CN CN CN CN SA", "D", "D", [0, 1, 0, 0], [0, -1, 1, 0]),
    5: ("CN CN SA SA SA CN", "D", "D", [0, 1, 0, 0], [0, -1, 1, 0]),
    6: ("CN CN SA SA SA SA", "D", "D", [0, 0, 1, 0], [0, -1, 1, 0]),
    7: ("SA SA CN CN CN CN", "D", "D", [0, 0.5, 0.5, 0], [0, -1, 1, 0]),
    8: ("SA SA CN CN CN SA", "D", "D", [0, 0, 1, 0], [0, -1, 1, 0]),
    9: ("SA SA SA SA SA CN", "D", "D", [0, 0.5, 0.5, 0], [0, -1, 1, 0]),
    10: ("CN SA SA SA SA SA", "D", None, [0, 0, 1, 0], [0, -1, 1, -2]),
    11: ("CN SA CN CN CN SA", "E", None, [0, 0, 1, 0], [0, -1, -1, 8]),
    12: ("CA CA CA CA CA SA", "F", "K", [1, 0, 0, 0], [-1, F(5, 2), F(-5, 2), 1]),
    13: ("SA SA CA CA CA CA", "G", None, [0.5, 0, 0.5, 0], [F(-1, 2), 0, F(3, 2), -1]),
    14: ("SA SA CA CA CA SA", "H", "L", [0, 0, 1, 0], [0, -3, 9, -10]),
    15: ("SN CA CA CA CA SN", "I", None, [0, 0, 0, 1], [0, -2, 0, 20]),
    16: ("SN CN CA CA CA SN", "J", None, [0, 0, 0, 1], [0, -2, F(1, 4), F(399, 16)]),
}


def actions_of(*numbers):
    """Return the entries of the ESSs that have these numbers in the paper."""
    return [ESSS[number][0] for number in numbers]


def regions(d, q):
    """Return whether a point is in each region of the caption of the paper's phase diagram."""
    half, curve = F(1, 2), d * (2 - d) / 2
    return {
        "A": d < half and q < curve,
        "B": q > curve,
        "C": d > half and q < d,
        "D": d > half and curve < q < d,
        "E": d > half and max(curve, F(3, 2) * (2 * d - 1)) < q < d,
        "F": q < min(curve, 1 - 2 * d),
        "G": d > half and 2 * d - 1 < q < curve,
        "H": max(half - d, d - half) < q < curve,
        "I": max(d, half) < q < F(3, 4),
        "J": max(F(2, 5) * (1 + 2 * d - d * d), d) < q < min((6 * d - 1 - 3 * d * d) / 2, F(6, 7)),
        "K": q < min(curve, half - d),
        "L": d < half and half - d < q < curve,
    }
