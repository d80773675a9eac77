"""Figures from papers, and from a brute-force computation that shares no code with the project."""

import json
from fractions import Fraction as F
from pathlib import Path

import pytest

import sweep
from tests.slow_machines import SlowMachines
from tests.strategies.classics import CAPRI, DONATION, PATIENT, chance, standard

MIXED_LIST = """
game = "donation"
epsilon = 0.01
strategies = ["memory-one", "CAPRI", "generous", "cautious", "patient"]

[grid]
b = [1.13, 2.71, 7.19]
c = 1

[names]
generous = [1, "1 - c/b", 1, "1 - c/b"]
cautious = { class = "reactive-two", before = "C C", then = [1, 0.5, 0.5, 0] }

[names.patient]
start = "calm"
states.calm  = { play = "C", next = { C = "calm", D = "wary" } }
states.wary  = { play = "C", next = { C = "calm", D = "angry" } }
states.angry = { play = "D", next = { C = "calm", D = "angry" } }
"""


@pytest.mark.parametrize(
    ("play", "pair", "expected"),
    [
        ({"delta": 0.9}, ["TF2T", "ALLD"], [0.81, 1.76]),
        ({"rounds": 200}, ["TFT", "ALLD"], [0.995, 1.02]),
        ({}, ["WSLS", "ALLD"], [0.5, 3]),
        ({}, ["TFT", "STFT"], [2.5, 2.5]),
        ({}, ["Alternator", "ALLC"], [4, 1.5]),
    ],
)
def test_payoffs_without_errors(play, pair, expected):
    matrix = sweep.pair_payoffs("prisoners-dilemma", pair, "none", **play).at()
    assert [matrix[0, 1], matrix[1, 0]] == pytest.approx(expected, abs=1e-13)


def test_tit_for_tat_earns_the_reward_against_itself():
    assert sweep.pair_payoffs("prisoners-dilemma", ["TFT", "ALLD"], "none").at()[0, 0] == 3


@pytest.mark.parametrize("capri", ["CAPRI", " ".join(CAPRI.replace(" ", ""))])
def test_capri_cooperates_with_itself(capri):
    """With b = 1 and c = 0, a payoff is how often the opponent cooperates."""
    matrix = sweep.pair_payoffs("donation", [capri, "ALLD"], 1e-4).at(b=1, c=0)
    assert matrix[0, 0] == pytest.approx(0.9991508042, abs=5e-11)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "abundance", "cooperation"),
    [("CAPRI", 0.9764374472, 0.9801117253), ("TFT-ATFT", 0.7302670156, None)],
)
def test_a_friendly_rival_among_the_memory_one_strategies(run, name, abundance, cooperation):
    """The setting is that of Murase and Baek, PLoS Comput. Biol. 17, e1008217 (2021)."""
    config = {"game": "donation", "strategies": ["memory-one", name], "epsilon": 1e-4}
    config |= {"grid": {"b": [1.5, 3], "c": 1}, "population": {"size": 30, "selection": 1}}
    result = run(config, stability="none")
    assert result.abundance(name)[0] == pytest.approx(abundance, abs=1e-9)
    if cooperation:
        assert result.mean_action("C")[0] == pytest.approx(cooperation, abs=1e-9)
    assert sweep.verify(result, quiet=True)["faults"] == []


def test_defectors_invade_win_stay_lose_shift_in_a_hundred_rounds():
    """Fernandez Domingos, Santos and Lenaerts, iScience 26 (2023), have N rho = 40.26."""
    names = ["ALLC", "ALLD", "TFT", "WSLS", "Random", "GRIM"]
    pairs = sweep.pair_payoffs("two-by-two", names, "none", rounds=100)
    rho = sweep.fixation(pairs.at(T=4, R=2, P=1, S=0), size=100, selection=1)
    assert 100 * rho[names.index("WSLS"), names.index("ALLD")] == pytest.approx(40.258993, abs=5e-7)


@pytest.mark.long
def test_a_list_of_every_form_from_the_command_line(cli):
    Path("job.toml").write_text(MIXED_LIST)
    assert cli("run", "job.toml", "-o", "job.h5", "--quiet")[0] == 0
    assert cli("verify", "job.h5", "--quiet")[0] == 0
    slow = SlowMachines(DONATION, "1/100")
    pure = slow.pure_strategies("memory-one")
    names = [*map(slow.spell, pure), "CAPRI", "generous", "cautious", "patient"]
    cautious = slow.table("reactive-two", map(chance, [1, "1/2", "1/2", 0]))
    for b in map(F, ("1.13", "2.71", "7.19")):
        generous = slow.table("reactive", map(chance, [1, 1 - 1 / b]))
        slow.strategies = [*pure, standard(slow)["CAPRI"], generous, cautious, PATIENT]
        slow.mutants.cache_clear()
        expected = [[names[n] for n in each] for each in slow.label_indices((b,), go_on=True)]
        stored = sweep.load("job.h5").at(b=b)
        assert [stored["ess"], stored["efficient"]] == expected
    report = json.loads(cli("explain", "job.toml", "--at", f"b={b}", "--format", "json")[1])
    assert [report["ess"], report["efficient"]] == expected
