"""One strategy gives the same results however it is written."""

import random

import numpy as np
import pytest

import sweep
from tests.helpers import seeds, texts
from tests.slow_machines import SlowMachines
from tests.stability.test_kinds_of_play import POINTS, SEED_FACTOR, SIDE, RandomGame, labels
from tests.strategies.classics import DILEMMA, standard
from tests.strategies.random_jobs import PLAYS, as_machine, listing, random_table, solver, typed

SYNONYMS = {
    "Cooperator": "ALLC",
    "Defector": "ALLD",
    "Tit For Tat": "TFT",
    "Pavlov": "WSLS",
    "Grudger": "GRIM",
}


@pytest.mark.parametrize("seed", seeds(9 * SEED_FACTOR, quick=2))
def test_tables_and_their_machines_have_the_same_regions(seed):
    rng, play = random.Random(seed), PLAYS[seed % 9]
    case = RandomGame(rng, "CD", 1)
    slow = solver(case, play)
    # Their machines differ in size, so that none is refused as a duplicate.
    kinds = [["unconditional"], ["reactive", "memory-one"], ["counting-two", "memory-two"]]
    tables = [random_table(rng, slow, rng.choice(each)) for each in kinds]
    config = {"game": case.config(), "grid": {"x": SIDE, "y": SIDE}} | play
    machines, results = [as_machine(slow, each) for each in tables], []
    for name, strategies in [("tables", tables), ("machines", machines)]:
        slow.strategies = strategies
        results.append(sweep.run(config | listing(slow), f"{name}.h5", quiet=True))
    for x, y in POINTS:
        assert labels(results[0], x=x, y=y) == labels(results[1], x=x, y=y)
    for dataset in ("condition", "efficient_condition", "self_payoff"):
        np.testing.assert_equal(*(texts(each.path, dataset) for each in results))


@pytest.mark.parametrize("seed", seeds(3 * SEED_FACTOR, quick=1))
def test_tables_and_their_machines_have_the_same_payoffs(seed):
    rng, play = random.Random(seed), PLAYS[seed % 9]
    slow = SlowMachines(DILEMMA, **play)
    tables = [random_table(rng, slow, kind) for kind in ("memory-one", "reactive-two")]
    listed = [typed(slow, each) for each in tables + [as_machine(slow, x) for x in tables]]
    found = sweep.pair_payoffs("prisoners-dilemma", listed, **play).at()
    np.testing.assert_allclose(found, np.tile(found[:2, :2], (2, 2)), rtol=0, atol=1e-13)


@pytest.mark.long
@pytest.mark.parametrize("play", [{"epsilon": "1/10", "rounds": 6}, {"epsilon": "none"}])
def test_the_standard_names_follow_their_published_rules(play):
    slow = SlowMachines(DILEMMA, **play)
    named = standard(slow)
    slow.strategies = list(named.values())
    found = sweep.pair_payoffs("prisoners-dilemma", list(named), **play).at()
    np.testing.assert_allclose(found, np.array(slow.matrix(), float), rtol=0, atol=1e-12)


def test_a_large_class_in_a_list_earns_what_its_members_do_on_their_own():
    steps = {"CA": "cross", "CN": "calm", "C*": "cross", "SA": "calm", "SN": "calm", "S*": "calm"}
    states = {"calm": {"play": "SA", "next": steps}, "cross": {"play": "CA", "next": "calm"}}
    machine = {"start": "calm", "states": states}
    members = {1: "CA CA CA CA CA CA", 2563: "SA SA CA CA CA SA", 4096: "SN SN SN SN SN SN"}
    chosen = [2563, 0, 4096, 1]
    in_class = sweep.pair_payoffs(
        "crowdsourcing", [machine, "reactive"], 0.01, focal=chosen, opponents=chosen[::-1]
    )
    singly = sweep.pair_payoffs("crowdsourcing", [members.get(n, machine) for n in chosen], 0.01)
    np.testing.assert_allclose(in_class.coefficients, singly.coefficients[..., ::-1], atol=1e-14)


def test_synonyms_mean_the_standard_strategies():
    play = {"epsilon": "1/10", "rounds": 6}
    slow = SlowMachines(DILEMMA, **play)
    slow.strategies = list(map(standard(slow).get, SYNONYMS.values()))
    found = sweep.pair_payoffs("prisoners-dilemma", list(SYNONYMS), **play).at()
    np.testing.assert_allclose(found, np.array(slow.matrix(), float), rtol=0, atol=1e-12)
