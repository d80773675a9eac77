"""Chances that are expressions, against closed forms and brute force with the numbers filled in."""

import itertools
import random
from fractions import Fraction as F

import numpy as np
import pytest

import sweep
from tests.helpers import seeds
from tests.population import slow_population
from tests.slow_machines import SlowMachines
from tests.stability.test_kinds_of_play import SEED_FACTOR, labels
from tests.stability.test_mixed import mixed_esss
from tests.strategies.classics import DILEMMA, DONATION, PATIENT, standard
from tests.strategies.random_jobs import (
    PLAYS,
    listing,
    named_label,
    random_machine,
    random_table,
    settles,
    typed,
)

# The values are odd enough to lie on no border, where a job of numbers would go on to ties.
VALUES = {
    "b": [F(211, 103), F(457, 139), F(1201, 151)],
    "g": [F(17, 131), F(53, 149), F(113, 137)],
    "delta": [F(67, 113), F(101, 127)],
    "epsilon": [F(3, 107), F(23, 109)],
}
FORMULAS = {
    "g": lambda at: at["g"],
    "1 - g^2": lambda at: 1 - at["g"] ** 2,
    "1 - c/b": lambda at: 1 - 1 / at["b"],
    "g/(b + c)": lambda at: at["g"] / (at["b"] + 1),
    "1 - c/(delta*b)": lambda at: 1 - 1 / (at["delta"] * at["b"]),
    "1 - (chi - 1)/(4*chi + 1)": lambda at: 1 - (at["chi"] - 1) / (4 * at["chi"] + 1),
    "(chi + 4)/(8*chi + 2)": lambda at: (at["chi"] + 4) / (8 * at["chi"] + 2),
    "1/2": lambda _: F(1, 2),
}


def formula(text):
    """Return the entry that plays C with this chance."""
    return text, f"1 - ({text})"


class FilledIn(SlowMachines):
    """The slow solver, with the values `at` filled into each formula."""

    def __init__(self, game, strategies, at, **play):
        super().__init__(game, **{key: at.get(key, x) for key, x in play.items()})
        self.strategies, self.at = strategies, at

    def played(self, entry):
        if isinstance(entry, str) or entry[0] not in FORMULAS:
            return super().played(entry)
        chance = FORMULAS[entry[0]](self.at)
        return super().played((chance, 1 - chance))


def random_job(seed):
    """Return a config with formulas for chances, and a solver for each of its grid points."""
    rng, play = random.Random(seed), PLAYS[seed % 9]
    swept = [key for key in ("delta", "epsilon") if play.get(key) in ("3/4", "1/10")]
    axes = rng.sample(["b", "g", *swept], 2)
    texts = [*list(FORMULAS)[:4], *(["1 - c/(delta*b)"] if "delta" in axes else [])]

    def entry(rng, actions):
        return formula(rng.choice(texts)) if rng.random() < 0.3 else rng.choice(actions)

    grid = {name: VALUES[name] for name in axes}
    grid |= {name: VALUES[name][1] for name in ("b", "g") if name not in axes}
    points = [dict(zip(axes, x, strict=True)) for x in itertools.product(*map(grid.get, axes))]
    slow = SlowMachines(DONATION, **play)
    while True:
        slow.strategies = [
            standard(slow)["ALLD"],
            slow.table("reactive", ["C", formula("g")], "C"),
            random_table(rng, slow, "memory-one", entry),
            random_machine(rng, slow, 2, entry),
        ]
        solvers = [FilledIn(DONATION, slow.strategies, grid | at, **play) for at in points]
        if settles(solvers[0]):
            config = {key: value for key, value in play.items() if key not in axes}
            config |= {"game": "donation", "grid": grid | {"c": 1}} | listing(slow)
            return config, list(zip(points, solvers, strict=True))


@pytest.mark.parametrize("seed", seeds(9 * SEED_FACTOR, quick=2))
def test_labels_match_brute_force(seed):
    config, solvers = random_job(seed)
    config["stability"] = ("ess", "nash")[seed % 2]
    result = sweep.run(config, "result.h5", quiet=True)
    for at, slow in solvers:
        slow.nash = config["stability"] == "nash"
        expected = named_label(slow, (slow.at["b"],), go_on=True)
        assert labels(result, **at) == expected, at
    assert tuple(sweep.explain(config, at)["label"].values()) == expected
    assert sweep.verify(result, samples=2, quiet=True)["faults"] == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2 * SEED_FACTOR))
def test_mixtures_match_the_definition(run, seed):
    """The limit of rare errors is left out, since a matrix of numbers cannot decide it."""
    config, solvers = random_job(3 * (seed // 2) + 1 - seed % 2 + 450)
    result = run(config, stability="mixed")
    for at, slow in solvers:
        expected = mixed_esss(slow.matrix((slow.at["b"],)), config["strategies"])
        assert result.at(**at)["mix"] == expected, at


def assert_abundances(result, at, slow, point):
    expected = slow_population.abundance(slow.matrix(point), 10, 1)
    stored = result.at(**at)["abundance"]
    assert [stored[f"s{n}"] for n in range(len(expected))] == pytest.approx(expected, abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3 * SEED_FACTOR))
def test_a_population_matches_brute_force(run, seed):
    config, solvers = random_job(seed + 900)
    result = run(config, stability="none", population={"size": 10})
    for at, slow in solvers:
        assert_abundances(result, at, slow, (slow.at["b"],))
    assert sweep.verify(result, quiet=True)["faults"] == []


@pytest.mark.long
def test_a_generosity_of_zero_changes_where_endless_play_settles(run):
    """Only without generosity does an opening defection echo for ever."""
    slow, values = SlowMachines(DILEMMA, "none"), [0, F(1, 1000), 1]
    generous = slow.table("reactive", ["C", formula("g")], "C")
    slow.strategies = [generous, standard(slow)["STFT"], standard(slow)["ALLD"]]
    config = {"game": "prisoners-dilemma", "epsilon": "none", "grid": {"g": values}}
    result = run(config | listing(slow), stability="none", population={"size": 10})
    for at in ({"g": g} for g in values):
        assert_abundances(result, at, FilledIn(DILEMMA, slow.strategies, at, epsilon="none"), (0,))


@pytest.mark.parametrize(
    ("play", "others", "weight"),
    [({}, "memory-one", 1), ({"delta": 0.8}, "reactive", 0.8), ({"rounds": 10}, "ALLD", 0.9)],
)
def test_where_generous_tit_for_tat_is_nash(run, play, others, weight):
    """It is Nash for g < 1 - c/(w b), where w is the weight of all rounds but the first."""
    grid = {"b": {"min": 1, "max": 6, "points": 23}, "g": {"min": 0, "max": 1, "points": 16}}
    config = {"game": "donation", "strategies": [others, "generous"], "grid": grid | {"c": 1}}
    config["names"] = {"generous": {"opening": 1, "then": [1, "g", 1, "g"]}}
    result = run(config | play, epsilon="none", stability="nash")
    b, g = np.meshgrid(*result.grid().values(), indexing="ij")
    np.testing.assert_array_equal(result.ess("generous"), g < 1 - 1 / (weight * b))


def extortioner(slow):
    """Return the strategy of Press and Dyson, PNAS 109, 10409 (2012), with the factor chi."""
    texts = ["1 - (chi - 1)/(4*chi + 1)", "1/2", "(chi + 4)/(8*chi + 2)"]
    return slow.table("memory-one", [*map(formula, texts), "D"], "C")


@pytest.mark.parametrize("chi", [1, "3/2", 10])
def test_an_extortioner_gets_its_multiple_of_the_surplus(chi):
    slow = SlowMachines(DILEMMA, "none")
    listed = [typed(slow, extortioner(slow)), "ALLC", "WSLS", "Random", typed(slow, PATIENT)]
    surplus = sweep.pair_payoffs("prisoners-dilemma", listed, "none", fixed={"chi": chi}).at() - 1
    np.testing.assert_allclose(surplus[0, 1:], float(F(chi)) * surplus[1:, 0], rtol=0, atol=1e-12)
    assert surplus[1, 0] == pytest.approx((12 + 3 * F(chi)) / (2 + 3 * F(chi)) - 1, abs=1e-13)


@pytest.mark.parametrize("epsilon", [0, "1/50"])
def test_an_extortion_factor_as_an_axis(run, epsilon):
    slow, values = SlowMachines(DILEMMA, epsilon), [F(103, 101), F(211, 107), F(1201, 109)]
    slow.strategies = [extortioner(slow), *map(standard(slow).get, ["ALLC", "WSLS", "TFT"])]
    config = {"game": "prisoners-dilemma", "epsilon": epsilon, "grid": {"chi": values}}
    result = run(config | listing(slow))
    for at in ({"chi": chi} for chi in values):
        filled = FilledIn(DILEMMA, slow.strategies, at, epsilon=epsilon)
        assert labels(result, **at) == named_label(filled, (0,), go_on=True)


def test_the_bundled_map_of_generosity(run):
    result = run("generous", grid__b__points=15, grid__generosity__points=16)
    b, generosity = np.meshgrid(*result.grid().values(), indexing="ij")
    assert (result.ess("generous") == (generosity < 1 - 1 / b)).all()
