"""Mutants from a class that is too large to list: means, and no abundances."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import sweep
from tests.helpers import datasets
from tests.population.jobs import UNLISTED

ABSENT = {"abundance", "leader", "leader_abundance", "member", "member_name", "rank", "invasion"}


@pytest.fixture(scope="module")
def result(run):
    return run(UNLISTED)


@pytest.mark.long
def test_without_selection_the_residents_are_as_random_as_the_mutants(result):
    """Swapping C and D everywhere maps the class to itself, so C is played half the time."""
    point = result.at(selection=0)
    assert point["population_mark"] is None
    assert point["mean_action"]["C"] == pytest.approx(0.5, abs=4 * point["mean_action_error"]["C"])
    found = datasets(result.path)
    means, errors = (found[name][0, :, 0, 0] for name in ("mean_strategy", "mean_strategy_error"))
    assert means.shape == (64,)
    assert errors.max() < 0.02
    assert np.all(np.abs(means - 0.5) < 4 * errors)


@pytest.mark.long
def test_every_report_has_the_means_and_no_abundances(result, cli):
    with h5py.File(result.path) as file:
        assert not ABSENT & set(file)
    point, explained = result.at(selection=1), sweep.explain(result, {"selection": 1})
    assert not ABSENT & {*point, *explained}
    assert explained["mean_strategy"] == point["mean_strategy"]

    (record,) = json.loads(cli("show", result.path, "--format", "json")[1])
    assert "strategies" not in record["population"]
    assert record["population"]["mean_payoff"]["highest"] == result.mean_payoff().max()
    _, row = csv.DictReader(cli("show", result.path, "--format", "csv")[1].splitlines())
    assert not ABSENT & set(row)
    assert float(row["mean_payoff"]) == point["mean_payoff"]
    for kind in ("text", "latex"):
        assert "there are no abundances" in cli("show", result.path, "--format", kind)[1]

    figures = [Path(line).stem for line in cli("plot", result.path, "-o", ".")[1].splitlines()]
    assert sorted(name.split("-", 1)[1] for name in figures) == [
        "mean-action",
        "mean-payoff",
        "mean-strategy",
    ]
    assert Path(cli("plot", result.path, "--format", "html", "-o", ".")[1].strip()).is_file()


@pytest.mark.long
def test_asking_for_an_abundance_is_refused(result, cli):
    reason = r"2\^64 memory-three strategies are too many to list"
    with pytest.raises(sweep.InputError, match=reason):
        result.abundance("CAPRI")
    with pytest.raises(sweep.InputError, match=reason):
        sweep.explain(result, {"selection": 1}, "CAPRI")
    for kind in ("text", "json", "csv", "latex"):
        status, _, error = cli("show", result.path, "--strategy", "CAPRI", "--format", kind)
        assert status != 0
        assert "too many to list" in error
    assert "too many to list" in cli("plot", result.path, "--strategy", "CAPRI")[2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stability": "ess"}, 'give stability = "none"'),
        ({"population": {"size": 10}}, "with steps under"),
        ({"population": {"size": "infinite"}}, "with steps under"),
        (
            {"population": UNLISTED["population"] | {"invasion": {"selection": 1}}},
            "population.invasion.*Remove the invasion diagram",
        ),
    ],
)
def test_what_needs_a_list_is_refused_before_any_work(changes, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(UNLISTED | changes, "out.h5", dry_run=True)
