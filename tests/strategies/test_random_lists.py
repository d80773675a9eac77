"""Random lists of tables and machines against brute force, under every kind of play and notion."""

import random
from fractions import Fraction as F

import numpy as np
import pytest

import sweep
from tests.helpers import seeds
from tests.population import slow_population
from tests.slow_machines import SlowMachines
from tests.stability.test_kinds_of_play import POINTS, SEED_FACTOR, SIDE, labels
from tests.stability.test_mixed import mixed_esss
from tests.strategies.classics import DILEMMA
from tests.strategies.random_jobs import (
    PLAYS,
    listing,
    named_label,
    random_list_job,
    random_machine,
    settles,
    solver,
    typed,
)

# A point that is odd enough to lie on no border.
X, Y = F(53, 149), F(-71, 157)


@pytest.mark.parametrize("seed", seeds(18 * SEED_FACTOR, quick=3))
def test_labels_match_brute_force(seed):
    _, slow, config, rng = random_list_job(seed, PLAYS[seed % 9], ("ess", "nash")[seed % 2])
    config["grid"] = {"x": SIDE, "y": SIDE}
    result = sweep.run(config, "result.h5", quiet=True)
    for x, y in POINTS:
        assert labels(result, x=x, y=y) == named_label(slow, (x, y)), (x, y)
    assert sweep.verify(result, samples=2, quiet=True)["faults"] == []
    x, y = rng.choice(POINTS)
    stable, efficient = named_label(slow, (x, y), go_on=True)
    asked = rng.choice(config["strategies"])
    report = sweep.explain(config, {"x": x, "y": y}, asked)
    assert (report["ess"], report["efficient"]) == (stable, efficient)
    assert (report["status"] not in ("invaded", "neutrally stable")) == (asked in stable)


@pytest.mark.parametrize("seed", seeds(9 * SEED_FACTOR, quick=2))
def test_mixtures_match_the_definition(seed):
    """The limit is compared with an error rate far below every other number of the game."""
    case, slow, config, _ = random_list_job(seed + 10_000, PLAYS[seed % 9], "mixed")
    play = {key: config[key] for key in PLAYS[seed % 9]}
    near = solver(case, play | {"epsilon": play["epsilon"] or F(1, 10**15)}, config["informed"])
    near.strategies = slow.strategies
    result = sweep.run(config | {"grid": {"x": [X, 1 + X], "y": Y}}, "result.h5", quiet=True)
    for x in (X, 1 + X):
        found, expected = (
            result.at(x=x)["mix"],
            mixed_esss(near.matrix((x, Y)), config["strategies"]),
        )
        assert set(found) == set(expected)
        for support, shares in expected.items():
            exact = {name: share.expected for name, share in shares.items()}
            assert found[support] == pytest.approx(exact, abs=1e-6)
    assert sweep.verify(result, quiet=True)["faults"] == []


@pytest.mark.parametrize("seed", seeds(2 * SEED_FACTOR, quick=2))
def test_pair_payoffs_match_brute_force(seed):
    _, slow, config, _ = random_list_job(seed + 20_000, PLAYS[seed % 9])
    options = {key: config[key] for key in [*PLAYS[seed % 9], "informed"]}
    pairs = sweep.pair_payoffs(config["game"], list(config["names"].values()), **options)
    expected = np.array(slow.matrix((2, 3)), float)
    np.testing.assert_allclose(pairs.at(x=2, y=3), expected, rtol=0, atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(9 * SEED_FACTOR))
def test_a_population_matches_brute_force(seed):
    _, slow, config, _ = random_list_job(seed + 30_000, PLAYS[seed % 9], "none")
    config |= {"grid": {"x": [X, 1], "y": Y}, "population": {"size": 12, "selection": 2}}
    result = sweep.run(config | {"payoffs": {}}, "result.h5", quiet=True)
    shares = np.array([slow.action_shares(each, each) for each in slow.strategies], float)
    for n, x in enumerate((X, 1)):
        matrix = slow.matrix((x, Y))
        expected = slow_population.abundance(matrix, 12, 2)
        found = [result.abundance(name)[n] for name in config["strategies"]]
        assert found == pytest.approx(expected, abs=1e-9)
        found = [result.mean_action(action)[n] for action in slow.game.actions]
        assert found == pytest.approx(expected @ shares, abs=1e-9)
        matrix = np.array(matrix, float)
        assert result.mean_payoff()[n] == pytest.approx(expected @ matrix.diagonal(), abs=1e-9)
        np.testing.assert_allclose(result.pairs.at(x=x), matrix, rtol=0, atol=1e-12)
    assert sweep.verify(result, quiet=True)["faults"] == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4 * SEED_FACTOR))
def test_large_machines_match_brute_force(seed):
    plays = [{"rounds": 200}, {"epsilon": "none"}, {"delta": "19/20"}, {}]
    rng, play = random.Random(seed), {"epsilon": "1/100"} | plays[seed % 4]
    slow = SlowMachines(DILEMMA, **play)
    while not slow.strategies or not settles(slow):
        slow.strategies = [random_machine(rng, slow, size) for size in (3, 8, 14)]
    listed = [typed(slow, each) for each in slow.strategies]
    found = sweep.pair_payoffs("prisoners-dilemma", listed, **play).at()
    np.testing.assert_allclose(found, np.array(slow.matrix(), float), rtol=0, atol=1e-12)


@pytest.mark.parametrize("epsilon", [0, "1/10"])
def test_just_the_lists_that_can_settle_in_several_ways_are_refused(epsilon):
    rng, verdicts = random.Random(0), set()
    for _ in range(25 * SEED_FACTOR):
        slow = SlowMachines(DILEMMA, "1/10")
        slow.strategies = [random_machine(rng, slow, size) for size in (3, 4)]
        config = {"game": "prisoners-dilemma", "epsilon": epsilon} | listing(slow)
        verdicts.add(settles(slow))
        if settles(slow):
            assert sweep.run(config, dry_run=True, quiet=True).tiles
        else:
            with pytest.raises(sweep.InputError, match="rounds"):
                sweep.run(config, dry_run=True, quiet=True)
    assert verdicts == {True, False}
