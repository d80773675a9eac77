"""Whole jobs with `steps`, against the exact chain and quadrature."""

import csv
import json
import signal
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.population.outcome import Mark
from sweep.population.simulation.method import Simulation
from tests.helpers import datasets, python
from tests.population.jobs import FIXED, RESOURCE

pytestmark = pytest.mark.long

MAP = FIXED | {
    "grid": {
        "b": {"min": 1, "max": 5, "points": 20},
        "selection": {"min": 0.01, "max": 10, "points": 12, "scale": "log"},
        "c": 1,
    },
    "population": {"size": 20, "steps": 60_000, "seed": 5},
}

KILLED_ON_TWO_DEVICES = """
import json, os, signal, sys, jax
jax.config.update("jax_num_cpu_devices", 2)
import sweep
from sweep import resuming
from sweep.engine.checkpoint import Run
from sweep.population.simulation.method import Simulation
Simulation.points_per_tile = lambda self: 80
resuming._SECONDS_BETWEEN_REPORTS, save = 0, Run._save_snapshot
def save_and_die(run, task):
    save(run, task)
    if resuming.fraction_done(task.snapshot) > 0.5:
        os.kill(os.getpid(), signal.SIGKILL)
Run._save_snapshot = save_and_die
sweep.run(json.loads(sys.argv[1]), "out.h5", device="cpu")
"""


def values(result):
    return {name: each for name, each in datasets(result.path).items() if "chunk" not in name}


def errors_apart(simulated, exact, name):
    return np.abs(simulated[name] - exact[name]) / simulated[f"{name}_error"]


def mean_reactive_strategy(size):
    """By Gauss's rule over the square, at b = 3, epsilon = 0.01 and beta = 1."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    meant = (nodes[np.indices((20, 20)).reshape(2, -1)] + 1) / 2
    p, q = 0.01 + 0.98 * meant
    gives = (q[:, None] + np.outer(p - q, q)) / (1 - np.outer(p - q, p - q))
    payoff, k = 3 * gives.T - gives, np.arange(1, size)[:, None, None]
    own = np.diag(payoff)
    gain = (k - 1) * own + (size - k) * payoff.T - k * payoff - (size - k - 1) * own[:, None]
    rho = np.outer(weights, weights).ravel() / (1 + np.exp(-gain.cumsum(0) / (size - 1)).sum(0))
    balance = rho.T - np.diag(rho.sum(1))
    balance[0] = 1
    return meant @ np.linalg.solve(balance, np.eye(len(p))[0])


@pytest.fixture(scope="module")
def simulated(run):
    return run(MAP)


def test_the_exact_answer_lies_within_two_errors_at_95_in_100(run, simulated):
    found, exact = values(simulated), values(run(MAP | {"population": {"size": 20}}))
    assert (found["population_mark"] == Mark.UNMIXED).mean() < 0.1
    for name in ("mean_payoff", "mean_action"):
        apart = errors_apart(found, exact, name)
        assert 0.91 < (apart < 2).mean() < 0.985
        assert 0.6 < (apart < 1).mean() < 0.76
    assert np.abs(found["abundance"] - exact["abundance"]).mean() < 0.005


def test_uniform_reactive_mutants(run, cli):
    table = {"size": 20, "steps": 1e7, "mutants": "uniform"}
    found = values(result := run(FIXED | {"strategies": "reactive", "population": table}))
    rate, error = found["mean_action"][0, 0], found["mean_action_error"][0, 0]
    assert error < 0.002
    assert rate == pytest.approx(0.29375, abs=3 * error)
    assert found["population_mark"] == [Mark.NONE]
    gaps = np.abs(found["mean_strategy"][0, :, 0] - mean_reactive_strategy(size=20))
    assert np.all(gaps < 3 * found["mean_strategy_error"][0, :, 0])
    (row,) = csv.DictReader(cli("show", result.path, "--format", "csv")[1].splitlines())
    assert float(row["mean_strategy_C_after_D"]) == found["mean_strategy"][0, 1, 0]


def test_without_selection_the_mean_strategy_is_that_of_the_mutants(run):
    game = {"name": "three", "actions": ["A", "B", "C"], "payoffs": np.eye(3).tolist()}
    job = {"game": game, "strategies": "unconditional", "epsilon": "none", "stability": "none"}
    table = {"size": 10, "selection": 0, "steps": 1e6, "mutants": "arcsine"}
    found = values(run(job | {"population": table}))
    assert np.all(np.abs(found["mean_strategy"] - 1 / 3) < 4 * found["mean_strategy_error"])
    np.testing.assert_allclose(found["abundance"], 1 / 3, atol=0.01)
    # The sum of the squares of Dirichlet(1/2) probabilities has the mean 3/5.
    assert found["mean_payoff"] == pytest.approx(3 / 5, abs=4 * found["mean_payoff_error"][0])


def test_a_case_that_cannot_mix_is_marked_and_told(run, cli):
    """Two strict equilibria under strong selection: each chain stays where it began."""
    game = {"name": "meet", "actions": ["A", "B"], "payoffs": [[2, 0], [0, 1.9]]}
    job = {"game": game, "strategies": "unconditional", "epsilon": "none"}
    result = run(job | {"population": {"size": 100, "selection": 10, "steps": 1e5}})
    assert values(result)["population_mark"] == [Mark.UNMIXED]
    assert "Raise steps" in cli("show", result.path)[1]


@pytest.mark.parametrize(
    ("job", "changes"),
    [
        (
            RESOURCE | {"informed": False},
            {"population__size": 10, "population__selection": 1, "grid__delta": [0, 0.8]},
        ),
        (
            FIXED | {"strategies": ["ALLD", "TFT", [1, "2/3", 1, "2/3"]], "epsilon": 0},
            {"population__size": None, "grid__size": [2, 10, 30]},
        ),
    ],
    ids=["environments and delta", "a list in the limit"],
)
def test_other_kinds_of_play_agree_with_the_exact_chain(run, job, changes):
    found, exact = values(run(job, population__steps=3e5, **changes)), values(run(job, **changes))
    for name in {"mean_payoff", "mean_action", "mean_environment"} & set(exact):
        gap = np.abs(found[name] - exact[name])
        assert np.all(gap <= 4 * found[f"{name}_error"] + 1e-12)
    np.testing.assert_allclose(found["abundance"], exact["abundance"], atol=0.03)


def test_devices_tiles_and_a_kill_change_no_bit(simulated, monkeypatch):
    finished = python("-c", KILLED_ON_TWO_DEVICES, json.dumps(MAP))
    assert finished.returncode == -signal.SIGKILL, finished.stderr
    assert list(Path("out.h5.partial").glob("population*.unfinished.task"))
    monkeypatch.setattr(Simulation, "points_per_tile", lambda self: 80)
    np.testing.assert_equal(values(sweep.run(MAP, "out.h5", quiet=True)), values(simulated))


def test_dask_and_other_blocks_change_no_bit(simulated, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setenv("SWEEP_BLOCK_SCALE", "0.25")
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", **loopback
    ) as cluster:
        result = sweep.run(MAP, "out.h5", scheduler=cluster.scheduler_address, quiet=True)
    np.testing.assert_equal(values(result), values(simulated))


def test_another_seed_gives_other_chains(run, simulated):
    other = values(run(MAP, population__seed=6))
    assert np.mean(other["mean_payoff"] != values(simulated)["mean_payoff"]) > 0.9


def test_verify_replays_every_mutant_without_the_bound(simulated):
    report = sweep.verify(simulated, quiet=True)
    assert report["ok"]
    assert "one mutant at a time" in str(report)
