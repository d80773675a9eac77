import csv
import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from sweep.commands.source import read_job
from tests.helpers import datasets
from tests.population import slow_population as slow
from tests.population.jobs import FIXED

BENEFITS = {"min": 1, "max": 6, "points": 5}  # The pole at b = 1 is on the edge of the box.
TIED = FIXED | {
    "strategies": "reactive",
    "grid": {"b": BENEFITS, "c": 1},
    "population": {"size": 10, "selection": "30/(b - 1)"},
}


@pytest.fixture(scope="module")
def tied(run):
    return run(TIED, population__invasion={"b": 4})


def expected_at(b, size, selection):
    matrix = sweep.pair_payoffs("donation", "reactive", 0.01).at(b=b, c=1)
    return slow.abundance(matrix, size, selection)


def test_each_point_has_its_own_selection(tied):
    assert read_job(tied).format_version == 3
    stored = datasets(tied.path)
    for b, found in zip(tied.grid()["b"], stored["abundance"][0].T, strict=True):
        np.testing.assert_allclose(found, expected_at(b, 10, 30 / (b - 1)), atol=1e-11)
    np.testing.assert_allclose(stored["invasion_abundance"][0], expected_at(4, 10, 10), atol=1e-11)
    assert sweep.verify(tied.path, quiet=True)["ok"]


def test_it_may_stand_under_grid_and_use_the_size_and_tied_parameters(run):
    grid = {"size": [4, 10], "b": [2, 3], "c": "b/4", "selection": "8*c/size"}
    result = run(TIED | {"grid": grid, "population": {}})
    for size, b in [(4, 3), (10, 2)]:
        matrix = sweep.pair_payoffs("donation", "reactive", 0.01).at(b=b, c=b / 4)
        expected = slow.abundance(matrix, size, 2 * b / size)[0]
        assert result.at(size=size, b=b)["abundance"]["C C"] == pytest.approx(expected, abs=1e-11)
    fixed_size = sweep.explain(TIED, {"b": 2, "size": 5}, set={"population.selection": "1/size"})
    assert fixed_size["population"]["tied"] == {"selection": 0.2}


def test_a_simulation_repeats_the_one_with_that_number(run):
    job = TIED | {"grid": {"b": [4, 7], "c": 1}}
    formula = run(job, population__steps=1e4, population__selection="3/(b - 1)")
    same = [
        run(job, population__steps=1e4, population__selection=number).mean_payoff()
        == formula.mean_payoff()
        for number in (1, 0.5)
    ]
    assert np.array(same).tolist() == [[True, False], [False, True]]


def test_the_reports_give_the_formula_and_its_values(tied, cli):
    axes = Figure().add_subplot()
    sweep.draw(tied, "abundance", axes)
    assert any("selection = 30/(b - 1)" in " ".join(text.get_text().split()) for text in axes.texts)
    assert "selection = 30/(b - 1)" in cli("show", tied.path)[1]
    rows = list(csv.DictReader(io.StringIO(cli("show", tied.path, "--format", "csv")[1])))
    assert [float(row["selection"]) for row in rows] == [30 / (b + 0.5) for b in range(5)]
    assert "Here selection = 15." in cli("explain", tied.path, "--at", "b=3")[1]
    report = sweep.explain(tied.path, {"b": 3, "selection": 2})
    assert report["abundance"]["C C"] == pytest.approx(expected_at(3, 10, 2)[0], abs=1e-11)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid.b": [1, 2]}, "population.selection: .* divides by zero at b = 1"),
        ({"grid.b": [0.5, 2]}, "is negative at b = 0.5"),
        ({"grid.b": ["1.00000001", 2]}, "is above 1,000,000,000 at b = 1.00000001"),
        ({"grid.b": 1}, "divides by zero"),
        ({"population.selection": "(b - 2.5)/(b - 2.5)"}, "divides by zero at b = 2.5"),
        ({"population.selection": "c - 2"}, "is negative at these values"),
        ({"population.selection": "30/d"}, "unknown symbol 'd'"),
        (
            {"population.selection": "(b-2)^2 - 0.1", "population.invasion.b": 2},
            "negative at b = 2",
        ),
        ({"population.selection": None, "grid.selection": "-b"}, "grid.selection: .* negative"),
        ({"grid.selection": "b"}, r"is given under \[grid\] too"),
        ({"grid.selection": "b", "population": None}, r"only \[population\] uses it"),
        ({"grid.selection": "b", "population": {"size": "infinite"}}, "has no selection"),
    ],
)
def test_a_bad_formula_is_refused_before_any_work(changes, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(TIED, "never.h5", set=changes, dry_run=True)


def test_explain_refuses_a_point_without_a_selection():
    with pytest.raises(sweep.InputError, match="divides by zero at b = 1"):
        sweep.explain(TIED, {"b": 1})
