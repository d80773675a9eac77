"""Whole classes against brute force, where the search's shortcuts for stationary play may fail."""

import random
from fractions import Fraction as F

import numpy as np
import pytest

import sweep
from tests.helpers import seeds
from tests.slow_machines import SlowMachines
from tests.stability.test_kinds_of_play import POINTS, SEED_FACTOR, SIDE, RandomGame, labels
from tests.strategies.classics import DONATION
from tests.strategies.random_jobs import (
    PLAYS,
    listing,
    random_game,
    random_machine,
    random_table,
    solver,
)

NEW_PLAYS = [
    {"epsilon": "none"},
    {"epsilon": "1/10", "rounds": 3},
    {"epsilon": "none", "rounds": 6},
    {"epsilon": 0, "rounds": 2},
    {"epsilon": "1/10", "rounds": 1},
]


def compare(case, kind, play, informed, notion, points):
    """Compare the labels of a class with brute force, and return the result and the solver."""
    slow = solver(case, play, informed, notion)
    slow.strategies = slow.pure_strategies(kind)
    config = {"game": case.config(), "strategies": kind, "informed": informed, "stability": notion}
    result = sweep.run(config | play | {"grid": {"x": SIDE, "y": SIDE}}, "result.h5", quiet=True)
    for x, y in points:
        assert labels(result, x=x, y=y) == slow.label((x, y)), (x, y)
    return result, slow


@pytest.mark.parametrize("seed", seeds(5 * SEED_FACTOR, quick=2))
def test_a_small_class_matches_brute_force(seed):
    rng, play = random.Random(seed), NEW_PLAYS[seed % 5]
    while True:
        case, informed = random_game(rng, play), rng.random() < 0.6
        kind = rng.choice(["unconditional", "reactive", "reactive", "memory-one", "reactive-two"])
        if len(case.game.actions) ** len(solver(case, play, informed).occurring_keys(kind)) <= 16:
            break
    result, _ = compare(case, kind, play, informed, ("ess", "nash")[seed % 2], POINTS)
    assert sweep.verify(result, samples=2, quiet=True)["faults"] == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4 * SEED_FACTOR))
def test_a_class_that_is_screened_in_floats_matches_brute_force(seed):
    """With an opening, three actions make 81 reactive strategies."""
    case, notion = RandomGame(random.Random(seed), "RPS", 1), ("nash", "ess")[seed % 2]
    result, slow = compare(case, "reactive", NEW_PLAYS[seed % 5], True, notion, POINTS[::2])
    assert len(slow.strategies) == 81
    assert sweep.verify(result, samples=2, quiet=True)["faults"] == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2 * SEED_FACTOR))
def test_a_long_list_of_a_class_and_machines_matches_brute_force(seed):
    """It has more than 64 strategies, so floats screen pairs of different memories."""
    rng, play = random.Random(seed), [*NEW_PLAYS[:3], {"epsilon": "1/10", "delta": "1/2"}][seed % 4]
    case, notion = RandomGame(rng, "RPS", 1), rng.choice(["ess", "nash"])
    slow = solver(case, play, notion=notion)
    slow.strategies = [random_machine(rng, slow, 2), random_table(rng, slow, "memory-one")]
    config = {"game": case.config(), "grid": {"x": SIDE, "y": SIDE}, "stability": notion}
    config |= play | listing(slow)
    pure = slow.pure_strategies("reactive")
    slow.strategies[1:1] = pure
    config["strategies"].insert(1, "reactive")
    names = ["s0", *(f"reactive: {slow.spell(each)}" for each in pure), "s1"]
    result = sweep.run(config, "result.h5", quiet=True)
    for x, y in POINTS[::2]:
        expected = tuple([names[n] for n in each] for each in slow.label_indices((x, y)))
        assert labels(result, x=x, y=y) == expected, (x, y)


@pytest.mark.parametrize("seed", seeds(9 * SEED_FACTOR, quick=2))
def test_a_counting_class_matches_brute_force(seed):
    play = PLAYS[seed % 9]
    kind = "counting-three" if play["epsilon"] == "none" and seed % 2 == 0 else "counting-two"
    case = RandomGame(random.Random(seed), "CD", 1)
    compare(case, kind, play, True, ("ess", "nash")[seed % 2], POINTS[::4])


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "play"),
    [
        ("counting-three", {"epsilon": "1/10"}),
        ("reactive-three", {"epsilon": "1/10"}),
        ("reactive-three", {"epsilon": "none", "rounds": 5}),
    ],
)
def test_three_rounds_in_the_donation_game(run, kind, play):
    values = [F(113, 101), F(211, 103), F(701, 107)]
    notion = "nash" if play["epsilon"] == "none" else "ess"
    config = {"game": "donation", "strategies": kind, "grid": {"b": values, "c": 1}}
    result = run(config | play, stability=notion)
    slow = SlowMachines(DONATION, **play, nash=notion == "nash")
    slow.strategies = slow.pure_strategies(kind)
    for b in values:
        assert labels(result, b=b) == slow.label((b,)), b


@pytest.mark.parametrize("seed", seeds(4 * SEED_FACTOR, quick=1))
def test_payoffs_within_a_class_match_brute_force(seed):
    rng = random.Random(seed)
    kind = ["memory-one", "reactive-three", "counting-three", "reactive-two"][seed % 4]
    play = [*NEW_PLAYS[:3], {"epsilon": "1/10", "delta": "1/2"}, {"epsilon": "1/10"}][seed % 5]
    slow = SlowMachines(DONATION, **play)
    everyone = slow.pure_strategies(kind)
    sample = sorted(rng.sample(range(len(everyone)), 5))
    slow.strategies = [everyone[n] for n in sample]
    pairs = sweep.pair_payoffs("donation", kind, **play, focal=sample, opponents=sample)
    expected = np.array(slow.matrix((3,)), float)
    np.testing.assert_allclose(pairs.at(b=3, c=1), expected, rtol=0, atol=1e-12)
