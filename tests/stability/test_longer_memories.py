from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.algebra.algebraic_numbers import approximate
from sweep.algebra.formula import read_formula
from sweep.algebra.intervals import solution_intervals
from sweep.algebra.polynomial import Box
from tests.helpers import texts

pytestmark = pytest.mark.long


def stable_intervals(result):
    """Return the interval of b in which each strategy is an ESS."""
    found = {}
    for actions, text in zip(
        texts(result.path, "strategy"), texts(result.path, "condition")[0], strict=True
    ):
        (interval,) = solution_intervals(read_formula(text, "b"), Box.of([(1, 6)]))
        found[actions] = pytest.approx(
            (approximate(interval.low), approximate(interval.high)), abs=5e-6
        )
    return found


def test_memory_one_crowdsourcing(run, paper):
    result = run("crowdsourcing-memory-one")
    assert len(result.strategies) == 198
    assert len(result.at(d=0.2, q=0.1)["ess"]) == 15
    assert len(result.at(d=0.31, q=0.67)["ess"]) == 24
    for name in paper.strategies:
        kept = paper.ess(name) & (name not in ("10", "11", "15", "16"))
        np.testing.assert_array_equal(result.ess(name), kept, name)

    def share_with_peace(result):
        payoffs = zip(result.strategies, texts(result.path, "self_payoff")[0], strict=True)
        # Without attacks, the term of order zero is 1/2 and the next one has epsilon in it.
        peaceful = [name for name, text in payoffs if "epsilon" in text.split()[2]]
        return np.any([result.ess(name) for name in peaceful], axis=0)[result.region("A")].mean()

    assert share_with_peace(result) == pytest.approx(0.63, abs=0.005)
    assert share_with_peace(paper) == pytest.approx(0.43, abs=0.005)


def test_memory_one_donation(run):
    assert stable_intervals(run("donation-memory-one")) == {
        "D D D D": (1, 6),
        "C D D D": (1.02061, 3.04082),
        "C D D C": (2.04123, 6),
    }


def test_memory_two_donation(run):
    found = stable_intervals(run("donation-memory-two"))
    assert len(found) == 43
    assert found["C D D C D D D D D D D D C D D C"] == (1.52582, 6)
    assert found["C D D C D D D D D D D D C C C C"] == (2.08310, 6)


def test_constant_payoffs_tie_every_strategy_of_a_large_class(run):
    grid = {"x": {"min": 0, "max": 1, "points": 3}}
    Path("flat.toml").write_text(
        'choices = [["C", "D"]]\nparameters = { x = {} }\n'
        'payoffs = { C = { C = "x", D = "x" }, D = { C = "x", D = "x" } }'
    )
    assert run({"game": "flat.toml", "strategies": "memory-two", "grid": grid}).strategies == []


def test_floats_that_spare_exact_solves_change_no_region(run, monkeypatch):
    """Near this corner the terms in epsilon decide, and the losses' lowest terms cancel."""
    levels = range(4)
    game = {"actions": list("ABCD"), "parameters": {"b": {}, "c": {}}}
    game["payoffs"] = [[f"b*{j} - c*{i}^2 + {i}*{j}/7" for j in levels] for i in levels]
    side = {"min": 0, "max": 0.3, "points": 4}
    job = {"game": game, "strategies": "reactive", "grid": {"b": side, "c": side}}
    monkeypatch.setattr("sweep.stability.search.neighbours._NODES_WORTH_CEILINGS", 0)
    monkeypatch.setattr("sweep.stability.search.resident._SOLVES_WORTH_A_BOUND", 2)
    monkeypatch.setattr("sweep.stability.search.deviations._SAMPLE", 8)
    result = run(job)
    assert len(result.strategies) >= 4
    assert sweep.verify(result, quiet=True)["faults"] == []
