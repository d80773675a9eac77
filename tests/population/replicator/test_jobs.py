"""Whole jobs with size = "infinite"."""

from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.population.outcome import Mark
from sweep.population.replicator import integrator
from sweep.population.replicator.solver import ReplicatorSolver
from tests.helpers import datasets
from tests.population.jobs import FIXED, RESOURCE

pytestmark = pytest.mark.long

INFINITE = FIXED | {"population": {"size": "infinite"}}
BRIEF = {"size": "infinite", "time": 40, "mutation": 0.01}


@pytest.mark.parametrize(
    ("table", "payoff", "share", "mark"),
    [
        ({"time": 100}, 1.90379156, 0.82594433, Mark.MOVING),
        ({"mutation": 0.001}, 1.93895375, 0.9967679, Mark.NONE),
    ],
)
def test_the_donation_game(run, table, payoff, share, mark):
    result = run(FIXED | {"population": {"size": "infinite", **table}})
    assert result.mean_payoff() == pytest.approx(payoff, abs=1e-7)
    assert result.abundance("WSLS") == pytest.approx(share, abs=1e-7)
    assert result.mean_action("C") == pytest.approx(payoff / 2, abs=1e-7)  # each gives b - c
    assert datasets(result.path)["population_mark"] == [mark]


def test_all_crowdsourcing_strategies(run):
    grid = {"d": 0.4, "q": 0.25}
    result = run(INFINITE | {"game": "crowdsourcing", "strategies": "reactive", "grid": grid})
    found = datasets(result.path)
    assert result.mean_payoff() == pytest.approx(0.44870071, abs=1e-6)
    assert found["leader"][0, 0] == int("011111", 4)  # CA CN CN CN CN CN
    assert found["leader_abundance"][0, 0] == pytest.approx(0.10567724, abs=1e-6)
    # Two firms share a prize of 1, so all that is lost is the cost of attacks.
    attacks = result.mean_action("CA") + result.mean_action("SA")
    assert 0.25 * attacks == pytest.approx(0.5 - result.mean_payoff(), abs=1e-3)


def test_swept_chains_agree_with_fixed_ones(run):
    listed = ["ALLD", "TFT", {"opening": 1, "then": [1, "2/3", 1, "2/3"]}]
    job = FIXED | {"strategies": listed, "population": BRIEF}
    swept = run(job, epsilon=None, grid__epsilon=[0.01, 0.1], grid__delta=[0, 0.5, 0.9])
    layers = run(job, epsilon=[0.1, 0, "none"], delta=0.9)
    assert swept.mean_payoff()[1, 2] == pytest.approx(layers.mean_payoff(epsilon=0.1), abs=1e-7)
    assert layers.mean_payoff(epsilon=0) == pytest.approx(layers.mean_payoff(epsilon="none"))
    assert sweep.verify(swept, quiet=True)["ok"]


def test_environments(run):
    result = run(RESOURCE | {"population": BRIEF})
    assert 0.01 < datasets(result.path)["mean_environment"][0, 0] < 0.99
    assert sweep.verify(result, quiet=True)["ok"]


def test_the_longest_time_is_reached_and_verified(run):
    result = run(INFINITE, population__time=1e9, population__mutation=0.001)
    assert result.mean_payoff() == pytest.approx(1.93895375, abs=1e-7)
    assert sweep.verify(result, quiet=True)["ok"]


def test_verify_sees_a_small_error(run, monkeypatch):
    real = ReplicatorSolver.solve

    def wrong(*arguments):
        outcome = real(*arguments)
        return replace(outcome, mean_action=outcome.mean_action + np.array([[1e-5], [-1e-5]]))

    monkeypatch.setattr(ReplicatorSolver, "solve", wrong)
    report = sweep.verify(run(FIXED | {"population": BRIEF}), quiet=True)
    assert not report["ok"]
    assert "mean_action" in str(report)


def test_endless_oscillation_is_refused_with_a_time_that_would_do(run, monkeypatch):
    monkeypatch.setattr(integrator, "_STEPS_TO_JUDGE_PACE", 200)
    game = {
        "name": "cycle",
        "actions": ["R", "P", "S"],
        "payoffs": [[0, -1, 2], [1, 0, -1], [-2, 1, 0]],
    }
    job = {"game": game, "strategies": "unconditional", "epsilon": "none", "stability": "none"}
    with pytest.raises(sweep.InputError, match=r"population\.time: .* at most \de\+0[56]"):
        run(job | {"population": {"size": "infinite", "time": 1e9}})
