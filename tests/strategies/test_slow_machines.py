"""The slow solver for machines against published figures, closed forms and the older solver."""

from fractions import Fraction as F

import pytest

from tests.slow_machines import Machine, SettlesInSeveralWaysError, SlowMachines
from tests.stability.test_kinds_of_play import POINTS, random_job
from tests.strategies.classics import DILEMMA, DONATION, PATIENT, chance, standard


@pytest.mark.parametrize(
    ("play", "first", "second", "expected"),
    [
        ({"delta": "9/10"}, "TF2T", "ALLD", ("0.81", "1.76")),
        ({"rounds": 200}, "TFT", "ALLD", ("0.995", "1.02")),
        ({}, "WSLS", "ALLD", ("0.5", "3")),
        ({}, "TFT", "TFT", ("3", "3")),
        ({}, "TFT", "STFT", ("2.5", "2.5")),
    ],
)
def test_payoffs_without_errors(play, first, second, expected):
    slow = SlowMachines(DILEMMA, "none", **play)
    a, b = map(standard(slow).get, (first, second))
    assert (slow.earns(a, b), slow.earns(b, a)) == tuple(map(F, expected))


def test_capri_cooperates_with_itself():
    slow = SlowMachines(DILEMMA, "1/10000")
    capri = standard(slow)["CAPRI"]
    assert slow.action_shares(capri, capri)[0] == pytest.approx(0.9991508042, abs=5e-11)


@pytest.mark.parametrize("epsilon", [0, "1/7", "none"])
@pytest.mark.parametrize("play", [{}, {"delta": "2/3"}, {"rounds": 5}])
def test_four_forms_of_tit_for_two_tats_earn_the_same(epsilon, play):
    slow = SlowMachines(DONATION, epsilon, **play)
    named = standard(slow)
    forms = [PATIENT, slow.table("reactive-two", "CCCD"), slow.table("counting-two", "CCD")]
    for form in forms:
        for other in (named["STFT"], named["Alternator"], named["Random"]):
            assert not any(slow.difference((form, other), (named["TF2T"], other)))


def test_endless_play_weighs_each_way_of_settling():
    stay = {name: dict.fromkeys("CD", name) for name in ("kind", "mean")}
    moves = stay | {"toss": {("C", "C"): "kind", ("D", "C"): "mean", "D": "toss"}}
    gambler = Machine("toss", {"toss": chance("1/3"), "kind": "C", "mean": "D"}, moves)
    slow = SlowMachines(DILEMMA, "none")
    assert slow.earns(gambler, standard(slow)["ALLC"]) == F(1, 3) * 3 + F(2, 3) * 5
    with pytest.raises(SettlesInSeveralWaysError):
        SlowMachines(DILEMMA, "1/10").earns(gambler, gambler)


@pytest.mark.parametrize("seed", range(12))
def test_classes_have_the_labels_of_the_older_solver(seed):
    case, older, config, _ = random_job(seed, most=32)
    others = {key: getattr(older, key) for key in ("pays", "moves", "informed", "nash")}
    slow = SlowMachines(case.game, config["epsilon"], config["delta"], **others)
    slow.strategies = slow.pure_strategies(config["strategies"])
    older.whole_class()
    assert list(map(slow.spell, slow.strategies)) == list(map(older.spell, older.strategies))
    for point in POINTS[::6]:
        assert slow.label(point) == older.label(point)
