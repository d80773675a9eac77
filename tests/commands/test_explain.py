import json
from fractions import Fraction as F

import pytest

import sweep
from sweep.stability import ranking
from tests.helpers import CONFIGS
from tests.paper_facts import CROWDSOURCING, actions_of
from tests.slow_solver import SlowSolver

PAPER = CONFIGS / "paper.toml"


def two_by_two(kind="unconditional", **payoffs):
    grid = {"R": {"min": 0, "max": 9, "points": 1}, "S": 0, "T": 0, "P": 0}
    return lambda strategy: sweep.explain(
        {"game": "two-by-two", "strategies": kind, "epsilon": "1/4", "grid": grid},
        at=payoffs,
        strategy=strategy,
    )


def test_the_esss_at_a_point_and_an_invader():
    report = sweep.explain(PAPER, at={"d": 0.3, "q": 0.1}, strategy="14")
    assert (report["ess"], report["efficient"]) == (["uncond-CA", "12"], ["12"])
    assert not report["on_border"]
    assert report["status"] == "invaded"
    # Against uncond-CA, which earns ((1 - d) + (1/2 - q))/2, strategy 14 keeps only 1/2.
    assert report["invaders"][0]["order"] == 0
    assert report["invaders"][0]["advantage"] == pytest.approx((0.7 + 0.4) / 2 - 0.5)


def test_the_deciding_order_reaches_four():
    report = sweep.explain(PAPER, at={"d": 0.6, "q": 0.5}, strategy="uncond-SA")
    assert len(report["ess"]) == 10
    assert report["status"] == "strict Nash"
    assert [rival["advantage"] < 0 for rival in report["rivals"]] == [True] * 5
    assert (report["rivals"][0]["order"], report["rivals"][0]["advantage"]) == (4, -0.1)


def test_the_closest_rival_is_the_closest_of_all():
    slow = SlowSolver(CROWDSOURCING, "reactive", "0.01")
    resident, (d, q) = tuple(actions_of(12)[0].split()), (F("0.3"), F("0.1"))

    def earns(mutant):
        terms = zip(slow.coefficients(mutant, resident), (1, d, d * d, q), strict=True)
        return sum(F(str(coefficient)) * value for coefficient, value in terms)

    best = max(earns(mutant) for mutant in slow.strategies if mutant != resident)
    report = sweep.explain(PAPER, at={"d": d, "q": q}, strategy="12", epsilon=0.01)
    assert report["rivals"][0]["advantage"] == float(best - earns(resident))


def test_on_a_border_the_next_order_decides(cli):
    # On q = d(2 - d)/2 the payoffs of order zero tie. Slips then favour not attacking.
    slow = SlowSolver(CROWDSOURCING, "unconditional", 0)
    at = ["--at", "d=0.2", "--at", "q=0.18"]
    status, text, _ = cli("explain", CONFIGS / "single-shot.toml", *at, "--format", "json")
    report = json.loads(text)
    assert status == 0
    assert report["on_border"]
    assert report["label"] == {"ess": [], "efficient": []}
    assert (report["ess"], report["efficient"]) == slow.label((F("0.2"), F("0.18")), go_on=True)
    assert report["ess"]
    _, text, _ = cli("explain", CONFIGS / "single-shot.toml", *at, "--strategy", "CA")
    assert "exactly on a border" in text
    assert "at order epsilon^1 (on its border" in text


@pytest.mark.parametrize(
    ("payoffs", "status"),
    [
        ({"R": 2, "S": 0, "T": 1, "P": 0}, "strict Nash"),
        ({"R": 1, "S": 3, "T": 2, "P": 0}, "ESS by the second condition"),
        ({"R": 1, "S": 0, "T": 1, "P": 0}, "neutrally stable"),
        ({"R": 0, "S": 0, "T": 0, "P": 0}, "neutrally stable"),
        ({"R": 2, "S": 0, "T": 1, "P": 3}, "invaded"),
        ({"R": 1, "S": 0, "T": 2, "P": 0}, "invaded"),
    ],
)
def test_the_four_verdicts(payoffs, status):
    report = two_by_two(**payoffs)("C")
    assert report["status"] == status
    assert ("C" in report["ess"]) == (status in ("strict Nash", "ESS by the second condition"))


def test_few_mutants_are_solved_exactly_for_a_plainly_invaded_resident(monkeypatch):
    solved, real = [], ranking.exact_margin
    monkeypatch.setattr(ranking, "exact_margin", lambda *given: solved.append(0) or real(*given))
    report = sweep.explain(PAPER, at={"d": 0.3, "q": 0.1}, strategy="CA SN CA SN SA CN")
    assert report["status"] == "invaded"
    assert len(solved) < 50


def test_basins_are_included_when_the_config_has_them():
    report = sweep.explain(CONFIGS / "basins.toml", at={"d": 0.2, "q": 0.1})
    assert report["basin"]["uncond-CA"] == pytest.approx(0.00602808220045, abs=1e-12)


@pytest.mark.parametrize(
    ("at", "complaint"),
    [
        (["d=0.3"], "q has no value"),
        (["d=0.3", "q=2"], "outside the game's bounds"),
        (["d=0.3", "z=1"], "unknown parameter 'z'"),
        (["d=0,3", "q=1"], "decimal comma"),
        (["d"], "expected KEY=VALUE"),
    ],
)
def test_a_bad_point_is_refused(cli, at, complaint):
    status, _, message = cli("explain", PAPER, *(f"--at={each}" for each in at))
    assert status == 2
    assert complaint in message


LISTED = {"game": "donation", "epsilon": 0.01, "grid": {"b": 2, "c": 1}}


def test_a_change_of_delta_finds_the_openings_that_the_config_gives():
    job = LISTED | {"strategies": ["ALLD", "shy"], "names": {"shy": "D | C D D D"}}
    assert sweep.explain(job, {"delta": 0.5}, "shy") == sweep.explain(
        job | {"delta": 0.5}, (), "D | C D D D"
    )


@pytest.mark.parametrize("place", ["delta", "grid.delta"])
def test_a_setting_is_changed_wherever_it_stands(place):
    job = LISTED | {"strategies": "reactive", "epsilon": "none"}
    report = sweep.explain(job, {"delta": 1}, epsilon=0.1, set={place: 0.5})
    assert report == sweep.explain(job | {"epsilon": 0.1})


@pytest.mark.parametrize(
    ("tie", "complaint"), [("3 - b", "leaves the game's bounds for c"), ("1/(4 - b)", "by zero")]
)
def test_a_point_outside_the_box_must_suit_a_tied_parameter(tie, complaint):
    job = {"game": "snowdrift", "strategies": "reactive", "grid": {"b": [1, 2], "c": tie}}
    assert sweep.explain(job, {"b": 2.5})["at"]["c"] in (0.5, "2/3")
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.explain(job, {"b": 4})
