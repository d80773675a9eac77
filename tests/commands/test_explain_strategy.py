"""`explain --strategy` for strategies that do not play, and for partners and rivals."""

import json
import math
import random
from fractions import Fraction as F
from pathlib import Path

import pytest

import sweep
from sweep.algebra.polynomial import Box
from sweep.analysis import non_player
from sweep.commands.explain import answer_query, explanation, read_query
from sweep.stability import encounters, verdict
from sweep.stability.search.conditions import EssConditions
from tests.helpers import CONFIGS, seeds
from tests.slow_machines import Machine, SlowMachines
from tests.strategies import classics
from tests.strategies.test_input import FORK

JOB = {"game": "donation", "strategies": "memory-one", "grid": {"b": 3, "c": 1}}
GENEROUS = JOB | {
    "names": {"generous": {"opening": "C", "then": [1, "g", 1, "g"]}},
    "grid": {"b": [2, 4], "c": 1, "g": [0, 0.5]},
}
PLAYS = [
    {"epsilon": 0},
    {"epsilon": "none"},
    {"epsilon": "1/20"},
    {"epsilon": 0, "delta": "3/4"},
    {"epsilon": "none", "delta": "3/4"},
    {"epsilon": 0, "rounds": 4},
    {"epsilon": "1/20", "rounds": 4},
]


def text_of(job, strategy, at=()):
    query = read_query(job, at, strategy, None, ())
    return explanation(query, answer_query(query, "cpu"))


def counter(states):
    """Return a machine that defects once it has seen states - 1 defections in a row."""
    table = {
        f"s{n}": {
            "play": "D" if n == states - 1 else "C",
            "next": {"C": "s0", "D": f"s{min(n + 1, states - 1)}"},
        }
        for n in range(states)
    }
    return {"start": "s0", "states": table}


def random_machine(draw):
    """Return a machine for sweep and for the slow solver. Cooperation leads back to its start."""
    chances = {"a": draw.choice([1, 1, 1, "1/2"]), "b": draw.choice([0, 0, "1/4"])}
    chances["c"] = draw.choice([0, 0, "1/2", 1])
    moves = {"a": {"C": "a", "D": "b"}, "b": {"C": "a", "D": "c"}}
    moves["c"] = {"C": draw.choice("ab"), "D": draw.choice("abc")}
    states = {name: {"play": chances[name], "next": moves[name]} for name in moves}
    plays = {name: classics.chance(each) for name, each in chances.items()}
    return {"start": "a", "states": states}, Machine("a", plays, moves)


def brute_force(slow, resident, others, point):
    """Return whether the resident is an ESS, a partner and a rival, from the definitions."""
    allc = slow.table("unconditional", "C")
    signs = [slow.sign(slow.margin(resident, each), point, go_on=True) for each in others]
    is_cooperative = slow.earns(resident, resident, point) >= slow.earns(allc, allc, point)
    return (
        all(slow.resists(resident, each, point, go_on=True) for each in others),
        -1 not in signs and is_cooperative,
        all(slow.earns(resident, x, point) >= slow.earns(x, resident, point) for x in others),
    )


def answers(report):
    is_ess = report["status"] in ("strict Nash", "ESS by the second condition")
    return is_ess, report["partner"], report["rival"]


@pytest.mark.parametrize("play", PLAYS, ids=str)
@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_a_machine_that_does_not_play_agrees_with_brute_force(play, seed, monkeypatch):
    if seed == 1:  # so that floats screen even these few
        monkeypatch.setattr(encounters, "_COMPILING_SECONDS", 0)
    draw, slow = random.Random(f"{play} {seed}"), SlowMachines(classics.DONATION, **play)
    others = slow.pure_strategies("reactive")
    for b in (F(3, 2), F(4)):
        typed, machine = random_machine(draw)
        job = JOB | play | {"strategies": "reactive", "names": {"mine": typed}}
        report = sweep.explain(job, {"b": b}, "mine")
        assert answers(report) == brute_force(slow, machine, others, (b,))
        if report["invaders"] and report["invaders"][0]["ess_condition"] == 1:
            best = max(slow.earns(each, machine, (b,)) for each in others)
            gain = 0 if report["invaders"][0]["order"] else report["invaders"][0]["advantage"]
            assert gain == float(best - slow.earns(machine, machine, (b,)))


@pytest.mark.parametrize("play", PLAYS, ids=str)
@pytest.mark.parametrize("stability", ["ess", "none"])
def test_every_strategy_that_plays_agrees_with_brute_force(play, stability):
    slow = SlowMachines(classics.DONATION, **play)
    everyone, job = slow.pure_strategies("reactive"), JOB | play | {"strategies": "reactive"}
    for each in everyone:
        report = sweep.explain(job | {"stability": stability}, strategy=slow.spell(each))
        others = [other for other in everyone if other is not each]
        assert report["plays"]
        assert answers(report) == brute_force(slow, each, others, (3,))


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("CAPRI", ["partner rival", "partner rival", ""]),
        ("TFT-ATFT", ["partner rival", "partner rival", ""]),
        ("TFT", ["partner rival", "rival", ""]),
        ("WSLS", ["partner", "partner", ""]),
    ],
)
def test_the_known_partners_and_rivals(name, kinds):
    for epsilon, kind in zip(["none", 0, 1e-4], kinds, strict=True):
        report = sweep.explain(JOB, strategy=name, epsilon=epsilon)
        assert (report["partner"], report["rival"]) == ("partner" in kind, "rival" in kind)


@pytest.mark.parametrize("epsilon", [0, "none"])
def test_one_that_does_not_play_changes_nothing_among_those_that_do(epsilon):
    report = sweep.explain(JOB, strategy="CAPRI", epsilon=epsilon)
    assert not report["plays"]
    overview = sweep.explain(JOB, epsilon=epsilon)
    assert {key: report[key] for key in overview} == overview


@pytest.mark.parametrize(("delta", "most"), [(1, F(2, 3)), (F(1, 2), F(1, 3))])
@pytest.mark.parametrize("excess", [-F(1, 10**20), 0, F(1, 10**20)])
def test_generous_tit_for_tat_is_a_partner_up_to_its_exact_limit(delta, most, excess, monkeypatch):
    # Without errors that is g <= 1 - c / (delta b). Floats must leave these cases open.
    monkeypatch.setattr(encounters, "_COMPILING_SECONDS", 0)
    job = GENEROUS | {"epsilon": "none", "delta": delta}
    report = sweep.explain(job, {"b": 3, "g": most + excess}, "generous")
    assert (report["partner"], report["rival"]) == (excess <= 0, False)


def test_with_rare_errors_allc_outdoes_generous_tit_for_tat():
    job = JOB | {"names": {"generous": [1, "1/3", 1, "1/3"]}}
    report = sweep.explain(job, strategy="generous")
    # ALLC earns (b - c) - epsilon (2 b - c - g b), and generous (b - c) - epsilon (b - c) / g.
    assert report["why_not_partner"] == "it is not Nash, since C C C C gains 2 at order epsilon^1"
    assert report["why_not_rival"].endswith("outscores it by 1.33333 per round")  # g (b + c)


@pytest.mark.parametrize(("b", "is_partner"), [("1.99", False), ("2.01", True)])
def test_wsls_is_a_partner_if_b_exceeds_twice_c(b, is_partner):
    assert sweep.explain(JOB, {"b": b}, "WSLS")["partner"] is is_partner


@pytest.mark.parametrize(("last", "is_rival"), [(0, True), ("1/100000000000000000000", False)])
def test_an_extortioner_is_a_rival_unless_it_ever_forgives(last, is_rival):
    job = {"game": "prisoners-dilemma", "strategies": "memory-one"}
    report = sweep.explain(job, strategy=f"11/13 1/2 7/26 {last}", epsilon=0)
    assert (report["partner"], report["rival"]) == (False, is_rival)


def test_tit_for_tat_is_a_rival_without_solving_the_pairs_that_tie(monkeypatch):
    solved, real = [], encounters.Encounters.exact_payoff
    counted = lambda *given: solved.append(given[1:]) or real(*given)  # noqa: E731
    monkeypatch.setattr(encounters.Encounters, "exact_payoff", counted)
    assert sweep.explain(JOB, strategy="TFT")["rival"]
    assert all(focal == opponent for focal, opponent in solved)


def test_a_rival_need_only_hold_its_own_among_those_that_play():
    job = JOB | {"strategies": ["ALLC", "TFT"], "epsilon": "none"}
    assert sweep.explain(job, strategy="WSLS")["rival"]
    report = sweep.explain(job | {"strategies": ["ALLC", "ALLD"]}, strategy="WSLS")
    assert report["why_not_rival"] == "ALLD outscores it by 2 per round"


def test_mutual_cooperation_is_in_the_environment_that_it_leads_to():
    job = {"game": "resource", "strategies": "reactive", "grid": {"b1": 3, "b2": 1.2, "c": 1}}
    assert "earns 2 less than always playing C" in text_of(job, "ALLD")


def test_the_answers_that_have_no_meaning_are_null():
    report = sweep.explain(CONFIGS / "single-shot.toml", {"d": 0.3, "q": 0.1}, "SN")
    assert (report["partner"], report["rival"]) == (None, False)
    job = {"game": "hawk-dove", "strategies": "one-shot", "stability": "mixed"}
    report = sweep.explain(job | {"grid": {"V": 1, "C": 2}}, strategy="H + D")
    assert (report["status"], report["partner"], report["rival"]) == ("mixed ESS", None, None)


def test_under_mixed_it_is_a_pure_resident_and_under_nash_ties_are_allowed():
    job = JOB | {"strategies": ["ALLC", "ALLD", "TFT"], "epsilon": "none"}
    text = text_of(job | {"stability": "mixed"}, "WSLS")
    assert "WSLS (C | C D D C): neutrally stable\nIt does not play." in text
    assert "as a pure" in text
    assert (
        sweep.explain(job | {"stability": "nash"}, strategy="WSLS")["status"] == "Nash, with ties"
    )


@pytest.mark.parametrize("place", ["rounds", "grid.rounds", "axis"])
def test_the_length_is_changed_wherever_it_stands(place):
    job = JOB | {"strategies": ["ALLC", "ALLD"], "epsilon": "none", "stability": "none"}
    given = {"grid.rounds": [2, 3]} if place == "axis" else {place: 2}
    report = sweep.explain(job, {"rounds": 200}, "TF2T", set=given)
    assert report["why_not_rival"] == "ALLD outscores it by 0.04 per round"  # 2 (b + c) / 200


def test_what_floats_leave_open_is_null_if_exact_solves_take_too_long(monkeypatch):
    monkeypatch.setattr(verdict, "_SECONDS_WITHOUT_SEARCH", 0)
    job = JOB | {"strategies": ["ALLC", "ALLD"], "epsilon": "none", "stability": "none"}
    report = sweep.explain(job, strategy="WSLS")
    assert (report["status"], report["partner"], report["rival"]) == (None, None, False)
    assert report["unsolved_mutants"] == 1
    assert report["why_not_rival"].startswith("ALLD outscores it by 2 (within ")
    assert "undecided" in text_of(job, "WSLS")
    report = sweep.explain(job, {"b": 1.5}, "WSLS")
    (invader,) = report["invaders"]
    assert (report["status"], report["partner"]) == ("invaded", False)
    assert abs(invader["advantage"] - (1.5 / 2 - 0.5)) <= invader["advantage_error"] < 1e-9


def test_a_long_chain_leaves_only_its_own_pair_open(monkeypatch):
    monkeypatch.setattr(verdict, "_SECONDS_WITHOUT_SEARCH", 0.01)
    job = JOB | {"strategies": ["ALLC", counter(30)], "epsilon": "1/10", "stability": "none"}
    query = read_query(job, (), "ALLD", None, ())
    conditions = EssConditions(query.play, query.stage_payoffs, Box.of([]))
    pairs = verdict._encounters(query, conditions, 2)
    assert pairs.with_affordable_margins(pairs.opponents[::-1]).tolist() == [0]


def test_a_memory_two_strategy_outdoes_capri_by_a_term_in_epsilon():
    job = JOB | {"strategies": ["ALLD", "C D C C C D C D C C C C C C C C"]}
    report = sweep.explain(job, strategy="CAPRI")
    assert (report["status"], report["partner"], report["rival"]) == ("invaded", False, True)
    best, slow = report["invaders"][0], SlowMachines(classics.DONATION, F(1, 10**9))
    capri = classics.standard(slow)["CAPRI"]
    mutant = slow.table("memory-two", job["strategies"][1].split())
    gain = slow.earns(mutant, capri, (3,)) - slow.earns(capri, capri, (3,))
    assert (best["order"], best["advantage"]) == (1, round(gain * 10**9)) == (1, 13)


def test_its_payoffs_and_fixation_come_with_the_other_analyses(run, cli):
    tables = {"payoffs": {}, "basins": {}, "population": {"size": 10, "selection": 0.5}}
    job = JOB | tables | {"strategies": ["ALLC", "ALLD"], "epsilon": "none", "rounds": 4}
    path = run(job | {"names": {"patient": counter(3)}}).path
    status, text, _ = cli("explain", path, "--strategy", "patient", "--format", "json")
    report = json.loads(text)
    assert status == 0
    payoffs = report["strategy_payoffs"]
    assert payoffs["opponents"] == ["ALLD", "ALLC"]
    numbers = [payoffs["mean_score"], *payoffs["earns"], *payoffs["opponent_earns"]]
    assert numbers == pytest.approx([0.75, -0.5, 2, 1.5, 2], abs=payoffs["error"])

    def lead(k):  # of the residents over k defectors
        return (2 * (9 - k) - 0.5 * k) / 9 - 1.5 * (10 - k) / 9

    rho = 1 / sum(math.exp(0.5 * sum(map(lead, range(1, n + 1)))) for n in range(10))
    invasions = report["invasion"]["invaded_by"]["likeliest"]
    found = {each["strategy"]: each["fixation"] for each in invasions}
    assert found == pytest.approx({"ALLC": 0.1, "ALLD": rho}, rel=1e-9)
    text = cli("explain", path, "--strategy", "patient")[1]
    assert "a mean score of 0.75" in text
    assert "not stored" not in text


def test_long_spellings_stay_out_of_the_text():
    job = JOB | {"strategies": ["TFT", counter(19)], "names": {"slow": counter(20)}, "rounds": 30}
    text = text_of(job | {"epsilon": "none"}, "slow")
    assert "\nslow: neutrally stable\n" in text
    assert "  #1 " in text
    assert max(map(len, text.splitlines())) <= 100


SIMULATION = {"stability": "none", "population": {"size": 10, "selection": 1, "steps": 1000}}


@pytest.mark.parametrize(
    ("changes", "at", "complaint"),
    [
        ({"names": {"mine": FORK}}, {}, "'mine' can settle in more than one way"),
        ({"names": {"mine": [1, 0.5, 1, 0.5]}, "delta": 0.9}, {}, "has no opening"),
        ({"names": {"mine": [1, "1 - c/b", 1, 0]}}, {"b": 0.5}, "is -1 here"),
        ({"names": {"mine": [1, "1 - c/b", 1, 0]}}, {"b": 0}, "divides by zero"),
        ({"names": {"mine": "TFT"}, "strategies": "one-shot"}, {}, "played once"),
        ({"names": {"mine": counter(64)}}, {}, "joint states; the limit is 1,024"),
        ({"names": {"mine": "Random"}, "strategies": "memory-three"} | SIMULATION, {}, "to meet"),
    ],
)
def test_what_cannot_be_judged_is_refused_before_any_work(changes, at, complaint):
    job = JOB | {"grid": {"b": [2, 3], "c": 1}} | changes
    with pytest.raises(sweep.InputError, match=complaint):
        read_query(job, {"b": 3} | at, "mine", None, ())


def test_too_many_long_chains_are_refused(monkeypatch):
    monkeypatch.setattr(non_player, "_MOST_SECONDS", 1)
    assert read_query(JOB, (), "CAPRI", None, ()).non_player
    with pytest.raises(sweep.InputError, match="65,536 strategies in chains of up to 64 joint"):
        read_query(JOB | {"strategies": "memory-two"}, (), "CAPRI", None, ())


def test_a_typed_strategy_may_have_formulas():
    """With a generosity of 1 - c/b, every opponent earns b - c against it."""
    job = {"game": "donation", "strategies": "reactive", "epsilon": "none", "stability": "nash"}
    report = sweep.explain(job | {"grid": {"b": 3, "c": 1}}, strategy="C | 1 1-c/b")
    assert (report["plays"], report["status"], report["partner"]) == (
        False,
        "Nash, with ties",
        True,
    )


def test_the_output_says_which_action_it_takes_for_cooperation(cli):
    Path("job.toml").write_text('game = "hawk-dove"\nstrategies = "one-shot"\ngrid = {V=3, C=2}')
    _, text, _ = cli("explain", "job.toml", "--strategy", "H")
    assert "takes the first action, H, for cooperation" in text
